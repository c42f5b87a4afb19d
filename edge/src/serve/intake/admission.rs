//! Whose readings are taken, and whether there is room for one more sensor.

use std::sync::Arc;

use crate::serve::joining::Joining;
use crate::serve::record::ledger::Ledger;

/// Retired sensors keep their columns for a day. There may be as many as the limit, and this many.
const LEAST_RETIRED: usize = 256;

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    /// The column is free, or its sensor is retired.
    Absent,
    Modelled,
    Joined,
}

pub struct Admission {
    pub joining: Joining,
    /// By column. It may end early.
    standings: Vec<Standing>,
    model_columns: Vec<usize>,
    joined_columns: Vec<usize>,
    /// The joined sensors that have measured more than one step.
    proven: usize,
    /// The ids of the joined sensors, beside a trained model.
    new_sensors: Arc<[String]>,
    is_list_behind: bool,
    /// Whether an id has been turned away for lack of room, and there still is none.
    pub is_overrun: bool,
}

impl Admission {
    /// With the trained model's sensors alone.
    pub fn new(joining: Joining, model_columns: Vec<usize>) -> Self {
        let mut admission = Self {
            joining,
            standings: Vec::new(),
            model_columns: model_columns.clone(),
            joined_columns: Vec::new(),
            proven: 0,
            new_sensors: Arc::default(),
            is_list_behind: false,
            is_overrun: false,
        };
        for column in model_columns {
            admission.set_standing(column, Standing::Modelled);
        }
        admission
    }

    fn standing(&self, column: usize) -> Standing {
        let standing = self.standings.get(column).copied();
        standing.unwrap_or(Standing::Absent)
    }

    fn set_standing(&mut self, column: usize, standing: Standing) {
        if self.standings.len() <= column {
            self.standings.resize(column + 1, Standing::Absent);
        }
        self.standings[column] = standing;
    }

    /// Whether a column's readings are taken without more ado.
    pub fn is_present(&self, column: usize) -> bool {
        self.standing(column) != Standing::Absent
    }

    /// The sensors whose stamps move time, and for which a step waits: the trained model's, if there is one.
    pub fn leading_columns(&self) -> &[usize] {
        if self.joining.has_model {
            &self.model_columns
        } else {
            &self.joined_columns
        }
    }

    /// Whether it is one of [`Self::leading_columns`].
    pub fn leads(&self, column: usize) -> bool {
        match self.standing(column) {
            Standing::Absent => false,
            Standing::Modelled => true,
            Standing::Joined => !self.joining.has_model,
        }
    }

    /// The size of the network, of which a quorum is a share. A flood of ids adds nothing to it.
    pub fn network_size(&self) -> usize {
        if self.joining.has_model {
            return self.model_columns.len();
        }
        self.proven.max(self.joined_columns.len().clamp(1, 2))
    }

    /// Whether one more sensor may join.
    pub fn has_room(&self, ledger: &Ledger) -> bool {
        let limit = self.joining.limit;
        let max_columns = self.model_columns.len() + limit + limit.max(LEAST_RETIRED);
        self.joined_columns.len() < limit && ledger.sensor_count() < max_columns
    }

    pub fn admit(&mut self, column: usize) {
        if !self.is_present(column) {
            self.set_standing(column, Standing::Joined);
            self.joined_columns.push(column);
            self.is_list_behind = true;
        }
    }

    /// Makes these the joined sensors, of which so many are proven.
    pub fn set_joined(&mut self, columns: Vec<usize>, proven: usize, ledger: &Ledger) {
        for column in std::mem::take(&mut self.joined_columns) {
            self.standings[column] = Standing::Absent;
        }
        for column in columns {
            self.admit(column);
        }
        self.proven = proven;
        self.is_overrun &= !self.has_room(ledger);
        self.is_list_behind = true;
        self.renew_list(ledger);
    }

    /// The sensors that the trained model lacks, as of [`Self::renew_list`].
    pub fn new_sensors(&self) -> &Arc<[String]> {
        &self.new_sensors
    }

    pub fn renew_list(&mut self, ledger: &Ledger) {
        if std::mem::take(&mut self.is_list_behind) && self.joining.has_model {
            let columns = self.joined_columns.iter();
            let ids = columns.map(|&column| ledger.ids()[column].clone());
            self.new_sensors = ids.collect();
        }
    }
}
