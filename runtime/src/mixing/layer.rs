//! The weights of one layer.

use super::network::Network;
use crate::blocks::Blocks;
use crate::context::CLOCK;
use crate::error::Error;
use crate::format::{Cursor, Header, Precision};
use crate::matrix::Matrix;
use crate::time_gate::{TimeGate, TimeGateSizes};

/// One layer's tensors, in the order in which the file holds them.
pub(super) struct Layer<'a> {
    /// Steps that the layer reads: the window in the first layer, the horizon after it.
    pub steps: usize,
    pub time_gate: TimeGate<'a>,
    /// The first layer has no messages to mix.
    pub mixer: Option<Mixer<'a>>,
    /// With a memory, the first layer's forecast starts as a linear function of its own inputs.
    pub skip: Option<Matrix<'a>>,
    pub blocks: Blocks<'a>,
    pub head: Head<'a>,
}

/// The weights with which messages are mixed.
pub(super) struct Mixer<'a> {
    /// `[sensors, neighbours, heads]`
    pub neighbours: &'a [f32],
    /// `[hubs, sensors]`
    pub to_hubs: &'a [f32],
    /// `[sensors, hubs]`
    pub from_hubs: &'a [f32],
}

/// What a layer makes of its last hidden state.
pub(super) enum Head<'a> {
    /// The sensor's message to the next layer.
    Message(Matrix<'a>),
    /// In the last layer: the distances to the lower and to the upper bound, or those between all quantiles.
    Interval(Matrix<'a>),
    /// In the last layer of a model without intervals: nothing.
    None,
}

impl<'a> Layer<'a> {
    pub fn read(
        cursor: &mut Cursor<'a>,
        header: &Header,
        network: &Network,
        index: usize,
    ) -> Result<Self, Error> {
        let steps = header.layer_steps(index);
        let time_gate_sizes = TimeGateSizes {
            sensors: network.sensors,
            clock: CLOCK,
            hidden: network.sizes.message(),
            steps,
            horizon: header.horizon,
        };
        let kind = network.sizes.time_gate();
        let time_gate = TimeGate::read(cursor, kind, time_gate_sizes, header.small_precision())?;
        let mixer = if index == 0 {
            None
        } else {
            Some(Mixer::read(cursor, network)?)
        };
        let own_width = steps + network.shape.width();
        let skip = if network.sizes.memory && index == 0 {
            Some(Matrix::read(
                cursor,
                Precision::F32,
                own_width,
                header.horizon,
            )?)
        } else {
            None
        };
        let blocks = Blocks::read(cursor, header, own_width, network.sizes.shared_width(index))?;
        let head = Head::read(cursor, header, network, index)?;
        Ok(Self {
            steps,
            time_gate,
            mixer,
            skip,
            blocks,
            head,
        })
    }
}

impl<'a> Mixer<'a> {
    fn read(cursor: &mut Cursor<'a>, network: &Network) -> Result<Self, Error> {
        let sizes = network.sizes;
        Ok(Self {
            neighbours: cursor.take(network.sensors * sizes.neighbours * sizes.heads)?,
            to_hubs: cursor.take(sizes.hubs * network.sensors)?,
            from_hubs: cursor.take(network.sensors * sizes.hubs)?,
        })
    }
}

impl<'a> Head<'a> {
    fn read(
        cursor: &mut Cursor<'a>,
        header: &Header,
        network: &Network,
        index: usize,
    ) -> Result<Self, Error> {
        if index + 1 < header.layers.len() {
            let outputs = network.sizes.message();
            Matrix::read(cursor, header.precision, header.hidden, outputs).map(Self::Message)
        } else if network.sizes.intervals {
            let outputs = network.sizes.distances() * header.horizon;
            let precision = if network.sizes.memory {
                header.precision
            } else {
                Precision::F32
            };
            Matrix::read(cursor, precision, header.hidden, outputs).map(Self::Interval)
        } else {
            Ok(Self::None)
        }
    }
}
