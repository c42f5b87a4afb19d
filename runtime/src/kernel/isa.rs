//! What an instruction set has to provide.

use super::operands::Operands;
use super::strip::{Int8Block, Lanes, Words};
use crate::format::{GROUP, LANES};

/// The tiles of sums that fit an instruction set's registers.
pub(super) struct Tiling {
    /// Rows of a floating-point tile: 6, 3 or 1.
    pub float_rows: usize,
    /// Rows of an int8 tile: 6, 3 or 1.
    pub int8_rows: usize,
    /// The same, where the weights are bounded in runs.
    pub bounded_rows: usize,
    /// Strips of a tile of several rows: 4 or 1.
    pub strips: usize,
    /// Strips of a tile of one row: 8, 4, 2 or 1.
    pub lone_strips: usize,
    /// The same, where the weights are bounded in runs.
    pub bounded_lone_strips: usize,
}

/// Operations on a strip of [`LANES`] values. Except for `mul_add`, each gives the same bits on
/// every instruction set.
pub(super) trait Isa: Copy {
    /// A strip in registers.
    type Floats: bytemuck::Pod;
    const TILING: Tiling;

    fn add(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    fn mul(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    /// `a · b + c`, rounded once or twice.
    fn mul_add(self, a: Self::Floats, b: Self::Floats, c: Self::Floats) -> Self::Floats;
    /// The larger value, or `floor` where `a` is NaN. Against a `floor` of +0, a -0 becomes +0.
    fn max(self, a: Self::Floats, floor: Self::Floats) -> Self::Floats;
    /// The largest of values that are all +0 or more.
    fn largest(self, values: Self::Floats) -> f32;
    /// Widens the bits of half-precision values.
    fn load_f16(self, values: &[u16; LANES]) -> Self::Floats;

    /// Rounds values from 0 to 127 to bytes, ties to even. Strip `k` becomes byte `k` of the words.
    fn pack(self, strips: [Self::Floats; GROUP]) -> Words;
    /// Bit `i` is set where word `i` is not zero.
    fn nonzero(self, words: &Words) -> u32;
    /// The exact sums of an int8 tile, each rounded once to `f32`. The depth is whole strips of
    /// words, one at least.
    fn int8_tile<const ROWS: usize, const STRIPS: usize>(
        self,
        operands: Operands<Int8Block, ROWS, STRIPS>,
    ) -> [[Self::Floats; STRIPS]; ROWS];

    /// As [`Self::int8_tile`], for weights that are bounded in runs, so that a run's products can be
    /// added up in 16 bits. All words are read.
    #[inline(always)]
    fn bounded_tile<const ROWS: usize, const STRIPS: usize>(
        self,
        operands: Operands<Int8Block, ROWS, STRIPS>,
    ) -> [[Self::Floats; STRIPS]; ROWS] {
        self.int8_tile(operands)
    }

    /// The sums of a tile with `f32` weights.
    #[inline(always)]
    fn f32_tile<const FUSED: bool, const ROWS: usize, const STRIPS: usize>(
        self,
        operands: Operands<Lanes, ROWS, STRIPS>,
    ) -> [[Self::Floats; STRIPS]; ROWS] {
        float_sums::<_, _, FUSED, ROWS, STRIPS>(
            self,
            operands,
            #[inline(always)]
            |weights| self.load(weights),
        )
    }

    #[inline(always)]
    fn splat(self, value: f32) -> Self::Floats {
        self.load(&[value; LANES])
    }

    #[inline(always)]
    fn load(self, values: &Lanes) -> Self::Floats {
        bytemuck::cast(*values)
    }

    #[inline(always)]
    fn store(self, values: Self::Floats) -> Lanes {
        bytemuck::cast(values)
    }

    /// `a · b + c`, rounded twice.
    #[inline(always)]
    fn mul_then_add(self, a: Self::Floats, b: Self::Floats, c: Self::Floats) -> Self::Floats {
        self.add(self.mul(a, b), c)
    }

    #[inline(always)]
    fn relu(self, values: Self::Floats) -> Self::Floats {
        self.max(values, self.splat(0.0))
    }

    /// The largest value in a row whose values are all +0 or more, or 0 if it is empty.
    #[inline(always)]
    fn largest_in(self, row: &[Lanes]) -> f32 {
        let (groups, rest) = row.as_chunks::<GROUP>();
        let mut most = self.splat(0.0);
        for [a, b, c, d] in groups {
            let first_pair = self.max(self.load(a), self.load(b));
            let second_pair = self.max(self.load(c), self.load(d));
            most = self.max(self.max(first_pair, second_pair), most);
        }
        for strip in rest {
            most = self.max(self.load(strip), most);
        }
        self.largest(most)
    }

    /// Writes `first + i` for each word that is not zero to the front of `open`, and counts them.
    #[inline(always)]
    fn find_open(self, words: &Words, first: u32, open: &mut Words) -> usize {
        let mut mask = self.nonzero(words);
        let mut count = 0;
        while mask != 0 {
            open[count % LANES] = first + mask.trailing_zeros();
            count += 1;
            // Clears the lowest bit that is set.
            mask &= mask - 1;
        }
        count
    }
}

/// The sums of a tile of floating-point inputs and weights. `load` widens a strip of weights.
#[inline(always)]
pub(super) fn float_sums<I: Isa, W, const FUSED: bool, const ROWS: usize, const STRIPS: usize>(
    isa: I,
    operands: Operands<W, ROWS, STRIPS>,
    load: impl Fn(&W) -> I::Floats,
) -> [[I::Floats; STRIPS]; ROWS] {
    operands.fold(
        isa.splat(0.0),
        #[inline(always)]
        |sum, word, weights| {
            let x = isa.splat(f32::from_bits(word));
            let weights = load(weights);
            if FUSED {
                isa.mul_add(x, weights, sum)
            } else {
                isa.mul_then_add(x, weights, sum)
            }
        },
    )
}

/// Declares methods whose bodies are intrinsics of the instruction set that `self` stands for.
#[cfg(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_feature = "neon")
))]
macro_rules! intrinsics {
    ($(fn $name:ident($($arg:ident: $type:ty),*) -> $out:ty $body:block)*) => {$(
        #[inline(always)]
        fn $name(self, $($arg: $type),*) -> $out {
            // SAFETY: `self` proves that the CPU has these instructions. None takes a pointer.
            unsafe { $body }
        }
    )*};
}
#[cfg(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_feature = "neon")
))]
pub(super) use intrinsics;
