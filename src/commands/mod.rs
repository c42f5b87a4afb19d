//! One module for each command: its arguments, and what it does.

pub mod check;
pub mod compare;
pub mod convert;
pub mod dataset;
pub mod demo;
pub mod evaluate;
pub mod export;
pub mod forecast;
pub mod inspect;
pub mod parity;
pub mod report;
pub mod routes;
pub mod train;
