//! The latest readings of ids that have no column, in case they go on reporting.

use std::collections::{BTreeMap, HashMap, VecDeque};

use serde::{Deserialize, Serialize, Serializer};

use super::reading::Entry;

/// Most readings that are kept. One more pushes the oldest out.
const MAX_READINGS: usize = 4096;

#[derive(Default, Deserialize)]
#[serde(from = "Vec<Entry>")]
pub struct Strangers {
    /// By a number that rises with each arrival.
    readings: BTreeMap<u64, Entry>,
    /// The numbers of each id's readings, oldest first.
    numbers: HashMap<String, VecDeque<u64>>,
}

impl Strangers {
    /// An id's readings, in order of arrival.
    pub fn of(&self, id: &str) -> impl Iterator<Item = &Entry> {
        let numbers = self.numbers.get(id).into_iter().flatten();
        numbers.map(|number| &self.readings[number])
    }

    /// The reading that the next one would push out.
    pub fn next_to_go(&self) -> Option<&Entry> {
        let oldest = self.readings.values().next();
        oldest.filter(|_| self.readings.len() >= MAX_READINGS)
    }

    pub fn add(&mut self, entry: Entry) {
        if self.readings.len() >= MAX_READINGS {
            self.remove_oldest();
        }
        let number = self.readings.keys().next_back().map_or(0, |last| last + 1);
        let numbers = self.numbers.entry(entry.sensor.clone()).or_default();
        numbers.push_back(number);
        self.readings.insert(number, entry);
    }

    fn remove_oldest(&mut self) {
        if let Some((_, oldest)) = self.readings.pop_first()
            && let Some(numbers) = self.numbers.get_mut(&oldest.sensor)
        {
            numbers.pop_front();
            if numbers.is_empty() {
                self.numbers.remove(&oldest.sensor);
            }
        }
    }

    pub fn remove(&mut self, id: &str) {
        for number in self.numbers.remove(id).unwrap_or_default() {
            self.readings.remove(&number);
        }
    }
}

impl From<Vec<Entry>> for Strangers {
    fn from(entries: Vec<Entry>) -> Self {
        let mut strangers = Self::default();
        for entry in entries {
            strangers.add(entry);
        }
        strangers
    }
}

impl Serialize for Strangers {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_seq(self.readings.values())
    }
}
