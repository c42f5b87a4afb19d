//! The step that is being taken in, and how fast the running means move at its length.

use crate::clock::Time;
use crate::memory::shape::{DAY, MemoryShape, local_seconds};

/// A running mean spans a week, but no fewer and no more steps than these.
const LEAST_SPAN: f32 = 336.0;
const MOST_SPAN: f32 = 4000.0;

/// One step.
#[derive(Clone, Copy)]
pub(in crate::memory) struct Step {
    /// Counted from 1970. It may wrap.
    pub number: u32,
    /// The hour of the local day.
    pub hour: usize,
    /// The share of a new value in a running mean that has reached its full span.
    pub least_rate: f32,
}

impl Step {
    pub fn new(shape: MemoryShape, time: Time) -> Self {
        let week = 7.0 * DAY as f32 / shape.step_seconds as f32;
        Self {
            number: time.seconds.div_euclid(shape.step_seconds.into()) as u32,
            hour: (local_seconds(time).rem_euclid(DAY) / 3600) as usize,
            least_rate: 1.0 / week.clamp(LEAST_SPAN, MOST_SPAN),
        }
    }

    /// The share of the newest of `count` values. A mean starts as a plain one.
    pub fn rate(&self, count: u32) -> f32 {
        (1.0 / count as f32).max(self.least_rate)
    }

    /// The number of the step that lies so many before this one.
    pub fn back(&self, steps: u32) -> u32 {
        self.number.wrapping_sub(steps)
    }
}
