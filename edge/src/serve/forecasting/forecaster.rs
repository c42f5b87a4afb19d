//! Takes steps into a digest, and forecasts from one, just as `forecast` does with a file.

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use fcgaga_reader::read_covariates;
use fcgaga_runtime::{Memory, Time, fill_gap};
use fcgaga_series::{Batch, Route, Signature};

use super::digest::Digest;
use super::model::Loaded;
use crate::serve::calendar::Calendar;
use crate::serve::record::row::Row;
use crate::serve::watchdog;

/// Rows that a digest keeps at least, for the status page.
pub const SHOWN_ROWS: usize = 48;

pub struct Forecaster {
    pub model: Loaded,
    /// The ledger's column of each of the model's sensors.
    pub columns: Vec<usize>,
    pub calendar: Calendar,
    /// Local dates as days since 1970, in order.
    pub holidays: Vec<i32>,
    /// The routes whose travel times each forecast gets.
    pub routes: Arc<[Route]>,
}

impl Forecaster {
    pub fn signature(&self) -> &Signature {
        &self.model.signature
    }

    /// The rows that a digest must keep. So many silent steps also hold the whole window of the
    /// last forecast that the memory wants of them.
    pub fn kept_rows(&self) -> usize {
        let signature = self.signature();
        let longest_lag = signature.lags.iter().copied().max().unwrap_or(0);
        let longest_read = (signature.window + signature.horizon).max(longest_lag);
        SHOWN_ROWS.max(longest_read + 1)
    }

    /// The time from which on the memory that the model brings may be used. If that was made in
    /// another zone, its last step must have passed on both clocks.
    fn stored_memory_time(&self) -> Option<i64> {
        let stored = self.signature().memory.as_ref()?.time()?;
        let own_offset = self
            .calendar
            .time(stored.seconds, Some(stored.offset))
            .offset;
        Some(match stored.offset - own_offset {
            0 => stored.seconds,
            lead => stored.seconds + i64::from(lead.max(0)) + 1,
        })
    }

    /// The memory to begin with, for forecasts from `origin` on: the model's own if that is not
    /// later, and otherwise an empty one.
    pub fn first_memory(&self, origin: i64) -> Option<Memory<Vec<u32>>> {
        let signature = self.signature();
        if !signature.remembers {
            return None;
        }
        if self.stored_memory_time().is_some_and(|time| time <= origin) {
            return signature.memory.as_deref().cloned();
        }
        let shape = signature.memory_shape();
        Memory::new(shape, vec![0; shape.memory_len()]).ok()
    }

    /// A digest that has seen nothing.
    pub fn empty_digest(&self) -> Digest {
        Digest {
            memory: self.first_memory(i64::MIN),
            ..Digest::default()
        }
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
        let time = self.time_of(&row);
        let readings: Vec<f32> = self
            .columns
            .iter()
            .map(|&column| row.value(column))
            .collect();
        digest.push(row, self.kept_rows());
        let Some(memory) = &mut digest.memory else {
            return;
        };
        let stored_time = self.stored_memory_time();
        if seconds_of(memory) < stored_time
            && stored_time <= Some(time.seconds)
            && let Some(stored) = &self.signature().memory
        {
            *memory = Memory::clone(stored);
        }
        // A memory that is already past this step refuses it.
        let is_taken = memory.update(time, &readings, &self.holidays).is_ok();
        if is_taken && memory.wants_forecast() {
            self.check_intervals(digest);
        }
    }

    /// Gives the memory the forecast by whose misses it keeps the intervals right.
    fn check_intervals(&mut self, digest: &mut Digest) {
        if let Ok(forecast) = self.forecast(digest)
            && let Some(memory) = &mut digest.memory
        {
            memory.note_forecast(&forecast).ok();
        }
    }

    pub fn time_of(&self, row: &Row) -> Time {
        self.calendar.time(row.time, row.offset)
    }

    /// `[sensors, bands, horizon]`, from the digest's newest step.
    pub fn forecast(&mut self, digest: &Digest) -> Result<Vec<f32>> {
        let found = digest.rows.len();
        let needed = self.signature().window;
        if found < needed {
            bail!("waiting for readings: {found} of the {needed} steps of a window have closed");
        }
        let mut batch = self.window(digest);
        batch.covariates = self.covariates(digest)?;
        batch.memories.extend(digest.memory.clone());
        batch.quantiles = true;
        (self.model.run)(&batch).context("the model failed")
    }

    /// The readings and the clock features. The digest has a whole window.
    fn window(&self, digest: &Digest) -> Batch {
        let signature = self.signature();
        let origin = digest.rows.len() - 1;
        let first = digest.rows.len() - signature.window;
        let mut batch = Batch {
            size: 1,
            ..Batch::default()
        };
        let mut filled = Vec::with_capacity(digest.rows.len());
        for &column in &self.columns {
            filled.clear();
            let mut last = digest.past(column).before;
            for row in &digest.rows {
                last = fill_gap(last, row.value(column), signature.zeros);
                filled.push(last);
            }
            batch.history.extend(&filled[first..]);
            for row in digest.rows.range(first..) {
                let is_observed = signature.zeros.is_observed(row.value(column));
                batch.observed.push(is_observed.into());
            }
            for step in signature.earlier_steps(origin) {
                batch.earlier.push(filled[step]);
            }
        }
        for row in digest.rows.range(first..) {
            let time = self.time_of(row);
            batch.time_of_day.push(time.time_of_day());
            batch.day_of_week.push(time.day_of_week().into());
        }
        batch
    }

    /// The file is read anew each time, since a weather forecast changes.
    fn covariates(&self, digest: &Digest) -> Result<Vec<f32>> {
        let signature = self.signature();
        let file = self.model.covariates.as_deref();
        let Some(covariates) = read_covariates(file, signature, "".as_ref())? else {
            return Ok(Vec::new());
        };
        let origin = digest.rows.len() - 1;
        let newest = &digest.rows[origin];
        let time = |step: usize| {
            let ahead = step as i64 - origin as i64;
            let seconds = newest.time + ahead * self.calendar.step;
            self.calendar.time(seconds, newest.offset)
        };
        covariates.require(time(origin + signature.horizon))?;
        let mut values = Vec::new();
        for step in signature.covariate_steps(origin) {
            values.extend(covariates.at(time(step)));
        }
        Ok(values)
    }
}

/// The start of the last step that a memory has taken in.
pub fn seconds_of(memory: &Memory<Vec<u32>>) -> Option<i64> {
    memory.time().map(|time| time.seconds)
}
