//! The context of a model with a memory, whose scales and profiles follow the readings.

use super::frame::{Frame, Norms, copy_readings};
use super::place::Place;
use super::profiles::Profiles;
use crate::history::Window;
use crate::memory::{MemoryShape, PROFILES, Recall, SUNDAY, TRAITS_SHOWN, Traits, slow_blend};

/// A sensor's spread never falls below this share of its spread in the training data.
pub const LEAST_SPREAD: f32 = 0.002;
/// What the memory says is cut to this many units, either way.
pub const MOST_UNITS: f32 = 12.0;
const DAY_SECONDS: f32 = 86_400.0;
const WEEK_SECONDS: i64 = 7 * 86_400;

/// The sizes on which the context depends.
#[derive(Clone, Copy, Debug)]
pub struct LiveShape {
    /// Steps that the model reads.
    pub window: usize,
    /// The shape of its memory.
    pub memory: MemoryShape,
}

impl LiveShape {
    /// The profiles are read at each step of the window and of the horizon.
    pub fn places(&self) -> usize {
        self.window + self.memory.horizon
    }

    /// Values in a sensor's context.
    pub fn width(&self) -> usize {
        3 * self.window + PROFILES * self.memory.horizon + 2 + TRAITS_SHOWN
    }

    /// How many steps each place lies after the origin.
    pub fn steps(self) -> impl Iterator<Item = i64> {
        1 - self.window as i64..=self.memory.horizon as i64
    }

    /// How far each place lies after the origin, in knots, counted round the week.
    pub fn offsets(self) -> impl Iterator<Item = f32> {
        let step = i64::from(self.memory.step_seconds);
        let knots = self.memory.knots() as i64;
        // A knot stands for the middle of its steps.
        let middle = ((86_400 / knots - step) / 2).max(0);
        self.steps().map(move |steps| {
            let seconds = (steps * step - middle).rem_euclid(WEEK_SECONDS);
            (seconds * knots) as f32 / DAY_SECONDS
        })
    }

    /// The weekday that the model takes a window's origin for.
    pub fn weekday(window: &Window, recall: Option<&Recall>) -> f32 {
        if recall.is_some_and(|recall| recall.is_holiday(0)) {
            SUNDAY as f32
        } else {
            window.day_of_week[window.day_of_week.len() - 1]
        }
    }

    /// The typical size of a change at a sensor, in the last days.
    pub fn spread(recall: &Recall, sensor: usize, norms: Norms) -> f32 {
        Scales::new(&recall.traits(sensor), norms).spread
    }

    /// The places that go with a window. Those in a holiday lie on Sunday.
    pub fn find_places(
        self,
        window: &Window,
        recall: Option<&Recall>,
    ) -> impl Iterator<Item = Place> {
        let knots = self.memory.knots();
        let last = self.window - 1;
        let origin = (window.day_of_week[last] + window.time_of_day[last]) * knots as f32;
        let on_sunday = move |knot: u32| (SUNDAY * knots) as u32 + knot % knots as u32;
        self.offsets()
            .zip(self.steps())
            .map(move |(offset, steps)| {
                let mut place = Place::at(origin + offset, knots);
                if recall.is_some_and(|recall| recall.is_holiday(steps)) {
                    place.before = on_sunday(place.before);
                    place.after = on_sunday(place.after);
                }
                place
            })
    }

    /// Writes a sensor's [`Self::width`] values, in the frame that is returned:
    ///
    /// - its window, the observed mask, and the window's departures from the slow profiles;
    /// - each profile at each step ahead;
    /// - its last reading over its level, its spread, and its [`Traits`].
    pub fn write(
        &self,
        window: &Window,
        recall: &Recall,
        sensor: usize,
        norms: Norms,
        places: &[Place],
        out: &mut [f32],
    ) -> Frame {
        let (changes, out) = out.split_at_mut(self.window);
        let (mask, out) = out.split_at_mut(self.window);
        let (departures, out) = out.split_at_mut(self.window);
        let (ahead, out) = out.split_at_mut(PROFILES * self.memory.horizon);
        let steps = sensor * self.window..(sensor + 1) * self.window;

        let traits = recall.traits(sensor);
        let scales = Scales::new(&traits, norms);
        let history = &window.history[steps.clone()];
        let largest = copy_readings(history, self.memory.zeros, scales.level, changes);
        let frame = Frame {
            last: changes[self.window - 1],
            unit: (norms.ratio * largest).max(scales.spread),
        };
        let inverse = 1.0 / frame.unit;
        let in_units = |distance: f32| (distance * inverse).clamp(-MOST_UNITS, MOST_UNITS);

        let mut profiles = Profiles::new(Some(recall.week(sensor)), scales.stand_in);
        let (past, future) = places.split_at(self.window);
        for ((departure, &reading), &place) in departures.iter_mut().zip(&*changes).zip(past) {
            *departure = in_units(reading - slow_blend(profiles.at(place)));
        }
        for (values, &place) in ahead.as_chunks_mut().0.iter_mut().zip(future) {
            *values = profiles.at(place).map(|usual| in_units(usual - frame.last));
        }
        for change in changes {
            *change = (*change - frame.last) * inverse;
        }
        mask.copy_from_slice(&window.observed[steps]);

        let (own, out) = out.split_at_mut(2);
        let (distances, shares) = out.split_at_mut(traits.distances.len());
        own[0] = in_units(frame.last - scales.level);
        own[1] = in_units(scales.spread);
        distances.copy_from_slice(&traits.distances.map(in_units));
        shares[..traits.shares.len()].copy_from_slice(&traits.shares);
        frame
    }
}

/// A sensor's scales today. Until it has spoken, those of the training data stand in.
struct Scales {
    level: f32,
    spread: f32,
    /// What is added to its profiles, which are 0 until then.
    stand_in: f32,
}

impl Scales {
    fn new(traits: &Traits, norms: Norms) -> Self {
        if traits.known == 0.0 {
            return Self {
                level: norms.centre,
                spread: norms.spread,
                stand_in: norms.centre,
            };
        }
        Self {
            level: traits.level,
            spread: (norms.ratio * traits.size).max(LEAST_SPREAD * norms.spread),
            stand_in: 0.0,
        }
    }
}
