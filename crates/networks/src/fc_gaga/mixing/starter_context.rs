//! A starter's context in plain operations, for engines that cannot call `fcgaga_runtime::context`.
//! That module is the definition, and tests hold this one to it.
//!
//! Nothing here depends on the number of sensors or on the step, so one ONNX file serves any network.

use fcgaga_runtime::context::{
    GROWTH_PRIOR, GROWTH_RANGE, GROWTH_STEPS, LEAST_UNIT, LiveShape, MOST_UNITS, UNIT_SHARES,
};
use fcgaga_runtime::memory::{NEARBY, PROFILES, TRAITS};

use crate::context::{Context, Scales, for_each_sensor};
use crate::fc_gaga::mixing::live_context::{Traits, on_holiday};
use crate::fc_gaga::mixing::origin::{Origin, clock};
use crate::fc_gaga::mixing::starter_profiles::{self, Usual};
use crate::input::Input;
use crate::source::Source;
use crate::tensor::value::Tensor;

/// The runtime's `Nearby`. Each is `[sensors, _]`.
struct Nearby {
    crowd_reading: Tensor,
    movement: Tensor,
    levels: Tensor,
    distances: Tensor,
    shares: Tensor,
}

impl Nearby {
    fn from_rows(all: &Tensor) -> Self {
        Self {
            crowd_reading: all.columns(0..1),
            movement: all.columns(1..2),
            levels: all.columns(2..5),
            distances: all.columns(5..8),
            shares: all.columns(8..NEARBY),
        }
    }
}

pub fn context(source: &dyn Source, sizes: LiveShape) -> Context {
    let memory = source.memory();
    let origin = Origin::read(source);
    let rows = memory.table.size(0).fixed();
    let columns = |range| memory.table.slice(0, range).transpose();
    let traits = Traits::from_rows(&columns(rows - TRAITS..rows));
    let nearby = Nearby::from_rows(&columns(rows - TRAITS - NEARBY..rows - TRAITS));
    let step = starter_profiles::step_seconds(source);

    let history = source.input(Input::History);
    let observed = source.input(Input::Observed);
    let is_reading = history.if_zero(&observed, &source.number(1.0));
    let stand_in = stand_in(&history, &is_reading, &nearby) * (&traits.known * -1.0 + 1.0);
    let usual = starter_profiles::read(source, sizes, &memory, &origin, &step, &stand_in);
    let readings = is_reading.if_zero(&usual.past, &history);

    let last = readings.last_column();
    let largest = readings.abs().row_max();
    let unit = unit(&readings, &largest, &traits, &nearby);
    let in_units = |distances: &[Tensor]| {
        let distances = Vec::from_iter(distances.iter().map(|each| each.expand_like(&unit)));
        let scaled = Tensor::side_by_side(&distances) / &unit;
        scaled.at_least(-MOST_UNITS).at_most(MOST_UNITS)
    };
    let changes = (&readings - &last) / &unit;
    let features = [
        changes.clone(),
        observed,
        in_units(&[
            &readings - &usual.past,
            &usual.ahead - &last,
            &last - (&traits.level + stand_in),
            nearby.movement.clone(),
            traits.distances.clone(),
        ]),
        traits.shares.expand_like(&unit),
        in_units(&[
            grown(&readings, &usual, &unit),
            (&nearby.levels - &last) * nearby.shares.columns(0..1),
            nearby.distances.clone(),
        ]),
        in_units(std::slice::from_ref(&last)) / 8.0,
        &unit * 2.0 / (largest + &unit),
        for_each_sensor(&step_features(source, &step), &unit),
        nearby.shares.expand_like(&unit),
    ];
    Context {
        changes,
        features: Tensor::side_by_side(&features),
        clock: clock(source, &on_holiday(origin, &memory, sizes)),
        last,
        scales: Some(Scales {
            spread: unit.clone(),
            factor: traits.factor,
        }),
        unit,
    }
}

/// The mean of the window's readings, or else that of the other sensors.
fn stand_in(history: &Tensor, is_reading: &Tensor, nearby: &Nearby) -> Tensor {
    let count = is_reading.row_sum();
    let mean = history.row_sum() / count.at_least(1.0);
    count.if_zero(&nearby.crowd_reading, &mean)
}

fn unit(readings: &Tensor, largest: &Tensor, traits: &Traits, nearby: &Nearby) -> Tensor {
    let distances = (readings - readings.last_column()).abs();
    let mean_distance = distances.row_sum() / readings.width() as f32;
    let usual_error = traits.distances.columns(PROFILES..PROFILES + 1);
    let of_memory = &nearby.movement * UNIT_SHARES[0] + usual_error * UNIT_SHARES[1];
    of_memory + mean_distance * UNIT_SHARES[2] + largest * UNIT_SHARES[3] + LEAST_UNIT
}

/// The change of the slow profiles at each step ahead, times today's growth over them.
fn grown(readings: &Tensor, usual: &Usual, unit: &Tensor) -> Tensor {
    let latest = readings.width() - GROWTH_STEPS..readings.width();
    let usual_lately = usual.past.columns(latest.clone());
    let excess = (readings.columns(latest) - &usual_lately).row_sum();
    let growth = excess / (usual_lately.abs().row_sum() + unit * GROWTH_PRIOR);
    let growth = growth.at_least(GROWTH_RANGE[0]).at_most(GROWTH_RANGE[1]);
    (&usual.slow_ahead - usual.past.last_column()) * growth
}

/// `[batch, 1, 2]`
fn step_features(source: &dyn Source, step: &Tensor) -> Tensor {
    let both = Tensor::side_by_side(&[step / 900.0, source.number(240.0) / step]);
    both.sqrt().reshape(crate::Shape::batch_of(&[1, 2]))
}
