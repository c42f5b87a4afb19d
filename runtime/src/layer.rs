//! The weights of one layer, in the order in which the file holds them.

use heapless::Vec;

use crate::format::{Cursor, GraphKind, Header, LayerHeader, MAX_BLOCKS, MAX_DEPTH, TimeGateKind, padded};
use crate::matrix::Matrix;
use crate::{Error, Precision};

pub(crate) struct Layer<'a> {
    /// Steps that the layer reads: the window in the first layer, the horizon after it.
    pub steps: usize,
    pub time_gate: Option<TimeGate<'a>>,
    /// `[sensors, embedding]`
    pub embedding: &'a [f32],
    /// `[sensors, sensors]`: W of equation 1.
    pub edges: &'a [f32],
    /// The share of a sensor's level that a weighted reading must exceed.
    pub threshold: f32,
    pub blocks: Vec<Block<'a>, MAX_BLOCKS>,
}

pub(crate) struct TimeGate<'a> {
    /// The clock's share of the first hidden layer.
    pub clock: Matrix<'a>,
    pub hidden: TimeHidden<'a>,
    pub input: Matrix<'a>,
    pub output: Matrix<'a>,
}

pub(crate) enum TimeHidden<'a> {
    /// `[sensors, padded hidden]`: the embedding's share of the hidden layer.
    PerSensor(&'a [f32]),
    /// A second hidden layer.
    ClockOnly(Matrix<'a>),
}

/// A block's input is `[own, gate]`, each part padded: `own` is the levelled history and the
/// embedding, `gate` is G. The forecast is sensitive to `own`, so its weights are always `f32`.
pub(crate) struct Block<'a> {
    pub own: Matrix<'a>,
    pub gate: Matrix<'a>,
    /// The dense layers after the first.
    pub hidden: Vec<Matrix<'a>, MAX_DEPTH>,
    pub forecast: Matrix<'a>,
    /// The last block has none.
    pub backcast: Option<Matrix<'a>>,
}

const TOO_DEEP: Error = Error::Invalid("too many blocks or dense layers");

impl<'a> Layer<'a> {
    pub fn read(cursor: &mut Cursor<'a>, header: &Header, sensors: usize, index: usize) -> Result<Self, Error> {
        let Header { precision, window, horizon, embedding, hidden, .. } = *header;
        let LayerHeader { time_gate, graph } = header.layers[index];
        let steps = if index == 0 { window } else { horizon };
        let time_gate = match time_gate {
            TimeGateKind::Off => None,
            kind => Some(TimeGate {
                clock: Matrix::read(cursor, Precision::F32, window, hidden)?,
                hidden: match kind {
                    TimeGateKind::PerSensor => TimeHidden::PerSensor(cursor.take(sensors * padded(hidden))?),
                    _ => TimeHidden::ClockOnly(Matrix::read(cursor, Precision::F32, hidden, hidden)?),
                },
                input: Matrix::read(cursor, Precision::F32, hidden, steps)?,
                output: Matrix::read(cursor, Precision::F32, hidden, horizon)?,
            }),
        };
        let mut layer = Self {
            steps,
            time_gate,
            embedding: cursor.take(sensors * embedding)?,
            edges: cursor.take(sensors * sensors)?,
            threshold: if graph == GraphKind::Hard { 1.0 } else { 0.0 },
            blocks: Vec::new(),
        };
        let (own_width, gate_width) = (steps + embedding, sensors * steps);
        for block in 1..=header.blocks {
            let own = Matrix::read(cursor, Precision::F32, own_width, hidden)?;
            let gate = Matrix::read(cursor, precision, gate_width, hidden)?;
            let mut later = Vec::new();
            for _ in 1..header.block_depth {
                later.push(Matrix::read(cursor, precision, hidden, hidden)?).map_err(|_| TOO_DEEP)?;
            }
            let forecast = Matrix::read(cursor, Precision::F32, hidden, horizon)?;
            let backcast = (block < header.blocks)
                .then(|| Matrix::read(cursor, precision, hidden, padded(own_width) + gate_width))
                .transpose()?;
            layer.blocks.push(Block { own, gate, hidden: later, forecast, backcast }).map_err(|_| TOO_DEEP)?;
        }
        Ok(layer)
    }
}
