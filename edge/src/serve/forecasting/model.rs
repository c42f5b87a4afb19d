//! Loads a model file, and tests it.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use fcgaga_engines::ModelFile;
use fcgaga_reader::read_covariates;
use fcgaga_runtime::Kernel;
use fcgaga_series::{Batch, Problem, Signature, Unit, format_step};

use crate::serve::config::Onnx;

/// An ONNX file begins with the tag of its first field, the version.
const ONNX_TAG: u8 = 0x08;

/// What tells one model from another.
pub struct Identity {
    /// The CRC-32 of its file.
    pub checksum: String,
    pub bytes: usize,
    /// Such as `int8 on avx2`.
    pub engine: String,
}

/// From a batch of one window to `[sensors, bands, horizon]`, with all the bands that the model has.
pub type Run = Box<dyn FnMut(&Batch) -> Result<Vec<f32>> + Send>;

/// A model that has passed its self-test.
pub struct Loaded {
    pub signature: Arc<Signature>,
    pub identity: Arc<Identity>,
    pub file: Arc<ModelFile>,
    /// The least and the greatest reading that could be real, if the model knows.
    pub plausible: Option<[f32; 2]>,
    /// The file of covariates, if the model reads any.
    pub covariates: Option<PathBuf>,
    pub run: Run,
}

impl Loaded {
    pub fn read(path: &Path, settings: &Onnx) -> Result<Self> {
        let mut model = if is_onnx(path)? {
            let engine = settings.engine.as_deref().unwrap_or("tract");
            read_onnx(path, engine).with_context(|| path.display().to_string())?
        } else {
            read_fcg(path)?
        };
        if !model.signature.covariates.is_empty() {
            model.covariates = settings.covariates.clone();
        }
        read_covariates(model.covariates.as_deref(), &model.signature, path)?;
        Ok(model)
    }

    /// With the user's unit in place of its own, if one is given.
    pub fn with_unit(mut self, unit: Option<&Unit>) -> Self {
        if let Some(unit) = unit {
            Arc::make_mut(&mut self.signature).unit = Some(unit.clone());
        }
        self
    }

    /// Fails unless it can go on from the steps of a model of `sensors`.
    pub fn check_successor(&self, sensors: &[String], step_seconds: u32) -> Result<()> {
        let own = &self.signature;
        ensure!(
            own.step_seconds == step_seconds,
            "its step is {}, and that of the stored readings {}; give it a new --state folder",
            format_step(own.step_seconds),
            format_step(step_seconds)
        );
        ensure!(
            sensors.iter().any(|id| own.sensors.contains(id)),
            "it has none of the sensors of the stored readings; if it is meant for this box, give it a new --state folder"
        );
        Ok(())
    }
}

fn identity(file: &ModelFile, engine: String) -> Arc<Identity> {
    Arc::new(Identity {
        checksum: format!("{:08x}", crc32fast::hash(file.bytes())),
        bytes: file.bytes().len(),
        engine,
    })
}

fn is_onnx(path: &Path) -> Result<bool> {
    let mut first = [0];
    let read = File::open(path).and_then(|mut file| file.read(&mut first));
    read.map_err(|error| Problem::from(error).in_file(path))?;
    Ok(first == [ONNX_TAG])
}

fn read_fcg(path: &Path) -> Result<Loaded> {
    let file = Arc::new(ModelFile::read(path)?);
    let kernel = Kernel::best();
    let model = file.model()?;
    let mut scratch = vec![0.0; model.with_quantiles().scratch_len(1)];
    let mut out = vec![0.0; model.forecast_len()];
    model
        .self_test(kernel, &mut scratch, &mut out)
        .with_context(|| path.display().to_string())?;

    let own_file = Arc::clone(&file);
    let run = move |batch: &Batch| {
        // Loading costs less than a forecast, and its checksum finds bits that months in memory have flipped.
        let mut model = own_file.model()?.with_quantiles();
        if let Some(memory) = batch.memories.first() {
            model = model.with_memory(memory)?;
        }
        let mut out = vec![0.0; model.forecast_len()];
        model.forecast(kernel, &batch.window(0), &mut scratch, &mut out)?;
        Ok(out)
    };
    let engine = format!("{} on {}", model.precision().name(), kernel.name());
    Ok(Loaded {
        signature: Arc::new(Signature::from(&model)),
        identity: identity(&file, engine),
        plausible: model.plausible(),
        covariates: None,
        run: Box::new(run),
        file: Arc::clone(&file),
    })
}

#[cfg(not(feature = "onnx"))]
fn read_onnx(_: &Path, _: &str) -> Result<Loaded> {
    bail!(
        "this build runs only .fcg files; make one with `fcgaga export`, or build with `--features onnx`"
    )
}

#[cfg(feature = "onnx")]
fn read_onnx(path: &Path, name: &str) -> Result<Loaded> {
    use fcgaga_export::Interface;
    use fcgaga_onnx_engines::{Ort, Provider, Tract};
    use fcgaga_series::Engine;

    let file = Arc::new(ModelFile::new(&std::fs::read(path)?, path));
    let interface = Interface::read(file.bytes(), None)?;
    let ort = |provider| Ort::with_interface(file.bytes(), &interface, provider, 0);
    let mut engine: Box<dyn Engine + Send> = match name {
        "tract" => Box::new(Tract::with_interface(file.bytes(), &interface)?),
        "ort" => Box::new(ort(Provider::Cpu)?),
        "ort-cuda" => Box::new(ort(Provider::Cuda)?),
        "ort-tensorrt" => Box::new(ort(Provider::TensorRt)?),
        _ => {
            bail!("there is no engine {name:?}; choose from tract, ort, ort-cuda and ort-tensorrt")
        }
    };
    let signature = engine.signature().clone();
    let bands = if signature.remembers {
        fcgaga_runtime::QUANTILES.len()
    } else {
        engine.bands()
    };
    let len = signature.sensors.len() * bands * signature.horizon;
    let mut run = move |batch: &Batch| {
        let values = engine.forecast(batch).map_err(anyhow::Error::from_boxed)?;
        ensure!(values.len() == len, "the forecast has the wrong shape");
        ensure!(
            values.iter().all(|value| value.is_finite()),
            "the forecast is not finite"
        );
        Ok(values)
    };
    let mut probe = Batch::plain(&signature);
    probe.quantiles = true;
    run(&probe).context("the self-test failed; export the model again")?;
    Ok(Loaded {
        signature: Arc::new(signature),
        identity: identity(&file, format!("ONNX on {name}")),
        plausible: interface.plausible,
        covariates: None,
        run: Box::new(run),
        file,
    })
}
