//! The context of a model with a memory in plain operations, for engines that cannot call
//! `fcgaga_runtime::context`. That module is the definition, and tests hold this one to it.

use fcgaga_runtime::Zeros;
use fcgaga_runtime::context::{LEAST_SPREAD, LiveShape, MOST_UNITS};
use fcgaga_runtime::memory::{PROFILES, SUNDAY, TRAITS, TRAITS_SHOWN};

use crate::context::{Context, Scales};
use crate::fc_gaga::mixing::origin::{Origin, clock, remainder};
use crate::input::Input;
use crate::shape;
use crate::source::{MemoryTensors, Source};
use crate::tensor::shape::BATCH;
use crate::tensor::value::Tensor;

/// The runtime's `Traits`. Each has a row for each sensor.
pub(super) struct Traits {
    pub known: Tensor,
    pub level: Tensor,
    size: Tensor,
    pub factor: Tensor,
    pub distances: Tensor,
    pub shares: Tensor,
}

impl Traits {
    fn read(table: &Tensor) -> Self {
        let rows = table.size(0).fixed();
        let all = table.slice(0, rows - TRAITS..rows).transpose();
        Self::from_rows(&all.reshape(shape![1, table.width(), TRAITS]))
    }

    pub fn from_rows(all: &Tensor) -> Self {
        let shares = TRAITS - TRAITS_SHOWN / 2;
        Self {
            known: all.columns(0..1),
            level: all.columns(1..2),
            size: all.columns(2..3),
            factor: all.columns(3..4),
            distances: all.columns(4..shares),
            shares: all.columns(shares..TRAITS),
        }
    }
}

pub fn context(source: &dyn Source, sizes: LiveShape) -> Context {
    let memory = source.memory();
    let origin = Origin::read(source);
    let traits = Traits::read(&memory.table);
    let per_sensor = |name| source.weight(name).reshape(shape![1, source.sensors(), 1]);
    let ratio = per_sensor("data.ratio");
    let trained_spread = per_sensor("data.spread");

    // Until a sensor has spoken, the scales of the training data stand in.
    let stand_in = per_sensor("data.centre") * (&traits.known * -1.0 + 1.0);
    let level = &traits.level + &stand_in;
    let live_spread = (&ratio * &traits.size).max(&(&trained_spread * LEAST_SPREAD));
    let spread = traits.known.if_zero(&trained_spread, &live_spread);

    let mut history = source.input(Input::History);
    if sizes.memory.zeros == Zeros::Missing {
        history = history.if_zero(&level, &history);
    }
    let last = history.last_column();
    let unit = (history.abs().row_max() * ratio).max(&spread);
    let changes = (&history - &last) / &unit;

    let usual = profiles(source, sizes, &memory, &origin) + stand_in;
    let (past, ahead) = split_profiles(&usual, sizes);
    let distances = [
        history - past,
        ahead - &last,
        &last - level,
        spread.expand_like(&unit),
        traits.distances.expand_like(&unit),
    ];
    let in_units = Tensor::side_by_side(&distances) / &unit;
    let features = [
        changes.clone(),
        source.input(Input::Observed),
        in_units.at_least(-MOST_UNITS).at_most(MOST_UNITS),
        traits.shares.expand_like(&unit),
    ];
    Context {
        changes,
        features: Tensor::side_by_side(&features),
        clock: clock(source, &on_holiday(origin, &memory, sizes)),
        last,
        unit,
        scales: Some(Scales {
            spread,
            factor: traits.factor,
        }),
    }
}

/// The origin, on a Sunday if it lies in a holiday.
pub(super) fn on_holiday(origin: Origin, memory: &MemoryTensors, sizes: LiveShape) -> Origin {
    let is_holiday = memory.holidays.columns(sizes.window - 1..sizes.window);
    let days_to_sunday = &origin.day_of_week * -1.0 + SUNDAY as f32;
    Origin {
        day_of_week: origin.day_of_week + days_to_sunday * is_holiday,
        time_of_day: origin.time_of_day,
    }
}

/// `[batch, sensors, places · PROFILES]`: the profiles around the origin, between the knots on either side.
fn profiles(
    source: &dyn Source,
    sizes: LiveShape,
    memory: &MemoryTensors,
    origin: &Origin,
) -> Tensor {
    let knots = sizes.memory.knots();
    let places = sizes.places();
    let offsets = source.constant(shape![1, places], sizes.offsets().collect());
    let position = (&origin.day_of_week + &origin.time_of_day) * knots as f32 + offsets;
    let whole = position.floor();
    let share = (position - &whole).reshape(shape![BATCH, places, 1, 1]);

    let each_profile = (0..PROFILES).map(|profile| profile as f32).collect();
    let each_profile = source.constant(shape![PROFILES], each_profile);
    let read = |knot: &Tensor| {
        let on_its_day = remainder(knot, 7 * knots);
        let on_sunday = remainder(knot, knots) + (SUNDAY * knots) as f32;
        let knot = &on_its_day + (on_sunday - &on_its_day) * &memory.holidays;
        let rows = knot.reshape(shape![BATCH, places, 1]) * PROFILES as f32 + &each_profile;
        memory.table.lookup(&rows)
    };
    let before = read(&whole);
    let after = read(&(whole + 1.0));
    let between = &before + (after - &before) * share;
    between
        .reshape(shape![BATCH, places * PROFILES, source.sensors()])
        .transpose()
}

/// The mean of the two slow profiles in the window, and all profiles in the horizon.
fn split_profiles(usual: &Tensor, sizes: LiveShape) -> (Tensor, Tensor) {
    let in_window = |profile: usize| {
        let columns = (0..sizes.window).map(|step| (step * PROFILES + profile) as u32);
        usual.gather(2, &Vec::from_iter(columns))
    };
    let past = (in_window(1) + in_window(2)) * 0.5;
    let ahead = usual.columns(sizes.window * PROFILES..usual.width());
    (past, ahead)
}
