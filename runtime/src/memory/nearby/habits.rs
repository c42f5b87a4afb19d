//! How a sensor's readings behave from step to step.

use bytemuck::{Pod, Zeroable};

use super::recent::Recent;
use super::step::Step;
use crate::memory::summary::move_towards;

/// The shares of the readings that lie below each of [`Habits::levels`].
const LEVEL_SHARES: [f32; 3] = [0.1, 0.5, 0.9];
/// How many steps apart the departures of each of [`Habits::changes`] lie.
const CHANGE_LAGS: [u32; 3] = [1, 3, 9];
/// A departure nears this size, and never reaches it. So one wild hour cannot rule a mean.
const MOST_DEPARTURE: f32 = 10.0;
/// A swing counts as this share of the high level at least, where a sensor hardly varies.
const LEAST_SWING: f32 = 0.005;
/// Keeps a divisor from being 0.
const TINY: f32 = 1e-30;
const HOURS: usize = 24;

/// Running means over about a week.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Habits {
    /// Readings taken in.
    pub count: u32,
    last_reading: f32,
    /// In the data's unit: the mean size of the change from one reading to the next.
    pub movement: f32,
    /// In the data's unit: the mean distance of a reading from the usual one.
    swing: f32,
    /// In the data's unit: the mean distance of a reading from the middle level.
    scatter: f32,
    /// A low, a middle and a high reading. For speeds, the last is the free flow.
    pub levels: [f32; 3],
    /// The mean square of the departures.
    pub power: f32,
    /// The share of the departures that lie above 0.
    pub above: f32,
    /// The mean size of the departure's change over each of [`CHANGE_LAGS`]. Noise makes them equal.
    pub changes: [f32; 3],
    /// For each hour of the day, the mean size of the departure.
    pub unrest: [f32; HOURS],
    /// For each hour of the day, the mean size of its change in one step.
    pub jitter: [f32; HOURS],
}

impl Habits {
    /// Takes in a reading, and returns its departure from `usual`.
    pub fn take(&mut self, reading: f32, usual: f32, step: &Step) -> f32 {
        if self.count == 0 {
            self.last_reading = reading;
            self.levels = [reading; 3];
        }
        self.count = self.count.saturating_add(1);
        let rate = step.rate(self.count);
        let movement = (reading - self.last_reading).abs();
        move_towards(
            &mut self.movement,
            movement,
            step.rate(self.count.max(2) - 1),
        );
        move_towards(&mut self.swing, (reading - usual).abs(), rate);
        self.move_levels(reading, rate);
        self.last_reading = reading;
        let distance = reading - usual;
        distance / (self.swing() + distance.abs() / MOST_DEPARTURE + TINY)
    }

    /// Each level moves up or down by steps that even out where its share of the readings lies below it.
    fn move_levels(&mut self, reading: f32, rate: f32) {
        move_towards(&mut self.scatter, (reading - self.levels[1]).abs(), rate);
        let stride = self.scatter * (6.0 * rate).min(1.0);
        for (level, share) in self.levels.iter_mut().zip(LEVEL_SHARES) {
            *level += stride * (share - f32::from(reading < *level));
        }
    }

    /// Takes in the newest departure, which `recent` already holds.
    pub fn note_departure(&mut self, departure: f32, recent: &Recent, step: &Step) {
        let rate = step.rate(self.count);
        move_towards(&mut self.power, departure * departure, rate);
        move_towards(&mut self.above, f32::from(departure > 0.0), rate);
        for (change, lag) in self.changes.iter_mut().zip(CHANGE_LAGS) {
            if let Some(rise) = recent.rise(step.back(lag), step.number) {
                move_towards(change, rise.abs(), rate);
            }
        }
        // An hour gets one in 24 of the readings, and its mean spans twice as long.
        let hourly_rate = (HOURS as f32 / 2.0 * rate).min(0.5);
        move_towards(&mut self.unrest[step.hour], departure.abs(), hourly_rate);
        if let Some(rise) = recent.rise(step.back(1), step.number) {
            move_towards(&mut self.jitter[step.hour], rise.abs(), hourly_rate);
        }
    }

    /// What a small departure of 1 is in the data's unit.
    pub fn swing(&self) -> f32 {
        self.swing + LEAST_SWING * self.levels[2].abs()
    }

    /// The last reading beside the high level, from -1 to 1. A jam lies far below 0.
    pub fn standing(&self) -> f32 {
        let high = self.levels[2];
        ((self.last_reading - high) / (high.abs() + TINY)).clamp(-1.0, 1.0)
    }
}
