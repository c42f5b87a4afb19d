//! A matrix as bytes, with a scale for each output.

use fcgaga_runtime::format::{GROUP, INT8_MAX, LANES, RUN, RUN_BOUND};

use crate::fcg::dense::Dense;

/// An output whose scale is under this is as good as zero. Its products would be subnormal, and slow.
const LEAST_SCALE: f32 = 1e-15;
/// A scale grows by this factor until the output's bytes are bounded in runs.
const GROWTH: f32 = 1.01;

/// One output's weights.
pub struct Column {
    /// One for each input, up to whole words of each lane.
    pub bytes: Vec<i8>,
    pub scale: f32,
}

impl Column {
    /// Symmetric int8, with each weight rounded to the nearest.
    pub fn nearest(dense: &Dense, output: usize) -> Self {
        let weights = padded_weights(dense, output);
        let scale = largest_size(&weights) / INT8_MAX;
        if scale < LEAST_SCALE {
            return Self::zeros(weights.len());
        }
        let byte = |weight: &f32| (weight / scale).round_ties_even() as i8;
        Self {
            bytes: weights.iter().map(byte).collect(),
            scale,
        }
    }

    /// With a scale at which the bytes are bounded in runs, and rounded so that they keep their sum.
    pub fn bounded(dense: &Dense, output: usize) -> Self {
        let weights = padded_weights(dense, output);
        let mut scale =
            (largest_size(&weights) / INT8_MAX).max(largest_run(&weights) / RUN_BOUND as f32);
        if !(LEAST_SCALE..=f32::MAX).contains(&scale) {
            return Self::zeros(weights.len());
        }
        loop {
            let steps = round_keeping_sum(&weights, scale);
            if largest_size(&steps) <= INT8_MAX && largest_run(&steps) <= RUN_BOUND as f32 {
                let bytes = steps.into_iter().map(|step| step as i8).collect();
                return Self { bytes, scale };
            }
            scale *= GROWTH;
        }
    }

    fn zeros(len: usize) -> Self {
        Self {
            bytes: vec![0; len],
            scale: 0.0,
        }
    }

    /// Inputs are never negative, so rounding shifts an output the same way in every forecast. The
    /// bias takes that shift back.
    pub fn typical_loss(&self, dense: &Dense, output: usize) -> f32 {
        let lost = |input: usize| {
            let stored = f32::from(self.bytes[input]) * self.scale;
            dense.weight(input, output) - stored
        };
        let means = dense.typical.iter().enumerate();
        means.map(|(input, mean)| mean * lost(input)).sum()
    }
}

fn padded_weights(dense: &Dense, output: usize) -> Vec<f32> {
    let inputs = 0..dense.rows.len().next_multiple_of(GROUP * LANES);
    inputs.map(|input| dense.weight(input, output)).collect()
}

fn largest_size(values: &[f32]) -> f32 {
    values.iter().map(|value| value.abs()).fold(0.0, f32::max)
}

/// The largest sum of the weights of one sign in any run. Each kernel has its own runs: inputs that
/// follow each other, or half as many in each of two strips.
fn largest_run(weights: &[f32]) -> f32 {
    let mut largest = 0.0_f32;
    for run in weights.chunks_exact(RUN) {
        largest = largest.max(larger_side(run.iter()));
    }
    for strips in weights.chunks_exact(2 * LANES) {
        let (first, second) = strips.split_at(LANES);
        for (first, second) in first.chunks(RUN / 2).zip(second.chunks(RUN / 2)) {
            largest = largest.max(larger_side(first.iter().chain(second)));
        }
    }
    largest
}

fn larger_side<'a>(run: impl Iterator<Item = &'a f32>) -> f32 {
    let mut above = 0.0_f32;
    let mut below = 0.0_f32;
    for weight in run {
        above += weight.max(0.0);
        below -= weight.min(0.0);
    }
    above.max(below)
}

/// Each weight as a whole number of steps. What rounding takes from one is given to the next, so
/// their sum is right, and inputs that are alike, as a window's are, add little error.
fn round_keeping_sum(weights: &[f32], scale: f32) -> Vec<f32> {
    let mut steps = Vec::new();
    let mut exact_sum = 0.0;
    let mut rounded_sum = 0.0;
    for &weight in weights {
        exact_sum += f64::from(weight) / f64::from(scale);
        let step = exact_sum.round_ties_even() - rounded_sum;
        rounded_sum += step;
        steps.push(step as f32);
    }
    steps
}

#[cfg(test)]
mod tests {
    use fcgaga_runtime::format::signed_width;

    use super::*;

    /// One output, whose weights lean to one side.
    fn leaning(inputs: usize, lean: f32) -> Dense {
        let weight = |input: usize| vec![(input as f32 * 2.4).sin() + lean];
        Dense {
            rows: (0..inputs).map(weight).collect(),
            bias: vec![0.0],
            typical: Vec::new(),
        }
    }

    #[test]
    fn no_run_of_bounded_weights_overflows_16_bits() {
        for lean in [-2.0, 0.0, 0.5] {
            let dense = leaning(100, lean);
            let column = Column::bounded(&dense, 0);
            let sum = |inputs: [usize; RUN], side: i32| -> i32 {
                let product = |input: usize| (side * 127 * i32::from(column.bytes[input])).max(0);
                inputs.into_iter().map(product).sum()
            };
            for side in [-1, 1] {
                for first in (0..128).step_by(8) {
                    assert!(sum([0, 1, 2, 3, 4, 5, 6, 7].map(|k| first + k), side) < 1 << 15);
                }
                for first in (0..128).step_by(4).filter(|first| first % 32 < 16) {
                    assert!(sum([0, 1, 2, 3, 16, 17, 18, 19].map(|k| first + k), side) < 1 << 15);
                }
            }
            for (row, &byte) in dense.rows.iter().zip(&column.bytes) {
                assert!((f32::from(byte) * column.scale - row[0]).abs() < column.scale);
            }
        }
    }

    #[test]
    fn the_bytes_for_signed_inputs_add_up_to_zero() {
        for inputs in [1, 48, 49, 112, 1000] {
            for lean in [-2.0, 0.0, 0.5] {
                let column = Column::bounded(&leaning(inputs, lean).balanced(), 0);
                assert_eq!(column.bytes.len(), signed_width(inputs));
                assert_eq!(
                    column
                        .bytes
                        .iter()
                        .map(|&byte| i32::from(byte))
                        .sum::<i32>(),
                    0
                );
            }
        }
    }
}
