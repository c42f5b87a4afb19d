//! The small program for a roadside Linux box.

mod bench;
mod check;
mod forecast;
mod job;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Run a .fcg traffic model on a roadside box.
#[derive(Parser)]
#[command(name = "fcgaga-edge", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Forecast(forecast::Args),
    Bench(bench::Args),
    Check(check::Args),
}

fn main() -> ExitCode {
    fcgaga_series::exit_status(match Cli::parse().command {
        Command::Forecast(args) => forecast::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Check(args) => check::run(args),
    })
}
