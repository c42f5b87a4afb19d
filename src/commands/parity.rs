//! `fcgaga parity`

use std::path::PathBuf;

use anyhow::{Result, bail};

use crate::comparison::{ALL_WINDOWS, Reference};
use crate::data::Data;
use crate::devices;
use crate::parity::Files;
use crate::progress::note;
use crate::tables::print_json;

/// Windows for the engines that are not deployed, unless `--all` is given. Their bound holds for
/// each single output, so a sample shows a fault as well as the whole split does.
const SAMPLE: usize = 256;

/// Check that every engine and precision forecasts the test split as the trainer does
#[derive(clap::Args)]
#[command(after_help = "Example: fcgaga parity runs/first speeds.csv")]
pub struct Args {
    /// A run's folder, an .onnx file, or `starter`. A .fcg file of the same name beside it is checked too
    pub dir: PathBuf,
    /// Also check the trainer on this GPU, named as for `train`. The reference is always the CPU's
    #[arg(long, default_value = "cpu")]
    pub device: String,
    /// Run every engine on the whole test split, and not only the .fcg file
    #[arg(long)]
    pub all: bool,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub data: Data,
}

pub fn run(args: Args) -> Result<()> {
    let (files, series) = Files::open_with(&args.dir, &args.data)?;
    let devices = devices::open(&args.device)?;
    let source = match files.checkpoint {
        Some(_) => "the checkpoint",
        None => "the ONNX file's weights",
    };
    note(format!("comparing with {source} in burn on the CPU"));
    if devices.first().is_gpu() {
        note(format!("the engine `gpu` is burn on {devices}"));
    }
    let reference = Reference::new(&series, files.trained(), ALL_WINDOWS)?;
    let sample = if args.all { ALL_WINDOWS } else { SAMPLE };
    let parity = files.compare(&reference, devices.first(), sample)?;
    // A closed pipe must not hide a failure, so the verdict comes before the printing's own error.
    let printed = if args.json {
        print_json(&parity)
    } else {
        parity.print(series.signature())
    };
    if !parity.passed {
        bail!(
            "{}: parity fails; export the files again, or deploy a higher --precision{}",
            args.dir.display(),
            parity.failures()
        );
    }
    Ok(printed?)
}
