use std::sync::Arc;

use fcgaga_series::{Batch, Engine, EngineError, Signature};
use tract_onnx::prelude::*;

use crate::{Error, Weights};

/// An ONNX file on tract, on one thread.
pub struct Tract {
    plan: Arc<TypedRunnableModel>,
    inputs: Vec<String>,
    signature: Signature,
}

impl Tract {
    /// Optimises the file's graph.
    pub fn new(mut file: &[u8]) -> Result<Self, Error> {
        let signature = Weights::from_onnx(file)?.signature().clone();
        let load = || -> TractResult<_> {
            let model = tract_onnx::onnx().model_for_read(&mut file)?;
            let inputs = model.input_outlets()?.iter().map(|outlet| model.node(outlet.node).name.clone()).collect();
            Ok(Self { plan: model.into_optimized()?.into_runnable()?, inputs, signature })
        };
        load().map_err(|error| Error::Engine { engine: "tract", cause: format!("{error:#}") })
    }
}

impl Engine for Tract {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn forecast(&mut self, batch: &Batch) -> Result<Vec<f32>, EngineError> {
        let mut inputs = TVec::new();
        for name in &self.inputs {
            let (shape, values) = super::input(name, batch, &self.signature)?;
            inputs.push(Tensor::from_shape(&shape, values)?.into());
        }
        let outputs = self.plan.run(inputs)?;
        Ok(outputs.first().ok_or("the model has no output")?.to_plain_array_view::<f32>()?.iter().copied().collect())
    }
}
