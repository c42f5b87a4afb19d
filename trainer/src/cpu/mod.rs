//! The fast path on the CPU: one fused operation for the graph gate and the blocks, their
//! counterparts for mixing layers, and the optimisers.
//!
//! Every sum is taken in an order that does not depend on the number of threads.

mod adam;
mod block;
mod dense;
mod dense_blocks;
mod gate;
mod gated_blocks;
mod gated_forecast;
mod kernel;
mod linear;
mod matrix;
mod mix;
mod muon;
mod operation;
mod panel;
mod sparse;
mod squash;

pub(crate) use adam::adam;
pub(crate) use dense_blocks::DenseBlocks;
pub(crate) use gated_blocks::GatedBlocks;
pub(crate) use kernel::{AdamStep, Kernel};
pub(crate) use linear::Linear;
pub(crate) use mix::Mix;
pub(crate) use muon::newton_schulz;
pub(crate) use operation::apply;
pub(crate) use squash::Squash;
