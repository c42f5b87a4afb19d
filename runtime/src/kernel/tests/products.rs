//! The matrix products.

use std::vec;
use std::vec::Vec;

use fastrand::Rng;
use half::f16;

use super::support::{kernels, random_strip, random_strips, signed};
use crate::format::{GROUP, LANES, MAX_GATE, PANEL, RUN, RUN_BOUND};
use crate::kernel::detect::Kernel;
use crate::kernel::dispatch::{
    product_f16, product_f32, product_f32_fused, product_int8, product_int8_bounded,
};
use crate::kernel::product::{Finish, Order, Product};
use crate::kernel::strip::{Int8Block, Lanes};

/// One kind of product, with its naive counterpart.
trait Kind {
    /// The weights from one word to one strip.
    type Weight;
    /// The numbers of words in a row that are tried.
    const DEPTHS: &[usize] = &[0, 1, 17, 32];

    fn random_word(&self, rng: &mut Rng) -> u32 {
        signed(rng).to_bits()
    }
    fn random_weight(&self, rng: &mut Rng) -> Self::Weight;
    fn run(&self, kernel: Kernel, product: Product, weights: &[Self::Weight]);
    /// One output without its bias, from its row's words and its strip's weights.
    fn naive(&self, row: usize, column: usize, words: &[u32], weights: &[&Self::Weight]) -> f32;
}

#[derive(Clone, Copy, Debug)]
struct Shape {
    rows: usize,
    depth: usize,
    strips: usize,
    finish: Finish,
}

fn shapes(depths: &[usize]) -> Vec<Shape> {
    let mut shapes = Vec::new();
    for rows in [0, 1, 3, 6, 10, 13] {
        for strips in [0, 1, 3, 4, 7, 8, 9] {
            for &depth in depths {
                for finish in [Finish::SET, Finish::RELU, Finish::ADD, Finish::ADD_RELU] {
                    shapes.push(Shape {
                        rows,
                        depth,
                        strips,
                        finish,
                    });
                }
            }
        }
    }
    shapes
}

/// Random operands of one shape. The rows of both the inputs and the output have gaps between them.
struct Case<K: Kind> {
    shape: Shape,
    input_stride: usize,
    stride: usize,
    /// Half of them are zero.
    inputs: Vec<u32>,
    weights: Vec<K::Weight>,
    bias: Vec<Lanes>,
    /// What the output holds before the product.
    before: Vec<f32>,
}

impl<K: Kind> Case<K> {
    fn random(kind: &K, shape: Shape, rng: &mut Rng) -> Self {
        let input_stride = shape.depth + 3;
        let mut inputs = vec![0; shape.rows * input_stride];
        for word in &mut inputs {
            if rng.bool() {
                *word = kind.random_word(rng);
            }
        }
        let weights = (0..shape.strips * shape.depth).map(|_| kind.random_weight(rng));
        Self {
            shape,
            input_stride,
            stride: (shape.strips + 1) * LANES,
            inputs,
            weights: weights.collect(),
            bias: random_strips(rng, shape.strips),
            before: random_strips(rng, shape.rows * (shape.strips + 1)).concat(),
        }
    }

    /// One strip's weights, word by word, from the order `[panel][word][strip in the panel]`.
    fn weights_of(&self, strip: usize) -> Vec<&K::Weight> {
        let first_strip = strip / PANEL * PANEL;
        let panel_width = PANEL.min(self.shape.strips - first_strip);
        let panel = &self.weights[first_strip * self.shape.depth..];
        let weight = |word| &panel[word * panel_width + strip % PANEL];
        (0..self.shape.depth).map(weight).collect()
    }

    fn expected(&self, kind: &K) -> Vec<f32> {
        let finish = self.shape.finish;
        let mut out = self.before.clone();
        for (column, bias) in self.bias.as_flattened().iter().enumerate() {
            let weights = self.weights_of(column / LANES);
            for (row, words) in self.inputs.chunks(self.input_stride).enumerate() {
                let out = &mut out[row * self.stride + column];
                let product = kind.naive(row, column, words, &weights) + bias;
                let sum = if finish.add { *out + product } else { product };
                *out = if finish.relu { sum.max(0.0) } else { sum };
            }
        }
        out
    }

    fn open_words(&self) -> Vec<u32> {
        let rows = self.inputs.chunks(self.input_stride);
        let is_open = |&word: &u32| rows.clone().any(|row| row[word as usize] != 0);
        (0..self.shape.depth as u32).filter(is_open).collect()
    }

    fn run(&self, kind: &K, kernel: Kernel, open: Option<&[u32]>) -> Vec<f32> {
        let mut out = self.before.clone();
        let product = Product {
            inputs: &self.inputs,
            input_stride: self.input_stride,
            depth: self.shape.depth,
            rows: self.shape.rows,
            open,
            order: Order::Panels(self.shape.strips),
            bias: &self.bias,
            out: &mut out,
            stride: self.stride,
            finish: self.shape.finish,
        };
        kind.run(kernel, product, &self.weights);
        out
    }
}

/// Runs a kind of product in every shape, both dense and sparse, and compares with the naive loop.
fn check<K: Kind>(kind: &K, tolerance: f32) {
    let rng = &mut Rng::with_seed(1);
    for shape in shapes(K::DEPTHS) {
        let case = Case::random(kind, shape, rng);
        let expected = case.expected(kind);
        let open_words = case.open_words();
        for kernel in kernels() {
            for open in [None, Some(&open_words[..])] {
                let found = case.run(kind, kernel, open);
                for (found, expected) in found.iter().zip(&expected) {
                    assert!(
                        (found - expected).abs() <= tolerance,
                        "{}: {shape:?}",
                        kernel.name()
                    );
                }
            }
        }
    }
}

struct F32Weights {
    fused: bool,
}

impl Kind for F32Weights {
    type Weight = Lanes;

    fn random_weight(&self, rng: &mut Rng) -> Lanes {
        random_strip(rng)
    }

    fn run(&self, kernel: Kernel, product: Product, weights: &[Lanes]) {
        if self.fused {
            product_f32_fused(kernel, product, weights);
        } else {
            product_f32(kernel, product, weights);
        }
    }

    fn naive(&self, _: usize, column: usize, words: &[u32], weights: &[&Lanes]) -> f32 {
        let mut sum = 0.0;
        for (&word, strip) in words.iter().zip(weights) {
            sum += f32::from_bits(word) * strip[column % LANES];
        }
        sum
    }
}

#[test]
fn f32_products_match_a_naive_loop() {
    check(&F32Weights { fused: false }, 0.0);
    check(&F32Weights { fused: true }, 1e-5);
}

struct F16Weights;

impl Kind for F16Weights {
    type Weight = [u16; LANES];

    fn random_weight(&self, rng: &mut Rng) -> Self::Weight {
        random_strip(rng).map(|weight| f16::from_f32(weight).to_bits())
    }

    fn run(&self, kernel: Kernel, product: Product, weights: &[Self::Weight]) {
        product_f16(kernel, product, weights);
    }

    fn naive(&self, _: usize, column: usize, words: &[u32], weights: &[&Self::Weight]) -> f32 {
        let mut sum = 0.0;
        for (&word, strip) in words.iter().zip(weights) {
            sum += f32::from_bits(word) * f16::from_bits(strip[column % LANES]).to_f32();
        }
        sum
    }
}

#[test]
fn f16_products_match_a_naive_loop() {
    check(&F16Weights, 1e-5);
}

/// Four activations of 127.
const LARGEST_WORD: u32 = 0x7f7f_7f7f;

struct Int8Weights {
    scales: Vec<Lanes>,
    row_scales: Lanes,
}

impl Kind for Int8Weights {
    type Weight = Int8Block;
    const DEPTHS: &[usize] = &[16, 48];

    fn random_word(&self, rng: &mut Rng) -> u32 {
        rng.u32(..) & LARGEST_WORD
    }

    fn random_weight(&self, rng: &mut Rng) -> Int8Block {
        core::array::from_fn(|_| core::array::from_fn(|_| rng.i8(..)))
    }

    fn run(&self, kernel: Kernel, product: Product, weights: &[Int8Block]) {
        product_int8(kernel, product, weights, &self.scales, &self.row_scales);
    }

    fn naive(&self, row: usize, column: usize, words: &[u32], weights: &[&Int8Block]) -> f32 {
        let mut sum = 0;
        for (word, block) in words.iter().zip(weights) {
            for (byte, weight) in word.to_le_bytes().into_iter().zip(block[column % LANES]) {
                sum += i32::from(byte) * i32::from(weight);
            }
        }
        sum as f32 * self.scales.as_flattened()[column] * self.row_scales[row]
    }
}

#[test]
fn int8_products_match_a_naive_loop_exactly() {
    let rng = &mut Rng::with_seed(2);
    let kind = Int8Weights {
        scales: random_strips(rng, 9),
        row_scales: random_strip(rng),
    };
    check(&kind, 0.0);
}

#[test]
fn the_largest_int8_sum_neither_saturates_nor_overflows() {
    let depth = MAX_GATE / GROUP;
    let inputs = vec![LARGEST_WORD; depth];
    for weight in [i8::MIN, i8::MAX] {
        let weights = vec![[[weight; GROUP]; LANES]; depth];
        let expected = (MAX_GATE as i64 * 127 * i64::from(weight)) as f32;
        for kernel in kernels() {
            let mut out = [0.0; LANES];
            let product = Product {
                inputs: &inputs,
                input_stride: depth,
                depth,
                rows: 1,
                open: None,
                order: Order::Panels(1),
                bias: &[[0.0; LANES]],
                out: &mut out,
                stride: LANES,
                finish: Finish::SET,
            };
            product_int8(kernel, product, &weights, &[[1.0; LANES]], &[1.0]);
            assert_eq!(out, [expected; LANES], "{}", kernel.name());
        }
    }
}

/// A dense product of whole rows, with no bias and scales of 1.
fn bounded_sums(kernel: Kernel, rows: usize, inputs: &[u32], weights: &[Int8Block]) -> Vec<f32> {
    let depth = inputs.len() / rows;
    let strips = weights.len() / depth;
    let mut out = vec![f32::NAN; rows * strips * LANES];
    let product = Product {
        inputs,
        input_stride: depth,
        depth,
        rows,
        open: None,
        order: Order::Rows(strips),
        bias: &vec![[0.0; LANES]; strips],
        out: &mut out,
        stride: strips * LANES,
        finish: Finish::SET,
    };
    let scales = vec![[1.0; LANES]; strips];
    product_int8_bounded(kernel, product, weights, &scales, &vec![1.0; rows]);
    out
}

#[test]
fn bounded_products_match_a_naive_loop_exactly() {
    const MOST: i8 = (RUN_BOUND / RUN as i32) as i8;
    let rng = &mut Rng::with_seed(7);
    let kind = Int8Weights {
        scales: vec![[1.0; LANES]; 9],
        row_scales: [1.0; LANES],
    };
    for (rows, depth, strips) in [(1, 16, 1), (5, 32, 3), (13, 48, 9)] {
        let inputs = Vec::from_iter((0..rows * depth).map(|_| kind.random_word(rng)));
        let block = |_| core::array::from_fn(|_| core::array::from_fn(|_| rng.i8(-MOST..=MOST)));
        let weights: Vec<Int8Block> = (0..depth * strips).map(block).collect();
        let mut expected = Vec::new();
        for words in inputs.chunks(depth) {
            for column in 0..strips * LANES {
                let blocks = Vec::from_iter(weights[column / LANES..].iter().step_by(strips));
                expected.push(kind.naive(0, column, words, &blocks));
            }
        }
        for kernel in kernels() {
            let found = bounded_sums(kernel, rows, &inputs, &weights);
            assert_eq!(found, expected, "{}", kernel.name());
        }
    }
}

#[test]
fn runs_at_their_bound_do_not_overflow() {
    // Each half of a run, in either direction, holds half of the bound.
    let half_run: [i8; RUN / 2] = [127, 0, 2, 0];
    let inputs = [LARGEST_WORD; 6 * LANES];
    for sign in [-1, 1] {
        let block = |word: usize| [[sign * half_run[word % half_run.len()]; GROUP]; LANES];
        let weights: [Int8Block; LANES] = core::array::from_fn(block);
        let runs = (GROUP * LANES / RUN) as i32;
        let expected = (i32::from(sign) * runs * RUN_BOUND * 127) as f32;
        for kernel in kernels() {
            let found = bounded_sums(kernel, 6, &inputs, &weights);
            assert_eq!(found, [expected; 6 * LANES], "{}", kernel.name());
        }
    }
}
