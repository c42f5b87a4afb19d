//! All readings of one step.

use fcgaga_runtime::Zeros;
use serde::{Deserialize, Serialize, Serializer};

use super::reading::{Reading, Value, join};

/// About what the allocator takes for a block, besides its contents.
const BLOCK_BYTES: usize = 16;

/// One sensor's readings in order of second and lane, so that the order of arrival leaves no trace.
/// A day of these is most of the service's memory, so a single reading needs no block of its own.
#[derive(Deserialize)]
#[serde(from = "Vec<Reading>")]
enum List {
    One(Reading),
    Other(Box<[Reading]>),
}

impl List {
    fn readings(&self) -> &[Reading] {
        match self {
            Self::One(reading) => std::slice::from_ref(reading),
            Self::Other(readings) => readings,
        }
    }

    /// The memory that it takes outside itself.
    fn block_bytes(&self) -> usize {
        match self.readings() {
            [] | [_] => 0,
            readings => BLOCK_BYTES + size_of_val(readings),
        }
    }
}

impl Default for List {
    fn default() -> Self {
        Self::Other(Box::default())
    }
}

impl From<Vec<Reading>> for List {
    fn from(readings: Vec<Reading>) -> Self {
        match readings[..] {
            [reading] => Self::One(reading),
            _ => Self::Other(readings.into()),
        }
    }
}

impl Serialize for List {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        self.readings().serialize(out)
    }
}

#[derive(Serialize, Deserialize)]
pub struct Step {
    /// The offset that its first reading stated, where no zone gives one.
    pub offset: Option<i32>,
    /// By the ledger's columns.
    lists: Vec<List>,
    /// The sum of the lists' [`List::block_bytes`].
    block_bytes: usize,
}

impl Step {
    /// With room for so many columns.
    pub fn new(offset: Option<i32>, columns: usize) -> Self {
        Self {
            offset,
            lists: Vec::with_capacity(columns),
            block_bytes: 0,
        }
    }

    /// One sensor's readings.
    pub fn readings(&self, column: usize) -> &[Reading] {
        self.lists.get(column).map_or(&[], List::readings)
    }

    /// Every reading, with its column.
    pub fn all(&self) -> impl Iterator<Item = (usize, Reading)> {
        let lists = self.lists.iter().map(List::readings).enumerate();
        lists.flat_map(|(column, list)| list.iter().map(move |&reading| (column, reading)))
    }

    /// The stored value that `reading` would repeat: the one with its second and lane, or one for
    /// the whole step.
    pub fn rival(&self, column: usize, reading: Reading) -> Option<Value> {
        let list = self.readings(column);
        let first = list.first()?.value;
        if matches!(first, Value::Whole(_)) {
            return Some(first);
        }
        let index = find(list, reading).ok()?;
        Some(list[index].value)
    }

    /// Adds a reading. It replaces the one with its second and lane, and a whole value replaces all.
    pub fn put(&mut self, column: usize, reading: Reading) {
        if self.lists.len() <= column {
            self.lists.resize_with(column + 1, List::default);
        }
        let list = &mut self.lists[column];
        self.block_bytes -= list.block_bytes();
        let old = list.readings();
        if old.is_empty() || matches!(reading.value, Value::Whole(_)) {
            *list = List::One(reading);
            return;
        }
        let parts = match find(old, reading) {
            Ok(index) => [&old[..index], &[reading], &old[index + 1..]],
            Err(index) => [&old[..index], &[reading], &old[index..]],
        };
        *list = parts.concat().into();
        self.block_bytes += list.block_bytes();
    }

    /// Each sensor's readings joined, or NaN.
    pub fn values(&self, step_seconds: i64, zeros: Zeros) -> Vec<f32> {
        let lists = self.lists.iter().map(List::readings);
        lists.map(|list| join(list, step_seconds, zeros)).collect()
    }

    /// About the memory that it takes.
    pub fn bytes(&self) -> usize {
        self.lists.capacity() * size_of::<List>() + self.block_bytes
    }
}

/// The index of the reading with the same second and lane, or else the index at which it belongs.
fn find(list: &[Reading], reading: Reading) -> Result<usize, usize> {
    list.binary_search_by_key(&(reading.second, reading.lane), |other| {
        (other.second, other.lane)
    })
}
