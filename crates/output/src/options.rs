//! `--format`, `--unit` and `--supplier`.

use fcgaga_series::Unit;

use crate::supplier::Supplier;

/// A format of the output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// A row for each value
    #[default]
    Csv,
    /// An object like the service's, or a list of them for several origins
    Json,
    /// DATEX II 2.3, from one origin. It needs the unit
    Datex2,
}

/// How a user wants the output.
#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
pub struct Options {
    /// What to write
    #[arg(long, default_value = "csv")]
    pub format: Format,
    /// What the readings measure: mph, km/h, m/s, vehicles, percent, or any label [default: the model's]
    #[arg(long)]
    pub unit: Option<Unit>,
    /// Who publishes the DATEX II, such as nl:NDW [default: other:fcgaga]
    #[arg(long, value_name = "COUNTRY:NAME")]
    pub supplier: Option<Supplier>,
}
