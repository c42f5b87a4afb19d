//! `fcgaga check`

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use fcgaga_cli::Machine;
use fcgaga_export::Weights;
use fcgaga_reader::{ReadOptions, read_table};
use fcgaga_runtime::Zeros;
use fcgaga_series::{Series, Split};
use fcgaga_trainer::{Checkpoint, Devices, Hardware, Recipe, Run, Trial};
use tempfile::TempDir;

use crate::comparison::{ALL_WINDOWS, Reference};
use crate::model_file::write;
use crate::parity::{Files, Parity};
use crate::progress::during;
use crate::run_dir::{CHECKPOINT, ONNX};
use crate::sample;

/// Windows in a step of the short runs. Two, three, four or eight cards can share them.
const BATCH: usize = 24;
/// Rounding errors grow with every step, so the self-test takes few.
const SELF_TEST_STEPS: usize = 10;
/// The most by which the self-test's losses may differ, in percent. It leaves room for TF32.
const SELF_TEST_PERCENT: f64 = 1.0;
/// After fewer steps, a model is so biased that any rounding moves its MAE.
const PARITY_STEPS: usize = 100;
const PARITY_WINDOWS: usize = 400;
/// The short runs are validated and calibrated on this many windows.
const VALIDATION_WINDOWS: usize = 100;
const TIMING_LENGTH: Duration = Duration::from_secs(2);

/// Describe this machine, and test and time training on it, for a bug report
#[derive(clap::Args)]
#[command(after_help = "Example: fcgaga check --device cuda")]
pub struct Args {
    /// As for `train`
    #[arg(long, default_value = "auto")]
    device: String,
}

/// The default recipe on the built-in sample.
struct Bench {
    folder: TempDir,
    recipe: Recipe,
    series: Series,
    split: Split,
    untrained: Weights,
}

/// Each line is printed as soon as it is known, so that a crash leaves the others.
pub fn run(args: Args) -> Result<()> {
    print("fcgaga", env!("CARGO_PKG_VERSION"))?;
    print("built with", features())?;
    write!(io::stdout(), "{}", Machine::describe())?;
    let devices = Devices::open(&args.device)?;
    for reason in devices.passed_over() {
        writeln!(io::stdout(), "not using {reason}")?;
    }
    print("device", &devices)?;

    let bench = Bench::new()?;
    print("timing", bench.timing(&devices)?)?;
    let percent = bench.self_test(&devices)?;
    let agrees = percent <= SELF_TEST_PERCENT;
    let detail = format!("the loss of {SELF_TEST_STEPS} steps is {percent:.4}% from the reference");
    print("self-test", format!("{}, {detail}", verdict(agrees)))?;
    let parity = bench.parity(&devices)?;
    print("parity", verdict(parity.passed))?;
    parity.print(bench.series.signature())?;

    ensure!(
        agrees && parity.passed,
        "the check fails on {devices}; please send these lines with a bug report{}",
        parity.failures()
    );
    Ok(())
}

fn print(name: &str, value: impl Display) -> io::Result<()> {
    writeln!(io::stdout(), "{name}: {value}")
}

fn verdict(passed: bool) -> &'static str {
    if passed { "ok" } else { "FAILS" }
}

fn features() -> String {
    let mut built = vec!["cpu"];
    if cfg!(feature = "cuda") {
        built.push("cuda");
    }
    if cfg!(feature = "wgpu") {
        built.push("wgpu");
    } else if cfg!(feature = "wgpu-untuned") {
        built.push("wgpu-untuned");
    }
    if cfg!(feature = "remote") {
        built.push("remote");
    }
    built.join(", ")
}

impl Bench {
    fn new() -> Result<Self> {
        let folder = tempfile::tempdir().context("cannot make a temporary folder; set TMPDIR")?;
        let file = sample::write_into(folder.path())?;
        let table = read_table(&[file], &ReadOptions::default())?;
        let mut recipe = Recipe::load("default")?;
        let series = recipe.series(table, Zeros::Real, None)?;
        Ok(Self {
            folder,
            split: series.split_for_training()?,
            untrained: recipe.start(&series, None)?,
            recipe,
            series,
        })
    }

    /// With the batch that `train` would choose.
    fn timing(&self, devices: &Devices) -> Result<String> {
        let sensors = self.series.signature().sensors.len();
        let mut training = self.recipe.training.clone();
        if devices.first().is_gpu() {
            training.fit_to_gpu(sensors, self.split.train.len());
        } else {
            training.fit(sensors, self.split.train.len());
        }
        let trial = Trial {
            weights: &self.untrained,
            series: &self.series,
            split: &self.split,
            devices,
        };
        let pace = during("timing", || trial.pace(&training, TIMING_LENGTH))?;
        Ok(format!(
            "{:.1?} to train on {} windows of {sensors} sensors, {:.1?} to score one, \
             after {:.1?} of warm-up",
            pace.step, training.batch, pace.window, pace.warm_up
        ))
    }

    /// By how many percent the training loss differs from that of other code: a GPU's from the
    /// fast CPU path's, and that path's from the plain operations'.
    fn self_test(&self, devices: &Devices) -> Result<f64> {
        let other = if devices.first().is_gpu() {
            Hardware::cpu()
        } else {
            Hardware::cpu_plain()
        };
        let loss_on = |devices: &Devices| {
            let checkpoint = self.train(devices, SELF_TEST_STEPS)?;
            let loss = checkpoint.progress.curve[0].loss;
            loss.context("the run has no loss")
        };
        let expected = loss_on(&Devices::one("the reference", other))?;
        Ok(100.0 * (loss_on(devices)? / expected - 1.0).abs())
    }

    fn parity(&self, devices: &Devices) -> Result<Parity> {
        let trained = self.train(devices, PARITY_STEPS)?.best;
        let onnx = self.folder.path().join(ONNX);
        write(&onnx, &trained.to_onnx())?;
        let reference = Reference::new(&self.series, &trained, PARITY_WINDOWS)?;
        Files::open(&onnx)?.compare(&reference, devices.first(), ALL_WINDOWS)
    }

    /// A run of one epoch.
    fn train(&self, devices: &Devices, steps: usize) -> Result<Checkpoint> {
        let mut recipe = self.recipe.clone();
        recipe.training.epochs = 1;
        recipe.training.steps_per_epoch = steps;
        recipe.training.batch = BATCH;
        let mut split = self.split.clone();
        split.validation.truncate(VALIDATION_WINDOWS);
        let run = Run {
            series: &self.series,
            split: &split,
            devices,
            file: &self.folder.path().join(CHECKPOINT),
            stop: &AtomicBool::new(false),
            deadline: None,
            report: &|_| (),
        };
        let start = Checkpoint::new(recipe, self.untrained.clone(), &self.series);
        Ok(during("training", || run.finish(start))?)
    }
}
