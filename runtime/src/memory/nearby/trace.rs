//! What each sensor's readings leave behind, and those of the whole network.

use bytemuck::{Pod, Zeroable};

use super::habits::Habits;
use super::recent::{CODES_IN_ONE, Recent};
use super::sketch::Sketch;
use super::step::Step;

/// The mean departure counts this many more sensors, at 0. So a few sensors are no crowd.
const QUIET_SENSORS: f32 = 4.0;

/// What follows from one sensor's readings alone.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::memory) struct Trace {
    pub(super) recent: Recent,
    pub(super) habits: Habits,
    pub(super) sketch: Sketch,
}

/// The means over all sensors.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::memory) struct Crowd {
    pub(super) recent: Recent,
    /// The mean reading of the last step that had any.
    pub(super) reading: f32,
}

/// The sums of one step. They are so exact that the order of the sensors does not matter.
#[derive(Default)]
pub(in crate::memory) struct Tally {
    sensors: u32,
    departure_codes: i64,
    readings: f64,
}

impl Trace {
    pub fn empty() -> Self {
        Self {
            recent: Recent::EMPTY,
            ..Self::zeroed()
        }
    }

    /// Takes in a reading, at a time for which the profiles give `usual`.
    pub fn take(&mut self, reading: f32, usual: f32, step: &Step, tally: &mut Tally) {
        let departure = self.habits.take(reading, usual, step);
        self.recent.push(step.number, departure);
        self.habits.note_departure(departure, &self.recent, step);
        self.sketch.add(departure, step);
        tally.sensors += 1;
        tally.departure_codes += (departure * CODES_IN_ONE) as i64;
        tally.readings += f64::from(reading);
    }
}

impl Crowd {
    pub const EMPTY: Self = Self {
        recent: Recent::EMPTY,
        reading: 0.0,
    };

    pub fn take(&mut self, tally: &Tally, step: &Step) {
        if tally.sensors == 0 {
            return;
        }
        let sum = tally.departure_codes as f32 / CODES_IN_ONE;
        let mean = sum / (tally.sensors as f32 + QUIET_SENSORS);
        self.recent.push(step.number, mean);
        self.reading = (tally.readings / f64::from(tally.sensors)) as f32;
    }
}
