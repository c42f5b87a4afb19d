//! Lets unknown ids in, or tells their senders why not.
//!
//! With the starter, an id joins at its first measurement. Beside a trained model, it must report
//! for a second step: until then it may be a slip of the pen.

use std::collections::HashMap;

use fcgaga_series::excerpt;

use super::Intake;
use super::admission::Admission;
use super::dating::Numbered;
use crate::serve::forecasting::roster::Roster;
use crate::serve::joining::Joining;
use crate::serve::record::ledger::Event;
use crate::serve::record::reading::Entry;
use crate::serve::rules::Rules;
use crate::serve::sieve::check_range;
use crate::serve::tally::{Reason, Receipt, Refusal};

/// A stranger's reading is not pushed out by one that is within so many steps of it.
const STRANGER_STEPS: i64 = 2;

impl Intake {
    /// Gives a trained model's sensors their columns, and returns those. The others are absent until
    /// [`Self::call_roll`].
    pub fn set_model(&mut self, ids: &[String], rules: Rules, joining: Joining) -> Vec<usize> {
        let strangers = self.ledger.strangers();
        let earlier = Vec::from_iter(ids.iter().flat_map(|id| strangers.of(id)).cloned());
        let columns = Vec::from_iter(ids.iter().map(|id| self.ledger.name(id)));
        self.timekeeper.rules = rules;
        self.admission = Admission::new(joining, columns.clone());
        // A sensor that no longer leads must not hold up the others.
        for column in 0..self.ledger.ids().len() {
            if self.admission.joining.has_model && !self.admission.leads(column) {
                self.timekeeper.forget(column);
                self.paces.forget(column);
            }
        }
        for entry in &earlier {
            self.file(entry, 0, &mut Receipt::default());
        }
        columns
    }

    /// Keeps as joined those on the roster of the last closed step, and those who have reported since.
    pub fn call_roll(&mut self, roster: &Roster) {
        let ledger = &self.ledger;
        let mut columns = roster.columns();
        let open_from = ledger.open_from().unwrap_or(i64::MIN);
        for (&start, step) in ledger.steps().range(open_from..) {
            let heard = step.all().map(|(column, _)| column);
            columns.extend(heard.filter(|&column| !roster.is_left_out(column, start)));
        }
        columns.sort_unstable();
        columns.dedup();
        columns.retain(|&column| self.admission.joining.allows(&ledger.ids()[column]));
        let proven = roster.members.iter().filter(|member| member.is_proven);
        self.admission.set_joined(columns, proven.count(), ledger);
        self.timekeeper.rules.sensors = self.admission.network_size();
    }

    /// Frees the column of a sensor that is gone. The disk needs a whole copy afterwards.
    pub fn forget(&mut self, column: usize) {
        let id = String::new();
        self.ledger.apply(Event::Name { column, id });
        self.timekeeper.forget(column);
        self.paces.forget(column);
        self.sieve.forget(column);
    }

    /// The column of a reading's sensor, unless that is absent and cannot join at once.
    pub(super) fn column_for(&mut self, entry: &Entry) -> Option<usize> {
        let column = self.ledger.column(&entry.sensor);
        if column.is_some_and(|column| self.admission.is_present(column)) {
            return column;
        }
        let needs_no_second_step = column.is_some() || !self.admission.joining.has_model;
        (needs_no_second_step && self.may_join(entry)).then(|| self.enrol(&entry.sensor))
    }

    /// Enrols the unknown ids that report for a second step with these readings.
    pub(super) fn enrol_returning_strangers(&mut self, readings: &[Numbered]) {
        if !self.admission.joining.has_model {
            return;
        }
        let mut first_steps: HashMap<&str, i64> = HashMap::new();
        for Numbered { entry, .. } in readings {
            if self.ledger.column(&entry.sensor).is_some() || !self.may_join(entry) {
                continue;
            }
            let step = self.calendar.floor(entry.time);
            let first_step = *first_steps.entry(&entry.sensor).or_insert_with(|| {
                let earlier = self.ledger.strangers().of(&entry.sensor).next();
                earlier.map_or(step, |other| self.calendar.floor(other.time))
            });
            if first_step != step {
                self.enrol(&entry.sensor);
            }
        }
    }

    fn may_join(&self, entry: &Entry) -> bool {
        let rules = self.rules();
        !entry.value.is_missing(rules.zeros)
            && check_range(entry.value, rules).is_ok()
            && self.admission.has_room(&self.ledger)
            && self.admission.joining.allows(&entry.sensor)
    }

    /// Gives a sensor a column, and files what it sent before it had one.
    fn enrol(&mut self, id: &str) -> usize {
        let earlier = Vec::from_iter(self.ledger.strangers().of(id).cloned());
        let column = self.ledger.name(id);
        self.admission.admit(column);
        self.timekeeper.rules.sensors = self.admission.network_size();
        for entry in &earlier {
            self.file(entry, 0, &mut Receipt::default());
        }
        column
    }

    /// Deals with a reading for which [`Self::column_for`] has no column.
    pub(super) fn turn_away(
        &mut self,
        entry: &Entry,
        receipt: &mut Receipt,
    ) -> Result<(), Refusal> {
        let has_model = self.admission.joining.has_model;
        let id = excerpt(&entry.sensor);
        let unknown = if has_model {
            format!("the model has no sensor {id:?}")
        } else {
            format!("there is no sensor {id:?}")
        };
        let refuse = |advice: &str| Reason::UnknownSensor.because(format!("{unknown}; {advice}"));
        if let Some(objection) = self.admission.joining.objection(&entry.sensor) {
            return Err(refuse(&objection));
        }
        if !self.admission.has_room(&self.ledger) {
            let limit = self.admission.joining.limit;
            self.admission.is_overrun = limit > 0;
            return Err(refuse(&format!(
                "no more can join, with `new_sensors` under [readings] at {limit}"
            )));
        }
        if self.may_join(entry) {
            self.meet_stranger(entry);
            return Err(refuse("if it goes on reporting, it joins"));
        }
        if has_model {
            return Err(Reason::UnknownSensor.because(unknown));
        }
        check_range(entry.value, self.rules())
            .map_err(|cause| Reason::Impossible.because(cause))?;
        receipt.pass_over(&self.tally, Reason::Missing);
        Ok(())
    }

    /// Keeps the reading until its id reports again. If more ids come at once than can be kept, the
    /// first stay: otherwise each would be pushed out before its second step.
    fn meet_stranger(&mut self, entry: &Entry) {
        let patience = STRANGER_STEPS * self.calendar.step;
        let oldest = self.ledger.strangers().next_to_go();
        if oldest.is_none_or(|oldest| (entry.time - oldest.time).abs() > patience) {
            self.ledger.record(Event::Meet(entry.clone()));
        }
    }
}
