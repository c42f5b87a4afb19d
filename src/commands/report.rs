//! `fcgaga report`

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use fcgaga_engines::EdgeEngine;
use fcgaga_series::{Evaluation, Series, Unit};
use fcgaga_trainer::{BurnEngine, Checkpoint, Epoch, Hardware};

use crate::data::Data;
use crate::model_file::{protect, write};
use crate::parity::Files;
use crate::progress::Progress;
use crate::report::{AlertOptions, Backtest, Choices, Report};
use crate::run_dir::{CHECKPOINT, ONNX};
use crate::tables;

/// Write a model's results on the test split as one HTML file
#[derive(clap::Args)]
#[command(
    after_help = "Example: fcgaga report runs/first speeds.csv -o report.html --positions sensors.csv"
)]
pub struct Args {
    /// A run's folder, an .onnx file, a .fcg file with its .onnx file beside it, or `starter`
    model: PathBuf,
    /// The HTML file to write
    #[arg(short, long, value_name = "FILE.html")]
    output: PathBuf,
    /// The unit of the readings, for a model that stores none: mph, km/h, m/s, vehicles, percent, or any label
    #[arg(long)]
    unit: Option<Unit>,
    #[command(flatten)]
    choices: Choices,
    #[command(flatten)]
    alerts: AlertOptions,
    #[command(flatten)]
    data: Data,
}

pub fn run(args: Args) -> Result<()> {
    let mut inputs = args.data.files.clone();
    inputs.push(args.model.clone());
    inputs.extend(args.choices.positions.clone());
    inputs.extend(args.alerts.files());
    protect(&inputs, &args.output)?;

    let (files, series) = Files::open_with(&args.model, &args.data)?;
    let series = series.with_unit(args.unit);
    let chosen = args.choices.resolve(series.signature())?;
    let alerts = backtest(&args.alerts, &files, &series)?;
    let report = Report {
        files: &files,
        series: &series,
        evaluation: &evaluate(&files, &series)?,
        curve: &learning_curve(&files),
        chosen: &chosen,
        alerts: alerts.as_ref(),
    };
    write(&args.output, report.html()?.as_bytes())?;
    if let Some(alerts) = &alerts {
        tables::print(&alerts.rows())?;
    }
    writeln!(io::stdout(), "wrote {}", args.output.display())?;
    Ok(())
}

/// With the box's file, where there is one.
fn backtest(options: &AlertOptions, files: &Files, series: &Series) -> Result<Option<Backtest>> {
    match &files.deployed {
        Some(file) => options.backtest(series, &mut EdgeEngine::fastest(file.model()?)),
        None => options.backtest(
            series,
            &mut BurnEngine::new(files.trained(), &Hardware::cpu()),
        ),
    }
}

fn evaluate(files: &Files, series: &Series) -> Result<Evaluation> {
    let test = series.split()?.test;
    let mut engine = BurnEngine::new(files.trained(), &Hardware::cpu());
    let progress = Progress::new("scoring", 0, test.len());
    Ok(series.evaluate(&mut engine, &test, &|windows| progress.add(windows))?)
}

/// A file in a run's folder has that run's curve, unless the file has been replaced.
fn learning_curve(files: &Files) -> Vec<Epoch> {
    if let Some(checkpoint) = &files.checkpoint {
        return checkpoint.progress.curve.clone();
    }
    let is_exported = |run: &Checkpoint| run.best.arrays() == files.trained().arrays();
    match Checkpoint::load(&files.onnx.with_file_name(CHECKPOINT)) {
        Ok(run) if files.onnx.ends_with(ONNX) && is_exported(&run) => run.progress.curve,
        _ => Vec::new(),
    }
}
