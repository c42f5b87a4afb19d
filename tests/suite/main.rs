//! The `fcgaga` program and the crates together.

mod alerts;
mod any_data;
mod check;
mod commands;
mod dataset;
mod demo;
mod devices;
mod files;
mod memory;
mod onnx;
mod parity;
mod refit;
mod report;
mod scale;
mod shipped;
mod starter;
mod support;
mod train;
mod units;
mod variants;
mod zoo;
