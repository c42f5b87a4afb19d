//! `fcgaga routes`

use std::path::PathBuf;

use anyhow::Result;
use fcgaga_cli::{Origins, RouteOptions};
use fcgaga_output::{Options, Writer};
use fcgaga_reader::read_routes;

use super::forecast::write;
use crate::job::Job;
use crate::model_file::protect;

/// Forecast the travel times of routes, with their intervals
#[derive(clap::Args)]
#[command(
    after_help = "Example: fcgaga routes runs/first/model.fcg speeds.csv --routes routes.csv"
)]
pub struct Args {
    #[command(flatten)]
    routes: RouteOptions,
    #[command(flatten)]
    origins: Origins,
    #[command(flatten)]
    options: Options,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    job: Job,
}

pub fn run(args: Args) -> Result<()> {
    let file = &args.routes.routes;
    if let Some(output) = &args.output {
        protect(&args.job.data.files, output)?;
        protect(&[&args.job.model, file], output)?;
    }
    let routes = read_routes(file)?;
    let chances = args.routes.chances();
    let from = args.origins.from.as_deref();
    let to = args.origins.to.as_deref();
    args.job.run(|engine, series| {
        chances.check(engine.bands(), &args.job.model)?;
        let mut forecasts = series.forecasts(from, to)?;
        forecasts.below = chances.below;
        forecasts.above = chances.above;
        let writer = Writer::routes(forecasts, &args.options, routes, file)?;
        write(&writer, engine, args.output.as_deref())
    })
}
