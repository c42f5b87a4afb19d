//! Watches the model file for a new one.

use std::path::Path;
use std::time::{Duration, SystemTime};

use tokio::sync::mpsc::Sender;

use super::config::Config;
use super::forecasting::source::Source;
use super::link::Job;

const LOOK_EVERY: Duration = Duration::from_millis(500);

/// What changes when a file is written or replaced. A file that is not there has the default.
#[derive(Clone, Copy, Default, PartialEq)]
struct Version {
    bytes: u64,
    modified: Option<SystemTime>,
    inode: u64,
    /// Nanoseconds since 1970 at the last change of any kind.
    changed: i128,
}

impl Version {
    fn of(path: &Path) -> Self {
        let mut version = Self::default();
        let Ok(found) = path.metadata() else {
            return version;
        };
        version.bytes = found.len();
        version.modified = found.modified().ok();
        #[cfg(unix)]
        {
            use std::os::unix::fs::MetadataExt;
            version.inode = found.ino();
            version.changed =
                i128::from(found.ctime()) * 1_000_000_000 + i128::from(found.ctime_nsec());
        }
        version
    }
}

pub struct Watcher {
    source: Source,
    config: Config,
    loaded: Version,
}

impl Watcher {
    /// Call it before the file is first loaded, so that no change is missed.
    pub fn new(source: &Source, config: &Config) -> Self {
        Self {
            source: source.clone(),
            config: config.clone(),
            loaded: Version::of(&source.path),
        }
    }

    /// Loads each new version on this thread, so that the worker goes on meanwhile. A file that is
    /// still being written is left until it rests.
    pub fn run(mut self, jobs: &Sender<Job>) {
        let mut seen = Version::of(&self.source.path);
        while !jobs.is_closed() {
            std::thread::sleep(LOOK_EVERY);
            let before = std::mem::replace(&mut seen, Version::of(&self.source.path));
            if seen == before && seen != self.loaded {
                self.loaded = seen;
                let model = self.source.read(&self.config);
                jobs.blocking_send(Job::Model(Box::new(model))).ok();
            }
        }
    }
}
