//! Runs any network in burn.

mod context;
mod fused;
mod init;
mod on_device;
mod ops;
mod pass;
mod penalty;
#[cfg(test)]
pub(crate) mod tests;
mod transfer;
mod value;

pub(crate) use context::ContextValues;
pub use init::initial_weights;
pub(crate) use init::{first_starter_weights, untrained};
pub(crate) use on_device::Model;
pub(crate) use penalty::{is_penalised, penalty};
pub(crate) use transfer::{Tensors, read, upload};
pub(crate) use value::matrix;
