//! How a forecast divides the caller's scratch memory.

use crate::format::{GROUP, Header, LANES, padded};
use crate::kernel::TILE_ROWS;
use crate::matrix::Multiplier;
use crate::{Kernel, Precision};

/// Sizes in `f32` values. Each is a whole number of strips, so aligned memory stays aligned.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    /// A layer's input after the time gate, for all sensors, and a strip that the gate may read past it.
    pub gated: usize,
    /// One row of a block's input, and a strip that the gate may write past it.
    pub z: usize,
    pub hidden: usize,
    /// One row of a window or a forecast.
    pub steps: usize,
    /// The widest input of any matrix.
    widest: usize,
    fused: bool,
}

/// One thread's memory, for `rows` sensors at a time.
pub(crate) struct Tile<'a> {
    pub rows: usize,
    pub z: &'a mut [f32],
    pub hidden: [&'a mut [f32]; 2],
    pub forecast: &'a mut [f32],
    pub effect: &'a mut [f32],
    /// The time gate's hidden layer as far as it is the same for all sensors.
    pub clock: &'a mut [f32],
    pub multiplier: Multiplier<'a>,
}

impl Plan {
    pub fn new(header: &Header, sensors: usize) -> Self {
        let steps = header.window.max(header.horizon);
        let (gate, hidden) = (padded(sensors * steps), padded(header.hidden));
        Self {
            gated: gate + LANES,
            z: padded(steps + header.embedding) + gate + LANES,
            hidden,
            steps: padded(steps),
            widest: gate.max(hidden),
            fused: header.precision != Precision::Int8,
        }
    }

    /// The parts of a tile, in the order of [`Self::tile`].
    fn parts(&self, rows: usize) -> [usize; 9] {
        let (hidden, steps) = (rows * self.hidden, rows * self.steps);
        let words = padded(self.widest.max(hidden) / GROUP);
        [rows * self.z, hidden, hidden, steps, steps, self.hidden, words, padded(rows), self.widest + LANES]
    }

    pub fn tile_len(&self, rows: usize) -> usize {
        self.parts(rows).iter().sum()
    }

    /// The largest useful tile in `memory`, which holds a tile of one row at least.
    pub fn tile<'a>(&self, kernel: Kernel, mut memory: &'a mut [f32]) -> Tile<'a> {
        let rows = (2..=TILE_ROWS).rev().find(|&rows| self.tile_len(rows) <= memory.len()).unwrap_or(1);
        let [z, first, second, forecast, effect, clock, words, scales, open] =
            self.parts(rows).map(|len| memory.split_off_mut(..len).unwrap_or_default());
        let (words, open) = (bytemuck::cast_slice_mut(words), bytemuck::cast_slice_mut(open));
        let multiplier = Multiplier { kernel, fused: self.fused, words, scales, open };
        Tile { rows, z, hidden: [first, second], forecast, effect, clock, multiplier }
    }
}
