//! Stores, holds or drops each reading.

use fcgaga_series::format_step;

use super::Intake;
use crate::serve::record::ledger::Event;
use crate::serve::record::reading::{Entry, Reading};
use crate::serve::sieve::check_range;
use crate::serve::tally::{Reason, Receipt, Refusal};

/// Most readings that wait for their time to be confirmed: 64 for each sensor, within these bounds.
const HELD_FOR_EACH_SENSOR: usize = 64;
const LEAST_HELD: usize = 1 << 16;
const MOST_HELD: usize = 1 << 18;
/// Most readings of one sensor in one step.
const MAX_IN_STEP: usize = 4096;

impl Intake {
    pub(super) fn file(&mut self, entry: &Entry, line: u32, receipt: &mut Receipt) {
        let Err(mut refusal) = self.try_file(entry, receipt) else {
            return;
        };
        if refusal.reason != Reason::UnknownSensor {
            refusal.cause = format!("sensor {:?}: {}", entry.sensor, refusal.cause);
            self.aside.add(entry, refusal.reason, &self.calendar);
        }
        receipt.refuse(&self.tally, line, refusal);
    }

    fn try_file(&mut self, entry: &Entry, receipt: &mut Receipt) -> Result<(), Refusal> {
        let Some(column) = self.column_for(entry) else {
            return self.turn_away(entry, receipt);
        };
        let impossible = |cause| Reason::Impossible.because(cause);
        check_range(entry.value, self.rules()).map_err(impossible)?;
        let marked = self.sieve.check_mark(column, entry.value, self.rules());
        marked.map_err(impossible)?;
        if !self
            .timekeeper
            .believes(entry.time, self.ledger.open_from())
        {
            return self.hold(entry, receipt);
        }
        if self.calendar.floor(entry.time) >= self.oldest_step() {
            return self.store(column, entry, receipt);
        }
        let box_time = self.timekeeper.box_time();
        if self.timekeeper.agrees_with_box(entry.time) && self.ledger.settled_until() > box_time {
            // Perhaps it is the steps that are wrong.
            return self.hold(entry, receipt);
        }
        let limit = format_step(self.rules().late as u32);
        Err(Reason::Late.because(format!(
            "its step is settled; readings may be {limit} late, or `late_seconds` under [readings]"
        )))
    }

    fn hold(&mut self, entry: &Entry, receipt: &mut Receipt) -> Result<(), Refusal> {
        let room = HELD_FOR_EACH_SENSOR * self.rules().sensors;
        if self.ledger.held().len() >= room.clamp(LEAST_HELD, MOST_HELD) {
            return Err(unconfirmed());
        }
        self.ledger.record(Event::Hold(entry.clone()));
        receipt.held += 1;
        Ok(())
    }

    fn store(
        &mut self,
        column: usize,
        entry: &Entry,
        receipt: &mut Receipt,
    ) -> Result<(), Refusal> {
        let rules = *self.rules();
        let start = self.calendar.floor(entry.time);
        let reading = Reading {
            second: (entry.time - start) as u32,
            lane: entry.lane,
            value: entry.value,
        };
        let is_missing = entry.value.is_missing(rules.zeros);
        if let Some(step) = self.ledger.steps().get(&start) {
            match step.rival(column, reading) {
                Some(_) if is_missing => {
                    receipt.pass_over(&self.tally, Reason::Missing);
                    return Ok(());
                }
                Some(rival)
                    if rival.number() == entry.value.number() && !rival.is_missing(rules.zeros) =>
                {
                    receipt.pass_over(&self.tally, Reason::Repeated);
                    return Ok(());
                }
                Some(rival) if !rival.is_missing(rules.zeros) => {
                    return Err(Reason::Repeated.because(
                        "it already has another value for this time; if these are lanes, give each a `lane`",
                    ));
                }
                None if step.readings(column).len() >= MAX_IN_STEP => {
                    return Err(Reason::Overload.because("it has 4096 readings in this step"));
                }
                _ => {}
            }
        }
        if self.ledger.open_from().is_none() {
            self.ledger.record(Event::OpenFrom(start));
        }
        self.ledger.record(Event::Store {
            start,
            offset: entry.offset,
            column,
            reading,
        });
        self.count_stored(column, entry, receipt);
        Ok(())
    }

    fn count_stored(&mut self, column: usize, entry: &Entry, receipt: &mut Receipt) {
        let rules = *self.rules();
        let leads = self.admission.leads(column);
        if leads {
            let step_end = self.calendar.floor(entry.time) + rules.step;
            let now = self.timekeeper.now().unwrap_or(0);
            self.paces.hear(column, entry.time, step_end, now, &rules);
        }
        if entry.value.is_missing(rules.zeros) {
            receipt.pass_over(&self.tally, Reason::Missing);
        } else if leads {
            self.last_measurement = Some(self.timekeeper.box_time());
            receipt.accept(&self.tally);
        } else {
            receipt.archive(&self.tally);
        }
    }

    /// Gives up a reading whose time was never confirmed.
    pub(super) fn set_aside(&mut self, entry: &Entry) {
        let mut refusal = unconfirmed();
        refusal.cause = format!("sensor {:?}: {}", entry.sensor, refusal.cause);
        self.aside.add(entry, refusal.reason, &self.calendar);
        self.tally.refuse(refusal);
    }
}

fn unconfirmed() -> Refusal {
    Reason::Future.because("no other clock confirms its time; check its clock and its time zone")
}
