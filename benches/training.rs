//! Time of one training step: the fused CPU path, plain burn operations and compiled PyTorch, from
//! the same weights on the same windows.
//!
//! `cargo bench --bench training -- DATA [MODEL.onnx]`
//!
//! The fused step is faster the fewer gates are open, and training closes them. So it is timed from
//! the paper's initial weights, and from MODEL's if that is given.

mod common;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use common::{output, python, script, timed};
use fcgaga_export::{Array, Weights, write_arrays};
use fcgaga_runtime::Zeros;
use fcgaga_series::{ReadOptions, Series, Signature, Table};
use fcgaga_trainer::{Hardware, Learner, Recipe, initial_weights};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const WARM_UP: usize = 5;
const STEPS: usize = 35;

/// The first step's loss, which shows that all compute the same thing, and each step's time in ms.
#[derive(serde::Deserialize)]
struct Timing {
    name: String,
    loss: f64,
    times: Vec<f64>,
}

fn main() -> Result<()> {
    let mut paths = common::arguments().into_iter().map(PathBuf::from);
    let data = paths.next().context("usage: cargo bench --bench training -- DATA [MODEL.onnx]")?;
    let recipe = Recipe::load("paper")?;
    let table = Table::read(&[data], &ReadOptions::default())?;
    let signature = Signature::new(&table, Zeros::Missing, recipe.window, recipe.horizon, recipe.protocol);
    let mut starts = vec![("initial", initial_weights(recipe.model.fc_gaga().context("not FC-GAGA")?, &signature, 1)?)];
    if let Some(model) = paths.next() {
        let weights = Weights::from_onnx(&std::fs::read(&model).with_context(|| model.display().to_string())?)?;
        ensure!(
            (weights.design(), weights.signature()) == (&recipe.model, &signature),
            "MODEL must be the paper recipe on DATA"
        );
        starts.push(("trained", weights));
    }
    let series = Series::new(table, signature)?;
    let (train, mut random) = (series.split()?.train, fastrand::Rng::with_seed(1));
    let origins: Vec<_> = (0..STEPS * recipe.training.batch).map(|_| train[random.usize(..train.len())]).collect();

    println!("| Weights | Step | Median ms | Times the fused step |\n|---|---|---|---|");
    for (start, weights) in &starts {
        let mut timings = Vec::new();
        for (name, hardware) in [("fused", Hardware::cpu()), ("plain burn", Hardware::cpu_plain())] {
            let mut learner = Learner::new(weights, &recipe.training, &hardware);
            let (mut losses, mut times) = (Vec::new(), Vec::new());
            for origins in origins.chunks(recipe.training.batch) {
                times.push(timed(|| learner.step(&series, origins)).1);
                losses.push(learner.take_loss()?);
            }
            timings.push(Timing { name: name.into(), loss: losses[0], times });
        }
        timings.extend(pytorch(weights, &series, &origins)?);
        let median = |timing: &Timing| common::median(&timing.times[WARM_UP..]);
        for timing in &timings {
            ensure!(
                (timing.loss / timings[0].loss - 1.0).abs() < 0.1,
                "{} computes another loss: {}",
                timing.name,
                timing.loss
            );
            println!(
                "| {start} | {} | {:.1} | {:.1} |",
                timing.name,
                median(timing),
                median(timing) / median(&timings[0])
            );
        }
    }
    Ok(())
}

/// Runs `torch_step.py` with the Python that `PYTHON` names, if that has PyTorch.
fn pytorch(weights: &Weights, series: &Series, origins: &[usize]) -> Result<Vec<Timing>> {
    if output(python().args(["-c", "import torch, safetensors"])).is_err() {
        eprintln!("SKIPPED: PyTorch; set PYTHON to an interpreter that has torch and safetensors");
        return Ok(Vec::new());
    }
    let (batch, sensors, size) = (series.batch(origins), series.signature().sensors.len(), origins.len() / STEPS);
    let array =
        |values: Vec<f32>, rows| Array { shape: vec![STEPS, size, rows, values.len() / origins.len() / rows], values };
    let inputs = [
        ("history", array(batch.history, sensors)),
        ("time_of_day", array(batch.time_of_day, 1)),
        ("targets", array(series.targets(origins), sensors)),
    ];
    let arrays = weights.arrays().iter().map(|(name, array)| (name.clone(), array));
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(
        &file,
        write_arrays(arrays.chain(inputs.iter().map(|(name, array)| (name.to_string(), array))), "", String::new()),
    )?;
    Ok(serde_json::from_slice(&output(python().arg(script("torch_step.py")).arg(file.path()))?)?)
}
