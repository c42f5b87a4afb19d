//! How far the events have gone to the broker.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use fcgaga_cli::write_atomic;

/// The file has the number of the last event that was handed to the broker. It is written first,
/// so a restart sends no event twice.
pub struct Sent {
    path: PathBuf,
    /// The last event that the broker is known to have.
    confirmed: AtomicU64,
}

impl Sent {
    /// `last` is the newest event. A broker that is new to the settings gets only those after it.
    pub fn open(state: &Path, has_broker: bool, last: u64) -> Self {
        let path = state.join("alerts.sent");
        if !has_broker {
            fs::remove_file(&path).ok();
            let confirmed = AtomicU64::new(u64::MAX);
            return Self { path, confirmed };
        }
        let text = fs::read_to_string(&path).unwrap_or_default();
        let stored = text.trim().parse::<u64>().ok();
        let number = stored.unwrap_or(last).min(last);
        let confirmed = AtomicU64::new(number);
        let sent = Self { path, confirmed };
        if stored != Some(number) {
            // If the folder takes nothing, health says so once there is an alert to store.
            sent.store(number).ok();
        }
        sent
    }

    pub fn store(&self, number: u64) -> io::Result<()> {
        write_atomic(&self.path, |out| writeln!(out, "{number}"))
    }

    pub fn confirm(&self, number: u64) {
        self.confirmed.store(number, Ordering::Relaxed);
    }

    pub fn confirmed(&self) -> u64 {
        self.confirmed.load(Ordering::Relaxed)
    }
}
