//! One trained model's scores and costs.

use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use fcgaga_engines::{EdgeEngine, ModelFile};
use fcgaga_onnx_engines::Tract;
use fcgaga_runtime::Kernel;
use fcgaga_series::{Engine, Scores, Series, spread};

use crate::commands::train::Trained;
use crate::model_file::read;
use crate::progress::Progress;
use crate::run_dir::{FCG, ONNX};

/// Windows on which a forecast is timed.
const TIMED: usize = 30;

#[derive(serde::Serialize)]
pub struct Entry {
    pub recipe: String,
    #[serde(flatten)]
    pub scores: Scores,
    pub training_seconds: f64,
    pub steps: usize,
    pub weights: usize,
    #[serde(flatten)]
    pub deployed: Deployed,
}

/// The file that would be deployed, and what runs it on one thread.
#[derive(serde::Serialize)]
pub struct Deployed {
    pub engine: &'static str,
    pub bytes: usize,
    pub median_ms: f64,
}

impl Entry {
    /// `folder` holds the run's files.
    pub fn measure(recipe: &str, folder: &Path, trained: &Trained) -> Result<Self> {
        let _progress = Progress::busy("timing forecasts");
        let best = &trained.checkpoint.best;
        let deployed = match best.design().fc_gaga() {
            Some(_) => on_edge(&folder.join(FCG), &trained.series)?,
            None => on_tract(&folder.join(ONNX), &trained.series)?,
        };
        Ok(Self {
            recipe: recipe.into(),
            scores: trained.test.model.clone(),
            training_seconds: trained.seconds,
            steps: trained.checkpoint.progress.step,
            weights: best.count(),
            deployed,
        })
    }
}

fn on_edge(path: &Path, series: &Series) -> Result<Deployed> {
    let file = ModelFile::read(path)?;
    let mut engine = EdgeEngine::new(file.model()?, Kernel::best(), 1);
    Ok(Deployed {
        engine: "edge int8",
        bytes: file.bytes().len(),
        median_ms: median_ms(&mut engine, series)?,
    })
}

fn on_tract(path: &Path, series: &Series) -> Result<Deployed> {
    let file = read(path)?;
    Ok(Deployed {
        engine: "tract f32",
        bytes: file.len(),
        median_ms: median_ms(&mut Tract::new(&file)?, series)?,
    })
}

fn median_ms(engine: &mut dyn Engine, series: &Series) -> Result<f64> {
    let mut times = Vec::new();
    for origin in spread(&series.split()?.test, TIMED) {
        let batch = series.batch(&[origin]);
        let start = Instant::now();
        engine.forecast(&batch).map_err(anyhow::Error::from_boxed)?;
        times.push(start.elapsed());
    }
    times.sort();
    Ok(times[times.len() / 2].as_secs_f64() * 1e3)
}
