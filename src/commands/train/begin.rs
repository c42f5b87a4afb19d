//! The state from which a run goes on: new weights, a model to fine-tune, or a checkpoint.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use fcgaga_export::Weights;
use fcgaga_reader::{SideTable, StoredSettings, read_table, with_holidays};
use fcgaga_series::{Series, Unit};
use fcgaga_trainer::{Checkpoint, Devices, Recipe, Training, Trial, WINDOW};

use super::args::Args;
use super::inherit::inherit;
use super::join;
use crate::model_file::read_weights;
use crate::progress::{during, note};
use crate::run_dir::{CHECKPOINT, RECIPE};

const MEASURING: &str = "finding each sensor's scale and neighbours";

pub struct Beginning {
    pub series: Series,
    pub checkpoint: Checkpoint,
    /// The time that a GPU has spent on compiling its kernels.
    pub warm_up: Duration,
}

/// The first weights, and the data as their model sees it.
struct Untrained {
    series: Series,
    weights: Weights,
}

/// A new run.
pub fn start(args: &Args, devices: &Devices) -> Result<Beginning> {
    let init = args.init.as_deref().map(read_weights).transpose()?;
    let mut recipe = args.settings.recipe(None, init.as_ref())?;
    if recipe.training.synthetic > 0.0 {
        bail!(
            "this recipe is for `fcgaga train-starter`; to train on from a starter, pass --init starter and no --recipe"
        );
    }
    if let Some(file) = &args.graph
        && !recipe.takes_roads()
    {
        bail!(
            "{}: this recipe learns its own graph; leave out --graph",
            file.display()
        );
    }
    let untrained = match init {
        Some(init) if init.signature().is_starter() => from_starter(args, &recipe, init)?,
        Some(init) => from_model(args, &recipe, init)?,
        None => from_scratch(args, &mut recipe)?,
    };
    let trial = Trial {
        weights: &untrained.weights,
        series: &untrained.series,
        split: &untrained.series.split_for_training()?,
        devices,
    };
    if args.settings.recipe.is_none() && recipe.model.is_of_starter() {
        let sensors = untrained.series.signature().sensors.len();
        recipe
            .training
            .slow_down_for(sensors * trial.split.train.len());
    }
    fit_batch(&mut recipe.training, &trial);
    let warm_up = fit_minutes(args, &mut recipe.training, &trial)?;
    Ok(Beginning {
        checkpoint: Checkpoint::new(recipe, untrained.weights, &untrained.series),
        series: untrained.series,
        warm_up,
    })
}

fn from_starter(args: &Args, recipe: &Recipe, starter: Weights) -> Result<Untrained> {
    let mut signature = starter.signature().clone();
    signature.protocol = recipe.protocol;
    let series = args.data.series(&signature)?.with_unit(unit_of_data(args)?);
    let table = series.table();
    note(format!("{}: {table}", table.file().display()));
    let weights = starter.for_network(series.signature())?;
    Ok(Untrained { series, weights })
}

fn from_model(args: &Args, recipe: &Recipe, init: Weights) -> Result<Untrained> {
    let options = args.data.reading.with_formats().for_model(init.signature());
    let table = during("reading the data", || {
        read_table(&args.data.files, &options)
    })?;
    let mut signature = join::signature(&init, &table)?;
    drop(table);
    signature.protocol = recipe.protocol;
    if args
        .data
        .reading
        .zeros
        .is_some_and(|zeros| zeros != signature.zeros)
    {
        // What it learned under the other rule is no use.
        signature.memory = None;
    }
    if let Some(unit) = unit_of_data(args)?
        && let Some(old) = signature.unit.replace(unit.clone())
        && old != unit
    {
        note(format!(
            "the unit changes from {old} to {unit}, so the memory starts anew"
        ));
        signature.memory = None;
    }
    let series = args.data.series(&signature)?;
    let table = series.table();
    note(format!("{}: {table}", table.file().display()));
    let weights = if signature.sensors == init.signature().sensors {
        let signature = series.signature().clone();
        Weights::new(recipe.model.clone(), signature, init.into_arrays())?
    } else {
        inherit(during(MEASURING, || recipe.start(&series, None))?, &init)?
    };
    Ok(Untrained { series, weights })
}

fn from_scratch(args: &Args, recipe: &mut Recipe) -> Result<Untrained> {
    let table = args.data.table()?;
    let zeros = args.data.zeros(&table);
    let window_was_open = recipe.window == 0;
    let covariates = args.data.reading.covariates.as_deref();
    let series = during("preparing the data", || {
        recipe.series(table, zeros, covariates)
    })?;
    let series = with_holidays(series, &args.data.reading)?.with_unit(unit_of_data(args)?);
    if window_was_open && recipe.window > WINDOW {
        note(format!(
            "the model reads a whole week, {} steps, since the level of the data has moved \
             (--window overrides this)",
            recipe.window
        ));
    }
    let mut roads = None;
    if let Some(file) = &args.graph {
        let (links, summary) = SideTable::read(file)?.links(&series.signature().sensors)?;
        note(format!("{}: {summary}", file.display()));
        roads = Some(links);
    }
    let weights = during(MEASURING, || recipe.start(&series, roads.as_deref()))?;
    Ok(Untrained { series, weights })
}

/// The user's unit, or else the one that is stored beside the data.
fn unit_of_data(args: &Args) -> Result<Option<Unit>> {
    let stored = StoredSettings::find(&args.data.files)?;
    Ok(args.unit.clone().or(stored.unit))
}

/// Chooses the batch and the steps in an epoch, where the recipe leaves them open.
fn fit_batch(training: &mut Training, trial: &Trial) {
    let sensors = trial.series.signature().sensors.len();
    let windows = trial.split.train.len();
    if training.batch > 0 || !trial.devices.first().is_gpu() {
        return training.fit(sensors, windows);
    }
    training.fit_to_gpu(sensors, windows);
    note(format!(
        "sized for a GPU: {} windows in a step, at a learning rate of {:.2e} \
         (a recipe's `batch` overrides this)",
        training.batch, training.learning_rate
    ));
}

/// Shortens the run to `--minutes`, and returns the time that went into compiling kernels.
fn fit_minutes(args: &Args, training: &mut Training, trial: &Trial) -> Result<Duration> {
    let (Some(minutes), Some(budget)) = (args.minutes, args.budget()) else {
        return Ok(Duration::ZERO);
    };
    let pace = during("timing a few steps", || training.fit_time(budget, trial))?;
    note(format!(
        "{} epochs of {} steps fit into {minutes} minutes",
        training.epochs, training.steps_per_epoch
    ));
    Ok(pace.warm_up)
}

/// The run that the folder holds.
pub fn resume(args: &Args) -> Result<Beginning> {
    let folder = args.out.display();
    let file = args.out.join(CHECKPOINT);
    if !file.exists() {
        bail!(
            "{folder}: there is no checkpoint to resume; check --out, or start a run without --resume"
        );
    }
    let mut checkpoint = during("reading the checkpoint", || Checkpoint::load(&file))?;
    if args.unit.is_some() && args.unit != checkpoint.best.signature().unit {
        bail!(
            "{folder}: the run did not begin with this --unit; leave it out, \
             and give the finished model its unit with `fcgaga export --unit`"
        );
    }
    let series = args.data.series(checkpoint.best.signature())?;
    checkpoint
        .check_data(&series)
        .with_context(|| series.table().file().display().to_string())?;
    checkpoint.progress.recipe = recipe_to_resume(args, &checkpoint, &series)?;

    let training = &checkpoint.progress.recipe.training;
    let step = checkpoint.progress.step;
    if training.steps() < step {
        bail!(
            "{folder}: the run is already at step {step}, past --epochs {}; pass more epochs",
            training.epochs
        );
    }
    note(format!("resuming at step {step}"));
    Ok(Beginning {
        series,
        checkpoint,
        warm_up: Duration::ZERO,
    })
}

/// The saved recipe, with the epochs that are asked for now. Any other change is refused.
fn recipe_to_resume(args: &Args, checkpoint: &Checkpoint, series: &Series) -> Result<Recipe> {
    let mut saved = checkpoint.progress.recipe.clone();
    let init = args.init.is_some().then_some(&checkpoint.best);
    let mut wanted = args.settings.recipe(Some(&saved), init)?;
    if wanted.window == 0 {
        wanted.window = saved.window;
    }
    if args.minutes.is_some() {
        // The run's length was fitted when it began.
        wanted.training = saved.training.clone();
    }
    saved.training.epochs = wanted.training.epochs;

    // The run keeps the batch of the device that it began on.
    let sensors = series.signature().sensors.len();
    let windows = series.split()?.train.len();
    let mut on_cpu = wanted.clone();
    on_cpu.training.fit(sensors, windows);
    let mut on_gpu = wanted;
    on_gpu.training.fit_to_gpu(sensors, windows);
    if saved != on_cpu && saved != on_gpu {
        bail!(
            "{}: the run began with other settings (see {RECIPE} there); \
             only --epochs can change with --resume",
            args.out.display()
        );
    }
    Ok(saved)
}
