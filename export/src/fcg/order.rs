//! Puts hidden units that are seldom active next to each other, so that the runtime can skip whole
//! words of them. The order of the units does not change what a model computes.

use fcgaga_runtime::format::{GROUP, LANES};

use crate::{Error, Weights};

/// The paper's penalty shrinks the weights of a unit that is seldom active, so their size tells.
pub(super) fn group_quiet_units(weights: &Weights) -> Result<Weights, Error> {
    let (architecture, mut arrays) = (weights.architecture(), weights.arrays().clone());
    let width = architecture.hidden;
    for layer in 0..architecture.layers.len() {
        for (block, depth) in (0..architecture.blocks).flat_map(|b| (0..architecture.block_depth).map(move |d| (b, d)))
        {
            let rows = weights.get(layer, &format!("blocks.{block}.hidden.{depth}.weight")).rows();
            let sizes =
                Vec::from_iter((0..width).map(|unit| rows.iter().map(|row| row[unit] * row[unit]).sum::<f32>()));
            let mut ranked = Vec::from_iter(0..width);
            ranked.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
            // The four units of a word lie a strip apart.
            let mut places = Vec::from_iter(0..width);
            places.sort_by_key(|place| (place / (GROUP * LANES), place % LANES));
            let mut change = |name: &str, is_own: bool| {
                let Some(array) = arrays.get_mut(&format!("layers.{layer}.blocks.{block}.{name}")) else { return };
                let len = if is_own { 1 } else { array.values.len() / width };
                for all in array.values.chunks_mut(width * len) {
                    let before = all.to_vec();
                    for (place, unit) in places.iter().zip(&ranked) {
                        all[place * len..][..len].copy_from_slice(&before[unit * len..][..len]);
                    }
                }
            };
            // A unit is one value in each row of its own layer, and a whole row of those that read it.
            change(&format!("hidden.{depth}.weight"), true);
            change(&format!("hidden.{depth}.bias"), true);
            if depth + 1 < architecture.block_depth {
                change(&format!("hidden.{}.weight", depth + 1), false);
            } else {
                change("forecast.weight", false);
                change("backcast.weight", false);
            }
        }
    }
    Weights::new(architecture.clone(), weights.signature().clone(), arrays)
}
