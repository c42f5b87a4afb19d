//! The small program for a roadside Linux box.

mod bench;
mod broker;
mod check;
mod forecast;
mod host_names;
mod job;
mod replay;
mod routes;
mod secret;
mod serve;
mod tls;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use fcgaga_cli::Completions;

/// Run a .fcg traffic model on a roadside box.
#[derive(Parser)]
#[command(
    name = "fcgaga-edge",
    version,
    after_help = "Example: fcgaga-edge check model.fcg"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Forecast(forecast::Args),
    Routes(routes::Args),
    Bench(bench::Args),
    Check(check::Args),
    Serve(serve::Args),
    Replay(replay::Args),
    Completions(Completions),
}

fn main() -> ExitCode {
    host_names::use_built_in_lookup();
    fcgaga_cli::exit_status(match Cli::parse().command {
        Command::Forecast(args) => forecast::run(args),
        Command::Routes(args) => routes::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Check(args) => check::run(args),
        Command::Serve(args) => serve::run(args),
        Command::Replay(args) => replay::run(args),
        Command::Completions(args) => args.print(Cli::command()).map_err(Into::into),
    })
}
