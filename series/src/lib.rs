//! Sensor files as regular tables: reading, windows, splits, scores and baselines.
//!
//! This crate serves the `fcgaga` programs. Its Rust interface is not stable.

mod atomic;
mod baseline;
mod edge;
mod error;
mod exit;
mod forecast;
mod read;
mod score;
mod series;
mod split;
mod table;
mod time;
mod zeros;

pub use atomic::write_atomic;
pub use baseline::{Baselines, Evaluation};
pub use edge::{EdgeEngine, ModelFile};
pub use error::{EngineError, Error, Problem};
pub use exit::exit_status;
pub use forecast::{Engine, Forecasts, Origins, csv_text};
pub use read::ReadOptions;
pub use score::{Overall, Scorer, Scores};
pub use series::{Batch, Series, Signature};
pub use split::{Split, spread};
pub use table::Table;
