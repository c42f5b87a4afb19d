//! What a model's parts do, for the report.

use fcgaga_series::Batch;

use crate::engine::BurnEngine;
use crate::error::Error;
use crate::model::{matrix, read};

impl BurnEngine {
    /// Each layer's `[batch, sensors, horizon]`: the paper's figure 2. Their sum is the forecast or,
    /// where the layers mix, its change from the last reading. Only FC-GAGA has them.
    pub fn layer_shares(&self, batch: &Batch) -> Result<Vec<Vec<f32>>, Error> {
        let model = &self.0;
        let shares = model.network().layer_shares(&model.pass(batch));
        shares.iter().map(|share| read(matrix(share))).collect()
    }

    /// For each sensor, at most `count` others with the largest shares of its edge weights: the
    /// paper's figure 3.
    pub fn neighbours(&self, count: usize) -> Result<Vec<Vec<(usize, f32)>>, Error> {
        let model = &self.0;
        let design = model.start.design();
        let mixes = design.fc_gaga().is_some_and(|own| own.mixing.is_some());
        let heard = model.start.data("neighbours");
        if mixes && heard.is_empty() {
            return Ok(vec![Vec::new(); model.signature.sensors.len()]);
        }
        let influence = model.network().influence(&model.pass(&Batch::default()));
        let width = influence.width();
        let mut neighbours = Vec::new();
        for (sensor, weights) in read(matrix(&influence))?.chunks(width).enumerate() {
            let mut links = Vec::from_iter(weights.iter().copied().enumerate());
            if mixes {
                for (other, _) in &mut links {
                    *other = heard[sensor * width + *other] as usize;
                }
            }
            links.retain(|&(other, weight)| other != sensor && weight > 0.0);
            neighbours.push(strongest(links, count));
        }
        Ok(neighbours)
    }
}

/// The `count` links with the largest weights, each with its share of all.
fn strongest(mut links: Vec<(usize, f32)>, count: usize) -> Vec<(usize, f32)> {
    let total: f32 = links.iter().map(|&(_, weight)| weight).sum();
    links.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    let with_share = |&(other, weight): &(usize, f32)| (other, weight / total);
    links.iter().take(count).map(with_share).collect()
}
