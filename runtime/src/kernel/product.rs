//! Matrix products, tiled so that the sums stay in registers. Every output adds its terms in the
//! order of the inputs, so the shape of a tile never changes a result.

use super::{Int8Block, Isa, LANES, Lanes, TILE_ROWS};

/// What becomes of a product `p` and the value `out` that it replaces.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Finish {
    /// `p`
    Set,
    /// `relu(p)`
    Relu,
    /// `out + p`
    Add,
    /// `relu(out + p)`
    AddRelu,
    /// `relu(out - p)`
    SubtractRelu,
}

/// `inputs · weights + bias`, less the weights.
pub(crate) struct Product<'a> {
    /// The bits of `f32` inputs, or groups of quantised ones.
    pub inputs: &'a [u32],
    pub input_stride: usize,
    /// Words in a row of inputs, and weight entries in a strip.
    pub depth: usize,
    pub rows: usize,
    /// If given, the only words that are not zero.
    pub open: Option<&'a [u32]>,
    pub bias: &'a [Lanes],
    pub out: &'a mut [f32],
    pub stride: usize,
    pub finish: Finish,
}

/// How one kind of weight is multiplied and summed.
trait Terms<I: Isa>: Copy {
    type Weight;
    type Sum: Copy;
    fn zero(self, isa: I) -> Self::Sum;
    fn add(self, isa: I, sum: Self::Sum, word: u32, weight: &Self::Weight) -> Self::Sum;
    fn total(self, isa: I, sum: Self::Sum, row: usize, strip: usize) -> I::Floats;
}

/// A strip of floating-point weights.
trait Widen {
    fn widen<I: Isa>(&self, isa: I) -> I::Floats;
}

impl Widen for Lanes {
    #[inline(always)]
    fn widen<I: Isa>(&self, isa: I) -> I::Floats {
        isa.load(self)
    }
}

impl Widen for [u16; LANES] {
    #[inline(always)]
    fn widen<I: Isa>(&self, isa: I) -> I::Floats {
        isa.load_f16(self)
    }
}

#[derive(Clone, Copy)]
struct Float<W, const FUSED: bool>(core::marker::PhantomData<W>);

impl<I: Isa, W: Widen + Copy, const FUSED: bool> Terms<I> for Float<W, FUSED> {
    type Weight = W;
    type Sum = I::Floats;

    #[inline(always)]
    fn zero(self, isa: I) -> I::Floats {
        isa.splat(0.0)
    }

    #[inline(always)]
    fn add(self, isa: I, sum: I::Floats, word: u32, weight: &W) -> I::Floats {
        let (x, weight) = (isa.splat(f32::from_bits(word)), weight.widen(isa));
        if FUSED { isa.mul_add(x, weight, sum) } else { isa.add(isa.mul(x, weight), sum) }
    }

    #[inline(always)]
    fn total(self, _: I, sum: I::Floats, _: usize, _: usize) -> I::Floats {
        sum
    }
}

#[derive(Clone, Copy)]
struct Int8<'a> {
    scales: &'a [Lanes],
    row_scales: &'a [f32],
}

impl<I: Isa> Terms<I> for Int8<'_> {
    type Weight = Int8Block;
    type Sum = I::Sums;

    #[inline(always)]
    fn zero(self, isa: I) -> I::Sums {
        isa.no_sums()
    }

    #[inline(always)]
    fn add(self, isa: I, sum: I::Sums, word: u32, weight: &Int8Block) -> I::Sums {
        isa.dot(sum, word, weight)
    }

    #[inline(always)]
    fn total(self, isa: I, sum: I::Sums, row: usize, strip: usize) -> I::Floats {
        let scale = isa.mul(isa.load(&self.scales[strip]), isa.splat(self.row_scales[row]));
        isa.mul(isa.to_floats(sum), scale)
    }
}

#[inline(always)]
pub(super) fn f32_weights<const FUSED: bool>(isa: impl Isa, product: Product, weights: &[Lanes]) {
    product.run(isa, Float::<_, FUSED>(Default::default()), weights);
}

#[inline(always)]
pub(super) fn f16_weights(isa: impl Isa, product: Product, weights: &[[u16; LANES]]) {
    product.run(isa, Float::<_, true>(Default::default()), weights);
}

#[inline(always)]
pub(super) fn int8_weights(
    isa: impl Isa,
    product: Product,
    weights: &[Int8Block],
    scales: &[Lanes],
    row_scales: &[f32],
) {
    product.run(isa, Int8 { scales, row_scales }, weights);
}

impl Product<'_> {
    #[inline(always)]
    fn run<I: Isa, T: Terms<I>>(mut self, isa: I, terms: T, weights: &[T::Weight]) {
        let mut row = 0;
        while row + TILE_ROWS <= self.rows {
            if I::WIDE {
                self.band::<I, T, TILE_ROWS, 4>(isa, terms, weights, row);
            } else {
                self.band::<I, T, { TILE_ROWS / 2 }, 1>(isa, terms, weights, row);
                self.band::<I, T, { TILE_ROWS / 2 }, 1>(isa, terms, weights, row + TILE_ROWS / 2);
            }
            row += TILE_ROWS;
        }
        for row in row..self.rows {
            if I::WIDE {
                self.band::<I, T, 1, 8>(isa, terms, weights, row);
            } else {
                self.band::<I, T, 1, 4>(isa, terms, weights, row);
            }
        }
    }

    /// All outputs of `ROWS` rows.
    #[inline(always)]
    fn band<I: Isa, T: Terms<I>, const ROWS: usize, const STRIPS: usize>(
        &mut self,
        isa: I,
        terms: T,
        weights: &[T::Weight],
        row: usize,
    ) {
        let mut strip = 0;
        while strip + STRIPS <= self.bias.len() {
            self.tile::<I, T, ROWS, STRIPS>(isa, terms, weights, row, strip);
            strip += STRIPS;
        }
        for strip in strip..self.bias.len() {
            self.tile::<I, T, ROWS, 1>(isa, terms, weights, row, strip);
        }
    }

    #[inline(always)]
    #[allow(clippy::needless_range_loop)] // Constant bounds unroll, which keeps `sums` in registers.
    fn tile<I: Isa, T: Terms<I>, const ROWS: usize, const STRIPS: usize>(
        &mut self,
        isa: I,
        terms: T,
        weights: &[T::Weight],
        row: usize,
        strip: usize,
    ) {
        let depth = self.depth;
        let (mut x, mut w) = ([&self.inputs[..0]; ROWS], [&weights[..0]; STRIPS]);
        for r in 0..ROWS {
            x[r] = &self.inputs[(row + r) * self.input_stride..][..depth];
        }
        for s in 0..STRIPS {
            w[s] = &weights[(strip + s) * depth..][..depth];
        }
        let mut sums = [[terms.zero(isa); STRIPS]; ROWS];
        macro_rules! add_terms {
            ($k:expr) => {
                for r in 0..ROWS {
                    for s in 0..STRIPS {
                        sums[r][s] = terms.add(isa, sums[r][s], x[r][$k], &w[s][$k]);
                    }
                }
            };
        }
        if let (1, Some(open)) = (ROWS, self.open) {
            for &k in open {
                add_terms!(k as usize);
            }
        } else {
            for k in 0..depth {
                add_terms!(k);
            }
        }
        let bias = &self.bias[strip..][..STRIPS];
        for r in 0..ROWS {
            let out = &mut self.out[(row + r) * self.stride + strip * LANES..].as_chunks_mut().0[..STRIPS];
            for s in 0..STRIPS {
                let p = isa.add(terms.total(isa, sums[r][s], row + r, strip + s), isa.load(&bias[s]));
                out[s] = isa.store(match self.finish {
                    Finish::Set => p,
                    Finish::Relu => isa.relu(p),
                    Finish::Add => isa.add(isa.load(&out[s]), p),
                    Finish::AddRelu => isa.relu(isa.add(isa.load(&out[s]), p)),
                    Finish::SubtractRelu => isa.relu(isa.sub(isa.load(&out[s]), p)),
                });
            }
        }
    }
}
