//! The data that is built into the program: hourly pedestrian counts in Auckland.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::model_file::write;

const BYTES: &[u8] = include_bytes!("../samples/auckland-2023.csv.gz");
const POSITIONS: &[u8] = include_bytes!("../samples/auckland-positions.csv");
pub const UNIT: &str = "people/h";

/// Where [`write_into`] puts the sample.
pub fn file_in(folder: &Path) -> PathBuf {
    folder.join("auckland-2023.csv.gz")
}

/// Writes the sample into `folder`, and returns its path.
pub fn write_into(folder: &Path) -> Result<PathBuf> {
    let file = file_in(folder);
    write(&file, BYTES)?;
    Ok(file)
}

/// Writes its sensors' positions into `folder`, and returns their path.
pub fn write_positions_into(folder: &Path) -> Result<PathBuf> {
    let file = folder.join("auckland-positions.csv");
    write(&file, POSITIONS)?;
    Ok(file)
}
