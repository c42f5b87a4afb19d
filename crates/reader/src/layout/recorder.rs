//! Fills a block, for any layout.

use std::collections::{HashMap, HashSet};

use crate::block::{Block, Course, Label, Place, Role, Seen, Tally};
use crate::error::{Problem, Result, quoted};
use crate::limits::{self, MAX_CELLS, MAX_SENSORS, MAX_STEPS};
use crate::notation::number::Numbers;
use crate::notation::written::Written;
use crate::options::ReadOptions;
use crate::rows::cell::{self, Cell, Row};
use crate::rows::sink::Sheet;

/// With more sources than this, a label that is no id is given up if it has many values.
const MANY_SOURCES: usize = 2 * MAX_SENSORS;
const MANY_VALUES: usize = 1000;
const MAX_SOURCES: usize = 100 * MAX_SENSORS;
/// Parts the labels in a key's text.
const BETWEEN_LABELS: char = '\0';

pub struct Recorder {
    pub block: Block,
    numbers: Numbers,
    has_semicolons: bool,
    is_tallying: bool,
    keys: HashMap<String, usize>,
    /// The text of the row's key, and of the key before it.
    key_text: String,
    last_key_text: String,
    last_key: usize,
    /// The number of sources at which the labels are next looked over.
    next_review: usize,
    stamps: HashMap<(Written, bool), u32>,
    last_stamp: usize,
    tally_cells: usize,
}

/// The label of a layout whose ids are always in one column.
pub fn fixed_id(name: &str, position: usize) -> Vec<Label> {
    vec![Label {
        name: name.into(),
        position,
        role: Role::Place,
        is_id: true,
        column: None,
        is_abandoned: false,
    }]
}

impl Recorder {
    /// `block` has its layout's name, its labels and its columns.
    pub fn new(mut block: Block, sheet: &Sheet, options: &ReadOptions) -> Self {
        if block.labels.is_empty() {
            block.keys.push(Vec::new());
        }
        Self {
            block,
            numbers: Numbers::new(options.decimal, &options.missing),
            has_semicolons: sheet.separator == Some(b';'),
            is_tallying: false,
            keys: HashMap::new(),
            key_text: String::new(),
            last_key_text: String::new(),
            last_key: 0,
            next_review: MANY_SOURCES,
            stamps: HashMap::new(),
            last_stamp: 0,
            tally_cells: 0,
        }
    }

    /// Adds readings up as they come, and lists none.
    pub fn tallying(self) -> Self {
        Self {
            is_tallying: true,
            ..self
        }
    }

    pub fn note(&mut self, note: String) {
        self.block.sheet.notes.push(note);
    }

    /// The index of the row's labels.
    #[inline]
    pub fn key(&mut self, row: Row) -> Result<usize> {
        if self.block.labels.is_empty() {
            return Ok(0);
        }
        self.key_text.clear();
        for label in &self.block.labels {
            if !label.is_abandoned {
                self.key_text += &row.text(label.position);
            }
            self.key_text.push(BETWEEN_LABELS);
        }
        if self.key_text != self.last_key_text {
            self.last_key = match self.keys.get(&self.key_text) {
                Some(&key) => key,
                None => self.add_key(row)?,
            };
            std::mem::swap(&mut self.key_text, &mut self.last_key_text);
        }
        Ok(self.last_key)
    }

    fn add_key(&mut self, row: Row) -> Result<usize> {
        let labels = &self.block.labels;
        let value = |label: &Label| cell::id(&row.text(label.position)).into_owned();
        let values = Vec::from_iter(labels.iter().map(value));
        let ids = || labels.iter().zip(&values).filter(|(label, _)| label.is_id);
        let has_no_id = ids().all(|(_, value)| value.is_empty());
        let is_bad = |(_, value): &(&Label, &String)| has_no_id || value.contains(char::is_control);
        if let Some((label, _)) = ids().find(is_bad) {
            return Err(Problem::BadId(label.position + 1).into());
        }
        let key = self.block.keys.len();
        self.block.keys.push(values);
        self.keys.insert(self.key_text.clone(), key);
        let sources = self.block.source(key + 1, 0);
        if sources > self.next_review {
            self.next_review += MANY_SOURCES.max(sources / 2);
            self.review_labels()?;
        }
        limits::check("different sets of labels", sources, MAX_SOURCES)?;
        Ok(key)
    }

    fn review_labels(&mut self) -> Result<()> {
        for (index, label) in self.block.labels.iter_mut().enumerate() {
            let values = self.block.keys.iter().map(|key| &key[index]);
            let count = HashSet::<&String>::from_iter(values).len();
            if label.is_id {
                limits::check_sensors(count)?;
            } else {
                let is_named = label.role < Role::Text;
                label.is_abandoned |= count > if is_named { MAX_SENSORS } else { MANY_VALUES };
            }
        }
        Ok(())
    }

    /// The index of a time that other rows may share.
    #[inline]
    pub fn stamp(&mut self, seen: Seen) -> Result<u32> {
        let stamps = &mut self.block.stamps;
        // In a sorted table it is the last row's time, or the one after that.
        for index in [self.last_stamp, self.last_stamp + 1] {
            let is_it = |known: &Seen| {
                known.written == seen.written && known.is_later_pass == seen.is_later_pass
            };
            if stamps.get(index).is_some_and(is_it) {
                self.last_stamp = index;
                return Ok(index as u32);
            }
        }
        let next = stamps.len() as u32;
        let index = *self
            .stamps
            .entry((seen.written, seen.is_later_pass))
            .or_insert(next);
        if index == next {
            stamps.push(seen);
            limits::check("steps", stamps.len(), MAX_STEPS)?;
        }
        self.last_stamp = index as usize;
        Ok(index)
    }

    /// Says whose the next readings are: one for each column, with the labels of `row`.
    #[inline]
    pub fn place_row(&mut self, line: u64, row: Row, written: Written) -> Result<()> {
        let seen = Seen {
            written,
            line,
            is_later_pass: false,
        };
        let stamp = if self.block.labels.is_empty() {
            self.block.stamps.push(seen);
            self.block.stamps.len() as u32 - 1
        } else {
            self.stamp(seen)?
        };
        let key = self.key(row)?;
        self.place(line, stamp, key)
    }

    /// As [`Self::place_row`], by the indices of the time and the labels.
    #[inline]
    pub fn place(&mut self, line: u64, stamp: u32, key: usize) -> Result<()> {
        let width = self.block.columns.len();
        let place = Place {
            stamp,
            source: self.block.source(key, 0) as u32,
            line: line.try_into().unwrap_or(u32::MAX),
        };
        limits::check("steps", stamp as usize + 1, MAX_STEPS)?;
        self.make_room(width)?;
        if width == 1 && !self.block.labels.is_empty() {
            self.block.listing.place_one(place);
        } else {
            self.block.listing.begin_run(place, Course::Sources, width);
        }
        Ok(())
    }

    #[inline]
    fn make_room(&mut self, more: usize) -> Result<()> {
        let values = &mut self.block.listing.values;
        limits::check("cells", values.len() + more, MAX_CELLS)?;
        // Room that is never touched costs no memory, while each move leaves a copy for a while.
        if values.len() >= 1 << 18 && values.capacity() < values.len() + more {
            let room = (7 * values.len()).min(MAX_CELLS - values.len());
            values.try_reserve_exact(room).ok();
        }
        Ok(())
    }

    /// Lists the reading in a cell. `name` is its column's.
    #[inline]
    pub fn list_cell(&mut self, line: u64, row: Row, column: usize, name: &str) -> Result<()> {
        let value = self.number(line, row, column, name)?;
        self.list(value);
        Ok(())
    }

    #[inline]
    pub fn list(&mut self, value: f32) {
        self.block.listing.values.push(value);
    }

    /// Lists a reading that PeMS has made up, as a missing one.
    pub fn list_imputed(&mut self) {
        self.block.dropped.imputed += 1;
        self.list(f32::NAN);
    }

    #[inline]
    fn number(&mut self, line: u64, row: Row, column: usize, name: &str) -> Result<f32> {
        let place = (!self.is_tallying).then_some(self.block.listing.values.len());
        let value = match row.typed(column) {
            Some(&Cell::Number(number)) => Some(number as f32).filter(|value| !value.is_infinite()),
            _ => self.numbers.read(&row.text(column), place, line)?,
        };
        value.ok_or_else(|| {
            let text = quoted(&row.text(column));
            let column = quoted(name);
            Problem::BadNumber { text, column }.into()
        })
    }

    /// The reading in a cell, for a tally.
    pub fn read_cell(&mut self, line: u64, row: Row, column: usize, name: &str) -> Result<f32> {
        let value = self.number(line, row, column, name)?;
        Ok(self.numbers.unless_sentinel(value))
    }

    pub fn tally(&mut self, stamp: u32, source: usize, value: f32) -> Result<()> {
        let tallies = &mut self.block.tallies;
        if tallies.len() <= source {
            tallies.resize(source + 1, Vec::new());
        }
        let of_source = &mut tallies[source];
        if of_source.len() <= stamp as usize {
            self.tally_cells += stamp as usize + 1 - of_source.len();
            limits::check("cells", self.tally_cells, MAX_CELLS)?;
            of_source.resize(stamp as usize + 1, Tally::default());
        }
        of_source[stamp as usize].add(value);
        self.block.dropped.readings += 1;
        Ok(())
    }

    pub fn finish(mut self) -> Result<Block> {
        let values = &mut self.block.listing.values;
        self.block.dropped.readings += values.len();
        if self.block.dropped.readings == 0 {
            return Err(Problem::NoRows.into());
        }
        self.numbers.settle(values, self.has_semicolons)?;
        self.block.dropped.marked_missing = self.numbers.marked_missing;
        if self.numbers.has_decimal_commas() {
            self.block.sheet.format += ", decimal commas";
        }
        Ok(self.block)
    }
}
