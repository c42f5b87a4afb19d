//! Cortex-M4F, Cortex-M7 and 32-bit Cortex-A: two 16-bit multiply-adds in one instruction.
//! The target guarantees them.

use core::arch::{asm, naked_asm};
use core::mem::MaybeUninit;

use super::operands::Operands;
use super::strip::{Int8Block, Lanes, TILE_ROWS, array};
use crate::format::LANES;

/// Words that [`six_rows`] takes at a time. The depth of an int8 matrix is a multiple of it.
const RUN: usize = LANES;

/// One word of each row, with its bytes widened to 16 bits: bytes 0 and 2, and then 1 and 3.
type Widened = [[u32; 2]; TILE_ROWS];

/// Declares a function that is one instruction on core registers.
macro_rules! instruction {
    ($name:ident($($arg:ident),*) = $text:literal) => {
        #[inline(always)]
        fn $name($($arg: u32),*) -> u32 {
            let out;
            // SAFETY: the instruction touches only these registers and the overflow flag.
            unsafe {
                asm!($text, lateout(reg) out, $(in(reg) $arg,)* options(pure, nomem, nostack));
            }
            out
        }
    };
}

instruction!(even(word) = "sxtb16 {}, {}");
instruction!(odd(word) = "sxtb16 {}, {}, ror #8");
instruction!(smlad(a, b, sum) = "smlad {}, {}, {}, {}");

/// One row of a strip, whose weights lie `step` apart. `vmla` rounds twice, as a multiply and an
/// add do, and the compiler never picks it.
#[inline(always)]
pub(super) fn f32_strip(x: &[u32], weights: &[Lanes], step: usize) -> Lanes {
    let mut sums = [0.0; LANES];
    assert!(!x.is_empty() && (x.len() - 1) * step < weights.len());
    // SAFETY: it reads `x`, and a strip for each of its values as just asserted, and writes `sums`.
    // It restores the floating-point registers.
    unsafe {
        asm!(
            "vpush {{s0-s31}}",
            "vldm r0, {{s16-s31}}",
            "2: vldm r1!, {{s8}}",
            "vldm r2!, {{s0-s7}}",
            "vmla.f32 s16, s8, s0; vmla.f32 s17, s8, s1; vmla.f32 s18, s8, s2; vmla.f32 s19, s8, s3",
            "vmla.f32 s20, s8, s4; vmla.f32 s21, s8, s5; vmla.f32 s22, s8, s6; vmla.f32 s23, s8, s7",
            "vldm r2, {{s0-s7}}",
            "vmla.f32 s24, s8, s0; vmla.f32 s25, s8, s1; vmla.f32 s26, s8, s2; vmla.f32 s27, s8, s3",
            "vmla.f32 s28, s8, s4; vmla.f32 s29, s8, s5; vmla.f32 s30, s8, s6; vmla.f32 s31, s8, s7",
            "add r2, r3",
            "subs r12, #1",
            "bne 2b",
            "vstm r0, {{s16-s31}}",
            "vpop {{s0-s31}}",
            in("r0") &raw mut sums,
            inout("r1") x.as_ptr() => _,
            inout("r2") weights.as_ptr() => _,
            in("r3") step * size_of::<Lanes>() - size_of::<Lanes>() / 2,
            inout("r12") x.len() => _,
        );
    }
    sums
}

#[inline(always)]
pub(super) fn int8_tile<const ROWS: usize, const STRIPS: usize>(
    operands: Operands<Int8Block, ROWS, STRIPS>,
) -> [[Lanes; STRIPS]; ROWS] {
    if const { ROWS == TILE_ROWS && STRIPS == 1 } {
        let mut sums = [MaybeUninit::uninit(); LANES];
        let sums = six_row_tile(operands, &mut sums);
        array!(r < ROWS, s < STRIPS => array!(i < LANES => sums[i][r] as f32))
    } else {
        let sums = operands.fold(
            [0; LANES],
            #[inline(always)]
            |sums, word, weights| dot(sums, word, weights),
        );
        array!(r < ROWS, s < STRIPS => sums[r][s].map(|sum| sum as i32 as f32))
    }
}

/// Adds the products of one word to a strip of sums.
#[inline(always)]
fn dot(sums: [u32; LANES], word: u32, weights: &Int8Block) -> [u32; LANES] {
    let evens = even(word);
    let odds = odd(word);
    let weights: &[[u8; 4]; LANES] = bytemuck::cast_ref(weights);
    array!(i < LANES => {
        let weight = u32::from_le_bytes(weights[i]);
        smlad(odds, odd(weight), smlad(evens, even(weight), sums[i]))
    })
}

/// Writes the sums, lane by lane, of a tile of six rows and one strip.
#[inline(always)]
fn six_row_tile<'a, const ROWS: usize, const STRIPS: usize>(
    operands: Operands<Int8Block, ROWS, STRIPS>,
    sums: &'a mut [MaybeUninit<[i32; TILE_ROWS]>; LANES],
) -> &'a [[i32; TILE_ROWS]; LANES] {
    let mut run = [[MaybeUninit::<[u32; 2]>::uninit(); TILE_ROWS]; RUN];
    let step_bytes = operands.step() * size_of::<Int8Block>();
    assert!(ROWS == TILE_ROWS && operands.depth() > 0);
    for first in (0..operands.depth()).step_by(RUN) {
        for r in 0..ROWS {
            for (widened, &word) in run.iter_mut().zip(&operands.row(r)[first..first + RUN]) {
                widened[r].write([even(word), odd(word)]);
            }
        }
        let blocks = operands.weights_from(first);
        assert!((RUN - 1) * operands.step() < blocks.len());
        let weights = blocks.as_ptr().cast::<u32>();
        for (lane, sums) in sums.iter_mut().enumerate() {
            if first == 0 {
                sums.write([0; TILE_ROWS]);
            }
            // SAFETY: the sums and all of `run` have been written. It reads this lane of `RUN`
            // blocks that lie a step apart, as just asserted.
            unsafe {
                six_rows(
                    sums.as_mut_ptr(),
                    run.as_ptr().cast(),
                    weights.add(lane),
                    step_bytes,
                )
            };
        }
    }
    // SAFETY: there was a first run, which wrote all sums.
    unsafe { &*sums.as_ptr().cast() }
}

/// Adds [`RUN`] words of one lane to six rows' sums. It needs all fourteen registers, which is more
/// than the compiler hands out.
#[unsafe(naked)]
unsafe extern "C" fn six_rows(
    sums: *mut [i32; TILE_ROWS],
    x: *const [Widened; RUN],
    weights: *const u32,
    step_bytes: usize,
) {
    naked_asm!(
        "push {{r0, r4-r11, lr}}",
        "ldm r0, {{r4-r9}}",
        ".rept {run}",
        "ldr r0, [r2]",
        "add r2, r3",
        "sxtb16 lr, r0",
        "sxtb16 r0, r0, ror #8",
        "ldm r1!, {{r10-r12}}",
        "smlad r4, r10, lr, r4; smlad r5, r12, lr, r5; smlad r4, r11, r0, r4",
        "ldm r1!, {{r10-r12}}",
        "smlad r6, r11, lr, r6; smlad r5, r10, r0, r5; smlad r6, r12, r0, r6",
        "ldm r1!, {{r10-r12}}",
        "smlad r7, r10, lr, r7; smlad r8, r12, lr, r8; smlad r7, r11, r0, r7",
        "ldm r1!, {{r10-r12}}",
        "smlad r9, r11, lr, r9; smlad r8, r10, r0, r8; smlad r9, r12, r0, r9",
        ".endr",
        "pop {{r0}}",
        "stm r0, {{r4-r9}}",
        "pop {{r4-r11, pc}}",
        run = const RUN,
    )
}
