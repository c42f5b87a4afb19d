//! Amounts and times as a report writes them.

use fcgaga_page::number;
use fcgaga_series::{Signature, Table, Unit};
use jiff::SignedDuration;
use jiff::civil::{DateTime, date};

/// A time axis counts local seconds from this Monday, so that round ticks are midnights and Mondays.
const AXIS_START: DateTime = date(1970, 1, 5).at(0, 0, 0, 0);
const AXIS_START_SECONDS: i64 = 4 * 86_400;

/// Such as `3.05 mph`, or the mere number where the unit is not known.
pub fn amount(signature: &Signature, value: f64) -> String {
    match &signature.unit {
        Some(unit) => format!("{} {unit}", number(value)),
        None => number(value),
    }
}

pub fn unit(signature: &Signature) -> &str {
    signature
        .unit
        .as_ref()
        .map_or("the data's unit", Unit::name)
}

/// The title of an axis, such as `MAE in mph`.
pub fn with_unit(signature: &Signature, quantity: &str) -> String {
    format!("{quantity} in {}", unit(signature))
}

/// Such as `79%`.
pub fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

/// Where a step lies on a time axis.
pub fn on_axis(table: &Table, step: usize) -> f64 {
    let time = table.time(step);
    (time.seconds + i64::from(time.offset) - AXIS_START_SECONDS) as f64
}

/// The label of a tick on a time axis: `4 Jun` at midnight, and otherwise `06:00`.
pub fn tick_label(on_axis: f64) -> String {
    let time = local_time(on_axis);
    let format = match (time.hour(), time.minute(), time.second()) {
        (0, 0, 0) => "%-d %b",
        (_, _, 0) => "%H:%M",
        _ => "%H:%M:%S",
    };
    time.strftime(format).to_string()
}

/// Such as `Mon 4 Jun 2012`.
pub fn day(on_axis: f64) -> String {
    local_time(on_axis).strftime("%a %-d %b %Y").to_string()
}

fn local_time(on_axis: f64) -> DateTime {
    AXIS_START.saturating_add(SignedDuration::from_secs(on_axis as i64))
}
