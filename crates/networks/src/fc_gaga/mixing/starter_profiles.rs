//! Reads a starter's profiles in plain operations, at a step that is known only from the inputs.

use fcgaga_runtime::context::LiveShape;
use fcgaga_runtime::memory::{MAX_KNOTS, PROFILES, SUNDAY};

use crate::fc_gaga::mixing::origin::{Origin, remainder};
use crate::input::Input;
use crate::shape;
use crate::source::{MemoryTensors, Source};
use crate::tensor::shape::BATCH;
use crate::tensor::value::Tensor;

const DAY: usize = 86_400;

/// What the profiles give around the origin. Each is `[batch, sensors, _]`.
pub struct Usual {
    /// The mean of the two slow profiles at each step of the window.
    pub past: Tensor,
    /// The same at each step ahead.
    pub slow_ahead: Tensor,
    /// Every profile at each step ahead.
    pub ahead: Tensor,
}

/// `[batch, 1]`: the middle one of the last three distances between the window's times. A change
/// of the clock spoils one of them at most.
pub fn step_seconds(source: &dyn Source) -> Tensor {
    let seconds = (source.input(Input::TimeOfDay) * DAY as f32 + 0.5).floor();
    let end = seconds.width();
    let distances = seconds.columns(end - 3..end) - seconds.columns(end - 4..end - 1);
    let distances = remainder(&distances, DAY);
    let negated_least = (&distances * -1.0).row_max();
    (distances.row_sum() - distances.row_max() + negated_least).at_least(1.0)
}

/// `stand_in` is added to every profile.
pub fn read(
    source: &dyn Source,
    sizes: LiveShape,
    memory: &MemoryTensors,
    origin: &Origin,
    step: &Tensor,
    stand_in: &Tensor,
) -> Usual {
    let all = between_knots(source, sizes, memory, origin, step) + stand_in;
    let profile = |index: usize| {
        let columns = (0..sizes.places()).map(|place| (place * PROFILES + index) as u32);
        all.gather(2, &Vec::from_iter(columns))
    };
    let slow = (profile(1) + profile(2)) * 0.5;
    Usual {
        past: slow.columns(0..sizes.window),
        slow_ahead: slow.columns(sizes.window..sizes.places()),
        ahead: all.columns(sizes.window * PROFILES..all.width()),
    }
}

/// `[batch, sensors, places · PROFILES]`
fn between_knots(
    source: &dyn Source,
    sizes: LiveShape,
    memory: &MemoryTensors,
    origin: &Origin,
    step: &Tensor,
) -> Tensor {
    let steps_in_a_day = (source.number(DAY as f32 + 0.5) / step).floor();
    let knots = steps_in_a_day.at_least(1.0).at_most(MAX_KNOTS as f32);
    let position =
        (&origin.day_of_week + &origin.time_of_day) * &knots + offsets(source, sizes, step, &knots);
    let whole = position.floor();

    // Each place is repeated for its profiles, whose rows follow each other in the table.
    let cells = sizes.places() * PROFILES;
    let repeated = Vec::from_iter((0..cells).map(|cell| (cell / PROFILES) as u32));
    let profiles = (0..cells).map(|cell| (cell % PROFILES) as f32).collect();
    let profiles = source.constant(shape![1, cells], profiles);
    let read = |knot: &Tensor| {
        let on_its_day = modulo(knot, &(&knots * 7.0));
        let on_sunday = modulo(knot, &knots) + &knots * SUNDAY as f32;
        let knot = &on_its_day + (on_sunday - &on_its_day) * &memory.holidays;
        memory
            .table
            .lookup(&(knot.gather(1, &repeated) * PROFILES as f32 + &profiles))
    };
    let before = read(&whole);
    let after = read(&(&whole + 1.0));
    let share = (position - whole)
        .gather(1, &repeated)
        .reshape(shape![BATCH, cells, 1]);
    (&before + (after - &before) * share).transpose()
}

/// `[batch, places]`, as `LiveShape::offsets`.
fn offsets(source: &dyn Source, sizes: LiveShape, step: &Tensor, knots: &Tensor) -> Tensor {
    let steps = sizes.steps().map(|steps| steps as f32).collect();
    let steps = source.constant(shape![1, sizes.places()], steps);
    let knot_seconds = (source.number(DAY as f32 + 0.5) / knots).floor();
    let middle = ((knot_seconds - step) / 2.0).floor().at_least(0.0);
    remainder(&(steps * step - middle), 7 * DAY) * knots / DAY as f32
}

/// As [`remainder`], for a divisor that is a tensor.
fn modulo(numbers: &Tensor, divisor: &Tensor) -> Tensor {
    numbers - ((numbers + 0.5) / divisor).floor() * divisor
}
