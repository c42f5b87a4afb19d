//! What a mixing layer knows of the clock and of a sensor's own past. The trainer calls this code
//! too. Public only for that: this module is not a stable interface.

mod clock;
mod frame;
mod frozen;
mod live;
mod place;
mod profiles;
mod starter;

pub use clock::{CLOCK, HARMONICS, WEEKDAY, clock};
pub use frame::{Frame, Norms, plausible};
pub use frozen::{PROFILE_UNIT, Shape, Usual};
pub use live::{LEAST_SPREAD, LiveShape, MOST_UNITS};
pub use place::Place;
pub use starter::{
    GROWTH_PRIOR, GROWTH_RANGE, GROWTH_STEPS, LEAST_UNIT, StarterShape, UNIT_SHARES,
};
