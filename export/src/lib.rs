//! FC-GAGA weights to and from ONNX and safetensors, the `.fcg` writer, and the ONNX engines.
//!
//! This crate serves the `fcgaga` program. Its Rust interface is not stable.

mod architecture;
mod engine;
mod error;
mod fcg;
mod metadata;
mod onnx;
mod parameters;
mod safetensors;
mod weights;

pub use self::safetensors::{Arrays, read_arrays, write_arrays};
pub use architecture::{Architecture, Edges, Mixing};
pub use engine::{Ort, Tract};
pub use error::Error;
pub use parameters::{Parameter, Role};
pub use weights::{Array, Weights};
