//! The sizes of a memory, and the knots into which it cuts a day.

use crate::clock::Time;
use crate::history::Zeros;

/// Seconds in a day.
pub(super) const DAY: i64 = 86_400;
/// Most knots in a day. Half-hour knots forecast as well as five-minute ones.
pub const MAX_KNOTS: usize = 48;

/// What a [`Memory`](crate::Memory) depends on. Models of one shape can share a memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MemoryShape {
    /// Number of sensors.
    pub sensors: usize,
    /// Steps in a forecast.
    pub horizon: usize,
    /// Length of a step.
    pub step_seconds: u32,
    /// What a zero means.
    pub zeros: Zeros,
    /// Whether it finds each sensor's neighbours, as the memory of a starter does.
    pub finds_neighbours: bool,
}

impl MemoryShape {
    /// Points in a day of a sensor's profiles.
    #[doc(hidden)]
    pub const fn knots(&self) -> usize {
        match (DAY as u32).checked_div(self.step_seconds) {
            None | Some(0) => 1,
            Some(steps) if steps as usize > MAX_KNOTS => MAX_KNOTS,
            Some(steps) => steps as usize,
        }
    }

    /// The time from one knot that has readings to the next.
    pub(super) fn knot_seconds(&self) -> f32 {
        let share_of_day = DAY as f32 / self.knots() as f32;
        share_of_day.max(self.step_seconds as f32)
    }

    /// The knot in which `time` lies, counted on the local clock from 1970.
    pub(super) fn knot_number(&self, time: Time) -> i64 {
        let day = local_day(time);
        let second = local_seconds(time).rem_euclid(DAY);
        let knots = self.knots() as i64;
        day * knots + second * knots / DAY
    }

    /// The knot in which `time` lies, counted from midnight.
    pub(super) fn knot_of_day(&self, time: Time) -> usize {
        self.knot_number(time).rem_euclid(self.knots() as i64) as usize
    }

    /// The middle of the step at `time`, in knots since the middle of the day's first one. It is
    /// under 0 just after midnight.
    pub(super) fn position(&self, time: Time) -> f32 {
        let second = local_seconds(time).rem_euclid(DAY) as f32;
        let knot_seconds = DAY as f32 / self.knots() as f32;
        let middle = ((knot_seconds - self.step_seconds as f32) / 2.0).max(0.0);
        (second - middle) / knot_seconds
    }

    /// The time `steps` steps after `time`, on the same clock.
    pub(super) fn after(&self, time: Time, steps: i64) -> Time {
        let seconds = steps * i64::from(self.step_seconds);
        Time {
            seconds: time.seconds.saturating_add(seconds),
            offset: time.offset,
        }
    }
}

pub(super) fn local_seconds(time: Time) -> i64 {
    time.seconds.saturating_add(time.offset.into())
}

/// The local date, as days since 1970.
pub(super) fn local_day(time: Time) -> i64 {
    local_seconds(time).div_euclid(DAY)
}
