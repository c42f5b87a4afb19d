//! The networks that a starter can serve.

use core::ops::RangeInclusive;

use crate::error::Error;

/// The lengths of step, in seconds, that a starter forecasts: from one minute to one hour.
pub const STARTER_STEPS: RangeInclusive<u32> = 60..=3600;

/// Until a starter is given a network, it has one sensor and this step. So has its self-test.
pub const STAND_IN_STEP: u32 = 300;

/// Succeeds for a step that a starter forecasts.
pub fn check_starter_step(step_seconds: u32) -> Result<(), Error> {
    if STARTER_STEPS.contains(&step_seconds) {
        Ok(())
    } else {
        Err(Error::StarterStep(step_seconds))
    }
}
