//! Readings on a regular grid of steps.

use std::collections::HashMap;
use std::fmt;
use std::path::PathBuf;

use fcgaga_runtime::Time;
use jiff::tz::TimeZone;

use crate::time::{Stamp, format_step, format_time, timestamp};
use crate::{Error, Problem};

/// A file as it was understood: one row for each step, one column for each sensor.
#[derive(Clone, Debug)]
pub struct Table {
    pub(crate) file: PathBuf,
    pub(crate) sensors: Vec<String>,
    /// The first step, as [`Time::seconds`].
    pub(crate) start: i64,
    pub(crate) step_seconds: u32,
    pub(crate) clock: Clock,
    /// `[steps, sensors]`, NaN where a cell is empty.
    pub(crate) values: Vec<f32>,
    /// Steps for which the file has no row.
    pub(crate) absent_steps: usize,
}

/// How local time follows from an instant.
#[derive(Clone, Debug)]
pub(crate) enum Clock {
    /// The times were local to begin with.
    Local,
    Zone(TimeZone),
    /// Each offset that the file states, from the step at which it first does.
    Offsets(Vec<(usize, i32)>),
}

impl Table {
    /// The sensors' ids, in the order of the columns.
    pub fn sensors(&self) -> &[String] {
        &self.sensors
    }

    /// The number of rows.
    pub fn steps(&self) -> usize {
        self.values.len() / self.sensors.len()
    }

    /// The length of a step.
    pub fn step_seconds(&self) -> u32 {
        self.step_seconds
    }

    /// All sensors' readings at one step, NaN where the file has none.
    pub fn row(&self, step: usize) -> &[f32] {
        &self.values[step * self.sensors.len()..][..self.sensors.len()]
    }

    /// The time of a step, which may lie past the last row.
    pub fn time(&self, step: usize) -> Time {
        let seconds = self.start + step as i64 * i64::from(self.step_seconds);
        let offset = match &self.clock {
            Clock::Local => 0,
            Clock::Zone(zone) => zone.to_offset(timestamp(seconds)).seconds(),
            Clock::Offsets(changes) => changes[changes.partition_point(|&(from, _)| from <= step) - 1].1,
        };
        Time { seconds, offset }
    }

    /// The time of a step in ISO 8601, with the offset where it is known.
    pub fn format_time(&self, step: usize) -> String {
        format_time(self.time(step), !matches!(self.clock, Clock::Local))
    }

    pub(crate) fn zone(&self) -> Option<&TimeZone> {
        match &self.clock {
            Clock::Zone(zone) => Some(zone),
            _ => None,
        }
    }

    /// The row that `text` names. A time without an offset is read on the table's local clock.
    pub fn step_at(&self, text: &str) -> Option<usize> {
        let stamp = Stamp::parse(text).ok()?;
        let [wanted, _] = stamp.instants(None).ok()?;
        (0..self.steps()).find(|&step| {
            let time = self.time(step);
            wanted == time.seconds + if stamp.offset.is_none() { time.offset.into() } else { 0 }
        })
    }

    /// Keeps the columns of `ids`, in that order.
    pub(crate) fn select(mut self, ids: &[String]) -> Result<Self, Error> {
        if self.sensors == ids {
            return Ok(self);
        }
        let columns: HashMap<_, _> = self.sensors.iter().zip(0..).collect();
        let lacking: Vec<_> = ids.iter().filter(|id| !columns.contains_key(id)).map(|id| format!("{id:?}")).collect();
        if !lacking.is_empty() {
            let more = if lacking.len() > 5 { ", ..." } else { "" };
            let examples = lacking[..lacking.len().min(5)].join(", ") + more;
            return Err(Problem::LacksSensors { count: lacking.len(), of: ids.len(), examples }.in_file(&self.file));
        }
        let order: Vec<usize> = ids.iter().map(|id| columns[id]).collect();
        self.values =
            self.values.chunks(self.sensors.len()).flat_map(|row| order.iter().map(|&column| row[column])).collect();
        self.sensors = ids.to_vec();
        Ok(self)
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sensors, steps, step) = (self.sensors.len(), self.steps(), format_step(self.step_seconds));
        write!(
            f,
            "{sensors} sensors, {steps} steps of {step}, {} to {}",
            self.format_time(0),
            self.format_time(steps - 1)
        )?;
        if self.absent_steps > 0 {
            write!(f, "; {} steps have no row and count as missing", self.absent_steps)?;
        }
        Ok(())
    }
}
