//! The most that is read. `docs/data.md` states each limit.

use crate::error::{Problem, Result};

/// Sensors in a table, and columns in a file.
pub const MAX_SENSORS: usize = 100_000;
/// Steps in a table.
pub const MAX_STEPS: usize = 10_000_000;
/// Cells in a table, and in all the files that make it.
pub const MAX_CELLS: usize = 500_000_000;
/// Files in a folder or a zip file.
pub const MAX_FILES: usize = 100_000;
/// Bytes of a file that is read into memory, and again of its contents once they are unpacked.
pub const MAX_DOCUMENT_BYTES: usize = 4 << 30;

/// Fails if there are more than `most` of `what`.
pub fn check(what: &'static str, size: usize, most: usize) -> Result<()> {
    if size > most {
        return Err(Problem::TooLarge { what, most }.into());
    }
    Ok(())
}

/// Fails if a table cannot have so many sensors. It may have more than a model, so that it can be
/// read in order to be split.
pub fn check_sensors(sensors: usize) -> Result<()> {
    if sensors > MAX_SENSORS {
        return Err(Problem::TooManySensors(MAX_SENSORS).into());
    }
    Ok(())
}

/// Fails if a table of this shape is too large.
pub fn check_table(steps: usize, sensors: usize) -> Result<()> {
    check_sensors(sensors)?;
    check("steps", steps, MAX_STEPS)?;
    check("cells", steps.saturating_mul(sensors), MAX_CELLS)
}
