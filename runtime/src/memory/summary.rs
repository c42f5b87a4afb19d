//! A sensor's running means: its level, and how far it has lately been from its profiles.

use bytemuck::{Pod, Zeroable};

use super::profiles::{PROFILES, Usual};
use super::shape::{DAY, MemoryShape};

const HOUR: f32 = 3600.0;
/// A profile is scaled to today's level by no less and no more than this.
const LEAST_GAIN: f32 = 1.0 / 64.0;
const MOST_GAIN: f32 = 16.0;
/// This share of a sensor's usual error is added to both sides of a gain. That steadies the gain
/// of a sensor that counts little.
const GAIN_PRIOR: f32 = 0.2;

/// The share of a new knot in each running mean, at one length of step.
#[derive(Clone, Copy)]
pub(super) struct Rates {
    pub hours: f32,
    pub days: f32,
    pub weeks: f32,
    pub month: f32,
    /// Knots in a day, or in the shortest time that shows a level where steps are long.
    pub first_day: f32,
    knot_minutes: f32,
    /// After this long a silence, the recent departures say nothing.
    fade_minutes: f32,
}

impl Rates {
    pub fn new(shape: MemoryShape) -> Self {
        let knot = shape.knot_seconds();
        // Where steps are long, a half-life still spans enough knots to give a steady mean.
        let rate = |hours: f32, least_knots: f32| {
            let half_life = (hours * HOUR / knot).max(least_knots);
            1.0 - libm::exp2f(-1.0 / half_life)
        };
        Self {
            hours: rate(6.0, 2.0),
            days: rate(48.0, 7.0),
            weeks: rate(14.0 * 24.0, 28.0),
            month: rate(28.0 * 24.0, 56.0),
            first_day: (DAY as f32 / knot).max(7.0),
            knot_minutes: knot / 60.0,
            fade_minutes: (12.0 * HOUR).max(4.0 * knot) / 60.0,
        }
    }
}

/// All means are over knots, and start as plain means.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Summary {
    /// Knots taken in. It stops growing where an `f32` cannot count on.
    pub knots: f32,
    /// The start of the last knot that had a reading, in local minutes since 1970.
    heard_minute: i32,
    /// The mean reading of the last days, and the mean of its size.
    pub level: f32,
    pub size: f32,
    /// The mean size of what each profile had expected of those readings.
    expected_sizes: Usual,
    /// The mean absolute error of each profile over the last days, at its gain.
    pub errors: Usual,
    /// That of [`slow_blend`] over the last weeks.
    pub usual_error: f32,
    /// The mean departure from [`slow_blend`] over the last hours, and over the last days.
    pub departures: [f32; 2],
}

/// The steadiest estimate: the mean of the two slow profiles.
pub fn slow_blend(usual: Usual) -> f32 {
    (usual[1] + usual[2]) * 0.5
}

/// Each profile times its gain.
pub(super) fn with_gains(usual: Usual, gains: Usual) -> Usual {
    core::array::from_fn(|profile| usual[profile] * gains[profile])
}

impl Summary {
    /// Takes the first knot's value for all that is expected.
    pub fn start(&mut self, value: f32) {
        self.level = value;
        self.size = value.abs();
        self.expected_sizes = [value.abs(); PROFILES];
    }

    /// The factors that bring each profile to today's level.
    pub fn gains(&self) -> Usual {
        let prior = GAIN_PRIOR * self.errors[1] + f32::MIN_POSITIVE;
        let gain = |expected: f32| (self.size + prior) / (expected + prior);
        self.expected_sizes
            .map(|expected| gain(expected).clamp(LEAST_GAIN, MOST_GAIN))
    }

    /// 1 while the sensor speaks, and down to 0 as its silence lasts until `minute`.
    pub fn freshness(&self, minute: i32, rates: &Rates) -> f32 {
        let silence = minute.saturating_sub(self.heard_minute) as f32 - rates.knot_minutes;
        (1.0 - silence / rates.fade_minutes).clamp(0.0, 1.0)
    }

    /// Notes how far the value of the knot at `minute` lies from the profiles, which are at their gains.
    pub fn note_departure(&mut self, value: f32, expected: Usual, minute: i32, rates: &Rates) {
        let freshness = self.freshness(minute, rates);
        let departure = value - slow_blend(expected);
        for (mean, rate) in self.departures.iter_mut().zip([rates.hours, rates.days]) {
            *mean *= freshness;
            move_towards(mean, departure, rate);
        }
        self.heard_minute = minute;
    }

    /// Moves the level and the errors. `usual` has no gains, and `expected` has them.
    pub fn learn(&mut self, value: f32, usual: Usual, expected: Usual, rates: &Rates) {
        self.knots += 1.0;
        let plain = 1.0 / self.knots;
        let rate = rates.days.max(plain);
        move_towards(&mut self.level, value, rate);
        move_towards(&mut self.size, value.abs(), rate);
        for profile in 0..PROFILES {
            let error = (value - expected[profile]).abs();
            move_towards(
                &mut self.expected_sizes[profile],
                usual[profile].abs(),
                rate,
            );
            move_towards(&mut self.errors[profile], error, rate);
        }
        let error = (value - slow_blend(expected)).abs();
        move_towards(&mut self.usual_error, error, rates.weeks.max(plain));
    }
}

pub(super) fn move_towards(mean: &mut f32, value: f32, rate: f32) {
    *mean += (value - *mean) * rate;
    // A mean that dies away would end among the subnormal numbers, which some CPUs flush and others do not.
    if mean.abs() < 1e-30 {
        *mean = 0.0;
    }
}
