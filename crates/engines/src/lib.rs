//! A `.fcg` file as an [`Engine`](fcgaga_series::Engine), on our runtime.
//!
//! This crate serves the `fcgaga` programs. Its Rust interface is not stable.

mod aligned;
mod edge;
mod model_file;
pub mod starter;

pub use edge::EdgeEngine;
pub use model_file::ModelFile;
