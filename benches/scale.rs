//! What the two programs need for a large network, with the default recipe. It needs Linux.
//!
//! ```sh
//! cargo build --release
//! cargo run --release --example scale -- target/release work 2000 20000
//! ```
//!
//! The data is synthetic, since the recipe does the same work whatever the readings are. It and the
//! models stay in the folder `work`.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use clap::Parser;

const STEP_SECONDS: usize = 300;
const DAY_STEPS: usize = 288;
/// Monday 2024-01-01, as seconds since 1970.
const START: usize = 1_704_067_200;
/// Steps that the service is sent after its history.
const LIVE_STEPS: usize = 30;
/// Readings in one request, which keeps it under the service's limit.
const READINGS_PER_REQUEST: usize = 20_000;
/// The sizes take turns at forecasting, so that a slow spell of the machine decides nothing.
const ROUNDS: usize = 2;

#[derive(Parser)]
struct Args {
    /// The folder of fcgaga and fcgaga-edge
    programs: PathBuf,
    /// A folder for the data and the models
    work: PathBuf,
    /// The sizes of the networks
    #[arg(required = true)]
    sensors: Vec<usize>,
    /// Days of five-minute steps in the data
    #[arg(long, default_value_t = 1)]
    days: usize,
    /// Training steps
    #[arg(long, default_value_t = 10)]
    steps: usize,
    /// With `rolling`, few windows are scored, so that a long table takes little time
    #[arg(long, default_value = "shares")]
    protocol: String,
    /// What to measure. Without `train`, the models of an earlier run are used
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "train,report,forecast,serve,bench"
    )]
    only: Vec<String>,
}

/// One network, and its folder.
struct Network<'a> {
    args: &'a Args,
    sensors: usize,
    folder: PathBuf,
}

/// What a command took.
struct Cost {
    seconds: f64,
    megabytes: f64,
    /// The longest time without a line on standard error.
    silent_seconds: f64,
}

fn main() -> Result<()> {
    let args = Args::parse();
    let wants = |part: &str| args.only.iter().any(|wanted| wanted == part);
    let mut networks = Vec::new();
    println!("| Sensors | Command | Seconds | Peak memory, MB | Longest silence, s |");
    println!("|---|---|---|---|---|");
    for &sensors in &args.sensors {
        let network = Network::new(&args, sensors)?;
        for command in ["train", "report", "forecast"] {
            if wants(command) {
                let cost = measure(network.command(command)?)?;
                println!(
                    "| {sensors} | {command} | {:.1} | {:.0} | {:.1} |",
                    cost.seconds, cost.megabytes, cost.silent_seconds
                );
            }
        }
        if wants("serve") {
            println!("| {sensors} | serve | | {:.0} | |", network.serve()?);
        }
        networks.push(network);
    }
    if wants("bench") {
        compare_forecasts(&networks)?;
    }
    Ok(())
}

fn compare_forecasts(networks: &[Network]) -> Result<()> {
    let mut best = vec![f64::INFINITY; networks.len()];
    for _ in 0..ROUNDS {
        for (network, best) in networks.iter().zip(&mut best) {
            *best = best.min(network.forecast_milliseconds()?);
        }
    }
    println!("\n| Sensors | One forecast on one thread, ms | Times the first |\n|---|---|---|");
    for (network, time) in networks.iter().zip(&best) {
        println!(
            "| {} | {time:.1} | {:.1} |",
            network.sensors,
            time / best[0]
        );
    }
    Ok(())
}

impl<'a> Network<'a> {
    fn new(args: &'a Args, sensors: usize) -> Result<Self> {
        let folder = args.work.join(sensors.to_string());
        fs::create_dir_all(&folder)?;
        let recipe = format!("base = \"default\"\nprotocol = {:?}\n", args.protocol);
        fs::write(folder.join("recipe.toml"), recipe)?;
        write_table(&folder.join("data.csv"), sensors, args.days * DAY_STEPS)?;
        Ok(Self {
            args,
            sensors,
            folder,
        })
    }

    /// `line` has no spaces but those between its arguments.
    fn program(&self, name: &str, line: &str) -> Result<Command> {
        let path = self.args.programs.join(name);
        let found = path.canonicalize();
        let mut command = Command::new(found.with_context(|| path.display().to_string())?);
        command.args(line.split(' ')).current_dir(&self.folder);
        Ok(command)
    }

    fn command(&self, name: &str) -> Result<Command> {
        let line = match name {
            "train" => &format!(
                "train data.csv --out run --overwrite --device cpu --zeros missing --unit mph \
                 --timezone UTC --recipe recipe.toml --epochs 1 --steps-per-epoch {}",
                self.args.steps
            ),
            "report" => "report run data.csv -o report.html",
            _ => "forecast run/model.fcg data.csv -o forecast.csv",
        };
        self.program("fcgaga", line)
    }

    fn forecast_milliseconds(&self) -> Result<f64> {
        let mut command = self.program("fcgaga-edge", "bench run/model.fcg data.csv --json")?;
        let output = command.output()?;
        let said = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "{command:?} failed: {said}");
        let report: serde_json::Value = serde_json::from_slice(&output.stdout)?;
        report["median_ms"].as_f64().context("bench gave no time")
    }

    /// The peak memory of a service that starts with the data as its history, and then goes on.
    fn serve(&self) -> Result<f64> {
        fs::remove_dir_all(self.folder.join("state")).ok();
        let line = "serve run/model.fcg --state state --history data.csv --clock data \
                    --http 127.0.0.1:0";
        let mut command = self.program("fcgaga-edge", line)?;
        let mut service = command.stderr(Stdio::piped()).spawn()?;
        let outcome = self.feed(&mut service);
        service.kill()?;
        service.wait()?;
        outcome
    }

    fn feed(&self, service: &mut Child) -> Result<f64> {
        let address = address_of(service)?;
        let agent = ureq::Agent::from(ureq::Agent::config_builder().proxy(None).build());
        let first = self.args.days * DAY_STEPS;
        for step in first..first + LIVE_STEPS {
            let lines = Vec::from_iter((0..self.sensors).map(|sensor| json_reading(step, sensor)));
            for some in lines.chunks(READINGS_PER_REQUEST) {
                let request = agent.post(format!("{address}/v1/readings"));
                request.send(some.concat())?;
            }
        }
        for path in ["v1/forecast", "metrics", ""] {
            let mut answer = agent.get(format!("{address}/{path}")).call()?;
            std::io::copy(&mut answer.body_mut().as_reader(), &mut std::io::sink())?;
        }
        peak_megabytes(service.id()).context("the service has ended")
    }
}

/// Waits until the service says where it listens. Its further lines are passed on.
fn address_of(service: &mut Child) -> Result<String> {
    let said = BufReader::new(service.stderr.take().context("no pipe")?);
    let mut lines = said.lines().map_while(Result::ok);
    let mut address = None;
    while address.is_none() {
        let line = lines.next().context("the service did not start")?;
        eprintln!("{line}");
        let rest = line.split_once("serving on ").map(|(_, rest)| rest);
        address = rest.and_then(|rest| rest.split_whitespace().next().map(str::to_owned));
    }
    thread::spawn(|| lines.for_each(|line| eprintln!("{line}")));
    address.context("no address")
}

/// Runs a command to its end, and passes on what it says, with its peak memory so far.
fn measure(mut command: Command) -> Result<Cost> {
    let start = Instant::now();
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()?;
    let said = BufReader::new(child.stderr.take().context("no pipe")?);
    let process = child.id();
    let listener = thread::spawn(move || {
        let mut longest = Duration::ZERO;
        let mut last = start;
        for line in said.lines().map_while(Result::ok) {
            let peak = peak_megabytes(process).unwrap_or(f64::NAN);
            eprintln!("{peak:5.0} MB  {line}");
            longest = longest.max(last.elapsed());
            last = Instant::now();
        }
        longest.max(last.elapsed())
    });
    let mut megabytes = 0.0;
    while let Some(peak) = peak_megabytes(process) {
        megabytes = peak;
        thread::sleep(Duration::from_millis(20));
    }
    ensure!(child.wait()?.success(), "{command:?} failed");
    let silence = listener.join().ok().context("the listener has panicked")?;
    Ok(Cost {
        seconds: start.elapsed().as_secs_f64(),
        megabytes,
        silent_seconds: silence.as_secs_f64(),
    })
}

/// The most memory that a process has had resident. There is none once it has ended.
fn peak_megabytes(process: u32) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let figure = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kibibytes: f64 = figure.trim_end_matches("kB").trim().parse().ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}

/// A daily wave with noise. Each sensor's phase is its own.
fn speed(step: usize, sensor: usize) -> u32 {
    let mut random = fastrand::Rng::with_seed((step as u64) << 32 | sensor as u64);
    let angle = std::f32::consts::TAU * (step + sensor) as f32 / DAY_STEPS as f32;
    (50.0 + 15.0 * angle.sin() + 10.0 * random.f32()) as u32
}

fn time(step: usize) -> usize {
    START + step * STEP_SECONDS
}

fn json_reading(step: usize, sensor: usize) -> String {
    let time = time(step);
    let value = speed(step, sensor);
    format!("{{\"sensor\":\"s{sensor}\",\"time\":{time},\"value\":{value}}}\n")
}

fn write_table(file: &Path, sensors: usize, steps: usize) -> Result<()> {
    let mut out = BufWriter::new(File::create(file)?);
    write!(out, "timestamp")?;
    for sensor in 0..sensors {
        write!(out, ",s{sensor}")?;
    }
    for step in 0..steps {
        write!(
            out,
            "\n{}",
            jiff::Timestamp::from_second(time(step) as i64)?
        )?;
        for sensor in 0..sensors {
            write!(out, ",{}", speed(step, sensor))?;
        }
    }
    writeln!(out)?;
    Ok(out.flush()?)
}
