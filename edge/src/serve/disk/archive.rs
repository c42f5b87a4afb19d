//! The closed steps as wide CSV, in a folder that `fcgaga train` reads.
//!
//! Each file is named by the time of its first row. When a late reading revises a step, the archive
//! is cut before that step, and written on from there.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use fcgaga_cli::write_atomic;
use fcgaga_runtime::Zeros;
use fcgaga_series::Unit;

use super::archive_file::{Layout, first_time, ids_of, parse_row, time_of, whole_lines};
use crate::serve::calendar::Calendar;
use crate::serve::record::row::Row;

/// The archive is cut into at least this many files, so that removing the oldest costs little.
const PARTS: u64 = 8;
const MAX_FILE_BYTES: u64 = 1 << 20;
/// A longer silence begins a new file.
const MAX_GAP_SECONDS: i64 = 86_400;
const NAME_FORMAT: &str = "%Y%m%dT%H%M%S";
/// The file from which the reader takes what CSV cannot say.
const NOTES_FILE: &str = "fcgaga-data.toml";

/// A file of the archive, and the step of its first row.
struct Part {
    path: PathBuf,
    first: Option<i64>,
}

/// A file that rows are added to.
struct Tail {
    path: PathBuf,
    file: File,
    header: Vec<u8>,
    bytes: u64,
    /// The step of its last row.
    last: Option<i64>,
}

pub struct Archive {
    folder: PathBuf,
    max_bytes: u64,
    calendar: Calendar,
    /// The text of [`NOTES_FILE`].
    notes: String,
    /// The newest file. There is none before the folder has been read, or after a failure.
    tail: Option<Tail>,
}

impl Archive {
    pub fn new(state: &Path, max_bytes: u64, calendar: Calendar) -> Self {
        Self {
            folder: state.join("archive"),
            max_bytes,
            calendar,
            notes: String::new(),
            tail: None,
        }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    fn is_off(&self) -> bool {
        self.max_bytes == 0
    }

    /// Sets what a model that is trained on the archive should inherit.
    pub fn describe(&mut self, zone: Option<&str>, zeros: Zeros, unit: Option<&Unit>) {
        let zeros = match zeros {
            Zeros::Missing => "missing",
            Zeros::Real => "real",
        };
        self.notes = format!("zeros = \"{zeros}\"\n");
        if let Some(zone) = zone {
            self.notes += &format!("timezone = \"{zone}\"\n");
        }
        if let Some(unit) = unit {
            self.notes += &format!("unit = {}\n", toml::Value::from(unit.name()));
        }
        self.tail = None;
    }

    /// The steps of the first row and of the last.
    pub fn span(&self) -> io::Result<Option<Range<i64>>> {
        let parts = self.parts()?;
        let Some(first) = parts.iter().find_map(|part| part.first) else {
            return Ok(None);
        };
        for part in parts.iter().rev() {
            if let Some(last) = self.last_time(&part.path)? {
                return Ok(Some(first..last + self.calendar.step));
            }
        }
        Ok(None)
    }

    fn last_time(&self, path: &Path) -> io::Result<Option<i64>> {
        let text = fs::read(path)?;
        let mut newest_first = whole_lines(&text).into_iter().skip(1).rev();
        Ok(newest_first.find_map(|line| time_of(line, &self.calendar)))
    }

    /// Hands on the rows in a span of time, in order. `column_of` gives the column of a sensor that is wanted.
    pub fn read(
        &self,
        span: Range<i64>,
        column_of: &mut dyn FnMut(&str) -> Option<usize>,
        each: &mut dyn FnMut(Row),
    ) -> io::Result<()> {
        let mut parts = self.parts()?;
        parts.retain(|part| part.first.is_some_and(|first| first < span.end));
        let begun = parts.partition_point(|part| part.first <= Some(span.start));
        let mut next = span.start;
        for part in &parts[begun.saturating_sub(1)..] {
            let text = fs::read(&part.path)?;
            let lines = whole_lines(&text);
            let Some((header, lines)) = lines.split_first() else {
                continue;
            };
            let mut columns = None;
            for line in lines {
                let time = time_of(line, &self.calendar);
                let Some(time) = time.filter(|time| (next..span.end).contains(time)) else {
                    continue;
                };
                let columns: &Vec<_> = columns
                    .get_or_insert_with(|| ids_of(header).iter().map(|id| column_of(id)).collect());
                if let Some(row) = parse_row(line, columns, &self.calendar) {
                    next = time + 1;
                    each(row);
                }
            }
        }
        Ok(())
    }

    /// Replaces all rows from `time` on with `rows`.
    pub fn replace_from(
        &mut self,
        time: i64,
        rows: impl Iterator<Item = Row>,
        layout: &Layout,
    ) -> io::Result<()> {
        if self.is_off() {
            return Ok(());
        }
        let mut tail = self.cut(time)?;
        for row in rows {
            self.append(&mut tail, &row, layout)?;
        }
        self.tail = tail;
        Ok(())
    }

    /// Adds those of `rows`, which are in order, that lie before, between or after the files.
    /// Returns their number.
    pub fn insert(
        &mut self,
        rows: impl Iterator<Item = Row>,
        layout: &Layout,
    ) -> io::Result<usize> {
        if self.is_off() {
            return Ok(0);
        }
        self.tail = None;
        let mut parts = self.parts()?.into_iter().peekable();
        let mut covered_until = None;
        let mut tail = None;
        let mut added = 0;
        for row in rows {
            let mut passed = None;
            while let Some(part) = parts.next_if(|part| part.first <= Some(row.time)) {
                passed = Some(part);
            }
            // The file may have been removed meanwhile, to make room.
            if let Some(part) = passed.filter(|part| part.path.exists()) {
                covered_until = self.last_time(&part.path)?;
                tail = None;
            }
            if covered_until < Some(row.time) {
                added += usize::from(self.append(&mut tail, &row, layout)?);
            }
        }
        Ok(added)
    }

    /// Keeps the rows from `time` on in files that end in `.misdated`, and takes them out of the archive.
    pub fn set_aside_from(&mut self, time: i64) -> io::Result<()> {
        self.tail = None;
        for part in self.parts()?.into_iter().rev() {
            if self.last_time(&part.path)? < Some(time) {
                break;
            }
            let aside = part.path.with_extension("csv.misdated");
            if part.first >= Some(time) {
                fs::rename(&part.path, aside)?;
            } else {
                fs::copy(&part.path, aside)?;
            }
        }
        self.cut(time).map(drop)
    }

    /// Removes all rows from `time` on, and what a crash left of a row. Returns the newest file.
    fn cut(&mut self, time: i64) -> io::Result<Option<Tail>> {
        match self.tail.take().filter(|tail| tail.path.exists()) {
            Some(tail) if tail.last < Some(time) => return Ok(Some(tail)),
            Some(tail) => {
                if let Some(shorter) = self.cut_file(&tail.path, time)? {
                    return Ok(Some(shorter));
                }
            }
            None => {}
        }
        for part in self.parts()?.into_iter().rev() {
            if let Some(tail) = self.cut_file(&part.path, time)? {
                self.write_notes()?;
                return Ok(Some(tail));
            }
        }
        Ok(None)
    }

    /// A file that is left without rows is removed.
    fn cut_file(&self, path: &Path, time: i64) -> io::Result<Option<Tail>> {
        let text = fs::read(path)?;
        let mut lines = whole_lines(&text);
        let time_of_last = |lines: &[&[u8]]| time_of(lines.last()?, &self.calendar);
        while time_of_last(&lines) >= Some(time) {
            lines.pop();
        }
        if lines.len() < 2 {
            fs::remove_file(path)?;
            return Ok(None);
        }
        let bytes = lines.iter().map(|line| line.len() as u64).sum();
        let file = OpenOptions::new().append(true).open(path)?;
        file.set_len(bytes)?;
        Ok(Some(Tail {
            path: path.into(),
            file,
            header: lines[0].to_vec(),
            bytes,
            last: time_of_last(&lines),
        }))
    }

    /// Writes a row to `tail`, or to a new file that then is the tail. Returns whether the row had
    /// any measurement to write.
    fn append(&self, tail: &mut Option<Tail>, row: &Row, layout: &Layout) -> io::Result<bool> {
        let Some(line) = layout.line(row, &self.calendar) else {
            return Ok(false);
        };
        let longest_gap = MAX_GAP_SECONDS.max(self.calendar.step);
        let fits = |tail: &Tail| {
            tail.header == layout.header
                && tail.last.is_some_and(|last| row.time - last <= longest_gap)
                && tail.bytes + line.len() as u64 <= self.file_bytes()
        };
        let mut current = match tail.take() {
            Some(old) if fits(&old) => old,
            Some(full) => {
                full.file.sync_data()?;
                self.create_file(row.time, layout)?
            }
            None => self.create_file(row.time, layout)?,
        };
        if let Err(error) = current.file.write_all(&line) {
            // Half a row would be misread.
            current.file.set_len(current.bytes).ok();
            return Err(error);
        }
        current.bytes += line.len() as u64;
        current.last = Some(row.time);
        *tail = Some(current);
        Ok(true)
    }

    fn create_file(&self, first: i64, layout: &Layout) -> io::Result<Tail> {
        fs::create_dir_all(&self.folder)?;
        self.make_room(self.file_bytes() + self.notes.len() as u64)?;
        self.write_notes()?;
        let path_for = |time| {
            let instant = jiff::Timestamp::from_second(time).unwrap_or_default();
            let name = format!("{}.csv", instant.strftime(NAME_FORMAT));
            self.folder.join(name)
        };
        // A name can be taken where the zone has changed.
        let mut paths = (first..).map(path_for);
        let path = paths.find(|path| !path.exists()).unwrap_or_default();
        let mut file = File::create_new(&path)?;
        if let Err(error) = file.write_all(&layout.header) {
            fs::remove_file(&path).ok();
            return Err(error);
        }
        Ok(Tail {
            path,
            file,
            header: layout.header.clone(),
            bytes: layout.header.len() as u64,
            last: None,
        })
    }

    fn write_notes(&self) -> io::Result<()> {
        let path = self.folder.join(NOTES_FILE);
        if fs::read_to_string(&path).is_ok_and(|found| found == self.notes) {
            return Ok(());
        }
        write_atomic(&path, |out| out.write_all(self.notes.as_bytes()))
    }

    fn file_bytes(&self) -> u64 {
        (self.max_bytes / PARTS).min(MAX_FILE_BYTES)
    }

    /// Removes the oldest files until `needed` more bytes fit. Misdated ones go first.
    fn make_room(&self, needed: u64) -> io::Result<()> {
        let mut paths = self.list(".csv.misdated")?;
        paths.extend(self.list(".csv")?);
        let mut total = needed;
        for path in &paths {
            total += path.metadata()?.len();
        }
        for path in &paths {
            if total <= self.max_bytes {
                break;
            }
            total -= path.metadata()?.len();
            fs::remove_file(path)?;
        }
        Ok(())
    }

    /// The files in order of their first rows. Those without one come last.
    fn parts(&self) -> io::Result<Vec<Part>> {
        let mut parts = Vec::new();
        if self.is_off() {
            return Ok(parts);
        }
        for path in self.list(".csv")? {
            let first = first_time(&path, &self.calendar)?;
            parts.push(Part { path, first });
        }
        parts.sort_by_key(|part| part.first.unwrap_or(i64::MAX));
        Ok(parts)
    }

    /// The files that this service named, with this ending, in order of name.
    fn list(&self, ending: &str) -> io::Result<Vec<PathBuf>> {
        let entries = match fs::read_dir(&self.folder) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            other => other?,
        };
        let mut paths = Vec::new();
        for entry in entries {
            let name = entry?.file_name();
            let stem = name.to_str().and_then(|name| name.strip_suffix(ending));
            let is_time = |stem| jiff::civil::DateTime::strptime(NAME_FORMAT, stem).is_ok();
            if stem.is_some_and(is_time) {
                paths.push(self.folder.join(name));
            }
        }
        paths.sort();
        Ok(paths)
    }
}
