//! The `fcgaga` program and the crates together.

mod dataset;
mod demo;
mod devices;
mod files;
mod parity;
mod support;
mod train;
mod variants;
