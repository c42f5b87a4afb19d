//! `serve` and `replay` on loopback. `tests/targets/test_service.py` adds the broker and the browser.

mod alerts;
mod faults;
mod feeds;
mod guards;
mod models;
mod operators;
mod polling;
mod readings;
mod released;
mod replays;
mod starter;
mod support;
