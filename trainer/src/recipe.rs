//! Everything that decides a run, apart from the data.

use fcgaga_export::Architecture;
use fcgaga_runtime::Protocol;
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use crate::Error;

const BUILT_IN: [(&str, &str); 3] = [
    ("paper", include_str!("../recipes/paper.toml")),
    ("paper-4i", include_str!("../recipes/paper-4i.toml")),
    ("paper-hourly", include_str!("../recipes/paper-hourly.toml")),
];

/// Most windows in one step.
const MAX_BATCH: usize = 4096;
/// Most epochs, and most steps in one.
const MAX_COUNT: usize = 10_000_000;

/// A model and the way to train it. `docs/recipes.md` describes each setting.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Recipe {
    pub window: usize,
    pub horizon: usize,
    pub protocol: Protocol,
    pub model: Architecture,
    pub training: Training,
}

/// The `[training]` table of a recipe.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Training {
    pub seed: u32,
    pub epochs: usize,
    pub steps_per_epoch: usize,
    /// Windows in a step, drawn with replacement.
    pub batch: usize,
    pub learning_rate: f64,
    /// Epochs, counted from 1, at whose start the learning rate is halved.
    pub halve_at: Vec<usize>,
    /// Weight of the sum of squares of the embeddings and the blocks' hidden matrices.
    pub penalty: f64,
    /// Most validation windows that are scored after an epoch.
    pub validation_windows: usize,
}

impl Recipe {
    /// A built-in recipe by its name, or a TOML file.
    pub fn load(name: &str) -> Result<Self, Error> {
        let fail = |problem| Error::Recipe { name: name.into(), problem };
        let text = built_in(name).map(Into::into).or_else(|unknown| {
            std::fs::read_to_string(name).map_err(|error| format!("cannot read such a file ({error}), and {unknown}"))
        });
        let table = expand(&text.map_err(fail)?).map_err(fail)?;
        let recipe: Self = table.try_into().map_err(|error: toml::de::Error| {
            let cause = error.to_string().trim().replace('\n', " ");
            fail(format!("{cause}; with `base = \"paper\"` on its first line, a recipe lists only what it changes"))
        })?;
        recipe.training.check().map_err(fail)?;
        Ok(recipe)
    }

    /// All settings, as a file that [`Self::load`] reads.
    pub fn to_toml(&self) -> String {
        toml::to_string(self).expect("a recipe is plain data")
    }
}

impl Training {
    /// Steps in the whole run.
    pub fn steps(&self) -> usize {
        self.epochs * self.steps_per_epoch
    }

    /// The learning rate of a step, counted from 0.
    pub(crate) fn rate(&self, step: usize) -> f64 {
        let epoch = step / self.steps_per_epoch + 1;
        self.learning_rate * 0.5_f64.powi(self.halve_at.iter().filter(|&&at| at <= epoch).count() as i32)
    }

    pub(crate) fn check(&self) -> Result<(), String> {
        let counts = [
            ("epochs", self.epochs, MAX_COUNT),
            ("steps_per_epoch", self.steps_per_epoch, MAX_COUNT),
            ("batch", self.batch, MAX_BATCH),
            ("validation_windows", self.validation_windows, MAX_COUNT),
        ];
        if let Some((name, count, most)) = counts.iter().find(|(_, count, most)| !(1..=*most).contains(count)) {
            return Err(format!("`{name}` is {count}, and must be from 1 to {most}"));
        }
        if !(self.learning_rate > 0.0 && self.learning_rate.is_finite()) {
            return Err("`learning_rate` must be a positive number".into());
        }
        if !(self.penalty >= 0.0 && self.penalty.is_finite()) {
            return Err("`penalty` must be 0 or a positive number".into());
        }
        Ok(())
    }
}

fn built_in(name: &str) -> Result<&'static str, String> {
    let names = || BUILT_IN.map(|(name, _)| name).join(", ");
    let found = BUILT_IN.iter().find(|(known, _)| *known == name);
    found.map(|(_, text)| *text).ok_or_else(|| format!("{name:?} is none of the built-in recipes: {}", names()))
}

/// A recipe's settings, laid over those of its `base`.
fn expand(text: &str) -> Result<Table, String> {
    let mut own: Table =
        text.trim_start_matches('\u{feff}').parse().map_err(|error: toml::de::Error| error.to_string())?;
    let Some(base) = own.remove("base") else { return Ok(own) };
    let mut all =
        expand(built_in(base.as_str().unwrap_or_default()).map_err(|unknown| format!("the base {unknown}"))?)?;
    for (key, value) in own {
        match (all.get_mut(&key), value) {
            (Some(Value::Table(inherited)), Value::Table(changes)) => inherited.extend(changes),
            (_, value) => drop(all.insert(key, value)),
        }
    }
    Ok(all)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_paper_halves_its_rate_at_three_epochs() {
        let training = Recipe::load("paper").unwrap().training;
        let rates = [0, 42 * 800 - 1, 42 * 800, 48 * 800, 54 * 800, 47_999].map(|step| training.rate(step));
        assert_eq!(rates, [1e-3, 1e-3, 5e-4, 2.5e-4, 1.25e-4, 1.25e-4]);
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
        let (paper, four) = (Recipe::load("paper").unwrap(), Recipe::load("paper-4i").unwrap());
        assert_eq!((four.model.layers.len(), four.model.hidden), (4, 128));
        assert_eq!(four.training, paper.training);
    }
}
