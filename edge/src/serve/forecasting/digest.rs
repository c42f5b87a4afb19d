//! All that the steps up to some time leave behind for the forecasts after them.

use std::collections::VecDeque;
use std::sync::Arc;

use fcgaga_runtime::Memory;
use serde::{Deserialize, Serialize};

use super::roster::Roster;
use crate::serve::record::row::Row;

/// A measurement and the start of its step.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measured {
    pub value: f32,
    pub time: i64,
}

/// What is known of a sensor beyond the rows that are kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Past {
    /// Its last measurement before those rows, or 0.
    pub before: f32,
    pub last: Option<Measured>,
    /// Steps in a row in which it measured that.
    pub repeats: u32,
}

#[derive(Clone, Default)]
pub struct Digest {
    /// The newest steps, without gaps.
    pub rows: VecDeque<Arc<Row>>,
    /// By column. It may end early.
    pub pasts: Vec<Past>,
    /// The first step that it has taken in.
    pub began: Option<i64>,
    /// By the trained model's sensors, if that model reads one.
    pub memory: Option<Memory<Vec<u32>>>,
    pub roster: Roster,
    /// By the roster's members, if the starter forecasts any.
    pub starter_memory: Option<Memory<Vec<u32>>>,
}

impl Digest {
    pub fn newest(&self) -> Option<&Row> {
        self.rows.back().map(Arc::as_ref)
    }

    /// The start of the first step that it lacks.
    pub fn end(&self, step_seconds: i64) -> i64 {
        self.newest()
            .map_or(i64::MIN, |row| row.time + step_seconds)
    }

    pub fn past(&self, column: usize) -> Past {
        self.pasts.get(column).copied().unwrap_or_default()
    }

    /// Adds the next row, and keeps the newest `kept`. The memories and the roster are left to the caller.
    pub fn push(&mut self, row: Row, kept: usize) {
        self.began = Some(self.began.unwrap_or(row.time).min(row.time));
        if self.pasts.len() < row.values.len() {
            self.pasts.resize(row.values.len(), Past::default());
        }
        for (column, value) in row.measurements() {
            let past = &mut self.pasts[column];
            let is_repeat = past.last.is_some_and(|last| last.value == value);
            past.repeats = if is_repeat {
                past.repeats.saturating_add(1)
            } else {
                1
            };
            let time = row.time;
            past.last = Some(Measured { value, time });
        }
        self.rows.push_back(Arc::new(row));
        let surplus = self.rows.len().saturating_sub(kept);
        for oldest in self.rows.drain(..surplus) {
            for (column, value) in oldest.measurements() {
                self.pasts[column].before = value;
            }
        }
    }

    /// The size of its memories, which are most of it.
    pub fn memory_bytes(&self) -> usize {
        let memories = self.memory.iter().chain(&self.starter_memory);
        let words: usize = memories.map(|memory| memory.shape().memory_len()).sum();
        words * size_of::<u32>()
    }

    /// Whether a column has a measurement in any row that is kept.
    pub fn has_measurements(&self, column: usize) -> bool {
        self.rows.iter().any(|row| !row.value(column).is_nan())
    }
}
