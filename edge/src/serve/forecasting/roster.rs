//! The sensors that have joined, and are not yet retired.
//!
//! It follows from the rows alone, as a memory does. So a late reading, a restart or a replay of the
//! archive gives the roster of a punctual feed.

use std::collections::BTreeMap;

use fcgaga_runtime::format::MAX_SENSORS;
use serde::{Deserialize, Serialize};

use crate::serve::joining::Joining;
use crate::serve::record::row::Row;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Member {
    pub column: usize,
    /// The last step that it measured.
    pub heard: i64,
    /// The steps since then that other sensors measured.
    pub missed: u32,
    /// Whether it has measured more than one step.
    pub is_proven: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Roster {
    /// In order of their columns.
    pub members: Vec<Member>,
    /// The last step that it has taken in.
    pub time: Option<i64>,
    /// The columns that a new model has left out, each with the first step at which it may join.
    pub left_out: BTreeMap<usize, i64>,
}

impl Roster {
    pub fn columns(&self) -> Vec<usize> {
        self.members.iter().map(|member| member.column).collect()
    }

    pub fn member(&self, column: usize) -> Option<&Member> {
        let members = &self.members;
        let found = members.binary_search_by_key(&column, |member| member.column);
        Some(&members[found.ok()?])
    }

    pub fn has(&self, column: usize) -> bool {
        self.member(column).is_some()
    }

    /// Whether a column's reading in the step at `time` is from before a new model left it out.
    pub fn is_left_out(&self, column: usize, time: i64) -> bool {
        self.left_out.get(&column).is_some_and(|&from| time < from)
    }

    /// Takes in the next row. `barred` says by column who cannot be a member, and may end early.
    pub fn take(&mut self, row: &Row, joining: &Joining, barred: &[bool]) {
        let is_barred = |column: usize| barred.get(column) == Some(&true);
        self.time = Some(row.time);
        self.members.retain(|member| !is_barred(member.column));
        if row.is_silent() {
            return;
        }
        self.members.retain_mut(|member| {
            member.take(row);
            !joining.retires(row.time - member.heard, member.missed, member.is_proven)
        });

        let measured = row.measurements().map(|(column, _)| column);
        let unknown = measured.filter(|&column| !is_barred(column) && !self.has(column));
        let newcomers = unknown.filter(|&column| !self.is_left_out(column, row.time));
        let room = MAX_SENSORS.saturating_sub(self.members.len());
        for column in Vec::from_iter(newcomers.take(room)) {
            self.members.push(Member {
                column,
                heard: row.time,
                missed: 0,
                is_proven: false,
            });
        }
        self.members.sort_by_key(|member| member.column);
    }
}

impl Member {
    /// Takes in a row that some sensor has measured.
    fn take(&mut self, row: &Row) {
        if row.value(self.column).is_nan() {
            self.missed = self.missed.saturating_add(1);
        } else {
            self.heard = row.time;
            self.missed = 0;
            self.is_proven = true;
        }
    }
}
