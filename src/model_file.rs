//! Model files by their extension.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, bail};
use fcgaga_cli::write_atomic;
use fcgaga_engines::{ModelFile, starter};
use fcgaga_export::Weights;
use fcgaga_runtime::Precision;
use fcgaga_series::Problem;

use crate::progress::{Progress, during};

/// The full-precision weights of the built-in starter.
const STARTER_ONNX: &[u8] = include_bytes!("../models/starter.onnx");

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Onnx,
    Safetensors,
    Fcg,
}

impl Format {
    /// The format of what [`read`] gives.
    pub fn of_input(path: &Path) -> Result<Self> {
        if starter::is_built_in(path) {
            return Ok(Self::Onnx);
        }
        Self::of(path)
    }

    pub fn of(path: &Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("onnx") => Ok(Self::Onnx),
            Some("safetensors") => Ok(Self::Safetensors),
            Some("fcg") => Ok(Self::Fcg),
            _ => bail!(
                "{}: a model's name ends in .onnx, .safetensors or .fcg",
                path.display()
            ),
        }
    }
}

/// A file's bytes, or the built-in starter as ONNX.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    if starter::is_built_in(path) {
        return Ok(STARTER_ONNX.into());
    }
    Ok(std::fs::read(path).map_err(|error| Problem::from(error).in_file(path))?)
}

pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    write_atomic(path, |out: &mut dyn Write| out.write_all(bytes))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Refuses an output that would replace one of the command's inputs.
pub fn protect(inputs: &[impl AsRef<Path>], output: &Path) -> Result<()> {
    let Ok(existing) = output.canonicalize() else {
        return Ok(());
    };
    for input in inputs {
        if input
            .as_ref()
            .canonicalize()
            .is_ok_and(|input| input == existing)
        {
            bail!(
                "{}: this is an input of the command; pass -o with another name",
                output.display()
            );
        }
    }
    Ok(())
}

/// Reads the full-precision weights of an ONNX or safetensors file.
pub fn read_weights(path: &Path) -> Result<Weights> {
    let _progress = Progress::busy("reading the model");
    let weights = match Format::of_input(path)? {
        Format::Onnx => Weights::from_onnx(&read(path)?),
        Format::Safetensors => Weights::from_safetensors(&read(path)?),
        Format::Fcg => bail!(
            "{}: a .fcg file runs only on the edge engine and cannot be converted; pass the .onnx file",
            path.display()
        ),
    };
    weights.with_context(|| path.display().to_string())
}

/// `weights`, as the runtime reads them. Messages call them `path`.
pub fn pack(weights: &Weights, precision: Precision, path: &Path) -> Result<ModelFile> {
    let bytes = during("converting the model", || weights.to_fcg(precision))
        .with_context(|| path.display().to_string())?;
    Ok(ModelFile::new(&bytes, path))
}
