//! Fills the ledger and the settled digest from all that is at hand: the state, the archive and
//! `--history`. Where they overlap, they count in that order.
//!
//! With the same model, the stored digest goes on. A new model gets the window and the memory that
//! `forecast` would build from the archive. Where the archive does not reach back far enough for
//! that, or it would take too long, the old memory is carried over by the sensors' ids. The same goes
//! for the starter's memory of the sensors that it takes over.

use std::collections::BTreeMap;
use std::iter::Peekable;
use std::ops::Range;

use super::carry::Inheritance;
use super::history::History;
use crate::serve::disk::archivist::{Archivist, layout};
use crate::serve::forecasting::digest::{Digest, Past};
use crate::serve::forecasting::forecaster::{Forecaster, seconds_of};
use crate::serve::forecasting::roster::Roster;
use crate::serve::log::warn;
use crate::serve::record::ledger::{Event, Ledger};
use crate::serve::record::row::Row;
use crate::serve::rules::Rules;

/// The most steps that are replayed to replace a memory that could be carried over.
const MAX_REPLAYED_STEPS: i64 = 10_000;
/// Steps that are read before a window, to find the sensors that are stuck.
const LEAD_IN_STEPS: i64 = 300;

pub struct WarmUp<'a> {
    pub ledger: &'a mut Ledger,
    pub forecaster: &'a mut Forecaster,
    pub archivist: &'a mut Archivist,
    pub history: Option<&'a History>,
    pub rules: Rules,
}

/// Where a digest begins, and the first step that it takes in.
struct Start {
    digest: Digest,
    from: i64,
}

impl WarmUp<'_> {
    /// Returns the settled digest.
    pub fn run(mut self, old: Inheritance) -> Digest {
        self.forecaster.bar(self.ledger.ids());
        let archive_span = self.archive_span();
        let history_span = self.history.and_then(History::span);
        let stored_open_from = self.ledger.open_from();
        let ends = [&archive_span, &history_span].map(|span| Some(span.as_ref()?.end));
        let Some(open_from) = ends.into_iter().fold(stored_open_from, Option::max) else {
            return self.forecaster.empty_digest();
        };
        self.ledger.apply(Event::OpenFrom(open_from));

        let settled_until = self.ledger.settled_until();
        let has_memory = self.forecaster.can_go_on_from(&old.settled);
        let may_go_on = old.is_same_model && old.is_same_clock && has_memory;
        if may_go_on && stored_open_from == Some(open_from) && self.history.is_none() {
            self.fill_ledger(settled_until);
            return old.settled;
        }

        let edge = settled_until.max(self.rules.late_edge(open_from));
        self.fill_ledger(edge);
        let archived_rows = self.archive_rows_before(edge);
        let has_older_rows = history_span.is_some_and(|span| {
            let is_before_all = old.settled.began.is_none_or(|began| span.start < began);
            span.start < settled_until && (is_before_all || archived_rows > 0)
        });
        let own_rows = self.own_rows(&old.settled, edge);
        let start = if may_go_on && !has_older_rows {
            let from = settled_until;
            let digest = old.settled;
            Start { digest, from }
        } else {
            let start = self.fresh_start(&old, edge, has_older_rows);
            drop(old);
            start
        };
        let digest = self.replay(start, own_rows, edge);
        self.ledger.settle(edge);
        digest
    }

    fn archive_span(&self) -> Option<Range<i64>> {
        let span = self.archivist.archive.span();
        span.inspect_err(warn_of_archive).ok()?
    }

    /// Adds the archive's and the history's rows from `edge` on to the ledger, and notes where the
    /// archive then differs from it.
    fn fill_ledger(&mut self, edge: i64) {
        let zeros = self.rules.zeros;
        let mut archived = BTreeMap::new();
        let read = self.archivist.archive.read(
            edge..i64::MAX,
            &mut |id| (!id.is_empty()).then(|| self.ledger.name(id)),
            &mut |row| drop(archived.insert(row.time, row.without_missing(zeros))),
        );
        read.inspect_err(warn_of_archive).ok();
        self.forecaster.bar(self.ledger.ids());
        for row in archived.values() {
            self.ledger.fill(row, zeros);
        }
        for row in history_rows(self.history, edge..i64::MAX) {
            self.ledger.fill(&row, zeros);
        }

        let closed = edge..self.ledger.open_from().unwrap_or(edge);
        let mut rows = self.ledger.rows(closed.clone(), self.rules.step, zeros);
        let differing = rows.find(|row| match archived.get(&row.time) {
            Some(other) => !row.measurements().eq(other.measurements()),
            None => !row.is_silent(),
        });
        self.archivist
            .note(differing.map_or(closed.end, |row| row.time));
    }

    /// Adds the rows before `edge` that the archive lacks, and returns their number.
    fn archive_rows_before(&mut self, edge: i64) -> usize {
        let span = i64::MIN..edge;
        let own = self
            .ledger
            .rows(span.clone(), self.rules.step, self.rules.zeros);
        let rows = merge(own, history_rows(self.history, span));
        let layout = layout(self.ledger, &self.forecaster.columns);
        match self.archivist.archive.insert(rows, &layout) {
            Ok(count) => count,
            Err(error) => {
                warn_of_archive(&error);
                0
            }
        }
    }

    /// The state's rows before `edge` that have any measurement.
    fn own_rows(&self, settled: &Digest, edge: i64) -> Vec<Row> {
        let zeros = self.rules.zeros;
        let kept = settled
            .rows
            .iter()
            .map(|row| Row::clone(row).without_missing(zeros));
        let recent = self.ledger.rows(i64::MIN..edge, self.rules.step, zeros);
        let rows = merge(recent, kept);
        rows.filter(|row| row.time < edge && !row.is_silent())
            .collect()
    }

    /// A digest without rows, and the step from which it must be filled.
    fn fresh_start(&self, old: &Inheritance, edge: i64, has_older_rows: bool) -> Start {
        let step = self.rules.step;
        let lead_in = (self.forecaster.kept_rows() as i64 + LEAD_IN_STEPS) * step;
        let origin = self.ledger.open_from().unwrap_or(edge) - step;
        let mut memory = self.forecaster.first_memory(origin);
        let mut from = edge;
        if let Some(memory) = &mut memory {
            let lacks_from = seconds_of(memory).map_or(i64::MIN, |time| time + step);
            let is_worth_replaying = has_older_rows || !old.is_same_clock;
            let replays = self.can_replay(&old.settled, lacks_from, edge, is_worth_replaying);
            if replays || !old.carry_over(memory, &self.forecaster.columns) {
                from = from.min(lacks_from);
            }
        }
        if old.settled.began.is_none() || has_older_rows {
            from = i64::MIN;
        }
        let without_repeats = |past: &Past| Past {
            repeats: 0,
            ..*past
        };
        let mut digest = Digest {
            pasts: old.settled.pasts.iter().map(without_repeats).collect(),
            began: old.settled.began,
            memory,
            roster: old.roster(self.forecaster, self.ledger),
            ..Digest::default()
        };
        if !self.carry_over_joined(old, &mut digest, edge, has_older_rows) {
            digest.roster = Roster {
                left_out: digest.roster.left_out,
                ..Roster::default()
            };
            from = i64::MIN;
        }
        let from = from.saturating_sub(lead_in);
        Start { digest, from }
    }

    /// Whether the archive has all steps from `from` on that the old digest has seen.
    fn can_replay(&self, old: &Digest, from: i64, edge: i64, at_any_cost: bool) -> bool {
        let Some(began) = old.began else {
            return true;
        };
        let from = from.max(began);
        let is_covered = self.archive_span().is_some_and(|span| span.start <= from);
        let is_short = (edge - from) / self.rules.step <= MAX_REPLAYED_STEPS;
        from >= edge || is_covered && (is_short || at_any_cost)
    }

    /// Gives the digest the starter's memory of its roster. Returns whether the two can go on from
    /// there. Otherwise they must be built from the first row.
    fn carry_over_joined(
        &self,
        old: &Inheritance,
        digest: &mut Digest,
        edge: i64,
        has_older_rows: bool,
    ) -> bool {
        let columns = digest.roster.columns();
        let is_worth_replaying = has_older_rows || !old.is_same_clock && !columns.is_empty();
        let old_roster = &old.settled.roster;
        let takes_over = columns.iter().any(|&column| !old_roster.has(column));
        if (is_worth_replaying || takes_over)
            && self.can_replay(&old.settled, i64::MIN, edge, is_worth_replaying)
        {
            return false;
        }
        let starter = self.forecaster.lineup.starter.as_ref().ok();
        let Some(mut memory) = starter.and_then(|own| own.empty_memory(columns.len())) else {
            return true;
        };
        let is_carried = old.carry_over(&mut memory, &columns);
        digest.starter_memory = is_carried.then_some(memory);
        is_carried
    }

    /// Takes the rows of all three sources up to `edge` into the digest.
    fn replay(&mut self, start: Start, own_rows: Vec<Row>, edge: i64) -> Digest {
        let mut digest = start.digest;
        let span = start.from..edge;
        let step = self.rules.step;
        let zeros = self.rules.zeros;
        let own = own_rows.into_iter().filter(|row| span.contains(&row.time));
        let mut own = own.peekable();
        let mut history = history_rows(self.history, span.clone()).peekable();
        let mut take = |row: Row| {
            // Of several rows for one step, the first counts.
            if row.time >= digest.end(step) {
                self.forecaster.take(&mut digest, row);
            }
        };
        let read = self.archivist.archive.read(
            span.clone(),
            &mut |id| self.ledger.column(id),
            &mut |archived| {
                let own = up_to(&mut own, archived.time);
                let history = up_to(&mut history, archived.time - 1);
                merge(own, history).for_each(&mut take);
                take(archived.without_missing(zeros));
            },
        );
        read.inspect_err(warn_of_archive).ok();
        merge(own, history).for_each(take);
        digest
    }
}

fn history_rows(history: Option<&History>, span: Range<i64>) -> impl Iterator<Item = Row> {
    history
        .map(|history| history.rows(span))
        .into_iter()
        .flatten()
}

/// Takes the rows that are not later than `time`.
fn up_to(rows: &mut Peekable<impl Iterator<Item = Row>>, time: i64) -> impl Iterator<Item = Row> {
    std::iter::from_fn(move || rows.next_if(|row| row.time <= time))
}

/// Two series of rows as one, in order of time. Where both have a step, that of `first` counts.
fn merge(
    first: impl Iterator<Item = Row>,
    second: impl Iterator<Item = Row>,
) -> impl Iterator<Item = Row> {
    let mut first = first.peekable();
    let mut second = second.peekable();
    std::iter::from_fn(move || {
        let Some(time) = first.peek().map(|row| row.time) else {
            return second.next();
        };
        if let Some(earlier) = second.next_if(|row| row.time < time) {
            return Some(earlier);
        }
        second.next_if(|row| row.time == time);
        first.next()
    })
}

fn warn_of_archive(error: &std::io::Error) {
    warn(format_args!(
        "cannot use the archive ({error}); going on without it"
    ));
}
