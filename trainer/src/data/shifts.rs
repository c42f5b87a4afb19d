//! A copy of the training period with made-up changes and faults.
//!
//! A model's memory is computed from the copy, so the model learns when to stop trusting it. It
//! also cannot learn each sensor's old week by heart.

use std::f32::consts::TAU;

use fastrand::Rng;
use fcgaga_runtime::Zeros;
use fcgaga_series::{Series, Table};

const DAY_SECONDS: f32 = 86_400.0;
/// Harmonics of the day that a change reshapes.
const HARMONICS: usize = 3;
/// The terms of a change: the level, the weekend, and each harmonic's sine and cosine.
const TERMS: usize = 2 + 2 * HARMONICS;
/// The largest usual change in the logarithm of the level, and in that of any other term.
const LEVEL_CHANGE: f32 = 1.5;
const SHAPE_CHANGE: f32 = 0.2;
/// A sensor's own part of a change, beside the whole network's.
const OWN_SHARE: f32 = 0.5;
/// Changes have their full size where a sensor's deviation is this share of its mean, as with
/// counts. Speeds vary less, and change less.
const FULL_RATIO: f32 = 0.7;
/// The mean time between two faults of one sensor.
const DAYS_BETWEEN_FAULTS: f32 = 150.0;

/// The logarithm of a sensor's factor is the sum of these times [`terms`].
type Weights = [f32; TERMS];

/// The first `steps` steps of `series`, changed as `seed` decides. `ratio` is the deviation of a
/// typical sensor over its mean.
pub(crate) fn shifted(series: &Series, steps: usize, ratio: f32, seed: u64) -> Series {
    let mut signature = series.signature().clone();
    signature.memory = None;
    let mut table = series.table().clone();
    table.values.truncate(steps * signature.sensors.len());
    shift_table(&mut table, signature.zeros, ratio, seed);
    Series::new(table, signature).expect("the training period holds a window")
}

/// As [`shifted`], for a whole table and in place.
pub(crate) fn shift_table(table: &mut Table, zeros: Zeros, ratio: f32, seed: u64) {
    for value in &mut table.values {
        if !zeros.is_observed(*value) {
            *value = f32::NAN;
        }
    }
    let is_whole =
        |value: &f32| value.is_nan() || (*value >= 0.0 && *value == (*value as u32) as f32);
    let mut dice = Dice {
        random: Rng::with_seed(seed),
        size: (ratio / FULL_RATIO).min(1.0),
        // Where steps are long, changes and faults are spaced by steps.
        day: (DAY_SECONDS / table.step_seconds as f32).max(4.0),
        has_counts: zeros == Zeros::Real && table.values.iter().all(is_whole),
    };
    dice.change_traffic(table);
    for sensor in 0..table.sensors.len() {
        dice.add_faults(table, sensor);
    }
}

struct Dice {
    random: Rng,
    /// Scales all changes.
    size: f32,
    /// Steps in a day.
    day: f32,
    has_counts: bool,
}

impl Dice {
    /// Every few weeks, all sensors move to another level and daily shape, at once or over some days.
    fn change_traffic(&mut self, table: &mut Table) {
        let sensors = table.sensors().len();
        let mut weights = vec![[0.0; TERMS]; sensors];
        let mut goals = weights.clone();
        let mut next_change = self.days(0.0, 40.0);
        let mut ramp = 0;
        for step in 0..table.steps() {
            if step == next_change {
                goals = self.new_weights(sensors);
                ramp = 1 + (self.days(0.0, 10.0) as f32 * self.random.f32()) as usize;
                next_change += self.days(7.0, 60.0).max(1);
            }
            if ramp > 0 {
                move_towards(&mut weights, &goals, 1.0 / ramp as f32);
                ramp -= 1;
            }
            let terms = terms(table, step);
            let row = &mut table.values[step * sensors..][..sensors];
            for (value, weights) in row.iter_mut().zip(&weights) {
                let exponent: f32 = weights
                    .iter()
                    .zip(terms)
                    .map(|(weight, term)| weight * term)
                    .sum();
                *value = self.scaled(*value, exponent.exp());
            }
        }
    }

    fn new_weights(&mut self, sensors: usize) -> Vec<Weights> {
        let size = self.size * self.random.f32();
        // Free-flow speeds stay level through the day, whatever happens to the demand.
        let shape_change = SHAPE_CHANGE * self.size;
        let shared: Weights = std::array::from_fn(|_| self.normal());
        let mut of_sensor = |term: usize| {
            let usual = if term == 0 {
                LEVEL_CHANGE
            } else {
                shape_change
            };
            size * usual * (shared[term] + OWN_SHARE * self.normal())
        };
        (0..sensors)
            .map(|_| std::array::from_fn(&mut of_sensor))
            .collect()
    }

    /// Counts stay whole, and get noisier as they get fewer, as when each vehicle is kept by chance.
    fn scaled(&mut self, value: f32, factor: f32) -> f32 {
        let mut scaled = (value * factor).clamp(f32::MIN, f32::MAX);
        if !self.has_counts || value.is_nan() {
            return scaled;
        }
        if factor < 1.0 && scaled > 2.0 {
            scaled += (scaled * (1.0 - factor)).sqrt() * self.normal();
        }
        (scaled + self.random.f32()).floor().max(0.0)
    }

    /// Now and then a detector falls silent, sticks, or is replaced by one that counts otherwise.
    fn add_faults(&mut self, table: &mut Table, sensor: usize) {
        let sensors = table.sensors().len();
        let mut start = 0;
        loop {
            start += self.days(0.0, 2.0 * DAYS_BETWEEN_FAULTS).max(1);
            let Some(rest) = table.values.get_mut(start * sensors + sensor..) else {
                return;
            };
            let first = rest.first().copied().unwrap_or(f32::NAN);
            let short = self.days(0.1, 2.0);
            let long = self.days(1.0, 30.0);
            let factor = (0.6 * self.size * self.normal()).exp();
            let readings = rest.iter_mut().step_by(sensors);
            match self.random.u8(..4) {
                0 => readings.take(long).for_each(|value| *value = f32::NAN),
                1 => readings.take(short).for_each(|value| *value = first),
                _ => readings
                    .take(3 * long)
                    .for_each(|value| *value = self.scaled(*value, factor)),
            }
        }
    }

    /// The steps in a random number of days.
    fn days(&mut self, least: f32, most: f32) -> usize {
        ((least + (most - least) * self.random.f32()) * self.day) as usize
    }

    /// Nearly normal, with a deviation of 1.
    fn normal(&mut self) -> f32 {
        2.0 * (self.random.f32() + self.random.f32() + self.random.f32() - 1.5)
    }
}

fn terms(table: &Table, step: usize) -> [f32; TERMS] {
    let time = table.time(step);
    let mut terms = [1.0; TERMS];
    terms[1] = f32::from(time.day_of_week() >= 5);
    for harmonic in 1..=HARMONICS {
        let angle = TAU * harmonic as f32 * time.time_of_day();
        terms[2 * harmonic] = angle.sin();
        terms[2 * harmonic + 1] = angle.cos();
    }
    terms
}

fn move_towards(weights: &mut [Weights], goals: &[Weights], share: f32) {
    for (weight, goal) in weights
        .as_flattened_mut()
        .iter_mut()
        .zip(goals.as_flattened())
    {
        *weight += (goal - *weight) * share;
    }
}
