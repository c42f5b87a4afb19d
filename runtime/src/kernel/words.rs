//! From rows of floats to the words of an int8 product.

use super::isa::Isa;
use super::rows::Rows;
use super::strip::{Lanes, Words, array};
use crate::format::{GROUP, INT8_MAX, LANES, signed_width};

/// Below this, a row counts as zero: its scale would not be a normal number.
const TINY: f32 = 1e-20;

/// Scales the first `strips` strips of each row so that the largest value is 127, and packs them
/// into words, [`GROUP`] strips at a time. No value is negative or NaN.
#[inline(always)]
pub(super) fn quantise<I: Isa>(
    isa: I,
    x: Rows,
    strips: usize,
    words: &mut [Words],
    scales: &mut [f32],
) {
    let rows_of_words = words.chunks_exact_mut(strips.div_ceil(GROUP));
    for (row, (words, scale)) in rows_of_words.zip(scales).enumerate() {
        let values = &x.values[row * x.stride..].as_chunks().0[..strips];
        *scale = quantise_row(isa, values, isa.largest_in(values), words);
    }
}

/// One row of [`quantise`], whose `largest` value is known. Returns its scale.
#[inline(always)]
pub(super) fn quantise_row(isa: impl Isa, row: &[Lanes], largest: f32, words: &mut [Words]) -> f32 {
    if (TINY..=f32::MAX).contains(&largest) {
        let factor = isa.splat(INT8_MAX / largest);
        pack_row(
            isa,
            row,
            words,
            0.0,
            #[inline(always)]
            |strip| isa.mul(strip, factor),
        );
    } else {
        words.fill([0; LANES]);
    }
    largest / INT8_MAX
}

/// As [`quantise`], for values of both signs. A row is shifted up by a whole number of steps, and
/// so are the zeros that fill it to its [`signed_width`].
#[inline(always)]
pub(super) fn quantise_signed<I: Isa>(
    isa: I,
    x: Rows,
    strips: usize,
    words: &mut [Words],
    scales: &mut [f32],
) {
    /// One step is kept for the rounding of the shift.
    const STEPS: f32 = INT8_MAX - 1.0;
    /// Adding this to a small number rounds it to a whole one.
    const ROUND: f32 = (1 << 23) as f32;
    let rows_of_words = words.chunks_exact_mut(signed_width(strips * LANES) / (GROUP * LANES));
    for (row, (words, scale)) in rows_of_words.zip(scales).enumerate() {
        let values = &x.values[row * x.stride..].as_chunks().0[..strips];
        let (below, above) = extent(isa, values);
        let span = below + above;
        *scale = span / STEPS;
        if (TINY..=f32::MAX).contains(&span) {
            let factor = STEPS / span;
            let shift = (below * factor + ROUND) - ROUND;
            pack_row(
                isa,
                values,
                words,
                shift,
                #[inline(always)]
                |strip| isa.relu(isa.mul_then_add(strip, isa.splat(factor), isa.splat(shift))),
            );
        } else {
            words.fill([0; LANES]);
        }
    }
}

/// How far a row reaches below 0, and how far above.
#[inline(always)]
fn extent(isa: impl Isa, row: &[Lanes]) -> (f32, f32) {
    let mut below = isa.splat(0.0);
    let mut above = isa.splat(0.0);
    for strip in row {
        let values = isa.load(strip);
        below = isa.max(isa.mul(values, isa.splat(-1.0)), below);
        above = isa.max(values, above);
    }
    (isa.largest(below), isa.largest(above))
}

/// Packs a row into words, after `scale`. What the row lacks of the last word is `filler`.
#[inline(always)]
fn pack_row<I: Isa>(
    isa: I,
    row: &[Lanes],
    words: &mut [Words],
    filler: f32,
    scale: impl Fn(I::Floats) -> I::Floats,
) {
    let (groups, rest) = row.as_chunks::<GROUP>();
    for (words, group) in words.iter_mut().zip(groups) {
        *words = isa.pack(array!(k < GROUP => scale(isa.load(&group[k]))));
    }
    if let Some(words) = words.get_mut(groups.len()) {
        let group = array!(k < GROUP => match rest.get(k) {
            Some(strip) => scale(isa.load(strip)),
            None => isa.splat(filler),
        });
        *words = isa.pack(group);
    }
}
