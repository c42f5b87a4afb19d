//! A table as a model sees it.

use std::collections::HashMap;
use std::sync::OnceLock;

use fcgaga_runtime::Memory;

use crate::batch::Batch;
use crate::covariates::Covariates;
use crate::error::{Error, Problem};
use crate::gaps::Gaps;
use crate::memories::Memories;
use crate::signature::Signature;
use crate::table::Table;
use crate::time::format_step;
use crate::unit::Unit;

/// A table with a model's sensors in the model's order, and with its gaps filled.
///
/// A window is named by its origin: the row of its last reading.
#[derive(Debug)]
pub struct Series {
    table: Table,
    signature: Signature,
    gaps: Gaps,
    covariates: Option<Covariates>,
    memories: OnceLock<Memories>,
    places: OnceLock<HashMap<String, usize>>,
}

impl Series {
    /// Adds the covariates that the signature names.
    pub fn with_covariates(mut self, covariates: Option<Covariates>) -> Result<Self, Error> {
        if let Some(covariates) = &covariates {
            covariates.require(self.table.time(0))?;
            covariates.require(self.table.time(self.table.steps() - 1))?;
        }
        self.covariates = covariates;
        Ok(self)
    }

    /// With this unit in place of the signature's, if one is given.
    pub fn with_unit(mut self, unit: Option<Unit>) -> Self {
        self.signature.unit = unit.or(self.signature.unit);
        self
    }

    /// The covariates, if the model reads any.
    pub fn covariates(&self) -> Option<&Covariates> {
        self.covariates.as_ref()
    }

    /// Matches the sensors by id, and fills the gaps.
    pub fn new(table: Table, signature: Signature) -> Result<Self, Error> {
        let table = table.select(&signature.sensors)?;
        if table.step_seconds != signature.step_seconds {
            let file = format_step(table.step_seconds);
            let model = format_step(signature.step_seconds);
            return Err(Problem::WrongStep { file, model }.in_file(&table.file));
        }
        if table.steps() < signature.window {
            let problem = Problem::TooShort {
                found: table.steps(),
                needed: signature.window,
                purpose: "one window",
            };
            return Err(problem.in_file(&table.file));
        }
        Ok(Self {
            gaps: Gaps::new(&table, signature.zeros),
            table,
            signature,
            covariates: None,
            memories: OnceLock::new(),
            places: OnceLock::new(),
        })
    }

    /// The readings, with their gaps.
    pub fn table(&self) -> &Table {
        &self.table
    }

    /// As [`Self::table`], for use with another signature.
    pub fn into_table(self) -> Table {
        self.table
    }

    /// The model that this series is for.
    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    /// The place of the sensor with this id.
    pub fn sensor_index(&self, id: &str) -> Option<usize> {
        let ids = self.signature.sensors.iter().cloned();
        let places = self.places.get_or_init(|| ids.zip(0..).collect());
        places.get(id).copied()
    }

    /// A sensor's reading at a step, if it was observed.
    pub fn reading(&self, step: usize, sensor: usize) -> Option<f32> {
        Some(self.table.row(step)[sensor])
            .filter(|&reading| self.signature.zeros.is_observed(reading))
    }

    /// A sensor's latest reading at a step, or 0 before its first.
    pub fn filled(&self, step: usize, sensor: usize) -> f32 {
        self.gaps.filled(&self.table, step, sensor)
    }

    /// The inputs of the windows at `origins`.
    pub fn batch(&self, origins: &[usize]) -> Batch {
        let mut batch = self.windows(origins);
        if self.signature.remembers {
            batch.memories = origins
                .iter()
                .map(|&origin| self.memory_at(origin))
                .collect();
        }
        batch
    }

    /// The memory of a model that has one, after the step `origin`.
    pub fn memory_at(&self, origin: usize) -> Memory<Vec<u32>> {
        self.memories().at(&self.table, origin)
    }

    pub(crate) fn memories(&self) -> &Memories {
        self.memories
            .get_or_init(|| Memories::new(&self.table, &self.signature))
    }

    /// As [`Self::batch`], without the memories.
    pub fn windows(&self, origins: &[usize]) -> Batch {
        let mut batch = Batch::default();
        for &origin in origins {
            self.add_window(origin, &mut batch);
        }
        batch
    }

    /// Adds the window at `origin` to `batch`, without its memory.
    pub fn add_window(&self, origin: usize, batch: &mut Batch) {
        let steps = origin + 1 - self.signature.window..origin + 1;
        batch.size += 1;
        for sensor in 0..self.table.sensors.len() {
            let filled = |step| self.filled(step, sensor);
            let observed = |step| f32::from(self.reading(step, sensor).is_some());
            batch.history.extend(steps.clone().map(filled));
            batch.observed.extend(steps.clone().map(observed));
            batch
                .earlier
                .extend(self.signature.earlier_steps(origin).map(filled));
        }
        if let Some(covariates) = &self.covariates {
            for step in self.signature.covariate_steps(origin) {
                batch
                    .covariates
                    .extend(covariates.at(self.table.time(step)));
            }
        }
        for step in steps {
            let time = self.table.time(step);
            batch.time_of_day.push(time.time_of_day());
            batch.day_of_week.push(time.day_of_week().into());
        }
    }

    /// Changes one row of `batch`, that of `sensor` in the window at `origin`, as if the sensor had
    /// been silent throughout the window.
    pub fn silence(&self, batch: &mut Batch, index: usize, origin: usize, sensor: usize) {
        let window = self.signature.window;
        let at = (index * self.table.sensors.len() + sensor) * window;
        let before = origin.checked_sub(window);
        let last_reading = before.map_or(0.0, |step| self.filled(step, sensor));
        batch.history[at..][..window].fill(last_reading);
        batch.observed[at..][..window].fill(0.0);
    }

    /// `[origins, sensors, horizon]`: the readings after each origin, NaN where none was observed.
    pub fn targets(&self, origins: &[usize]) -> Vec<f32> {
        self.ahead(origins, |origin, sensor, ahead| {
            self.reading(origin + ahead, sensor).unwrap_or(f32::NAN)
        })
    }

    /// `[origins, sensors, horizon]` values of `value(origin, sensor, steps ahead)`.
    pub(crate) fn ahead(
        &self,
        origins: &[usize],
        value: impl Fn(usize, usize, usize) -> f32,
    ) -> Vec<f32> {
        let mut values =
            Vec::with_capacity(origins.len() * self.table.sensors.len() * self.signature.horizon);
        for &origin in origins {
            for sensor in 0..self.table.sensors.len() {
                values
                    .extend((1..=self.signature.horizon).map(|ahead| value(origin, sensor, ahead)));
            }
        }
        values
    }
}
