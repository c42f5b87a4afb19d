//! NEON's dense int8 loops. The compiler takes half as many instructions again, as it neither
//! loads four registers at once nor fills all 32.

use core::arch::aarch64::{float32x4_t, int32x4_t};
use core::arch::asm;
use core::mem::MaybeUninit;

use super::operands::Operands;
use super::strip::{Int8Block, TILE_ROWS};
use crate::format::RUN;

/// The words of each row that [`six_rows`] loads at a time.
const WORDS: usize = 4;

/// One row's sums for one strip of weights that are bounded in runs, as floats. A run's
/// products are added up in 16 bits, so that only one instruction in nine is no multiplication.
#[inline(always)]
pub(super) fn bounded_strip<const ROWS: usize, const STRIPS: usize>(
    operands: &Operands<Int8Block, ROWS, STRIPS>,
    row: usize,
    strip: usize,
) -> [float32x4_t; 4] {
    assert!(strip < STRIPS && operands.depth() >= 2 * RUN);
    let mut sums: [float32x4_t; 4] = bytemuck::Zeroable::zeroed();
    // SAFETY: it reads whole runs of the row, two at least, and this strip's block for each of
    // their words. `Operands` has checked that all exist.
    unsafe {
        asm!(
            r".macro fcgaga_word, multiply, word",
            "ld1 {{v4.16b-v7.16b}}, [{weights}], {step}",
            r"\multiply v16.8h, v4.8b, \word\().8b; \multiply\()2 v17.8h, v4.16b, \word\().16b",
            r"\multiply v18.8h, v5.8b, \word\().8b; \multiply\()2 v19.8h, v5.16b, \word\().16b",
            r"\multiply v20.8h, v6.8b, \word\().8b; \multiply\()2 v21.8h, v6.16b, \word\().16b",
            r"\multiply v22.8h, v7.8b, \word\().8b; \multiply\()2 v23.8h, v7.16b, \word\().16b",
            ".endm",
            r".macro fcgaga_run, widen",
            "ld4r {{v0.4s-v3.4s}}, [{x}], #16",
            "fcgaga_word smull, v0; fcgaga_word smlal, v1",
            "fcgaga_word smlal, v2; fcgaga_word smlal, v3",
            "ld4r {{v0.4s-v3.4s}}, [{x}], #16",
            "fcgaga_word smlal, v0; fcgaga_word smlal, v1",
            "fcgaga_word smlal, v2; fcgaga_word smlal, v3",
            r"\widen {0:v}.4s, v16.8h; \widen v24.4s, v17.8h",
            r"\widen {1:v}.4s, v18.8h; \widen v25.4s, v19.8h",
            r"\widen {2:v}.4s, v20.8h; \widen v26.4s, v21.8h",
            r"\widen {3:v}.4s, v22.8h; \widen v27.4s, v23.8h",
            ".endm",
            // The first run starts the sums, and each later one adds to them.
            "fcgaga_run saddlp",
            "2: fcgaga_run sadalp",
            "subs {later_runs}, {later_runs}, #1",
            "b.ne 2b",
            // Each lane has two partial sums.
            "addp {0:v}.4s, {0:v}.4s, v24.4s; addp {1:v}.4s, {1:v}.4s, v25.4s",
            "addp {2:v}.4s, {2:v}.4s, v26.4s; addp {3:v}.4s, {3:v}.4s, v27.4s",
            "scvtf {0:v}.4s, {0:v}.4s; scvtf {1:v}.4s, {1:v}.4s",
            "scvtf {2:v}.4s, {2:v}.4s; scvtf {3:v}.4s, {3:v}.4s",
            ".purgem fcgaga_run",
            ".purgem fcgaga_word",
            out(vreg) sums[0], out(vreg) sums[1], out(vreg) sums[2], out(vreg) sums[3],
            x = inout(reg) operands.row(row).as_ptr() => _,
            weights = inout(reg) operands.weights_from(0).as_ptr().add(strip) => _,
            step = in(reg) operands.step() * size_of::<Int8Block>(),
            later_runs = inout(reg) operands.depth() / RUN - 1 => _,
            out("v0") _, out("v1") _, out("v2") _, out("v3") _,
            out("v4") _, out("v5") _, out("v6") _, out("v7") _,
            out("v16") _, out("v17") _, out("v18") _, out("v19") _,
            out("v20") _, out("v21") _, out("v22") _, out("v23") _,
            out("v24") _, out("v25") _, out("v26") _, out("v27") _,
            options(readonly, nostack),
        );
    }
    sums
}

/// Whether [`six_rows`] takes this tile.
#[inline(always)]
pub(super) fn is_six_rows<const ROWS: usize, const STRIPS: usize>(
    operands: &Operands<Int8Block, ROWS, STRIPS>,
) -> bool {
    let is_whole = operands.depth() > 0 && operands.depth().is_multiple_of(WORDS);
    ROWS == TILE_ROWS && STRIPS == 1 && is_whole && !operands.is_sparse()
}

/// The sums of a tile of six rows and one strip, with the dot product.
#[inline]
#[target_feature(enable = "dotprod")]
pub(super) fn six_rows<const ROWS: usize, const STRIPS: usize>(
    operands: &Operands<Int8Block, ROWS, STRIPS>,
) -> [[int32x4_t; 4]; TILE_ROWS] {
    const HALF_BLOCK: usize = size_of::<Int8Block>() / 2;
    assert!(is_six_rows(operands));
    let mut sums = MaybeUninit::uninit();
    // SAFETY: it reads each row and the block of each of its words, which `Operands` has checked.
    // It writes all of `sums`.
    unsafe {
        asm!(
            ".irp sum, 8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31",
            r"movi v\sum\().4s, #0",
            ".endr",
            "2: ldr q0, [{0}, {at}]; ldr q1, [{1}, {at}]; ldr q2, [{2}, {at}]",
            "ldr q3, [{3}, {at}]; ldr q4, [{4}, {at}]; ldr q5, [{5}, {at}]",
            ".irp k, 0, 1, 2, 3",
            "ld1 {{v6.16b, v7.16b}}, [{weights}], #32",
            r"sdot v8.4s, v6.16b, v0.4b[\k]; sdot v9.4s, v7.16b, v0.4b[\k]",
            r"sdot v12.4s, v6.16b, v1.4b[\k]; sdot v13.4s, v7.16b, v1.4b[\k]",
            r"sdot v16.4s, v6.16b, v2.4b[\k]; sdot v17.4s, v7.16b, v2.4b[\k]",
            r"sdot v20.4s, v6.16b, v3.4b[\k]; sdot v21.4s, v7.16b, v3.4b[\k]",
            r"sdot v24.4s, v6.16b, v4.4b[\k]; sdot v25.4s, v7.16b, v4.4b[\k]",
            r"sdot v28.4s, v6.16b, v5.4b[\k]; sdot v29.4s, v7.16b, v5.4b[\k]",
            "ld1 {{v6.16b, v7.16b}}, [{weights}], {rest_of_step}",
            r"sdot v10.4s, v6.16b, v0.4b[\k]; sdot v11.4s, v7.16b, v0.4b[\k]",
            r"sdot v14.4s, v6.16b, v1.4b[\k]; sdot v15.4s, v7.16b, v1.4b[\k]",
            r"sdot v18.4s, v6.16b, v2.4b[\k]; sdot v19.4s, v7.16b, v2.4b[\k]",
            r"sdot v22.4s, v6.16b, v3.4b[\k]; sdot v23.4s, v7.16b, v3.4b[\k]",
            r"sdot v26.4s, v6.16b, v4.4b[\k]; sdot v27.4s, v7.16b, v4.4b[\k]",
            r"sdot v30.4s, v6.16b, v5.4b[\k]; sdot v31.4s, v7.16b, v5.4b[\k]",
            ".endr",
            "add {at}, {at}, #16",
            "cmp {at}, {end}",
            "b.ne 2b",
            "st1 {{v8.4s-v11.4s}}, [{sums}], #64; st1 {{v12.4s-v15.4s}}, [{sums}], #64",
            "st1 {{v16.4s-v19.4s}}, [{sums}], #64; st1 {{v20.4s-v23.4s}}, [{sums}], #64",
            "st1 {{v24.4s-v27.4s}}, [{sums}], #64; st1 {{v28.4s-v31.4s}}, [{sums}]",
            in(reg) operands.row(0).as_ptr(),
            in(reg) operands.row(1).as_ptr(),
            in(reg) operands.row(2).as_ptr(),
            in(reg) operands.row(3).as_ptr(),
            in(reg) operands.row(4).as_ptr(),
            in(reg) operands.row(5).as_ptr(),
            at = inout(reg) 0_usize => _,
            end = in(reg) operands.depth() * size_of::<u32>(),
            weights = inout(reg) operands.weights_from(0).as_ptr() => _,
            rest_of_step = in(reg) operands.step() * size_of::<Int8Block>() - HALF_BLOCK,
            sums = inout(reg) sums.as_mut_ptr() => _,
            out("v0") _, out("v1") _, out("v2") _, out("v3") _, out("v4") _, out("v5") _,
            out("v6") _, out("v7") _, out("v8") _, out("v9") _, out("v10") _, out("v11") _,
            out("v12") _, out("v13") _, out("v14") _, out("v15") _, out("v16") _, out("v17") _,
            out("v18") _, out("v19") _, out("v20") _, out("v21") _, out("v22") _, out("v23") _,
            out("v24") _, out("v25") _, out("v26") _, out("v27") _, out("v28") _, out("v29") _,
            out("v30") _, out("v31") _,
            options(nostack),
        );
        sums.assume_init()
    }
}
