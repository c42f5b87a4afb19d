//! What a starter learns from: single sensors' contexts at single origins, each with what followed.

use std::ops::Range;

use fcgaga_runtime::context::{self, CLOCK, LiveShape, StarterShape};
use fcgaga_runtime::memory::Recall;
use fcgaga_runtime::{Memory, MemoryShape, Window, fill_gap};
use fcgaga_series::Table;

use super::dice::Dice;
use super::episode::Episode;
use crate::model::ContextValues;

/// An episode gives a lesson for one in so many of its readings,
const READINGS_FOR_A_LESSON: f32 = 16.0;
/// but a short one gives this many, or one for every third reading.
const LEAST_LESSONS: f32 = 2500.0;
/// The chances that a lesson has no memory, and that its memory is not being kept up.
const NO_MEMORY: f32 = 0.01;
const STALE_MEMORY: f32 = 0.015;

/// The steps that a model reads and forecasts.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub window: usize,
    pub horizon: usize,
}

/// The lessons of one episode.
pub(super) struct Lessons {
    sizes: Sizes,
    width: usize,
    /// `[lessons, width]`
    features: Vec<f32>,
    clocks: Vec<[f32; CLOCK]>,
    lasts: Vec<f32>,
    units: Vec<f32>,
    mean_unit: f32,
    /// `[lessons, horizon]`, with NaN where there was no reading.
    targets: Vec<f32>,
}

/// Lessons as a model takes them: each is a window of one sensor.
#[derive(Default)]
pub(super) struct Stack {
    pub context: ContextValues,
    pub targets: Vec<f32>,
}

/// A box on its way through an episode.
struct Walk<'a> {
    table: &'a Table,
    shape: StarterShape,
    memory: Memory<Vec<u32>>,
    /// A copy from some earlier time.
    old_memory: Memory<Vec<u32>>,
    /// The table's values, with their gaps filled.
    filled: Vec<f32>,
}

/// The values of a [`Window`].
#[derive(Default)]
struct WindowValues {
    history: Vec<f32>,
    observed: Vec<f32>,
    time_of_day: Vec<f32>,
    day_of_week: Vec<f32>,
}

impl Lessons {
    /// Lessons to learn from, at random origins of an episode.
    pub fn to_learn(episode: &Episode, sizes: Sizes, dice: &mut Dice) -> Self {
        let readings = episode.table.values.len() as f32;
        let chance = (LEAST_LESSONS / readings).clamp(1.0 / READINGS_FOR_A_LESSON, 1.0 / 3.0);
        let mut walk = Walk::new(episode, sizes);
        let mut lessons = Self::empty(sizes, walk.shape);
        for origin in 0..episode.table.steps() - 1 {
            walk.take_step(origin);
            if dice.chance(0.001) {
                walk.old_memory = walk.memory.clone();
            }
            if dice.chance(chance) {
                let recall = match dice.pick(&[NO_MEMORY, STALE_MEMORY, 1.0]) {
                    0 => None,
                    1 => Some(walk.old_memory.recall().stale()),
                    _ => Some(walk.memory.recall()),
                };
                lessons.add(&walk, origin, recall.as_ref());
            }
        }
        lessons.finish()
    }

    /// Lessons to score on: about `count` origins, spread evenly from the row `first` on.
    pub fn to_score(episode: &Episode, sizes: Sizes, first: usize, count: usize) -> Self {
        let last = episode.table.steps() - 1;
        // An odd spacing meets every time of day.
        let spacing = (last.saturating_sub(first) / count) | 1;
        let mut walk = Walk::new(episode, sizes);
        let mut lessons = Self::empty(sizes, walk.shape);
        for origin in 0..last {
            walk.take_step(origin);
            if origin >= first && origin % spacing == 0 {
                lessons.add(&walk, origin, Some(&walk.memory.recall()));
            }
        }
        lessons.finish()
    }

    fn empty(sizes: Sizes, shape: StarterShape) -> Self {
        Self {
            sizes,
            width: shape.width(),
            features: Vec::new(),
            clocks: Vec::new(),
            lasts: Vec::new(),
            units: Vec::new(),
            mean_unit: 0.0,
            targets: Vec::new(),
        }
    }

    /// Adds a lesson for each sensor that has something to forecast from, and a reading in the horizon.
    fn add(&mut self, walk: &Walk, origin: usize, recall: Option<&Recall>) {
        let values = walk.window(origin);
        let window = values.window();
        let places = Vec::from_iter(walk.shape.0.find_places(&window, recall));
        let last = self.sizes.window - 1;
        let clock = context::clock(window.time_of_day[last], window.day_of_week[last]);
        let mut features = vec![0.0; self.width];
        for sensor in 0..walk.table.sensors.len() {
            let targets = walk.readings(origin + 1..origin + 1 + self.sizes.horizon, sensor);
            if targets.clone().all(f32::is_nan) {
                continue;
            }
            let frame = walk
                .shape
                .write(&window, recall, sensor, &places, &mut features);
            let is_finite =
                frame.unit.is_finite() && features.iter().all(|value| value.is_finite());
            if is_finite && frame.unit > 2.0 * context::LEAST_UNIT {
                self.features.extend(&features);
                self.clocks.push(clock);
                self.lasts.push(frame.last);
                self.units.push(frame.unit);
                self.targets.extend(targets);
            }
        }
    }

    fn finish(mut self) -> Self {
        let count = self.len() as f32;
        self.mean_unit = self.units.iter().map(|unit| unit / count).sum();
        self.features.shrink_to_fit();
        self
    }

    pub fn len(&self) -> usize {
        self.units.len()
    }

    /// Puts one of the lessons on a stack.
    pub fn copy(&self, lesson: usize, stack: &mut Stack) {
        let features = &self.features[lesson * self.width..][..self.width];
        let context = &mut stack.context;
        context.changes.extend(&features[..self.sizes.window]);
        context.features.extend(features);
        context.clock.extend(self.clocks[lesson]);
        context.last.push(self.lasts[lesson]);
        context.unit.push(self.units[lesson]);
        context.spread.push(self.mean_unit);
        context.factor.push(1.0);
        let horizon = self.sizes.horizon;
        stack
            .targets
            .extend(&self.targets[lesson * horizon..][..horizon]);
    }
}

impl<'a> Walk<'a> {
    fn new(episode: &'a Episode, sizes: Sizes) -> Self {
        let table = &episode.table;
        let shape = MemoryShape {
            sensors: table.sensors.len(),
            horizon: sizes.horizon,
            step_seconds: table.step_seconds,
            zeros: episode.measure.zeros(),
            finds_neighbours: true,
        };
        let memory = Memory::new(shape, vec![0; shape.memory_len()]);
        let memory = memory.expect("the recipe's sizes have been checked");
        let mut filled = table.values.clone();
        for cell in 0..filled.len() {
            let previous = cell
                .checked_sub(shape.sensors)
                .map_or(0.0, |above| filled[above]);
            filled[cell] = fill_gap(previous, filled[cell], shape.zeros);
        }
        Self {
            table,
            shape: StarterShape(LiveShape {
                window: sizes.window,
                memory: shape,
            }),
            old_memory: memory.clone(),
            memory,
            filled,
        }
    }

    fn take_step(&mut self, step: usize) {
        let taken = self
            .memory
            .update(self.table.time(step), self.table.row(step), &[]);
        taken.expect("steps come in order, with a reading for each sensor");
    }

    /// A sensor's readings, with NaN past the table's end.
    fn readings(&self, steps: Range<usize>, sensor: usize) -> impl Iterator<Item = f32> + Clone {
        let cells = steps.map(move |step| step * self.table.sensors.len() + sensor);
        cells.map(|cell| self.table.values.get(cell).copied().unwrap_or(f32::NAN))
    }

    /// As on a box that has just started, the steps before the first are gaps.
    fn window(&self, origin: usize) -> WindowValues {
        let sensors = self.table.sensors.len();
        let steps_back = (0..self.shape.0.window).rev();
        let mut values = WindowValues::default();
        for sensor in 0..sensors {
            for back in steps_back.clone() {
                let cell = origin.checked_sub(back).map(|step| step * sensors + sensor);
                values
                    .history
                    .push(cell.map_or(0.0, |cell| self.filled[cell]));
                let is_observed = cell.is_some_and(|cell| !self.table.values[cell].is_nan());
                values.observed.push(is_observed.into());
            }
        }
        // The context reads only the origin's time.
        let time = self.table.time(origin);
        values.time_of_day = vec![time.time_of_day(); steps_back.len()];
        values.day_of_week = vec![time.day_of_week().into(); steps_back.len()];
        values
    }
}

impl WindowValues {
    fn window(&self) -> Window<'_> {
        Window {
            history: &self.history,
            observed: &self.observed,
            time_of_day: &self.time_of_day,
            day_of_week: &self.day_of_week,
        }
    }
}
