//! The work between the products.

use super::{Isa, LANES};
use crate::format::{INT8_MAX, padded};
use crate::matrix::Rows;

/// Scales the first `width` values of each row so that the largest is 127, and rounds them to
/// bytes. No value is negative.
#[inline(always)]
pub(super) fn quantise(_: impl Isa, x: Rows, width: usize, bytes: &mut [u8], scales: &mut [f32]) {
    /// Added to a small number, this leaves the nearest integer in the low bits of the sum.
    const ROUND: f32 = (1 << 23) as f32;
    /// Below this, a row counts as zero: its scale would not be a normal number.
    const TINY: f32 = 1e-20;
    for (row, (bytes, scale)) in bytes.chunks_exact_mut(width).zip(scales).enumerate() {
        let x = &x.values[row * x.stride..][..width];
        // Floats that are not negative sort as their bits do, and integer maxima vectorise.
        let most = f32::from_bits(x.iter().fold(0, |most, x| x.to_bits().max(most)));
        let factor = if most > TINY { INT8_MAX / most } else { 0.0 };
        *scale = if most > TINY { most / INT8_MAX } else { 0.0 };
        for (byte, x) in bytes.iter_mut().zip(x) {
            // The mask matters only for an infinite input, which must not reach the sign bit.
            *byte = (x * factor + ROUND).to_bits() as u8 & 0x7f;
        }
    }
}

/// Lists the places of the words that are not zero. `open` is a strip longer than `words`.
#[inline(always)]
pub(super) fn find_open(isa: impl Isa, words: &[u32], open: &mut [u32]) -> usize {
    let (whole, rest) = words.as_chunks();
    let mut last = [0; LANES];
    last[..rest.len()].copy_from_slice(rest);
    let mut count = 0;
    for (strip, words) in whole.iter().chain([&last]).enumerate() {
        let Some(open) = open[count..].first_chunk_mut() else { break };
        count += isa.find_open(words, (strip * LANES) as u32, open);
    }
    count
}

/// Fills `out` with `relu(rows + row)`.
#[inline(always)]
pub(super) fn add_row_relu(isa: impl Isa, rows: &[f32], row: &[f32], out: &mut [f32]) {
    let row = row.as_chunks().0.iter().cycle();
    for ((out, a), b) in out.as_chunks_mut().0.iter_mut().zip(rows.as_chunks().0).zip(row) {
        *out = isa.store(isa.relu(isa.add(isa.load(a), isa.load(b))));
    }
}

/// One sensor's row of equation 2, padded with zeros. `x` is `[sensors, steps]`; both it and `out`
/// have a strip to spare.
#[inline(always)]
pub(super) fn graph_gate(
    isa: impl Isa,
    edges: &[f32],
    x: &[f32],
    steps: usize,
    inverse: f32,
    threshold: f32,
    out: &mut [f32],
) {
    let threshold = isa.splat(threshold);
    let len = x.len().min(out.len());
    let (x, out) = (&x[..len], &mut out[..len]);
    for (sensor, edge) in edges.iter().enumerate() {
        let weight = isa.splat(edge * inverse);
        // A strip may reach into the next sensor's columns, which are written after it.
        let mut at = sensor * steps;
        while at < (sensor + 1) * steps
            && let (Some(x), Some(out)) = (x[at..].first_chunk(), out[at..].first_chunk_mut())
        {
            *out = isa.store(isa.relu(isa.sub(isa.mul(weight, isa.load(x)), threshold)));
            at += LANES;
        }
    }
    let width = edges.len() * steps;
    out[width..padded(width)].fill(0.0);
}
