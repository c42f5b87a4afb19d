//! The work between the products.

use std::vec;
use std::vec::Vec;

use fastrand::Rng;

use super::support::{kernels, random_strips};
use crate::format::{GROUP, LANES, signed_width};
use crate::kernel::detect::Kernel;
use crate::kernel::dispatch::{
    add_row_relu, find_open, graph_gate, mix, pack_halves, quantise, quantise_signed, unpack_halves,
};
use crate::kernel::rows::Rows;
use crate::kernel::strip::{Lanes, Words};

/// Four rows: small values, zeros, large values, and ties under a scale of exactly 1.
fn rows_to_quantise(rng: &mut Rng, width: usize) -> Vec<f32> {
    let mut values = Vec::new();
    for size in [1e-3, 0.0, 500.0] {
        values.extend((0..width).map(|_| size * rng.f32()));
    }
    values.extend((0..width).map(|column| (column % 100) as f32 + 0.5));
    values[3 * width + 7] = 127.0;
    values
}

fn naive_words(row: &[f32], most: f32) -> Vec<Words> {
    let mut words = vec![[0; LANES]; row.len().div_ceil(GROUP * LANES)];
    for (column, value) in row.iter().enumerate() {
        let byte = (value * (127.0 / most)).round_ties_even() as u32;
        let strip = column / LANES;
        words[strip / GROUP][column % LANES] |= byte << (8 * (strip % GROUP));
    }
    words
}

#[test]
fn quantising_scales_each_row_by_itself_and_rounds_ties_to_even() {
    let rng = &mut Rng::with_seed(3);
    for strips in [1, 3, 4, 5, 17] {
        let width = strips * LANES;
        let values = rows_to_quantise(rng, width);
        let mut expected_words = Vec::new();
        let mut expected_scales = Vec::new();
        for row in values.chunks(width) {
            let most = row.iter().copied().fold(0.0, f32::max);
            expected_words.extend(naive_words(row, most));
            expected_scales.push(most / 127.0);
        }
        for kernel in kernels() {
            let mut words = vec![[u32::MAX; LANES]; expected_words.len()];
            let mut scales = vec![f32::NAN; 4];
            quantise(
                kernel,
                Rows::new(&values, width, 4),
                strips,
                &mut words,
                &mut scales,
            );
            assert_eq!(words, expected_words, "{}", kernel.name());
            assert_eq!(scales, expected_scales, "{}", kernel.name());
        }
    }
}

/// The byte of an input, in a row of words.
fn byte_of(words: &[Words], input: usize) -> u8 {
    let strip = input / LANES;
    words[strip / GROUP][input % LANES].to_le_bytes()[strip % GROUP]
}

#[test]
fn signed_values_are_shifted_with_their_padding_and_keep_half_a_step() {
    let rng = &mut Rng::with_seed(8);
    for (strips, lean) in [(1, 0.0), (3, -2.0), (4, 2.0), (7, 0.3)] {
        let width = signed_width(strips * LANES);
        let mut values = random_strips(rng, strips).concat();
        for value in &mut values {
            *value += lean;
        }
        let run = |kernel| {
            let mut words = vec![[u32::MAX; LANES]; width / (GROUP * LANES)];
            let mut scale = [f32::NAN];
            quantise_signed(kernel, Rows::one(&values), strips, &mut words, &mut scale);
            (words, scale[0])
        };
        let (words, scale) = run(Kernel::PORTABLE);
        assert!(scale <= (2.0 + lean.abs()) / 126.0);
        let shift = f32::from(byte_of(&words, width - 1));
        for input in 0..width {
            let byte = byte_of(&words, input);
            let value = values.get(input).copied().unwrap_or(0.0);
            assert!(byte <= 127);
            assert!(((f32::from(byte) - shift) * scale - value).abs() <= 0.501 * scale);
        }
        for kernel in kernels() {
            assert_eq!(run(kernel), (words.clone(), scale), "{}", kernel.name());
        }
    }
}

#[test]
fn halves_keep_eight_bits() {
    let values = [0.0, 1.0, -12.0, 1.003, 1.005, -255.9, f32::INFINITY];
    let expected = [0.0, 1.0, -12.0, 1.0, 1.007_812_5, -256.0, f32::INFINITY];
    for kernel in kernels() {
        let mut halves = [0; 7];
        let mut found = [f32::NAN; 7];
        pack_halves(kernel, &values, &mut halves);
        unpack_halves(kernel, &halves, &mut found);
        assert_eq!(found, expected, "{}", kernel.name());
    }
}

#[test]
fn open_words_are_listed_in_order() {
    let rng = &mut Rng::with_seed(4);
    for len in [0, 16, 112] {
        for share in [0.0, 0.3, 1.0] {
            // In two rows, this share of the words has one bit set.
            let random_word = |_| u32::from(rng.f32() < share) << rng.u32(..32);
            let words: Vec<u32> = (0..2 * len).map(random_word).collect();
            let is_open = |&k: &u32| words[k as usize] != 0 || words[len + k as usize] != 0;
            let expected: Vec<u32> = (0..len as u32).filter(is_open).collect();
            for kernel in kernels() {
                let mut open = vec![0; len];
                let count = find_open(kernel, words.as_chunks().0, len / LANES, 2, &mut open);
                assert_eq!(open[..count], expected, "{}", kernel.name());
            }
        }
    }
}

#[test]
fn the_gate_matches_equation_2() {
    let rng = &mut Rng::with_seed(5);
    for (strips, steps) in [(1, 4), (3, 12)] {
        let edges = random_strips(rng, strips);
        let x = random_strips(rng, strips * steps);
        let mut expected = x.clone();
        for (index, strip) in expected.iter_mut().enumerate() {
            for (value, edge) in strip.iter_mut().zip(edges[index / steps]) {
                *value = (edge * 5.0 * *value - 1.0).max(0.0);
            }
        }
        for kernel in kernels() {
            let mut out = vec![[f32::NAN; LANES]; x.len()];
            let largest = graph_gate(kernel, &edges, &x, 5.0, 1.0, &mut out);
            assert_eq!(largest, expected.concat().into_iter().fold(0.0, f32::max));
            assert_eq!(out, expected, "{}", kernel.name());
        }
    }
}

/// The relu of a sum of messages.
fn naive_mix(messages: &[Lanes], heads: usize, sensors: &[u16], weights: &[f32]) -> Vec<Lanes> {
    let mut out = vec![[0.0_f32; LANES]; heads];
    for (head, sums) in out.iter_mut().enumerate() {
        for (index, &sensor) in sensors.iter().enumerate() {
            let message = messages[usize::from(sensor) * heads + head];
            for (sum, value) in sums.iter_mut().zip(message) {
                *sum += weights[index * heads + head] * value;
            }
        }
        *sums = sums.map(|sum| sum.max(0.0));
    }
    out
}

#[test]
fn mixing_matches_a_naive_loop_exactly() {
    let rng = &mut Rng::with_seed(6);
    let neighbours = [3, 0, 3];
    for heads in [1, 3, 4, 5, 8] {
        let messages = random_strips(rng, 4 * heads);
        let weights = random_strips(rng, 2).concat();
        let expected = naive_mix(&messages, heads, &neighbours, &weights);
        for kernel in kernels() {
            let mut out = vec![[f32::NAN; LANES]; heads];
            mix(kernel, &neighbours, &weights, &messages, &mut out);
            assert_eq!(out, expected, "{}", kernel.name());
        }
    }
}

#[test]
fn a_relu_leaves_no_nan_and_no_negative_zero() {
    let odd_values = [f32::NAN, -f32::NAN, -0.0, f32::NEG_INFINITY];
    let strip = core::array::from_fn(|lane| odd_values[lane % 4]);
    for kernel in kernels() {
        let mut out = [1.0; LANES];
        add_row_relu(kernel, &[strip], &[[-0.0; LANES]], &mut out, LANES);
        assert_eq!(out.map(f32::to_bits), [0; LANES], "{}", kernel.name());
    }
}
