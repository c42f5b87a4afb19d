//! The models that run together: a trained one for its own sensors, and the starter for the others.

use std::sync::Arc;

use anyhow::{Result, ensure};
use fcgaga_engines::ModelFile;
use fcgaga_runtime::Zeros;
use fcgaga_series::{Signature, Unit};

use super::model::{Identity, Loaded};
use super::starter::{self, Starter};

pub struct Lineup {
    /// The trained model's, or else the starter's, which has no sensors.
    pub signature: Arc<Signature>,
    pub identity: Arc<Identity>,
    /// What the model file held.
    pub file: Arc<ModelFile>,
    pub trained: Option<Loaded>,
    /// The starter, or why it cannot run beside the trained model.
    pub starter: Result<Starter, String>,
}

impl Lineup {
    /// A trained model, with the built-in starter.
    pub fn trained(model: Loaded) -> Self {
        Self {
            signature: Arc::clone(&model.signature),
            identity: Arc::clone(&model.identity),
            file: Arc::clone(&model.file),
            starter: starter_beside(&model.signature).map_err(|error| format!("{error:#}")),
            trained: Some(model),
        }
    }

    /// A starter alone.
    pub fn starter(file: Arc<ModelFile>, step_seconds: u32, zeros: Zeros) -> Result<Self> {
        let starter = Starter::new(Arc::clone(&file), step_seconds, zeros)?;
        let identity = Identity {
            is_starter: true,
            ..Identity::new(&file, starter.engine())
        };
        Ok(Self {
            signature: Arc::clone(&starter.signature),
            identity: Arc::new(identity),
            file,
            trained: None,
            starter: Ok(starter),
        })
    }

    /// With this unit in place of its own, if one is given.
    pub fn with_unit(mut self, unit: Option<&Unit>) -> Self {
        if let Some(unit) = unit {
            Arc::make_mut(&mut self.signature).unit = Some(unit.clone());
        }
        self
    }

    /// The least and the greatest reading that could be real, if a trained model knows.
    pub fn plausible(&self) -> Option<[f32; 2]> {
        self.trained.as_ref()?.plausible
    }
}

/// Every sensor of a forecast has the same times, so the starter must reach as far as the model.
fn starter_beside(model: &Signature) -> Result<Starter> {
    let starter = Starter::new(starter::built_in(), model.step_seconds, model.zeros)?;
    let horizon = starter.signature.horizon;
    ensure!(
        model.horizon <= horizon,
        "the model forecasts {} steps, and the starter only {horizon}",
        model.horizon
    );
    Ok(starter)
}
