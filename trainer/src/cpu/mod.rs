//! The fast path on the CPU: one fused operation for the graph gate and the blocks, and Adam in
//! one pass.
//!
//! Every sum is taken in an order that does not depend on the number of threads.

mod adam;
mod blocks;
mod gate;
mod kernel;
mod matrix;
mod operation;
mod sparse;

pub(crate) use adam::{AdamStep, adam};
pub(crate) use blocks::GatedBlocks;
pub(crate) use kernel::Kernel;
pub(crate) use operation::apply;
