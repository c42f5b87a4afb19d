//! Whether a sensor was in order at some step, by the rules of the service.

use crate::series::Series;
use crate::survey::{stuck_after, usual_stuck_steps};

/// A sensor is dead once it has had no reading for so many steps.
pub const DEAD_AFTER_STEPS: usize = 3;

impl Series {
    /// Whether a sensor has no reading at `step`, or is stuck.
    pub fn is_stale(&self, step: usize, sensor: usize) -> bool {
        self.reading(step, sensor).is_none() || self.is_stuck(step, sensor)
    }

    /// Whether a sensor has no reading in the [`DEAD_AFTER_STEPS`] up to `step`, or is stuck.
    pub fn is_dead(&self, step: usize, sensor: usize) -> bool {
        let mut recent = (0..=step).rev().take(DEAD_AFTER_STEPS);
        recent.all(|step| self.reading(step, sensor).is_none()) || self.is_stuck(step, sensor)
    }

    fn is_stuck(&self, step: usize, sensor: usize) -> bool {
        let Some(value) = self.reading(step, sensor) else {
            return false;
        };
        let usual = usual_stuck_steps(self.signature().step_seconds);
        let needed = stuck_after(usual, value) as usize;
        let backwards = (0..=step).rev();
        let readings = backwards.filter_map(|step| self.reading(step, sensor));
        let repeats = readings.take_while(|&reading| reading == value);
        repeats.take(needed).count() == needed
    }
}
