//! From the stored readings to the forecast that is served.

pub mod digest;
pub mod forecaster;
pub mod lineup;
pub mod model;
pub mod outlook;
pub mod roster;
mod runner;
pub mod scores;
pub mod source;
mod starter;
pub mod track;
mod window;

pub use fcgaga_output::forecast;
