//! Gives each reading of a message its time, and its kind of value.

use std::collections::HashMap;

use fcgaga_series::Stamp;

use crate::serve::calendar::Calendar;
use crate::serve::config::{Combine, Stamps};
use crate::serve::feeds::message::{Measurement, Sent};
use crate::serve::record::ledger::Ledger;
use crate::serve::record::reading::{Entry, Value};
use crate::serve::rules::Rules;
use crate::serve::tally::{Reason, Receipt, Refusal, Tally};
use crate::serve::timing::timekeeper::Timekeeper;

const HOUR: i64 = 3600;

/// A reading, and the line of its message on which it began.
pub struct Numbered {
    pub line: u32,
    pub entry: Entry,
}

/// All that a reading's time depends on.
pub struct Dater<'a> {
    pub ledger: &'a Ledger,
    pub timekeeper: &'a Timekeeper,
    pub calendar: &'a Calendar,
    pub tally: &'a Tally,
}

impl Dater<'_> {
    fn rules(&self) -> &Rules {
        &self.timekeeper.rules
    }

    /// Those that have no time are refused.
    pub fn place_all(&self, readings: Vec<Sent>, receipt: &mut Receipt) -> Vec<Numbered> {
        let mut placed = Vec::with_capacity(readings.len());
        let mut last_stamps = HashMap::new();
        for sent in readings {
            let column = self.ledger.column(&sent.sensor);
            let in_message = last_stamps.get(&sent.sensor).copied();
            let last_stamp = in_message.or_else(|| self.timekeeper.last_stamp(column?));
            let line = sent.line;
            match self.place(sent, last_stamp) {
                Ok(entry) => {
                    last_stamps.insert(entry.sensor.clone(), entry.time);
                    placed.push(Numbered { line, entry });
                }
                Err(refusal) => receipt.refuse(self.tally, line, refusal),
            }
        }
        placed
    }

    fn place(&self, sent: Sent, last_stamp: Option<i64>) -> Result<Entry, Refusal> {
        let time = match sent.time {
            Some(stamp) => self.time_of(stamp, last_stamp)?,
            None => self.time_of_arrival()?,
        };
        let value = match (sent.value, self.rules().combine) {
            (Measurement::Known(value), _) => value,
            (Measurement::Plain { value, .. }, Combine::Sum) => Value::Count(value),
            (Measurement::Plain { value, weight }, Combine::Mean) => Value::Level { value, weight },
        };
        Ok(Entry {
            sensor: sent.sensor,
            lane: sent.lane,
            time,
            offset: sent
                .time
                .and_then(|stamp| self.calendar.stated_offset(stamp)),
            value,
        })
    }

    fn time_of(&self, stamp: Stamp, last_stamp: Option<i64>) -> Result<i64, Refusal> {
        const SKIPPED: &str = "the local clock skips this time; check the sensor's time zone";
        let place = |expected| {
            let time = self.calendar.place(stamp, expected);
            time.ok_or_else(|| Reason::BadTime.because(SKIPPED))
        };
        let first_pass = place(None)?;
        let time = match self.expected_time(first_pass, last_stamp) {
            Some(expected) => place(Some(expected))?,
            None => first_pass,
        };
        Ok(match self.rules().stamps {
            Stamps::Start => time,
            Stamps::End => time - 1,
        })
    }

    /// The time that settles which pass of a repeated hour a stamp means. There is none where the
    /// sensor simply goes on from its last stamp.
    fn expected_time(&self, first_pass: i64, last_stamp: Option<i64>) -> Option<i64> {
        let rules = self.rules();
        // The same stamp again is another lane, unless steps are so long that it is the next one.
        let least_advance = if rules.step < HOUR { 0 } else { 2 };
        let usual_advance = least_advance..=2 * rules.step;
        if last_stamp.is_some_and(|last| usual_advance.contains(&(first_pass - last))) {
            return None;
        }
        let by_clock = self
            .timekeeper
            .now()
            .map(|now| now - rules.step - rules.wait);
        let hints = [
            last_stamp.map(|last| last + rules.step),
            self.ledger.open_from(),
            by_clock,
        ];
        let hints = hints.into_iter().flatten();
        hints
            .filter(|hint| (hint - first_pass).abs() < 3 * HOUR)
            .max()
    }

    /// The time of a reading that has no stamp. In a replay, that is the oldest open step's.
    fn time_of_arrival(&self) -> Result<i64, Refusal> {
        const UNKNOWN: &str = "with --clock data, the first readings need a time";
        let time = self.timekeeper.now().or(self.ledger.open_from());
        time.ok_or_else(|| Reason::BadTime.because(UNKNOWN))
    }
}
