//! The reference kernel, in plain Rust.

use super::isa::{Isa, Tiling};
use super::operands::Operands;
use super::strip::{Int8Block, Lanes, Words, array};
use crate::format::{GROUP, LANES};

/// With `DSP`, the products use Cortex-M's instructions. The rest is scalar there in any case.
#[derive(Clone, Copy)]
pub(super) struct Scalar<const DSP: bool>;

impl<const DSP: bool> Isa for Scalar<DSP> {
    type Floats = Lanes;
    const TILING: Tiling = Tiling {
        float_rows: 1,
        int8_rows: if DSP { 6 } else { 1 },
        bounded_rows: if DSP { 6 } else { 1 },
        strips: 1,
        lone_strips: 1,
        bounded_lone_strips: 1,
    };

    #[inline(always)]
    fn add(self, a: Lanes, b: Lanes) -> Lanes {
        array!(i < LANES => a[i] + b[i])
    }

    #[inline(always)]
    fn mul(self, a: Lanes, b: Lanes) -> Lanes {
        array!(i < LANES => a[i] * b[i])
    }

    #[inline(always)]
    fn mul_add(self, a: Lanes, b: Lanes, c: Lanes) -> Lanes {
        self.mul_then_add(a, b, c)
    }

    #[cfg(arm_dsp)]
    #[inline(always)]
    fn f32_tile<const FUSED: bool, const ROWS: usize, const STRIPS: usize>(
        self,
        operands: Operands<Lanes, ROWS, STRIPS>,
    ) -> [[Lanes; STRIPS]; ROWS] {
        if DSP && ROWS * STRIPS == 1 && !operands.row(0).is_empty() {
            let sums =
                super::dsp::f32_strip(operands.row(0), operands.weights_from(0), operands.step());
            return [[sums; STRIPS]; ROWS];
        }
        super::isa::float_sums::<_, _, FUSED, ROWS, STRIPS>(
            self,
            operands,
            #[inline(always)]
            |weights| *weights,
        )
    }

    #[inline(always)]
    fn max(self, a: Lanes, floor: Lanes) -> Lanes {
        array!(i < LANES => if a[i] > floor[i] { a[i] } else { floor[i] })
    }

    #[inline(always)]
    fn largest(self, values: Lanes) -> f32 {
        self.largest_in(&[values])
    }

    #[inline(always)]
    fn largest_in(self, row: &[Lanes]) -> f32 {
        // Floats that are not negative sort as their bits do.
        let mut most = 0;
        for strip in row {
            for value in strip {
                most = value.to_bits().max(most);
            }
        }
        f32::from_bits(most)
    }

    #[inline(always)]
    fn load_f16(self, values: &[u16; LANES]) -> Lanes {
        values.map(widen)
    }

    #[inline(always)]
    fn pack(self, strips: [Lanes; GROUP]) -> Words {
        /// Added to a small number, this leaves the nearest integer in the low bits of the sum.
        const ROUND: f32 = (1 << 23) as f32;
        array!(i < LANES => {
            let bytes = array!(k < GROUP => (strips[k][i] + ROUND).to_bits() as u8);
            u32::from_le_bytes(bytes)
        })
    }

    #[inline(always)]
    fn nonzero(self, words: &Words) -> u32 {
        let mut mask = 0;
        for &word in words.iter().rev() {
            mask = mask << 1 | u32::from(word != 0);
        }
        mask
    }

    #[inline(always)]
    fn int8_tile<const ROWS: usize, const STRIPS: usize>(
        self,
        operands: Operands<Int8Block, ROWS, STRIPS>,
    ) -> [[Lanes; STRIPS]; ROWS] {
        #[cfg(arm_dsp)]
        if DSP {
            return super::dsp::int8_tile(operands);
        }
        let sums = operands.fold(
            [0_i32; LANES],
            #[inline(always)]
            |sums, word, weights| {
                let x = word.to_le_bytes().map(i32::from);
                let dot = |w: [i32; GROUP]| x[0] * w[0] + x[1] * w[1] + x[2] * w[2] + x[3] * w[3];
                array!(i < LANES => sums[i].wrapping_add(dot(weights[i].map(i32::from))))
            },
        );
        array!(r < ROWS, s < STRIPS => sums[r][s].map(|sum| sum as f32))
    }
}

/// A call, which keeps the sixteen uses in a strip small enough for a microcontroller.
#[cfg_attr(target_os = "none", inline(never))]
fn widen(bits: u16) -> f32 {
    half::f16::from_bits(bits).to_f32_const()
}
