//! The frames of a state file of version 2.
//!
//! In order: the [`Setting`], the settled digest, its two memories, the ledger's summary, the list of
//! its steps' starts, and each step. A memory is the number of its pieces, and a frame for each.
//! Every later frame is a list of the ledger's events.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::sync::Arc;

use fcgaga_runtime::{Memory, Zeros};
use fcgaga_series::Unit;
use serde::{Deserialize, Serialize};

use super::frames::{FrameReader, FrameWriter};
use crate::serve::forecasting::digest::{Digest, Past};
use crate::serve::forecasting::roster::Roster;
use crate::serve::record::ledger::{Event, Ledger};
use crate::serve::record::row::Row;

/// A memory is written in pieces of this size, since a frame is copied on its way.
const PIECE_BYTES: usize = 1 << 20;

/// The model and the clock with which a state was made.
#[derive(Clone, Serialize, Deserialize)]
pub struct Setting {
    /// The model's checksum. It is empty for state of version 1.
    pub model: String,
    /// The trained model's sensors, which are those of its memory.
    pub sensors: Vec<String>,
    pub step_seconds: u32,
    /// Whether times count the local clock's seconds, and not those of UTC.
    pub is_local: bool,
    /// The name of the zone in use.
    pub zone: Option<String>,
    /// Whether a setting or a model named that zone. Otherwise it was this box's.
    pub is_zone_known: bool,
    /// State of version 1 does not say.
    pub zeros: Option<Zeros>,
    pub unit: Option<Unit>,
}

/// What a state file holds.
pub struct Saved {
    pub setting: Setting,
    pub settled: Digest,
    pub ledger: Ledger,
}

/// The same, borrowed for writing. A memory gets its checksum where it lies, since a copy is large.
pub struct Snapshot<'a> {
    pub setting: &'a Setting,
    pub settled: &'a mut Digest,
    pub ledger: &'a Ledger,
}

/// A digest without its memories.
#[derive(Serialize, Deserialize)]
struct StoredDigest {
    rows: Vec<Row>,
    pasts: Vec<Past>,
    began: Option<i64>,
    roster: Roster,
}

fn write_digest(frames: &mut FrameWriter<impl Write>, digest: &mut Digest) -> io::Result<()> {
    frames.write(&StoredDigest {
        rows: digest.rows.iter().map(|row| Row::clone(row)).collect(),
        pasts: digest.pasts.clone(),
        began: digest.began,
        roster: digest.roster.clone(),
    })?;
    for memory in [&mut digest.memory, &mut digest.starter_memory] {
        let bytes = memory.as_mut().map_or(&[][..], Memory::save);
        frames.write(&bytes.len().div_ceil(PIECE_BYTES))?;
        for piece in bytes.chunks(PIECE_BYTES) {
            frames.write(&piece)?;
        }
    }
    Ok(())
}

fn read_digest(frames: &mut FrameReader<impl Read>) -> Option<Digest> {
    let stored: StoredDigest = frames.read()?;
    Some(Digest {
        rows: stored.rows.into_iter().map(Arc::new).collect(),
        pasts: stored.pasts,
        began: stored.began,
        roster: stored.roster,
        memory: restore(&read_pieces(frames)?),
        starter_memory: restore(&read_pieces(frames)?),
    })
}

fn read_pieces(frames: &mut FrameReader<impl Read>) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    for _ in 0..frames.read::<usize>()? {
        bytes.extend(frames.read::<Vec<u8>>()?);
    }
    Some(bytes)
}

/// A memory that this program cannot read is left out, and is built again from the archive.
fn restore(bytes: &[u8]) -> Option<Memory<Vec<u32>>> {
    let buffer = vec![0; bytes.len() / size_of::<u32>()];
    Memory::restore(bytes, buffer).ok()
}

impl Snapshot<'_> {
    pub fn write(self, frames: &mut FrameWriter<impl Write>) -> io::Result<()> {
        let steps = self.ledger.steps();
        frames.write(self.setting)?;
        write_digest(frames, self.settled)?;
        frames.write(self.ledger.summary())?;
        frames.write(&Vec::from_iter(steps.keys()))?;
        for step in steps.values() {
            frames.write(step)?;
        }
        frames.flush()
    }
}

/// The snapshot, if it is whole, with as many of the events after it as are.
pub fn read(frames: &mut FrameReader<impl Read>) -> Option<Saved> {
    let setting = frames.read()?;
    let settled = read_digest(frames)?;
    let summary = frames.read()?;
    let starts: Vec<i64> = frames.read()?;
    let mut steps = BTreeMap::new();
    for start in starts {
        steps.insert(start, frames.read()?);
    }
    let mut ledger = Ledger::restore(summary, steps);
    while let Some(events) = frames.read::<Vec<Event>>() {
        for event in events {
            ledger.apply(event);
        }
    }
    Some(Saved {
        setting,
        settled,
        ledger,
    })
}
