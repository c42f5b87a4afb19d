//! The time gate: the effect of the clock on a layer's input and output.

use core::ops::Range;

use crate::error::Error;
use crate::format::{Cursor, LANES, Precision, TimeGateKind};
use crate::kernel::{self, Finish, Kernel, Lanes, Rows, RowsMut};
use crate::matrix::{Density, Matrix};
use crate::scratch::Tile;

/// The sizes of a time gate.
#[derive(Clone, Copy)]
pub(crate) struct TimeGateSizes {
    pub sensors: usize,
    /// Clock features that the gate reads.
    pub clock: usize,
    /// Values in its hidden state.
    pub hidden: usize,
    /// Steps in the layer's input.
    pub steps: usize,
    /// Steps in the layer's output.
    pub horizon: usize,
}

pub(crate) struct TimeGate<'a> {
    /// The clock's share of the first hidden layer.
    clock: Matrix<'a>,
    hidden: Hidden<'a>,
    /// Strips in the hidden state.
    strips: usize,
    input: Matrix<'a>,
    output: Matrix<'a>,
}

enum Hidden<'a> {
    /// `[sensors, strips]`: the embedding's share of the hidden layer.
    PerSensor(&'a [Lanes]),
    /// A second hidden layer.
    ClockOnly(Matrix<'a>),
}

impl<'a> TimeGate<'a> {
    /// `precision` is that of the two effects.
    pub fn read(
        cursor: &mut Cursor<'a>,
        kind: TimeGateKind,
        sizes: TimeGateSizes,
        precision: Precision,
    ) -> Result<Self, Error> {
        let width = sizes.hidden;
        let strips = width.div_ceil(LANES);
        let clock = Matrix::read(cursor, Precision::F32, sizes.clock, width)?;
        let hidden = if kind == TimeGateKind::ClockOnly {
            Hidden::ClockOnly(Matrix::read(cursor, Precision::F32, width, width)?)
        } else {
            Hidden::PerSensor(cursor.take(sizes.sensors * strips)?)
        };
        let input = Matrix::read(cursor, precision, width, sizes.steps)?;
        let output = Matrix::read(cursor, precision, width, sizes.horizon)?;
        Ok(Self {
            clock,
            hidden,
            strips,
            input,
            output,
        })
    }

    /// Leaves in `tile.clock` what is the same for all sensors.
    pub fn read_clock(&self, features: &[f32], tile: &mut Tile) {
        let features = Rows::one(features);
        let out = RowsMut::one(tile.clock);
        match &self.hidden {
            Hidden::PerSensor(_) => tile
                .multiplier
                .dense(&self.clock, features, out, Finish::SET),
            Hidden::ClockOnly(second) => {
                let between = RowsMut::one(tile.hidden);
                tile.multiplier
                    .dense(&self.clock, features, between, Finish::RELU);
                tile.multiplier
                    .dense(second, Rows::one(tile.hidden), out, Finish::RELU);
            }
        }
    }

    /// Leaves the hidden state of `sensors` in `tile.hidden`.
    pub fn find_state(&self, sensors: Range<usize>, tile: &mut Tile) {
        let out = RowsMut::new(tile.hidden, tile.plan.hidden);
        self.write_state(tile.multiplier.kernel, sensors, tile.clock, out);
    }

    /// Leaves the hidden state of `sensors` in `tile.z` from `column` on, its effect on the input
    /// in `tile.forecast`, and that on the output in `tile.effect`.
    pub fn find_all(&self, sensors: Range<usize>, column: usize, tile: &mut Tile) {
        let count = sensors.len();
        let multiplier = &mut tile.multiplier;
        let out = RowsMut::new(&mut tile.z[column..], tile.plan.z);
        self.write_state(multiplier.kernel, sensors, tile.clock, out);

        let state = Rows::new(&tile.z[column..], tile.plan.z, count);
        let on_input = RowsMut::new(tile.forecast, tile.plan.steps);
        multiplier.dense(&self.input, state, on_input, Finish::SET);
        let on_output = RowsMut::new(tile.effect, tile.plan.steps);
        multiplier.dense_again(&self.output, state, on_output, Finish::SET);
    }

    fn write_state(&self, kernel: Kernel, sensors: Range<usize>, clock: &[f32], out: RowsMut) {
        let clock: &[Lanes] = &clock.as_chunks().0[..self.strips];
        match self.hidden {
            Hidden::PerSensor(shares) => {
                let shares = &shares[sensors.start * self.strips..sensors.end * self.strips];
                kernel::add_row_relu(kernel, shares, clock, out.values, out.stride);
            }
            Hidden::ClockOnly(_) => {
                let state = clock.as_flattened();
                for row in out.values.chunks_mut(out.stride) {
                    row[..state.len()].copy_from_slice(state);
                }
            }
        }
    }

    /// From `count` rows of the hidden state to the effect on the input, in `tile.effect`.
    pub fn find_input_effect(&self, count: usize, tile: &mut Tile) {
        project(&self.input, count, tile);
    }

    /// From `count` rows of the hidden state to the effect on the output, in `tile.effect`.
    pub fn find_output_effect(&self, count: usize, tile: &mut Tile) {
        project(&self.output, count, tile);
    }
}

/// In the paper's model most units of the hidden state are quiet.
fn project(projection: &Matrix, count: usize, tile: &mut Tile) {
    let state = Rows::new(tile.hidden, tile.plan.hidden, count);
    let effect = RowsMut::new(tile.effect, tile.plan.steps);
    tile.multiplier
        .product(projection, state, Density::Sparse, effect, Finish::SET);
}
