//! Readings from an MQTT broker, and forecasts to it.

mod announcer;
pub mod client;
mod connection;
mod outbox;
mod publisher;
mod session;
