use std::sync::Arc;

use fcgaga_series::{Batch, Engine, EngineError, Signature};
use tract_onnx::prelude::*;

use super::{OUTPUTS, Values};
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
        let weights = Weights::from_onnx(file)?;
        let (signature, outputs) = (weights.signature().clone(), &OUTPUTS[..weights.architecture().bands()]);
        let load = || -> TractResult<_> {
            let model = tract_onnx::onnx().model_for_read(&mut file)?.with_outputs_by_name(outputs)?;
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

    fn bands(&self) -> usize {
        self.plan.model().outputs.len()
    }

    fn forecast(&mut self, batch: &Batch) -> Result<Vec<f32>, EngineError> {
        let mut inputs = TVec::new();
        for name in &self.inputs {
            inputs.push(match super::input(name, batch, &self.signature)? {
                (shape, Values::Floats(values)) => Tensor::from_shape(&shape, values)?.into(),
                (shape, Values::Integers(values)) => Tensor::from_shape(&shape, &values)?.into(),
            });
        }
        let values = |output: &TValue| Ok(output.to_plain_array_view::<f32>()?.iter().copied().collect());
        let bands: TractResult<Vec<_>> = self.plan.run(inputs)?.iter().map(values).collect();
        Ok(super::interleave(&bands?, self.signature.horizon))
    }
}
