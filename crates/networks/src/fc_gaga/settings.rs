//! The settings that shape an FC-GAGA model.

use fcgaga_runtime::check_starter_step;
use fcgaga_runtime::context::{Shape, StarterShape};
use fcgaga_runtime::format::{
    MAX_BLOCKS, MAX_DEPTH, MAX_GATE, MAX_HEADS, MAX_KNOTS, MAX_LAYERS, MAX_NEIGHBOURS, MAX_WIDTH,
    MixingHeader, TimeGateKind,
};
use fcgaga_series::Signature;
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::limits::{at_most, limit, limit_links};

/// A gated layer's edge weights are a matrix of sensors by sensors.
const MAX_GATED_SENSORS: usize = 8192;

/// The `[model]` table of an FC-GAGA recipe.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Architecture {
    /// Each layer's edge weights.
    pub layers: Vec<Edges>,
    /// Whether layers remove and restore the effect of the time of day.
    pub time_gate: bool,
    /// Width of a sensor's embedding.
    pub embedding: usize,
    /// Width of every hidden layer.
    pub hidden: usize,
    /// Residual blocks in a layer.
    pub blocks: usize,
    /// Dense layers in a block.
    pub block_depth: usize,
    /// ε of equation 1.
    pub epsilon: f32,
    /// Present where the layers mix.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mixing: Option<Mixing>,
}

/// The `[model.mixing]` table of a recipe.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mixing {
    /// Sensors whose messages a sensor mixes. With 0 it hears only itself.
    pub neighbours: usize,
    /// Sets of mixing weights. Each has 16 values of the message.
    pub heads: usize,
    /// Summaries of the whole network, each a weighted mean of all messages. There may be none.
    pub hubs: usize,
    /// Points in a day of each sensor's usual week, or 0 for no such profile.
    pub profile_knots: usize,
    /// Whether the model gives an 80% interval.
    pub intervals: bool,
    /// Whether the model reads a running memory, in place of a profile of its training data. It
    /// then gives quantiles too.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub memory: bool,
    /// Whether no weight belongs to a sensor, and the memory finds the neighbours. So it is in a
    /// starter, and in what is trained on from one.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub starter: bool,
}

impl Mixing {
    /// The settings, cut down to what the data has.
    pub fn sizes(self, signature: &Signature) -> MixingHeader {
        let steps_in_a_day = 86_400 / signature.step_seconds.max(1) as usize;
        MixingHeader {
            neighbours: self.neighbours.min(signature.sensors.len()).max(1),
            heads: self.heads,
            hubs: self.hubs,
            knots: self.profile_knots.min(steps_in_a_day.max(1)),
            intervals: self.intervals,
            memory: self.memory,
            starter: self.starter,
        }
    }

    /// The sensors that have weights and measurements of their own: all, or none.
    pub fn sensors_with_weights(self, signature: &Signature) -> usize {
        if self.starter {
            0
        } else {
            signature.sensors.len()
        }
    }

    /// Values in a sensor's context.
    pub fn context_width(self, signature: &Signature) -> usize {
        if self.starter {
            StarterShape(signature.live_shape()).width()
        } else if self.memory {
            signature.live_shape().width()
        } else {
            self.shape(signature).width()
        }
    }

    /// The sizes of a sensor's context, where there is no memory.
    pub fn shape(self, signature: &Signature) -> Shape {
        Shape {
            window: signature.window,
            horizon: signature.horizon,
            step_seconds: signature.step_seconds,
            zeros: signature.zeros,
            knots: self.sizes(signature).knots,
        }
    }
}

/// Where a layer's edge weights W come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Edges {
    /// `exp(ε E Eᵀ)`, equation 1.
    Learnable,
    /// No reading exceeds its own level, so G is zero.
    Identity,
    /// Every edge weighs 1.
    Ones,
    /// Equation 1 on the first layer's embedding.
    Shared,
    /// `exp(W′)` with every entry learned: variant A.1 of the thesis.
    Free,
    /// As `Free`, and the time gate has a second layer in place of the embedding: variant A.2.
    FreeClock,
    /// `exp(ε E E₂ᵀ)`: variant A.3.
    TwoEmbeddings,
    /// `rowsoftmax(ε E Eᵀ)`, with no threshold in the gate.
    Attention,
    /// No gate: learned weights over a few neighbours' messages.
    Mixing,
}

impl Edges {
    /// The share of a sensor's level that a weighted reading must exceed to pass the gate.
    pub fn threshold(self) -> f32 {
        if self == Self::Attention { 0.0 } else { 1.0 }
    }
}

/// The dense layer that reads a mixing layer's last hidden state, besides the forecast.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Head {
    /// What a sensor tells the next layer, before its relu.
    Message,
    /// The distances from the forecast to its lower bound, and then those to its upper bound.
    Interval,
}

impl Head {
    /// The name of its tensors within the layer.
    pub fn name(self) -> &'static str {
        match self {
            Self::Message => "message",
            Self::Interval => "interval",
        }
    }
}

impl Architecture {
    /// What the time gate of a layer reads.
    pub fn time_gate(&self, layer: usize) -> TimeGateKind {
        if !self.time_gate {
            TimeGateKind::Off
        } else if self.layers[layer] == Edges::FreeClock || self.is_of_starter() {
            TimeGateKind::ClockOnly
        } else {
            TimeGateKind::PerSensor
        }
    }

    /// Whether these are a starter's settings.
    pub fn is_of_starter(&self) -> bool {
        self.mixing.is_some_and(|mixing| mixing.starter)
    }

    /// Whether the model gives a lower and an upper bound.
    pub fn has_intervals(&self) -> bool {
        self.mixing.is_some_and(|mixing| mixing.intervals)
    }

    /// A layer's head, if it has one.
    pub fn head(&self, layer: usize) -> Option<Head> {
        if self.mixing.is_some() && layer + 1 < self.layers.len() {
            Some(Head::Message)
        } else {
            self.has_intervals().then_some(Head::Interval)
        }
    }
}

pub(super) fn check(model: &Architecture, signature: &Signature) -> Result<(), Error> {
    limit("the number of `layers`", model.layers.len(), MAX_LAYERS)?;
    limit("`embedding`", model.embedding, MAX_WIDTH)?;
    limit("`hidden`", model.hidden, MAX_WIDTH)?;
    limit("`blocks`", model.blocks, MAX_BLOCKS)?;
    limit("`block_depth`", model.block_depth, MAX_DEPTH)?;
    let fits_the_rest = |&edges: &Edges| (edges == Edges::Mixing) == model.mixing.is_some();
    if !model.layers.iter().all(fits_the_rest) {
        return Err(Error::Invalid(
            "either all `layers` are \"mixing\", as with `base = \"default\"`, \
             or none, as with `base = \"paper\"`",
        ));
    }
    match model.mixing {
        Some(mixing) => check_mixing(model, mixing)?,
        None => check_gate(signature)?,
    }
    if model.is_of_starter() {
        check_starter(model, signature)?;
    }
    if !model.epsilon.is_finite() {
        return Err(Error::Invalid("`epsilon` must be a finite number"));
    }
    if !signature.lags.is_empty() || !signature.covariates.is_empty() {
        return Err(Error::Invalid(
            "FC-GAGA reads no covariates; leave them out, or use the recipe `gsa`",
        ));
    }
    Ok(())
}

fn check_gate(signature: &Signature) -> Result<(), Error> {
    let sensors = signature.sensors.len();
    limit_links("the number of sensors", sensors, MAX_GATED_SENSORS)?;
    limit_links(
        "sensors times the longer of `window` and `horizon`",
        sensors * signature.window.max(signature.horizon),
        MAX_GATE,
    )
}

fn check_mixing(model: &Architecture, mixing: Mixing) -> Result<(), Error> {
    at_most("`neighbours`", mixing.neighbours, MAX_NEIGHBOURS)?;
    limit("`heads`", mixing.heads, MAX_HEADS)?;
    at_most("`hubs`", mixing.hubs, MAX_NEIGHBOURS)?;
    at_most("`profile_knots`", mixing.profile_knots, MAX_KNOTS)?;
    if mixing.memory && (!mixing.intervals || mixing.profile_knots > 0) {
        return Err(Error::Invalid(
            "`memory = true` needs `intervals = true` and `profile_knots = 0`",
        ));
    }
    if !model.time_gate {
        return Err(Error::Invalid("mixing layers need `time_gate = true`"));
    }
    Ok(())
}

fn check_starter(model: &Architecture, signature: &Signature) -> Result<(), Error> {
    let suits = |mixing: Mixing| mixing.memory && mixing.neighbours == 0 && mixing.hubs == 0;
    if model.layers.len() > 1 || !model.mixing.is_some_and(suits) {
        return Err(Error::Invalid(
            "`starter = true` needs one layer, `memory = true`, `neighbours = 0` and `hubs = 0`",
        ));
    }
    if signature.window < MixingHeader::LEAST_STARTER_WINDOW {
        return Err(Error::Invalid(
            "a starter needs a `window` of 4 steps or more",
        ));
    }
    check_starter_step(signature.step_seconds)
        .map_err(|_| Error::Invalid("a starter needs a step from one minute to one hour"))
}
