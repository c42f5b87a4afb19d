//! What follows a layer's blocks: its messages or, in the last layer, the forecast and its bounds.

use super::input::Input;
use super::layer::Head;
use super::network::Network;
use crate::chance::PAIRS_OUTWARDS;
use crate::context::Frame;
use crate::kernel::{Finish, Rows, RowsMut};
use crate::matrix::Matrix;
use crate::pass::Output;
use crate::scratch::Tile;

/// Fills `output` from a tile that holds the blocks' results and the time gate's effect on them.
pub(super) fn write(input: &Input, mut output: Output, tile: &mut Tile) {
    add_forecasts(input, &mut output, tile);
    let hidden = Rows::new(tile.hidden, tile.plan.hidden, output.sensors.len());
    match &input.layer.head {
        Head::Message(matrix) => {
            let messages = RowsMut::new(output.messages, input.network.sizes.message());
            tile.multiplier
                .dense_again(matrix, hidden, messages, Finish::RELU);
        }
        Head::Interval(matrix) => {
            let matrix = wanted_part(matrix, input.network, output.width);
            let distances = RowsMut::new(tile.z, tile.plan.z);
            tile.multiplier
                .dense_again(&matrix, hidden, distances, Finish::SET);
            convert_to_readings(input, output, tile);
        }
        Head::None => convert_to_readings(input, output, tile),
    }
}

/// Adds the layer's time-gated forecast to those of the layers before, at the start of each row.
fn add_forecasts(input: &Input, output: &mut Output, tile: &Tile) {
    let horizon = input.network.horizon;
    let is_first = input.layer.mixer.is_none();
    for (row, values) in output.values.chunks_exact_mut(output.width).enumerate() {
        let forecast = &tile.forecast[row * tile.plan.steps..][..horizon];
        let effect = &tile.effect[row * tile.plan.steps..][..horizon];
        for (step, sum) in values[..horizon].iter_mut().enumerate() {
            let share = forecast[step] * (1.0 + effect[step]);
            *sum = if is_first { share } else { share + *sum };
        }
    }
}

/// How many pairs of quantiles lie between the forecast and this pair of bands.
fn ring_of(pair: usize) -> usize {
    let ring = PAIRS_OUTWARDS.iter().position(|&each| each == pair);
    ring.unwrap_or_default()
}

/// The interval head, without the gaps that lie outside all bands of a row of `width`.
fn wanted_part<'a>(head: &Matrix<'a>, network: &Network, width: usize) -> Matrix<'a> {
    if !network.has_gaps_by_ring {
        return *head;
    }
    let pairs = (width / network.horizon - 1) / 2;
    let outermost = (0..pairs).map(ring_of).max().unwrap_or_default();
    head.first_outputs(2 * (outermost + 1) * network.horizon)
}

/// Takes each row out of its frame, and adds its bounds from the distances in `tile.z`.
fn convert_to_readings(input: &Input, output: Output, tile: &Tile) {
    let network = input.network;
    for (row, values) in output.values.chunks_exact_mut(output.width).enumerate() {
        let Frame { last, unit } = tile.frames[row];
        let (forecast, bounds) = values.split_at_mut(network.horizon);
        for value in forecast.iter_mut() {
            *value = last + *value * unit;
        }
        let distances = &tile.z[row * tile.plan.z..];
        if let Some(factor) = input.origin.factor(output.sensors.start + row) {
            write_quantiles(network, forecast, distances, unit * factor, bounds);
        } else if network.sizes.intervals {
            let (lower, upper) = bounds.split_at_mut(forecast.len());
            let (down, up) = distances.split_at(forecast.len());
            write_bound(forecast, down, -unit, lower);
            write_bound(forecast, up, unit, upper);
        }
    }
    raise_to_floor(output.values, network.floor);
}

/// Writes each band that `bounds` has room for. It lies off the forecast by the sizes of the gaps
/// on its side, out to its ring.
fn write_quantiles(
    network: &Network,
    forecast: &[f32],
    gaps: &[f32],
    unit: f32,
    bounds: &mut [f32],
) {
    for (band, bound) in bounds.chunks_exact_mut(forecast.len()).enumerate() {
        let side = band % 2;
        bound.fill(0.0);
        for ring in 0..=ring_of(band / 2) {
            add_gaps(network, gaps, 2 * ring + side, bound);
        }
        let unit = if side == 0 { -unit } else { unit };
        for (distance, value) in bound.iter_mut().zip(forecast) {
            *distance = value + *distance * unit;
        }
    }
}

/// Adds the size of one of each step's gaps to its distance.
fn add_gaps(network: &Network, gaps: &[f32], which: usize, distances: &mut [f32]) {
    let add = |(distance, gap): (&mut f32, &f32)| *distance += gap.abs();
    if network.has_gaps_by_ring {
        let gaps = &gaps[which * network.horizon..];
        distances.iter_mut().zip(gaps).for_each(add);
    } else {
        let gaps = gaps[which..].iter().step_by(network.sizes.distances());
        distances.iter_mut().zip(gaps).for_each(add);
    }
}

fn write_bound(forecast: &[f32], distances: &[f32], unit: f32, bound: &mut [f32]) {
    for ((bound, value), distance) in bound.iter_mut().zip(forecast).zip(distances) {
        *bound = value + distance.abs() * unit;
    }
}

/// Unlike `max`, this keeps a NaN, so that it is reported.
fn raise_to_floor(values: &mut [f32], floor: f32) {
    for value in values {
        *value = if *value <= floor { floor } else { *value };
    }
}
