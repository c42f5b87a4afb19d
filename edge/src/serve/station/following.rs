//! Forecasts from each step that closes or changes, and moves it on to the archive.

use std::collections::HashSet;
use std::sync::Arc;

use super::Station;
use crate::serve::forecasting::outlook::{Latest, Scene};
use crate::serve::forecasting::track::Track;
use crate::serve::health::some_of;
use crate::serve::log::log;
use crate::serve::start::carry::Inheritance;

/// About the bytes of a snapshot for each sensor and recent step, and for each sensor's memory.
const CELL_BYTES: usize = 16;
const MEMORY_BYTES: usize = 2500;
/// The state files get room in advance for a snapshot of this size at most.
const MAX_EXPECTED_BYTES: usize = 16_000_000;

impl Station {
    pub(super) fn note_revisions(&mut self) {
        let changed = self.intake.ledger.take_revision();
        if let Some(time) = changed.filter(|&time| Some(time) < self.followed_until) {
            self.revised_from = Some(self.revised_from.unwrap_or(time).min(time));
        }
    }

    /// Whether late readings have come that the forecast and the archive do not know of yet.
    pub fn awaits_revision(&self) -> bool {
        self.revised_from.is_some()
    }

    /// Brings the forecast and the archive up to the late readings. Call it after [`Self::commit`].
    pub fn revise(&mut self) {
        if let Some(end) = self.followed_until
            && self.undo_revised_steps()
        {
            self.forecast_until(end);
            self.tidy_up();
        }
    }

    /// Returns whether there were any.
    fn undo_revised_steps(&mut self) -> bool {
        let Some(time) = self.revised_from.take() else {
            return false;
        };
        self.track.go_back_to(time, self.rules().step);
        self.archivist.note(time);
        self.counts.revisions += 1;
        true
    }

    /// Forecasts from each step that has closed, so that each is scored.
    pub(super) fn follow(&mut self) {
        let ledger = &self.intake.ledger;
        let Some(open_from) = ledger.open_from() else {
            return;
        };
        let step = self.rules().step;
        let closed = ledger
            .steps()
            .range(self.followed_until.unwrap_or(i64::MIN)..open_from);
        let mut ends: Vec<i64> = closed.map(|(start, _)| start + step).collect();
        ends.push(open_from);
        ends.dedup();
        self.undo_revised_steps();
        self.archivist.note(ends[0] - step);
        for end in ends {
            self.forecast_until(end);
            self.counts.forecasts += u64::from(self.outlook.latest.forecast.is_ok());
        }
        self.followed_until = Some(open_from);
        self.tidy_up();
    }

    fn forecast_until(&mut self, end: i64) {
        let rules = *self.rules();
        self.track
            .advance(end, &self.intake.ledger, &mut self.forecaster);
        let before = Arc::clone(&self.outlook.latest);
        self.outlook.renew(Scene {
            digest: self.track.current(),
            forecaster: &mut self.forecaster,
            ids: self.intake.ledger.ids(),
            rules: &rules,
        });
        self.alerts.judge(&self.outlook.latest, &self.intake);
        log_arrivals_and_departures(&before, &self.outlook.latest);
    }

    /// Writes the archive, and settles the steps that take no more readings.
    pub(super) fn tidy_up(&mut self) {
        self.intake.call_roll(&self.track.current().roster);
        self.plan_storage();
        let rules = *self.rules();
        self.archivist
            .catch_up(&self.intake.ledger, &self.forecaster.columns, &rules);
        let Some(open_from) = self.intake.ledger.open_from() else {
            return;
        };
        let oldest_wanted = self.intake.oldest_step();
        let mut end = oldest_wanted;
        if let Some(unarchived) = self.archivist.behind_from() {
            // The archive gets as long again to recover, before it loses steps.
            end = unarchived.clamp(rules.late_edge(end), end);
        }
        let ledger = &self.intake.ledger;
        let oldest_with_room = ledger.oldest_step_within(rules.recent_bytes(ledger.ids().len()));
        end = end.max(oldest_with_room).min(open_from);
        self.track
            .settle(end, &mut self.intake.ledger, &mut self.forecaster);
        self.is_short_of_room = oldest_with_room > rules.late_edge(open_from);
        self.forget_gone_sensors();
    }

    /// Frees the columns of the sensors that have gone from the roster and from every kept step.
    fn forget_gone_sensors(&mut self) {
        let ledger = &self.intake.ledger;
        let settled = self.track.settled();
        let is_gone = |&column: &usize| {
            !self.intake.admission.is_present(column)
                && !settled.roster.has(column)
                && !settled.has_measurements(column)
                && !ledger.has_readings(column)
        };
        let others = ledger.other_columns(&self.forecaster.columns);
        for column in Vec::from_iter(others.filter(is_gone)) {
            self.intake.forget(column);
            self.forecaster.forget(column);
            self.track.forget(column);
            // The log still has readings in that column.
            self.store.start_over();
        }
    }

    /// Tells the store how large a snapshot will be, once the ledger has a whole day.
    pub(super) fn plan_storage(&mut self) {
        let rules = self.rules();
        let recent_steps = (rules.late / rules.step) as usize + self.forecaster.kept_rows();
        let expected = rules
            .sensors
            .saturating_mul(recent_steps * CELL_BYTES + MEMORY_BYTES);
        let most = rules.recent_bytes(rules.sensors).min(MAX_EXPECTED_BYTES);
        self.store.expected_bytes = expected.min(most);
    }

    /// Undoes the steps that the ledger has given up as misdated, if there are any.
    pub(super) fn undo_misdated_steps(&mut self) {
        let Some(time) = self.intake.misdated_from.take() else {
            return;
        };
        let step = self.rules().step;
        self.intake.aside.flush();
        self.store.start_over();
        if self.intake.ledger.settled_until() == i64::MIN && self.track.settled().began.is_some() {
            // Misdated steps have been settled, and only the archive can tell the others.
            if let Err(error) = self.archivist.archive.set_aside_from(time) {
                self.archivist.fail(&error);
                return self.start_anew();
            }
            return self.warm_up(Inheritance::default(), None);
        }
        let open_from = self.intake.ledger.open_from().unwrap_or(time).min(time);
        self.track.go_back_to(open_from, step);
        self.archivist.note(open_from);
        // The step before is forecast again, as if it had just closed.
        self.followed_until = Some(open_from - step);
        self.track.go_back_to(open_from - step, step);
    }

    /// Forgets the settled steps.
    fn start_anew(&mut self) {
        self.track = Track::new(self.forecaster.empty_digest());
        self.followed_until = None;
    }
}

/// Names the sensors that have joined or gone between two forecasts of one model.
fn log_arrivals_and_departures(before: &Latest, after: &Latest) {
    if Arc::ptr_eq(&before.signature, &after.signature) {
        return;
    }
    for (verb, from, to) in [("joined", before, after), ("retired", after, before)] {
        let known: HashSet<&String> = from.signature.sensors.iter().collect();
        let ids = to.signature.sensors.iter();
        let changed = Vec::from_iter(ids.filter(|id| !known.contains(id)).cloned());
        if let Some(list) = some_of(&changed) {
            log(format_args!("{verb}: {list}"));
        }
    }
}
