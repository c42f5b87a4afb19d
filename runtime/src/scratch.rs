//! How a forecast divides the caller's scratch memory.

use crate::context::{Frame, Place};
use crate::context_shape::ContextShape;
use crate::format::{Header, MixingHeader, Precision, gate_width, padded, signed_width};
use crate::kernel::{Kernel, Lanes, TILE_ROWS};
use crate::matrix::{Multiplier, int8_depth};

/// The most sensors that a thread works on together.
pub(crate) const MAX_ROWS: usize = 2 * TILE_ROWS;
/// The numbers of rows, above one, that fill the kernels' registers. The largest is the fastest.
const USEFUL_ROWS: [usize; 3] = [MAX_ROWS, TILE_ROWS, 3];
/// The `f32` values that a [`Place`] takes up.
const PLACE_LEN: usize = size_of::<Place>() / size_of::<f32>();

/// The `f32` values that a [`Frame`] takes up.
pub(crate) const FRAME_LEN: usize = size_of::<Frame>() / size_of::<f32>();

/// Sizes in `f32` values. Each but `places` and `contexts` is a whole number of strips, so aligned memory stays aligned.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    /// What all threads read.
    pub shared: usize,
    /// The part of it with two tables of all sensors' messages.
    pub messages: usize,
    /// The part with all sensors' contexts, or 0 where they are not kept.
    pub contexts: usize,
    /// One row of a block's input.
    pub z: usize,
    /// One row of a hidden state.
    pub hidden: usize,
    /// One row of a window or a forecast.
    pub steps: usize,
    /// The width of the graph gate.
    sparse: usize,
    /// The width of the widest other input that is quantised.
    dense: usize,
    /// The number of places at which the profile is read.
    places: usize,
    /// The messages of all hubs.
    hubs: usize,
    /// As [`Multiplier::fused`].
    fused: bool,
    /// As [`Multiplier::throughout`].
    throughout: bool,
}

/// One thread's memory, for `rows` sensors at a time.
pub(crate) struct Tile<'a> {
    pub plan: Plan,
    pub rows: usize,
    /// Each row's frame.
    pub frames: [Frame; MAX_ROWS],
    /// `[rows, plan.z]`: the input of the blocks.
    pub z: &'a mut [f32],
    /// `[rows, plan.hidden]`: the latest hidden state.
    pub hidden: &'a mut [f32],
    /// `[rows, plan.hidden]`: room for the next hidden state.
    pub spare: &'a mut [f32],
    /// `[rows, plan.steps]`: the sum of the blocks' forecasts. Before them, a mixing layer keeps
    /// the time gate's effect on the input here.
    pub forecast: &'a mut [f32],
    /// `[rows, plan.steps]`: the time gate's effect on the input, or on the output.
    pub effect: &'a mut [f32],
    /// The time gate's hidden layer as far as it is the same for all sensors.
    pub clock: &'a mut [f32],
    /// The hubs' messages.
    pub hubs: &'a mut [Lanes],
    /// Where this forecast reads the profile.
    pub places: &'a mut [Place],
    pub multiplier: Multiplier<'a>,
}

/// The lengths of the slices in a [`Tile`] and its [`Multiplier`], in `f32` values.
struct Lengths {
    z: usize,
    /// Of `hidden`, and of `spare`.
    hidden: usize,
    /// Of `forecast`, and of `effect`.
    steps: usize,
    clock: usize,
    words: usize,
    scales: usize,
    open: usize,
    places: usize,
    hubs: usize,
}

impl Lengths {
    fn total(&self) -> usize {
        let rows = self.z + 2 * self.hidden + 2 * self.steps;
        let multiplier = self.words + self.scales + self.open;
        rows + multiplier + self.clock + self.places + self.hubs
    }
}

impl Plan {
    pub fn new(header: &Header, sensors: usize) -> Self {
        match header.mixing {
            Some(sizes) => Self::for_mixing(header, sizes, sensors),
            None => Self::for_gated(header, sensors),
        }
    }

    fn for_gated(header: &Header, sensors: usize) -> Self {
        let inputs = longest_input(header);
        let gate = gate_width(sensors, inputs);
        Self {
            shared: 2 * gate,
            messages: 0,
            contexts: 0,
            z: padded(inputs + header.embedding) + gate,
            hidden: padded(header.hidden),
            steps: padded(header.window.max(header.horizon)),
            sparse: gate,
            dense: padded(header.hidden),
            places: 0,
            hubs: 0,
            fused: header.precision != Precision::Int8,
            throughout: false,
        }
    }

    fn for_mixing(header: &Header, sizes: MixingHeader, sensors: usize) -> Self {
        let shape = ContextShape::new(header, sizes, sensors);
        let own = longest_input(header) + shape.width();
        let shared_part = sizes.shared_width(1);
        let hidden = padded(header.hidden);
        // After the last layer's blocks, Z's rows hold the distances to the bounds.
        let distances = padded(sizes.distances().max(2) * header.horizon);
        let throughout = header.extension.int8_throughout;
        let has_later_layers = header.layers.len() > 1;
        let messages = if has_later_layers {
            2 * sensors * sizes.message()
        } else {
            0
        };
        let contexts = if has_later_layers && throughout {
            sensors * (FRAME_LEN + shape.width().div_ceil(2))
        } else {
            0
        };
        let quantised_own = if throughout { signed_width(own) } else { own };
        Self {
            shared: messages + padded(contexts),
            messages,
            contexts,
            z: (padded(own) + shared_part).max(distances),
            hidden: hidden.max(sizes.message()),
            steps: padded(header.window.max(header.horizon)),
            sparse: 0,
            dense: hidden.max(shared_part).max(quantised_own),
            places: shape.places(),
            hubs: sizes.hubs * sizes.message(),
            fused: header.precision != Precision::Int8,
            throughout,
        }
    }

    fn lengths(&self, rows: usize) -> Lengths {
        let sparse_words = rows.min(TILE_ROWS) * int8_depth(self.sparse);
        let dense_words = rows * int8_depth(self.dense);
        let gate_depth = if self.fused {
            self.sparse
        } else {
            int8_depth(self.sparse)
        };
        Lengths {
            z: rows * self.z,
            hidden: rows * self.hidden,
            steps: rows * self.steps,
            clock: self.hidden,
            words: sparse_words.max(dense_words),
            scales: padded(rows),
            open: gate_depth.max(self.hidden),
            places: padded(PLACE_LEN * self.places),
            hubs: self.hubs,
        }
    }

    /// The `f32` values that a tile of `rows` sensors takes.
    pub fn tile_len(&self, rows: usize) -> usize {
        self.lengths(rows).total()
    }

    /// The largest useful tile in `memory`, which holds a tile of one row at least.
    pub fn tile<'a>(&self, kernel: Kernel, mut memory: &'a mut [f32]) -> Tile<'a> {
        let fits = |rows: &usize| self.tile_len(*rows) <= memory.len();
        let rows = USEFUL_ROWS.into_iter().find(fits).unwrap_or(1);
        let lengths = self.lengths(rows);
        let mut take = |len: usize| memory.split_off_mut(..len).unwrap_or_default();
        Tile {
            plan: *self,
            rows,
            frames: Default::default(),
            z: take(lengths.z),
            hidden: take(lengths.hidden),
            spare: take(lengths.hidden),
            forecast: take(lengths.steps),
            effect: take(lengths.steps),
            clock: take(lengths.clock),
            multiplier: Multiplier {
                kernel,
                fused: self.fused,
                throughout: self.throughout,
                words: bytemuck::cast_slice_mut(take(lengths.words)),
                scales: take(lengths.scales),
                open: bytemuck::cast_slice_mut(take(lengths.open)),
            },
            places: bytemuck::cast_slice_mut(&mut take(lengths.places)[..PLACE_LEN * self.places]),
            hubs: take(lengths.hubs).as_chunks_mut().0,
        }
    }
}

/// The most steps that any layer reads. A single layer never reads a forecast.
fn longest_input(header: &Header) -> usize {
    if header.layers.len() == 1 {
        header.window
    } else {
        header.window.max(header.horizon)
    }
}
