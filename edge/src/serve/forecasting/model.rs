//! Loads a trained model, and tests it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use fcgaga_engines::ModelFile;
use fcgaga_reader::read_covariates;
use fcgaga_runtime::{Memory, Time};
use fcgaga_series::{Batch, Signature};

use super::runner::Runner;
use crate::serve::config::Onnx;

/// What tells one model from another.
pub struct Identity {
    /// The CRC-32 of its file.
    pub checksum: String,
    pub bytes: usize,
    /// Such as `int8 on avx2`.
    pub engine: String,
    /// Whether it is a starter, which has no sensors of its own.
    pub is_starter: bool,
}

impl Identity {
    pub fn new(file: &ModelFile, engine: String) -> Self {
        Self {
            checksum: format!("{:08x}", crc32fast::hash(file.bytes())),
            bytes: file.bytes().len(),
            engine,
            is_starter: false,
        }
    }
}

/// From a batch of one window, and the memory at its origin, to `[sensors, bands, horizon]`, with
/// all the bands that the model has.
pub type Run = Box<dyn FnMut(Batch, Option<&Memory<Vec<u32>>>) -> Result<Vec<f32>> + Send>;

/// A trained model that has passed its self-test.
pub struct Loaded {
    /// That of a `.fcg` file lacks the stored memory, which is large, and stays in the file.
    pub signature: Arc<Signature>,
    pub identity: Arc<Identity>,
    pub file: Arc<ModelFile>,
    /// The last step in the memory that training left.
    pub stored_memory_time: Option<Time>,
    /// The least and the greatest reading that could be real, if the model knows.
    pub plausible: Option<[f32; 2]>,
    /// The file of covariates, if the model reads any.
    pub covariates: Option<PathBuf>,
    pub run: Run,
}

impl Loaded {
    pub fn fcg(file: Arc<ModelFile>, path: &Path) -> Result<Self> {
        let mut runner = Runner::new(Arc::clone(&file))?;
        let tested = runner.self_test();
        tested.with_context(|| path.display().to_string())?;
        let signature = Signature::without_stored_memory(runner.model());
        let stored_memory = runner.model().stored_memory();
        Ok(Self {
            signature: Arc::new(signature),
            identity: Arc::new(Identity::new(&file, runner.engine())),
            file,
            stored_memory_time: stored_memory.and_then(|memory| memory.time()),
            plausible: runner.model().plausible(),
            covariates: None,
            run: Box::new(move |batch, memory| runner.forecast(&batch, memory)),
        })
    }

    pub fn onnx(path: &Path, settings: &Onnx) -> Result<Self> {
        let engine = settings.engine.as_deref().unwrap_or("tract");
        let mut model = read_onnx(path, engine).with_context(|| path.display().to_string())?;
        if !model.signature.covariates.is_empty() {
            model.covariates = settings.covariates.clone();
        }
        read_covariates(model.covariates.as_deref(), &model.signature, path)?;
        Ok(model)
    }

    /// A copy of the memory that training left.
    pub fn stored_memory(&self) -> Option<Memory<Vec<u32>>> {
        if let Some(stored) = &self.signature.memory {
            return Some(Memory::clone(stored));
        }
        let stored = self.file.model().ok()?.stored_memory()?;
        stored.copy_to(vec![0; stored.shape().memory_len()]).ok()
    }
}

#[cfg(not(feature = "onnx"))]
fn read_onnx(_: &Path, _: &str) -> Result<Loaded> {
    bail!(
        "this build runs only .fcg files; make one with `fcgaga export`, or build with `--features onnx`"
    )
}

#[cfg(feature = "onnx")]
fn read_onnx(path: &Path, name: &str) -> Result<Loaded> {
    use anyhow::ensure;
    use fcgaga_export::Interface;
    use fcgaga_onnx_engines::{Ort, Provider, Tract};
    use fcgaga_series::Engine;

    let file = Arc::new(ModelFile::new(&std::fs::read(path)?, path));
    let interface = Interface::read(file.bytes(), None)?;
    ensure!(
        !interface.is_starter,
        "the service runs a starter from its .fcg file; make that with `fcgaga export`"
    );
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
    let mut run = move |mut batch: Batch, memory: Option<&Memory<Vec<u32>>>| {
        batch.memories.extend(memory.cloned());
        let values = engine.forecast(&batch).map_err(anyhow::Error::from_boxed)?;
        ensure!(values.len() == len, "the forecast has the wrong shape");
        ensure!(
            values.iter().all(|value| value.is_finite()),
            "the forecast is not finite"
        );
        Ok(values)
    };
    let mut probe = Batch::plain(&signature);
    probe.quantiles = true;
    run(probe, None).context("the self-test failed; export the model again")?;
    Ok(Loaded {
        stored_memory_time: signature.memory.as_ref().and_then(|memory| memory.time()),
        signature: Arc::new(signature),
        identity: Arc::new(Identity::new(&file, format!("ONNX on {name}"))),
        plausible: interface.plausible,
        covariates: None,
        run: Box::new(run),
        file,
    })
}
