//! The windows of a training step, with the mishaps that a model must learn to bear.

use fastrand::Rng;
use fcgaga_export::Weights;
use fcgaga_runtime::Memory;
use fcgaga_series::{Batch, Series};

use crate::data::{Folds, Levels, shifted};
use crate::recipe::Training;

/// The share of the windows whose memory is from up to a month before, as a stored one may be.
const STALE_SHARE: f64 = 0.05;
const STALE_SECONDS: usize = 30 * 86_400;
/// The share whose memory is new, and the most steps that such a one has taken in.
const YOUNG_SHARE: f64 = 0.02;
const YOUNG_STEPS: f64 = 400.0;

/// The windows of one step, and what followed them.
#[derive(Default)]
pub(crate) struct Examples {
    pub batch: Batch,
    pub targets: Vec<f32>,
}

/// Makes the examples. They depend only on the seed, the step and the origin, and so not on the device.
pub(crate) struct Teacher {
    training: Training,
    folds: Option<Folds>,
    levels: Option<Levels>,
    /// Present where the recipe shifts the data.
    shifts: Option<Shifts>,
}

/// The shifted copy of the training period. Each epoch has its own.
struct Shifts {
    steps: usize,
    ratio: f32,
    epoch: usize,
    series: Option<Series>,
}

impl Teacher {
    /// One that only silences sensors.
    pub fn plain(training: &Training) -> Self {
        Self {
            training: training.clone(),
            folds: None,
            levels: None,
            shifts: None,
        }
    }

    /// One that does all that the recipe asks for.
    pub fn new(training: &Training, weights: &Weights, series: &Series) -> Self {
        let mut teacher = Self::plain(training);
        teacher.folds = Folds::new(weights, series);
        if !series.signature().remembers && training.rescale > 0.0 {
            teacher.levels = Levels::new(series);
        }
        if series.signature().remembers && training.shift > 0.0 {
            teacher.shifts = Shifts::new(weights, series);
        }
        teacher
    }

    /// For each window, a weekly profile that was made without it.
    pub fn profiles(&self, series: &Series, origins: &[usize]) -> Vec<&[i16]> {
        let Some(folds) = &self.folds else {
            return Vec::new();
        };
        let times = origins.iter().map(|&origin| series.table().time(origin));
        times.map(|time| folds.at(time)).collect()
    }

    pub fn examples(&mut self, series: &Series, origins: &[usize], step: usize) -> Examples {
        if let Some(shifts) = &mut self.shifts {
            shifts.renew(series, &self.training, step);
        }
        let seed = u64::from(self.training.seed) << 48 ^ (step as u64) << 24;
        let mut examples = Examples::default();
        for &origin in origins {
            let mut random = Rng::with_seed(seed ^ origin as u64);
            let source = match self
                .shifts
                .as_ref()
                .and_then(|shifts| shifts.series.as_ref())
            {
                Some(shifted) if random.f64() < self.training.shift => shifted,
                _ => series,
            };
            self.add(source, origin, &mut random, &mut examples);
        }
        examples
    }

    fn add(&self, series: &Series, origin: usize, random: &mut Rng, examples: &mut Examples) {
        let index = examples.batch.size;
        series.add_window(origin, &mut examples.batch);
        examples.targets.extend(series.targets(&[origin]));
        // Mostly few, and now and then many: the mean of a cube is a quarter.
        let silent_share = 4.0 * self.training.silence * random.f64().powi(3);
        for sensor in 0..series.signature().sensors.len() {
            if random.f64() < silent_share {
                series.silence(&mut examples.batch, index, origin, sensor);
            }
        }
        if let Some(levels) = &self.levels
            && random.f64() < self.training.rescale
        {
            examples.rescale(index, levels.factor(origin, random.f32()));
        }
        if series.signature().remembers {
            add_memory(series, origin, random, &mut examples.batch);
        }
    }
}

fn add_memory(series: &Series, origin: usize, random: &mut Rng, batch: &mut Batch) {
    let draw = random.f64();
    let memory = if draw < STALE_SHARE {
        let oldest = STALE_SECONDS / series.signature().step_seconds as usize;
        batch.stale.push(batch.memories.len());
        series.memory_at(origin - random.usize(..=oldest.min(origin)))
    } else if draw < STALE_SHARE + YOUNG_SHARE {
        young_memory(series, origin, YOUNG_STEPS.powf(random.f64()) as usize)
    } else {
        series.memory_at(origin)
    };
    batch.memories.push(memory);
}

/// A memory that began `steps` steps before the window.
fn young_memory(series: &Series, origin: usize, steps: usize) -> Memory<Vec<u32>> {
    let signature = series.signature();
    let table = series.table();
    let mut memory = signature.empty_memory();
    for step in origin.saturating_sub(signature.window + steps)..=origin {
        let taken = memory.update(table.time(step), table.row(step), &signature.holidays);
        taken.expect("steps come in order, with a reading for each sensor");
    }
    memory
}

impl Shifts {
    fn new(weights: &Weights, series: &Series) -> Option<Self> {
        let last_origin = *series.split().ok()?.train.last()?;
        let mut ratios = weights.data("ratio").to_vec();
        ratios.sort_by(f32::total_cmp);
        Some(Self {
            steps: last_origin + series.signature().horizon + 1,
            // A starter has measured none.
            ratio: *ratios.get(ratios.len() / 2)?,
            epoch: 0,
            series: None,
        })
    }

    fn renew(&mut self, series: &Series, training: &Training, step: usize) {
        let epoch = step / training.steps_per_epoch;
        if self.series.is_none() || self.epoch != epoch {
            // The old copy goes first, so that there are never two.
            self.series = None;
            let seed = u64::from(training.seed) << 32 ^ epoch as u64;
            self.series = Some(shifted(series, self.steps, self.ratio, seed));
            self.epoch = epoch;
        }
    }
}

impl Examples {
    /// Multiplies all readings of one window.
    fn rescale(&mut self, window: usize, factor: f32) {
        let batch = &mut self.batch;
        for values in [&mut batch.history, &mut batch.earlier, &mut self.targets] {
            let len = values.len() / batch.size;
            for value in &mut values[window * len..][..len] {
                *value *= factor;
            }
        }
    }
}
