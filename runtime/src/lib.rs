//! FC-GAGA traffic forecasts with no standard library and no allocator.
//!
//! [`Model::load`] verifies a `.fcg` file and reads it in place. [`History`] turns single readings
//! into [`Window`]s, and [`Model::forecast`] turns a window into a forecast. Where readings come out
//! of order, or several to a step, a [`Gatherer`] goes in front. The caller owns all memory and can ask
//! for its size first.
//!
//! A model of the default recipe also reads a [`Memory`] of the earlier weeks. It uses the one in its
//! file, unless [`Model::with_memory`] gives it one that is kept up to date. A starter has no sensors
//! or step until [`Model::for_network`] gives it some.
//!
//! ```
//! use fcgaga_runtime::{Error, History, Kernel, Model, Time};
//!
//! fn run(file: &[u8], readings: &[(&str, Time, f32)], start: Time) -> Result<(), Error> {
//!     let mut memory = [0.0; 1024];
//!     let mut scratch = [0.0; 8192];
//!     let model = Model::load(file)?;
//!     let mut history = History::new(model.grid(), start, &mut memory)?;
//!     for &(id, time, value) in readings {
//!         history.push(model.sensor_index(id).ok_or(Error::UnknownSensor)?, time, value)?;
//!     }
//!     history.close_step();
//!     if let Some(window) = history.window() {
//!         let mut out = [0.0; 1024];
//!         model.forecast(Kernel::best(), &window, &mut scratch, &mut out[..model.forecast_len()])?;
//!     }
//!     Ok(())
//! }
//! ```
#![no_std]

#[cfg(test)]
extern crate std;

#[cfg(target_endian = "big")]
compile_error!(".fcg tensors are read in place, so the target must be little-endian");

mod advance;
mod batch;
mod blocks;
mod chance;
mod clock;
#[doc(hidden)]
pub mod context;
mod context_shape;
mod crc;
mod error;
#[doc(hidden)]
pub mod format;
mod gated;
mod gather;
mod history;
mod kernel;
mod matrix;
#[doc(hidden)]
pub mod memory;
mod mixing;
mod model;
mod pass;
mod route;
mod scratch;
mod starter;
mod stored;
mod threads;
mod time_gate;

#[doc(hidden)]
pub use chance::PAIRS_OUTWARDS;
pub use chance::{Distribution, QUANTILES};
pub use clock::Time;
pub use error::Error;
pub use format::{Precision, Protocol};
pub use gather::{Gatherer, Reading};
pub use history::{Grid, History, Window, Zeros, fill_gap};
pub use kernel::Kernel;
pub use memory::{Memory, MemoryShape};
pub use model::Model;
pub use route::{Piece, SpeedForecast, Trip};
pub use starter::STARTER_STEPS;
#[doc(hidden)]
pub use starter::{STAND_IN_STEP, check_starter_step};
pub use threads::Threads;
