//! All of a run's state, in one safetensors file.

use std::fmt::Display;
use std::path::Path;

use fcgaga_cli::write_atomic;
use fcgaga_export::{Array, Arrays, Weights, read_arrays, write_arrays};
use fcgaga_series::{Series, Signature};
use serde::{Deserialize, Serialize};

use crate::{Error, Recipe};

const KEY: &str = "fcgaga.checkpoint";
const VERSION: u32 = 1;

/// A run, as far as it has come.
#[derive(Clone, Debug, PartialEq)]
pub struct Checkpoint {
    /// Everything but the tensors.
    pub progress: Progress,
    /// The weights with the lowest validation MAE so far.
    pub best: Weights,
    pub(crate) weights: Weights,
    pub(crate) moments: Moments<Arrays>,
    pub(crate) average: Option<Weights>,
}

/// What the optimiser remembers of each weight.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Moments<T> {
    /// The running mean of the gradient.
    pub first: T,
    /// The running mean of its square.
    pub second: T,
}

/// Where a run stands.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    /// The run's settings.
    pub recipe: Recipe,
    /// Steps taken.
    pub step: usize,
    /// One entry for each finished epoch. A fine-tuning run starts with an epoch 0.
    pub curve: Vec<Epoch>,
    /// The state of the generator that draws windows.
    pub(crate) sampler: u64,
    /// The sum of this epoch's losses so far.
    pub(crate) epoch_loss: f64,
    /// Tells the run's data from other data.
    pub(crate) data: u32,
}

/// One point of the learning curve.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Epoch {
    /// Its number, counted from 1. The weights that fine-tuning starts from are epoch 0.
    pub epoch: usize,
    /// The mean data loss of the epoch's steps. Epoch 0 has none.
    pub loss: Option<f64>,
    /// The loss's other term, at the end of the epoch.
    pub penalty: f64,
    /// On a sample of the validation windows.
    pub validation_mae: f64,
}

#[derive(Serialize, Deserialize)]
struct Metadata {
    version: u32,
    /// CRC-32 of the tensors, in the order of [`Checkpoint::sets`] and then of their names.
    checksum: u32,
    signature: Signature,
    progress: Progress,
}

impl Progress {
    /// Whether validation has stopped improving for as long as the recipe waits.
    pub fn has_stalled(&self) -> bool {
        let patience = self.recipe.training.patience;
        match (self.curve.last(), self.best_epoch()) {
            (Some(last), Some(best)) if patience > 0 => {
                last.epoch.saturating_sub(best.epoch) >= patience
            }
            _ => false,
        }
    }

    /// The first epoch with the lowest validation MAE.
    pub fn best_epoch(&self) -> Option<Epoch> {
        self.curve
            .iter()
            .copied()
            .min_by(|a, b| a.validation_mae.total_cmp(&b.validation_mae))
    }
}

impl Checkpoint {
    /// The start of a run from `weights`.
    pub fn new(recipe: Recipe, weights: Weights, series: &Series) -> Self {
        Self::with_fingerprint(recipe, weights, fingerprint(series))
    }

    /// As [`Self::new`], for the data that has this checksum.
    pub(crate) fn with_fingerprint(recipe: Recipe, weights: Weights, data: u32) -> Self {
        let mut zeros = weights.arrays().clone();
        for array in zeros.values_mut() {
            array.values.fill(0.0);
        }
        // The initial weights are drawn from the seed itself.
        let sampler = !u64::from(recipe.training.seed);
        Self {
            average: (recipe.training.average > 0).then(|| weights.clone()),
            progress: Progress {
                recipe,
                step: 0,
                curve: Vec::new(),
                sampler,
                epoch_loss: 0.0,
                data,
            },
            moments: Moments {
                first: zeros.clone(),
                second: zeros,
            },
            best: weights.clone(),
            weights,
        }
    }

    /// Fails unless `series` is the data that the run began with.
    pub fn check_data(&self, series: &Series) -> Result<(), Error> {
        if self.progress.data == fingerprint(series) {
            Ok(())
        } else {
            Err(Error::OtherData)
        }
    }

    /// Adds a point to the learning curve. If it is the best so far, this keeps the weights and returns true.
    pub(crate) fn add_epoch(&mut self, epoch: Epoch) -> bool {
        self.progress.curve.push(epoch);
        let is_best = self.progress.best_epoch() == Some(epoch);
        if is_best {
            self.best = self.current().clone();
        }
        is_best
    }

    /// The weights that are validated.
    pub(crate) fn current(&self) -> &Weights {
        self.average.as_ref().unwrap_or(&self.weights)
    }

    /// The sets of tensors, each with the prefix of its names in the file.
    fn sets(&self) -> Vec<(&'static str, &Arrays)> {
        let mut sets = vec![
            ("weights", self.weights.arrays()),
            ("best", self.best.arrays()),
            ("first_moment", &self.moments.first),
            ("second_moment", &self.moments.second),
        ];
        if let Some(average) = &self.average {
            sets.push(("average", average.arrays()));
        }
        sets
    }

    fn checksum(&self) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        for (_, arrays) in self.sets() {
            for array in arrays.values() {
                hasher.update(bytemuck::cast_slice(&array.values));
            }
        }
        hasher.finalize()
    }

    pub(crate) fn save(&self, file: &Path) -> Result<(), Error> {
        let bytes = self.to_bytes();
        write_atomic(file, |out| out.write_all(&bytes)).map_err(|cause| Error::Io {
            file: file.into(),
            cause,
        })
    }

    /// Reads and verifies a checkpoint.
    pub fn load(file: &Path) -> Result<Self, Error> {
        let bytes = std::fs::read(file).map_err(|cause| Error::Io {
            file: file.into(),
            cause,
        })?;
        Self::from_bytes(&bytes).map_err(|problem| Error::Checkpoint {
            file: file.into(),
            problem,
        })
    }

    fn to_bytes(&self) -> Vec<u8> {
        let metadata = Metadata {
            version: VERSION,
            checksum: self.checksum(),
            signature: self.weights.signature().clone(),
            progress: self.progress.clone(),
        };
        let json = serde_json::to_string(&metadata).expect("plain data is always JSON");
        let mut named: Vec<(String, &Array)> = Vec::new();
        for (prefix, arrays) in self.sets() {
            for (name, array) in arrays {
                named.push((format!("{prefix}/{name}"), array));
            }
        }
        write_arrays(named, KEY, json)
    }

    fn from_bytes(bytes: &[u8]) -> Result<Self, String> {
        let (mut arrays, json) = read_arrays(bytes, KEY).map_err(damaged)?;
        let metadata = Metadata::parse(&json.unwrap_or_default())?;
        let weights = metadata.take_set(&mut arrays, "weights")?;
        let best = metadata.take_set(&mut arrays, "best")?;
        let first = metadata.take_set(&mut arrays, "first_moment")?;
        let second = metadata.take_set(&mut arrays, "second_moment")?;
        let mut average = None;
        if metadata.progress.recipe.training.average > 0 {
            average = Some(metadata.take_set(&mut arrays, "average")?);
        }
        let checkpoint = Self {
            progress: metadata.progress,
            best,
            weights,
            moments: Moments {
                first: first.into_arrays(),
                second: second.into_arrays(),
            },
            average,
        };
        if checkpoint.checksum() != metadata.checksum {
            return Err(damaged("its checksum is wrong"));
        }
        Ok(checkpoint)
    }
}

impl Metadata {
    fn parse(text: &str) -> Result<Self, String> {
        let json: serde_json::Value = serde_json::from_str(text).map_err(damaged)?;
        let version = &json["version"];
        if version.as_u64() > Some(VERSION.into()) {
            return Err(format!(
                "the checkpoint has format version {version}; update fcgaga"
            ));
        }
        let metadata: Self = serde_json::from_value(json).map_err(damaged)?;
        let training = &metadata.progress.recipe.training;
        training.check().map_err(damaged)?;
        if training.batch == 0 || training.steps_per_epoch == 0 {
            return Err(damaged("its recipe is incomplete"));
        }
        Ok(metadata)
    }

    /// Removes one set of tensors from `arrays`, and checks it against the model.
    fn take_set(&self, arrays: &mut Arrays, set: &str) -> Result<Weights, String> {
        let prefix = format!("{set}/");
        let mut own = Arrays::new();
        for (name, array) in arrays.extract_if(.., |name, _| name.starts_with(&prefix)) {
            own.insert(name[prefix.len()..].into(), array);
        }
        let design = self.progress.recipe.model.clone();
        Weights::new(design, self.signature.clone(), own).map_err(damaged)
    }
}

fn damaged(cause: impl Display) -> String {
    format!("the checkpoint is damaged: {cause}; restore it, or start again with --overwrite")
}

/// A checksum of all that training sees of the data.
fn fingerprint(series: &Series) -> u32 {
    const MISSING: u32 = u32::MAX;
    let mut hasher = crc32fast::Hasher::new();
    let mut row = vec![MISSING; series.signature().sensors.len()];
    for step in 0..series.table().steps() {
        let time = series.table().time(step);
        let local_seconds = time.seconds + i64::from(time.offset);
        hasher.update(&local_seconds.to_le_bytes());
        for (sensor, bits) in row.iter_mut().enumerate() {
            *bits = series.reading(step, sensor).map_or(MISSING, f32::to_bits);
        }
        hasher.update(bytemuck::cast_slice(&row));
    }
    hasher.finalize()
}
