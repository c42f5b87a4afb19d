//! The data that a command names.

use std::path::PathBuf;

use anyhow::Result;
use fcgaga_reader::{ReadOptions, StoredSettings, read_series, read_table, zeros_note};
use fcgaga_runtime::Zeros;
use fcgaga_series::{Series, Signature, Table};

use crate::progress::{during, note};

const READING: &str = "reading the data";

#[derive(Clone, clap::Args)]
pub struct Data {
    /// CSV, Parquet, Excel, HDF5, NumPy, PeMS, DATEX II or SUMO files, or folders of them, read as one data set
    #[arg(value_name = "DATA", required = true)]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub reading: ReadOptions,
}

/// What a zero means, and why.
pub struct ZerosRule {
    pub zeros: Zeros,
    pub reason: String,
}

impl Data {
    /// Reads it, and says nothing but that this goes on.
    pub fn read(&self) -> Result<Table> {
        let options = self.reading.with_formats();
        Ok(during(READING, || read_table(&self.files, &options))?)
    }

    /// Reads it, and says what was understood.
    pub fn table(&self) -> Result<Table> {
        let table = self.read()?;
        note(format!("{}: {table}", table.file().display()));
        table.print_notes();
        Ok(table)
    }

    /// Reads it for a trained model.
    pub fn series(&self, signature: &Signature) -> Result<Series> {
        let options = self.reading.with_formats();
        let series = during(READING, || read_series(&self.files, &options, signature))?;
        series.table().print_notes();
        Ok(series)
    }

    /// What a zero means. Unless the user has said so, this prints the reason.
    pub fn zeros(&self, table: &Table) -> Zeros {
        let ZerosRule { zeros, reason } = self.zeros_rule(table);
        if self.reading.zeros.is_none() {
            note(zeros_note(zeros, &reason));
        }
        zeros
    }

    /// The user's rule, or the one that is stored beside the data, or else the one that the table suggests.
    pub fn zeros_rule(&self, table: &Table) -> ZerosRule {
        // Reading the table has already refused settings that are faulty.
        let stored = StoredSettings::find(&self.files).unwrap_or_default();
        let (zeros, reason) = match (self.reading.zeros, stored.zeros) {
            (Some(zeros), _) => (zeros, "as --zeros says".into()),
            (None, Some(zeros)) => (zeros, "as fcgaga-data.toml says".into()),
            (None, None) => table.infer_zeros(),
        };
        ZerosRule { zeros, reason }
    }
}
