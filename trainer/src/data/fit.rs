//! Fills in what a mixing model measures before it learns.

use fcgaga_export::{Mixing, Weights};
use fcgaga_runtime::context::{Norms, PROFILE_UNIT};
use fcgaga_runtime::format::MixingHeader;
use fcgaga_series::{Series, Split};

use super::neighbours::{self, Neighbour};
use super::period::Period;
use super::profile::Sums;
use crate::error::Error;

/// A neighbour's first logit is this many times its correlation.
const PRIOR: f32 = 4.0;
/// Neighbours are found from what a profile leaves. It has these knots where the model has none.
const USUAL_KNOTS: usize = 48;

/// Fills in the `data.` tensors of untrained weights, and points their mixing at the best neighbours.
/// Other models come back as they are.
pub fn fit_to_data(weights: Weights, series: &Series, split: &Split) -> Result<Weights, Error> {
    let architecture = weights.architecture().clone();
    let signature = weights.signature().clone();
    let Some(mixing) = architecture.mixing else {
        return Ok(weights);
    };
    let sizes = mixing.sizes(&signature);
    let profile_knots = if mixing.profile_knots > 0 {
        mixing.profile_knots
    } else {
        USUAL_KNOTS
    };
    let knots = Mixing {
        profile_knots,
        ..mixing
    }
    .sizes(&signature)
    .knots;

    let mut period = Period::new(series, split);
    let sums = Sums::new(series, &period.readings, knots);
    let profile = sums.profile(|_| true);
    sums.remove(&profile, &mut period.readings);
    drop(sums);
    let found = neighbours::find(&period.readings, sizes.neighbours, mixing.neighbours == 0)?;

    let of_each = |pick: fn(&Norms) -> f32| period.norms.iter().map(pick).collect();
    let mut arrays = weights.into_arrays();
    for (name, array) in &mut arrays {
        array.values = match name.as_str() {
            "data.centre" => of_each(|norms| norms.centre),
            "data.spread" => of_each(|norms| norms.spread),
            "data.ratio" => of_each(|norms| norms.ratio),
            "data.floor" if period.has_negative_readings => vec![f32::MIN],
            "data.floor" => vec![0.0],
            "data.profile" => profile
                .iter()
                .map(|&value| f32::from(value) * PROFILE_UNIT)
                .collect(),
            "data.neighbours" => found
                .iter()
                .map(|neighbour| neighbour.sensor as f32)
                .collect(),
            name if name.ends_with(".mixing") => first_logits(&found, sizes, &array.values),
            _ => continue,
        };
    }
    Ok(Weights::new(architecture, signature, arrays)?)
}

/// `[sensors · heads, neighbours]`: the drawn `noise`, raised by each neighbour's correlation.
fn first_logits(found: &[Neighbour], sizes: MixingHeader, noise: &[f32]) -> Vec<f32> {
    let for_each_head = found
        .chunks(sizes.neighbours)
        .flat_map(|row| row.repeat(sizes.heads));
    let logit = |(neighbour, noise): (Neighbour, &f32)| PRIOR * neighbour.correlation + noise;
    for_each_head.zip(noise).map(logit).collect()
}
