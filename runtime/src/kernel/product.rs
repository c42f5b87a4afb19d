//! Matrix products, tiled so that the sums stay in registers. Every output adds its terms in the
//! order of the inputs, so the shape of a tile never changes a result.
#![allow(clippy::needless_range_loop)] // Constant bounds unroll, which keeps the sums in registers.

use super::isa::{Isa, float_sums};
use super::operands::Operands;
use super::strip::{Int8Block, Lanes, TILE_ROWS, array};
use crate::format::{LANES, PANEL};

/// What becomes of a product and the value that it replaces.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Finish {
    /// Whether the product is added to the old value.
    pub add: bool,
    /// Whether a relu follows.
    pub relu: bool,
}

impl Finish {
    pub const SET: Self = Self {
        add: false,
        relu: false,
    };
    pub const ADD: Self = Self {
        add: true,
        relu: false,
    };
    pub const RELU: Self = Self {
        add: false,
        relu: true,
    };
    pub const ADD_RELU: Self = Self {
        add: true,
        relu: true,
    };
}

/// The order of a product's weights.
#[derive(Clone, Copy)]
pub(crate) enum Order {
    /// `[panel][word][strip in the panel]`, with this many strips in all panels together.
    Panels(usize),
    /// `[word][strip]`, with this many strips for each word.
    Rows(usize),
}

/// `inputs · weights + bias`, less the weights.
pub(crate) struct Product<'a> {
    /// The bits of `f32` inputs, or groups of quantised ones.
    pub inputs: &'a [u32],
    /// Words from one row of inputs to the next.
    pub input_stride: usize,
    /// Words in a row of inputs.
    pub depth: usize,
    pub rows: usize,
    /// If given, the only words that are not zero in some row.
    pub open: Option<&'a [u32]>,
    pub order: Order,
    /// It has one strip for each strip of outputs that is wanted.
    pub bias: &'a [Lanes],
    pub out: &'a mut [f32],
    /// Values from one row of `out` to the next.
    pub stride: usize,
    pub finish: Finish,
}

/// A tile's first row, and its first strip of outputs.
#[derive(Clone, Copy)]
struct Corner {
    row: usize,
    strip: usize,
}

/// How one kind of weight is multiplied and summed.
trait Terms<I: Isa, W>: Copy {
    /// Rows of a tile.
    const ROWS: usize = I::TILING.float_rows;

    /// Strips of a tile of one row.
    const LONE_STRIPS: usize = I::TILING.lone_strips;
    /// Whether three rows that are left over make a tile too.
    const HAS_HALF_TILES: bool = false;

    /// A tile's sums of products.
    fn sums<const ROWS: usize, const STRIPS: usize>(
        self,
        isa: I,
        operands: Operands<W, ROWS, STRIPS>,
    ) -> [[I::Floats; STRIPS]; ROWS];

    /// With only the scales of the tile at `corner`.
    #[inline(always)]
    fn of_tile<const ROWS: usize, const STRIPS: usize>(self, _: Corner) -> Self {
        self
    }

    /// A row of that tile's sums, in the units of the output.
    #[inline(always)]
    fn scaled<const STRIPS: usize>(
        self,
        _: I,
        sums: [I::Floats; STRIPS],
        _row: usize,
    ) -> [I::Floats; STRIPS] {
        sums
    }
}

/// With `FUSED`, a multiply and an add may round once.
#[derive(Clone, Copy)]
struct Float<const FUSED: bool>;

impl<I: Isa, const FUSED: bool> Terms<I, Lanes> for Float<FUSED> {
    #[inline(always)]
    fn sums<const ROWS: usize, const STRIPS: usize>(
        self,
        isa: I,
        operands: Operands<Lanes, ROWS, STRIPS>,
    ) -> [[I::Floats; STRIPS]; ROWS] {
        isa.f32_tile::<FUSED, ROWS, STRIPS>(operands)
    }
}

impl<I: Isa> Terms<I, [u16; LANES]> for Float<true> {
    #[inline(always)]
    fn sums<const ROWS: usize, const STRIPS: usize>(
        self,
        isa: I,
        operands: Operands<[u16; LANES], ROWS, STRIPS>,
    ) -> [[I::Floats; STRIPS]; ROWS] {
        float_sums::<_, _, true, ROWS, STRIPS>(
            isa,
            operands,
            #[inline(always)]
            |weights| isa.load_f16(weights),
        )
    }
}

/// With `BOUNDED`, the weights are bounded in runs, and no word is skipped.
#[derive(Clone, Copy)]
struct Int8<'a, const BOUNDED: bool> {
    /// The scale of each output's weights.
    scales: &'a [Lanes],
    /// The scale of each row's inputs.
    row_scales: &'a [f32],
}

impl<I: Isa, const BOUNDED: bool> Terms<I, Int8Block> for Int8<'_, BOUNDED> {
    const ROWS: usize = if BOUNDED {
        I::TILING.bounded_rows
    } else {
        I::TILING.int8_rows
    };
    const LONE_STRIPS: usize = if BOUNDED {
        I::TILING.bounded_lone_strips
    } else {
        I::TILING.lone_strips
    };
    const HAS_HALF_TILES: bool = I::TILING.strips == 4 && !BOUNDED;

    #[inline(always)]
    fn sums<const ROWS: usize, const STRIPS: usize>(
        self,
        isa: I,
        operands: Operands<Int8Block, ROWS, STRIPS>,
    ) -> [[I::Floats; STRIPS]; ROWS] {
        if BOUNDED {
            isa.bounded_tile(operands)
        } else {
            isa.int8_tile(operands)
        }
    }

    #[inline(always)]
    fn of_tile<const ROWS: usize, const STRIPS: usize>(self, corner: Corner) -> Self {
        Self {
            scales: &self.scales[corner.strip..][..STRIPS],
            row_scales: &self.row_scales[corner.row..][..ROWS],
        }
    }

    #[inline(always)]
    fn scaled<const STRIPS: usize>(
        self,
        isa: I,
        sums: [I::Floats; STRIPS],
        row: usize,
    ) -> [I::Floats; STRIPS] {
        let row_scale = isa.splat(self.row_scales[row]);
        array!(s < STRIPS => isa.mul(isa.mul(sums[s], isa.load(&self.scales[s])), row_scale))
    }
}

#[inline(always)]
pub(super) fn f32_weights<const FUSED: bool>(isa: impl Isa, product: Product, weights: &[Lanes]) {
    product.run(isa, Float::<FUSED>, weights);
}

#[inline(always)]
pub(super) fn f16_weights(isa: impl Isa, product: Product, weights: &[[u16; LANES]]) {
    product.run(isa, Float::<true>, weights);
}

#[inline(always)]
pub(super) fn int8_weights<const BOUNDED: bool>(
    isa: impl Isa,
    product: Product,
    weights: &[Int8Block],
    scales: &[Lanes],
    row_scales: &[f32],
) {
    product.run(isa, Int8::<BOUNDED> { scales, row_scales }, weights);
}

/// The weights of the outputs from strip `first` on: `[depth][step]`.
struct Panel<'a, W> {
    first: usize,
    /// How many strips are wanted.
    strips: usize,
    step: usize,
    weights: &'a [W],
}

impl Product<'_> {
    /// A panel stays in the first-level cache while all rows pass it.
    #[inline(always)]
    fn run<I: Isa, W, T: Terms<I, W>>(mut self, isa: I, terms: T, weights: &[W]) {
        for first in (0..self.bias.len()).step_by(PANEL) {
            let (start, step) = match self.order {
                Order::Panels(strips) => (first * self.depth, PANEL.min(strips - first)),
                Order::Rows(strips) => (first, strips),
            };
            let panel = &Panel {
                first,
                strips: PANEL.min(self.bias.len() - first),
                step,
                weights: &weights[start..],
            };
            self.run_panel(isa, terms, panel);
        }
    }

    /// Takes as many rows at a time as the registers hold, and then the rest one by one.
    #[inline(always)]
    fn run_panel<I: Isa, W, T: Terms<I, W>>(&mut self, isa: I, terms: T, panel: &Panel<W>) {
        let mut row = 0;
        while const { T::ROWS > 1 } && row + T::ROWS <= self.rows {
            if const { T::ROWS != TILE_ROWS } {
                self.band::<I, W, T, 3, 1>(isa, terms, panel, row);
            } else if const { I::TILING.strips == 4 } {
                self.band::<I, W, T, TILE_ROWS, 4>(isa, terms, panel, row);
            } else {
                self.band::<I, W, T, TILE_ROWS, 1>(isa, terms, panel, row);
            }
            row += T::ROWS;
        }
        if const { T::HAS_HALF_TILES } && row + 3 <= self.rows {
            self.band::<I, W, T, 3, 5>(isa, terms, panel, row);
            row += 3;
        }
        for row in row..self.rows {
            match const { T::LONE_STRIPS } {
                8 => self.band::<I, W, T, 1, 8>(isa, terms, panel, row),
                4 => self.band::<I, W, T, 1, 4>(isa, terms, panel, row),
                2 => self.band::<I, W, T, 1, 2>(isa, terms, panel, row),
                _ => self.band::<I, W, T, 1, 1>(isa, terms, panel, row),
            }
        }
    }

    /// A panel's outputs for `ROWS` rows.
    #[inline(always)]
    fn band<I: Isa, W, T: Terms<I, W>, const ROWS: usize, const STRIPS: usize>(
        &mut self,
        isa: I,
        terms: T,
        panel: &Panel<W>,
        row: usize,
    ) {
        let mut rows = [self.inputs; ROWS];
        for r in 0..ROWS {
            rows[r] = &self.inputs[(row + r) * self.input_stride..][..self.depth];
        }
        let mut strip = 0;
        while STRIPS > 1 && strip + STRIPS <= panel.strips {
            self.tile::<I, W, T, ROWS, STRIPS>(isa, terms, panel, rows, row, strip);
            strip += STRIPS;
        }
        if const { STRIPS == 5 } && strip + 4 <= panel.strips {
            self.tile::<I, W, T, ROWS, 4>(isa, terms, panel, rows, row, strip);
            strip += 4;
        }
        if const { STRIPS == 5 } && strip + 3 <= panel.strips {
            self.tile::<I, W, T, ROWS, 3>(isa, terms, panel, rows, row, strip);
            strip += 3;
        }
        while STRIPS > 2 && strip + 2 <= panel.strips {
            self.tile::<I, W, T, ROWS, 2>(isa, terms, panel, rows, row, strip);
            strip += 2;
        }
        for strip in strip..panel.strips {
            self.tile::<I, W, T, ROWS, 1>(isa, terms, panel, rows, row, strip);
        }
    }

    /// One tile, from `strip` of the panel on. `rows` are the inputs from `row` on.
    #[inline(always)]
    fn tile<I: Isa, W, T: Terms<I, W>, const ROWS: usize, const STRIPS: usize>(
        &mut self,
        isa: I,
        terms: T,
        panel: &Panel<W>,
        rows: [&[u32]; ROWS],
        row: usize,
        strip: usize,
    ) {
        let weights = panel.weights.get(strip..).unwrap_or_default();
        let operands = Operands::new(rows, self.depth, self.open, weights, panel.step);
        let corner = Corner {
            row,
            strip: panel.first + strip,
        };
        let terms = terms.of_tile::<ROWS, STRIPS>(corner);
        let bias = &self.bias[corner.strip..][..STRIPS];
        let mut sums = terms.sums::<ROWS, STRIPS>(isa, operands);
        // The whole tile is scaled before any of it is stored, so its scales are loaded only once.
        for r in 0..ROWS {
            let scaled = terms.scaled(isa, sums[r], r);
            sums[r] = array!(s < STRIPS => isa.add(scaled[s], isa.load(&bias[s])));
        }
        self.store(isa, &sums, corner);
    }

    /// Finishes a tile into `out`.
    #[inline(always)]
    fn store<I: Isa, const ROWS: usize, const STRIPS: usize>(
        &mut self,
        isa: I,
        tile: &[[I::Floats; STRIPS]; ROWS],
        corner: Corner,
    ) {
        for r in 0..ROWS {
            let start = (corner.row + r) * self.stride + corner.strip * LANES;
            let out = self.out[start..][..STRIPS * LANES].as_chunks_mut().0;
            let mut values = tile[r];
            if self.finish.add {
                values = array!(s < STRIPS => isa.add(isa.load(&out[s]), values[s]));
            }
            if self.finish.relu {
                values = array!(s < STRIPS => isa.relu(values[s]));
            }
            for s in 0..STRIPS {
                out[s] = isa.store(values[s]);
            }
        }
    }
}
