//! Every engine and precision against the trainer.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use fcgaga_engines::{EdgeEngine, ModelFile, starter};
use fcgaga_export::{Interface, Weights};
use fcgaga_onnx_engines::{Ort, Provider, Tract};
use fcgaga_runtime::Precision;
use fcgaga_series::{Series, Signature};
use fcgaga_trainer::{BurnEngine, Checkpoint, Hardware};

use crate::comparison::{ALL_WINDOWS, Arithmetic, Comparison, Reference};
use crate::data::Data;
use crate::model_file::{pack, read, read_weights};
use crate::progress::during;
use crate::run_dir::{CHECKPOINT, ONNX};
use crate::tables::{self, mae_cells, mae_headings, number};

/// A trained model, and the files that were made of it.
pub struct Files {
    pub onnx: PathBuf,
    exported: Weights,
    pub deployed: Option<ModelFile>,
    pub checkpoint: Option<Checkpoint>,
}

#[derive(serde::Serialize)]
pub struct Parity {
    pub passed: bool,
    pub engines: Vec<Comparison>,
    /// Engines that could not be run here.
    pub skipped: Vec<&'static str>,
}

impl Files {
    /// `path` is a run's folder, or one of a model's files.
    pub fn open(path: &Path) -> Result<Self> {
        during("reading the model", || Self::read(path))
    }

    /// As [`Self::open`], with the data as the model reads it. A starter takes the data's network.
    pub fn open_with(path: &Path, data: &Data) -> Result<(Self, Series)> {
        let mut files = Self::open(path)?;
        let series = data.series(files.trained().signature())?;
        let signature = series.signature();
        files.exported = files.exported.for_network(signature)?;
        files.deployed = files
            .deployed
            .map(|file| file.for_network(signature))
            .transpose()?;
        Ok((files, series))
    }

    fn read(path: &Path) -> Result<Self> {
        let onnx = onnx_path(path)?;
        let exported = read_weights(&onnx)?;
        let is_built_in = starter::is_built_in(&onnx);
        let fcg = if is_built_in {
            onnx.clone()
        } else {
            onnx.with_extension("fcg")
        };
        // Only an ONNX file that is named by itself may lack its .fcg file.
        let needs_fcg = is_built_in || path != onnx || fcg.exists();
        let mut deployed = None;
        if needs_fcg && exported.design().fc_gaga().is_some() {
            deployed = Some(ModelFile::read(&fcg)?);
        }
        let mut checkpoint = None;
        // A starter's checkpoint is for a network that only stands in.
        if path.join(CHECKPOINT).exists() && !exported.signature().is_starter() {
            checkpoint = Some(with_memory_of(
                &exported,
                Checkpoint::load(&path.join(CHECKPOINT))?,
            ));
        }
        let files = Self {
            onnx,
            exported,
            deployed,
            checkpoint,
        };
        files.require_trained_signature(&files.onnx, files.exported.signature())?;
        if let Some(deployed) = &files.deployed {
            files.require_trained_signature(&fcg, &Signature::from(&deployed.model()?))?;
        }
        Ok(files)
    }

    fn require_trained_signature(&self, file: &Path, signature: &Signature) -> Result<()> {
        if signature != self.trained().signature() {
            bail!(
                "{}: its sensors, times, sizes or memory are not the trained model's; export it again",
                file.display()
            );
        }
        Ok(())
    }

    /// The checkpoint's best weights, or else those of the ONNX file.
    pub fn trained(&self) -> &Weights {
        match &self.checkpoint {
            Some(checkpoint) => &checkpoint.best,
            None => &self.exported,
        }
    }

    /// The file that is deployed runs on all of the reference's windows, and the other engines on
    /// `sample`. The trainer is one of them if `hardware` is a GPU.
    pub fn compare(
        &self,
        reference: &Reference,
        hardware: &Hardware,
        sample: usize,
    ) -> Result<Parity> {
        let mut engines = vec![reference.own_scores()];
        let mut skipped = Vec::new();
        if hardware.is_gpu() {
            let mut gpu = BurnEngine::new(self.trained(), hardware);
            engines.push(reference.compare("gpu", Arithmetic::Tf32, &mut gpu, sample)?);
        }

        engines.push(self.compare_tract(reference, sample)?);
        if has_ort()? {
            engines.push(self.compare_ort(reference, sample)?);
        } else {
            skipped.push("ort");
        }
        if self.exported.design().fc_gaga().is_some() {
            for precision in [Precision::F32, Precision::F16, Precision::Int8] {
                engines.push(self.compare_runtime(reference, precision, sample)?);
            }
        }
        Ok(Parity::new(engines, skipped))
    }

    /// As [`Self::compare`], with one engine for each file: tract, and the runtime as a box has it.
    pub fn compare_briefly(&self, reference: &Reference, sample: usize) -> Result<Parity> {
        let mut engines = vec![reference.own_scores()];
        engines.push(self.compare_tract(reference, sample)?);
        if self.exported.design().fc_gaga().is_some() {
            engines.push(self.compare_runtime(reference, self.precision_on_box()?, sample)?);
        }
        Ok(Parity::new(engines, Vec::new()))
    }

    fn precision_on_box(&self) -> Result<Precision> {
        Ok(match &self.deployed {
            Some(deployed) => deployed.model()?.precision(),
            None => Precision::Int8,
        })
    }

    fn compare_tract(&self, reference: &Reference, sample: usize) -> Result<Comparison> {
        let bytes = read(&self.onnx)?;
        let interface = self.interface(&bytes)?;
        let tract = during("loading tract", || {
            Tract::with_interface(&bytes, &interface)
        });
        let mut tract = tract.with_context(|| self.onnx.display().to_string())?;
        reference.compare("tract", Arithmetic::F32, &mut tract, sample)
    }

    fn compare_ort(&self, reference: &Reference, sample: usize) -> Result<Comparison> {
        let bytes = read(&self.onnx)?;
        let interface = self.interface(&bytes)?;
        let ort = during("loading ONNX Runtime", || {
            Ort::with_interface(&bytes, &interface, Provider::Cpu, 0)
        });
        let mut ort = ort.with_context(|| self.onnx.display().to_string())?;
        reference.compare("ort", Arithmetic::F32, &mut ort, sample)
    }

    /// A starter's file gets the network that its weights were given.
    fn interface(&self, onnx: &[u8]) -> Result<Interface> {
        let interface = Interface::read(onnx, Some(self.exported.signature()));
        interface.with_context(|| self.onnx.display().to_string())
    }

    /// Runs the deployed file if it has this precision, and otherwise converts the ONNX file.
    fn compare_runtime(
        &self,
        reference: &Reference,
        precision: Precision,
        sample: usize,
    ) -> Result<Comparison> {
        let is_for_box = precision == self.precision_on_box()?;
        let file = match &self.deployed {
            Some(deployed) if is_for_box => deployed,
            _ => &pack(&self.exported, precision, &self.onnx)?,
        };
        let runs_on_all = is_for_box || precision == Precision::Int8;
        let windows = if runs_on_all { ALL_WINDOWS } else { sample };
        let mut engine = EdgeEngine::fastest(file.model()?);
        Ok(Comparison {
            is_for_box,
            ..reference.compare("edge", precision.into(), &mut engine, windows)?
        })
    }
}

fn onnx_path(path: &Path) -> Result<PathBuf> {
    if starter::is_built_in(path) && !path.join(ONNX).exists() {
        return Ok(path.into());
    }
    if path.is_dir() {
        return Ok(path.join(ONNX));
    }
    let extension = path.extension().unwrap_or_default();
    if extension != "onnx" && extension != "fcg" {
        bail!(
            "{}: there is no such folder; pass the --out of a run, or an .onnx file",
            path.display()
        );
    }
    Ok(path.with_extension("onnx"))
}

/// Whether ONNX Runtime is here. A library that was named has to work.
fn has_ort() -> Result<bool> {
    let named = std::env::var_os("ORT_DYLIB_PATH").is_some_and(|path| !path.is_empty());
    match Ort::load_library() {
        Ok(()) => Ok(true),
        Err(error) if named => Err(error.into()),
        Err(_) => Ok(false),
    }
}

impl Parity {
    fn new(engines: Vec<Comparison>, skipped: Vec<&'static str>) -> Self {
        Self {
            passed: engines
                .iter()
                .all(|engine| engine.failure.is_none() || engine.is_passed_over()),
            engines,
            skipped,
        }
    }

    /// A table, with its headings first.
    pub fn rows(&self, signature: &Signature) -> Vec<Vec<String>> {
        let mut headings = vec!["engine".into(), "windows".into()];
        headings.extend(mae_headings(signature));
        headings.extend(["MAE change %", "mean change", "worst change", ""].map(String::from));
        let mut rows = vec![headings];
        for engine in &self.engines {
            rows.push(row(engine, signature));
        }
        rows
    }

    pub fn note(&self) -> Option<&'static str> {
        let text = "ort was skipped: it is optional, \
                    and runs when ORT_DYLIB_PATH names the ONNX Runtime library";
        (!self.skipped.is_empty()).then_some(text)
    }

    pub fn print(&self, signature: &Signature) -> io::Result<()> {
        tables::print(&self.rows(signature))?;
        if let Some(note) = self.note() {
            writeln!(io::stdout(), "{note}")?;
        }
        Ok(())
    }

    /// The tolerances that were passed, each on an indented line of its own.
    pub fn failures(&self) -> String {
        let mut text = String::new();
        for engine in &self.engines {
            if let Some(failure) = &engine.failure {
                text += &format!("\n  {failure}");
            }
        }
        text
    }
}

fn row(engine: &Comparison, signature: &Signature) -> Vec<String> {
    let mut row = vec![
        format!("{} {}", engine.engine, engine.precision),
        engine.scores.windows.to_string(),
    ];
    row.extend(mae_cells(signature, &engine.scores));
    if let Some(change) = engine.change {
        let verdict = match engine.failure {
            None => "ok",
            Some(_) => "FAILS",
        };
        row.extend([
            format!("{:.3}", change.mae_percent),
            number(change.mean),
            number(change.worst),
            verdict.into(),
        ]);
    }
    row
}

/// The memory is made after training, so the best weights get it from the exported ones, if it fits.
fn with_memory_of(exported: &Weights, mut checkpoint: Checkpoint) -> Checkpoint {
    if let Some(memory) = exported.signature().memory.as_deref()
        && let Ok(best) = checkpoint.best.with_memory(memory.clone())
    {
        checkpoint.best = best;
    }
    checkpoint
}
