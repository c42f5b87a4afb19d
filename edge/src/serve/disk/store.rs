//! Keeps the state across kills and power cuts, in two files that take turns.
//!
//! A file holds a snapshot, and a log of the events that followed. When it is full, a snapshot with
//! the next generation goes to the other one. The files are written in place, so they need no new
//! space on a full disk, and no change to a directory.

use std::cmp::Reverse;
use std::fs::{File, OpenOptions};
use std::io::{self, BufReader, BufWriter, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

use super::frames::{FrameReader, FrameWriter, Head, encode};
use super::snapshot::{self, Saved, Snapshot};
use super::version_1;
use crate::serve::log::{log, warn};
use crate::serve::record::ledger::Event;

const VERSION: u32 = 2;
/// Damage to the version is unlikely to give a number under this.
const PLAUSIBLE_VERSIONS: u32 = 256;
/// Room for events after a snapshot: this much, and as much again as the snapshot takes.
const ROOM_BYTES: usize = 256 << 10;
/// The pause between attempts after a write has failed.
const RETRY: Duration = Duration::from_millis(500);

/// The file in use.
struct Log {
    file: File,
    /// The bytes that are left in it.
    room: usize,
}

struct Failure {
    when: Instant,
    cause: String,
}

pub struct Store {
    folder: PathBuf,
    generation: u64,
    /// There is none until a snapshot is written.
    log: Option<Log>,
    /// The size that a snapshot is expected to reach. The files get room for it while there is some.
    pub expected_bytes: usize,
    sync_every: Duration,
    /// The time of the oldest write that may not be on the disk.
    unsynced: Option<Instant>,
    failure: Option<Failure>,
}

impl Store {
    pub fn new(folder: &Path, sync_seconds: u32) -> Self {
        Self {
            folder: folder.into(),
            generation: 0,
            log: None,
            expected_bytes: 0,
            sync_every: Duration::from_secs(sync_seconds.into()),
            unsynced: None,
            failure: None,
        }
    }

    /// The newest state that is whole, if there is one.
    pub fn load(&mut self) -> Result<Option<Saved>> {
        let mut files = Vec::new();
        for generation in [0, 1] {
            files.extend(StateFile::open(self.path(generation))?);
        }
        files.sort_by_key(|file| Reverse(file.frames.generation));
        for mut file in files {
            let saved = match file.version {
                1 => version_1::read(&mut file.frames),
                _ => snapshot::read(&mut file.frames),
            };
            if saved.is_some() {
                self.generation = file.frames.generation;
                return Ok(saved);
            }
            warn_of_damage(&file.path);
        }
        Ok(None)
    }

    fn path(&self, generation: u64) -> PathBuf {
        self.folder.join(format!("state.{}", generation % 2))
    }

    /// Why the state on the disk is behind, if it is.
    pub fn problem(&self) -> Option<&str> {
        self.failure.as_ref().map(|failure| failure.cause.as_str())
    }

    /// Makes the next [`Self::save`] write a snapshot.
    pub fn start_over(&mut self) {
        self.log = None;
    }

    /// Writes `events`, or else the snapshot that follows from them. Unless there is a
    /// [`Self::problem`] afterwards, they survive a kill.
    pub fn save(&mut self, events: &[Event], snapshot: Snapshot) {
        let failure = self.failure.as_ref();
        if failure.is_some_and(|failure| failure.when.elapsed() < RETRY) {
            return;
        }
        match self.write(events, snapshot) {
            Ok(()) if self.failure.take().is_some() => log("readings are stored again"),
            Ok(()) => {}
            Err(error) => self.fail(&error),
        }
    }

    fn write(&mut self, events: &[Event], snapshot: Snapshot) -> io::Result<()> {
        if !self.append(events)? {
            self.turn(snapshot)?;
        }
        let unsynced = self.unsynced;
        if unsynced.is_some_and(|since| since.elapsed() >= self.sync_every) {
            self.sync()?;
        }
        Ok(())
    }

    fn fail(&mut self, error: &io::Error) {
        let cause = format!(
            "cannot store readings in {} ({error}); free or replace the disk",
            self.folder.display()
        );
        self.log = None;
        let when = Instant::now();
        self.failure = Some(Failure { when, cause });
    }

    /// Makes all that was written survive a power cut.
    pub fn sync(&mut self) -> io::Result<()> {
        self.unsynced = None;
        match &self.log {
            Some(log) => log.file.sync_data(),
            None => Ok(()),
        }
    }

    /// Returns whether there was room for the events.
    fn append(&mut self, events: &[Event]) -> io::Result<bool> {
        let Some(log) = &mut self.log else {
            return Ok(false);
        };
        if events.is_empty() {
            return Ok(true);
        }
        let frame = encode(self.generation, &events);
        if frame.len() > log.room {
            return Ok(false);
        }
        log.room -= frame.len();
        log.file.write_all(&frame)?;
        self.unsynced.get_or_insert_with(Instant::now);
        Ok(true)
    }

    /// Writes a snapshot to the other file, and goes on there.
    fn turn(&mut self, snapshot: Snapshot) -> io::Result<()> {
        // The time makes it unlikely that a generation is ever used again, with its old frames behind it.
        let microseconds = jiff::Timestamp::now().subsec_microsecond().unsigned_abs();
        let generation = self.generation + 1 + 2 * u64::from(microseconds);
        let file = open_in_place(&self.path(generation))?;
        let size = write_snapshot(&file, generation, snapshot)?;
        file.sync_data()?;
        let mut room = ROOM_BYTES + size;
        if self.reserve_both(size + room).is_ok() {
            // A small disk need not have this much.
            self.reserve_both(ROOM_BYTES + 2 * self.expected_bytes).ok();
        } else {
            // The disk is full, so the log must do with what the file has.
            let left = file.metadata()?.len() - (&file).stream_position()?;
            room = room.min(left as usize);
        }
        self.log = Some(Log { file, room });
        self.generation = generation;
        self.unsynced = None;
        Ok(())
    }

    fn reserve_both(&self, len: usize) -> io::Result<()> {
        reserve(&self.path(0), len as u64)?;
        reserve(&self.path(1), len as u64)
    }
}

/// A state file whose head has been read.
struct StateFile {
    path: PathBuf,
    version: u32,
    frames: FrameReader<BufReader<File>>,
}

impl StateFile {
    fn open(path: PathBuf) -> Result<Option<Self>> {
        let file = match File::open(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            other => other.with_context(|| format!("cannot read {}", path.display()))?,
        };
        let mut source = BufReader::new(file);
        let Some(head) = Head::read(&mut source) else {
            // A file that was only reserved holds zeros.
            source.rewind()?;
            if source
                .bytes()
                .map_while(Result::ok)
                .take(4096)
                .any(|byte| byte != 0)
            {
                warn_of_damage(&path);
            }
            return Ok(None);
        };
        if (VERSION + 1..PLAUSIBLE_VERSIONS).contains(&head.version) {
            bail!(
                "{}: this state has format version {}; update fcgaga-edge",
                path.display(),
                head.version
            );
        }
        let generation = head.generation;
        Ok(Some(Self {
            path,
            version: head.version,
            frames: FrameReader { source, generation },
        }))
    }
}

fn warn_of_damage(path: &Path) {
    let path = path.display();
    warn(format_args!(
        "{path} is damaged; going on from what is whole"
    ));
}

/// Returns its size.
fn write_snapshot(file: &File, generation: u64, snapshot: Snapshot) -> io::Result<usize> {
    let head = Head {
        version: VERSION,
        generation,
    };
    let mut frames = FrameWriter::new(BufWriter::with_capacity(64 << 10, file), head)?;
    snapshot.write(&mut frames)?;
    Ok(frames.written)
}

fn open_in_place(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.write(true).create(true).truncate(false).open(path)
}

/// Fills a file with zeros up to `len` at least.
fn reserve(path: &Path, len: u64) -> io::Result<()> {
    let mut file = open_in_place(path)?;
    let found = file.seek(SeekFrom::End(0))?;
    if found >= len {
        return Ok(());
    }
    let lacking = len.next_multiple_of(ROOM_BYTES as u64) - found;
    if let Err(error) = io::copy(&mut io::repeat(0).take(lacking), &mut file) {
        // What space there was is left to the other files.
        file.set_len(found).ok();
        return Err(error);
    }
    file.sync_all()?;
    File::open(path.parent().unwrap_or(path))?.sync_all()
}
