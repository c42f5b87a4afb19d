//! The running memory of a model. Only the items that the crate's root exports are a stable interface.
//!
//! A day is cut into knots. Each step adds a sensor's reading to the open knot, if the `guard`
//! admits it. When the knot closes, its mean moves the sensor's `profiles` and its `summary`.
//! `feedback` moves the width of its interval, and `recall` is what a forecast reads of all that.
//! A starter's memory also has the part in `nearby`.
//!
//! Only `+`, `-`, `*`, `/` and the square root touch a reading, so every CPU gives the same bits.

mod buffer;
mod feedback;
mod guard;
mod holidays;
mod layout;
mod nearby;
mod profiles;
mod recall;
mod sensor;
mod shape;
mod summary;
mod update;

pub use buffer::Memory;
pub use nearby::{NEARBY, NEARBY_SHARES, Nearby};
pub use profiles::{PROFILES, SUNDAY, Usual};
pub use recall::{Recall, TRAITS, TRAITS_SHOWN, Traits, Week};
pub use shape::{MAX_KNOTS, MemoryShape};
pub use summary::slow_blend;
