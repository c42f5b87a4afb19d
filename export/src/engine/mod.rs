//! General ONNX runtimes as engines.

mod ort;
mod tract;

use fcgaga_series::{Batch, EngineError, Signature};

pub use self::ort::Ort;
pub use tract::Tract;

/// The graph's outputs, in the order of the bands.
const OUTPUTS: [&str; 3] = ["forecast", "lower", "upper"];

enum Values<'a> {
    Floats(&'a [f32]),
    Integers(Vec<i64>),
}

/// The shape and the values of the graph input called `name`.
fn input<'a>(name: &str, batch: &'a Batch, signature: &Signature) -> Result<(Vec<usize>, Values<'a>), EngineError> {
    let (cells, steps) =
        (vec![batch.size, signature.sensors.len(), signature.window], vec![batch.size, signature.window]);
    match name {
        "history" => Ok((cells, Values::Floats(&batch.history))),
        "observed" => Ok((cells, Values::Floats(&batch.observed))),
        "time_of_day" => Ok((steps, Values::Floats(&batch.time_of_day))),
        "day_of_week" => Ok((steps, Values::Integers(batch.day_of_week.iter().map(|&day| day as i64).collect()))),
        _ => Err(format!("the model asks for an unknown input, {name:?}").into()),
    }
}

/// From one `[rows, horizon]` tensor for each band to `[rows, bands, horizon]`.
fn interleave(bands: &[Vec<f32>], horizon: usize) -> Vec<f32> {
    let rows = bands.iter().map(|band| band.len() / horizon).min().unwrap_or(0);
    let parts = (0..rows).flat_map(|row| bands.iter().map(move |band| &band[row * horizon..][..horizon]));
    Vec::from_iter(parts).concat()
}
