//! The station on a clock that the test turns. `edge/tests/service` adds the sockets.

mod clocks;
mod forms;
mod health;
mod late;
mod memory;
mod models;
mod new_sensors;
mod starter;
mod support;
mod values;
