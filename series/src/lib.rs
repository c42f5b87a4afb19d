//! Sensor files as regular tables: reading, windows, splits, scores and baselines.
//!
//! This crate serves the `fcgaga` programs. Its Rust interface is not stable.

mod atomic;
mod baseline;
mod completions;
mod covariates;
mod edge;
mod error;
mod exit;
mod forecast;
mod read;
mod score;
mod series;
mod signature;
mod split;
mod survey;
mod table;
mod time;
mod zeros;

pub use atomic::write_atomic;
pub use baseline::{Baselines, Evaluation};
pub use completions::Completions;
pub use covariates::Covariates;
pub use edge::{EdgeEngine, ModelFile};
pub use error::{EngineError, Error, Problem};
pub use exit::exit_status;
pub use forecast::{Engine, Forecasts, Origins, csv_text};
pub use read::{ReadOptions, SideTable};
pub use score::{Overall, Scorer, Scores};
pub use series::{Batch, Series};
pub use signature::Signature;
pub use split::{Split, spread};
pub use survey::{Stretch, Survey, stuck_after, usual_stuck_steps};
pub use table::Table;
pub use time::{Stamp, follows_local_clock, format_step, format_time};
