//! How one sensor's readings move its memory.

use bytemuck::{Pod, Zeroable};

use super::feedback::{self, Interval};
use super::guard::{Guard, Limits};
use super::profiles::{self, Knot, Scale, Usual};
use super::summary::{Rates, Summary, slow_blend, with_gains};

/// A zero is doubtful where every profile expects this share of the sensor's size, and this many usual errors.
const BUSY_SHARE: f32 = 0.1;
const BUSY_ERRORS: f32 = 2.0;

/// All of a sensor's memory but its profiles and its last checked intervals.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Sensor {
    /// The sum and the count of the readings in the open knot.
    open_sum: f32,
    open_count: f32,
    /// Scales the distances from the forecast to its bounds.
    pub factor: f32,
    guard: Guard,
    pub scale: Scale,
    pub summary: Summary,
}

/// The knot that closes.
#[derive(Clone, Copy)]
pub(super) struct Closing {
    /// Counted from midnight.
    pub knot: usize,
    /// The weekday whose profiles apply.
    pub day: usize,
    pub is_holiday: bool,
    /// Its start, in local minutes since 1970.
    pub minute: i32,
    pub rates: Rates,
    pub limits: Limits,
}

/// A time between two knots of a day.
pub(super) struct Between {
    /// Counted from midnight.
    pub knots: [usize; 2],
    /// The weekday whose profiles apply.
    pub day: usize,
    /// How far the time lies from the first knot towards the second.
    pub share: f32,
}

impl Sensor {
    /// A sensor that has never spoken.
    pub fn unknown() -> Self {
        Self {
            factor: 1.0,
            ..Self::zeroed()
        }
    }

    /// Adds a reading to the open knot, and holds it against the interval that was given for it.
    /// Returns whether the guard has admitted it.
    pub fn take(
        &mut self,
        reading: f32,
        given: Option<Interval>,
        rates: &Rates,
        limits: Limits,
    ) -> bool {
        let is_first_day = self.summary.knots < rates.first_day;
        if !self.guard.admits(reading, is_first_day, limits) {
            return false;
        }
        self.open_sum += reading;
        self.open_count += 1.0;
        // A sensor that joined after the forecast has no interval.
        let Some(interval) = given.filter(|interval| interval.lower <= interval.upper) else {
            return true;
        };
        let may_have_died = self.guard.is_at_rest(limits) && interval.lower > 0.0;
        if !may_have_died {
            self.factor = feedback::moved(self.factor, interval, reading);
        }
        true
    }

    /// What the slow profiles give between two knots. Until a knot has closed, it is the mean of the open one.
    pub fn usual(&self, knots: &[Knot], between: &Between) -> f32 {
        if self.summary.knots == 0.0 {
            return self.open_sum / self.open_count.max(1.0);
        }
        let gains = self.summary.gains();
        let [before, after] = between.knots.map(|knot| {
            let usual = knots[knot].read(between.day, self.scale, self.summary.level);
            slow_blend(with_gains(usual, gains))
        });
        before + (after - before) * between.share
    }

    /// Takes the mean of the open knot into the profiles and the summary.
    pub fn close_knot(&mut self, knots: &mut [Knot], closing: &Closing) {
        if self.open_count == 0.0 {
            return;
        }
        let value = self.open_sum / self.open_count;
        self.open_sum = 0.0;
        self.open_count = 0.0;
        if self.summary.knots == 0.0 {
            self.summary.start(value);
        }
        let usual = knots[closing.knot].read(closing.day, self.scale, self.summary.level);
        let expected = with_gains(usual, self.summary.gains());
        if closing.is_holiday {
            self.summary
                .note_departure(value, expected, closing.minute, &closing.rates);
            return;
        }
        self.keep_in_range(knots, value, closing);
        let knot = &mut knots[closing.knot];
        if knot.is_known_on(closing.day) && self.seems_dead(value, expected, closing.limits) {
            // If the same happens next week, it is the new pattern.
            knot.learn_for_a_week(closing.day, value, self.scale);
            return;
        }
        knot.learn(closing.day, value, self.scale);
        self.summary
            .note_departure(value, expected, closing.minute, &closing.rates);
        self.summary.learn(value, usual, expected, &closing.rates);
        self.guard.forget(closing.rates.month);
    }

    /// The scale widens when it must, and narrows once a week if it can.
    fn keep_in_range(&mut self, knots: &mut [Knot], value: f32, closing: &Closing) {
        let is_monday_noon = closing.day == 0 && closing.knot == knots.len() / 2;
        if is_monday_noon {
            profiles::fit_scale(knots, &mut self.scale, value);
        } else {
            profiles::make_room(knots, &mut self.scale, value);
        }
    }

    /// Whether the sensor reads nothing but 0 at a time that has always been busy.
    fn seems_dead(&self, value: f32, expected: Usual, limits: Limits) -> bool {
        if value != 0.0 || !self.guard.is_at_rest(limits) {
            return false;
        }
        let busy = (BUSY_SHARE * self.summary.size).max(BUSY_ERRORS * self.summary.usual_error);
        expected.iter().all(|&expected| expected > busy)
    }
}
