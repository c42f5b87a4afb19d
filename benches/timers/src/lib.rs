//! What the timers share. Each is started as `TIMER MODEL THREADS FOLDER`, and measures as
//! `benches/peers.py` does.
//!
//! The folder holds each input as raw `f32` values in `NAME.f32`, with a row for each window.

use std::path::PathBuf;
use std::time::{Duration, Instant};

/// The windows in each input's file.
pub const WINDOWS: usize = 120;

/// Any error ends the timer.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// What the command line asks for.
pub struct Job {
    /// The model's file.
    pub model: PathBuf,
    /// The threads that work on one forecast.
    pub threads: usize,
    folder: PathBuf,
}

impl Job {
    /// Reads the command line.
    pub fn from_arguments() -> Result<Self> {
        let arguments: Vec<String> = std::env::args().skip(1).collect();
        let [model, threads, folder] = &arguments[..] else {
            return Err("usage: TIMER MODEL THREADS FOLDER".into());
        };
        Ok(Self {
            model: model.into(),
            threads: threads.parse()?,
            folder: folder.into(),
        })
    }

    /// All values of an input.
    pub fn input(&self, name: &str) -> Result<Vec<f32>> {
        let bytes = std::fs::read(self.folder.join(format!("{name}.f32")))?;
        let words = bytes.as_chunks().0.iter();
        Ok(words.map(|&word| f32::from_le_bytes(word)).collect())
    }

    /// Times `forecast` on each window, after a warm-up. Returns milliseconds.
    pub fn time(&self, mut forecast: impl FnMut(usize) -> Result<()>) -> Result<Vec<f64>> {
        // Linux can keep the threads of a job that is shorter than a second on one core.
        let warm_up = Duration::from_millis(if self.threads > 1 { 1000 } else { 200 });
        let start = Instant::now();
        let mut turn = 0;
        while start.elapsed() < warm_up {
            forecast(turn % WINDOWS)?;
            turn += 1;
        }
        let mut times = Vec::new();
        for window in 0..WINDOWS {
            let start = Instant::now();
            forecast(window)?;
            times.push(milliseconds_since(start));
        }
        Ok(times)
    }

    /// Leaves all windows' forecasts in the folder, to be scored.
    pub fn write_forecasts(&self, forecasts: &[f32]) -> Result<()> {
        let bytes = forecasts.iter().flat_map(|value| value.to_le_bytes());
        let file = self.folder.join("forecasts.f32");
        Ok(std::fs::write(file, Vec::from_iter(bytes))?)
    }
}

/// One window's row of an input.
pub fn row(input: &[f32], window: usize) -> &[f32] {
    let len = input.len() / WINDOWS;
    &input[window * len..][..len]
}

/// The time and the memory that an engine takes from the moment before it opens its model.
pub struct Start {
    time: Instant,
    resident_kb: f64,
}

impl Start {
    /// Resets the peak of this process's memory, which needs Linux.
    pub fn now() -> Result<Self> {
        std::fs::write("/proc/self/clear_refs", "5")?;
        Ok(Self {
            resident_kb: memory_figure("VmRSS:")?,
            time: Instant::now(),
        })
    }

    /// The time since.
    pub fn milliseconds(&self) -> f64 {
        milliseconds_since(self.time)
    }

    /// Prints the results as JSON, with the peak of the memory so far.
    pub fn report(&self, cold_ms: f64, times: &[f64]) -> Result<()> {
        let peak_kb = memory_figure("VmHWM:")? - self.resident_kb;
        println!(r#"{{"cold_ms": {cold_ms}, "peak_kb": {peak_kb}, "times": {times:?}}}"#);
        Ok(())
    }
}

fn milliseconds_since(start: Instant) -> f64 {
    start.elapsed().as_secs_f64() * 1e3
}

/// One of this process's memory figures, in kilobytes.
fn memory_figure(key: &str) -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix(key));
    let figure = line.ok_or("no memory figure")?.trim_end_matches("kB");
    Ok(figure.trim().parse()?)
}
