//! What became of the readings: counts, the latest rejects, and the answer to a sender.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::log::warn;

/// For each reason: the rejects that are shown, and those that are logged in one period.
const EXAMPLES: usize = 5;
const LOG_PERIOD: Duration = Duration::from_secs(60);

/// Why a reading was dropped.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    Malformed,
    TooLong,
    UnknownSensor,
    BadTime,
    Impossible,
    Missing,
    Repeated,
    Late,
    Future,
    Forbidden,
    Overload,
}

impl Reason {
    const ALL: [Self; 11] = [
        Self::Malformed,
        Self::TooLong,
        Self::UnknownSensor,
        Self::BadTime,
        Self::Impossible,
        Self::Missing,
        Self::Repeated,
        Self::Late,
        Self::Future,
        Self::Forbidden,
        Self::Overload,
    ];

    /// Its name in receipts and metrics.
    pub fn name(self) -> &'static str {
        match self {
            Self::Malformed => "malformed",
            Self::TooLong => "too_long",
            Self::UnknownSensor => "unknown_sensor",
            Self::BadTime => "bad_time",
            Self::Impossible => "impossible_value",
            Self::Missing => "missing",
            Self::Repeated => "repeated",
            Self::Late => "late",
            Self::Future => "future",
            Self::Forbidden => "forbidden",
            Self::Overload => "overload",
        }
    }

    pub fn because(self, cause: impl Into<String>) -> Refusal {
        Refusal {
            reason: self,
            cause: cause.into(),
        }
    }
}

/// Something that its sender should mend.
#[derive(Clone, Debug, PartialEq)]
pub struct Refusal {
    pub reason: Reason,
    /// What was wrong, and what to do.
    pub cause: String,
}

/// A refusal that has happened once or more.
#[derive(Clone)]
pub struct Reject {
    pub refusal: Refusal,
    pub count: u64,
    pub last_seen: Instant,
}

/// The latest rejects for one reason.
#[derive(Default)]
struct Rejects {
    latest: VecDeque<Reject>,
    period_start: Option<Instant>,
    logged_in_period: Vec<String>,
}

impl Rejects {
    fn add(&mut self, refusal: Refusal) {
        self.log(&refusal);
        let same = self.latest.iter().position(|old| old.refusal == refusal);
        let earlier = same.and_then(|index| self.latest.remove(index));
        self.latest.push_front(Reject {
            refusal,
            count: 1 + earlier.map_or(0, |reject| reject.count),
            last_seen: Instant::now(),
        });
        self.latest.truncate(EXAMPLES);
    }

    fn log(&mut self, refusal: &Refusal) {
        let start = self.period_start;
        if start.is_none_or(|start| start.elapsed() > LOG_PERIOD) {
            self.period_start = Some(Instant::now());
            self.logged_in_period.clear();
        }
        let logged = &mut self.logged_in_period;
        if logged.len() < EXAMPLES && !logged.contains(&refusal.cause) {
            logged.push(refusal.cause.clone());
            let reason = refusal.reason.name();
            warn(format_args!("dropped as {reason}: {}", refusal.cause));
        }
    }
}

/// Counts since the service started.
#[derive(Default)]
pub struct Tally {
    accepted: AtomicU64,
    archived: AtomicU64,
    dropped: [AtomicU64; Reason::ALL.len()],
    rejects: Mutex<[Rejects; Reason::ALL.len()]>,
}

impl Tally {
    /// Counts a reading, or a whole message, that has no receipt.
    pub fn refuse(&self, refusal: Refusal) {
        self.count_drop(refusal.reason);
        let mut rejects = self.rejects.lock().unwrap_or_else(PoisonError::into_inner);
        rejects[refusal.reason as usize].add(refusal);
    }

    fn count_drop(&self, reason: Reason) {
        self.dropped[reason as usize].fetch_add(1, Ordering::Relaxed);
    }

    pub fn accepted(&self) -> u64 {
        self.accepted.load(Ordering::Relaxed)
    }

    pub fn archived(&self) -> u64 {
        self.archived.load(Ordering::Relaxed)
    }

    /// The count for each reason, by its name.
    pub fn dropped(&self) -> impl Iterator<Item = (&'static str, u64)> {
        Reason::ALL.into_iter().map(|reason| {
            let count = self.dropped[reason as usize].load(Ordering::Relaxed);
            (reason.name(), count)
        })
    }

    /// The latest rejects of every reason, newest first.
    pub fn rejects(&self) -> Vec<Reject> {
        let rejects = self.rejects.lock().unwrap_or_else(PoisonError::into_inner);
        let mut all = Vec::new();
        for of_one_reason in rejects.iter() {
            all.extend(of_one_reason.latest.iter().cloned());
        }
        all.sort_by_key(|reject| std::cmp::Reverse(reject.last_seen));
        all
    }
}

/// What became of one message's readings. It is the answer to a POST.
#[derive(Debug, Default, serde::Serialize)]
pub struct Receipt {
    pub accepted: usize,
    /// Readings of the detectors that a trained model lacks.
    #[serde(skip_serializing_if = "is_zero")]
    pub archived: usize,
    /// Readings that are stored, but wait until other sensors confirm their time.
    pub held: usize,
    pub dropped: BTreeMap<&'static str, usize>,
    /// The first few causes, with their lines.
    pub errors: Vec<String>,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

impl Receipt {
    pub fn accept(&mut self, tally: &Tally) {
        tally.accepted.fetch_add(1, Ordering::Relaxed);
        self.accepted += 1;
    }

    pub fn archive(&mut self, tally: &Tally) {
        tally.archived.fetch_add(1, Ordering::Relaxed);
        self.archived += 1;
    }

    /// Drops a reading with which nothing is lost: a missing one, or an exact repeat.
    pub fn pass_over(&mut self, tally: &Tally, reason: Reason) {
        tally.count_drop(reason);
        *self.dropped.entry(reason.name()).or_default() += 1;
    }

    /// Drops a reading that its sender should mend.
    pub fn refuse(&mut self, tally: &Tally, line: u32, refusal: Refusal) {
        *self.dropped.entry(refusal.reason.name()).or_default() += 1;
        if self.errors.len() < EXAMPLES {
            self.errors.push(format!("line {line}: {}", refusal.cause));
        }
        tally.refuse(refusal);
    }
}
