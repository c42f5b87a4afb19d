//! Time of one forecast on one thread: the runtime on each kernel and precision, ONNX Runtime and
//! tract, on the same windows.
//!
//! `cargo bench --bench forecast -- MODEL.onnx DATA`

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use fcgaga_export::{Ort, Tract, Weights};
use fcgaga_runtime::{Kernel, Precision};
use fcgaga_series::{EdgeEngine, Engine, ModelFile, ReadOptions, Series, spread};

const WINDOWS: usize = 100;

fn main() -> Result<()> {
    let args: Vec<_> = std::env::args().skip(1).filter(|arg| !arg.starts_with("--")).collect();
    let [model, data] = &args[..] else { bail!("usage: cargo bench --bench forecast -- MODEL.onnx DATA") };
    let onnx = std::fs::read(model).context(model.clone())?;
    let weights = Weights::from_onnx(&onnx)?;
    let series = Series::read(Path::new(data), &ReadOptions::default(), weights.signature())?;
    let batches: Vec<_> = spread(&series.split()?.test, WINDOWS).chunks(1).map(|origin| series.batch(origin)).collect();
    let median = |engine: &mut dyn Engine| {
        let mut times = Vec::new();
        for batch in &batches {
            let start = Instant::now();
            engine.forecast(batch).map_err(anyhow::Error::from_boxed)?;
            times.push(start.elapsed().as_secs_f64() * 1e3);
        }
        times.sort_by(f64::total_cmp);
        anyhow::Ok(times[times.len() / 2])
    };

    let peer = median(&mut Ort::new(&onnx, 1)?)?;
    let row = |name: &str, time: f64| println!("| {name} | {time:.2} | {:.2} |", peer / time);
    println!("| Engine | Median ms | Speed against ONNX Runtime |\n|---|---|---|");
    row("ONNX Runtime f32", peer);
    row("tract f32", median(&mut Tract::new(&onnx)?)?);
    for precision in [Precision::Int8, Precision::F16, Precision::F32] {
        let file = ModelFile::new(&weights.to_fcg(precision)?, Path::new(model));
        for kernel in Kernel::available().filter(|&kernel| kernel != Kernel::PORTABLE || precision == Precision::Int8) {
            row(
                &format!("fcgaga {}, {}", precision.name(), kernel.name()),
                median(&mut EdgeEngine::new(file.model()?, kernel, 1))?,
            );
        }
    }
    Ok(())
}
