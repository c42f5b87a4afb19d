//! Follows the ledger with a digest, and goes back when a late reading revises a step.
//!
//! The *settled* digest ends where the ledger begins, and is stored. The *current* one is that with
//! the ledger's closed steps taken in. A few copies from in between make going back cheap.

use super::digest::{Digest, Past};
use super::forecaster::Forecaster;
use crate::serve::record::ledger::Ledger;

/// A copy is kept at each of so many last steps.
const EVERY_STEP_FOR: i64 = 3;
/// Before those, the last two multiples of this many steps have one.
const STRIDE: i64 = 12;
const COPIES: usize = EVERY_STEP_FOR as usize + 2;
/// Where the memories of all those copies would take more than this, there is only one, at the last
/// multiple of the stride. From there, most late readings still cost only a few steps.
const MAX_COPY_BYTES: usize = 48_000_000;

#[derive(Default)]
pub struct Track {
    settled: Digest,
    /// Oldest first.
    copies: Vec<Digest>,
    current: Digest,
}

impl Track {
    pub fn new(settled: Digest) -> Self {
        Self {
            current: settled.clone(),
            copies: Vec::new(),
            settled,
        }
    }

    pub fn into_settled(self) -> Digest {
        self.settled
    }

    pub fn settled(&self) -> &Digest {
        &self.settled
    }

    pub fn settled_mut(&mut self) -> &mut Digest {
        &mut self.settled
    }

    pub fn current(&self) -> &Digest {
        &self.current
    }

    /// Makes the current digest forget the step at `time`, and all later ones.
    pub fn go_back_to(&mut self, time: i64, step_seconds: i64) {
        if self.current.end(step_seconds) <= time {
            return;
        }
        self.copies.retain(|copy| copy.end(step_seconds) <= time);
        // Its memory is freed before that of another is allocated.
        self.current = Digest::default();
        self.current = self.copies.pop().unwrap_or_else(|| self.settled.clone());
    }

    /// Takes the ledger's steps before `end` into the current digest.
    pub fn advance(&mut self, end: i64, ledger: &Ledger, forecaster: &mut Forecaster) {
        let step = forecaster.calendar.step;
        let zeros = forecaster.signature().zeros;
        let is_wanted = |copy: &Digest| is_worth_keeping(copy, end, step);
        self.copies.retain(is_wanted);
        for row in ledger.rows(self.current.end(step)..end, step, zeros) {
            if is_wanted(&self.current) {
                self.copies.push(self.current.clone());
            }
            forecaster.take(&mut self.current, row);
        }
        forecaster.pass_until(&mut self.current, end);
    }

    /// Moves the steps before `end` from the ledger into the settled digest.
    pub fn settle(&mut self, end: i64, ledger: &mut Ledger, forecaster: &mut Forecaster) {
        let step = forecaster.calendar.step;
        let zeros = forecaster.signature().zeros;
        for row in ledger.rows(self.settled.end(step)..end, step, zeros) {
            forecaster.take(&mut self.settled, row);
        }
        ledger.settle(end);
        let settled_end = self.settled.end(step);
        self.copies.retain(|copy| copy.end(step) > settled_end);
    }

    /// Clears a column for another sensor.
    pub fn forget(&mut self, column: usize) {
        let ends = [&mut self.settled, &mut self.current];
        for digest in ends.into_iter().chain(&mut self.copies) {
            if let Some(past) = digest.pasts.get_mut(column) {
                *past = Past::default();
            }
            digest.roster.left_out.remove(&column);
        }
    }
}

/// Whether to keep a copy, while the current digest ends at `end`.
fn is_worth_keeping(copy: &Digest, end: i64, step_seconds: i64) -> bool {
    let time = copy.end(step_seconds);
    let age = end.saturating_sub(time) / step_seconds;
    let is_round = time.div_euclid(step_seconds) % STRIDE == 0;
    if COPIES * copy.memory_bytes() > MAX_COPY_BYTES {
        return is_round && age <= STRIDE;
    }
    age <= EVERY_STEP_FOR || is_round && age <= 2 * STRIDE
}
