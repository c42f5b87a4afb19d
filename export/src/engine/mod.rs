//! General ONNX runtimes as engines.

mod ort;
mod tract;

use fcgaga_series::{Batch, EngineError, Signature};

pub use self::ort::Ort;
pub use tract::Tract;

/// The shape and the values of the graph input called `name`.
fn input<'a>(name: &str, batch: &'a Batch, signature: &Signature) -> Result<(Vec<usize>, &'a [f32]), EngineError> {
    match name {
        "history" => Ok((vec![batch.size, signature.sensors.len(), signature.window], &batch.history)),
        "time_of_day" => Ok((vec![batch.size, signature.window], &batch.time_of_day)),
        _ => Err(format!("the model asks for an unknown input, {name:?}").into()),
    }
}
