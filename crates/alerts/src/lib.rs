//! Alert rules on forecasts. The service and the back-test both judge them with one [`Tracker`].
//!
//! This crate serves the `fcgaga` programs. Its Rust interface is not stable.

mod alert;
mod backtest;
mod outlook;
mod rule;
mod rule_file;
mod score;
mod tracker;

pub use alert::{Alert, Change, Prospect};
pub use backtest::backtest;
pub use outlook::Outlook;
pub use rule::{Rule, Scope, Subject, Threshold};
pub use rule_file::RuleFile;
pub use score::{Observation, Score, Scorer};
pub use tracker::{Tracker, Transition};
