//! `fcgaga train-starter`

use std::cell::Cell;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail};
use fcgaga_reader::ReadOptions;
use fcgaga_runtime::Precision;
use fcgaga_trainer::{Checkpoint, DataSet, Epoch, Event, Hardware, Recipe, Sets, StarterRun};

use super::args::minutes;
use super::interrupt;
use super::settings::Settings;
use crate::data::Data;
use crate::devices;
use crate::model_file::write;
use crate::progress::{Progress, note};
use crate::run_dir::{self, CHECKPOINT, FCG, METRICS, ONNX, RECIPE, RunDir};
use crate::tables::number;

/// Train a starter on several data sets at once: one model for any sensors, unit and step
#[derive(clap::Args)]
#[command(
    after_help = "Example: fcgaga train-starter north.csv south/ counts.csv --hold-out east.csv --out runs/starter"
)]
pub struct Args {
    /// Each is one data set: a file, or a folder of files. `fcgaga convert` cleans one that needs reading options
    #[arg(value_name = "DATA", required = true)]
    sets: Vec<PathBuf>,
    /// A data set that only chooses the checkpoint; it can be repeated [default: the last tenth of each set]
    #[arg(long, value_name = "DATA")]
    hold_out: Vec<PathBuf>,
    /// Folder for the starter, its learning curve and its checkpoint
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// auto, cpu, cuda, cuda:1, wgpu, or the ws:// URL of a burn remote server
    #[arg(long, default_value = "auto")]
    device: String,
    #[command(flatten)]
    settings: Settings,
    /// Shorten the run to about this time, by the length of its first epoch
    #[arg(long, value_name = "N", value_parser = minutes)]
    minutes: Option<f64>,
    /// Go on from the checkpoint in the folder
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    /// Replace the run that the folder holds
    #[arg(long)]
    overwrite: bool,
}

/// `metrics.json`
#[derive(serde::Serialize)]
struct Metrics<'a> {
    trained_on: Vec<String>,
    held_out: Vec<String>,
    best_epoch: usize,
    curve: &'a [Epoch],
}

pub fn run(args: Args) -> Result<()> {
    if !args.resume && !args.overwrite {
        let way_out = "pass --resume to go on, --overwrite to replace it, or another --out";
        run_dir::require_unused(&args.out, way_out)?;
    }
    let devices = devices::open(&args.device)?;
    if devices.count() > 1 {
        bail!("a starter is trained on one device; name one in --device");
    }
    refuse_repeats(&args)?;
    let sets = Sets::new(read_sets(&args.sets)?, read_sets(&args.hold_out)?);
    let checkpoint = if args.resume {
        resume(&args, &sets)?
    } else {
        sets.begin(recipe(&args, &Recipe::load("starter")?)?)?
    };
    let dir = RunDir::lock(&args.out)?;
    if args.overwrite {
        dir.clear()?;
    }
    note(format!(
        "training {} weights on {devices}",
        checkpoint.best.count()
    ));
    let checkpoint = fit(&args, &sets, devices.first(), &dir, checkpoint)?;
    write_files(&args, &dir, &checkpoint)?;
    print_results(&args, &checkpoint)
}

fn refuse_repeats(args: &Args) -> Result<()> {
    let mut seen = Vec::new();
    for path in args.sets.iter().chain(&args.hold_out) {
        let place = path.canonicalize().unwrap_or_else(|_| path.clone());
        if seen.contains(&place) {
            bail!(
                "{}: this data set is named twice; name it once",
                path.display()
            );
        }
        seen.push(place);
    }
    Ok(())
}

fn read_sets(paths: &[PathBuf]) -> Result<Vec<DataSet>> {
    paths.iter().map(|path| read_set(path)).collect()
}

fn read_set(path: &Path) -> Result<DataSet> {
    let data = Data {
        files: vec![path.into()],
        reading: ReadOptions::default(),
    };
    let table = data.table()?;
    let zeros = data.zeros_rule(&table).zeros;
    let set = DataSet::new(table, zeros)?;
    note(format!(
        "{}: taken for {}",
        path.display(),
        set.description()
    ));
    Ok(set)
}

fn recipe(args: &Args, default: &Recipe) -> Result<Recipe> {
    let recipe = args.settings.recipe(Some(default), None)?;
    let training = &recipe.training;
    let is_complete = recipe.window > 0 && training.batch > 0 && training.steps_per_epoch > 0;
    if !recipe.model.is_of_starter() || !is_complete {
        bail!(
            "this recipe makes no starter; leave out --recipe, or begin its file with `base = \"starter\"`"
        );
    }
    Ok(recipe)
}

/// The run that the folder holds, with the epochs that are asked for now.
fn resume(args: &Args, sets: &Sets) -> Result<Checkpoint> {
    let folder = args.out.display();
    let file = args.out.join(CHECKPOINT);
    if !file.exists() {
        bail!(
            "{folder}: there is no checkpoint to resume; check --out, or start a run without --resume"
        );
    }
    let mut checkpoint = Checkpoint::load(&file)?;
    if !sets.are_those_of(&checkpoint) {
        bail!(
            "{folder}: the run began with other data; name the same sets in the same order, or pass --overwrite"
        );
    }
    let saved = &mut checkpoint.progress.recipe;
    let wanted = recipe(args, saved)?;
    // A run that was fitted to --minutes keeps that length.
    let epochs = args.settings.epochs.unwrap_or(saved.training.epochs);
    saved.training.epochs = wanted.training.epochs;
    if *saved != wanted {
        bail!(
            "{folder}: the run began with other settings (see {RECIPE} there); only --epochs can change with --resume"
        );
    }
    saved.training.epochs = epochs;
    note(format!("resuming at step {}", checkpoint.progress.step));
    Ok(checkpoint)
}

fn fit(
    args: &Args,
    sets: &Sets,
    hardware: &Hardware,
    dir: &RunDir,
    checkpoint: Checkpoint,
) -> Result<Checkpoint> {
    let recipe = &checkpoint.progress.recipe;
    write(&dir.file(RECIPE), recipe.to_toml().as_bytes())?;
    let progress = Progress::new(
        "training",
        checkpoint.progress.step,
        recipe.training.steps(),
    );
    let steps_per_epoch = recipe.training.steps_per_epoch;
    let epochs = Cell::new(recipe.training.epochs);
    let shorten = |fitted: usize| {
        epochs.set(fitted);
        progress.set_total(fitted * steps_per_epoch);
    };
    let run = StarterRun {
        sets,
        hardware,
        file: &dir.file(CHECKPOINT),
        stop: &interrupt::STOP,
        budget: args
            .minutes
            .map(|minutes| Duration::from_secs_f64(60.0 * minutes)),
        shortened: &shorten,
        report: &|event| show(event, epochs.get(), &progress),
    };
    interrupt::save_first();
    let outcome = run.finish(checkpoint);
    interrupt::exit_at_once();
    Ok(outcome?)
}

fn show(event: Event, epochs: usize, progress: &Progress) {
    match event {
        Event::Step => progress.add(1),
        Event::Epoch { epoch, best } => note(format!(
            "epoch {}/{epochs}: loss {}, validation MAE {:.4} of the last reading's{}, {}",
            epoch.epoch,
            number(epoch.loss.unwrap_or(f64::NAN)),
            epoch.validation_mae,
            if best { " (best)" } else { "" },
            progress.time_left(),
        )),
    }
}

fn write_files(args: &Args, dir: &RunDir, checkpoint: &Checkpoint) -> Result<()> {
    let starter = checkpoint.best.clone().into_starter()?;
    write(&dir.file(ONNX), &starter.to_onnx())?;
    write(&dir.file(FCG), &starter.to_fcg(Precision::Int8)?)?;
    let progress = &checkpoint.progress;
    write(&dir.file(RECIPE), progress.recipe.to_toml().as_bytes())?;
    let names = |paths: &[PathBuf]| {
        paths
            .iter()
            .map(|path| path.display().to_string())
            .collect()
    };
    let metrics = Metrics {
        trained_on: names(&args.sets),
        held_out: names(&args.hold_out),
        best_epoch: progress.best_epoch().map_or(0, |best| best.epoch),
        curve: &progress.curve,
    };
    write(&dir.file(METRICS), &serde_json::to_vec_pretty(&metrics)?)
}

fn print_results(args: &Args, checkpoint: &Checkpoint) -> Result<()> {
    let mut out = io::stdout();
    if let Some(best) = checkpoint.progress.best_epoch() {
        let epoch = best.epoch;
        let share = best.validation_mae;
        writeln!(
            out,
            "kept epoch {epoch}, whose validation MAE is {share:.3} of the last reading's"
        )?;
    }
    writeln!(
        out,
        "wrote {ONNX}, {FCG} (int8) and {METRICS} to {}",
        args.out.display()
    )?;
    Ok(())
}
