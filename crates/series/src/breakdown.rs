//! The errors of a model and of the baselines, for each sensor and for each day.

use std::collections::BTreeMap;

const DAY_SECONDS: usize = 86_400;

/// One value for the model, and one for each baseline.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rivals<T> {
    /// The model's.
    pub model: T,
    /// That of [`Baselines::last_reading`](crate::Baselines::last_reading).
    pub last_reading: T,
    /// That of [`Baselines::last_week`](crate::Baselines::last_week).
    pub last_week: T,
}

/// The absolute errors on some targets, added up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Errors {
    targets: f64,
    sums: Rivals<f64>,
}

impl Errors {
    /// Each is NaN if there was no target.
    pub fn mae(&self) -> Rivals<f64> {
        Rivals {
            model: self.sums.model / self.targets,
            last_reading: self.sums.last_reading / self.targets,
            last_week: self.sums.last_week / self.targets,
        }
    }

    /// Takes in the errors on further targets.
    pub fn add(&mut self, other: &Self) {
        self.targets += other.targets;
        self.sums.model += other.sums.model;
        self.sums.last_reading += other.sums.last_reading;
        self.sums.last_week += other.sums.last_week;
    }

    /// Of one sensor's forecasts of `targets`.
    fn of(forecasts: Rivals<&[f32]>, targets: &[f32]) -> Self {
        let mut errors = Self::default();
        for (step, &target) in targets.iter().enumerate() {
            if target.is_nan() {
                continue;
            }
            let error = |forecast: &[f32]| (f64::from(forecast[step]) - f64::from(target)).abs();
            errors.targets += 1.0;
            errors.sums.model += error(forecasts.model);
            errors.sums.last_reading += error(forecasts.last_reading);
            errors.sums.last_week += error(forecasts.last_week);
        }
        errors
    }
}

/// Where and when the errors were made.
#[derive(Clone, Debug)]
pub struct Breakdown {
    /// In the model's order.
    pub by_sensor: Vec<Errors>,
    /// By the whole days from the first origin to a window's own.
    pub by_day: BTreeMap<usize, Errors>,
    /// The first origin.
    pub start: usize,
    step_seconds: usize,
}

impl Breakdown {
    pub(crate) fn new(sensors: usize, start: usize, step_seconds: u32) -> Self {
        Self {
            by_sensor: vec![Errors::default(); sensors],
            by_day: BTreeMap::new(),
            start,
            step_seconds: step_seconds as usize,
        }
    }

    /// Adds one window. The model's forecast may have several bands.
    pub(crate) fn add(&mut self, origin: usize, forecasts: Rivals<&[f32]>, targets: &[f32]) {
        let sensors = self.by_sensor.len();
        let day = (origin - self.start) * self.step_seconds / DAY_SECONDS;
        let of_day = self.by_day.entry(day).or_default();
        let horizon = targets.len() / sensors;
        let all_bands = forecasts.model.len() / sensors;
        for (sensor, targets) in targets.chunks(horizon).enumerate() {
            let own = Rivals {
                model: &forecasts.model[sensor * all_bands..],
                last_reading: &forecasts.last_reading[sensor * horizon..],
                last_week: &forecasts.last_week[sensor * horizon..],
            };
            let errors = Errors::of(own, targets);
            self.by_sensor[sensor].add(&errors);
            of_day.add(&errors);
        }
    }
}
