use std::sync::Arc;

use fcgaga_runtime::context::LiveShape;
use fcgaga_runtime::{Memory, MemoryShape, Model, Protocol, STAND_IN_STEP, Zeros};
use serde::{Deserialize, Serialize};

use crate::table::Table;
use crate::time::format_step;
use crate::unit::Unit;

/// What a model reads and writes, and how its data was understood.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Signature {
    /// Ids, in the order of the model's rows. A starter has none.
    pub sensors: Vec<String>,
    /// Length of a step.
    pub step_seconds: u32,
    /// IANA name of the zone, where it is known.
    pub time_zone: Option<String>,
    /// What a zero means.
    pub zeros: Zeros,
    /// Steps read.
    pub window: usize,
    /// Steps forecast.
    pub horizon: usize,
    /// Which windows are held out from training.
    pub protocol: Protocol,
    /// Steps before the origin that are read besides the window.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lags: Vec<usize>,
    /// The names of the covariates that are read.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub covariates: Vec<String>,
    /// Whether the model reads a memory.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub remembers: bool,
    /// Whether that memory finds neighbours, as in a starter and in what is trained on from one.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub finds_neighbours: bool,
    /// The memory that training left.
    #[serde(
        default,
        skip_serializing_if = "Option::is_none",
        with = "crate::memory_text"
    )]
    pub memory: Option<Arc<Memory<Vec<u32>>>>,
    /// Local dates as days since 1970, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub holidays: Vec<i32>,
    /// What the readings measure, where it is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<Unit>,
}

impl Signature {
    /// The signature of a new model for `table`.
    pub fn new(
        table: &Table,
        zeros: Zeros,
        window: usize,
        horizon: usize,
        protocol: Protocol,
    ) -> Self {
        Self {
            sensors: table.sensors.clone(),
            step_seconds: table.step_seconds,
            time_zone: table.time_zone.clone(),
            zeros,
            window,
            horizon,
            protocol,
            lags: Vec::new(),
            covariates: Vec::new(),
            remembers: false,
            finds_neighbours: false,
            memory: None,
            holidays: Vec::new(),
            unit: None,
        }
    }

    /// The signature of a starter, which has no sensors. Its step and its rule for zeros only stand in.
    pub fn of_starter(window: usize, horizon: usize) -> Self {
        Self {
            sensors: Vec::new(),
            step_seconds: STAND_IN_STEP,
            time_zone: None,
            zeros: Zeros::Missing,
            window,
            horizon,
            protocol: Protocol::Shares,
            lags: Vec::new(),
            covariates: Vec::new(),
            remembers: true,
            finds_neighbours: true,
            memory: None,
            holidays: Vec::new(),
            unit: None,
        }
    }

    /// Whether it is that of a starter which has not been given a network.
    pub fn is_starter(&self) -> bool {
        self.finds_neighbours && self.sensors.is_empty()
    }

    /// A starter's signature with one sensor, for work that needs no real network. Any other stays as it is.
    pub fn with_stand_in_network(&self) -> Self {
        let mut signature = self.clone();
        if self.is_starter() {
            signature.sensors.push("sensor".into());
        }
        signature
    }

    /// The shape of the memory, for a model that reads one.
    pub fn memory_shape(&self) -> MemoryShape {
        MemoryShape {
            sensors: self.sensors.len(),
            horizon: self.horizon,
            step_seconds: self.step_seconds,
            zeros: self.zeros,
            finds_neighbours: self.finds_neighbours,
        }
    }

    /// The sizes of a sensor's context, for a model that reads a memory.
    pub fn live_shape(&self) -> LiveShape {
        LiveShape {
            window: self.window,
            memory: self.memory_shape(),
        }
    }

    /// The memory that training left, or else an empty one. The sizes must be within the limits.
    pub fn stored_memory(&self) -> Arc<Memory<Vec<u32>>> {
        self.memory
            .clone()
            .unwrap_or_else(|| self.empty_memory().into())
    }

    /// A memory that has taken nothing in. The sizes must be within the limits.
    pub fn empty_memory(&self) -> Memory<Vec<u32>> {
        let shape = self.memory_shape();
        Memory::new(shape, vec![0; shape.memory_len()]).expect("a model's sizes have been checked")
    }

    /// Steps that a layer of a stacked model reads: the first the window, later ones a forecast.
    pub fn layer_steps(&self, layer: usize) -> usize {
        if layer == 0 {
            self.window
        } else {
            self.horizon
        }
    }

    /// The step that each of the `lags` names. Where the data does not go back so far, the origin stands in.
    pub fn earlier_steps(&self, origin: usize) -> impl Iterator<Item = usize> + Clone {
        self.lags
            .iter()
            .map(move |&lag| origin.checked_sub(lag).unwrap_or(origin))
    }

    /// The steps whose covariates are read.
    pub fn covariate_steps(&self, origin: usize) -> impl Iterator<Item = usize> {
        self.earlier_steps(origin)
            .chain(origin + 1 - self.window..=origin + self.horizon)
    }

    /// The time from the origin to `steps` steps ahead, such as `15m`.
    pub fn lead_time(&self, steps: usize) -> String {
        format_step(self.step_seconds.saturating_mul(steps as u32))
    }
}

impl From<&Model<'_>> for Signature {
    fn from(model: &Model) -> Self {
        let memory = model.stored_memory().and_then(|stored| {
            let buffer = vec![0; stored.shape().memory_len()];
            stored.copy_to(buffer).ok().map(Arc::new)
        });
        Self {
            memory,
            ..Self::without_stored_memory(model)
        }
    }
}

impl Signature {
    /// A model's signature, less its one large part.
    pub fn without_stored_memory(model: &Model) -> Self {
        let grid = model.grid();
        Self {
            sensors: model.sensor_ids().map(Into::into).collect(),
            step_seconds: grid.step_seconds,
            time_zone: model.time_zone().map(Into::into),
            zeros: grid.zeros,
            window: grid.window,
            horizon: model.horizon(),
            protocol: model.protocol(),
            lags: Vec::new(),
            covariates: Vec::new(),
            remembers: model.memory_shape().is_some(),
            finds_neighbours: model
                .memory_shape()
                .is_some_and(|shape| shape.finds_neighbours),
            memory: None,
            holidays: model.holidays().into(),
            unit: model.unit().and_then(|text| text.parse().ok()),
        }
    }
}
