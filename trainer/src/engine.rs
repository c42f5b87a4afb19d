//! The trainer's model as an [`Engine`].

use fcgaga_export::Weights;
use fcgaga_series::{Batch, Batching, Engine, EngineError, Signature};
use rayon::prelude::*;

use crate::Hardware;
use crate::model::{Model, read};

/// On the CPU, the paper's model is fastest on this many neighbouring windows, as far as they make
/// no more than `CPU_GATED_ROWS` rows.
const CPU_GATED_WINDOWS: usize = 24;
const CPU_GATED_ROWS: usize = 1 << 13;
/// Rows that a GPU forecasts in one batch. A row is one sensor in one window.
const GPU_ROWS: usize = 1 << 14;
/// Where each row reads every sensor's window, a batch holds at most this many such readings.
const GPU_GATED_VALUES: usize = 1 << 25;
/// Forecast values that may lie on a GPU before they are fetched: 128 MB.
const GPU_WAITING_VALUES: usize = 1 << 25;

/// A model as the trainer runs it.
pub struct BurnEngine(pub(crate) Model);

impl BurnEngine {
    /// Copies the weights to the device.
    pub fn new(weights: &Weights, hardware: &Hardware) -> Self {
        Self(Model::new(weights, hardware))
    }

    /// Each thread gets a batch of its own, since many of burn's operations use only one.
    fn cpu_batching(&self) -> Batching {
        let mut rows = Batching::CPU.rows;
        let fc_gaga = self.0.start.design().fc_gaga();
        if fc_gaga.is_some_and(|model| model.mixing.is_none()) {
            let sensors = self.signature().sensors.len();
            rows = (CPU_GATED_WINDOWS * sensors).clamp(rows, CPU_GATED_ROWS);
        }
        let in_whole_windows = rows - rows % self.signature().sensors.len();
        Batching {
            rows,
            rows_per_wait: in_whole_windows * rayon::current_num_threads(),
        }
    }

    fn gpu_rows(&self) -> usize {
        let fc_gaga = self.0.start.design().fc_gaga();
        if fc_gaga.is_some_and(|model| model.mixing.is_some()) {
            return GPU_ROWS;
        }
        let signature = self.signature();
        GPU_ROWS.min(GPU_GATED_VALUES / (signature.sensors.len() * signature.window))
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

    fn batching(&self) -> Batching {
        if !self.0.hardware.is_gpu() {
            return self.cpu_batching();
        }
        Batching {
            rows: self.gpu_rows(),
            rows_per_wait: GPU_WAITING_VALUES / (self.bands() * self.signature().horizon),
        }
    }

    /// A GPU works on each batch while the next is put together, and is waited for at the end.
    fn forecast_all(
        &mut self,
        batches: &mut dyn Iterator<Item = Batch>,
    ) -> Result<Vec<f32>, EngineError> {
        if !self.0.hardware.is_gpu() {
            let batches = Vec::from_iter(batches).into_par_iter();
            let each = batches.map(|batch| read(self.0.forward(&batch)));
            return Ok(each.collect::<Result<Vec<_>, _>>()?.concat());
        }
        let mut queued = Vec::new();
        for batch in batches {
            queued.push(self.0.hardware.enter(|| self.0.forward(&batch)));
        }
        let mut forecasts = Vec::new();
        for tensor in queued {
            forecasts.extend(read(tensor)?);
        }
        Ok(forecasts)
    }
}

/// An engine of which only the forecasts count, and not their intervals.
pub(crate) struct WithoutFeedback(pub BurnEngine);

impl Engine for WithoutFeedback {
    fn signature(&self) -> &Signature {
        self.0.signature()
    }

    fn bands(&self) -> usize {
        self.0.bands()
    }

    fn wants_feedback(&self) -> bool {
        false
    }

    fn forecast(&mut self, batch: &Batch) -> Result<Vec<f32>, EngineError> {
        self.0.forecast(batch)
    }

    fn batching(&self) -> Batching {
        self.0.batching()
    }

    fn forecast_all(
        &mut self,
        batches: &mut dyn Iterator<Item = Batch>,
    ) -> Result<Vec<f32>, EngineError> {
        self.0.forecast_all(batches)
    }
}
