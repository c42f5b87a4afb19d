//! Untrained weights.

use fcgaga_export::Weights;
use fcgaga_networks::fc_gaga::Architecture;
use fcgaga_networks::{Arrays, Design, Period, draw};
use fcgaga_series::Signature;

use crate::error::Error;

/// Untrained weights for FC-GAGA. A mixing model then needs [`fit_to_data`](crate::fit_to_data).
pub fn initial_weights(
    architecture: &Architecture,
    signature: &Signature,
    seed: u32,
) -> Result<Weights, Error> {
    let design = Design::from(architecture.clone());
    design
        .check(signature)
        .map_err(fcgaga_export::Error::from)?;
    let arrays = draw(design.parameters(signature, &Arrays::new()), seed);
    Ok(Weights::new(design, signature.clone(), arrays)?)
}

/// Untrained weights for any network, with what it measures in the training period itself.
pub(crate) fn untrained(design: &Design, period: &Period, seed: u32) -> Result<Weights, Error> {
    let arrays = design.untrained(period, seed);
    let arrays = arrays.map_err(fcgaga_export::Error::from)?;
    Ok(Weights::new(
        design.clone(),
        period.signature().clone(),
        arrays,
    )?)
}

/// Untrained weights for a starter, which measures nothing in the data.
pub(crate) fn first_starter_weights(
    design: &Design,
    signature: &Signature,
    seed: u32,
) -> Result<Weights, Error> {
    design
        .check(signature)
        .map_err(fcgaga_export::Error::from)?;
    let mut arrays = draw(design.parameters(signature, &Arrays::new()), seed);
    design.network().start(signature, &mut arrays);
    Ok(Weights::new(design.clone(), signature.clone(), arrays)?)
}
