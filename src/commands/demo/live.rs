//! Serves the demo's model, and replays the sample to it.

use std::fs;
use std::io::{self, BufRead, BufReader, Write};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, bail, ensure};
use fcgaga_reader::{ReadOptions, read_table};
use fcgaga_runtime::Zeros;

use crate::model_file::write;
use crate::progress::note;
use crate::run_dir::FCG;
use crate::sample;

/// The files in the folder `live`.
const HISTORY: &str = "history.csv";
const REPLAY: &str = "replay.csv";
const ALERTS: &str = "alerts.toml";
const STATE: &str = "state";
/// An hour of the sample passes in three seconds.
const SPEED: &str = "1200";
const RULES: &str = r#"[[alert]]
name = "Crowd ahead"
above = 1200
within = "3h"
chance = 0.7
"#;

/// A demo's files, and the program that serves them.
pub struct Live {
    edge: PathBuf,
    model: PathBuf,
    positions: PathBuf,
    folder: PathBuf,
}

impl Live {
    /// Splits the sample in `out` after `origin`, into the service's history and the readings to replay.
    pub fn prepare(edge: PathBuf, out: &Path, origin: &str) -> Result<Self> {
        let folder = out.join("live");
        let state = folder.join(STATE);
        if state.exists() {
            // The replay starts over, and an earlier run's steps would lie in its future.
            let is_in_use =
                fs::File::open(state.join("lock")).is_ok_and(|lock| lock.try_lock().is_err());
            ensure!(
                !is_in_use,
                "{}: another demo serves this folder; stop it first",
                folder.display()
            );
            fs::remove_dir_all(&state)
                .with_context(|| format!("cannot remove {}", state.display()))?;
        }
        fs::create_dir_all(&folder)
            .with_context(|| format!("cannot make the folder {}", folder.display()))?;

        let table = read_table(&[sample::file_in(out)], &ReadOptions::default())?;
        let last_known = table
            .step_at(origin)
            .context("the sample lacks the demo's origin")?;
        let mut csv = Vec::new();
        table.write_csv(Zeros::Real, &mut csv)?;
        let lines = Vec::from_iter(csv.split_inclusive(|&byte| byte == b'\n'));
        let (earlier, later) = lines.split_at(last_known + 2);
        write(&folder.join(HISTORY), &earlier.concat())?;
        write(&folder.join(REPLAY), &[lines[0], &later.concat()].concat())?;
        write(&folder.join(ALERTS), RULES.as_bytes())?;
        Ok(Self {
            edge,
            model: out.join(FCG),
            positions: sample::write_positions_into(out)?,
            folder,
        })
    }

    /// Returns only if the service stops.
    pub fn serve(&self, address: SocketAddr) -> Result<()> {
        let mut service = self.start_service(address)?;
        let log = BufReader::new(service.stderr.take().context("the service has no log")?);
        let mut log = log.lines().map_while(Result::ok);
        let url = await_address(&mut log)?;
        writeln!(
            io::stdout(),
            "Open {url} to watch it. An hour passes in three seconds, and Ctrl-C stops."
        )?;
        std::thread::scope(|scope| {
            scope.spawn(|| self.replay(&url));
            log.for_each(note);
        });
        ensure!(service.wait()?.success(), "the service has failed");
        Ok(())
    }

    /// The service holds the other end of a pipe, so it stops however this program ends.
    fn start_service(&self, address: SocketAddr) -> Result<Child> {
        let mut command = Command::new(&self.edge);
        command.arg("serve").arg(&self.model);
        command.arg("--positions").arg(&self.positions);
        for (flag, name) in [
            ("--state", STATE),
            ("--history", HISTORY),
            ("--alerts", ALERTS),
        ] {
            command.arg(flag).arg(self.folder.join(name));
        }
        command.args(["--clock", "data", "--stop-with-stdin"]);
        command.args(["--http", &address.to_string()]);
        let started = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn();
        started.with_context(|| format!("cannot start {}", self.edge.display()))
    }

    fn replay(&self, url: &str) {
        let mut command = Command::new(&self.edge);
        command.arg("replay").arg(self.folder.join(REPLAY));
        command.args(["--to", url, "--speed", SPEED]);
        match command.output() {
            Ok(output) if output.status.success() => {
                note("The sample has ended. Ctrl-C stops the service.")
            }
            Ok(output) => note(String::from_utf8_lossy(&output.stderr).trim_end()),
            Err(error) => note(format!("cannot start {}: {error}", self.edge.display())),
        }
    }
}

/// Reads the service's log up to the line with its address.
fn await_address(log: &mut impl Iterator<Item = String>) -> Result<String> {
    let mut said = String::new();
    for line in log {
        if let Some(url) = line.strip_prefix("serving on ") {
            return Ok(url.into());
        }
        said += &format!("\n  {line}");
    }
    bail!("the service did not start:{said}")
}
