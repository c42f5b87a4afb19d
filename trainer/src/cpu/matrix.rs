//! Dense matrices, and a dense layer's two passes.

use std::borrow::Cow;

use rayon::prelude::*;

use super::kernel::{self, Kernel, LANES, Lanes, Strided};
use super::operation::Input;

/// Each row is padded with zeros to whole strips of [`LANES`] values.
#[derive(Debug)]
pub(super) struct Matrix<'a> {
    pub rows: usize,
    pub columns: usize,
    pub data: Cow<'a, [Lanes]>,
}

impl<'a> From<Input<'a>> for Matrix<'a> {
    fn from(Input { rows, columns, values }: Input<'a>) -> Self {
        if columns % LANES == 0 {
            return Self { rows, columns, data: values.as_chunks().0.into() };
        }
        let mut matrix = Self::zeros(rows, columns);
        matrix.rows_mut().zip(values.chunks(columns)).for_each(|(row, values)| row[..columns].copy_from_slice(values));
        matrix
    }
}

impl Matrix<'_> {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, data: vec![[0.0; LANES]; rows * columns.div_ceil(LANES)].into() }
    }

    /// Strips in a row.
    pub fn strips(&self) -> usize {
        self.columns.div_ceil(LANES)
    }

    /// A row with its padding.
    pub fn row(&self, row: usize) -> &[f32] {
        self.data[row * self.strips()..][..self.strips()].as_flattened()
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut [f32]> {
        let strips = self.strips();
        self.data.to_mut().chunks_mut(strips).map(<[Lanes]>::as_flattened_mut)
    }

    /// The values without their padding.
    pub fn into_vec(self) -> Vec<f32> {
        if self.columns.is_multiple_of(LANES) {
            return self.data.into_owned().into_flattened();
        }
        (0..self.rows).flat_map(|row| &self.row(row)[..self.columns]).copied().collect()
    }

    pub fn strided(&self) -> Strided<'_> {
        Strided { values: self.data.as_flattened(), row_stride: self.strips() * LANES, column_stride: 1 }
    }

    /// The transpose, times `factor`.
    pub fn transposed(&self, factor: f32) -> Matrix<'static> {
        let mut out = Matrix::zeros(self.columns, self.rows);
        let (strips, out_strips) = (self.strips(), out.strips());
        out.data
            .to_mut()
            .par_chunks_mut(LANES * out_strips)
            .with_min_len(4096_usize.div_ceil(self.rows))
            .enumerate()
            .for_each(|(strip, out)| {
                // One cache line of each of LANES rows at a time, on both sides.
                for (block, rows) in self.data.chunks(LANES * strips).enumerate() {
                    let mut square = [[0.0; LANES]; LANES];
                    square.iter_mut().zip(rows.chunks(strips)).for_each(|(line, row)| *line = row[strip]);
                    for (lane, out) in out.chunks_mut(out_strips).enumerate() {
                        out[block] = std::array::from_fn(|row| factor * square[row][lane % LANES]);
                    }
                }
            });
        out
    }

    /// Calls `work` with the first row and the contents of each band of rows, in parallel.
    pub fn for_bands(&mut self, work: impl Fn(usize, &mut [Lanes]) + Sync) {
        // A band of this many rows stays in the second-level cache.
        const MOST: usize = 512;
        let threads = rayon::current_num_threads();
        let band = self.rows.div_ceil(self.rows.div_ceil(MOST).next_multiple_of(threads)).max(32);
        let len = band * self.strips();
        self.data.to_mut().par_chunks_mut(len).enumerate().for_each(|(index, out)| work(index * band, out));
    }

    /// `rows` copies of a one-row matrix.
    pub fn repeat(&self, rows: usize) -> Matrix<'static> {
        Matrix { rows, columns: self.columns, data: self.data.repeat(rows).into() }
    }

    /// Adds `a · b`, and then applies a relu if asked.
    pub fn add_product(&mut self, kernel: Kernel, a: Strided, b: &Matrix, relu: bool) {
        self.for_bands(|first, out| kernel::product(kernel, a.skip_rows(first), &b.data, b.strips(), out, relu));
    }

    /// Turns the gradient of a relu's `output` into that of its input.
    pub fn through_relu(&mut self, kernel: Kernel, output: &Matrix) {
        self.for_bands(|first, out| {
            kernel::mask(kernel, output.data[first * output.strips()..].as_flattened(), out.as_flattened_mut())
        });
    }

    pub fn column_sums(&self) -> Vec<f32> {
        let mut sums = vec![0.0; self.columns];
        for row in 0..self.rows {
            sums.iter_mut().zip(self.row(row)).for_each(|(sum, value)| *sum += value);
        }
        sums
    }
}

/// `x · weight + bias`
pub(super) struct Dense<'a> {
    pub weight: Matrix<'a>,
    pub bias: Matrix<'a>,
}

impl Dense<'_> {
    pub fn forward(&self, kernel: Kernel, x: &Matrix, relu: bool) -> Matrix<'static> {
        let mut out = self.bias.repeat(x.rows);
        out.add_product(kernel, x.strided(), &self.weight, relu);
        out
    }

    /// The gradient of `x`, and those of the weight and the bias.
    pub fn backward(&self, kernel: Kernel, x: &Matrix, gradient: &Matrix) -> (Matrix<'static>, [Vec<f32>; 2]) {
        rayon::join(
            || {
                let mut of_x = Matrix::zeros(x.rows, x.columns);
                of_x.add_product(kernel, gradient.strided(), &self.weight.transposed(1.0), false);
                of_x
            },
            || {
                let mut of_weight = Matrix::zeros(x.columns, gradient.columns);
                of_weight.add_product(kernel, x.strided().transposed(), gradient, false);
                [of_weight.into_vec(), gradient.column_sums()]
            },
        )
    }
}
