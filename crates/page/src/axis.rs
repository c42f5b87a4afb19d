//! An axis of a chart, with ticks at round values.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};
use plotters::coord::types::RangedCoordf64;

const MINUTE: f64 = 60.0;
const HOUR: f64 = 3600.0;
const DAY: f64 = 86_400.0;
const WEEK: f64 = 7.0 * DAY;
/// No axis has more ticks than this, however short their labels.
const MAX_TICKS: f64 = 12.0;

/// Which values of an axis are round.
#[derive(Clone, Copy, Default)]
pub enum Ticks {
    /// Multiples of 1, 2 or 5 times a power of ten.
    #[default]
    Decimal,
    /// The same, but no fractions.
    Whole,
    /// The values are seconds. Ticks lie on round minutes, hours, days or weeks from 0.
    Time,
}

impl Ticks {
    /// The round distances between ticks that are not under `least`, from the smallest.
    fn distances(self, least: f64) -> Vec<f64> {
        let mut all = Vec::new();
        match self {
            Self::Decimal => all.extend(decimals(least)),
            Self::Whole => all.extend(decimals(least.max(1.0))),
            Self::Time => {
                let sixtieths = [1.0, 2.0, 5.0, 10.0, 15.0, 30.0];
                all.extend(sixtieths);
                all.extend(sixtieths.map(|minutes| minutes * MINUTE));
                all.extend([1.0, 2.0, 3.0, 6.0, 12.0, 24.0, 48.0].map(|hours| hours * HOUR));
                all.extend(decimals((least / WEEK).max(1.0)).map(|weeks| weeks * WEEK));
            }
        }
        all.retain(|&distance| distance >= least);
        all
    }
}

/// 1, 2 and 5 times the three powers of ten from that of `value` on.
fn decimals(value: f64) -> impl Iterator<Item = f64> {
    let power = 10_f64.powf(value.log10().floor());
    let factors = [1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0];
    factors.into_iter().map(move |factor| factor * power)
}

/// A range and its ticks.
pub struct Axis {
    range: Range<f64>,
    pub ticks: Vec<f64>,
}

impl Axis {
    /// With as many ticks as fit into `pixels`. `room` gives the pixels that a tick's label needs.
    pub fn new(range: Range<f64>, kind: Ticks, pixels: f64, room: impl Fn(f64) -> f64) -> Self {
        let length = range.end - range.start;
        let mut ticks = Vec::new();
        for distance in kind.distances(length / MAX_TICKS) {
            let fewer = multiples(&range, distance);
            if fewer.is_empty() {
                ticks.truncate(1);
                break;
            }
            ticks = fewer;
            let apart = pixels * distance / length;
            if ticks.iter().all(|&tick| room(tick) <= apart) {
                break;
            }
        }
        Self { range, ticks }
    }
}

fn multiples(range: &Range<f64>, distance: f64) -> Vec<f64> {
    let first = (range.start / distance).ceil();
    let candidates = (0..=MAX_TICKS as u8).map(|index| (first + f64::from(index)) * distance);
    candidates.filter(|&tick| tick <= range.end).collect()
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, pixels: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range()).map(value, pixels)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() {
            return Vec::new();
        }
        self.ticks.clone()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(range: Range<f64>, kind: Ticks, pixels: f64) -> Vec<f64> {
        Axis::new(range, kind, pixels, |_| 50.0).ticks
    }

    #[test]
    fn ticks_are_round_and_as_many_as_fit() {
        assert_eq!(
            ticks(3.0..97.0, Ticks::Decimal, 300.0),
            [20.0, 40.0, 60.0, 80.0]
        );
        assert_eq!(ticks(3.0..97.0, Ticks::Decimal, 150.0), [50.0]);
        assert_eq!(ticks(0.9..3.1, Ticks::Whole, 900.0), [1.0, 2.0, 3.0]);
        let quarters = [900.0, 1800.0, 2700.0, 3600.0];
        assert_eq!(ticks(200.0..3700.0, Ticks::Time, 250.0), quarters);
        let weeks = [WEEK, 2.0 * WEEK, 3.0 * WEEK];
        assert_eq!(ticks(DAY..25.0 * DAY, Ticks::Time, 300.0), weeks);
    }
}
