//! Progress on standard error: a bar on a terminal, and an occasional line elsewhere.

use std::io::{self, IsTerminal};
use std::sync::LazyLock;
use std::time::Duration;

use fcgaga_cli::Heartbeat;
use indicatif::{FormattedDuration, MultiProgress, ProgressBar, ProgressStyle};

const COUNTED: &str = "{prefix} {wide_bar} {percent}% {msg}";
const UNCOUNTED: &str = "{prefix} {spinner} {elapsed}";
/// How often a bar is drawn while nothing is added to it.
const REDRAW: Duration = Duration::from_millis(250);

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Writes a line to standard error, above any bar.
pub fn note(line: impl std::fmt::Display) {
    BARS.suspend(|| fcgaga_cli::note(line));
}

/// Does `work` of unknown length, and shows that it goes on.
pub fn during<T>(task: &str, work: impl FnOnce() -> T) -> T {
    let _progress = Progress::busy(task);
    work()
}

/// As [`during`], for work that may write to standard output. If that is the terminal, the output
/// shows the progress, and a bar would cut into it.
pub fn while_writing<T>(task: &str, is_to_file: bool, work: impl FnOnce() -> T) -> T {
    if !is_to_file && io::stdout().is_terminal() {
        return work();
    }
    during(task, work)
}

/// One long task.
pub struct Progress {
    bar: ProgressBar,
    /// Where the task began, which is not 0 after a resume.
    start: u64,
    /// Present where there is no terminal.
    _lines: Option<Heartbeat>,
}

impl Progress {
    /// For a task of unknown length, which lasts until this is dropped.
    pub fn busy(task: &str) -> Self {
        Self::new(task, 0, 0)
    }

    /// `total` is 0 where it is not known.
    pub fn new(task: &str, done: usize, total: usize) -> Self {
        let template = if total == 0 { UNCOUNTED } else { COUNTED };
        let style = ProgressStyle::with_template(template).expect("the template is valid");
        let start = done as u64;
        let bar = BARS.add(ProgressBar::new(total as u64));
        let bar = bar
            .with_style(style)
            .with_prefix(task.to_owned())
            .with_position(start);
        let mut lines = None;
        if bar.is_hidden() {
            let bar = bar.clone();
            lines = Some(Heartbeat::saying(move |age| log_line(&bar, start, age)));
        } else {
            bar.enable_steady_tick(REDRAW);
        }
        Self {
            bar,
            start,
            _lines: lines,
        }
    }

    pub fn add(&self, amount: usize) {
        self.bar.inc(amount as u64);
        self.bar.set_message(self.time_left());
    }

    /// Makes the task longer or shorter.
    pub fn set_total(&self, total: usize) {
        self.bar.set_length(total as u64);
    }

    /// At the mean pace so far.
    pub fn time_left(&self) -> String {
        time_left(&self.bar, self.start)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
        BARS.remove(&self.bar);
    }
}

fn time_left(bar: &ProgressBar, start: u64) -> String {
    let done = bar.position();
    let total = bar.length().unwrap_or(0);
    let share = total.saturating_sub(done) as f64 / (done - start).max(1) as f64;
    format!("{} left", FormattedDuration(bar.elapsed().mul_f64(share)))
}

fn log_line(bar: &ProgressBar, start: u64, age: Duration) -> String {
    let task = bar.prefix();
    let done = bar.position();
    let total = bar.length().unwrap_or(0);
    if done == start || done >= total {
        return format!("{task}: {} s so far", age.as_secs().max(1));
    }
    format!("{task}: {done} of {total}, {}", time_left(bar, start))
}
