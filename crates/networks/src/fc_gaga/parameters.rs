//! FC-GAGA's tensors, in the order of use.

use fcgaga_runtime::format::TimeGateKind;
use fcgaga_series::Signature;

use crate::fc_gaga::blocks::Layout;
use crate::fc_gaga::mixing::parameters as mixing;
use crate::fc_gaga::settings::{Architecture, Edges};
use crate::parameter::{List, Parameter, Role};

pub(super) fn list(model: &Architecture, signature: &Signature) -> Vec<Parameter> {
    let mut sensors = signature.sensors.len();
    let mut list = List::default();
    if let Some(settings) = model.mixing {
        sensors = settings.sensors_with_weights(signature);
        list.enter("data");
        mixing::measured(&mut list, settings, signature);
    }
    for layer in 0..model.layers.len() {
        list.enter(&format!("layers.{layer}"));
        list.add("embedding", &[sensors, model.embedding], Role::Embedding);
        match model.mixing {
            Some(settings) => mixing::layer(&mut list, model, settings, signature, layer),
            None => gated_layer(&mut list, model, signature, layer),
        }
    }
    list.finish()
}

fn gated_layer(list: &mut List, model: &Architecture, signature: &Signature, layer: usize) {
    let sensors = signature.sensors.len();
    let steps = signature.layer_steps(layer);
    match model.layers[layer] {
        Edges::Free | Edges::FreeClock => list.add("edges", &[sensors, sensors], Role::FreeEdges),
        Edges::TwoEmbeddings => {
            let shape = [sensors, model.embedding];
            list.add("source_embedding", &shape, Role::Embedding);
        }
        _ => {}
    }
    time_gate(list, model, signature, layer);
    let blocks = Layout {
        z_width: steps + sensors * steps + model.embedding,
        forecast_width: signature.horizon,
        forecast: Role::Projection,
        backcast: Role::Projection,
    };
    blocks.add_to(list, model);
}

fn time_gate(list: &mut List, model: &Architecture, signature: &Signature, layer: usize) {
    let hidden = model.hidden;
    let mut dense = |name, inputs, outputs| list.dense(name, inputs, outputs, Role::Projection);
    match model.time_gate(layer) {
        TimeGateKind::Off => return,
        TimeGateKind::PerSensor => {
            dense(
                "time_gate.hidden",
                model.embedding + signature.window,
                hidden,
            );
        }
        TimeGateKind::ClockOnly => {
            dense("time_gate.hidden", signature.window, hidden);
            dense("time_gate.second", hidden, hidden);
        }
    }
    dense("time_gate.input", hidden, signature.layer_steps(layer));
    dense("time_gate.output", hidden, signature.horizon);
}
