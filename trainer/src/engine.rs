use fcgaga_export::Weights;
use fcgaga_series::{Batch, Engine, EngineError, Signature};

use crate::Hardware;
use crate::model::{Model, read};

/// A model as the trainer runs it.
pub struct BurnEngine(pub(crate) Model);

impl BurnEngine {
    /// Copies the weights to the device.
    pub fn new(weights: &Weights, hardware: &Hardware) -> Self {
        Self(Model::new(weights, hardware))
    }
}

impl Engine for BurnEngine {
    fn signature(&self) -> &Signature {
        &self.0.signature
    }

    fn bands(&self) -> usize {
        self.0.start.design().bands()
    }

    fn forecast(&mut self, batch: &Batch) -> Result<Vec<f32>, EngineError> {
        Ok(self.0.hardware.enter(|| read(self.0.forward(batch)))?)
    }
}
