//! The starter, for however many sensors have joined.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use fcgaga_engines::{ModelFile, starter};
use fcgaga_runtime::{Memory, MemoryShape, Zeros};
use fcgaga_series::{Batch, Signature};

use super::runner::Runner;

pub fn built_in() -> Arc<ModelFile> {
    Arc::new(ModelFile::new(starter::BUILT_IN, Path::new(starter::NAME)))
}

/// A starter that has its step, and has passed its self-test.
pub struct Starter {
    /// It has no sensors.
    pub signature: Arc<Signature>,
    runner: Runner,
}

impl Starter {
    pub fn new(file: Arc<ModelFile>, step_seconds: u32, zeros: Zeros) -> Result<Self> {
        let mut runner = Runner::new(file)?;
        let signature = Signature::from(&runner.model().for_network(1, step_seconds, zeros)?);
        runner.self_test()?;
        Ok(Self {
            signature: Arc::new(signature),
            runner,
        })
    }

    /// Such as `int8 on avx2`.
    pub fn engine(&self) -> String {
        self.runner.engine()
    }

    pub fn memory_shape(&self, sensors: usize) -> MemoryShape {
        MemoryShape {
            sensors,
            ..self.signature.memory_shape()
        }
    }

    /// There is none for no sensors.
    pub fn empty_memory(&self, sensors: usize) -> Option<Memory<Vec<u32>>> {
        let shape = self.memory_shape(sensors);
        Memory::new(shape, vec![0; shape.memory_len()]).ok()
    }

    /// `[sensors, bands, horizon]` for the sensors of `memory`.
    pub fn forecast(&mut self, batch: &Batch, memory: &Memory<Vec<u32>>) -> Result<Vec<f32>> {
        self.runner.forecast(batch, Some(memory))
    }
}
