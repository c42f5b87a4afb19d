//! A model's weights to and from ONNX and safetensors, the quantiser, and the `.fcg` writer.
//!
//! This crate serves the `fcgaga` program. Its Rust interface is not stable.

mod error;
mod fcg;
mod foreign;
mod interface;
mod metadata;
mod onnx;
mod safetensors;
mod weights;

pub use self::safetensors::{read_arrays, write_arrays};
pub use error::Error;
pub use interface::Interface;
pub use onnx::graph::{OUTPUTS, QUANTILES};
pub use weights::Weights;

// The types that a `Weights` and an `Interface` are made of.
pub use fcgaga_networks::fc_gaga::{Architecture, Edges, Mixing};
pub use fcgaga_networks::{Array, Arrays, Design, Input, Parameter, Role, check_signature};
