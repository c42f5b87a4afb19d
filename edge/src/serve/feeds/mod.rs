//! The ways in which readings arrive.

pub mod json;
pub mod mqtt;
mod pems;
pub mod udp;

use fcgaga_runtime::Reading;
use fcgaga_series::Stamp;

use super::tally::Receipt;

/// The longest JSON line or datagram.
pub const MAX_LINE_BYTES: usize = 4096;
/// The longest HTTP body or MQTT message.
pub const MAX_MESSAGE_BYTES: usize = 2 << 20;

/// A reading as it was sent.
#[derive(Debug)]
pub struct Sent {
    pub line: u32,
    pub sensor: String,
    pub time: Stamp,
    pub value: Value,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    /// The settings say how it joins others. NaN where the sensor has no measurement.
    Plain(f32),
    /// The feed's format says so.
    Known(Reading),
}

/// Readings that arrived together.
#[derive(Debug, Default)]
pub struct Message {
    pub readings: Vec<Sent>,
    /// The sender's word that all readings before this time have been sent.
    pub until: Option<Stamp>,
    /// What has been dropped so far.
    pub receipt: Receipt,
}
