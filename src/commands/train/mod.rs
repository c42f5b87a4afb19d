//! `fcgaga train`

mod args;
mod begin;
mod inherit;
mod interrupt;
mod join;
mod session;
mod settings;
pub mod starter;

use std::io::{self, Write};

use anyhow::Result;

use crate::devices;
use crate::run_dir::{self, FCG, METRICS, ONNX, REPORT};
use crate::tables::{number, print_evaluation};
pub use args::{Args, minutes};
use session::Session;
pub use session::Trained;

pub fn run(args: Args) -> Result<()> {
    let trained = train(&args)?;
    print_results(&args, &trained)
}

pub fn train(args: &Args) -> Result<Trained> {
    if !args.resume && !args.overwrite {
        let way_out = "pass --resume to go on, --overwrite to replace it, or another --out";
        run_dir::require_unused(&args.out, way_out)?;
    }
    let devices = devices::open(&args.device)?;
    let mut session = Session::open(args, &devices)?;
    session.fit()?;
    session.remember()?;
    session.export_models()?;
    let results = session.score()?;
    session.write_metrics(&results)?;
    session.write_report(&results)?;
    Ok(session.finish(results))
}

fn print_results(args: &Args, trained: &Trained) -> Result<()> {
    let best_epoch = trained.checkpoint.progress.best_epoch();
    writeln!(
        io::stdout(),
        "kept epoch {}, with MAE {} on the whole validation split",
        best_epoch.map_or(0, |best| best.epoch),
        number(trained.validation.overall.mae)
    )?;
    print_evaluation(trained.series.signature(), &trained.test)?;
    let models = match trained.checkpoint.best.design().fc_gaga() {
        Some(_) => format!("{ONNX}, {FCG} (int8)"),
        None => ONNX.into(),
    };
    writeln!(
        io::stdout(),
        "wrote {models}, {METRICS} and {REPORT} to {}",
        args.out.display()
    )?;
    Ok(())
}
