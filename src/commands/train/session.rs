//! The stages of a run, from its locked folder to its report.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use fcgaga_engines::{EdgeEngine, ModelFile};
use fcgaga_runtime::Precision;
use fcgaga_series::{Evaluation, Scores, Series, Split};
use fcgaga_trainer::{BurnEngine, Checkpoint, Devices, Epoch, Event, Run};

use super::args::Args;
use super::{begin, interrupt};
use crate::model_file::write;
use crate::parity::Files;
use crate::progress::{Progress, note};
use crate::report::{Chosen, Report};
use crate::run_dir::{CHECKPOINT, FCG, METRICS, ONNX, RECIPE, REPORT, RunDir};
use crate::tables::number;

/// A run that is under way.
pub struct Session<'a> {
    args: &'a Args,
    devices: &'a Devices,
    dir: RunDir,
    series: Series,
    split: Split,
    checkpoint: Checkpoint,
    chosen: Chosen,
    /// The last step that the stored memory takes in.
    last_remembered: usize,
    /// When the run began, moved on by the time in which a GPU compiled its kernels.
    start: Instant,
    training_time: Duration,
}

/// The scores of the best weights.
pub struct Results {
    validation: Scores,
    test: Evaluation,
}

/// A run whose files are written.
pub struct Trained {
    pub series: Series,
    pub checkpoint: Checkpoint,
    pub validation: Scores,
    pub test: Evaluation,
    /// From the start to the last step.
    pub seconds: f64,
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

impl<'a> Session<'a> {
    /// Reads and checks all inputs, and only then locks the folder.
    pub fn open(args: &'a Args, devices: &'a Devices) -> Result<Self> {
        let start = Instant::now();
        let beginning = if args.resume {
            begin::resume(args)?
        } else {
            begin::start(args, devices)?
        };
        let split = beginning.series.split_for_training()?;
        let chosen = args.choices.resolve(beginning.series.signature())?;
        let last_remembered = last_remembered(args, &beginning.series)?;
        Ok(Self {
            last_remembered,
            args,
            devices,
            dir: RunDir::lock(&args.out)?,
            series: beginning.series,
            split,
            checkpoint: beginning.checkpoint,
            chosen,
            start: start + beginning.warm_up,
            training_time: Duration::ZERO,
        })
    }

    /// Trains to the end of the recipe, and calibrates the best weights.
    pub fn fit(&mut self) -> Result<()> {
        self.describe();
        let mut checkpoint = self.checkpoint.clone();
        let training = checkpoint.progress.recipe.training.clone();
        let progress = Progress::new("training", checkpoint.progress.step, training.steps());
        let run = Run {
            series: &self.series,
            split: &self.split,
            devices: self.devices,
            file: &self.dir.file(CHECKPOINT),
            stop: &interrupt::STOP,
            deadline: self.args.budget().map(|budget| self.start + budget),
            report: &|event| show(event, training.epochs, &progress),
        };
        if !self.args.resume && self.args.init.is_some() {
            run.score_start(&mut checkpoint)?;
        }
        self.prepare_folder()?;
        interrupt::save_first();
        let outcome = run.finish(checkpoint);
        interrupt::exit_at_once();
        drop(progress);

        let data = self.series.table().file();
        self.checkpoint = outcome.with_context(|| data.display().to_string())?;
        self.training_time = self.start.elapsed();
        if self.checkpoint.progress.has_stalled() {
            note(format!(
                "stopped early: no better validation MAE in {} epochs",
                training.patience
            ));
        }
        Ok(())
    }

    fn describe(&self) {
        note(format!(
            "windows: {} train, {} validation, {} test",
            self.split.train.len(),
            self.split.validation.len(),
            self.split.test.len()
        ));
        note(format!(
            "training {} weights on {}",
            self.checkpoint.best.count(),
            self.devices
        ));
    }

    fn prepare_folder(&self) -> Result<()> {
        if self.args.overwrite {
            self.dir.clear()?;
        }
        let recipe = self.checkpoint.progress.recipe.to_toml();
        write(&self.dir.file(RECIPE), recipe.as_bytes())
    }

    /// Gives the best weights the memory that a box would have after the data, with the feedback
    /// on the int8 model's own intervals.
    pub fn remember(&mut self) -> Result<()> {
        if !self.series.signature().remembers {
            return Ok(());
        }
        let _progress = Progress::busy("filling the memory");
        let best = &self.checkpoint.best;
        let file = ModelFile::new(&best.to_fcg(Precision::Int8)?, FCG.as_ref());
        let mut engine = EdgeEngine::fastest(file.model()?);
        let memory = self.series.remember(&mut engine, self.last_remembered)?;
        self.checkpoint.best = best.with_memory(memory)?;
        Ok(())
    }

    pub fn export_models(&self) -> Result<()> {
        let _progress = Progress::busy("writing the model");
        let best = &self.checkpoint.best;
        write(&self.dir.file(ONNX), &best.to_onnx())?;
        if best.design().fc_gaga().is_some() {
            write(&self.dir.file(FCG), &best.to_fcg(Precision::Int8)?)?;
        }
        Ok(())
    }

    pub fn score(&self) -> Result<Results> {
        let Split {
            validation, test, ..
        } = &self.split;
        let mut engine = BurnEngine::new(&self.checkpoint.best, self.devices.first());
        let progress = Progress::new("scoring", 0, validation.len() + test.len());
        let count = |windows| progress.add(windows);
        Ok(Results {
            validation: self.series.score(&mut engine, validation, &count)?,
            test: self.series.evaluate(&mut engine, test, &count)?,
        })
    }

    pub fn write_metrics(&self, results: &Results) -> Result<()> {
        let progress = &self.checkpoint.progress;
        let metrics = Metrics {
            test: &results.test,
            validation: &results.validation,
            best_epoch: progress.best_epoch().map_or(0, |best| best.epoch),
            curve: &progress.curve,
        };
        let json = serde_json::to_vec_pretty(&metrics)?;
        write(&self.dir.file(METRICS), &json)
    }

    pub fn write_report(&self, results: &Results) -> Result<()> {
        let html = self
            .report_html(results)
            .context("the model and its scores are saved, but the report failed")?;
        write(&self.dir.file(REPORT), html.as_bytes())
    }

    fn report_html(&self, results: &Results) -> Result<String> {
        let report = Report {
            files: &Files::open(&self.args.out)?,
            series: &self.series,
            evaluation: &results.test,
            curve: &self.checkpoint.progress.curve,
            chosen: &self.chosen,
            alerts: None,
        };
        report.html()
    }

    pub fn finish(self, results: Results) -> Trained {
        Trained {
            series: self.series,
            checkpoint: self.checkpoint,
            validation: results.validation,
            test: results.test,
            seconds: self.training_time.as_secs_f64(),
        }
    }
}

fn last_remembered(args: &Args, series: &Series) -> Result<usize> {
    let Some(text) = &args.memory_until else {
        return Ok(series.table().steps() - 1);
    };
    if !series.signature().remembers {
        bail!("this recipe has no memory; leave out --memory-until");
    }
    Ok(series.origin_at("--memory-until", text)?)
}

fn show(event: Event, epochs: usize, progress: &Progress) {
    match event {
        Event::Step => progress.add(1),
        Event::Epoch { epoch, best } => note(format!(
            "epoch {}/{epochs}: loss {}, validation MAE {}{}, {}",
            epoch.epoch,
            number(epoch.loss.unwrap_or(f64::NAN)),
            number(epoch.validation_mae),
            if best { " (best)" } else { "" },
            progress.time_left(),
        )),
    }
}
