//! The settings that shape an FC-GAGA model, and the tensors that follow from them.

use fcgaga_runtime::format::{
    MAX_BLOCKS, MAX_DEPTH, MAX_GATE, MAX_LAYERS, MAX_SENSORS, MAX_STEPS, MAX_WIDTH, TimeGateKind,
};
use fcgaga_series::Signature;
use serde::{Deserialize, Serialize};

use crate::Error;

/// Most weights in a model. An ONNX file cannot pass 2 GB.
const MAX_WEIGHTS: usize = 400_000_000;

/// The `[model]` table of a recipe.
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
}

impl Edges {
    /// The share of a sensor's level that a weighted reading must exceed to pass the gate.
    pub fn threshold(self) -> f32 {
        if self == Self::Attention { 0.0 } else { 1.0 }
    }
}

/// What a tensor is for, which decides how it starts and whether it is penalised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Role {
    Embedding,
    /// W′ of the free variants.
    FreeEdges,
    /// A matrix of a block's dense layers.
    Hidden,
    /// Any other matrix.
    Projection,
    Bias,
}

/// One learned tensor.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Parameter {
    pub name: String,
    pub shape: Vec<usize>,
    pub role: Role,
}

impl Architecture {
    /// What the time gate of a layer reads.
    pub fn time_gate(&self, layer: usize) -> TimeGateKind {
        match self.layers[layer] {
            _ if !self.time_gate => TimeGateKind::Off,
            Edges::FreeClock => TimeGateKind::ClockOnly,
            _ => TimeGateKind::PerSensor,
        }
    }

    /// Checks that the trainer and every file format can hold this model.
    pub fn check(&self, signature: &Signature) -> Result<(), Error> {
        let limit = |what, found, most| {
            if (1..=most).contains(&found) { Ok(()) } else { Err(Error::Limit { what, found, most }) }
        };
        let Signature { sensors, window, horizon, .. } = signature;
        limit("the number of sensors", sensors.len(), MAX_SENSORS)?;
        limit("`step_seconds`", signature.step_seconds as usize, u32::MAX as usize)?;
        limit("`window`", *window, MAX_STEPS)?;
        limit("`horizon`", *horizon, MAX_STEPS)?;
        limit("the number of `layers`", self.layers.len(), MAX_LAYERS)?;
        limit("`embedding`", self.embedding, MAX_WIDTH)?;
        limit("`hidden`", self.hidden, MAX_WIDTH)?;
        limit("`blocks`", self.blocks, MAX_BLOCKS)?;
        limit("`block_depth`", self.block_depth, MAX_DEPTH)?;
        limit("sensors times the longer of `window` and `horizon`", sensors.len() * window.max(horizon), MAX_GATE)?;
        let weights =
            self.parameters(signature).iter().map(|parameter| parameter.shape.iter().product::<usize>()).sum();
        limit("the number of weights", weights, MAX_WEIGHTS)?;
        if !self.epsilon.is_finite() {
            return Err(Error::Invalid("`epsilon` must be a finite number"));
        }
        let distinct: std::collections::HashSet<_> = sensors.iter().collect();
        if distinct.len() < sensors.len() || sensors.iter().any(|id| id.is_empty() || id.contains(char::is_control)) {
            return Err(Error::Invalid("sensor ids must differ, and none may be empty or hold a control character"));
        }
        Ok(())
    }

    /// Every learned tensor, in the order of use.
    pub fn parameters(&self, signature: &Signature) -> Vec<Parameter> {
        let Self { embedding, hidden, .. } = *self;
        let (sensors, window, horizon) = (signature.sensors.len(), signature.window, signature.horizon);
        let mut all = Vec::new();
        for (layer, edges) in self.layers.iter().enumerate() {
            let mut add = |name: &str, shape: &[usize], role| {
                all.push(Parameter { name: format!("layers.{layer}.{name}"), shape: shape.into(), role });
            };
            add("embedding", &[sensors, embedding], Role::Embedding);
            match edges {
                Edges::Free | Edges::FreeClock => add("edges", &[sensors, sensors], Role::FreeEdges),
                Edges::TwoEmbeddings => add("source_embedding", &[sensors, embedding], Role::Embedding),
                _ => {}
            }
            let mut dense = |name: &str, inputs, outputs, role| {
                add(&format!("{name}.weight"), &[inputs, outputs], role);
                add(&format!("{name}.bias"), &[outputs], Role::Bias);
            };
            let steps = signature.layer_steps(layer);
            match self.time_gate(layer) {
                TimeGateKind::Off => {}
                TimeGateKind::PerSensor => dense("time_gate.hidden", embedding + window, hidden, Role::Projection),
                TimeGateKind::ClockOnly => {
                    dense("time_gate.hidden", window, hidden, Role::Projection);
                    dense("time_gate.second", hidden, hidden, Role::Projection);
                }
            }
            if self.time_gate {
                dense("time_gate.input", hidden, steps, Role::Projection);
                dense("time_gate.output", hidden, horizon, Role::Projection);
            }
            let z = steps + sensors * steps + embedding;
            for block in 0..self.blocks {
                for depth in 0..self.block_depth {
                    dense(
                        &format!("blocks.{block}.hidden.{depth}"),
                        if depth == 0 { z } else { hidden },
                        hidden,
                        Role::Hidden,
                    );
                }
                dense(&format!("blocks.{block}.forecast"), hidden, horizon, Role::Projection);
                if block + 1 < self.blocks {
                    dense(&format!("blocks.{block}.backcast"), hidden, z, Role::Projection);
                }
            }
        }
        all
    }
}
