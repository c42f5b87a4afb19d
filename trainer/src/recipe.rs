//! Everything that decides a run, apart from the data.

use std::fmt::Display;
use std::ops::RangeInclusive;

use fcgaga_export::Design;
use fcgaga_runtime::Protocol;
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use crate::Error;

const BUILT_IN: [(&str, &str); 10] = [
    ("default", include_str!("../recipes/default.toml")),
    ("frozen", include_str!("../recipes/frozen.toml")),
    ("paper", include_str!("../recipes/paper.toml")),
    ("paper-4i", include_str!("../recipes/paper-4i.toml")),
    ("paper-hourly", include_str!("../recipes/paper-hourly.toml")),
    ("agcrn", include_str!("../recipes/agcrn.toml")),
    ("stfgnn", include_str!("../recipes/stfgnn.toml")),
    ("gsa", include_str!("../recipes/gsa.toml")),
    ("from-starter", include_str!("../recipes/from-starter.toml")),
    ("starter", include_str!("../recipes/starter.toml")),
];

/// Most windows in one step.
const MAX_BATCH: usize = 4096;
/// Most epochs, and most steps in one.
const MAX_COUNT: usize = 10_000_000;

/// About this many rows, each one sensor in one window, make a batch that stays in a CPU's cache.
const CPU_ROWS: usize = 1700;
const CPU_MAX_BATCH: usize = 64;
/// A step keeps about 30 kB for each row, so a very large network gets fewer windows.
const MAX_ROWS: usize = 40_960;
/// A GPU takes a batch of up to this many times the size.
const GPU_GROWTH: usize = 8;
/// A batch that is chosen is a multiple of this, so that two or four cards can share it.
const BATCH_UNIT: usize = 4;
/// No epoch whose length is chosen is shorter than this.
const MIN_STEPS_PER_EPOCH: usize = 50;
const MAX_WEIGHT_DECAY: f64 = 10.0;

/// A model and the way to train it. `docs/recipes.md` describes each setting.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Recipe {
    /// Steps that the model reads. Where a recipe leaves it out, 0 until [`Self::series`] chooses.
    #[serde(
        default,
        skip_serializing_if = "is_zero",
        deserialize_with = "not_zero"
    )]
    pub window: usize,
    /// Steps that the model forecasts.
    pub horizon: usize,
    /// How the data is split and scored.
    pub protocol: Protocol,
    /// The network and its sizes.
    pub model: Design,
    /// How it learns.
    pub training: Training,
}

/// The `[training]` table of a recipe.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Training {
    /// Fixes the initial weights and the order of the windows.
    pub seed: u32,
    /// The most epochs in the run.
    pub epochs: usize,
    /// Steps between validations. Where a recipe leaves it out, 0 until [`Self::fit`] chooses.
    #[serde(
        default,
        skip_serializing_if = "is_zero",
        deserialize_with = "not_zero"
    )]
    pub steps_per_epoch: usize,
    /// Windows in a step, drawn with replacement. It too may be left to [`Self::fit`].
    #[serde(
        default,
        skip_serializing_if = "is_zero",
        deserialize_with = "not_zero"
    )]
    pub batch: usize,
    /// What moves the weights.
    #[serde(default)]
    pub optimiser: Optimiser,
    /// The highest rate of the schedule.
    pub learning_rate: f64,
    /// The course of the learning rate.
    #[serde(default)]
    pub schedule: Schedule,
    /// Epochs, counted from 1, at whose start the learning rate is halved.
    pub halve_at: Vec<usize>,
    /// Weight of the sum of squares of the embeddings and the blocks' hidden matrices.
    pub penalty: f64,
    /// Each step shrinks the weights by this times the learning rate.
    #[serde(default)]
    pub weight_decay: f64,
    /// Steps over which the weights are averaged for validation and export, or 0.
    #[serde(default)]
    pub average: usize,
    /// The mean share of the sensors that are silenced in a training window.
    #[serde(default)]
    pub silence: f64,
    /// Where the data's level has moved, the share of the training windows that are taken to another level.
    #[serde(default)]
    pub rescale: f64,
    /// For a model with a memory, the share of the training windows that come from a copy of the
    /// data with made-up changes and faults.
    #[serde(default, skip_serializing_if = "is_none")]
    pub shift: f64,
    /// In `train-starter`, the share of the episodes that are made up.
    #[serde(default, skip_serializing_if = "is_none")]
    pub synthetic: f64,
    /// The run ends after this many epochs in a row that are not the best. With 0 it never ends early.
    #[serde(default)]
    pub patience: usize,
    /// Most validation windows that are scored after an epoch.
    pub validation_windows: usize,
}

/// What moves the weights.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Optimiser {
    #[default]
    Adam,
    /// For the large matrices, with Adam for the rest.
    Muon,
}

/// The course of the learning rate, apart from `halve_at`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Schedule {
    #[default]
    Constant,
    /// Up from 0 in the first steps, then down in a straight line to almost 0 at the end of the run.
    Linear,
    /// Up from 0 in the first epoch, then down with the square of the share of the run that is left.
    Quadratic,
}

fn is_none(share: &f64) -> bool {
    *share == 0.0
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

fn not_zero<'de, D: serde::Deserializer<'de>>(source: D) -> Result<usize, D::Error> {
    std::num::NonZero::deserialize(source).map(usize::from)
}

impl Recipe {
    /// A built-in recipe by its name, or a TOML file.
    pub fn load(name: &str) -> Result<Self, Error> {
        let fail = |problem| Error::Recipe {
            name: name.into(),
            problem,
        };
        let text = read_text(name).map_err(fail)?;
        let table = expand(&text).map_err(fail)?;
        let recipe = Self::from_table(table).map_err(fail)?;
        recipe.training.check().map_err(fail)?;
        Ok(recipe)
    }

    fn from_table(table: Table) -> Result<Self, String> {
        table.try_into().map_err(|error: toml::de::Error| {
            let cause = error.to_string().trim().replace('\n', " ");
            format!(
                "{cause}; with `base = \"default\"` on its first line, \
                 a recipe lists only what it changes"
            )
        })
    }

    /// The names of the built-in recipes.
    pub fn names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.into_iter().map(|(name, _)| name)
    }

    /// All settings, as a file that [`Self::load`] reads.
    pub fn to_toml(&self) -> String {
        toml::to_string(self).expect("a recipe is plain data")
    }
}

impl Training {
    /// Chooses what the recipe left open: a batch of about 1,700 sensor rows, and epochs that each
    /// draw about an eighth of the training windows.
    pub fn fit(&mut self, sensors: usize, windows: usize) {
        if self.batch == 0 {
            let usual = batch_of(CPU_ROWS / sensors, CPU_MAX_BATCH);
            self.batch = usual.min(MAX_ROWS / sensors).max(1);
        }
        if self.steps_per_epoch == 0 {
            self.steps_per_epoch = (windows / (8 * self.batch))
                .clamp(MIN_STEPS_PER_EPOCH, 750)
                .next_multiple_of(50);
        }
    }

    /// As [`Self::fit`], for a GPU. A batch that was left open grows up to eightfold, and the run
    /// draws twice the windows in fewer steps. A set that would be left with short epochs keeps the
    /// CPU's batch: on such a set, a large batch was measured to cost accuracy.
    pub fn fit_to_gpu(&mut self, sensors: usize, windows: usize) {
        let batch_is_open = self.batch == 0;
        let steps_are_open = self.steps_per_epoch == 0;
        self.fit(sensors, windows);
        if !batch_is_open {
            return;
        }
        let batch = batch_of(GPU_GROWTH * CPU_ROWS / sensors, GPU_GROWTH * self.batch);
        let saving = (batch / (2 * self.batch)).max(1);
        if steps_are_open {
            let steps = self.steps_per_epoch.div_ceil(saving);
            if steps < MIN_STEPS_PER_EPOCH {
                return;
            }
            self.steps_per_epoch = steps;
        }
        self.batch = batch;
        self.average = self.average.div_ceil(saving);
        // Together these two make up for the saved steps, so the weights decay as much in an epoch.
        let root = (saving as f64).sqrt();
        self.learning_rate *= root;
        self.weight_decay = (self.weight_decay * root).min(MAX_WEIGHT_DECAY);
    }

    /// Lowers the learning rate by the root of the share by which the data falls short of four million
    /// `rows`, each one sensor in one window.
    pub fn slow_down_for(&mut self, rows: usize) {
        const PLENTY: f64 = 4e6;
        self.learning_rate *= (rows as f64 / PLENTY).min(1.0).sqrt();
    }

    /// Steps in the whole run.
    pub fn steps(&self) -> usize {
        self.epochs * self.steps_per_epoch
    }

    /// The learning rate of a step, counted from 0.
    pub(crate) fn rate(&self, step: usize) -> f64 {
        let epoch = step / self.steps_per_epoch + 1;
        let halvings = self.halve_at.iter().filter(|&&at| at <= epoch).count();
        self.course(step) * self.learning_rate * 0.5_f64.powi(halvings as i32)
    }

    /// The schedule's share of the learning rate at a step.
    fn course(&self, step: usize) -> f64 {
        let steps = self.steps();
        let rise_over = |length: usize| (step + 1) as f64 / length as f64;
        match self.schedule {
            Schedule::Constant => 1.0,
            Schedule::Quadratic if step < self.steps_per_epoch => rise_over(self.steps_per_epoch),
            Schedule::Quadratic => {
                let share_left = (steps - step) as f64 / (steps - self.steps_per_epoch) as f64;
                share_left.powi(2)
            }
            Schedule::Linear => {
                let rise = rise_over((steps / 10).clamp(1, 100));
                let fall = 1.02 - step as f64 / steps as f64;
                rise.min(fall).min(1.0)
            }
        }
    }

    pub(crate) fn check(&self) -> Result<(), String> {
        check_range("epochs", self.epochs, 1..=MAX_COUNT)?;
        // These two are 0 while they are left open.
        check_range(
            "steps_per_epoch",
            self.steps_per_epoch.max(1),
            1..=MAX_COUNT,
        )?;
        check_range("batch", self.batch.max(1), 1..=MAX_BATCH)?;
        check_range("validation_windows", self.validation_windows, 1..=MAX_COUNT)?;
        if !(self.learning_rate > 0.0 && self.learning_rate.is_finite()) {
            return Err("`learning_rate` must be a positive number".into());
        }
        check_range("penalty", self.penalty, 0.0..=1.0)?;
        check_range("weight_decay", self.weight_decay, 0.0..=MAX_WEIGHT_DECAY)?;
        check_range("silence", self.silence, 0.0..=0.25)?;
        check_range("shift", self.shift, 0.0..=1.0)?;
        check_range("synthetic", self.synthetic, 0.0..=1.0)?;
        check_range("rescale", self.rescale, 0.0..=1.0)
    }
}

/// About `wanted` windows, and at most `most`.
fn batch_of(wanted: usize, most: usize) -> usize {
    wanted.clamp(BATCH_UNIT, most) / BATCH_UNIT * BATCH_UNIT
}

fn check_range<T: PartialOrd + Display>(
    name: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), String> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(format!(
        "`{name}` is {value}, and must be from {} to {}",
        range.start(),
        range.end()
    ))
}

/// The text of a built-in recipe, or else of a file.
fn read_text(name: &str) -> Result<String, String> {
    match built_in(name) {
        Ok(text) => Ok(text.into()),
        Err(unknown) => std::fs::read_to_string(name)
            .map_err(|error| format!("cannot read such a file ({error}), and {unknown}")),
    }
}

fn built_in(name: &str) -> Result<&'static str, String> {
    for (known, text) in BUILT_IN {
        if known == name {
            return Ok(text);
        }
    }
    let names = BUILT_IN.map(|(name, _)| name).join(", ");
    Err(format!("{name:?} is none of the built-in recipes: {names}"))
}

/// A recipe's settings, laid over those of its `base`.
fn expand(text: &str) -> Result<Table, String> {
    let mut own: Table = text
        .trim_start_matches('\u{feff}')
        .parse()
        .map_err(|error: toml::de::Error| error.to_string())?;
    let Some(base) = own.remove("base") else {
        return Ok(own);
    };
    let mut base_name = base.as_str().unwrap_or_default();
    if base_name == "default" && needs_frozen_base(&own) {
        base_name = "frozen";
    }
    let base_text = built_in(base_name).map_err(|unknown| format!("the base {unknown}"))?;
    let mut all = expand(base_text)?;
    overlay(&mut all, own);
    Ok(all)
}

/// Whether a recipe sets what only a model without a memory has.
fn needs_frozen_base(own: &Table) -> bool {
    let mixing = |key: &str| own.get("model")?.get("mixing")?.get(key);
    let rescale = own
        .get("training")
        .and_then(|training| training.get("rescale"));
    let is_off = |key| mixing(key) == Some(&Value::Boolean(false));
    let implies_it = is_off("intervals") || mixing("profile_knots").is_some() || rescale.is_some();
    is_off("memory") || (implies_it && mixing("memory").is_none())
}

fn overlay(all: &mut Table, own: Table) {
    for (key, value) in own {
        match (all.get_mut(&key), value) {
            (Some(Value::Table(inherited)), Value::Table(changes)) => overlay(inherited, changes),
            (_, value) => {
                all.insert(key, value);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_paper_halves_its_rate_at_three_epochs() {
        let training = Recipe::load("paper").unwrap().training;
        let rates =
            [0, 42 * 800 - 1, 42 * 800, 48 * 800, 54 * 800, 47_999].map(|step| training.rate(step));
        assert_eq!(rates, [1e-3, 1e-3, 5e-4, 2.5e-4, 1.25e-4, 1.25e-4]);
    }

    #[test]
    fn a_gpu_gets_a_larger_batch_only_where_the_recipe_leaves_it_open() {
        let mut cpu = Recipe::load("default").unwrap().training;
        let mut gpu = cpu.clone();
        let mut huge_network = cpu.clone();
        cpu.fit(207, 24_000);
        gpu.fit_to_gpu(207, 24_000);
        assert_eq!(gpu.batch, 8 * cpu.batch);
        assert_eq!(gpu.steps(), cpu.steps() / 4);
        assert_eq!(gpu.learning_rate, 2.0 * cpu.learning_rate);
        assert_eq!(gpu.weight_decay, 2.0 * cpu.weight_decay);

        huge_network.fit_to_gpu(8600, 24_000);
        assert_eq!(huge_network.batch, 4);
        assert_eq!(huge_network.learning_rate, cpu.learning_rate);

        let paper = Recipe::load("paper").unwrap().training;
        let mut fitted = paper.clone();
        fitted.fit_to_gpu(207, 24_000);
        assert_eq!(fitted, paper);
    }

    #[test]
    fn a_small_set_keeps_the_cpus_batch_on_a_gpu() {
        let mut cpu = Recipe::load("default").unwrap().training;
        let mut gpu = cpu.clone();
        cpu.fit(21, 6000);
        gpu.fit_to_gpu(21, 6000);
        assert_eq!(gpu, cpu);
    }

    #[test]
    fn every_built_in_recipe_survives_its_own_toml() {
        for (name, _) in BUILT_IN {
            let recipe = Recipe::load(name).unwrap();
            assert_eq!(toml::from_str::<Recipe>(&recipe.to_toml()).unwrap(), recipe);
        }
    }

    #[test]
    fn a_base_gives_what_a_recipe_leaves_out() {
        let paper = Recipe::load("paper").unwrap();
        let four = Recipe::load("paper-4i").unwrap();
        let model = four.model.fc_gaga().unwrap();
        assert_eq!(model.layers.len(), 4);
        assert_eq!(model.hidden, 128);
        assert_eq!(four.training, paper.training);
    }
}
