//! Lines on standard error that show that a long task goes on.

use std::io::{self, Write};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// The silence after which a line is due is a tenth of the task's age, within these bounds. So a
/// short task is heard from soon, and a long one does not flood a log.
const LEAST_SILENCE: Duration = Duration::from_secs(2);
const MOST_SILENCE: Duration = Duration::from_secs(30);
const AGE_PER_SILENCE: u32 = 10;
/// How often a task looks at the clock.
const TICK: Duration = Duration::from_millis(200);

/// When the last line was written. All tasks share it, since several short ones make a long wait.
static LAST_LINE: Mutex<Option<Instant>> = Mutex::new(None);

fn last_line() -> MutexGuard<'static, Option<Instant>> {
    LAST_LINE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Writes a line to standard error. A program goes on if nobody reads it any more.
pub fn note(line: impl std::fmt::Display) {
    writeln!(io::stderr(), "{line}").ok();
    *last_line() = Some(Instant::now());
}

/// Breaks every long silence with a line, until it is dropped.
#[must_use]
pub struct Heartbeat {
    stop: Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Heartbeat {
    /// For a task of unknown length. Its lines are like `reading the data: 4 s so far`.
    pub fn new(task: &str) -> Self {
        let task = task.to_owned();
        Self::saying(move |age| format!("{task}: {} s so far", age.as_secs().max(1)))
    }

    /// `line` is given the task's age.
    pub fn saying(line: impl Fn(Duration) -> String + Send + 'static) -> Self {
        let start = Instant::now();
        last_line().get_or_insert(start);
        let (stop, stopped) = mpsc::channel();
        let beat = move || {
            while stopped.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                let silence = last_line().unwrap_or(start).elapsed();
                if is_due(silence, start.elapsed()) {
                    note(line(start.elapsed()));
                }
            }
        };
        // Without a thread, the task is merely silent.
        let thread = thread::Builder::new().spawn(beat).ok();
        Self { stop, thread }
    }
}

impl Drop for Heartbeat {
    fn drop(&mut self) {
        self.stop.send(()).ok();
        if let Some(thread) = self.thread.take() {
            thread.join().ok();
        }
    }
}

/// Whether the silence would be too long by the next tick.
fn is_due(silence: Duration, age: Duration) -> bool {
    silence + TICK > (age / AGE_PER_SILENCE).clamp(LEAST_SILENCE, MOST_SILENCE)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The ages at which a task of this length writes a line.
    fn lines(seconds: u32) -> Vec<Duration> {
        let mut ages = Vec::new();
        let mut last = Duration::ZERO;
        for age in (1..=5 * seconds).map(|tick| tick * TICK) {
            if is_due(age - last, age) {
                ages.push(age);
                last = age;
            }
        }
        ages
    }

    #[test]
    fn a_task_is_heard_from_after_two_seconds_and_then_ever_less_often() {
        assert_eq!(lines(1), []);
        assert_eq!(lines(7), [2, 4, 6].map(Duration::from_secs));
        let in_an_hour = lines(3600);
        assert!(in_an_hour.len() < 150, "{}", in_an_hour.len());
        let mut silences = in_an_hour.windows(2).map(|pair| pair[1] - pair[0]);
        assert!(silences.all(|silence| silence <= MOST_SILENCE));
    }
}
