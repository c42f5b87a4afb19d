//! Trains a starter on several data sets at once.
//!
//! It learns from episodes. An episode is a stretch of one of the `sets`, or of a made-up `freeway`
//! or `town`, at some length of step. `wear` gives it the noise and the faults of other detectors.
//! A memory starts empty and goes through it, as on a new box, and `lessons` keeps some of the
//! contexts on the way. `run` learns from those.

mod dice;
mod episode;
mod freeway;
mod lessons;
mod run;
mod sets;
mod town;
mod wear;

pub use run::StarterRun;
pub use sets::{DataSet, Sets};
