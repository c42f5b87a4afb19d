//! `fcgaga forecast`

use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use fcgaga_cli::{Chances, Origins, write_atomic};
use fcgaga_output::{Options, Writer};
use fcgaga_series::{Engine, Series};

use crate::job::Job;
use crate::model_file::protect;
use crate::progress::{note, while_writing};

/// Forecast from the end of a file, or from chosen times, as CSV, JSON or DATEX II
#[derive(clap::Args)]
#[command(
    after_help = "Example: fcgaga forecast runs/first/model.onnx speeds.csv -o next-hour.csv"
)]
pub struct Args {
    #[command(flatten)]
    origins: Origins,
    #[command(flatten)]
    chances: Chances,
    #[command(flatten)]
    options: Options,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    job: Job,
}

pub fn run(args: Args) -> Result<()> {
    if let Some(output) = &args.output {
        protect(&args.job.data.files, output)?;
        protect(&[&args.job.model], output)?;
    }
    args.job
        .run(|engine, series| forecast(&args, engine, series))
}

fn forecast(args: &Args, engine: &mut dyn Engine, series: &Series) -> Result<()> {
    let from = args.origins.from.as_deref();
    let to = args.origins.to.as_deref();
    args.chances.check(engine.bands(), &args.job.model)?;
    let mut forecasts = series.forecasts(from, to)?;
    forecasts.below = args.chances.below;
    forecasts.above = args.chances.above;
    let writer = Writer::sensors(forecasts, &args.options, &args.job.model)?;
    write(&writer, engine, args.output.as_deref())
}

/// Prints the warnings, and then writes to `output` or else to standard output.
pub fn write(writer: &Writer, engine: &mut dyn Engine, output: Option<&Path>) -> Result<()> {
    for warning in writer.warnings() {
        note(format!("warning: {warning}"));
    }
    let mut write = |out: &mut dyn io::Write| -> Result<()> {
        while_writing("forecasting", output.is_some(), || {
            writer.write(engine, out)
        })
    };
    match output {
        Some(file) => {
            write_atomic(file, write).with_context(|| format!("cannot write {}", file.display()))
        }
        None => write(&mut io::stdout().lock()),
    }
}
