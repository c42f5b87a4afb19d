//! Tells the values that no detector could have measured.

use super::record::reading::Value;
use super::rules::Rules;

/// What a detector with a byte for its reading sends when it has none.
const BYTE_MARK: f32 = 255.0;
/// The same for two bytes, as in NTCIP.
const WORD_MARK: f32 = 65_535.0;
/// Where readings get this high, 255 is one of them. No road's mean speed does, in any unit.
const NEAR_BYTE_MARK: f32 = 170.0;
/// A model that allows readings above this may be one of counts that reach 65535.
const FAR_PAST_WORD_MARK: f32 = 10.0 * WORD_MARK;

#[derive(Default)]
pub struct Sieve {
    /// By column: whether the sensor has had a reading near 255.
    reads_high: Vec<bool>,
    high_sensors: usize,
}

impl Sieve {
    /// Learns from a sensor's value, which should be possible.
    pub fn learn(&mut self, column: usize, value: f32) {
        if value < NEAR_BYTE_MARK || value == BYTE_MARK || value.is_nan() {
            return;
        }
        if self.reads_high.len() <= column {
            self.reads_high.resize(column + 1, false);
        }
        if !self.reads_high[column] {
            self.reads_high[column] = true;
            self.high_sensors += 1;
        }
    }

    /// Clears a column for another sensor.
    pub fn forget(&mut self, column: usize) {
        if let Some(reads_high) = self.reads_high.get_mut(column) {
            self.high_sensors -= usize::from(std::mem::take(reads_high));
        }
    }

    /// Refuses a 255 where it is far from all that the sensor and its network read.
    pub fn check_mark(&self, column: usize, value: Value, rules: &Rules) -> Result<(), String> {
        let is_mark = matches!(value, Value::Level { value, .. } if value == BYTE_MARK);
        let sensor_reads_high = self.reads_high.get(column) == Some(&true);
        let network_reads_high = self.high_sensors > (rules.sensors / 10).max(1);
        let may_be_mark = is_mark && rules.may_be_speeds && !rules.has_own_max;
        if !may_be_mark || sensor_reads_high || network_reads_high {
            return Ok(());
        }
        Err(
            "255 is a detector's mark for no data; if it is real, set `max` under [readings]"
                .into(),
        )
    }
}

/// Refuses a value outside the range. A missing one is possible.
pub fn check_range(value: Value, rules: &Rules) -> Result<(), String> {
    let number = value.number();
    let max = rules.max;
    // A part of a sum may be smaller than any whole.
    let min = match value {
        Value::Level { .. } => rules.min,
        _ => rules.min.min(0.0),
    };
    let is_missing = number.is_nan() || number == 0.0 && !rules.zeros.is_observed(number);
    if number == WORD_MARK && (WORD_MARK..FAR_PAST_WORD_MARK).contains(&max) && !rules.has_own_max {
        return Err(
            "65535 is a detector's mark for no data; if it is real, set `max` under [readings]"
                .into(),
        );
    }
    if is_missing || number.is_finite() && (min..=max).contains(&number) {
        return Ok(());
    }
    Err(format!(
        "{number} is not from {min} to {max}; if it is real, set `min` and `max` under [readings]"
    ))
}
