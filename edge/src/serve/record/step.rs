//! All readings of one step.

use std::ops::Deref;

use fcgaga_runtime::Zeros;
use serde::{Deserialize, Serialize};

use super::reading::{Lane, Reading, Value, join};

/// About what the allocator takes for a list, besides the readings in it.
const LIST_BYTES: usize = 16;

/// One sensor's part of a step. A day of these is much of the service's memory, so a single reading
/// with no lane or weight lies in the cell itself, in eight bytes.
#[derive(Clone, Copy, Serialize, Deserialize)]
enum Cell {
    Empty,
    Level {
        second: u16,
        value: f32,
    },
    Count {
        second: u16,
        value: f32,
    },
    Whole(f32),
    /// The place of its list.
    Listed(u32),
}

impl Cell {
    /// The cell that holds `reading` alone, if one can.
    fn of(reading: Reading) -> Option<Self> {
        let second = u16::try_from(reading.second).ok()?;
        match reading.value {
            _ if reading.lane != Lane::default() => None,
            Value::Level { value, weight: 1.0 } => Some(Self::Level { second, value }),
            Value::Count(value) => Some(Self::Count { second, value }),
            Value::Whole(value) if second == 0 => Some(Self::Whole(value)),
            _ => None,
        }
    }
}

/// One sensor's readings in order of second and lane, so that the order of arrival leaves no trace.
pub enum Readings<'a> {
    One(Reading),
    List(&'a [Reading]),
}

impl Deref for Readings<'_> {
    type Target = [Reading];

    fn deref(&self) -> &[Reading] {
        match self {
            Self::One(reading) => std::slice::from_ref(reading),
            Self::List(readings) => readings,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Step {
    /// The offset that its first reading stated, where no zone gives one.
    pub offset: Option<i32>,
    /// By the ledger's columns.
    cells: Vec<Cell>,
    lists: Vec<Box<[Reading]>>,
    /// The length of all lists together.
    listed: usize,
}

impl Step {
    /// With room for so many columns.
    pub fn new(offset: Option<i32>, columns: usize) -> Self {
        Self {
            offset,
            cells: Vec::with_capacity(columns),
            lists: Vec::new(),
            listed: 0,
        }
    }

    pub fn readings(&self, column: usize) -> Readings<'_> {
        let one = |second: u16, value| {
            Readings::One(Reading {
                second: second.into(),
                lane: Lane::default(),
                value,
            })
        };
        match self.cells.get(column).copied().unwrap_or(Cell::Empty) {
            Cell::Empty => Readings::List(&[]),
            Cell::Level { second, value } => one(second, Value::Level { value, weight: 1.0 }),
            Cell::Count { second, value } => one(second, Value::Count(value)),
            Cell::Whole(value) => one(0, Value::Whole(value)),
            Cell::Listed(place) => Readings::List(&self.lists[place as usize]),
        }
    }

    /// Every reading, with its column.
    pub fn all(&self) -> impl Iterator<Item = (usize, Reading)> {
        (0..self.cells.len()).flat_map(|column| {
            let list = self.readings(column);
            (0..list.len()).map(move |index| (column, list[index]))
        })
    }

    /// The stored value that `reading` would repeat: the one with its second and lane, or one for
    /// the whole step.
    pub fn rival(&self, column: usize, reading: Reading) -> Option<Value> {
        let list = self.readings(column);
        let first = list.first()?.value;
        if matches!(first, Value::Whole(_)) {
            return Some(first);
        }
        let index = find(&list, reading).ok()?;
        Some(list[index].value)
    }

    /// Adds a reading. It replaces the one with its second and lane, and a whole value replaces all.
    pub fn put(&mut self, column: usize, reading: Reading) {
        if self.cells.len() <= column {
            self.cells.resize(column + 1, Cell::Empty);
        }
        if let Cell::Empty = self.cells[column]
            && let Some(cell) = Cell::of(reading)
        {
            self.cells[column] = cell;
            return;
        }
        let old = self.readings(column);
        let list = match find(&old, reading) {
            _ if matches!(reading.value, Value::Whole(_)) => vec![reading],
            Ok(index) => [&old[..index], &[reading], &old[index + 1..]].concat(),
            Err(index) => [&old[..index], &[reading], &old[index..]].concat(),
        };
        self.set_list(column, list.into());
    }

    fn set_list(&mut self, column: usize, list: Box<[Reading]>) {
        self.listed += list.len();
        if let Cell::Listed(place) = self.cells[column] {
            let old = std::mem::replace(&mut self.lists[place as usize], list);
            self.listed -= old.len();
        } else {
            self.cells[column] = Cell::Listed(self.lists.len() as u32);
            self.lists.push(list);
        }
    }

    /// Each sensor's readings joined, or NaN.
    pub fn values(&self, step_seconds: i64, zeros: Zeros) -> Vec<f32> {
        let joined = |column| join(&self.readings(column), step_seconds, zeros);
        (0..self.cells.len()).map(joined).collect()
    }

    /// About the memory that it takes.
    pub fn bytes(&self) -> usize {
        self.cells.capacity() * size_of::<Cell>()
            + self.lists.capacity() * size_of::<Box<[Reading]>>()
            + self.lists.len() * LIST_BYTES
            + self.listed * size_of::<Reading>()
    }
}

/// The index of the reading with the same second and lane, or else the index at which it belongs.
fn find(list: &[Reading], reading: Reading) -> Result<usize, usize> {
    list.binary_search_by_key(&(reading.second, reading.lane), |other| {
        (other.second, other.lane)
    })
}
