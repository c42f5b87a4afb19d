//! One closed step, for all sensors.

use super::guard::Limits;
use super::holidays;
use super::layout::PartsMut;
use super::nearby::{Links, Step, Tally};
use super::profiles::SUNDAY;
use super::sensor::{Between, Closing};
use super::shape::{DAY, MemoryShape};
use super::summary::Rates;
use crate::clock::Time;

/// What follows from a memory's shape, worked out once.
#[derive(Clone, Copy)]
pub(super) struct Rules {
    pub shape: MemoryShape,
    pub rates: Rates,
    limits: Limits,
}

impl Rules {
    pub fn new(shape: MemoryShape) -> Self {
        Self {
            shape,
            rates: Rates::new(shape),
            limits: Limits::new(shape.step_seconds),
        }
    }

    /// The start of the knot in which `time` lies, in local minutes since 1970.
    pub fn knot_minute(&self, time: Time) -> i32 {
        let minutes = self.shape.knot_number(time).saturating_mul(DAY / 60);
        let minute = minutes / self.shape.knots() as i64;
        minute.clamp(i32::MIN.into(), i32::MAX.into()) as i32
    }

    /// Takes in the step at `time`. Steps that were passed over count as silent, to the bit.
    pub fn update(&self, parts: &mut PartsMut, time: Time, readings: &[f32], holidays: &[i32]) {
        let knot = self.shape.knot_number(time);
        if let Some(last) = parts.header.time()
            && self.shape.knot_number(last) != knot
            && !self.ends_a_knot(last)
        {
            self.close_knot(parts, last);
        }
        parts.header.has_time = 1;
        parts.header.seconds = time.seconds;
        parts.header.offset = time.offset;
        parts.header.holidays = holidays::around(time, holidays);
        if self.shape.finds_neighbours {
            self.take_readings_and_follow(parts, time, readings);
        } else {
            self.take_readings(parts, time, readings);
        }
        if self.ends_a_knot(time) {
            self.close_knot(parts, time);
        }
    }

    fn ends_a_knot(&self, time: Time) -> bool {
        let next = self.shape.after(time, 1);
        self.shape.knot_number(next) != self.shape.knot_number(time)
    }

    fn take_readings(&self, parts: &mut PartsMut, time: Time, readings: &[f32]) {
        let ahead = self.place_in_noted_forecast(parts, time);
        let intervals = parts.intervals.chunks_exact(self.shape.horizon);
        for ((sensor, intervals), &reading) in parts.sensors.iter_mut().zip(intervals).zip(readings)
        {
            if self.shape.zeros.is_observed(reading) {
                let given = ahead.map(|ahead| intervals[ahead]);
                sensor.take(reading, given, &self.rates, self.limits);
            }
        }
    }

    /// As [`Self::take_readings`], and the readings that are admitted move the traces and the links.
    fn take_readings_and_follow(&self, parts: &mut PartsMut, time: Time, readings: &[f32]) {
        let ahead = self.place_in_noted_forecast(parts, time);
        let between = self.between(parts, time);
        let step = Step::new(self.shape, time);
        let knots = self.shape.knots();
        let mut tally = Tally::default();
        for (row, &reading) in readings.iter().enumerate() {
            let sensor = &mut parts.sensors[row];
            let given = ahead.map(|ahead| parts.intervals[row * self.shape.horizon + ahead]);
            if self.shape.zeros.is_observed(reading)
                && sensor.take(reading, given, &self.rates, self.limits)
            {
                let usual = sensor.usual(&parts.knots[row * knots..][..knots], &between);
                parts.traces[row].take(reading, usual, &step, &mut tally);
            }
        }
        let crowd = &mut parts.crowd[0];
        crowd.take(&tally, &step);
        Links::follow(parts.links, parts.traces, crowd, &step);
    }

    /// The knots around `time`, which is the header's time.
    fn between(&self, parts: &PartsMut, time: Time) -> Between {
        let knots = self.shape.knots();
        let position = self.shape.position(time) + knots as f32;
        let before = position as usize;
        Between {
            knots: [before % knots, (before + 1) % knots],
            day: self.profile_day(parts.header.holidays, time, 0),
            share: position - before as f32,
        }
    }

    /// The weekday whose profiles apply `steps` after `time`, by the `holidays` around it.
    pub fn profile_day(&self, holidays: u32, time: Time, steps: i64) -> usize {
        if holidays::holds(holidays, self.shape, time, steps) {
            SUNDAY
        } else {
            self.shape.after(time, steps).day_of_week().into()
        }
    }

    /// Which step of the noted forecast is for `time`, counted from 0.
    fn place_in_noted_forecast(&self, parts: &PartsMut, time: Time) -> Option<usize> {
        let seconds = time.seconds.saturating_sub(parts.header.noted_seconds()?);
        let steps = seconds / i64::from(self.shape.step_seconds);
        let place = usize::try_from(steps).ok()?.checked_sub(1)?;
        (place < self.shape.horizon).then_some(place)
    }

    /// Closes the knot of `time`, which is the header's time.
    fn close_knot(&self, parts: &mut PartsMut, time: Time) {
        let is_holiday = holidays::holds(parts.header.holidays, self.shape, time, 0);
        let closing = Closing {
            knot: self.shape.knot_of_day(time),
            day: self.profile_day(parts.header.holidays, time, 0),
            is_holiday,
            minute: self.knot_minute(time),
            rates: self.rates,
            limits: self.limits,
        };
        let knots = parts.knots.chunks_exact_mut(self.shape.knots());
        for (sensor, knots) in parts.sensors.iter_mut().zip(knots) {
            sensor.close_knot(knots, &closing);
        }
    }
}
