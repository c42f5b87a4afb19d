//! The context of a starter. Training has measured nothing of its sensors, so every scale comes
//! from the window and the memory.

use bytemuck::Zeroable;

use super::frame::Frame;
use super::live::{LiveShape, MOST_UNITS};
use super::place::Place;
use super::profiles::Profiles;
use crate::history::Window;
use crate::memory::{NEARBY_SHARES, Nearby, PROFILES, Recall, Traits, slow_blend};

/// The parts of a sensor's unit. They are shares of its movement, its usual error, the window's
/// mean distance from its last reading, and the window's largest reading.
pub const UNIT_SHARES: [f32; 4] = [1.5, 0.5, 0.7, 0.04];
/// The unit of a sensor that has only read 0.
pub const LEAST_UNIT: f32 = 1e-30;
/// Today's growth over the profiles is taken from this many steps at the window's end.
pub const GROWTH_STEPS: usize = 3;
/// This many units are added to its divisor, which is near 0 at night.
pub const GROWTH_PRIOR: f32 = 0.3;
/// The least and the most growth.
pub const GROWTH_RANGE: [f32; 2] = [-1.0, 3.0];

/// The sizes on which the context depends. The window has more than [`GROWTH_STEPS`] steps.
#[derive(Clone, Copy, Debug)]
pub struct StarterShape(pub LiveShape);

/// What the memory says of one sensor.
struct Recalled<'a> {
    traits: Traits,
    nearby: Nearby,
    profiles: Profiles<'a>,
}

/// The parts of a context, in their order. Those up to `traits` lie as in a [`LiveShape`]'s.
struct Parts<'a> {
    changes: &'a mut [f32],
    mask: &'a mut [f32],
    departures: &'a mut [f32],
    ahead: &'a mut [f32],
    traits: &'a mut [f32],
    grown: &'a mut [f32],
    nearby: &'a mut [f32],
}

impl StarterShape {
    /// The values of a context that come from [`Nearby`], the sizes and the step.
    const NEARBY_WIDTH: usize = 6 + 2 + 2 + NEARBY_SHARES;

    /// Values in a sensor's context.
    pub fn width(&self) -> usize {
        self.0.width() + self.0.memory.horizon + Self::NEARBY_WIDTH
    }

    /// Writes a sensor's [`Self::width`] values, in the frame that is returned:
    ///
    /// - those of [`LiveShape::write`];
    /// - the change of the slow profiles at each step ahead, times today's growth over them;
    /// - its levels and distances from [`Nearby`], its size, the step's length, and the shares from [`Nearby`].
    ///
    /// No memory is the same as an empty one.
    pub fn write(
        &self,
        window: &Window,
        recall: Option<&Recall>,
        sensor: usize,
        places: &[Place],
        out: &mut [f32],
    ) -> Frame {
        let steps = sensor * self.0.window..(sensor + 1) * self.0.window;
        let history = &window.history[steps.clone()];
        let observed = &window.observed[steps];
        let mut recalled = Recalled::new(recall, sensor, history, observed);
        let mut parts = self.split(out);
        parts.mask.copy_from_slice(observed);
        parts.read_profiles(&mut recalled.profiles, places, history);

        let last = parts.changes[self.0.window - 1];
        let largest = largest_size(parts.changes);
        let frame = Frame {
            last,
            unit: recalled.unit(parts.changes, largest),
        };
        parts.scale_steps(frame);
        recalled.write_traits(frame, parts.traits);
        recalled.write_nearby(frame, largest, self.0.memory.step_seconds, parts.nearby);
        frame
    }

    fn split<'a>(&self, out: &'a mut [f32]) -> Parts<'a> {
        let window = self.0.window;
        let horizon = self.0.memory.horizon;
        let (live, out) = out.split_at_mut(self.0.width());
        let (grown, out) = out.split_at_mut(horizon);
        let (changes, live) = live.split_at_mut(window);
        let (mask, live) = live.split_at_mut(window);
        let (departures, live) = live.split_at_mut(window);
        let (ahead, traits) = live.split_at_mut(PROFILES * horizon);
        Parts {
            changes,
            mask,
            departures,
            ahead,
            traits,
            grown,
            nearby: &mut out[..Self::NEARBY_WIDTH],
        }
    }
}

/// A gap before a sensor's first reading is filled with 0.
fn is_placeholder(reading: f32, observed: f32) -> bool {
    reading == 0.0 && observed == 0.0
}

fn largest_size(values: &[f32]) -> f32 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

fn in_units(distance: f32, inverse_unit: f32) -> f32 {
    (distance * inverse_unit).clamp(-MOST_UNITS, MOST_UNITS)
}

impl Parts<'_> {
    /// Leaves the readings in `changes`, the usual ones in `departures`, and the profiles in `ahead`.
    /// The usual reading takes the place of a 0 that fills a gap.
    fn read_profiles(&mut self, profiles: &mut Profiles, places: &[Place], history: &[f32]) {
        let (past, future) = places.split_at(history.len());
        for (step, &place) in past.iter().enumerate() {
            let usual = slow_blend(profiles.at(place));
            self.departures[step] = usual;
            self.changes[step] = if is_placeholder(history[step], self.mask[step]) {
                usual
            } else {
                history[step]
            };
        }
        for (values, &place) in self.ahead.as_chunks_mut().0.iter_mut().zip(future) {
            *values = profiles.at(place);
        }
    }

    /// Turns what [`Self::read_profiles`] has left into distances in units.
    fn scale_steps(&mut self, frame: Frame) {
        let inverse = 1.0 / frame.unit;
        let growth = self.growth(frame.unit);
        let usual_now = self.departures[self.departures.len() - 1];
        for (grown, usual) in self.grown.iter_mut().zip(self.ahead.as_chunks().0) {
            *grown = in_units((slow_blend(*usual) - usual_now) * growth, inverse);
        }
        for usual in self.ahead.iter_mut() {
            *usual = in_units(*usual - frame.last, inverse);
        }
        for (reading, usual) in self.changes.iter_mut().zip(self.departures.iter_mut()) {
            *usual = in_units(*reading - *usual, inverse);
            *reading = (*reading - frame.last) * inverse;
        }
    }

    /// The share by which the last readings exceed the usual ones.
    fn growth(&self, unit: f32) -> f32 {
        let mut excess = 0.0;
        let mut size = 0.0;
        for step in self.changes.len() - GROWTH_STEPS..self.changes.len() {
            excess += self.changes[step] - self.departures[step];
            size += self.departures[step].abs();
        }
        (excess / (size + GROWTH_PRIOR * unit)).clamp(GROWTH_RANGE[0], GROWTH_RANGE[1])
    }
}

impl<'a> Recalled<'a> {
    /// Until the memory knows a sensor, the mean of its window stands in for its level and its
    /// profiles. If that is empty too, the mean of the other sensors does.
    fn new(recall: Option<&Recall<'a>>, sensor: usize, history: &[f32], observed: &[f32]) -> Self {
        let mut traits = recall.map_or(Traits::UNKNOWN, |recall| recall.traits(sensor));
        let nearby = recall.map_or(Nearby::zeroed(), |recall| recall.nearby(sensor));
        let mut stand_in = 0.0;
        if traits.known == 0.0 {
            stand_in = mean_reading(history, observed).unwrap_or(nearby.crowd_reading);
        }
        traits.level += stand_in;
        let week = recall.map(|recall| recall.week(sensor));
        Self {
            traits,
            nearby,
            profiles: Profiles::new(week, stand_in),
        }
    }

    fn unit(&self, readings: &[f32], largest: f32) -> f32 {
        let last = readings[readings.len() - 1];
        let distances: f32 = readings.iter().map(|reading| (reading - last).abs()).sum();
        let usual_error = self.traits.distances[PROFILES];
        let mean_distance = distances / readings.len() as f32;
        let parts = [self.nearby.movement, usual_error, mean_distance, largest];
        let mut unit = LEAST_UNIT;
        for (part, share) in parts.iter().zip(UNIT_SHARES) {
            unit += part * share;
        }
        unit
    }

    fn write_traits(&self, frame: Frame, out: &mut [f32]) {
        let inverse = 1.0 / frame.unit;
        let traits = &self.traits;
        let (own, out) = out.split_at_mut(2);
        let (distances, shares) = out.split_at_mut(traits.distances.len());
        own[0] = in_units(frame.last - traits.level, inverse);
        own[1] = in_units(self.nearby.movement, inverse);
        distances.copy_from_slice(&traits.distances.map(|each| in_units(each, inverse)));
        shares.copy_from_slice(&traits.shares);
    }

    fn write_nearby(&self, frame: Frame, largest: f32, step_seconds: u32, out: &mut [f32]) {
        let inverse = 1.0 / frame.unit;
        let nearby = &self.nearby;
        let experience = nearby.shares()[0];
        let step = step_seconds as f32;
        let (levels, out) = out.split_at_mut(nearby.levels.len());
        let (distances, out) = out.split_at_mut(nearby.distances.len());
        let (sizes, shares) = out.split_at_mut(4);
        let from_last = |level: f32| in_units((level - frame.last) * experience, inverse);
        levels.copy_from_slice(&nearby.levels.map(from_last));
        distances.copy_from_slice(&nearby.distances.map(|each| in_units(each, inverse)));
        sizes[0] = in_units(frame.last, inverse) / 8.0;
        sizes[1] = 2.0 * frame.unit / (largest + frame.unit);
        sizes[2] = libm::sqrtf(step / 900.0);
        sizes[3] = libm::sqrtf(240.0 / step);
        shares.copy_from_slice(nearby.shares());
    }
}

fn mean_reading(history: &[f32], observed: &[f32]) -> Option<f32> {
    let pairs = history.iter().zip(observed);
    let count = pairs
        .filter(|&(&reading, &observed)| !is_placeholder(reading, observed))
        .count();
    (count > 0).then(|| history.iter().sum::<f32>() / count as f32)
}
