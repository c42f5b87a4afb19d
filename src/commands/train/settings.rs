//! The flags that choose and change the recipe.

use anyhow::Result;
use clap::builder::RangedU64ValueParser;
use fcgaga_export::{Design, Weights};
use fcgaga_trainer::Recipe;

/// The recipe, and the settings that flags change in it.
#[derive(Default, clap::Args)]
pub struct Settings {
    /// default, frozen, paper, paper-4i, paper-hourly, agcrn, stfgnn, gsa or a TOML file
    #[arg(long, value_name = "NAME|FILE.toml")]
    pub recipe: Option<String>,
    /// Epochs to train
    #[arg(long, value_name = "N", value_parser = count())]
    pub epochs: Option<usize>,
    /// Steps between validations
    #[arg(long, value_name = "N", value_parser = count())]
    pub steps_per_epoch: Option<usize>,
    /// Steps that the model reads
    #[arg(long, value_name = "N", value_parser = count())]
    pub window: Option<usize>,
    /// Steps that the model forecasts
    #[arg(long, value_name = "N", value_parser = count())]
    pub horizon: Option<usize>,
    /// Fixes the initial weights and the order of the windows
    #[arg(long, value_name = "N")]
    pub seed: Option<u32>,
}

fn count() -> RangedU64ValueParser<usize> {
    (1..=10_000_000).into()
}

impl Settings {
    /// The named recipe, or else `default`, with the flags applied. A model to fine-tune decides the shape.
    pub(super) fn recipe(
        &self,
        default: Option<&Recipe>,
        init: Option<&Weights>,
    ) -> Result<Recipe> {
        let mut recipe = match (&self.recipe, default) {
            (None, Some(default)) => default.clone(),
            (Some(name), _) => Recipe::load(name)?,
            (None, None) => Recipe::load(usual_recipe(init))?,
        };
        let training = &mut recipe.training;
        training.epochs = self.epochs.unwrap_or(training.epochs);
        training.steps_per_epoch = self.steps_per_epoch.unwrap_or(training.steps_per_epoch);
        training.seed = self.seed.unwrap_or(training.seed);
        recipe.window = self.window.unwrap_or(recipe.window);
        recipe.horizon = self.horizon.unwrap_or(recipe.horizon);
        if let Some(init) = init {
            recipe.window = init.signature().window;
            recipe.horizon = init.signature().horizon;
            recipe.model = init.design().clone();
        }
        Ok(recipe)
    }
}

/// The first built-in recipe that trains a model of the kind of `init`.
fn usual_recipe(init: Option<&Weights>) -> &'static str {
    let Some(init) = init else {
        return "default";
    };
    if init.design().is_of_starter() {
        return "from-starter";
    }
    for name in Recipe::names() {
        if Recipe::load(name).is_ok_and(|recipe| same_kind(&recipe.model, init.design())) {
            return name;
        }
    }
    "default"
}

fn same_kind(one: &Design, other: &Design) -> bool {
    let mixes = |design: &Design| design.fc_gaga().map(|model| model.mixing.is_some());
    let remembers = |design: &Design| design.network().remembers();
    one.name() == other.name() && mixes(one) == mixes(other) && remembers(one) == remembers(other)
}
