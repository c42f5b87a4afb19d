//! Moves the ledger's time: on when steps close, and back when they prove misdated.

use super::Intake;
use crate::serve::config::Clock;
use crate::serve::log::warn;
use crate::serve::record::ledger::Event;
use crate::serve::record::reading::Entry;
use crate::serve::tally::Receipt;
use crate::serve::timing::closing::Closing;
use crate::serve::timing::pace::Paces;
use crate::serve::timing::timekeeper::Ruling;

impl Intake {
    /// The start of the oldest step that should take readings. Stamps that are ahead of this box
    /// may prove wrong, so they make no reading late.
    pub fn oldest_step(&self) -> i64 {
        let Some(mut open_from) = self.ledger.open_from() else {
            return self.ledger.settled_until();
        };
        if self.clock() == Clock::Wall {
            open_from = open_from.min(self.calendar.floor(self.timekeeper.box_time()));
        }
        let edge = self.rules().late_edge(open_from);
        edge.max(self.ledger.settled_until())
    }

    /// Follows the change of time that the latest stamps call for, if any.
    pub(super) fn weigh_stamps(&mut self) {
        match self.timekeeper.weigh(self.ledger.open_from()) {
            Some(Ruling::Believe(time)) => self.believe(time),
            Some(Ruling::GoBack(time)) => self.go_back(time),
            None => {}
        }
    }

    /// Closes the steps whose time has come.
    pub(super) fn close_due_steps(&mut self) {
        let Some(open_from) = self.ledger.open_from() else {
            return;
        };
        let closing = Closing {
            ledger: &self.ledger,
            paces: &self.paces,
            rules: self.rules(),
            columns: self.admission.leading_columns(),
        };
        let time = match self.timekeeper.now() {
            Some(now) => closing.by_clock(open_from, now),
            None => closing.by_data(open_from),
        };
        self.open_from(time);
    }

    /// Closes every step that ends at or before `time`.
    pub(super) fn open_from(&mut self, time: i64) {
        let start = self.calendar.floor(time);
        if self.ledger.open_from() >= Some(start) {
            return;
        }
        self.ledger.record(Event::OpenFrom(start));
        match self.clock() {
            Clock::Data => self.release_held(),
            // Time has moved on without them. A stamp that was wrong when it came stays wrong.
            Clock::Wall => {
                for entry in self.take_held() {
                    self.set_aside(&entry);
                }
            }
        }
    }

    /// Moves to a time that was in doubt.
    fn believe(&mut self, time: i64) {
        if !self.timekeeper.believes(time, self.ledger.open_from()) {
            self.ledger
                .record(Event::OpenFrom(self.calendar.floor(time)));
        }
        self.release_held();
    }

    /// Sets aside the steps that have run ahead of `now`, and goes on from there.
    fn go_back(&mut self, now: i64) {
        warn("the steps had run ahead of this box and of most sensors; going back to their time");
        let start = self.calendar.floor(now);
        let misdated_from = start + self.calendar.step;
        for entry in self.ledger.remove_from(misdated_from) {
            self.set_aside(&entry);
        }
        let last_heard = self.ledger.steps().keys().next_back().copied();
        let open_from = last_heard.unwrap_or(start - self.calendar.step);
        let open_from = open_from.max(self.ledger.settled_until());
        self.ledger.record(Event::OpenFrom(open_from));
        self.paces = Paces::default();
        self.misdated_from = Some(misdated_from);
        self.release_held();
    }

    /// Files the held readings that are now believed, and sets the others aside.
    fn release_held(&mut self) {
        for entry in self.take_held() {
            if self
                .timekeeper
                .believes(entry.time, self.ledger.open_from())
            {
                self.file(&entry, 0, &mut Receipt::default());
            } else {
                self.set_aside(&entry);
            }
        }
    }

    fn take_held(&mut self) -> Vec<Entry> {
        let held = self.ledger.held().to_vec();
        if !held.is_empty() {
            self.ledger.record(Event::ClearHeld);
        }
        held
    }
}
