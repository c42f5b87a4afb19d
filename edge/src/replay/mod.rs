//! The `replay` command.

mod target;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use fcgaga_cli::Heartbeat;
use fcgaga_reader::{ReadOptions, read_table};
use fcgaga_series::Table;
use serde_json::json;

use crate::serve::config::Config;
use target::{Receipt, Target};

/// Readings in one message.
const BATCH: usize = 2048;

/// Send a file's readings to a service, step by step
#[derive(clap::Args)]
#[command(
    after_help = "Example: fcgaga-edge replay speeds.csv --to http://127.0.0.1:8080 --speed 60"
)]
pub struct Args {
    /// Data files, or a folder of them
    #[arg(required = true)]
    data: Vec<PathBuf>,
    /// The service as http://HOST:PORT, or its broker as for `serve --mqtt`. It should run with --clock data
    #[arg(long, value_name = "URL")]
    to: String,
    /// Times faster than the readings were taken; 0 is as fast as the service takes them
    #[arg(long, value_name = "X", default_value_t = 0.0, value_parser = speed)]
    speed: f64,
    /// Print the service's forecast after each step, as a line of JSON (HTTP only)
    #[arg(long)]
    print: bool,
    /// The service's settings, for its token and its broker's credentials
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadOptions,
}

fn speed(text: &str) -> Result<f64, &'static str> {
    match text.parse() {
        Ok(speed) if speed == 0.0 || speed >= 1e-3 => Ok(speed),
        _ => Err("write a number such as 60, or 0"),
    }
}

/// A table on its way to a service.
struct Replay {
    table: Table,
    /// The sensors' ids as JSON.
    quoted_ids: Vec<String>,
    target: Target,
    /// The readings so far, by what became of them.
    totals: BTreeMap<String, u64>,
}

pub fn run(args: Args) -> Result<()> {
    let target = Target::new(&args.to, &Config::read(args.config.as_deref())?)?;
    ensure!(
        !args.print || target.is_http(),
        "--print needs an http:// address"
    );
    let service = target.description()?;
    let mut options = args.reading;
    options.timezone = options.timezone.or(service.time_zone);
    options.expected.sensors.extend(service.ids);
    let reading = Heartbeat::new("reading the data");
    let table = read_table(&args.data, &options)?;
    drop(reading);
    table.print_notes();

    let mut replay = Replay {
        quoted_ids: table
            .sensors()
            .iter()
            .map(|id| json!(id).to_string())
            .collect(),
        totals: BTreeMap::new(),
        table,
        target,
    };
    // A replay at a set speed is meant to take its time.
    let is_a_wait = args.speed == 0.0 && !args.print;
    let sending = is_a_wait.then(|| Heartbeat::new("sending the readings"));
    let start = Instant::now();
    for step in 0..replay.table.steps() {
        if args.speed > 0.0 {
            let seconds = step as f64 * f64::from(replay.table.step_seconds());
            let due = Duration::from_secs_f64(seconds / args.speed);
            std::thread::sleep(due.saturating_sub(start.elapsed()));
        }
        replay.send_step(step)?;
        if args.print
            && let Some(forecast) = replay.target.forecast()?
        {
            writeln!(io::stdout(), "{forecast}")?;
        }
    }
    drop(sending);
    writeln!(io::stderr(), "{}", replay.summary()).ok();
    Ok(())
}

impl Replay {
    fn send_step(&mut self, step: usize) -> Result<()> {
        let time = self.table.format_time(step);
        let end = self.table.format_time(step + 1);
        let sensors = self.quoted_ids.len();
        for first in (0..sensors).step_by(BATCH) {
            let last = sensors.min(first + BATCH);
            let mut body = Vec::new();
            for sensor in first..last {
                let id = &self.quoted_ids[sensor];
                let value = serde_json::to_string(&self.table.row(step)[sensor])?;
                writeln!(body, r#"{{"sensor":{id},"time":"{time}","value":{value}}}"#)?;
            }
            let until = (last == sensors).then_some(end.as_str());
            let receipt = self.target.send(body, until);
            self.count(receipt.with_context(|| format!("at {time}"))?);
        }
        Ok(())
    }

    fn count(&mut self, receipt: Receipt) {
        let mut counts = receipt.dropped;
        counts.insert("accepted".into(), receipt.accepted);
        counts.insert("archived".into(), receipt.archived);
        counts.insert("held".into(), receipt.held);
        for (outcome, count) in counts {
            if count > 0 {
                *self.totals.entry(outcome).or_default() += count;
            }
        }
    }

    fn summary(&self) -> String {
        let mut text = format!(
            "sent {} steps of {} sensors",
            self.table.steps(),
            self.quoted_ids.len()
        );
        for (outcome, count) in &self.totals {
            text += &format!(", {count} {outcome}");
        }
        text
    }
}
