//! The JSON that ONNX and safetensors files hold under the key `fcgaga`.

use fcgaga_runtime::{Protocol, Zeros};
use fcgaga_series::Signature;
use serde::{Deserialize, Serialize};

use crate::{Architecture, Arrays, Edges, Error, Weights};

pub(crate) const KEY: &str = "fcgaga";
const VERSION: u32 = 1;

/// All of it is written. In a file made elsewhere, any part may be absent.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Metadata {
    version: u32,
    sensors: Option<Vec<String>>,
    step_seconds: Option<u32>,
    time_zone: Option<String>,
    zeros: Option<Zeros>,
    window: Option<usize>,
    horizon: Option<usize>,
    protocol: Protocol,
    model: Option<Architecture>,
}

impl Metadata {
    pub fn json(weights: &Weights) -> String {
        let signature = weights.signature().clone();
        let metadata = Self {
            version: VERSION,
            sensors: Some(signature.sensors),
            step_seconds: Some(signature.step_seconds),
            time_zone: signature.time_zone,
            zeros: Some(signature.zeros),
            window: Some(signature.window),
            horizon: Some(signature.horizon),
            protocol: signature.protocol,
            model: Some(weights.architecture().clone()),
        };
        serde_json::to_string(&metadata).expect("plain data is always JSON")
    }

    pub fn parse(json: &str) -> Result<Self, Error> {
        let unusable = |error: serde_json::Error| Error::Metadata(error.to_string());
        let value: serde_json::Value = serde_json::from_str(json).map_err(unusable)?;
        match value["version"].as_u64() {
            Some(version) if version > VERSION.into() => Err(Error::Version(version.try_into().unwrap_or(u32::MAX))),
            _ => serde_json::from_value(value).map_err(unusable),
        }
    }

    /// Joins the metadata with the tensors. What it lacks is read from their names and shapes, or
    /// is as in the paper.
    pub fn into_weights(self, arrays: Arrays) -> Result<Weights, Error> {
        let matrix = |name: &str| {
            let name = format!("layers.0.{name}");
            match arrays.get(&name).map(|array| &array.shape[..]) {
                Some(&[rows, columns]) if rows > 0 && columns > 0 => Ok((rows, columns)),
                _ => Err(Error::Missing(name)),
            }
        };
        let (sensors, embedding) = matrix("embedding")?;
        let (z, hidden) = matrix("blocks.0.hidden.0.weight")?;
        let (_, horizon) = matrix("blocks.0.forecast.weight")?;
        let has = |name: String| arrays.contains_key(&name);
        let count = |name: &dyn Fn(usize) -> String| (0..).take_while(|&index| has(name(index))).count();
        let edges = |layer| match ["time_gate.second.weight", "edges", "source_embedding"]
            .map(|name| has(format!("layers.{layer}.{name}")))
        {
            [true, _, _] => Edges::FreeClock,
            [_, true, _] => Edges::Free,
            [_, _, true] => Edges::TwoEmbeddings,
            _ => Edges::Learnable,
        };
        let architecture = self.model.unwrap_or_else(|| Architecture {
            layers: (0..count(&|layer| format!("layers.{layer}.embedding"))).map(edges).collect(),
            time_gate: has("layers.0.time_gate.hidden.weight".into()),
            embedding,
            hidden,
            blocks: count(&|block| format!("layers.0.blocks.{block}.forecast.weight")),
            block_depth: count(&|depth| format!("layers.0.blocks.0.hidden.{depth}.weight")),
            epsilon: 10.0,
            mixing: None,
        });
        let signature = Signature {
            sensors: self.sensors.unwrap_or_else(|| (0..sensors).map(|id| id.to_string()).collect()),
            step_seconds: self.step_seconds.unwrap_or(300),
            time_zone: self.time_zone,
            zeros: self.zeros.unwrap_or(Zeros::Missing),
            // At least 1, so that a transposed matrix is reported as one of the wrong shape.
            window: self.window.unwrap_or((z.saturating_sub(embedding) / (sensors + 1)).max(1)),
            horizon: self.horizon.unwrap_or(horizon),
            protocol: self.protocol,
        };
        Weights::new(architecture, signature, arrays)
    }
}
