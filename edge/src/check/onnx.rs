//! An ONNX model on tract, and on each provider of ONNX Runtime.

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use fcgaga_export::Interface;
use fcgaga_onnx_engines::{Ort, Provider, Tract};
use fcgaga_series::{Batch, Engine, Problem};

use super::report::Report;
use super::trial::{Measures, Outcome, Trial, largest_difference, median_ms};

const REFERENCE: &str = "tract";
const PROVIDERS: [(&str, Provider); 3] = [
    ("ort", Provider::Cpu),
    ("ort-cuda", Provider::Cuda),
    ("ort-tensorrt", Provider::TensorRt),
];
/// As a share of the largest forecast. It leaves room for a GPU that multiplies in TF32.
const TOLERANCE: f32 = 0.01;

/// Tries the engine that is `wanted`, or else all.
pub fn try_engines(path: &Path, wanted: Option<&str>) -> Result<Report> {
    if let Some(wanted) = wanted {
        let is_known = wanted == REFERENCE || PROVIDERS.iter().any(|(name, _)| *name == wanted);
        ensure!(
            is_known,
            "there is no engine {wanted:?}; choose from tract, ort, ort-cuda and ort-tensorrt"
        );
    }
    let file = std::fs::read(path).map_err(|error| Problem::from(error).in_file(path))?;
    try_file(&file, wanted).with_context(|| path.display().to_string())
}

fn try_file(file: &[u8], wanted: Option<&str>) -> Result<Report> {
    let interface = Interface::read(file, None)?;
    let start = Instant::now();
    let mut tract = Tract::with_interface(file, &interface)?;
    let expected = forecast(&mut tract)?;
    let mut trials = vec![Trial {
        name: REFERENCE,
        outcome: measure(&mut tract, start, &expected).into(),
    }];

    for (name, provider) in PROVIDERS {
        if wanted.is_some_and(|wanted| wanted != name) {
            continue;
        }
        eprintln!("trying {name}");
        let start = Instant::now();
        let outcome = match Ort::with_interface(file, &interface, provider, 0) {
            Ok(mut engine) => measure(&mut engine, start, &expected).into(),
            Err(error) if wanted.is_some() => Outcome::Failed {
                cause: error.to_string(),
            },
            Err(error) => Outcome::Absent {
                cause: error.to_string(),
            },
        };
        trials.push(Trial { name, outcome });
    }
    Ok(Report {
        signature: interface.own_signature(),
        precision: "ONNX",
        scratch: None,
        reference: REFERENCE,
        trials,
    })
}

/// Forecasts an invented window.
fn forecast(engine: &mut dyn Engine) -> Result<Vec<f32>> {
    let batch = Batch::plain(engine.signature());
    let values = engine.forecast(&batch).map_err(anyhow::Error::from_boxed)?;
    let is_finite = values.iter().all(|value| value.is_finite());
    ensure!(is_finite, "the forecast is not finite");
    Ok(values)
}

fn measure(engine: &mut dyn Engine, start: Instant, expected: &[f32]) -> Result<Measures> {
    let found = forecast(engine)?;
    let start_seconds = start.elapsed().as_secs_f64();
    Ok(Measures {
        difference: compare(&found, expected)?,
        median_ms: median_ms(|| forecast(engine).map(drop))?,
        start_seconds: Some(start_seconds),
    })
}

fn compare(found: &[f32], expected: &[f32]) -> Result<f32> {
    let largest = expected.iter().map(|value| value.abs()).fold(0.0, f32::max);
    let limit = TOLERANCE * largest;
    let difference = largest_difference(found, expected);
    ensure!(
        difference <= limit,
        "it differs from {REFERENCE} by {difference}, and the limit is {limit}"
    );
    Ok(difference)
}

#[cfg(test)]
mod tests {
    use super::compare;

    #[test]
    fn an_engine_may_round_but_not_be_wrong() {
        assert_eq!(compare(&[60.0, 10.25], &[60.0, 10.0]).unwrap(), 0.25);
        assert!(compare(&[60.0, 11.0], &[60.0, 10.0]).is_err());
    }
}
