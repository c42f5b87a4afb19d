//! From a file to a [`Table`].

mod grid;
mod text;
mod wide;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use fcgaga_runtime::Zeros;

use crate::time::{self, Stamp};
use crate::{Error, Problem, Table};

/// Most columns in a file.
const MAX_COLUMNS: usize = 100_000;
/// Most steps in a table.
const MAX_STEPS: usize = 10_000_000;
/// Most cells in a table.
const MAX_CELLS: usize = 500_000_000;

/// What a file does not say about itself.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Reading the data")]
pub struct ReadOptions {
    /// What a reading of 0 means [default: the model's rule, or decided from the data]
    #[arg(long, value_parser = PossibleValuesParser::new(["missing", "real"])
        .map(|word| if word == "real" { Zeros::Real } else { Zeros::Missing }))]
    pub zeros: Option<Zeros>,
    /// Time zone of the readings, such as America/Los_Angeles
    #[arg(long, value_name = "ZONE", value_parser = |name: &str| time::zone(name).map(|_| name.to_owned()))]
    pub timezone: Option<String>,
    /// Time of the first row, for a file without a time column
    #[arg(long, value_name = "TIME", requires = "step",
        value_parser = |text: &str| Stamp::parse(text).map_err(|_| "write a time like 2012-03-01T00:00"))]
    pub start: Option<Stamp>,
    /// Length of a step, such as 30s, 5min or 1h [default: the commonest distance between rows]
    #[arg(long, value_parser = time::parse_step)]
    pub step: Option<u32>,
}

impl Table {
    /// Reads a wide CSV file, which may be gzipped.
    pub fn read(file: &Path, options: &ReadOptions) -> Result<Self, Error> {
        let source = File::open(file).map_err(|error| Problem::from(error).in_file(file))?;
        Self::read_from(source, file, options)
    }

    /// As [`Self::read`], from any source. Messages call it `file`.
    pub fn read_from(source: impl Read, file: &Path, options: &ReadOptions) -> Result<Self, Error> {
        let text = text::decode(source).map_err(|error| Problem::from(error).in_file(file))?;
        grid::arrange(wide::read(text, file, options.start.is_none())?, file, options)
    }
}

/// A file's rows, in the file's order.
struct Rows {
    sensors: Vec<String>,
    /// Each row's time and line. Empty if the file has no times.
    stamps: Vec<(Stamp, u64)>,
    /// `[rows, sensors]`
    values: Vec<f32>,
}

fn check_size(steps: usize, sensors: usize) -> Result<(), Problem> {
    let sizes = [
        ("sensors", sensors, MAX_COLUMNS),
        ("steps", steps, MAX_STEPS),
        ("cells", steps.saturating_mul(sensors), MAX_CELLS),
    ];
    match sizes.into_iter().find(|(_, size, most)| size > most) {
        Some((what, _, most)) => Err(Problem::TooLarge { what, most }),
        None => Ok(()),
    }
}
