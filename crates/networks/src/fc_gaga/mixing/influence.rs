//! Whom each sensor listens to.

use crate::fc_gaga::settings::{Architecture, Mixing};
use crate::shape;
use crate::source::Source;
use crate::tensor::value::Tensor;

/// `[sensors, neighbours]`: the mixing weights, added over the layers and heads.
pub fn influence(model: &Architecture, mixing: Mixing, source: &dyn Source) -> Tensor {
    let sensors = source.sensors();
    let count = mixing.sizes(source.signature()).neighbours;
    let mut sums = vec![0.0; sensors * count];
    for layer in 1..model.layers.len() {
        let logits = &source.arrays()[&format!("layers.{layer}.mixing")];
        for (row, logits) in logits.rows().into_iter().enumerate() {
            let sensor = row / mixing.heads;
            for (sum, weight) in sums[sensor * count..].iter_mut().zip(softmax(logits)) {
                *sum += weight;
            }
        }
    }
    source.constant(shape![sensors, count], sums)
}

fn softmax(logits: &[f32]) -> Vec<f32> {
    let most = logits.iter().copied().fold(f32::MIN, f32::max);
    let powers = Vec::from_iter(logits.iter().map(|logit| (logit - most).exp()));
    let total: f32 = powers.iter().sum();
    powers.iter().map(|power| power / total).collect()
}
