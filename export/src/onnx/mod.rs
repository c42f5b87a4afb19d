//! ONNX files.
//!
//! A model's tensors are initializers under their own names, so they can be read back. What depends
//! only on them is left to the engines' constant folding, so the file holds each once.

mod convert;
pub mod file;
pub mod graph;
mod int8;
mod node;
mod recorder;
pub mod sensor_axis;
