//! `fcgaga convert`

use std::io;
use std::path::PathBuf;

use anyhow::{Context, Result};
use fcgaga_cli::write_atomic;
use fcgaga_runtime::Zeros;

use crate::data::Data;
use crate::model_file::protect;
use crate::progress::while_writing;

/// Write data as it was understood, as clean wide CSV
#[derive(clap::Args)]
#[command(after_help = "Example: fcgaga convert counts.xlsx --measure flow -o counts.csv")]
pub struct Args {
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    data: Data,
}

pub fn run(Args { output, data }: Args) -> Result<()> {
    if let Some(output) = &output {
        protect(&data.files, output)?;
    }
    let table = data.table()?;
    // Zeros stay, unless the user says that they are missing.
    let zeros = data.reading.zeros.unwrap_or(Zeros::Real);
    while_writing("writing the table", output.is_some(), || match &output {
        Some(file) => write_atomic(file, |out| table.write_csv(zeros, out))
            .with_context(|| format!("cannot write {}", file.display())),
        None => Ok(table.write_csv(zeros, &mut io::stdout().lock())?),
    })
}
