//! The copy of the model that runs, for a restart at which its own file is bad.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use fcgaga_cli::write_atomic;

/// The pause after a failed attempt. It doubles each time, to spare the disk.
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(16);

struct Failure {
    cause: String,
    when: Instant,
    pause: Duration,
}

pub struct ModelCopy {
    pub path: PathBuf,
    failure: Option<Failure>,
}

impl ModelCopy {
    pub fn new(state: &Path) -> Self {
        Self {
            path: state.join("last-good-model"),
            failure: None,
        }
    }

    /// Why the copy is not that of the model that runs.
    pub fn problem(&self) -> Option<&str> {
        self.failure.as_ref().map(|failure| failure.cause.as_str())
    }

    /// Makes the copy equal to `model`.
    pub fn keep(&mut self, model: &[u8]) {
        let earlier = self.failure.take();
        if holds(&self.path, model).unwrap_or(false) {
            return;
        }
        if let Err(error) = write_atomic(&self.path, |out| out.write_all(model)) {
            let path = self.path.display();
            let pause = earlier.map_or(FIRST_PAUSE, |failure| 2 * failure.pause);
            self.failure = Some(Failure {
                cause: format!("cannot keep a copy of the model as {path} ({error}); trying again"),
                when: Instant::now(),
                pause: pause.min(LONGEST_PAUSE),
            });
        }
    }

    /// Tries again, if the last attempt failed a while ago.
    pub fn retry(&mut self, model: &[u8]) {
        let failure = self.failure.as_ref();
        if failure.is_some_and(|failure| failure.when.elapsed() >= failure.pause) {
            self.keep(model);
        }
    }
}

/// Whether a file has these bytes. It is read piece by piece, since a model can be large.
fn holds(path: &Path, bytes: &[u8]) -> io::Result<bool> {
    let mut file = File::open(path)?;
    if file.metadata()?.len() != bytes.len() as u64 {
        return Ok(false);
    }
    let mut buffer = vec![0; 1 << 16];
    for expected in bytes.chunks(buffer.len()) {
        let found = &mut buffer[..expected.len()];
        file.read_exact(found)?;
        if found != expected {
            return Ok(false);
        }
    }
    Ok(true)
}
