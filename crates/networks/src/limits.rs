//! The limits that hold for every network.

use std::collections::HashSet;

use fcgaga_runtime::format::{MAX_SENSORS, MAX_STEPS};
use fcgaga_series::Signature;

use crate::error::Error;
use crate::parameter::Parameter;

/// Most weights in a model. An ONNX file cannot pass 2 GB.
const MAX_WEIGHTS: usize = 400_000_000;
/// The furthest that a model may look back, in steps.
const MAX_LAG: usize = 200_000;
const MAX_COVARIATES: usize = 256;

/// Checks that `found` is from 1 to `most`.
pub(crate) fn limit(what: &'static str, found: usize, most: usize) -> Result<(), Error> {
    if (1..=most).contains(&found) {
        Ok(())
    } else {
        Err(Error::Limit { what, found, most })
    }
}

/// As [`limit`], for a count that may be 0.
pub(crate) fn at_most(what: &'static str, found: usize, most: usize) -> Result<(), Error> {
    limit(what, found.max(1), most)
}

/// Checks a size of a network whose tensors grow with the square of the sensors.
pub(crate) fn limit_links(what: &'static str, found: usize, most: usize) -> Result<(), Error> {
    if found > most {
        return Err(Error::TooManyLinks { what, found, most });
    }
    Ok(())
}

pub(crate) fn check_weights(parameters: &[Parameter]) -> Result<(), Error> {
    let weights = parameters.iter().map(Parameter::count).sum();
    limit("the number of weights", weights, MAX_WEIGHTS)
}

/// Checks that the file formats can hold a model with these inputs and outputs.
pub fn check_signature(signature: &Signature) -> Result<(), Error> {
    let sensors = &signature.sensors;
    let step_seconds = signature.step_seconds as usize;
    let lags = &signature.lags;
    let furthest = lags.iter().copied().max().unwrap_or(0);
    let covariates = signature.covariates.len();
    if sensors.len() > MAX_SENSORS {
        return Err(Error::TooManySensors {
            found: sensors.len(),
            most: MAX_SENSORS,
        });
    }
    limit("the number of sensors", sensors.len(), MAX_SENSORS)?;
    limit("`step_seconds`", step_seconds, u32::MAX as usize)?;
    limit("`window`", signature.window, MAX_STEPS)?;
    limit("`horizon`", signature.horizon, MAX_STEPS)?;
    at_most("the number of earlier steps", lags.len(), 2 * MAX_STEPS)?;
    at_most("the furthest step back", furthest, MAX_LAG)?;
    at_most("the number of covariates", covariates, MAX_COVARIATES)?;

    let mut seen = HashSet::new();
    for id in sensors {
        if id.is_empty() || id.contains(char::is_control) || !seen.insert(id) {
            return Err(Error::Invalid(
                "sensor ids must differ, and none may be empty or hold a control character",
            ));
        }
    }
    Ok(())
}
