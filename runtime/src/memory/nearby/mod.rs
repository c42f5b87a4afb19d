//! The part of a starter's memory that stands in for weights of a sensor's own: how the sensor
//! behaves from step to step, which others move with it, and what they say of its next steps.
//!
//! All of it works on a sensor's departure: its reading less its usual one, over the usual size of
//! that difference. So it has no unit, and sensors of any size can be compared.
//!
//! `recent` keeps the last departures and `habits` their running means. A `sketch` sums up weeks of
//! them, by which `search` finds the sensor's neighbours. `links` follows those, and `outlook` is
//! what a forecast reads. A step without readings changes nothing.

mod habits;
mod links;
mod outlook;
mod recent;
mod search;
mod sketch;
mod step;
mod trace;

pub(super) use links::Links;
pub(super) use outlook::{Known, View};
pub use outlook::{NEARBY, NEARBY_SHARES, Nearby};
pub(super) use search::carry_links;
pub(super) use step::Step;
pub(super) use trace::{Crowd, Tally, Trace};
