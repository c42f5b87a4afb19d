//! Forecasts and travel times as CSV, JSON and DATEX II, alike from both programs and the service.
//!
//! This crate serves the `fcgaga` programs. Its Rust interface is not stable.

mod datex2;
mod doubts;
pub mod forecast;
mod options;
mod routes;
mod supplier;
mod writer;

pub use datex2::NoUnit;
pub use options::{Format, Options};
pub use supplier::Supplier;
pub use writer::Writer;
