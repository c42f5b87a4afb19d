//! The workstation command.

mod commands;
mod comparison;
mod model_file;
mod progress;
mod run_dir;
mod tables;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use commands::{dataset, demo, evaluate, export, forecast, parity, train};

/// A training step frees and reallocates megabytes, which the system's allocator would return to
/// the kernel each time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Train, export and check traffic forecasters for a whole sensor network.
#[derive(Parser)]
#[command(version, after_help = "Start with: fcgaga demo")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    Dataset(dataset::Args),
    Train(train::Args),
    Export(export::Args),
    Evaluate(evaluate::Args),
    Forecast(forecast::Args),
    Parity(parity::Args),
}

fn main() -> ExitCode {
    fcgaga_series::exit_status(match Cli::parse().command {
        Command::Demo(args) => demo::run(args),
        Command::Dataset(args) => dataset::run(args),
        Command::Train(args) => train::run(args),
        Command::Export(args) => export::run(args),
        Command::Evaluate(args) => evaluate::run(args),
        Command::Forecast(args) => forecast::run(args),
        Command::Parity(args) => parity::run(args),
    })
}
