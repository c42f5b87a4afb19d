use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::sync::OnceLock;

use fcgaga_series::{Batch, Engine, EngineError, Signature};
use ort::environment::Environment;
use ort::session::Session;
use ort::value::Tensor;

use super::{OUTPUTS, Values};
use crate::{Error, Weights};

/// Loads the library that `ORT_DYLIB_PATH` names, or else the system's. Left to itself, the `ort`
/// crate panics where there is none.
fn environment() -> Result<&'static Environment, Error> {
    static LOADED: OnceLock<Result<Environment, String>> = OnceLock::new();
    let load = || {
        let path = std::env::var_os("ORT_DYLIB_PATH").filter(|path| !path.is_empty());
        let path = path.unwrap_or_else(|| format!("{DLL_PREFIX}onnxruntime{DLL_SUFFIX}").into());
        let builder = ort::init_from(path).map_err(|error| error.to_string())?;
        builder.with_telemetry(false).build().map_err(|error| error.to_string())
    };
    LOADED.get_or_init(load).as_ref().map_err(|cause| Error::NoOrt(cause.clone()))
}

/// An ONNX file on ONNX Runtime's CPU provider.
pub struct Ort {
    session: Session,
    signature: Signature,
    bands: usize,
}

impl Ort {
    /// Fails if the ONNX Runtime library cannot be loaded.
    pub fn load_library() -> Result<(), Error> {
        environment().map(drop)
    }

    /// Optimises the file's graph. With 0 `threads`, ONNX Runtime chooses how many to use.
    pub fn new(file: &[u8], threads: usize) -> Result<Self, Error> {
        let (weights, environment) = (Weights::from_onnx(file)?, environment()?);
        let load = || -> ort::Result<_> {
            Session::builder(environment)?.with_intra_threads(threads)?.commit_from_memory(file)
        };
        let session = load().map_err(|error| Error::Engine { engine: "ONNX Runtime", cause: error.to_string() })?;
        Ok(Self { session, signature: weights.signature().clone(), bands: weights.architecture().bands() })
    }
}

impl Engine for Ort {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn bands(&self) -> usize {
        self.bands
    }

    fn forecast(&mut self, batch: &Batch) -> Result<Vec<f32>, EngineError> {
        let mut inputs = Vec::new();
        for input in self.session.inputs() {
            let value = match super::input(input.name(), batch, &self.signature)? {
                (shape, Values::Floats(values)) => Tensor::from_array((shape, values.to_vec()))?.into_dyn(),
                (shape, Values::Integers(values)) => Tensor::from_array((shape, values))?.into_dyn(),
            };
            inputs.push((input.name().to_owned(), value));
        }
        let (outputs, mut bands) = (self.session.run(inputs)?, Vec::new());
        for name in &OUTPUTS[..self.bands] {
            let output = outputs.get(name).ok_or_else(|| format!("the model has no output called `{name}`"))?;
            bands.push(output.try_extract_tensor::<f32>()?.1.to_vec());
        }
        Ok(super::interleave(&bands, self.signature.horizon))
    }
}
