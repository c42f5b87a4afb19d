//! A table as a model sees it.

use std::path::Path;

use fcgaga_runtime::{Model, Protocol, Window, Zeros, fill_gap};
use serde::{Deserialize, Serialize};

use crate::time::format_step;
use crate::{Error, Problem, ReadOptions, Table};

/// What a model reads and writes, and how its data was understood.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Signature {
    /// Ids, in the order of the model's rows.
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
}

impl Signature {
    /// The signature of a new model for `table`.
    pub fn new(table: &Table, zeros: Zeros, window: usize, horizon: usize, protocol: Protocol) -> Self {
        let time_zone = table.zone().and_then(|zone| zone.iana_name()).map(Into::into);
        Self {
            sensors: table.sensors.clone(),
            step_seconds: table.step_seconds,
            time_zone,
            zeros,
            window,
            horizon,
            protocol,
        }
    }

    /// Steps that a layer of a stacked model reads: the first the window, later ones a forecast.
    pub fn layer_steps(&self, layer: usize) -> usize {
        if layer == 0 { self.window } else { self.horizon }
    }

    /// The time from the origin to `steps` steps ahead, such as `15m`.
    pub fn lead_time(&self, steps: usize) -> String {
        format_step(self.step_seconds.saturating_mul(steps as u32))
    }
}

impl From<&Model<'_>> for Signature {
    fn from(model: &Model) -> Self {
        let grid = model.grid();
        Self {
            sensors: model.sensor_ids().map(Into::into).collect(),
            step_seconds: grid.step_seconds,
            time_zone: model.time_zone().map(Into::into),
            zeros: grid.zeros,
            window: grid.window,
            horizon: model.horizon(),
            protocol: model.protocol(),
        }
    }
}

/// A table with a model's sensors in the model's order, and with its gaps filled.
///
/// A window is named by its origin: the row of its last reading.
#[derive(Debug)]
pub struct Series {
    table: Table,
    signature: Signature,
    /// `[steps, sensors]`
    filled: Vec<f32>,
}

/// The inputs of several windows. Each field is that of [`Window`], with a batch axis in front.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs)]
pub struct Batch {
    pub size: usize,
    pub history: Vec<f32>,
    pub observed: Vec<f32>,
    pub time_of_day: Vec<f32>,
    pub day_of_week: Vec<f32>,
}

impl Batch {
    /// One window of the batch.
    pub fn window(&self, index: usize) -> Window<'_> {
        let part = |values: &Vec<f32>| index * values.len() / self.size..(index + 1) * values.len() / self.size;
        let (cells, steps) = (part(&self.history), part(&self.time_of_day));
        Window {
            history: &self.history[cells.clone()],
            observed: &self.observed[cells],
            time_of_day: &self.time_of_day[steps.clone()],
            day_of_week: &self.day_of_week[steps],
        }
    }
}

impl Series {
    /// Reads `file` for a trained model, whose time zone and rule for zeros hold unless `options`
    /// gives others.
    pub fn read(file: &Path, options: &ReadOptions, signature: &Signature) -> Result<Self, Error> {
        let timezone = options.timezone.clone().or_else(|| signature.time_zone.clone());
        let table = match Table::read(file, &ReadOptions { timezone: timezone.clone(), ..options.clone() }) {
            // A single row has whatever step the model has.
            Err(Error { problem: Problem::NoStep, .. }) => {
                Table::read(file, &ReadOptions { timezone, step: Some(signature.step_seconds), ..options.clone() })
            }
            table => table,
        }?;
        Self::new(table, Signature { zeros: options.zeros.unwrap_or(signature.zeros), ..signature.clone() })
    }

    /// Matches the sensors by id, and fills the gaps.
    pub fn new(table: Table, signature: Signature) -> Result<Self, Error> {
        let table = table.select(&signature.sensors)?;
        if table.step_seconds != signature.step_seconds {
            let (file, model) = (format_step(table.step_seconds), format_step(signature.step_seconds));
            return Err(Problem::WrongStep { file, model }.in_file(&table.file));
        }
        if table.steps() < signature.window {
            let problem = Problem::TooShort { found: table.steps(), needed: signature.window, purpose: "one window" };
            return Err(problem.in_file(&table.file));
        }
        let width = table.sensors.len();
        let mut filled: Vec<f32> = Vec::with_capacity(table.values.len());
        for (cell, &reading) in table.values.iter().enumerate() {
            filled.push(fill_gap(cell.checked_sub(width).map_or(0.0, |above| filled[above]), reading, signature.zeros));
        }
        Ok(Self { table, signature, filled })
    }

    /// The readings, with their gaps.
    pub fn table(&self) -> &Table {
        &self.table
    }

    /// The model that this series is for.
    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    /// A sensor's reading at a step, if it was observed.
    pub fn reading(&self, step: usize, sensor: usize) -> Option<f32> {
        Some(self.table.row(step)[sensor]).filter(|&reading| self.signature.zeros.is_observed(reading))
    }

    /// A sensor's latest reading at a step, or 0 before its first.
    pub fn filled(&self, step: usize, sensor: usize) -> f32 {
        self.filled[step * self.table.sensors.len() + sensor]
    }

    /// The inputs of the windows at `origins`.
    pub fn batch(&self, origins: &[usize]) -> Batch {
        let mut batch = Batch { size: origins.len(), ..Batch::default() };
        for &origin in origins {
            let steps = origin + 1 - self.signature.window..origin + 1;
            for sensor in 0..self.table.sensors.len() {
                batch.history.extend(steps.clone().map(|step| self.filled(step, sensor)));
                batch.observed.extend(steps.clone().map(|step| f32::from(self.reading(step, sensor).is_some())));
            }
            for time in steps.map(|step| self.table.time(step)) {
                batch.time_of_day.push(time.time_of_day());
                batch.day_of_week.push(time.day_of_week().into());
            }
        }
        batch
    }

    /// Changes one row of `batch`, that of `sensor` in the window at `origin`, as if the sensor had
    /// been silent throughout the window.
    pub fn silence(&self, batch: &mut Batch, index: usize, origin: usize, sensor: usize) {
        let window = self.signature.window;
        let at = (index * self.table.sensors.len() + sensor) * window;
        batch.history[at..][..window]
            .fill(origin.checked_sub(window).map_or(0.0, |before| self.filled(before, sensor)));
        batch.observed[at..][..window].fill(0.0);
    }

    /// `[origins, sensors, horizon]`: the readings after each origin, NaN where none was observed.
    pub fn targets(&self, origins: &[usize]) -> Vec<f32> {
        self.ahead(origins, |origin, sensor, ahead| self.reading(origin + ahead, sensor).unwrap_or(f32::NAN))
    }

    /// `[origins, sensors, horizon]` values of `value(origin, sensor, steps ahead)`.
    pub(crate) fn ahead(&self, origins: &[usize], value: impl Fn(usize, usize, usize) -> f32) -> Vec<f32> {
        let mut values = Vec::with_capacity(origins.len() * self.table.sensors.len() * self.signature.horizon);
        for &origin in origins {
            for sensor in 0..self.table.sensors.len() {
                values.extend((1..=self.signature.horizon).map(|ahead| value(origin, sensor, ahead)));
            }
        }
        values
    }
}
