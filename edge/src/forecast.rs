//! The `forecast` command.

use std::io::{self, IsTerminal, Write};

use anyhow::Result;
use fcgaga_cli::{Chances, Heartbeat, Origins};
use fcgaga_output::{Options, Writer};
use fcgaga_series::Engine;

use crate::job::Job;

/// Forecast from the end of a file, or from chosen times, as CSV, JSON or DATEX II
#[derive(clap::Args)]
#[command(after_help = "Example: fcgaga-edge forecast model.fcg speeds.csv")]
pub struct Args {
    #[command(flatten)]
    origins: Origins,
    #[command(flatten)]
    chances: Chances,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    job: Job,
}

pub fn run(args: Args) -> Result<()> {
    let from = args.origins.from.as_deref();
    let to = args.origins.to.as_deref();
    args.job.run(|engine, series| {
        args.chances.check(engine.bands(), &args.job.model)?;
        let mut forecasts = series.forecasts(from, to)?;
        forecasts.below = args.chances.below;
        forecasts.above = args.chances.above;
        print(
            &Writer::sensors(forecasts, &args.options, &args.job.model)?,
            engine,
        )
    })
}

/// Prints the warnings, and then the output.
pub fn print(writer: &Writer, engine: &mut dyn Engine) -> Result<()> {
    for warning in writer.warnings() {
        writeln!(io::stderr(), "warning: {warning}").ok();
    }
    let _heartbeat = (!io::stdout().is_terminal()).then(|| Heartbeat::new("forecasting"));
    writer.write(engine, &mut io::stdout().lock())
}
