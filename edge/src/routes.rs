//! The `routes` command.

use anyhow::Result;
use fcgaga_cli::{Origins, RouteOptions};
use fcgaga_output::{Options, Writer};
use fcgaga_reader::read_routes;
use fcgaga_series::Engine;

use crate::forecast::print;
use crate::job::Job;

/// Forecast the travel times of routes, with their intervals
#[derive(clap::Args)]
#[command(after_help = "Example: fcgaga-edge routes model.fcg speeds.csv --routes routes.csv")]
pub struct Args {
    #[command(flatten)]
    routes: RouteOptions,
    #[command(flatten)]
    origins: Origins,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    job: Job,
}

pub fn run(args: Args) -> Result<()> {
    let file = &args.routes.routes;
    let routes = read_routes(file)?;
    let chances = args.routes.chances();
    let from = args.origins.from.as_deref();
    let to = args.origins.to.as_deref();
    args.job.run(|engine, series| {
        chances.check(engine.bands(), &args.job.model)?;
        let mut forecasts = series.forecasts(from, to)?;
        forecasts.below = chances.below;
        forecasts.above = chances.above;
        print(
            &Writer::routes(forecasts, &args.options, routes, file)?,
            engine,
        )
    })
}
