//! A mixing model's `data.` tensors, and its layers after their time gates.

use fcgaga_networks::fc_gaga::{Head, Mixing};
use fcgaga_runtime::format::MixingHeader;
use fcgaga_runtime::{Memory, Precision};
use fcgaga_series::Signature;

use crate::error::Error;
use crate::fcg::block::Block;
use crate::fcg::dense::Dense;
use crate::fcg::maths::softmax;
use crate::fcg::pack::Packer;
use crate::fcg::residual::{self, Layout};
use crate::weights::Weights;

pub fn write_memory(out: &mut Packer, signature: &Signature) {
    out.tensor(&[signature.holidays.len() as u32]);
    out.tensor(&signature.holidays);
    let has_memory = !signature.is_starter();
    if signature.finds_neighbours {
        out.tensor(&[u32::from(has_memory)]);
    }
    if has_memory {
        out.tensor(Memory::clone(&signature.stored_memory()).save());
    }
}

pub fn write_data(out: &mut Packer, weights: &Weights) {
    let mut norms = Vec::new();
    for sensor in 0..weights.data("centre").len() {
        for name in ["centre", "spread", "ratio"] {
            norms.push(weights.data(name)[sensor]);
        }
    }
    let neighbours = weights.data("neighbours").iter();
    let neighbours = Vec::from_iter(neighbours.map(|&sensor| sensor as u16));
    out.tensor(weights.data("floor"));
    out.tensor(&norms);
    out.tensor(&weights.profile());
    out.tensor(&neighbours);
}

pub fn write_layer(
    out: &mut Packer,
    weights: &Weights,
    mixing: Mixing,
    layer: usize,
    precision: Precision,
) -> Result<(), Error> {
    let signature = weights.signature();
    let sizes = mixing.sizes(signature);
    if layer > 0 {
        out.tensor(&neighbour_weights(weights, layer, sizes));
        out.tensor(&hub_weights(weights, layer, sizes, "to_hubs"));
        out.tensor(&hub_weights(weights, layer, sizes, "from_hubs"));
    }
    let own_width = signature.layer_steps(layer) + mixing.context_width(signature);
    if mixing.memory && layer == 0 {
        // The runtime gives it all of the sensor's own inputs, of which the first are time-gated.
        let gated = signature.layer_steps(layer);
        let inputs = Vec::from_iter((0..own_width).map(|input| input.checked_sub(gated)));
        out.dense(
            Precision::F32,
            &Dense::new(weights, layer, "skip").select_inputs(&inputs),
        )?;
    }
    let z_width = own_width + sizes.shared_width(layer);
    let layout = Layout {
        own: (0..own_width).map(Some).collect(),
        shared: (own_width..z_width).map(Some).collect(),
        mixes: true,
    };
    residual::write(out, &Block::all(weights, layer), &layout, precision)?;

    let Some(head) = weights.architecture().head(layer) else {
        return Ok(());
    };
    let dense = Dense::new(weights, layer, head.name());
    match head {
        Head::Message => out.dense(precision, &dense),
        Head::Interval if out.throughout => out.dense(precision, &by_ring(&dense, sizes)),
        Head::Interval if mixing.memory => out.dense(precision, &dense),
        Head::Interval => out.dense(Precision::F32, &calibrated(&dense, weights)),
    }
}

/// `[sensors, neighbours, heads]`, after the softmax.
fn neighbour_weights(weights: &Weights, layer: usize, sizes: MixingHeader) -> Vec<f32> {
    let mut all = Vec::new();
    for logits in weights.get(layer, "mixing").rows().chunks(sizes.heads) {
        let heads = Vec::from_iter(logits.iter().copied().map(softmax));
        for neighbour in 0..sizes.neighbours {
            all.extend(heads.iter().map(|head| head[neighbour]));
        }
    }
    all
}

/// After the softmax. It is empty where the model has no hubs.
fn hub_weights(weights: &Weights, layer: usize, sizes: MixingHeader, name: &str) -> Vec<f32> {
    if sizes.hubs == 0 {
        return Vec::new();
    }
    let logits = weights.get(layer, name).rows();
    logits.into_iter().flat_map(softmax).collect()
}

/// The gaps between the quantiles as `[rings, 2, horizon]`, so that the outer ones can be left out.
fn by_ring(head: &Dense, sizes: MixingHeader) -> Dense {
    let bands = sizes.distances();
    head.map_outputs(|row| {
        let band = |band: usize| row[band..].iter().step_by(bands).copied();
        (0..bands).flat_map(band).collect()
    })
}

/// The interval head, with each step's scale in its weights.
fn calibrated(head: &Dense, weights: &Weights) -> Dense {
    let scales = weights.data("interval_scale");
    head.map_outputs(|row| {
        let pairs = row.iter().zip(scales.iter().cycle());
        pairs.map(|(weight, scale)| weight * scale).collect()
    })
}
