//! A `.fcg` file in memory.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use fcgaga_runtime::Model;
use fcgaga_runtime::format::MAGIC;
use fcgaga_series::{Error, Problem, Signature};

use crate::aligned::Aligned;
use crate::starter;

/// The bytes of a `.fcg` file, aligned as the runtime likes them.
pub struct ModelFile {
    path: PathBuf,
    bytes: Aligned,
}

impl ModelFile {
    /// Reads a file, or the built-in starter. One that cannot be a model is refused before it is read whole.
    pub fn read(path: &Path) -> Result<Self, Error> {
        if starter::is_built_in(path) {
            return Ok(Self::new(starter::BUILT_IN, path));
        }
        let bytes = read_bytes(path).map_err(|problem| problem.in_file(path))?;
        let path = path.into();
        Ok(Self { path, bytes })
    }

    /// Copies `bytes`. Messages call them `path`.
    pub fn new(bytes: &[u8], path: &Path) -> Self {
        Self {
            path: path.into(),
            bytes: Aligned::new(bytes),
        }
    }

    /// A starter, for the sensors, the step and the rule for zeros of `signature`. Any other model
    /// stays as it is.
    pub fn for_network(self, signature: &Signature) -> Result<Self, Error> {
        if !self.model()?.is_starter() {
            return Ok(self);
        }
        let bound = starter::bind(
            &self.bytes,
            &signature.sensors,
            signature.step_seconds,
            signature.zeros,
        );
        let bound = bound.map_err(|error| Problem::Model(error).in_file(&self.path))?;
        Ok(Self::new(&bound, &self.path))
    }

    /// The file's contents.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Verifies the file.
    pub fn model(&self) -> Result<Model<'_>, Error> {
        Model::load(self.bytes()).map_err(|error| Problem::Model(error).in_file(&self.path))
    }
}

fn read_bytes(path: &Path) -> Result<Aligned, Problem> {
    let mut file = File::open(path)?;
    let mut start = Vec::new();
    let mut magic = file.by_ref().take(MAGIC.len() as u64);
    magic.read_to_end(&mut start)?;
    let len = file.metadata()?.len();
    if start != MAGIC || len > u32::MAX.into() {
        return Err(Problem::Model(fcgaga_runtime::Error::NotAModel));
    }
    Ok(Aligned::read(start.as_slice().chain(file), len as usize)?)
}
