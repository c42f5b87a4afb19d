//! What the user wants a report to show.

use std::path::PathBuf;

use anyhow::{Context, Result};
use fcgaga_cli::finite;
use fcgaga_reader::SideTable;
use fcgaga_series::Signature;

#[derive(Clone, Default, clap::Args)]
pub struct Choices {
    /// A sensor for the report to show. It can be repeated [default: a typical one, and the worst]
    #[arg(long, value_name = "ID")]
    pub sensor: Vec<String>,
    /// A table of sensor_id, latitude and longitude, for the report's map
    #[arg(long, value_name = "FILE")]
    pub positions: Option<PathBuf>,
    /// The report checks the chances of a reading under X [default: a rare low reading]
    #[arg(long, value_name = "X", allow_negative_numbers = true, value_parser = finite)]
    pub below: Option<f32>,
    /// The report checks the chances of a reading over X [default: a rare high reading]
    #[arg(long, value_name = "X", allow_negative_numbers = true, value_parser = finite)]
    pub above: Option<f32>,
}

/// [`Choices`], checked against a model.
pub struct Chosen {
    pub(super) sensors: Vec<usize>,
    /// Each sensor's longitude and latitude, where they are known.
    pub(super) positions: Option<Vec<Option<[f64; 2]>>>,
    pub(super) below: Option<f32>,
    pub(super) above: Option<f32>,
}

impl Choices {
    pub fn resolve(&self, signature: &Signature) -> Result<Chosen> {
        let known = &signature.sensors;
        let mut positions = None;
        if let Some(file) = &self.positions {
            positions = Some(SideTable::read(file)?.positions(known)?);
        }
        let mut sensors = Vec::new();
        for id in &self.sensor {
            let found = known.iter().position(|other| other == id);
            sensors.push(found.with_context(|| {
                let example = &known[0];
                format!("--sensor {id:?} is none of the model's sensors, such as {example:?}")
            })?);
        }
        Ok(Chosen {
            sensors,
            positions,
            below: self.below,
            above: self.above,
        })
    }
}
