//! FC-GAGA and its rivals in burn: recipes, the training loop, checkpoints and devices.
//!
//! This crate serves the `fcgaga` program. Its Rust interface is not stable.

mod budget;
mod calibration;
mod checkpoint;
mod cpu;
mod data;
mod device;
mod diagnosis;
mod engine;
mod error;
mod examples;
mod explain;
mod hardware;
mod learner;
mod model;
mod optimiser;
mod recipe;
mod replicas;
mod run;
mod start;
mod starter;

pub use budget::{Pace, Trial};
pub use checkpoint::{Checkpoint, Epoch, Progress};
pub use data::fit_to_data;
pub use device::Devices;
#[cfg(feature = "remote")]
pub use device::serve_cpu;
pub use engine::BurnEngine;
pub use error::Error;
pub use hardware::Hardware;
pub use learner::Learner;
pub use model::initial_weights;
pub use recipe::{Recipe, Training};
pub use run::{Event, Run};
pub use start::WINDOW;
pub use starter::{DataSet, Sets, StarterRun};
