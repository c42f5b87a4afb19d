//! Which readings get which colour.

use fcgaga_runtime::Zeros;
use fcgaga_series::Unit;
use serde::Serialize;

use crate::serve::view::View;

/// Most sensors whose readings set the scale.
const SAMPLE: usize = 1000;
/// Where the colour changes, as shares of a high reading: for speeds, and for counts.
const SPEED_SHARES: [f64; 3] = [0.4, 0.6, 0.8];
const COUNT_SHARES: [f64; 3] = [0.25, 0.5, 0.75];

#[derive(Serialize)]
pub struct Scale {
    /// In rising order.
    levels: [f32; 3],
    /// As it is for speeds, and not for counts.
    is_low_bad: bool,
}

impl Scale {
    /// Without `levels` from the settings, it follows the recent readings.
    pub fn new(view: &View, levels: Option<[f32; 3]>) -> Self {
        let is_low_bad = match &view.signature.unit {
            Some(Unit::Label(_)) | None => view.signature.zeros == Zeros::Missing,
            Some(unit) => unit.is_speed(),
        };
        let shares = if is_low_bad {
            SPEED_SHARES
        } else {
            COUNT_SHARES
        };
        let levels = levels.unwrap_or_else(|| round_levels(high_reading(view), shares));
        Self { levels, is_low_bad }
    }
}

/// The value that a twentieth of the recent readings above 0 exceed.
fn high_reading(view: &View) -> f64 {
    let sensors = &view.latest.sensors;
    let mut readings = Vec::new();
    for sensor in sensors.iter().step_by(1 + sensors.len() / SAMPLE) {
        let own = view.latest.rows.iter().map(|row| row.value(sensor.column));
        readings.extend(own.filter(|&reading| reading > 0.0));
    }
    readings.sort_unstable_by(f32::total_cmp);
    let high = readings.get(readings.len() * 19 / 20);
    high.copied().map_or(1.0, f64::from)
}

/// Round numbers are easier to read, and change less often.
fn round_levels(high: f64, shares: [f64; 3]) -> [f32; 3] {
    let most = high / 8.0;
    let power = 10_f64.powf(most.log10().floor());
    let factor = [5.0, 2.0].into_iter().find(|factor| factor * power <= most);
    let step = factor.unwrap_or(1.0) * power;
    shares.map(|share| ((share * high / step).round() * step) as f32)
}

/// Drops digits that the page does not show, to keep its JSON short.
pub fn shorten(value: f32) -> f32 {
    let scale = match value.abs() {
        size if size >= 1000.0 => 1.0,
        size if size >= 10.0 => 10.0,
        size if size >= 0.1 => 1000.0,
        _ => return value,
    };
    (value * scale).round() / scale
}
