//! Equations 2 and 3 where no gradient is wanted, with the same result as in training.
//!
//! Z is then not kept. A small piece of it is made, used and dropped while it is in the cache.
//! The rows are taken sensor by sensor, not window by window: a sensor opens nearly the same gates
//! and units in neighbouring windows, so the products can skip most columns of a piece.

use std::ops::Range;

use rayon::prelude::*;

use super::block::Block;
use super::dense::Dense;
use super::gate::Gate;
use super::kernel::{self, Kernel, LANES, Lanes, View};
use super::matrix::Matrix;
use super::panel::PANEL;

/// Rows in a piece of Z. It has the columns of one panel.
const PIECE_ROWS: usize = 24;
/// Most rows that pass a panel's weights together. Their states stay in the second-level cache.
const BAND_ROWS: usize = 20 * PIECE_ROWS;

pub(super) struct GatedForecast<'a> {
    pub kernel: Kernel,
    pub gate: Gate<'a>,
    pub blocks: Vec<Block<'a>>,
}

impl GatedForecast<'_> {
    /// Y, the sum of the blocks' forecasts.
    pub fn run(&self) -> Matrix<'static> {
        let x = self.gate.padded_readings();
        let order = self.gate.rows_by_sensor();
        let for_each_thread = order.len().div_ceil(rayon::current_num_threads());
        let bands = order.par_chunks(for_each_thread.min(BAND_ROWS));
        let found: Vec<_> = bands.map(|rows| self.band(&x, rows)).collect();

        let mut sum = Matrix::zeros(order.len(), self.blocks[0].horizon());
        let strips = sum.strips();
        let found_rows = found.iter().flat_map(|band| band.data.chunks(strips));
        for (row, values) in order.iter().zip(found_rows) {
            sum.data.to_mut()[row * strips..][..strips].copy_from_slice(values);
        }
        sum
    }

    /// Some rows of Y.
    fn band(&self, x: &[f32], rows: &[usize]) -> Matrix<'static> {
        let mut sum = Matrix::zeros(rows.len(), self.blocks[0].horizon());
        let mut last_states = Vec::new();
        for block in &self.blocks {
            let mut state = self.first_layer(x, rows, &block.hidden[0], &last_states);
            self.relu(&mut state);
            for dense in &block.hidden[1..] {
                state = self.apply(dense, &state);
                self.relu(&mut state);
            }
            sum.add(&self.apply(&block.forecast, &state));
            last_states.push(state);
        }
        sum
    }

    /// A block's first dense layer. `earlier` has the last hidden state of each block before it.
    fn first_layer(
        &self,
        x: &[f32],
        rows: &[usize],
        dense: &Dense,
        earlier: &[Matrix],
    ) -> Matrix<'static> {
        let mut out = dense.bias.repeat(rows.len());
        let out_strips = out.strips();
        let width = dense.weight.rows;
        let mut room = vec![[0.0; LANES]; PIECE_ROWS * PANEL / LANES];
        for start in (0..width).step_by(PANEL) {
            let columns = start..width.min(start + PANEL);
            let strips = columns.len().div_ceil(LANES);
            let pieces = out.data.to_mut().chunks_mut(PIECE_ROWS * out_strips);
            for (first, out) in (0..).step_by(PIECE_ROWS).zip(pieces) {
                let count = out.len() / out_strips;
                let z = &mut room[..count * strips];
                self.gate
                    .write(self.kernel, x, &rows[first..][..count], columns.clone(), z);
                for (block, state) in self.blocks.iter().zip(earlier) {
                    self.subtract_backcast(block, view(state, first), columns.clone(), z);
                }
                let z = View {
                    data: z,
                    strips,
                    stride: strips,
                };
                kernel::skipping_product(self.kernel, z, view(&dense.weight, start), out);
            }
        }
        out
    }

    /// Turns a piece of a block's Z into that of the next block's.
    fn subtract_backcast(
        &self,
        block: &Block,
        state: View,
        columns: Range<usize>,
        z: &mut [Lanes],
    ) {
        let backcast = block.backcast.as_ref().expect("another block follows");
        let first = columns.start / LANES;
        let strips = columns.len().div_ceil(LANES);
        let weight = View {
            data: &backcast.weight.data[first..],
            strips,
            stride: backcast.weight.strips(),
        };
        // The backcast less Z is summed up, which needs no negated copy of the weights.
        kernel::subtract_from(self.kernel, &backcast.bias.data[first..][..strips], z);
        kernel::skipping_product(self.kernel, state, weight, z);
        kernel::negative_part(self.kernel, z.as_flattened_mut());
    }

    fn apply(&self, dense: &Dense, x: &Matrix) -> Matrix<'static> {
        let mut out = dense.bias.repeat(x.rows);
        let weight = view(&dense.weight, 0);
        kernel::skipping_product(self.kernel, view(x, 0), weight, out.data.to_mut());
        out
    }

    fn relu(&self, state: &mut Matrix) {
        kernel::relu(self.kernel, state.data.to_mut().as_flattened_mut());
    }
}

/// The rows from `first_row` on.
fn view<'a>(matrix: &'a Matrix, first_row: usize) -> View<'a> {
    View {
        data: matrix.rows_from(first_row),
        strips: matrix.strips(),
        stride: matrix.strips(),
    }
}
