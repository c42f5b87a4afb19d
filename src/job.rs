//! A model on the engine that the user chose, with its data.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::ValueEnum;
use fcgaga_engines::{EdgeEngine, ModelFile, starter};
use fcgaga_export::{Error, Interface, Weights};
use fcgaga_onnx_engines::{Ort, Provider, Tract};
use fcgaga_runtime::{Precision, Protocol};
use fcgaga_series::{Engine, Series, Signature};
use fcgaga_trainer::{BurnEngine, Hardware};

use crate::data::Data;
use crate::model_file::{Format, pack, read, read_weights};
use crate::progress::{Progress, during, note};

#[derive(Clone, Copy, ValueEnum)]
pub enum EngineName {
    /// The roadside runtime; it quantises an .onnx or .safetensors model to int8 first
    Edge,
    /// The trainer, on the CPU
    Burn,
    /// An ONNX engine that is built in
    Tract,
    /// ONNX Runtime, from the library that ORT_DYLIB_PATH names
    Ort,
}

#[derive(clap::Args)]
pub struct Job {
    /// A .fcg, .onnx or .safetensors file, or `starter` for the built-in model that needs no training
    pub model: PathBuf,
    /// What runs the model [default: edge for a .fcg file and the starter, tract for an ONNX graph from elsewhere, otherwise burn]
    #[arg(long)]
    engine: Option<EngineName>,
    #[command(flatten)]
    pub data: Data,
}

impl Job {
    /// Opens the engine, reads the data for its model, and calls `work` with both.
    pub fn run(&self, work: impl FnOnce(&mut dyn Engine, &Series) -> Result<()>) -> Result<()> {
        match self.engine_name()? {
            EngineName::Edge => {
                let file = self.as_fcg()?;
                let series = self.data.series(&Signature::from(&file.model()?))?;
                let file = file.for_network(series.signature())?;
                work(&mut EdgeEngine::fastest(file.model()?), &series)
            }
            EngineName::Burn => {
                let weights = read_weights(&self.model)?;
                let series = self.data.series(weights.signature())?;
                let weights = weights.for_network(series.signature())?;
                work(&mut BurnEngine::new(&weights, &Hardware::cpu()), &series)
            }
            EngineName::Tract => self.run_onnx(Tract::with_interface, work),
            EngineName::Ort => {
                let open = |onnx: &[u8], interface: &Interface| {
                    Ort::with_interface(onnx, interface, Provider::Cpu, 0)
                };
                self.run_onnx(open, work)
            }
        }
    }

    fn engine_name(&self) -> Result<EngineName> {
        let _progress = Progress::busy("reading the model");
        let format = Format::of_input(&self.model)?;
        if let Some(engine) = self.engine {
            return Ok(engine);
        }
        Ok(match format {
            Format::Fcg => EngineName::Edge,
            Format::Onnx if starter::is_built_in(&self.model) => EngineName::Edge,
            // Burn would run the weights, and miss any change to the graph.
            Format::Onnx if !Weights::is_own_onnx(&read(&self.model)?) => EngineName::Tract,
            Format::Onnx | Format::Safetensors => EngineName::Burn,
        })
    }

    fn run_onnx<E: Engine>(
        &self,
        open: impl FnOnce(&[u8], &Interface) -> Result<E, fcgaga_onnx_engines::Error>,
        work: impl FnOnce(&mut dyn Engine, &Series) -> Result<()>,
    ) -> Result<()> {
        let onnx = self.as_onnx()?;
        let mut interface = self.interface(&onnx)?;
        let mut starters_series = None;
        if interface.is_starter {
            let series = self.data.series(&interface.own_signature())?;
            interface.signature = series.signature().clone();
            starters_series = Some(series);
        }
        let mut engine = during("loading the model", || open(&onnx, &interface))
            .with_context(|| self.model_name())?;
        let series = match starters_series {
            Some(series) => series,
            None => self.data.series(engine.signature())?,
        };
        work(&mut engine, &series)
    }

    fn as_fcg(&self) -> Result<ModelFile> {
        if starter::is_built_in(&self.model) || Format::of(&self.model)? == Format::Fcg {
            return Ok(ModelFile::read(&self.model)?);
        }
        pack(&read_weights(&self.model)?, Precision::Int8, &self.model)
    }

    fn as_onnx(&self) -> Result<Vec<u8>> {
        if Format::of_input(&self.model)? == Format::Onnx {
            return read(&self.model);
        }
        Ok(read_weights(&self.model)?.to_onnx())
    }

    fn interface(&self, onnx: &[u8]) -> Result<Interface> {
        let mut found = Interface::read(onnx, None);
        if let Err(Error::NoSensors) = found {
            note(format!(
                "{}: it names no sensors, so it gets the data's, in their order",
                self.model_name()
            ));
            let table = self.data.table()?;
            let zeros = self.data.zeros(&table);
            // The graph's shapes replace this window and horizon.
            let from_data = Signature::new(&table, zeros, 1, 1, Protocol::Shares);
            found = Interface::read(onnx, Some(&from_data));
        }
        found.with_context(|| self.model_name())
    }

    fn model_name(&self) -> String {
        self.model.display().to_string()
    }
}
