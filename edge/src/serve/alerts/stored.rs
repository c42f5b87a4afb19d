//! `alerts.json` in the state folder.

use std::collections::VecDeque;
use std::fs;
use std::io;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use fcgaga_alerts::Tracker;
use fcgaga_cli::write_atomic;
use serde::{Deserialize, Serialize};

use super::board::Event;
use crate::serve::log::warn;

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Stored {
    version: u32,
    pub tracker: Tracker,
    /// Oldest first.
    pub events: VecDeque<Event>,
}

impl Stored {
    /// A file that cannot be read is set aside, since forecasts must go on.
    pub fn load(path: &Path) -> Self {
        let empty = Self {
            version: VERSION,
            tracker: Tracker::default(),
            events: VecDeque::new(),
        };
        if !path.exists() {
            return empty;
        }
        Self::read(path).unwrap_or_else(|error| {
            let aside = path.with_extension("damaged.json");
            fs::rename(path, &aside).ok();
            warn(format_args!(
                "{}: {error:#}; it is kept as {}, and the alerts that stood are raised anew",
                path.display(),
                aside.display()
            ));
            empty
        })
    }

    fn read(path: &Path) -> Result<Self> {
        let stored: Self = serde_json::from_slice(&fs::read(path)?).context("it is damaged")?;
        ensure!(stored.version == VERSION, "a newer program wrote it");
        Ok(stored)
    }

    pub fn save(&self, path: &Path) -> io::Result<()> {
        let json = serde_json::to_vec(self)?;
        write_atomic(path, |out| out.write_all(&json))
    }

    /// The number of the newest event, or 0.
    pub fn sequence(&self) -> u64 {
        self.events.back().map_or(0, |event| event.sequence)
    }
}
