//! The work between the products. Plain loops are vectorised for the caller's instruction set.

use std::f32::consts::{LN_2, LOG2_E};

use super::isa::Isa;
use super::strip::{LANES, Lanes};

/// Lists the positive values of `dense`, whose first is at column `first`. `columns` and `values`
/// have room for all of `dense`.
#[inline(always)]
pub(super) fn keep_positive(
    isa: impl Isa,
    dense: &[Lanes],
    first: u32,
    columns: &mut [u32],
    values: &mut [f32],
) -> usize {
    let mut count = 0;
    for (strip, first) in dense.iter().zip((first..).step_by(LANES)) {
        let columns = columns[count..].first_chunk_mut().expect("there is room");
        let values = values[count..].first_chunk_mut().expect("there is room");
        count += isa.keep_positive(strip, first, columns, values);
    }
    count
}

/// Equation 2 before its relu, for the sensors in `edges`. `x` and `out` have a strip to spare.
#[inline(always)]
pub(super) fn gate(
    isa: impl Isa,
    edges: &[f32],
    x: &[f32],
    steps: usize,
    inverse: f32,
    threshold: f32,
    out: &mut [f32],
) {
    let len = edges.len() * steps + LANES;
    let x = &x[..len];
    let out = &mut out[..len];
    let offset = isa.splat(-threshold);
    // A sensor's last strip may reach into the next sensor's first, which is written after it.
    for strip in (0..steps.div_ceil(LANES)).rev() {
        let mut at = strip * LANES;
        for edge in edges {
            let x = x[at..at + LANES].first_chunk().expect("a whole strip");
            let out = out[at..at + LANES].first_chunk_mut();
            let weighted = isa.mul_add(isa.splat(edge * inverse), isa.load(x), offset);
            *out.expect("a whole strip") = isa.store(weighted);
            at += steps;
        }
    }
}

/// A NaN stays, so that it reaches the loss.
#[inline(always)]
pub(super) fn relu(_: impl Isa, values: &mut [f32]) {
    for value in values {
        *value = if *value < 0.0 { 0.0 } else { *value };
    }
}

/// Copies the positive values, and writes 0 for the others.
#[inline(always)]
pub(super) fn positive_part(_: impl Isa, values: &[f32], out: &mut [f32]) {
    for (out, &value) in out.iter_mut().zip(values) {
        *out = if value > 0.0 { value } else { 0.0 };
    }
}

/// Replaces each negative value with its size, and the others with 0.
#[inline(always)]
pub(super) fn negative_part(_: impl Isa, values: &mut [f32]) {
    for value in values {
        *value = if *value < 0.0 { -*value } else { 0.0 };
    }
}

/// Replaces each of `rows` with `row` less itself.
#[inline(always)]
pub(super) fn subtract_from(_: impl Isa, row: &[Lanes], rows: &mut [Lanes]) {
    for own in rows.chunks_mut(row.len()) {
        for (own, value) in own.as_flattened_mut().iter_mut().zip(row.as_flattened()) {
            *own = value - *own;
        }
    }
}

/// Replaces `part` with `relu(whole - part)`.
#[inline(always)]
pub(super) fn relu_of_rest(isa: impl Isa, whole: &[f32], part: &mut [f32]) {
    for (part, whole) in part.iter_mut().zip(whole) {
        *part = whole - *part;
    }
    relu(isa, part);
}

/// `stretch · (sigmoid(stretch · x) - 1) + 1`, to within 2e-7.
#[inline(always)]
pub(super) fn squash(_: impl Isa, stretch: f32, values: &mut [f32]) {
    for value in values {
        let power = (*value * stretch * -LOG2_E).clamp(-30.0, 30.0);
        let exponential = exp2(power);
        *value = (1.0 - (stretch - 1.0) * exponential) / (1.0 + exponential);
    }
}

/// 2 to a `power` from -30 to 30. The whole part goes into a float's exponent, and the rest through
/// Taylor's series.
#[inline(always)]
fn exp2(power: f32) -> f32 {
    // Adding this leaves the nearest whole number, plus the exponent's bias, in a float's lowest bits.
    const ROUND: f32 = (3 << 22) as f32 + 127.0;
    let whole = power + ROUND;
    let rest = (power - (whole - ROUND)) * LN_2;
    let mut series = 1.0 / 720.0;
    for term in &[1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0] {
        series = series * rest + term;
    }
    series * f32::from_bits(whole.to_bits() << 23)
}

/// Zeroes the gradient where a relu's output is not positive.
#[inline(always)]
pub(super) fn mask(_: impl Isa, output: &[f32], gradient: &mut [f32]) {
    for (gradient, &output) in gradient.iter_mut().zip(output) {
        *gradient = if output > 0.0 { *gradient } else { 0.0 };
    }
}
