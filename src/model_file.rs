//! Model files by their extension, and the engines that run them.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::ValueEnum;
use fcgaga_export::{Ort, Tract, Weights};
use fcgaga_runtime::Precision;
use fcgaga_series::{EdgeEngine, Engine, ModelFile, Problem, ReadOptions, Series, write_atomic};
use fcgaga_trainer::{BurnEngine, Hardware};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Onnx,
    Safetensors,
    Fcg,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self> {
        Ok(match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("onnx") => Self::Onnx,
            Some("safetensors") => Self::Safetensors,
            Some("fcg") => Self::Fcg,
            _ => bail!("{}: a model's name ends in .onnx, .safetensors or .fcg", path.display()),
        })
    }
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    Ok(std::fs::read(path).map_err(|error| Problem::from(error).in_file(path))?)
}

pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    write_atomic(path, |out: &mut dyn Write| out.write_all(bytes))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Refuses an output that would replace one of the command's inputs.
pub fn protect(inputs: &[&Path], output: &Path) -> Result<()> {
    if output
        .canonicalize()
        .is_ok_and(|output| inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == output)))
    {
        bail!("{}: this is an input of the command; pass -o with another name", output.display());
    }
    Ok(())
}

/// Reads the full-precision weights of an ONNX or safetensors file.
pub fn read_weights(path: &Path) -> Result<Weights> {
    match Format::of(path)? {
        Format::Onnx => Weights::from_onnx(&read(path)?),
        Format::Safetensors => Weights::from_safetensors(&read(path)?),
        Format::Fcg => bail!(
            "{}: a .fcg file runs only on the edge engine and cannot be converted; pass the .onnx file",
            path.display()
        ),
    }
    .with_context(|| path.display().to_string())
}

/// `weights`, as the runtime reads them. Messages call them `path`.
pub fn pack(weights: &Weights, precision: Precision, path: &Path) -> Result<ModelFile> {
    Ok(ModelFile::new(&weights.to_fcg(precision).with_context(|| path.display().to_string())?, path))
}

#[derive(Clone, Copy, ValueEnum)]
pub enum EngineName {
    /// The roadside runtime; it quantises an .onnx or .safetensors model to int8 first
    Edge,
    /// The trainer, on the CPU
    Burn,
    Tract,
    /// ONNX Runtime, from the library that ORT_DYLIB_PATH names
    Ort,
}

/// A model and the data to run it on.
#[derive(clap::Args)]
pub struct Job {
    /// A .fcg, .onnx or .safetensors file
    pub model: PathBuf,
    /// A wide CSV file, which may be gzipped
    pub data: PathBuf,
    /// What runs the model [default: edge for a .fcg file, otherwise burn]
    #[arg(long)]
    engine: Option<EngineName>,
    #[command(flatten)]
    reading: ReadOptions,
}

impl Job {
    pub fn run(&self, work: impl FnOnce(&mut dyn Engine, &Series) -> Result<()>) -> Result<()> {
        let (path, format) = (&self.model, Format::of(&self.model)?);
        let name = || path.display().to_string();
        let onnx = || if format == Format::Onnx { read(path) } else { Ok(read_weights(path)?.to_onnx()) };
        let packed;
        let mut engine: Box<dyn Engine> = match (self.engine, format) {
            (None | Some(EngineName::Edge), Format::Fcg) => {
                packed = ModelFile::read(path)?;
                Box::new(EdgeEngine::fastest(packed.model()?))
            }
            (Some(EngineName::Edge), _) => {
                packed = pack(&read_weights(path)?, Precision::Int8, path)?;
                Box::new(EdgeEngine::fastest(packed.model()?))
            }
            (None | Some(EngineName::Burn), _) => Box::new(BurnEngine::new(&read_weights(path)?, &Hardware::cpu())),
            (Some(EngineName::Tract), _) => Box::new(Tract::new(&onnx()?).with_context(name)?),
            (Some(EngineName::Ort), _) => Box::new(Ort::new(&onnx()?, 0).with_context(name)?),
        };
        let series = Series::read(&self.data, &self.reading, engine.signature())?;
        work(&mut *engine, &series)
    }
}
