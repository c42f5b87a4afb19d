//! 64-bit ARM. A strip takes four registers.

use core::arch::aarch64::*;
use core::arch::asm;

use bytemuck::{Zeroable, cast};

use super::isa::{Isa, Tiling, intrinsics};
use super::neon_loops;
use super::operands::Operands;
use super::strip::{Int8Block, Words, array};
use crate::format::{GROUP, LANES};

/// NEON, which the target guarantees; with `DOT`, also the dot product of Armv8.2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Neon<const DOT: bool>(());

/// A strip in four registers.
type Four = [float32x4_t; 4];
/// Two partial sums for each lane.
type Halves = [int32x4_t; 8];

cpufeatures::new!(dot_product, "dotprod");

impl<const DOT: bool> Neon<DOT> {
    pub fn detect() -> Option<Self> {
        (!DOT || dot_product::get()).then_some(Self(()))
    }

    intrinsics! {
        fn dot(sums: [int32x4_t; 4], word: u32, weights: &Int8Block) -> [int32x4_t; 4] {
            // The word's bytes are below 128, so they read the same as signed bytes.
            let x = vdupq_n_u32(word);
            let weights: [int8x16_t; 4] = cast(*weights);
            array!(q < 4 => sdot(sums[q], weights[q], x))
        }
        // Two products fit 16 bits, so one widening addition serves two words.
        fn dot_twice(sums: Halves, words: [u32; 2], weights: [&Int8Block; 2]) -> Halves {
            let x: int8x16_t = cast(vdupq_n_u32(words[0]));
            let y: int8x16_t = cast(vdupq_n_u32(words[1]));
            let x_weights: [int8x16_t; 4] = cast(*weights[0]);
            let y_weights: [int8x16_t; 4] = cast(*weights[1]);
            array!(h < 8 => {
                let v = x_weights[h / 2];
                let w = y_weights[h / 2];
                let products = if h % 2 == 0 {
                    let first = vmull_s8(vget_low_s8(v), vget_low_s8(x));
                    vmlal_s8(first, vget_low_s8(w), vget_low_s8(y))
                } else {
                    vmlal_high_s8(vmull_high_s8(v, x), w, y)
                };
                vpadalq_s16(sums[h], products)
            })
        }
        fn join(sums: Halves) -> [int32x4_t; 4] {
            array!(q < 4 => vpaddq_s32(sums[2 * q], sums[2 * q + 1]))
        }
        fn to_floats(sums: [int32x4_t; 4]) -> Four { array!(q < 4 => vcvtq_f32_s32(sums[q])) }
    }
}

/// Stable Rust has no intrinsic for this instruction.
#[inline]
#[target_feature(enable = "dotprod")]
fn sdot(mut sums: int32x4_t, weights: int8x16_t, x: uint32x4_t) -> int32x4_t {
    // SAFETY: the instruction touches only these registers.
    unsafe {
        asm!(
            "sdot {0:v}.4s, {1:v}.16b, {2:v}.16b",
            inout(vreg) sums, in(vreg) weights, in(vreg) x,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    sums
}

impl<const DOT: bool> Isa for Neon<DOT> {
    type Floats = Four;
    const TILING: Tiling = Tiling {
        float_rows: 3,
        int8_rows: if DOT { 6 } else { 3 },
        bounded_rows: if DOT { 6 } else { 1 },
        strips: 1,
        lone_strips: if DOT { 4 } else { 2 },
        bounded_lone_strips: 4,
    };

    intrinsics! {
        fn add(a: Four, b: Four) -> Four { array!(q < 4 => vaddq_f32(a[q], b[q])) }
        fn mul(a: Four, b: Four) -> Four { array!(q < 4 => vmulq_f32(a[q], b[q])) }
        fn mul_add(a: Four, b: Four, c: Four) -> Four {
            array!(q < 4 => vfmaq_f32(c[q], a[q], b[q]))
        }
        fn splat(value: f32) -> Four { [vdupq_n_f32(value); 4] }
        fn max(a: Four, floor: Four) -> Four { array!(q < 4 => vmaxnmq_f32(a[q], floor[q])) }
        fn largest(values: Four) -> f32 {
            vmaxvq_f32(vmaxq_f32(vmaxq_f32(values[0], values[1]), vmaxq_f32(values[2], values[3])))
        }
        fn load_f16(values: &[u16; LANES]) -> Four {
            let quarters: [uint16x4_t; 4] = cast(*values);
            array!(q < 4 => {
                let wide: float32x4_t;
                asm!(
                    "fcvtl {0:v}.4s, {1:v}.4h",
                    lateout(vreg) wide, in(vreg) quarters[q],
                    options(pure, nomem, nostack, preserves_flags),
                );
                wide
            })
        }
        fn pack(strips: [Four; GROUP]) -> Words {
            let words: [uint32x4_t; 4] = array!(q < 4 => {
                let [a, b, c, d] = array!(k < GROUP => vcvtnq_u32_f32(strips[k][q]));
                vsliq_n_u32::<16>(vsliq_n_u32::<8>(a, b), vsliq_n_u32::<8>(c, d))
            });
            cast(words)
        }
        fn nonzero(words: &Words) -> u32 {
            let bits: Words = array!(i < LANES => 1 << i);
            let bits: [uint32x4_t; 4] = cast(bits);
            let words: [uint32x4_t; 4] = cast(*words);
            let [a, b, c, d] = array!(q < 4 => vandq_u32(vtstq_u32(words[q], words[q]), bits[q]));
            vaddvq_u32(vorrq_u32(vorrq_u32(a, b), vorrq_u32(c, d)))
        }
    }

    #[inline(always)]
    fn int8_tile<const ROWS: usize, const STRIPS: usize>(
        self,
        operands: Operands<Int8Block, ROWS, STRIPS>,
    ) -> [[Four; STRIPS]; ROWS] {
        if DOT && neon_loops::is_six_rows(&operands) {
            // SAFETY: `self` proves that the CPU has the dot product.
            let sums = unsafe { neon_loops::six_rows(&operands) };
            return array!(r < ROWS, s < STRIPS => self.to_floats(sums[r]));
        }
        if DOT {
            let sums = operands.fold(
                Zeroable::zeroed(),
                #[inline(always)]
                |sums, word, weights| self.dot(sums, word, weights),
            );
            return array!(r < ROWS, s < STRIPS => self.to_floats(sums[r][s]));
        }
        let sums = operands.fold_pairs(
            Zeroable::zeroed(),
            #[inline(always)]
            |sums, words, weights| self.dot_twice(sums, words, weights),
        );
        array!(r < ROWS, s < STRIPS => self.to_floats(self.join(sums[r][s])))
    }

    #[inline(always)]
    fn bounded_tile<const ROWS: usize, const STRIPS: usize>(
        self,
        operands: Operands<Int8Block, ROWS, STRIPS>,
    ) -> [[Four; STRIPS]; ROWS] {
        if DOT {
            return self.int8_tile(operands);
        }
        array!(r < ROWS, s < STRIPS => neon_loops::bounded_strip(&operands, r, s))
    }
}
