//! A `.fcg` file that is verified once, and then run at every step.

use std::sync::Arc;

use anyhow::Result;
use fcgaga_engines::ModelFile;
use fcgaga_runtime::{Kernel, Memory, Model};
use fcgaga_series::Batch;

self_cell::self_cell!(
    /// A model, with the file that it borrows.
    struct Verified {
        owner: Arc<ModelFile>,
        #[covariant]
        dependent: Model,
    }
);

pub struct Runner {
    verified: Verified,
    kernel: Kernel,
    scratch: Vec<f32>,
}

impl Runner {
    pub fn new(file: Arc<ModelFile>) -> Result<Self> {
        let verified = Verified::try_new(file, |file| file.model())?;
        let model = verified.borrow_dependent().with_quantiles();
        let scratch = vec![0.0; model.scratch_len(1)];
        Ok(Self {
            verified,
            kernel: Kernel::best(),
            scratch,
        })
    }

    pub fn model(&self) -> &Model<'_> {
        self.verified.borrow_dependent()
    }

    /// Such as `int8 on avx2`.
    pub fn engine(&self) -> String {
        let precision = self.model().precision();
        format!("{} on {}", precision.name(), self.kernel.name())
    }

    pub fn self_test(&mut self) -> Result<()> {
        let model = self.verified.borrow_dependent();
        let mut out = vec![0.0; model.forecast_len()];
        Ok(model.self_test(self.kernel, &mut self.scratch, &mut out)?)
    }

    /// From a batch of one window to `[sensors, bands, horizon]`, with all the bands that the model has.
    /// A starter takes its network from the memory.
    pub fn forecast(
        &mut self,
        batch: &Batch,
        memory: Option<&Memory<Vec<u32>>>,
    ) -> Result<Vec<f32>> {
        let mut model = self.verified.borrow_dependent().with_quantiles();
        if let Some(memory) = memory {
            if model.is_starter() {
                let shape = memory.shape();
                model = model.for_network(shape.sensors, shape.step_seconds, shape.zeros)?;
                self.scratch.resize(model.scratch_len(1), 0.0);
            }
            model = model.with_memory(memory)?;
        }
        let mut out = vec![0.0; model.forecast_len()];
        model.forecast(self.kernel, &batch.window(0), &mut self.scratch, &mut out)?;
        Ok(out)
    }
}
