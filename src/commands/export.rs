//! `fcgaga export`

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use fcgaga_export::{Error, Weights};
use fcgaga_runtime::Precision;
use fcgaga_series::Unit;

use crate::model_file::{Format, protect, read_weights, write};
use crate::progress::during;

const PRECISIONS: [Precision; 3] = [Precision::Int8, Precision::F16, Precision::F32];

/// Convert a model between ONNX and safetensors, or pack it as .fcg
#[derive(clap::Args)]
#[command(after_help = "Example: fcgaga export runs/first/model.onnx -o model.fcg --precision f16")]
pub struct Args {
    /// An .onnx or .safetensors file, or `starter`
    pub source: PathBuf,
    /// A .fcg, .onnx or .safetensors file
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// How the large matrices are stored [default: int8 in a .fcg file, otherwise f32]
    #[arg(long, value_parser = precision_parser())]
    pub precision: Option<Precision>,
    /// Store this unit in place of the model's own: mph, km/h, m/s, vehicles, percent, or any label
    #[arg(long)]
    pub unit: Option<Unit>,
}

fn precision_parser() -> impl TypedValueParser<Value = Precision> {
    PossibleValuesParser::new(PRECISIONS.map(Precision::name)).try_map(|name| {
        let mut all = PRECISIONS.into_iter();
        all.find(|known| known.name() == name).ok_or("unknown")
    })
}

pub fn run(args: Args) -> Result<()> {
    let output = args.output.display();
    let format = Format::of(&args.output)?;
    if args.precision.is_some_and(|wanted| !stores(format, wanted)) {
        bail!(
            "{output}: this format is not written in that precision; \
             leave out --precision, or write a .fcg file"
        );
    }
    protect(&[&args.source], &args.output)?;
    let weights = read_weights(&args.source)?.with_unit(args.unit);
    let bytes = during("converting the model", || {
        encode(&weights, format, args.precision)
    })
    .with_context(|| args.source.display().to_string())?;
    write(&args.output, &bytes)?;
    writeln!(io::stdout(), "wrote {output} ({} bytes)", bytes.len())?;
    Ok(())
}

fn stores(format: Format, precision: Precision) -> bool {
    match format {
        Format::Fcg => true,
        Format::Onnx => precision != Precision::F16,
        Format::Safetensors => precision == Precision::F32,
    }
}

fn encode(
    weights: &Weights,
    format: Format,
    precision: Option<Precision>,
) -> Result<Vec<u8>, Error> {
    match format {
        Format::Onnx if precision == Some(Precision::Int8) => weights.to_int8_onnx(),
        Format::Onnx => Ok(weights.to_onnx()),
        Format::Safetensors => Ok(weights.to_safetensors()),
        Format::Fcg => weights.to_fcg(precision.unwrap_or(Precision::Int8)),
    }
}
