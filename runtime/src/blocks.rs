//! The residual blocks: equation 3 of the paper.

use core::ops::Range;

use heapless::Vec;

use crate::error::Error;
use crate::format::{Cursor, Header, MAX_BLOCKS, MAX_DEPTH, own_precision, padded};
use crate::kernel::{Finish, Lanes, Rows, RowsMut};
use crate::matrix::{Density, Matrix, Multiplier};
use crate::scratch::Tile;

const TOO_DEEP: Error = Error::Invalid("too many blocks or dense layers");

/// Writes the graph gate of a tile's row, and returns its largest value.
pub(crate) type Gate<'a> = &'a dyn Fn(usize, &mut [Lanes]) -> f32;

/// A block's input Z is `[own, shared]`, each part padded. `own` holds the sensor's readings,
/// and `shared` what comes from other sensors, and is never negative.
pub(crate) struct Blocks<'a> {
    /// Where `shared` starts.
    pub split: usize,
    /// Of `shared` and the hidden states. In the paper's model they are mostly zero.
    density: Density,
    blocks: Vec<Block<'a>, MAX_BLOCKS>,
}

struct Block<'a> {
    /// The first dense layer's weights for each part of Z.
    own: Matrix<'a>,
    shared: Matrix<'a>,
    /// The dense layers after the first.
    hidden: Vec<Matrix<'a>, { MAX_DEPTH - 1 }>,
    forecast: Matrix<'a>,
    /// Stored negated. The last block has none.
    backcast: Option<Matrix<'a>>,
}

impl<'a> Blocks<'a> {
    /// `own` and `shared` are the sizes of the parts of Z, without padding.
    pub fn read(
        cursor: &mut Cursor<'a>,
        header: &Header,
        own: usize,
        shared: usize,
    ) -> Result<Self, Error> {
        let mut blocks = Vec::new();
        for index in 0..header.blocks {
            let block = Block::read(cursor, header, index, own, shared)?;
            blocks.push(block).map_err(|_| TOO_DEEP)?;
        }
        let density = match header.mixing {
            Some(_) => Density::Dense,
            None => Density::Sparse,
        };
        Ok(Self {
            split: padded(own),
            density,
            blocks,
        })
    }

    /// From `count` rows of `tile.z` to `tile.forecast`. The last hidden state stays in `tile.hidden`.
    pub fn run(&self, count: usize, tile: &mut Tile) {
        self.run_first_layer(&self.blocks[0], count, tile);
        self.run_rest(Finish::SET, count, tile);
    }

    /// As [`Self::run`], where `tile.forecast` already holds a start.
    pub fn add_to_forecast(&self, count: usize, tile: &mut Tile) {
        self.run_first_layer(&self.blocks[0], count, tile);
        self.run_rest(Finish::ADD, count, tile);
    }

    /// As [`Self::run`], where `gate` has yet to write each row's `shared` part, and returns its
    /// largest value. A tile's rows do not fit the first-level cache together, so each is quantised
    /// as soon as it is written.
    pub fn run_with_gate(&self, count: usize, tile: &mut Tile, gate: Gate) {
        let block = &self.blocks[0];
        let plan = &tile.plan;
        let multiplier = &mut tile.multiplier;
        let own = Rows::new(tile.z, plan.z, count);
        let out = RowsMut::new(tile.hidden, plan.hidden);
        multiplier.dense(&block.own, own, out, Finish::SET);

        for rows in self.groups(multiplier, count) {
            for (place, row) in rows.clone().enumerate() {
                let shared = &mut tile.z[row * plan.z..][self.split..plan.z];
                let shared = shared.as_chunks_mut().0;
                let largest = gate(row, shared);
                multiplier.quantise_row(&block.shared, place, shared, largest);
            }
            let values = &tile.z[rows.start * plan.z + self.split..];
            let shared = Rows::new(values, plan.z, rows.len());
            let out = RowsMut::new(&mut tile.hidden[rows.start * plan.hidden..], plan.hidden);
            multiplier.multiply(&block.shared, shared, self.density, out, Finish::ADD_RELU);
        }
        self.run_rest(Finish::SET, count, tile);
    }

    /// All that follows the first block's first dense layer.
    fn run_rest(&self, first: Finish, count: usize, tile: &mut Tile) {
        for (index, block) in self.blocks.iter().enumerate() {
            if index > 0 {
                self.run_first_layer(block, count, tile);
            }
            for matrix in &block.hidden {
                self.run_hidden_layer(matrix, count, tile);
            }
            let state = Rows::new(tile.hidden, tile.plan.hidden, count);
            let forecast = RowsMut::new(tile.forecast, tile.plan.steps);
            let finish = if index == 0 { first } else { Finish::ADD };
            tile.multiplier
                .product(&block.forecast, state, self.density, forecast, finish);
            if let Some(backcast) = &block.backcast {
                let z = RowsMut::new(tile.z, tile.plan.z);
                tile.multiplier
                    .product(backcast, state, self.density, z, Finish::ADD_RELU);
            }
        }
    }

    /// From both parts of `tile.z` to `tile.hidden`.
    fn run_first_layer(&self, block: &Block, count: usize, tile: &mut Tile) {
        let plan = &tile.plan;
        let multiplier = &mut tile.multiplier;
        let own = Rows::new(tile.z, plan.z, count);
        let out = RowsMut::new(tile.hidden, plan.hidden);
        multiplier.product(&block.own, own, self.density, out, Finish::SET);

        for rows in self.groups(multiplier, count) {
            let values = &tile.z[rows.start * plan.z + self.split..];
            let shared = Rows::new(values, plan.z, rows.len());
            let out = RowsMut::new(&mut tile.hidden[rows.start * plan.hidden..], plan.hidden);
            multiplier.product(&block.shared, shared, self.density, out, Finish::ADD_RELU);
        }
    }

    /// The rows whose `shared` parts are multiplied together.
    fn groups(
        &self,
        multiplier: &Multiplier,
        count: usize,
    ) -> impl Iterator<Item = Range<usize>> + use<> {
        let together = match self.density {
            Density::Sparse => multiplier.sparse_rows(),
            Density::Dense => count,
        };
        let starts = (0..count).step_by(together);
        starts.map(move |start| start..count.min(start + together))
    }

    /// From `tile.hidden` to `tile.hidden`.
    fn run_hidden_layer(&self, matrix: &Matrix, count: usize, tile: &mut Tile) {
        let state = Rows::new(tile.hidden, tile.plan.hidden, count);
        let out = RowsMut::new(tile.spare, tile.plan.hidden);
        tile.multiplier
            .product(matrix, state, self.density, out, Finish::RELU);
        core::mem::swap(&mut tile.hidden, &mut tile.spare);
    }
}

impl<'a> Block<'a> {
    fn read(
        cursor: &mut Cursor<'a>,
        header: &Header,
        index: usize,
        own_inputs: usize,
        shared_inputs: usize,
    ) -> Result<Self, Error> {
        let precision = header.precision;
        let widths = read_widths(cursor, header)?;
        let first_width = usize::from(widths[0]);
        let last_width = usize::from(widths[widths.len() - 1]);

        let own = if index == 0 && header.extension.int8_throughout {
            Matrix::read_signed(cursor, own_inputs, first_width)?
        } else {
            let own_precision = own_precision(precision, header.mixing.is_some(), index);
            Matrix::read(cursor, own_precision, own_inputs, first_width)?
        };
        let shared = Matrix::read(cursor, precision, shared_inputs, first_width)?;
        let mut hidden = Vec::new();
        for &[inputs, outputs] in widths.array_windows() {
            let matrix = Matrix::read(cursor, precision, inputs.into(), outputs.into())?;
            hidden.push(matrix).map_err(|_| TOO_DEEP)?;
        }
        let forecast = Matrix::read(cursor, header.small_precision(), last_width, header.horizon)?;
        let backcast = if index + 1 < header.blocks {
            let z_width = padded(own_inputs) + shared_inputs;
            Some(Matrix::read(cursor, precision, last_width, z_width)?)
        } else {
            None
        };
        Ok(Self {
            own,
            shared,
            hidden,
            forecast,
            backcast,
        })
    }
}

/// The number of outputs of each dense layer in a block.
fn read_widths<'a>(cursor: &mut Cursor<'a>, header: &Header) -> Result<&'a [u16], Error> {
    let widths: &[u16] = cursor.take(header.block_depth)?;
    // A mixing layer's head reads all of the last hidden state.
    let least = if header.mixing.is_some() {
        header.hidden
    } else {
        1
    };
    let allowed = least..=header.hidden;
    if widths.iter().all(|&width| allowed.contains(&width.into())) {
        Ok(widths)
    } else {
        Err(Error::Invalid("a block's width is out of range"))
    }
}
