//! Regular tables of sensor readings: windows, splits, scores and baselines.
//!
//! This crate serves the `fcgaga` programs. Its Rust interface is not stable.

mod baseline;
mod batch;
mod breakdown;
mod covariates;
mod engine;
mod error;
mod forecast;
mod forecast_csv;
mod gaps;
mod liveness;
mod memories;
pub mod memory_text;
mod route;
mod score;
mod series;
mod signature;
mod split;
mod spreadsheet;
mod survey;
mod table;
pub mod time;
mod unit;
mod warnings;
mod zeros;

pub use baseline::{Baselines, Evaluation};
pub use batch::{Batch, MemoryInputs};
pub use breakdown::{Breakdown, Errors, Rivals};
pub use covariates::Covariates;
pub use engine::{Batching, Engine};
pub use error::{EngineError, Error, Problem, excerpt};
pub use fcgaga_runtime::Trip;
pub use forecast_csv::{Forecasts, write_record};
pub use liveness::DEAD_AFTER_STEPS;
pub use route::{Route, RoutePiece, RouteTimes, Speeds, check_routes, check_speeds};
pub use score::{Overall, Scorer, Scores};
pub use series::Series;
pub use signature::Signature;
pub use split::{Split, spread};
pub use spreadsheet::csv_text;
pub use survey::{Stretch, Survey, stuck_after, usual_stuck_steps};
pub use table::{Clock, Table};
pub use time::{Stamp, TimeError, follows_local_clock, format_step, format_time};
pub use unit::{Unit, UnitError};
