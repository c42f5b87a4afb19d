//! Which sensors say most about each other. No map of the roads is needed.

use burn::tensor::{Device, Tensor, TensorData};
use rayon::prelude::*;

use crate::error::Error;
use crate::model::read;

/// Most steps that are compared. A longer period is sampled evenly.
const MAX_STEPS: usize = 32_768;
/// The work grows with the square of the sensors, so a large network compares fewer steps: as many
/// as make this many products, and no fewer than `MIN_STEPS`.
const MAX_PRODUCTS: u64 = 1 << 40;
const MIN_STEPS: usize = 2048;
/// Sensors whose correlations exist at one time, which keeps the memory linear in the sensors.
const BAND: usize = 256;

/// A sensor whose departures go with those of another.
#[derive(Clone, Copy)]
pub(super) struct Neighbour {
    pub sensor: usize,
    pub correlation: f32,
}

/// `[sensors, count]`: the sensors whose `departures` correlate best with each one's. A sensor's own
/// place is last, or first with `alone`.
pub(super) fn find(
    departures: &[Vec<f32>],
    count: usize,
    alone: bool,
) -> Result<Vec<Neighbour>, Error> {
    let sensors = departures.len();
    let all = unit_rows(departures);
    let mut found = Vec::new();
    for first in (0..sensors).step_by(BAND) {
        let band = all.clone().slice_dim(0, first..sensors.min(first + BAND));
        let correlations = read(band.matmul(all.clone().transpose()))?;
        let rows = correlations.par_chunks(sensors).enumerate();
        found.par_extend(rows.flat_map_iter(|(index, row)| best(row, first + index, count, alone)));
    }
    Ok(found)
}

/// The `count` largest of the correlations of the sensor `own`. Of equal ones, the first counts.
fn best(correlations: &[f32], own: usize, count: usize, alone: bool) -> Vec<Neighbour> {
    let neighbour = |(sensor, &correlation)| Neighbour {
        sensor,
        correlation,
    };
    let by_rank = |a: &Neighbour, b: &Neighbour| {
        let by_correlation = b.correlation.total_cmp(&a.correlation);
        by_correlation.then(a.sensor.cmp(&b.sensor))
    };
    let mut ranked = Vec::from_iter(correlations.iter().enumerate().map(neighbour));
    ranked[own].correlation = if alone { 1.5 } else { -1.0 };
    ranked.select_nth_unstable_by(count - 1, by_rank);
    ranked.truncate(count);
    ranked.sort_by(by_rank);
    ranked
}

/// `[sensors, sampled steps]`, with each row scaled to a length of 1.
fn unit_rows(departures: &[Vec<f32>]) -> Tensor<2> {
    let steps = departures[0].len();
    let affordable = MAX_PRODUCTS / (departures.len() as u64).pow(2);
    let most = affordable.clamp(MIN_STEPS as u64, MAX_STEPS as u64);
    let stride = steps.div_ceil(most as usize);
    let mut values = Vec::with_capacity(departures.len() * steps.div_ceil(stride));
    for row in departures {
        let sampled = row.iter().step_by(stride);
        let squares: f64 = sampled.clone().map(|&value| f64::from(value).powi(2)).sum();
        let length = squares.sqrt().max(1e-6) as f32;
        values.extend(sampled.map(|value| value / length));
    }
    let shape = [departures.len(), steps.div_ceil(stride)];
    Tensor::from_data(TensorData::new(values, shape), &Device::flex())
}
