//! The `bench` command.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use anyhow::Result;
use fcgaga_cli::Heartbeat;
use fcgaga_engines::EdgeEngine;
use fcgaga_series::{Series, spread};

use crate::job::Job;

/// Windows are taken from all over the file, because closed gates make some faster than others.
const WINDOWS: usize = 200;
/// On a slow box, no further window is started after this time.
const PATIENCE: Duration = Duration::from_secs(20);
/// Several threads first run for this long. Linux can keep those of a shorter job on one core.
const WARM_UP: Duration = Duration::from_secs(1);

/// Time single forecasts on windows of a file
#[derive(clap::Args)]
#[command(after_help = "Example: fcgaga-edge bench model.fcg speeds.csv --threads 2")]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    job: Job,
}

#[derive(serde::Serialize)]
struct Report {
    kernel: &'static str,
    median_ms: f64,
    p95_ms: f64,
    runs: usize,
    scratch_bytes: usize,
    threads: u8,
}

impl Report {
    fn text(&self) -> String {
        format!(
            "median {:.3} ms, 95th percentile {:.3} ms, over {} forecasts\n\
             kernel {}, threads {}, scratch {} bytes",
            self.median_ms, self.p95_ms, self.runs, self.kernel, self.threads, self.scratch_bytes
        )
    }
}

pub fn run(args: Args) -> Result<()> {
    let kernel = args.job.kernel()?.name();
    let threads = args.job.threads;
    args.job.run(|engine, series| {
        let mut times = time_forecasts(engine, series, threads)?;
        times.sort_by(f64::total_cmp);
        let runs = times.len();
        let report = Report {
            kernel,
            median_ms: times[runs / 2],
            p95_ms: times[runs * 95 / 100],
            runs,
            scratch_bytes: engine.scratch_bytes(),
            threads,
        };
        let text = if args.json {
            serde_json::to_string_pretty(&report)?
        } else {
            report.text()
        };
        Ok(writeln!(io::stdout(), "{text}")?)
    })
}

/// The milliseconds that each forecast took.
fn time_forecasts(engine: &mut EdgeEngine, series: &Series, threads: u8) -> Result<Vec<f64>> {
    let _heartbeat = Heartbeat::new("timing forecasts");
    let all_origins = series.signature().window - 1..series.table().steps();
    let origins = spread(&Vec::from_iter(all_origins), WINDOWS);
    // Warms the caches, and gives a buffer of the right size.
    let mut out = series.forecast(engine, &origins[..1])?;
    let first = series.batch(&origins[..1]);
    let warming = Instant::now();
    while threads > 1 && warming.elapsed() < WARM_UP {
        engine.forecast_into(&first.window(0), &mut out)?;
    }

    let timing = Instant::now();
    let mut times = Vec::new();
    for &origin in origins.iter().cycle().take(WINDOWS) {
        let batch = series.batch(&[origin]);
        let start = Instant::now();
        engine.forecast_into(&batch.window(0), &mut out)?;
        times.push(start.elapsed().as_secs_f64() * 1e3);
        if timing.elapsed() >= PATIENCE {
            break;
        }
    }
    Ok(times)
}
