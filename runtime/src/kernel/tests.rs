//! Every kernel that this CPU has, against naive loops, on both sides of each tile edge.

use std::io::Write;
use std::vec::Vec;
use std::{vec, writeln};

use fastrand::Rng;

use super::*;
use crate::format::{MAX_GATE, padded};

fn kernels() -> impl Iterator<Item = Kernel> {
    static REPORT: std::sync::Once = std::sync::Once::new();
    REPORT.call_once(|| {
        for (name, _) in TABLE.iter().filter(|(_, detect)| detect().is_none()) {
            // Past the harness, which hides what a passing test prints.
            writeln!(std::io::stderr(), "SKIPPED: kernel {name}, which this CPU lacks").unwrap();
        }
    });
    Kernel::available()
}

fn signed(rng: &mut Rng) -> f32 {
    rng.f32() * 2.0 - 1.0
}

fn lanes(rng: &mut Rng, count: usize) -> Vec<Lanes> {
    (0..count).map(|_| core::array::from_fn(|_| signed(rng))).collect()
}

/// Runs a product in every shape and mode, and compares with `naive(row, column, terms)`.
fn check_products<W>(
    word: impl Fn(&mut Rng) -> u32,
    weight: impl Fn(&mut Rng) -> W,
    run: impl Fn(Kernel, Product, &[W]),
    naive: impl Fn(usize, usize, &mut dyn Iterator<Item = (u32, &W)>) -> f32,
    tolerance: f32,
) {
    let rng = &mut Rng::with_seed(1);
    let finishes = [Finish::Set, Finish::Relu, Finish::Add, Finish::AddRelu, Finish::SubtractRelu];
    for (rows, strips) in [0, 1, 5, 6, 7, 13].into_iter().flat_map(|rows| [0, 1, 3, 4, 5, 7, 8, 9].map(|s| (rows, s))) {
        for (depth, finish) in [0, 1, 17].into_iter().flat_map(|depth| finishes.map(|finish| (depth, finish))) {
            let (input_stride, stride) = (depth + 3, (strips + 1) * LANES);
            let inputs: Vec<u32> = (0..rows * input_stride).map(|_| if rng.bool() { word(rng) } else { 0 }).collect();
            let weights: Vec<W> = (0..strips * depth).map(|_| weight(rng)).collect();
            let (bias, before) = (lanes(rng, strips), lanes(rng, rows * (strips + 1)).concat());
            let mut expected = before.clone();
            for (row, column) in (0..rows).flat_map(|row| (0..strips * LANES).map(move |column| (row, column))) {
                let x = inputs[row * input_stride..][..depth].iter().copied();
                let mut terms = x.zip(&weights[column / LANES * depth..]);
                let p = naive(row, column, &mut terms) + bias.as_flattened()[column];
                let out = &mut expected[row * stride + column];
                *out = match finish {
                    Finish::Set => p,
                    Finish::Relu => p.max(0.0),
                    Finish::Add => *out + p,
                    Finish::AddRelu => (*out + p).max(0.0),
                    Finish::SubtractRelu => (*out - p).max(0.0),
                };
            }
            let open: Vec<u32> = (0..depth as u32).filter(|&k| rows == 1 && inputs[k as usize] != 0).collect();
            for (kernel, sparse) in kernels().flat_map(|kernel| [(kernel, false), (kernel, rows == 1)]) {
                let (mut out, open) = (before.clone(), sparse.then_some(&open[..]));
                let product = Product {
                    inputs: &inputs,
                    input_stride,
                    depth,
                    rows,
                    open,
                    bias: &bias,
                    out: &mut out,
                    stride,
                    finish,
                };
                run(kernel, product, &weights);
                let close = out.iter().zip(&expected).all(|(a, b)| (a - b).abs() <= tolerance);
                assert!(close, "{}: {rows} x {depth} x {strips} strips, {finish:?}", kernel.name());
            }
        }
    }
}

#[test]
fn f32_products_match_a_naive_loop() {
    let naive = |_, column: usize, terms: &mut dyn Iterator<Item = (u32, &Lanes)>| {
        terms.fold(0.0, |sum, (x, w)| sum + f32::from_bits(x) * w[column % LANES])
    };
    let word = |rng: &mut Rng| signed(rng).to_bits();
    check_products(word, |rng| lanes(rng, 1)[0], product_f32, naive, 0.0);
    check_products(word, |rng| lanes(rng, 1)[0], product_f32_fused, naive, 1e-5);
}

#[test]
fn f16_products_match_a_naive_loop() {
    check_products(
        |rng| signed(rng).to_bits(),
        |rng| lanes(rng, 1)[0].map(|w| half::f16::from_f32(w).to_bits()),
        product_f16,
        |_, column, terms| {
            terms.map(|(x, w)| f32::from_bits(x) * half::f16::from_bits(w[column % LANES]).to_f32()).sum()
        },
        1e-5,
    );
}

#[test]
fn int8_products_match_a_naive_loop_exactly() {
    let rng = &mut Rng::with_seed(2);
    let (scales, row_scales) = (lanes(rng, 9), lanes(rng, 1)[0]);
    check_products(
        |rng| rng.u32(..) & 0x7f7f_7f7f,
        |rng| -> Int8Block { core::array::from_fn(|_| core::array::from_fn(|_| rng.i8(..))) },
        |kernel, product, weights| product_int8(kernel, product, weights, &scales, &row_scales),
        |row, column, terms| {
            let pairs = terms.flat_map(|(x, w)| x.to_le_bytes().into_iter().zip(w[column % LANES]));
            let sum: i32 = pairs.map(|(x, w)| i32::from(x) * i32::from(w)).sum();
            sum as f32 * (scales.as_flattened()[column] * row_scales[row])
        },
        0.0,
    );
}

#[test]
fn the_largest_int8_sum_neither_saturates_nor_overflows() {
    let depth = MAX_GATE / GROUP;
    for (kernel, weight) in kernels().flat_map(|kernel| [(kernel, i8::MIN), (kernel, i8::MAX)]) {
        let (inputs, mut out) = (&vec![0x7f7f_7f7f; depth], [0.0; LANES]);
        let (bias, finish) = (&[[0.0; LANES]], Finish::Set);
        let product = Product {
            inputs,
            input_stride: depth,
            depth,
            rows: 1,
            open: None,
            bias,
            out: &mut out,
            stride: LANES,
            finish,
        };
        product_int8(kernel, product, &vec![[[weight; GROUP]; LANES]; depth], &[[1.0; LANES]], &[1.0]);
        assert_eq!(out, [(MAX_GATE as i64 * 127 * i64::from(weight)) as f32; LANES], "{}", kernel.name());
    }
}

#[test]
fn quantising_scales_each_row_by_itself() {
    let rng = &mut Rng::with_seed(3);
    for (kernel, width) in kernels().flat_map(|kernel| [16, 64, 272].map(|width| (kernel, width))) {
        let values: Vec<f32> =
            [1e-3, 0.0, 500.0].iter().flat_map(|&size| vec![size; width]).map(|size| size * rng.f32()).collect();
        let (mut bytes, mut scales) = (vec![0xff; 3 * width], [f32::NAN; 3]);
        quantise(kernel, Rows { values: &values, stride: width, count: 3 }, width, &mut bytes, &mut scales);
        for ((x, bytes), scale) in values.chunks(width).zip(bytes.chunks(width)).zip(scales) {
            assert_eq!(bytes.iter().max(), Some(if scale == 0.0 { &0 } else { &127 }));
            assert!(x.iter().zip(bytes).all(|(x, &byte)| (x - f32::from(byte) * scale).abs() <= 0.5001 * scale));
        }
    }
}

#[test]
fn open_words_are_listed_in_order() {
    let rng = &mut Rng::with_seed(4);
    for (kernel, len) in kernels().flat_map(|kernel| [0, 1, 15, 16, 17, 64, 100].map(|len| (kernel, len))) {
        for share in [0.0, 0.3, 1.0] {
            let words: Vec<u32> = (0..len).map(|_| u32::from(rng.f32() < share) << rng.u32(..32)).collect();
            let mut open = vec![0; len + LANES];
            let count = find_open(kernel, &words, &mut open);
            let expected: Vec<u32> = (0..len as u32).filter(|&k| words[k as usize] != 0).collect();
            assert_eq!(open[..count], expected, "{}", kernel.name());
        }
    }
}

#[test]
fn the_gate_matches_equation_2() {
    let rng = &mut Rng::with_seed(5);
    for (sensors, steps) in [(1, 1), (3, 12), (4, 16), (5, 17), (2, 40)] {
        let width = sensors * steps;
        let edges: Vec<f32> = (0..sensors).map(|_| rng.f32() * 3.0).collect();
        let x: Vec<f32> = (0..padded(width) + LANES).map(|_| rng.f32() * 70.0).collect();
        let mut expected: Vec<f32> = (0..width).map(|k| (edges[k / steps] * 0.02 * x[k] - 1.0).max(0.0)).collect();
        expected.resize(padded(width), 0.0);
        for kernel in kernels() {
            let mut out = vec![f32::NAN; x.len()];
            graph_gate(kernel, &edges, &x, steps, 0.02, 1.0, &mut out);
            assert_eq!(out[..padded(width)], expected, "{}", kernel.name());
        }
    }
}
