//! Decides when the service stops waiting for a step, and forecasts from it.
//!
//! Closing a step too soon loses nothing: a late reading revises it.

use super::pace::Paces;
use super::timekeeper::{agreed_time, quorum};
use crate::serve::record::ledger::Ledger;
use crate::serve::rules::Rules;

/// All that the decision depends on.
pub struct Closing<'a> {
    pub ledger: &'a Ledger,
    pub paces: &'a Paces,
    pub rules: &'a Rules,
    /// The columns of the sensors for which a step waits.
    pub columns: &'a [usize],
}

impl Closing<'_> {
    /// Where the open steps should begin, on the wall clock. A silent step closes only together
    /// with a later one, so the forecast is always from readings.
    pub fn by_clock(&self, mut open_from: i64, now: i64) -> i64 {
        for (&start, _) in self.ledger.steps().range(open_from..) {
            if !self.is_due(start, now) {
                break;
            }
            open_from = start + self.rules.step;
        }
        open_from
    }

    fn is_due(&self, start: i64, now: i64) -> bool {
        let rules = self.rules;
        let end = start + rules.step;
        if now < end {
            return false;
        }
        if self.is_complete(start) && self.paces.have_reached(start, rules) {
            return true;
        }
        let waited = now - end - rules.wait;
        waited >= 0 && (self.paces.have_reached(end, rules) || waited >= self.paces.delay(rules))
    }

    /// Where the open steps should begin, by the time that a quorum of sensors has reached.
    pub fn by_data(&self, open_from: i64) -> i64 {
        let rules = self.rules;
        let newest = self.paces.newest();
        let further = newest.filter(|&stamp| stamp >= open_from + rules.step);
        let spread = 2 * rules.step + rules.wait;
        let Some(time) = agreed_time(further.collect(), quorum(rules), spread) else {
            return open_from;
        };
        let overdue_steps = (time - rules.wait - open_from).max(0) / rules.step;
        let start = open_from + overdue_steps * rules.step;
        if start + rules.step <= time && self.is_complete(start) {
            start + rules.step
        } else {
            start
        }
    }

    /// Whether each sensor has sent as many readings for a step as for the one before. That allows
    /// for lanes, and for several readings in a step.
    fn is_complete(&self, start: i64) -> bool {
        let steps = self.ledger.steps();
        let Some(step) = steps.get(&start) else {
            return false;
        };
        let before = steps.get(&(start - self.rules.step));
        self.columns.iter().all(|&column| {
            let expected = before.map_or(1, |before| before.readings(column).len());
            step.readings(column).len() >= expected
        })
    }
}
