//! Decides what becomes of each reading, and moves the ledger's time.
//!
//! `dating` gives a reading its time, `enrolling` finds its sensor's column, and `filing` stores it.
//! `moving` then closes the steps that are due.

mod admission;
mod dating;
mod enrolling;
mod filing;
mod moving;

use std::sync::Arc;

use super::calendar::Calendar;
use super::config::Clock;
use super::disk::aside::Aside;
use super::feeds::message::Message;
use super::joining::Joining;
use super::record::ledger::Ledger;
use super::rules::Rules;
use super::sieve::{Sieve, check_range};
use super::tally::{Receipt, Tally};
use super::timing::pace::Paces;
use super::timing::timekeeper::Timekeeper;
use admission::Admission;
use dating::{Dater, Numbered};

/// A review looks at every sensor. So that a reading costs the same in any network, there are at
/// most this many while each sensor sends one.
const REVIEWS_IN_A_ROUND: usize = 256;

pub struct Intake {
    pub ledger: Ledger,
    pub timekeeper: Timekeeper,
    pub admission: Admission,
    pub aside: Aside,
    /// Seconds after a step's end by which its readings have come.
    pub delay: i64,
    /// This box's time at which a measurement last went into a step.
    pub last_measurement: Option<i64>,
    /// Set when the steps from this time on were taken out as misdated.
    pub misdated_from: Option<i64>,
    paces: Paces,
    sieve: Sieve,
    calendar: Calendar,
    /// Readings since the last review of the stamps and the open steps.
    unreviewed: usize,
    tally: Arc<Tally>,
}

impl Intake {
    /// It needs [`Self::set_model`] before it takes readings.
    pub fn new(
        ledger: Ledger,
        timekeeper: Timekeeper,
        joining: Joining,
        calendar: Calendar,
        aside: Aside,
        tally: Arc<Tally>,
    ) -> Self {
        Self {
            ledger,
            timekeeper,
            admission: Admission::new(joining, Vec::new()),
            aside,
            delay: 0,
            last_measurement: None,
            misdated_from: None,
            paces: Paces::default(),
            sieve: Sieve::default(),
            calendar,
            unreviewed: 0,
            tally,
        }
    }

    pub fn rules(&self) -> &Rules {
        &self.timekeeper.rules
    }

    fn clock(&self) -> Clock {
        match self.timekeeper.now() {
            Some(_) => Clock::Wall,
            None => Clock::Data,
        }
    }

    /// Recovers what the stored readings have taught, as after a restart.
    pub fn learn_from_ledger(&mut self) {
        let rules = *self.rules();
        let is_replay = self.clock() == Clock::Data;
        for (&start, step) in self.ledger.steps() {
            for (column, reading) in step.all() {
                self.sieve.learn(column, reading.value.number());
                if is_replay && self.admission.leads(column) {
                    let stamp = start + i64::from(reading.second);
                    self.paces
                        .hear(column, stamp, start + rules.step, 0, &rules);
                }
            }
        }
    }

    /// Takes a message's readings in order of time, however they were sent.
    pub fn take(&mut self, message: Message) -> Receipt {
        let mut receipt = message.receipt;
        let dater = Dater {
            ledger: &self.ledger,
            timekeeper: &self.timekeeper,
            calendar: &self.calendar,
            tally: &self.tally,
        };
        let mut readings = dater.place_all(message.readings, &mut receipt);
        readings.sort_by_key(|reading| reading.entry.time);
        self.enrol_returning_strangers(&readings);
        let calendar = self.calendar.clone();
        let step_of = |reading: &Numbered| calendar.floor(reading.entry.time);
        for same_step in readings.chunk_by(|a, b| step_of(a) == step_of(b)) {
            self.take_step(same_step, &mut receipt);
        }
        if let Some(until) = message.until {
            self.review();
            let expected = self.ledger.open_from().map(|from| from + calendar.step);
            if let Some(time) = calendar.place(until, expected) {
                self.open_from(time);
            }
        }
        receipt
    }

    /// Takes readings that belong to one step.
    fn take_step(&mut self, readings: &[Numbered], receipt: &mut Receipt) {
        for Numbered { entry, .. } in readings {
            let Some(column) = self.column_for(entry) else {
                continue;
            };
            if self.admission.leads(column) {
                self.timekeeper.hear(column, entry.time);
            }
            if check_range(entry.value, self.rules()).is_ok() {
                self.sieve.learn(column, entry.value.number());
            }
        }
        self.unreviewed += readings.len();
        let is_review_due = self.unreviewed > self.ledger.sensor_count() / REVIEWS_IN_A_ROUND;
        if is_review_due {
            self.weigh_stamps();
        }
        for reading in readings {
            self.file(&reading.entry, reading.line, receipt);
        }
        if is_review_due {
            self.finish_review();
        }
    }

    /// Weighs the stamps that have come since the last review, and closes the steps that are due.
    pub fn review(&mut self) {
        if self.unreviewed > 0 {
            self.weigh_stamps();
        }
        self.finish_review();
    }

    fn finish_review(&mut self) {
        self.unreviewed = 0;
        self.close_due_steps();
        self.admission.renew_list(&self.ledger);
        if self.clock() == Clock::Wall {
            self.delay = self.paces.delay(self.rules());
        }
    }
}
