use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::sync::OnceLock;

use fcgaga_series::{Batch, Engine, EngineError, Signature};
use ort::environment::Environment;
use ort::session::Session;
use ort::value::TensorRef;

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
}

impl Ort {
    /// Fails if the ONNX Runtime library cannot be loaded.
    pub fn load_library() -> Result<(), Error> {
        environment().map(drop)
    }

    /// Optimises the file's graph. With 0 `threads`, ONNX Runtime chooses how many to use.
    pub fn new(file: &[u8], threads: usize) -> Result<Self, Error> {
        let (signature, environment) = (Weights::from_onnx(file)?.signature().clone(), environment()?);
        let load = || -> ort::Result<_> {
            Session::builder(environment)?.with_intra_threads(threads)?.commit_from_memory(file)
        };
        let session = load().map_err(|error| Error::Engine { engine: "ONNX Runtime", cause: error.to_string() })?;
        Ok(Self { session, signature })
    }
}

impl Engine for Ort {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn forecast(&mut self, batch: &Batch) -> Result<Vec<f32>, EngineError> {
        let mut inputs = Vec::new();
        for input in self.session.inputs() {
            let tensor = TensorRef::from_array_view(super::input(input.name(), batch, &self.signature)?)?;
            inputs.push((input.name().to_owned(), tensor));
        }
        let outputs = self.session.run(inputs)?;
        let forecast = outputs.get("forecast").ok_or("the model has no output called `forecast`")?;
        Ok(forecast.try_extract_tensor::<f32>()?.1.to_vec())
    }
}
