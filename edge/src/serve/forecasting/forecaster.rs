//! Takes steps into a digest, and forecasts from one, just as `forecast` does with a file.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use fcgaga_reader::read_covariates;
use fcgaga_runtime::{Memory, Time};
use fcgaga_series::{Route, Signature};

use super::digest::Digest;
use super::lineup::Lineup;
use super::model::Loaded;
use super::window::window;
use crate::serve::calendar::Calendar;
use crate::serve::joining::Joining;
use crate::serve::record::row::Row;
use crate::serve::watchdog;

/// Rows that a digest keeps at least, for the status page.
pub const SHOWN_ROWS: usize = 48;

pub struct Forecaster {
    pub lineup: Lineup,
    /// The ledger's column of each of the trained model's sensors.
    pub columns: Vec<usize>,
    pub joining: Joining,
    /// By column: whether a sensor cannot join, since the model has it or its id is not allowed.
    /// It may end early.
    pub barred: Vec<bool>,
    pub calendar: Calendar,
    /// Local dates as days since 1970, in order.
    pub holidays: Vec<i32>,
    /// The routes whose travel times each forecast gets.
    pub routes: Arc<[Route]>,
}

impl Forecaster {
    /// The trained model's, or else the starter's.
    pub fn signature(&self) -> &Signature {
        &self.lineup.signature
    }

    /// Works out who cannot join, from the ledger's `ids`.
    pub fn bar(&mut self, ids: &[String]) {
        let is_barred = |id: &String| !id.is_empty() && !self.joining.allows(id);
        self.barred = ids.iter().map(is_barred).collect();
        for &column in &self.columns {
            self.barred[column] = true;
        }
    }

    pub fn is_barred(&self, column: usize) -> bool {
        self.barred.get(column) == Some(&true)
    }

    /// Clears a column for another sensor.
    pub fn forget(&mut self, column: usize) {
        if let Some(is_barred) = self.barred.get_mut(column) {
            *is_barred = false;
        }
    }

    /// The rows that a digest must keep. So many silent steps also hold the whole window of the
    /// last forecast that the memory wants of them.
    pub fn kept_rows(&self) -> usize {
        let signature = self.signature();
        let longest_lag = signature.lags.iter().copied().max().unwrap_or(0);
        let longest_read = (signature.window + signature.horizon).max(longest_lag);
        SHOWN_ROWS.max(longest_read + 1)
    }

    /// The trained model, if it reads a memory.
    fn remembering_model(&self) -> Option<&Loaded> {
        let trained = self.lineup.trained.as_ref();
        trained.filter(|model| model.signature.remembers)
    }

    /// The time from which on the memory that the model brings may be used. If that was made in
    /// another zone, its last step must have passed on both clocks.
    fn stored_memory_time(&self) -> Option<i64> {
        let stored = self.remembering_model()?.stored_memory_time?;
        let own_offset = self
            .calendar
            .time(stored.seconds, Some(stored.offset))
            .offset;
        Some(match stored.offset - own_offset {
            0 => stored.seconds,
            lead => stored.seconds + i64::from(lead.max(0)) + 1,
        })
    }

    /// The memory with which the trained model begins, for forecasts from `origin` on: its own if
    /// that is not later, and otherwise an empty one.
    pub fn first_memory(&self, origin: i64) -> Option<Memory<Vec<u32>>> {
        let model = self.remembering_model()?;
        if self.stored_memory_time().is_some_and(|time| time <= origin) {
            return model.stored_memory();
        }
        let shape = model.signature.memory_shape();
        Memory::new(shape, vec![0; shape.memory_len()]).ok()
    }

    /// A digest that has seen nothing.
    pub fn empty_digest(&self) -> Digest {
        Digest {
            memory: self.first_memory(i64::MIN),
            ..Digest::default()
        }
    }

    /// Whether a stored digest has the memories that these models read.
    pub fn can_go_on_from(&self, digest: &Digest) -> bool {
        let shape_of = |memory: &Option<Memory<Vec<u32>>>| memory.as_ref().map(Memory::shape);
        let model = self.remembering_model();
        let members = digest.roster.members.len();
        let starter = self.lineup.starter.as_ref().ok().filter(|_| members > 0);
        shape_of(&digest.memory) == model.map(|model| model.signature.memory_shape())
            && shape_of(&digest.starter_memory) == starter.map(|own| own.memory_shape(members))
    }

    /// Takes in a row, after the silent steps before it.
    pub fn take(&mut self, digest: &mut Digest, row: Row) {
        self.pass_until(digest, row.time);
        self.take_next(digest, row);
        watchdog::beat();
    }

    /// Takes in silent steps up to `time`. A long silence costs no more than the rows that are kept.
    pub fn pass_until(&mut self, digest: &mut Digest, time: i64) {
        let Some(newest) = digest.newest() else {
            return;
        };
        let step = self.calendar.step;
        let offset = newest.offset;
        let silent_steps = (time - newest.time) / step - 1;
        for back in (1..=silent_steps.min(self.kept_rows() as i64)).rev() {
            self.take_next(digest, Row::silent(time - back * step, offset));
        }
    }

    fn take_next(&mut self, digest: &mut Digest, row: Row) {
        let time = self.calendar.time(row.time, row.offset);
        self.update_roster(digest, &row);
        let own_readings = row.select(&self.columns);
        let joined_readings = row.select(&digest.roster.columns());
        digest.push(row, self.kept_rows());
        self.update_memory(digest, time, &own_readings);
        self.update_starter_memory(digest, time, &joined_readings);
    }

    /// Lets sensors join and retire. However many do in one step, the starter's memory is copied once.
    fn update_roster(&self, digest: &mut Digest, row: &Row) {
        // A roster that was carried over is already past the first rows.
        if digest.roster.time >= Some(row.time) {
            return;
        }
        let before = digest.roster.columns();
        digest.roster.take(row, &self.joining, &self.barred);
        let after = digest.roster.columns();
        if after != before
            && let Ok(starter) = &self.lineup.starter
        {
            let old = digest.starter_memory.take();
            digest.starter_memory = starter.empty_memory(after.len());
            if let Some((memory, old)) = digest.starter_memory.as_mut().zip(old) {
                let source = |sensor: usize| before.binary_search(&after[sensor]).ok();
                memory.carry_over(&old, source).ok();
            }
        }
    }

    fn update_memory(&mut self, digest: &mut Digest, time: Time, readings: &[f32]) {
        let Some(memory) = &mut digest.memory else {
            return;
        };
        let stored_time = self.stored_memory_time();
        if seconds_of(memory) < stored_time
            && stored_time <= Some(time.seconds)
            && let Some(stored) = self.first_memory(time.seconds)
        {
            *memory = stored;
        }
        if self.update(memory, time, readings)
            && let Ok(forecast) = self.forecast_own(digest)
            && let Some(memory) = &mut digest.memory
        {
            memory.note_forecast(&forecast).ok();
        }
    }

    /// As in a file, the intervals are checked from the first whole window on.
    fn update_starter_memory(&mut self, digest: &mut Digest, time: Time, readings: &[f32]) {
        let starter = self.lineup.starter.as_ref();
        let has_window = starter.is_ok_and(|own| digest.rows.len() >= own.signature.window);
        if let Some(memory) = &mut digest.starter_memory
            && self.update(memory, time, readings)
            && has_window
            && let Ok(forecast) = self.forecast_joined(digest)
            && let Some(memory) = &mut digest.starter_memory
        {
            memory.note_forecast(&forecast).ok();
        }
    }

    /// Returns whether the memory wants this step's forecast, by whose misses it keeps the intervals
    /// right. One that is already past this step refuses it.
    fn update(&self, memory: &mut Memory<Vec<u32>>, time: Time, readings: &[f32]) -> bool {
        memory.update(time, readings, &self.holidays).is_ok() && memory.wants_forecast()
    }

    /// The trained model's `[sensors, bands, horizon]`, from the digest's newest step. It is empty
    /// where there is no such model.
    pub fn forecast_own(&mut self, digest: &Digest) -> Result<Vec<f32>> {
        let Some(model) = &mut self.lineup.trained else {
            return Ok(Vec::new());
        };
        let found = digest.rows.len();
        let needed = model.signature.window;
        ensure!(
            found >= needed,
            "waiting for readings: {found} of the {needed} steps of a window have closed"
        );
        let mut batch = window(digest, &self.columns, &model.signature, &self.calendar);
        batch.covariates = covariates(model, digest, &self.calendar)?;
        (model.run)(batch, digest.memory.as_ref()).context("the model failed")
    }

    /// The starter's `[members, bands, horizon]`, from the digest's newest step.
    pub fn forecast_joined(&mut self, digest: &Digest) -> Result<Vec<f32>> {
        let starter = self.lineup.starter.as_mut();
        let starter = starter.map_err(|cause| anyhow!(cause.clone()))?;
        let Some(memory) = digest.starter_memory.as_ref() else {
            return Ok(Vec::new());
        };
        ensure!(digest.newest().is_some(), "no step has closed");
        let columns = digest.roster.columns();
        let batch = window(digest, &columns, &starter.signature, &self.calendar);
        let forecast = starter.forecast(&batch, memory);
        forecast.context("the starter failed")
    }
}

/// The file is read anew each time, since a weather forecast changes.
fn covariates(model: &Loaded, digest: &Digest, calendar: &Calendar) -> Result<Vec<f32>> {
    let signature = &model.signature;
    let file = model.covariates.as_deref();
    let Some(covariates) = read_covariates(file, signature, "".as_ref())? else {
        return Ok(Vec::new());
    };
    let origin = digest.rows.len() - 1;
    let newest = &digest.rows[origin];
    let time = |step: usize| {
        let ahead = step as i64 - origin as i64;
        calendar.time(newest.time + ahead * calendar.step, newest.offset)
    };
    covariates.require(time(origin + signature.horizon))?;
    let mut values = Vec::new();
    for step in signature.covariate_steps(origin) {
        values.extend(covariates.at(time(step)));
    }
    Ok(values)
}

/// The start of the last step that a memory has taken in.
pub fn seconds_of(memory: &Memory<Vec<u32>>) -> Option<i64> {
    memory.time().map(|time| time.seconds)
}
