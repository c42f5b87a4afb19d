//! The workstation command.

mod commands;
mod comparison;
mod data;
mod devices;
mod job;
mod model_file;
mod parity;
mod progress;
mod report;
mod run_dir;
mod sample;
mod tables;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use fcgaga_cli::Completions;

/// A training step frees and reallocates megabytes, which the system's allocator would return to
/// the kernel each time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Train, export and check traffic forecasters for a whole sensor network.
#[derive(Parser)]
#[command(version, after_help = "Example: fcgaga demo")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(commands::demo::Args),
    Dataset(commands::dataset::Args),
    Inspect(commands::inspect::Args),
    Convert(commands::convert::Args),
    Train(commands::train::Args),
    TrainStarter(commands::train::starter::Args),
    Compare(commands::compare::Args),
    Export(commands::export::Args),
    Evaluate(commands::evaluate::Args),
    Forecast(commands::forecast::Args),
    Routes(commands::routes::Args),
    Parity(commands::parity::Args),
    Report(commands::report::Args),
    Check(commands::check::Args),
    Completions(Completions),
}

fn main() -> ExitCode {
    fcgaga_cli::exit_status(match Cli::parse().command {
        Command::Demo(args) => commands::demo::run(args),
        Command::Dataset(args) => commands::dataset::run(args),
        Command::Inspect(args) => commands::inspect::run(args),
        Command::Convert(args) => commands::convert::run(args),
        Command::Train(args) => commands::train::run(args),
        Command::TrainStarter(args) => commands::train::starter::run(args),
        Command::Compare(args) => commands::compare::run(args),
        Command::Export(args) => commands::export::run(args),
        Command::Evaluate(args) => commands::evaluate::run(args),
        Command::Forecast(args) => commands::forecast::run(args),
        Command::Routes(args) => commands::routes::run(args),
        Command::Parity(args) => commands::parity::run(args),
        Command::Report(args) => commands::report::run(args),
        Command::Check(args) => commands::check::run(args),
        Command::Completions(args) => args.print(Cli::command()).map_err(Into::into),
    })
}
