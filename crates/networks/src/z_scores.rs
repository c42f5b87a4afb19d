//! What the networks that read z-scores share: `data.centre`, `data.spread` and `data.floor`.

use fcgaga_series::Signature;

use crate::array::{Array, Arrays};
use crate::error::Error;
use crate::limits::limit_links;
use crate::parameter::{List, Role};
use crate::period::Period;
use crate::shape;
use crate::source::Source;
use crate::tensor::value::Tensor;

/// These networks all have matrices of sensors by sensors.
const MAX_SENSORS: usize = 2048;

pub(crate) fn check(signature: &Signature) -> Result<(), Error> {
    let sensors = signature.sensors.len();
    limit_links("the number of sensors", sensors, MAX_SENSORS)
}

/// A list that starts with the three tensors.
pub(crate) fn parameters(signature: &Signature) -> List {
    let sensors = signature.sensors.len();
    let mut list = List::default();
    list.add("data.centre", &[sensors], Role::Data);
    list.add("data.spread", &[sensors], Role::Data);
    list.add("data.floor", &[1], Role::Data);
    list
}

/// The three tensors, with one scale for all sensors.
pub(crate) fn fit(period: &Period) -> Arrays {
    let sensors = period.sensors();
    let mut readings = (0..sensors).flat_map(|sensor| period.readings(sensor));
    let moments = Moments::of(readings.clone());
    let has_negative = readings.any(|reading| reading < 0.0);
    let floor = if has_negative { f32::MIN } else { 0.0 };
    let mut arrays = Arrays::from([("data.floor".into(), Array::vector(vec![floor]))]);
    store("data.", &vec![moments; sensors], &mut arrays);
    arrays
}

/// Stores the means as `{prefix}centre` and the deviations as `{prefix}spread`.
pub(crate) fn store(prefix: &str, moments: &[Moments], arrays: &mut Arrays) {
    let means = moments.iter().map(|each| each.mean).collect();
    let deviations = moments.iter().map(|each| each.deviation).collect();
    arrays.insert(format!("{prefix}centre"), Array::vector(means));
    arrays.insert(format!("{prefix}spread"), Array::vector(deviations));
}

/// A forecast that is never negative, unless the training data was.
pub(crate) fn floored(source: &dyn Source, forecast: &Tensor) -> Tensor {
    forecast.max(&source.weight("data.floor"))
}

/// The mean and the standard deviation of some values.
#[derive(Clone, Copy)]
pub(crate) struct Moments {
    pub mean: f32,
    /// 1 where the values are all the same.
    pub deviation: f32,
}

impl Moments {
    pub fn of(values: impl Iterator<Item = f32> + Clone) -> Self {
        let values = values.map(f64::from);
        let count = values.clone().count().max(1) as f64;
        let mean = values.clone().sum::<f64>() / count;
        let squares: f64 = values.map(|value| (value - mean).powi(2)).sum();
        let deviation = (squares / count).sqrt();
        let varies = deviation > 1e-6 * mean.abs().max(1e-20);
        Self {
            mean: mean as f32,
            deviation: if varies { deviation as f32 } else { 1.0 },
        }
    }

    pub fn z_score(self, value: f32) -> f32 {
        (value - self.mean) / self.deviation
    }
}

/// Converts `[batch, sensors, steps]` between the data's units and z-scores.
pub(crate) struct Scale {
    centre: Tensor,
    spread: Tensor,
}

impl Scale {
    pub fn of(source: &dyn Source) -> Self {
        let column = |name| source.weight(name).reshape(shape![source.sensors(), 1]);
        Self {
            centre: column("data.centre"),
            spread: column("data.spread"),
        }
    }

    /// The scale of some of the sensors.
    pub fn select(&self, sensors: &[u32]) -> Self {
        Self {
            centre: self.centre.gather(0, sensors),
            spread: self.spread.gather(0, sensors),
        }
    }

    pub fn z_scores(&self, readings: &Tensor) -> Tensor {
        (readings - &self.centre) / &self.spread
    }

    pub fn readings(&self, z_scores: &Tensor) -> Tensor {
        z_scores * &self.spread + &self.centre
    }
}
