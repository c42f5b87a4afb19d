//! Where the model comes from, and which kind it is.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};
use fcgaga_engines::ModelFile;
use fcgaga_engines::starter::is_built_in;
use fcgaga_series::Problem;

use super::model::Loaded;
use super::starter::built_in;
use crate::serve::config::Config;

/// An ONNX file begins with the tag of its first field, the version.
const ONNX_TAG: u8 = 0x08;

/// What a model file holds.
pub enum Candidate {
    Trained(Loaded),
    /// It needs a step before it can be tested.
    Starter(Arc<ModelFile>),
}

#[derive(Clone)]
pub struct Source {
    pub path: PathBuf,
    /// Whether the built-in starter stands in while there is no such file.
    pub or_starter: bool,
}

impl Source {
    pub fn file(path: &Path) -> Self {
        Self {
            path: path.into(),
            or_starter: false,
        }
    }

    pub fn read(&self, config: &Config) -> Result<Candidate> {
        let path = &self.path;
        if is_built_in(path) {
            return Ok(Candidate::Starter(built_in()));
        }
        if self.or_starter && path.try_exists().is_ok_and(|exists| !exists) {
            ensure!(
                config.step.is_some(),
                "there is no {}; put a trained model there, or give the starter a step, like `step = \"5min\"` in the settings",
                path.display()
            );
            return Ok(Candidate::Starter(built_in()));
        }
        if is_onnx(path)? {
            return Loaded::onnx(path, &config.onnx).map(Candidate::Trained);
        }
        let file = Arc::new(ModelFile::read(path)?);
        if file.model()?.is_starter() {
            return Ok(Candidate::Starter(file));
        }
        Loaded::fcg(file, path).map(Candidate::Trained)
    }
}

fn is_onnx(path: &Path) -> Result<bool> {
    let mut first = [0];
    let read = File::open(path).and_then(|mut file| file.read(&mut first));
    read.map_err(|error| Problem::from(error).in_file(path))?;
    Ok(first == [ONNX_TAG])
}
