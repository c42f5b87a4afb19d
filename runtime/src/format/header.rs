//! The header: a model's settings and sizes.

use serde::{Deserialize, Serialize};

use super::layout::LANES;
use super::limits::{
    MAX_BLOCKS, MAX_DEPTH, MAX_GATE, MAX_HEADS, MAX_KNOTS, MAX_LAYERS, MAX_NEIGHBOURS, MAX_SENSORS,
    MAX_STEPS, MAX_WIDTH,
};
use crate::chance::QUANTILES;
use crate::error::Error;
use crate::history::Zeros;
use crate::starter::STARTER_STEPS;

/// How a model's large matrices are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Precision {
    /// 8-bit integers, scaled per output. Activations are scaled per sensor at run time.
    Int8,
    /// Half-precision weights; the arithmetic is `f32`.
    F16,
    /// The trainer's weights.
    F32,
}

impl Precision {
    /// The name that `--precision` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Int8 => "int8",
            Self::F16 => "f16",
            Self::F32 => "f32",
        }
    }
}

/// Which windows of its data a model was not trained on. Only scoring needs it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Protocol {
    /// In order, 70% of the windows train, 10% validate and 20% test.
    #[default]
    Shares,
    /// The last seven horizons test, and the seven before them validate.
    Rolling,
}

/// What a layer's time gate reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum TimeGateKind {
    /// There is no time gate.
    Off,
    /// The clock and the sensor's embedding, through one hidden layer.
    PerSensor,
    /// The clock alone, through two hidden layers.
    ClockOnly,
}

/// How a layer sees other sensors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum GraphKind {
    /// Equation 2: a weighted reading passes as far as it exceeds the sensor's level.
    Hard,
    /// Every weighted reading passes.
    Soft,
    /// There is no gate: a sensor mixes its neighbours' messages.
    Mixing,
}

/// The sizes of a model whose layers mix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MixingHeader {
    /// Sensors whose messages each sensor mixes.
    pub neighbours: usize,
    /// Parts of a message. Each has its own weights for the neighbours.
    pub heads: usize,
    /// Summaries of the whole network that every sensor can read. There may be none.
    pub hubs: usize,
    /// Knots in a day of the weekly profile, or 0 where there is none.
    pub knots: usize,
    /// Whether a forecast is followed by its lower and its upper bound.
    pub intervals: bool,
    /// Whether the model reads a memory. The format version and its extension say so.
    #[serde(skip)]
    pub memory: bool,
    /// Whether it is a starter, or was trained on from one: no weight belongs to a sensor, and the
    /// memory finds the neighbours. Its one layer says so, by a time gate that reads only the clock.
    #[serde(skip)]
    pub starter: bool,
}

impl MixingHeader {
    /// The fewest steps in a starter's window.
    pub const LEAST_STARTER_WINDOW: usize = 4;

    /// What the layers' time gates read.
    pub fn time_gate(&self) -> TimeGateKind {
        if self.starter {
            TimeGateKind::ClockOnly
        } else {
            TimeGateKind::PerSensor
        }
    }

    /// Values in a message, and in the time gate's state: a strip for each head.
    pub fn message(&self) -> usize {
        self.heads * LANES
    }

    /// The time gate's state and, after the first layer, the messages: the sensor's own, its
    /// neighbours' and the hubs'.
    pub fn shared_width(&self, layer: usize) -> usize {
        let parts = if layer == 0 {
            1
        } else if self.hubs == 0 {
            3
        } else {
            4
        };
        parts * self.message()
    }

    /// The bands that the last layer gives besides the forecast.
    pub fn distances(&self) -> usize {
        match (self.memory, self.intervals) {
            (true, _) => QUANTILES.len() - 1,
            (false, true) => 2,
            (false, false) => 0,
        }
    }

    fn check(&self) -> Result<(), Error> {
        check_size(
            self.neighbours,
            MAX_NEIGHBOURS,
            "number of neighbours out of range",
        )?;
        check_size(self.heads, MAX_HEADS, "number of heads out of range")?;
        require(self.hubs <= MAX_NEIGHBOURS, "too many hubs")?;
        let suits_a_memory = self.intervals && self.knots == 0;
        require(
            !self.memory || suits_a_memory,
            "a memory needs intervals, and no profile",
        )?;
        require(self.knots <= MAX_KNOTS, "too many knots")
    }
}

/// What differs from layer to layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LayerHeader {
    /// What the layer's time gate reads.
    pub time_gate: TimeGateKind,
    /// How the layer sees other sensors.
    pub graph: GraphKind,
}

/// The postcard header. The place and size of every tensor follow from it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Header<'a> {
    /// How the large matrices are stored.
    pub precision: Precision,
    /// Sensor ids, joined by line feeds. A starter has none.
    pub ids: &'a str,
    /// The length of a step.
    pub step_seconds: u32,
    /// The IANA name of the training data's time zone, if it was known.
    pub time_zone: Option<&'a str>,
    /// What a reading of 0 means.
    pub zeros: Zeros,
    /// Which windows of its data the model was not trained on.
    pub protocol: Protocol,
    /// Steps that the model reads.
    pub window: usize,
    /// Steps that the model forecasts.
    pub horizon: usize,
    /// Values in a sensor's embedding.
    pub embedding: usize,
    /// Values in the widest hidden layer.
    pub hidden: usize,
    /// Residual blocks in each layer.
    pub blocks: usize,
    /// Dense layers in each block.
    pub block_depth: usize,
    /// The layers, in the order in which they run.
    pub layers: heapless::Vec<LayerHeader, MAX_LAYERS>,
    /// Present where the layers mix. Either all do, or none.
    pub mixing: Option<MixingHeader>,
    /// What follows the header in format version 2.
    #[serde(skip)]
    pub extension: Extension<'a>,
}

/// What format version 2 adds to the header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Extension<'a> {
    /// The unit of the readings, if it was known.
    pub unit: Option<&'a str>,
    /// Whether the model reads no memory, and has this version only for its unit.
    pub no_memory: bool,
    /// Whether the model is int8 throughout: also in its weights for a sensor's own inputs, its
    /// forecasts and its time gates' effects. All its int8 weights are then bounded in runs.
    pub int8_throughout: bool,
}

impl Header<'_> {
    /// Whether it is that of a starter, which has no sensors or step of its own.
    pub fn is_starter(&self) -> bool {
        self.ids.is_empty() && self.mixing.is_some_and(|sizes| sizes.starter)
    }

    /// Steps that a layer reads: the first the window, later ones a forecast.
    pub(crate) fn layer_steps(&self, layer: usize) -> usize {
        if layer == 0 {
            self.window
        } else {
            self.horizon
        }
    }

    /// How the small matrices are stored: the forecasts, and the time gates' effects.
    pub(crate) fn small_precision(&self) -> Precision {
        if self.extension.int8_throughout {
            Precision::Int8
        } else {
            Precision::F32
        }
    }

    /// Rows of a sensor's output: the forecast, and two bounds if the model has intervals.
    pub(crate) fn bands(&self) -> usize {
        match self.mixing {
            Some(sizes) if sizes.intervals => 3,
            _ => 1,
        }
    }

    /// Checks every size against the limits, and returns the number of sensors.
    pub(crate) fn check(&self) -> Result<usize, Error> {
        let sensors = self.ids.split('\n').count();
        require(self.layers_are_of_one_kind(), "layers of both kinds")?;
        check_size(sensors, MAX_SENSORS, "too many sensors")?;
        check_size(self.window, MAX_STEPS, "window out of range")?;
        check_size(self.horizon, MAX_STEPS, "horizon out of range")?;
        check_size(self.embedding, MAX_WIDTH, "embedding width out of range")?;
        check_size(self.hidden, MAX_WIDTH, "hidden width out of range")?;
        require(!self.layers.is_empty(), "no layers")?;
        check_size(self.blocks, MAX_BLOCKS, "number of blocks out of range")?;
        check_size(self.block_depth, MAX_DEPTH, "block depth out of range")?;
        require(self.step_seconds > 0, "step of zero seconds")?;
        let can_be_throughout =
            self.precision == Precision::Int8 && self.mixing.is_some_and(|sizes| sizes.memory);
        require(
            can_be_throughout || !self.extension.int8_throughout,
            "only an int8 model with a memory is int8 throughout",
        )?;
        match self.mixing {
            Some(sizes) if sizes.starter => {
                require(self.layers.len() == 1, "a starter has one layer")?;
                let window = self.window;
                require(
                    window >= MixingHeader::LEAST_STARTER_WINDOW,
                    "window out of range",
                )?;
                require(
                    STARTER_STEPS.contains(&self.step_seconds),
                    "step out of range",
                )?;
                sizes.check()?;
            }
            Some(sizes) => sizes.check()?,
            None => {
                let gate = sensors * self.window.max(self.horizon);
                check_size(gate, MAX_GATE, "graph gate too wide")?;
            }
        }
        Ok(sensors)
    }

    fn layers_are_of_one_kind(&self) -> bool {
        let mut layers = self.layers.iter();
        match self.mixing {
            Some(sizes) => layers.all(|layer| {
                layer.graph == GraphKind::Mixing && layer.time_gate == sizes.time_gate()
            }),
            None => layers.all(|layer| layer.graph != GraphKind::Mixing),
        }
    }
}

fn require(holds: bool, reason: &'static str) -> Result<(), Error> {
    if holds {
        Ok(())
    } else {
        Err(Error::Invalid(reason))
    }
}

/// Succeeds for a size from 1 to `most`.
fn check_size(size: usize, most: usize, reason: &'static str) -> Result<(), Error> {
    require((1..=most).contains(&size), reason)
}

/// How a block's weights for the sensor's own inputs are stored. The first block's have both signs.
/// In a gated model the forecast is scaled up from them, so all blocks keep `f32`.
pub fn own_precision(precision: Precision, mixes: bool, block: usize) -> Precision {
    if mixes && block > 0 {
        precision
    } else {
        Precision::F32
    }
}
