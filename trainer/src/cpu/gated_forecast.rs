//! Equations 2 and 3 where no gradient is wanted, with the same result as in training.
//!
//! Z is then not kept. A small piece of it is made, used and dropped while it is in the cache.

use std::ops::Range;

use super::block::Block;
use super::dense::Dense;
use super::gate::Gate;
use super::kernel::{self, Kernel, LANES, Lanes, View};
use super::matrix::{Matrix, add_to};
use super::panel::PANEL;

/// Rows in a piece of Z. It has the columns of one panel.
const PIECE_ROWS: usize = 12;

pub(super) struct GatedForecast<'a> {
    pub kernel: Kernel,
    pub gate: Gate<'a>,
    pub blocks: Vec<Block<'a>>,
}

impl GatedForecast<'_> {
    /// Y, the sum of the blocks' forecasts.
    pub fn run(&self) -> Matrix<'static> {
        let x = self.gate.padded_readings();
        let mut sum = Matrix::zeros(self.gate.x.rows, self.blocks[0].horizon());
        let strips = sum.strips();
        sum.for_bands(|first_row, band| {
            let rows = first_row..first_row + band.len() / strips;
            self.add_band(&x, rows, band.as_flattened_mut());
        });
        sum
    }

    fn add_band(&self, x: &[f32], rows: Range<usize>, sum: &mut [f32]) {
        let mut last_states = Vec::new();
        for block in &self.blocks {
            let mut state = self.first_layer(x, rows.clone(), &block.hidden[0], &last_states);
            self.relu(&mut state);
            for dense in &block.hidden[1..] {
                state = self.apply(dense, &state);
                self.relu(&mut state);
            }
            add_to(sum, self.apply(&block.forecast, &state).data.as_flattened());
            last_states.push(state);
        }
    }

    /// A block's first dense layer. `earlier` has the last hidden state of each block before it.
    fn first_layer(
        &self,
        x: &[f32],
        rows: Range<usize>,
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
                let z = &mut room[..out.len() / out_strips * strips];
                let first_row = rows.start + first;
                self.gate
                    .write(self.kernel, x, first_row, columns.clone(), z);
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
