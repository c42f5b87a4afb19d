//! The readings of the steps that can still change.
//!
//! A step is *open* until the service forecasts from it, then *closed*, and at last *settled*. A
//! closed step still takes late readings. A settled one has left the ledger.
//!
//! The ledger changes by [`Event`]s, so a copy and the events after it restore it exactly. The
//! layouts here are those of the state files.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;

use fcgaga_runtime::Zeros;
use serde::{Deserialize, Serialize};

use super::reading::{Entry, Lane, Reading, Value};
use super::row::Row;
use super::step::Step;
use super::strangers::Strangers;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Event {
    /// Adds a reading to the step that starts at `start`.
    Store {
        start: i64,
        offset: Option<i32>,
        column: usize,
        reading: Reading,
    },
    /// Makes this the start of the oldest open step.
    OpenFrom(i64),
    /// Keeps a reading whose time is in doubt.
    Hold(Entry),
    ClearHeld,
    /// Keeps a reading of a sensor that has no column.
    Meet(Entry),
    /// Gives a column to a sensor. An empty id frees the column.
    Name {
        column: usize,
        id: String,
    },
}

/// The ledger without its steps.
#[derive(Serialize, Deserialize)]
pub struct Summary {
    /// The sensor of each column. Columns keep their numbers when the model changes.
    ids: Vec<String>,
    /// The start of the oldest open step, once the time is known.
    open_from: Option<i64>,
    /// The steps before this time are settled.
    settled_until: i64,
    held: Vec<Entry>,
    strangers: Strangers,
}

pub struct Ledger {
    summary: Summary,
    /// By their starts. A step for which nothing has arrived is left out.
    steps: BTreeMap<i64, Step>,
    columns: HashMap<String, usize>,
    free_columns: BTreeSet<usize>,
    /// The events that the disk has not seen yet.
    unsaved: Vec<Event>,
    /// The oldest closed step that has changed since [`Self::take_revision`].
    revised_from: Option<i64>,
}

impl Default for Ledger {
    fn default() -> Self {
        let summary = Summary {
            ids: Vec::new(),
            open_from: None,
            settled_until: i64::MIN,
            held: Vec::new(),
            strangers: Strangers::default(),
        };
        Self::restore(summary, BTreeMap::new())
    }
}

impl Ledger {
    pub fn restore(summary: Summary, steps: BTreeMap<i64, Step>) -> Self {
        let mut columns = HashMap::new();
        let mut free_columns = BTreeSet::new();
        for (column, id) in summary.ids.iter().enumerate() {
            if id.is_empty() {
                free_columns.insert(column);
            } else {
                columns.insert(id.clone(), column);
            }
        }
        Self {
            summary,
            steps,
            columns,
            free_columns,
            unsaved: Vec::new(),
            revised_from: None,
        }
    }

    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    pub fn steps(&self) -> &BTreeMap<i64, Step> {
        &self.steps
    }

    /// The sensor of each column. That of a free column is empty.
    pub fn ids(&self) -> &[String] {
        &self.summary.ids
    }

    pub fn column(&self, id: &str) -> Option<usize> {
        self.columns.get(id).copied()
    }

    /// The number of sensors that have a column.
    pub fn sensor_count(&self) -> usize {
        self.columns.len()
    }

    /// The columns of the sensors that are not in `model_columns`.
    pub fn other_columns(&self, model_columns: &[usize]) -> impl Iterator<Item = usize> {
        let mut is_other: Vec<bool> = self.ids().iter().map(|id| !id.is_empty()).collect();
        for &column in model_columns {
            is_other[column] = false;
        }
        (0..is_other.len()).filter(move |&column| is_other[column])
    }

    /// The start of the oldest open step, once the time is known.
    pub fn open_from(&self) -> Option<i64> {
        self.summary.open_from
    }

    /// The steps before this time are settled.
    pub fn settled_until(&self) -> i64 {
        self.summary.settled_until
    }

    /// The readings whose time is in doubt.
    pub fn held(&self) -> &[Entry] {
        &self.summary.held
    }

    /// The latest readings of sensors that have no column.
    pub fn strangers(&self) -> &Strangers {
        &self.summary.strangers
    }

    /// The values of the steps in a span of time, for those of which anything has arrived.
    pub fn rows(
        &self,
        span: Range<i64>,
        step_seconds: i64,
        zeros: Zeros,
    ) -> impl Iterator<Item = Row> {
        let steps = self.steps.range(span.start..span.end.max(span.start));
        steps.map(move |(&time, step)| Row {
            time,
            offset: step.offset,
            values: step.values(step_seconds, zeros),
        })
    }

    /// The oldest step from which on the steps take no more than `max_bytes`.
    pub fn oldest_step_within(&self, max_bytes: usize) -> i64 {
        let mut bytes = 0;
        let mut oldest = i64::MAX;
        for (&start, step) in self.steps.iter().rev() {
            bytes += step.bytes();
            if bytes > max_bytes {
                return oldest;
            }
            oldest = start;
        }
        i64::MIN
    }

    /// Whether a sensor has a reading in any step.
    pub fn has_readings(&self, column: usize) -> bool {
        let mut newest_first = self.steps.values().rev();
        newest_first.any(|step| !step.readings(column).is_empty())
    }

    /// Makes a change, and notes it for the disk.
    pub fn record(&mut self, event: Event) {
        self.unsaved.push(event.clone());
        self.apply(event);
    }

    /// Makes a change that the disk already has, or will get with a whole copy.
    pub fn apply(&mut self, event: Event) {
        match event {
            Event::Store {
                start,
                offset,
                column,
                reading,
            } => {
                let columns = self.summary.ids.len();
                let step = self
                    .steps
                    .entry(start)
                    .or_insert_with(|| Step::new(offset, columns));
                step.put(column, reading);
                if Some(start) < self.summary.open_from {
                    self.revised_from = Some(self.revised_from.unwrap_or(start).min(start));
                }
            }
            Event::OpenFrom(time) => self.summary.open_from = Some(time),
            Event::Hold(entry) => self.summary.held.push(entry),
            Event::ClearHeld => self.summary.held = Vec::new(),
            Event::Meet(entry) => self.summary.strangers.add(entry),
            Event::Name { column, id } => self.rename(column, id),
        }
    }

    fn rename(&mut self, column: usize, id: String) {
        let ids = &mut self.summary.ids;
        if ids.len() <= column {
            self.free_columns.extend(ids.len()..column);
            ids.resize(column + 1, String::new());
        }
        self.columns.remove(&ids[column]);
        if id.is_empty() {
            self.free_columns.insert(column);
        } else {
            self.free_columns.remove(&column);
            self.columns.insert(id.clone(), column);
        }
        self.summary.strangers.remove(&id);
        ids[column] = id;
    }

    /// A sensor's column. One that has none gets a free one.
    pub fn name(&mut self, id: &str) -> usize {
        if let Some(column) = self.column(id) {
            return column;
        }
        let free = self.free_columns.first().copied();
        let column = free.unwrap_or(self.ids().len());
        let id = id.to_owned();
        self.record(Event::Name { column, id });
        column
    }

    /// Takes a table's values where a sensor has no measurement. The disk needs a whole copy afterwards.
    pub fn fill(&mut self, row: &Row, zeros: Zeros) {
        for (column, value) in row.measurements() {
            let step = self.steps.get(&row.time);
            let is_missing = |reading: &Reading| reading.value.is_missing(zeros);
            if step.is_none_or(|step| step.readings(column).iter().all(is_missing)) {
                self.apply(Event::Store {
                    start: row.time,
                    offset: row.offset,
                    column,
                    reading: Reading {
                        second: 0,
                        lane: Lane::default(),
                        value: Value::Whole(value),
                    },
                });
            }
        }
    }

    /// Forgets the steps before `time`. That is no event: after a restart they are settled again.
    pub fn settle(&mut self, time: i64) {
        self.summary.settled_until = self.summary.settled_until.max(time);
        self.steps = self.steps.split_off(&time);
    }

    /// Takes out the readings from `time` on, and makes those steps take readings again. The disk
    /// needs a whole copy afterwards.
    pub fn remove_from(&mut self, time: i64) -> Vec<Entry> {
        if self.summary.settled_until > time {
            self.summary.settled_until = i64::MIN;
        }
        let mut entries = Vec::new();
        for (start, step) in self.steps.split_off(&time) {
            for (column, reading) in step.all() {
                entries.push(Entry {
                    sensor: self.ids()[column].clone(),
                    lane: reading.lane,
                    time: start + i64::from(reading.second),
                    offset: step.offset,
                    value: reading.value,
                });
            }
        }
        entries
    }

    /// The events since the last call.
    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.unsaved)
    }

    /// The oldest closed step that has changed since the last call.
    pub fn take_revision(&mut self) -> Option<i64> {
        self.revised_from.take()
    }
}
