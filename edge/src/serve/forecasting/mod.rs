//! From the stored readings to the forecast that is served.

pub mod digest;
pub mod forecaster;
pub mod model;
pub mod outlook;
pub mod scores;
pub mod track;

pub use fcgaga_output::forecast;
