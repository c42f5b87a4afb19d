//! The `fcgaga` program and the crates together.

mod any_data;
mod dataset;
mod demo;
mod devices;
mod files;
mod parity;
mod shipped;
mod support;
mod train;
mod variants;
