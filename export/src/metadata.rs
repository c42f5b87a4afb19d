//! The JSON that ONNX and safetensors files hold under the key `fcgaga`.

use std::sync::Arc;

use fcgaga_networks::{Arrays, Design};
use fcgaga_runtime::{Memory, Protocol, STAND_IN_STEP, Zeros};
use fcgaga_series::{Signature, Unit};
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::foreign;
use crate::weights::Weights;

pub(crate) const KEY: &str = "fcgaga";
/// The version of a model without a memory, and that of one with.
const VERSION: u32 = 1;
const MEMORY_VERSION: u32 = 2;
/// The step of weights that come without one: five minutes, as in the paper.
const USUAL_STEP: u32 = 300;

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
    #[serde(skip_serializing_if = "Vec::is_empty")]
    lags: Vec<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    covariates: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    holidays: Vec<i32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    unit: Option<Unit>,
    /// Whether the model's memory finds neighbours. Without `sensors`, the model is then a starter.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    finds_neighbours: bool,
    /// Present where the model reads a memory, and is no starter.
    #[serde(
        skip_serializing_if = "Option::is_none",
        with = "fcgaga_series::memory_text"
    )]
    memory: Option<Arc<Memory<Vec<u32>>>>,
    /// Present where the file's tensors are the model's own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<Design>,
}

impl Metadata {
    pub fn json(signature: &Signature, design: Option<&Design>) -> String {
        let has_network = !signature.is_starter();
        let signature = signature.clone();
        let metadata = Self {
            version: if signature.remembers {
                MEMORY_VERSION
            } else {
                VERSION
            },
            memory: (signature.remembers && has_network).then(|| signature.stored_memory()),
            finds_neighbours: signature.finds_neighbours,
            holidays: signature.holidays,
            unit: signature.unit,
            sensors: has_network.then_some(signature.sensors),
            step_seconds: has_network.then_some(signature.step_seconds),
            time_zone: signature.time_zone,
            zeros: has_network.then_some(signature.zeros),
            window: Some(signature.window),
            horizon: Some(signature.horizon),
            protocol: signature.protocol,
            lags: signature.lags,
            covariates: signature.covariates,
            model: design.cloned(),
        };
        serde_json::to_string(&metadata).expect("plain data is always JSON")
    }

    /// A file without the JSON has metadata that lacks everything.
    pub fn parse(json: Option<&str>) -> Result<Self, Error> {
        let Some(json) = json else {
            return Ok(Self::default());
        };
        let unusable = |error: serde_json::Error| Error::Metadata(error.to_string());
        let value: serde_json::Value = serde_json::from_str(json).map_err(unusable)?;
        let version = value["version"].as_u64().unwrap_or(0);
        if version > MEMORY_VERSION.into() {
            return Err(Error::Version(version.try_into().unwrap_or(u32::MAX)));
        }
        serde_json::from_value(value).map_err(unusable)
    }

    /// Takes the sensors, the step, the zone and the rule for zeros from `data`, where it lacks them.
    pub fn fill_from_data(&mut self, data: &Signature) {
        self.sensors.get_or_insert_with(|| data.sensors.clone());
        self.step_seconds.get_or_insert(data.step_seconds);
        self.zeros.get_or_insert(data.zeros);
        if self.time_zone.is_none() {
            self.time_zone = data.time_zone.clone();
        }
    }

    /// Takes the window and the horizon that the tensors show, where it lacks them.
    pub fn fill_steps(&mut self, window: Option<usize>, horizon: Option<usize>) {
        self.window = self.window.or(window);
        self.horizon = self.horizon.or(horizon);
    }

    pub fn into_signature(mut self) -> Result<Signature, Error> {
        if self.finds_neighbours {
            self.sensors.get_or_insert_default();
            self.step_seconds.get_or_insert(STAND_IN_STEP);
        }
        let unknown = |name| {
            Error::Foreign(format!(
                "its {name} has no fixed size, and its metadata gives none"
            ))
        };
        Ok(Signature {
            sensors: self.sensors.ok_or(Error::NoSensors)?,
            step_seconds: self.step_seconds.ok_or(Error::NoSensors)?,
            time_zone: self.time_zone,
            zeros: self.zeros.unwrap_or(Zeros::Missing),
            window: self.window.ok_or_else(|| unknown("window"))?,
            horizon: self.horizon.ok_or_else(|| unknown("horizon"))?,
            protocol: self.protocol,
            lags: self.lags,
            covariates: self.covariates,
            remembers: self.memory.is_some() || self.finds_neighbours,
            finds_neighbours: self.finds_neighbours,
            memory: self.memory,
            holidays: self.holidays,
            unit: self.unit,
        })
    }

    /// Joins the metadata with the tensors. What FC-GAGA's metadata lacks is read from their names
    /// and shapes, or is as in the paper.
    pub fn into_weights(mut self, arrays: Arrays) -> Result<Weights, Error> {
        let design = match self.model.take() {
            Some(other @ Design::Other(_)) => other,
            Some(design) if design.is_of_starter() => design,
            given => {
                let sizes = foreign::Sizes::of(&arrays)?;
                let numbers = || (0..sizes.sensors).map(|id| id.to_string()).collect();
                self.sensors.get_or_insert_with(numbers);
                self.step_seconds.get_or_insert(USUAL_STEP);
                self.fill_steps(Some(sizes.window), Some(sizes.horizon));
                given.unwrap_or_else(|| foreign::architecture(&arrays, &sizes).into())
            }
        };
        Weights::new(design, self.into_signature()?, arrays)
    }
}
