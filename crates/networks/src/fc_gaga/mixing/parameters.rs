//! The tensors of a model with mixing layers.

use fcgaga_runtime::context::CLOCK;
use fcgaga_runtime::memory::PROFILES;
use fcgaga_series::Signature;

use crate::array::Arrays;
use crate::fc_gaga::blocks::Layout;
use crate::fc_gaga::settings::{Architecture, Head, Mixing};
use crate::parameter::{List, Role};

/// What is measured in the data.
pub fn measured(list: &mut List, mixing: Mixing, signature: &Signature) {
    let sensors = mixing.sensors_with_weights(signature);
    let sizes = mixing.sizes(signature);
    list.add("centre", &[sensors], Role::Data);
    list.add("spread", &[sensors], Role::Data);
    list.add("ratio", &[sensors], Role::Data);
    list.add("floor", &[1], Role::Data);
    list.add("profile", &[sensors, 7 * sizes.knots], Role::Data);
    list.add("neighbours", &[sensors, sizes.neighbours], Role::Data);
    if sizes.intervals && !sizes.memory {
        list.add("interval_scale", &[signature.horizon], Role::Data);
    }
}

/// One layer's tensors after its embedding.
pub fn layer(
    list: &mut List,
    model: &Architecture,
    mixing: Mixing,
    signature: &Signature,
    layer: usize,
) {
    let sensors = signature.sensors.len();
    let horizon = signature.horizon;
    let steps = signature.layer_steps(layer);
    let sizes = mixing.sizes(signature);
    let message = sizes.message();

    if mixing.starter {
        list.dense("time_gate.hidden", CLOCK, message, Role::Projection);
        list.dense("time_gate.second", message, message, Role::Projection);
    } else {
        let gate_inputs = model.embedding + CLOCK;
        list.dense("time_gate.hidden", gate_inputs, message, Role::Projection);
    }
    list.dense("time_gate.input", message, steps, Role::Head);
    list.dense("time_gate.output", message, horizon, Role::Head);
    if layer > 0 {
        let links = [sensors * sizes.heads, sizes.neighbours];
        list.add("mixing", &links, Role::Logits);
        list.add("to_hubs", &[sizes.hubs, sensors], Role::Logits);
        list.add("from_hubs", &[sensors, sizes.hubs], Role::Logits);
    }
    if mixing.memory && layer == 0 {
        list.dense("skip", mixing.context_width(signature), horizon, Role::Head);
    }
    let blocks = Layout {
        z_width: steps + mixing.context_width(signature) + sizes.shared_width(layer),
        forecast_width: horizon,
        forecast: Role::Head,
        backcast: Role::Hidden,
    };
    blocks.add_to(list, model);
    match model.head(layer) {
        Some(head @ Head::Message) => list.dense(head.name(), model.hidden, message, Role::Hidden),
        Some(head @ Head::Interval) => {
            list.dense(
                head.name(),
                model.hidden,
                sizes.distances() * horizon,
                Role::Projection,
            );
        }
        None => {}
    }
}

/// Starts a model with a memory from a plain rule: the slow profiles, plus the last reading's
/// departure from them, which dies away over some hours. Its quantiles start close together.
pub fn start_skip(signature: &Signature, arrays: &mut Arrays) {
    const FADE_SECONDS: f32 = 7200.0;
    const FIRST_GAPS: f32 = 0.2;
    let horizon = signature.horizon;
    let last_departure = 3 * signature.window - 1;
    for (name, array) in arrays {
        if name.ends_with(".interval.weight") {
            for weight in &mut array.values {
                *weight *= FIRST_GAPS;
            }
        } else if name.ends_with(".skip.weight") {
            for ahead in 0..horizon {
                let lead = (ahead + 1) as f32 * signature.step_seconds as f32;
                let profiles = last_departure + 1 + PROFILES * ahead;
                array.values[last_departure * horizon + ahead] = (-lead / FADE_SECONDS).exp();
                array.values[(profiles + 1) * horizon + ahead] = 0.5;
                array.values[(profiles + 2) * horizon + ahead] = 0.5;
            }
        }
    }
}
