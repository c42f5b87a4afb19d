use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, bail};
use clap::builder::RangedU64ValueParser;
use fcgaga_export::Weights;
use fcgaga_runtime::{Precision, Zeros};
use fcgaga_series::{Evaluation, ReadOptions, Scores, Series, Signature, Split, Table};
use fcgaga_trainer::{BurnEngine, Checkpoint, Devices, Epoch, Event, Recipe, Run, fit_to_data, initial_weights};

use crate::model_file::{read_weights, write};
use crate::progress::{Progress, note};
use crate::run_dir::{self, CHECKPOINT, FCG, METRICS, ONNX, RECIPE, RunDir};
use crate::tables::{number, print_evaluation};

/// Train a model, and write it as ONNX and as an int8 file for the roadside
#[derive(clap::Args)]
#[command(after_help = "Example: fcgaga train speeds.csv --out runs/first --epochs 3")]
pub struct Args {
    /// A wide CSV file, which may be gzipped: a column of times, then one for each sensor
    pub data: PathBuf,
    /// Folder for the model, its scores and its checkpoint
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// auto, cpu, cuda, cuda:0,1, wgpu, or the ws:// URL of a burn remote server
    #[arg(long, default_value = "auto")]
    pub device: String,
    #[command(flatten)]
    pub settings: Settings,
    /// Fine-tune this .onnx or .safetensors model instead of starting from random weights
    #[arg(long, value_name = "MODEL", conflicts_with_all = ["window", "horizon"])]
    pub init: Option<PathBuf>,
    /// Go on from the checkpoint in the folder
    #[arg(long, conflicts_with = "overwrite")]
    pub resume: bool,
    /// Replace the run that the folder holds
    #[arg(long)]
    pub overwrite: bool,
    #[command(flatten)]
    pub reading: ReadOptions,
}

/// The recipe, and the settings that flags change in it.
#[derive(Default, clap::Args)]
pub struct Settings {
    /// default, paper, paper-4i, paper-hourly or a TOML file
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
    fn recipe(&self, default: Option<&Recipe>, init: Option<&Weights>) -> Result<Recipe> {
        let mut recipe = match (&self.recipe, default) {
            (None, Some(default)) => default.clone(),
            (Some(name), _) => Recipe::load(name)?,
            _ if init.is_some_and(|init| init.architecture().mixing.is_none()) => Recipe::load("paper")?,
            _ => Recipe::load("default")?,
        };
        let training = &mut recipe.training;
        training.epochs = self.epochs.unwrap_or(training.epochs);
        training.steps_per_epoch = self.steps_per_epoch.unwrap_or(training.steps_per_epoch);
        training.seed = self.seed.unwrap_or(training.seed);
        recipe.window = self.window.unwrap_or(recipe.window);
        recipe.horizon = self.horizon.unwrap_or(recipe.horizon);
        if let Some(init) = init {
            let Signature { window, horizon, .. } = *init.signature();
            recipe = Recipe { window, horizon, model: init.architecture().clone(), ..recipe };
        }
        Ok(recipe)
    }
}

/// `metrics.json`
#[derive(serde::Serialize)]
struct Metrics<'a> {
    #[serde(flatten)]
    test: &'a Evaluation,
    validation: &'a Scores,
    best_epoch: usize,
    curve: &'a [Epoch],
}

pub fn run(args: Args) -> Result<()> {
    let fresh = !args.resume;
    if fresh && !args.overwrite {
        run_dir::require_unused(&args.out, "pass --resume to go on, --overwrite to replace it, or another --out")?;
    }
    let devices = Devices::open(&args.device)?;
    let (series, mut checkpoint) = if fresh { start(&args)? } else { resume(&args)? };
    let split = series.split_for_training()?;
    let dir = RunDir::lock(&args.out)?;
    let recipe = &checkpoint.progress.recipe;
    let (epochs, progress) =
        (recipe.training.epochs, Progress::new("training", checkpoint.progress.step, recipe.training.steps()));
    let weights: usize = checkpoint.best.arrays().values().map(|array| array.values.len()).sum();
    progress.line(&format!(
        "windows: {} train, {} validation, {} test",
        split.train.len(),
        split.validation.len(),
        split.test.len()
    ));
    progress.line(&format!("training {weights} weights on {devices}"));

    let report = |event| match event {
        Event::Step => progress.add(1),
        Event::Epoch { epoch: Epoch { epoch, loss, validation_mae, .. }, best } => progress.line(&format!(
            "epoch {epoch}/{epochs}: loss {}, validation MAE {}{}, {}",
            number(loss.unwrap_or(f64::NAN)),
            number(validation_mae),
            if best { " (best)" } else { "" },
            progress.time_left(),
        )),
    };
    let run = Run {
        series: &series,
        split: &split,
        devices: &devices,
        file: &dir.file(CHECKPOINT),
        stop: &STOP,
        report: &report,
    };
    if fresh && args.init.is_some() {
        run.score_start(&mut checkpoint)?;
    }
    if args.overwrite {
        dir.clear()?;
    }
    write(&dir.file(RECIPE), checkpoint.progress.recipe.to_toml().as_bytes())?;
    stop_on_interrupt();
    let checkpoint = run.finish(checkpoint);
    // From here on, Ctrl-C ends the program at once.
    STOP.store(true, Ordering::Relaxed);
    drop(progress);
    let checkpoint = checkpoint.with_context(|| args.data.display().to_string())?;
    if checkpoint.progress.has_stalled() {
        note(format!(
            "stopped early: no better validation MAE in {} epochs",
            checkpoint.progress.recipe.training.patience
        ));
    }
    write_results(&dir, &checkpoint, &series, &split, &devices)?;
    Ok(writeln!(io::stdout(), "wrote {ONNX}, {FCG} (int8) and {METRICS} to {}", args.out.display())?)
}

fn start(args: &Args) -> Result<(Series, Checkpoint)> {
    let init = args.init.as_deref().map(read_weights).transpose()?;
    let mut recipe = args.settings.recipe(None, init.as_ref())?;
    let (series, weights) = if let Some(init) = init {
        let series = Series::read(
            &args.data,
            &args.reading,
            &Signature { protocol: recipe.protocol, ..init.signature().clone() },
        )?;
        note(format!("{}: {}", args.data.display(), series.table()));
        let weights = Weights::new(recipe.model.clone(), series.signature().clone(), init.into_arrays())?;
        (series, weights)
    } else {
        let table = Table::read(&args.data, &args.reading)?;
        note(format!("{}: {table}", args.data.display()));
        let zeros = args.reading.zeros.unwrap_or_else(|| {
            let (zeros, reason) = table.infer_zeros();
            let meaning = if zeros == Zeros::Real { "are real readings" } else { "mean missing" };
            note(format!("zeros {meaning}: {reason} (--zeros overrides this)"));
            zeros
        });
        let signature = Signature::new(&table, zeros, recipe.window, recipe.horizon, recipe.protocol);
        let weights = initial_weights(&recipe.model, &signature, recipe.training.seed);
        let weights = weights.with_context(|| format!("the recipe does not suit {}", args.data.display()))?;
        let series = Series::new(table, signature)?;
        let weights = fit_to_data(weights, &series, &series.split_for_training()?)?;
        (series, weights)
    };
    recipe.training.fit(series.signature().sensors.len(), series.split()?.train.len());
    let checkpoint = Checkpoint::new(recipe, weights, &series);
    Ok((series, checkpoint))
}

fn resume(args: &Args) -> Result<(Series, Checkpoint)> {
    let file = args.out.join(CHECKPOINT);
    if !file.exists() {
        bail!("{}: there is no checkpoint to resume; check --out, or start a run without --resume", args.out.display());
    }
    let mut checkpoint = Checkpoint::load(&file)?;
    let series = Series::read(&args.data, &args.reading, checkpoint.best.signature())?;
    checkpoint.check_data(&series).with_context(|| args.data.display().to_string())?;
    let (saved, step) = (&mut checkpoint.progress.recipe, checkpoint.progress.step);
    let mut wanted = args.settings.recipe(Some(saved), args.init.as_ref().map(|_| &checkpoint.best))?;
    wanted.training.fit(series.signature().sensors.len(), series.split()?.train.len());
    saved.training.epochs = wanted.training.epochs;
    if *saved != wanted {
        bail!(
            "{}: the run began with other settings (see {RECIPE} there); only --epochs can change with --resume",
            args.out.display()
        );
    }
    if saved.training.steps() < step {
        bail!(
            "{}: the run is already at step {step}, past --epochs {}; pass more epochs",
            args.out.display(),
            saved.training.epochs
        );
    }
    note(format!("resuming at step {step}"));
    Ok((series, checkpoint))
}

static STOP: AtomicBool = AtomicBool::new(false);

/// The first Ctrl-C asks the run to save and stop; the second ends the program.
fn stop_on_interrupt() {
    let handler = || {
        if STOP.swap(true, Ordering::Relaxed) {
            std::process::exit(1);
        }
    };
    if let Err(error) = ctrlc::set_handler(handler) {
        note(format!("warning: Ctrl-C will lose the steps since the last epoch ({error})"));
    }
}

fn write_results(
    dir: &RunDir,
    checkpoint: &Checkpoint,
    series: &Series,
    split: &Split,
    devices: &Devices,
) -> Result<()> {
    write(&dir.file(ONNX), &checkpoint.best.to_onnx())?;
    write(&dir.file(FCG), &checkpoint.best.to_fcg(Precision::Int8)?)?;
    let engine = &mut BurnEngine::new(&checkpoint.best, devices.first());
    let progress = Progress::new("scoring", 0, split.validation.len() + split.test.len());
    let validation = &series.score(engine, &split.validation, &|windows| progress.add(windows))?;
    let test = &series.evaluate(engine, &split.test, &|windows| progress.add(windows))?;
    drop(progress);
    let best_epoch = checkpoint.progress.best_epoch().map_or(0, |best| best.epoch);
    let metrics = Metrics { test, validation, best_epoch, curve: &checkpoint.progress.curve };
    write(&dir.file(METRICS), &serde_json::to_vec_pretty(&metrics)?)?;
    writeln!(
        io::stdout(),
        "kept epoch {best_epoch}, with MAE {} on the whole validation split",
        number(validation.overall.mae)
    )?;
    Ok(print_evaluation(series.signature(), test)?)
}
