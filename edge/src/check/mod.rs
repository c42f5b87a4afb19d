//! `check`: tries a model on this box, and prints a report that can be pasted into a bug report.

mod fcg;
#[cfg(feature = "onnx")]
mod onnx;
mod report;
mod trial;

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use fcgaga_cli::Machine;

use report::Report;

/// Verify a model, test and time it on every kernel of this CPU, and describe the box
#[derive(clap::Args)]
#[command(after_help = "Example: fcgaga-edge check model.fcg")]
pub struct Args {
    /// A .fcg file, `starter`, or an .onnx file in a build with `--features onnx`
    #[arg(default_value = "/etc/fcgaga/model.fcg")]
    model: PathBuf,
    /// For an .onnx file: ort, ort-cuda or ort-tensorrt, which must then work [default: all that start]
    #[arg(long, value_name = "NAME")]
    engine: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let report = try_model(&args)?;
    let machine = Machine::describe();
    let text = if args.json {
        format!("{:#}\n", report.json(&machine))
    } else {
        report.text(&args.model, &machine)
    };
    // The report is needed most where something failed, so it comes first.
    io::stdout().write_all(text.as_bytes())?;
    if let Some(failure) = report.first_failure() {
        bail!("{}, {failure}", args.model.display());
    }
    Ok(())
}

fn try_model(args: &Args) -> Result<Report> {
    let extension = args.model.extension().unwrap_or_default();
    if extension.eq_ignore_ascii_case("onnx") {
        #[cfg(feature = "onnx")]
        return onnx::try_engines(&args.model, args.engine.as_deref());
        #[cfg(not(feature = "onnx"))]
        bail!(
            "{}: this is not a .fcg model; make one with `fcgaga export`, or build with `--features onnx`",
            args.model.display()
        );
    }
    ensure!(
        args.engine.is_none(),
        "--engine is for .onnx files; leave it out to check every kernel"
    );
    fcg::try_kernels(&args.model)
}
