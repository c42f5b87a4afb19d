//! The settings for readings, with what they leave open taken from the model.

use anyhow::{Result, ensure};
use fcgaga_runtime::Zeros;
use fcgaga_series::{Signature, stuck_after, usual_stuck_steps};

use super::config::{Combine, Config, Stamps};

/// The greatest reading where the model does not know its data's sizes. NTCIP marks a missing
/// reading with 65535.
const USUAL_MAX: f32 = 65_534.0;
/// A count may be this many times the greatest that its model expects, as after a concert.
const RECORD_COUNT: f32 = 10.0;
/// A model that expects readings above this is not one of speeds.
pub const MAX_OF_SPEED_MODELS: f32 = 2000.0;
/// Most steps that a step may wait for its readings.
const MAX_WAIT_STEPS: u32 = 60;
/// The usual memory for recent readings: this much for each sensor, within the two bounds. The upper
/// one keeps a service of 20,000 sensors within the package's limit.
const RECENT_BYTES_FOR_EACH_SENSOR: usize = 64_000;
const LEAST_RECENT_BYTES: usize = 16_000_000;
const MOST_RECENT_BYTES: usize = 80_000_000;
const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;

/// All times are in seconds.
#[derive(Clone, Copy)]
pub struct Rules {
    /// The size of the network: the trained model's sensors, or else those that have joined for good.
    pub sensors: usize,
    pub step: i64,
    pub zeros: Zeros,
    /// How long a step waits after the time at which its readings are due.
    pub wait: i64,
    /// How long after that a step still takes readings.
    pub late: i64,
    /// The longest delay of the feed at which forecasts are served.
    pub max_delay: i64,
    pub stamps: Stamps,
    pub combine: Combine,
    pub min: f32,
    pub max: f32,
    /// Whether the user has set `max`. Then every value up to it is taken as real.
    pub has_own_max: bool,
    /// Whether the readings may be speeds, of which none is 255.
    pub may_be_speeds: bool,
    recent_bytes: Option<usize>,
    stuck_steps: u32,
}

impl Rules {
    /// `plausible` is the least and the greatest reading that the model expects.
    pub fn new(
        config: &Config,
        signature: &Signature,
        plausible: Option<[f32; 2]>,
    ) -> Result<Self> {
        let settings = &config.readings;
        let sensors = signature.sensors.len().max(1);
        let step_seconds = signature.step_seconds;
        let step = i64::from(step_seconds);
        let wait = settings.wait_seconds.unwrap_or((step_seconds / 2).min(60));
        ensure!(
            wait.div_ceil(step_seconds) <= MAX_WAIT_STEPS,
            "`wait_seconds` may be at most {MAX_WAIT_STEPS} of the model's steps"
        );
        let combine = settings.combine.unwrap_or(match signature.zeros {
            Zeros::Real => Combine::Sum,
            Zeros::Missing => Combine::Mean,
        });
        let [least, greatest] = plausible.unwrap_or([0.0, USUAL_MAX]);
        let expects_little = greatest < MAX_OF_SPEED_MODELS;
        let may_be_speeds = combine == Combine::Mean && (plausible.is_none() || expects_little);
        let max = if may_be_speeds || plausible.is_none() {
            greatest
        } else {
            USUAL_MAX.max(RECORD_COUNT * greatest)
        };
        Ok(Self {
            sensors,
            step,
            zeros: signature.zeros,
            wait: wait.into(),
            late: settings.late_seconds.map_or(DAY, i64::from),
            max_delay: settings.max_delay_seconds.map_or(HOUR.max(step), i64::from),
            stamps: settings.stamps,
            combine,
            min: settings.min.unwrap_or(least),
            max: settings.max.unwrap_or(max),
            has_own_max: settings.max.is_some(),
            may_be_speeds,
            recent_bytes: config.storage.recent_bytes,
            stuck_steps: settings
                .stuck_steps
                .unwrap_or(usual_stuck_steps(step_seconds)),
        })
    }

    /// The most memory for the readings of steps that are not settled, in a ledger of so many columns.
    pub fn recent_bytes(&self, columns: usize) -> usize {
        let wanted = RECENT_BYTES_FOR_EACH_SENSOR.saturating_mul(columns);
        let usual = wanted.clamp(LEAST_RECENT_BYTES, MOST_RECENT_BYTES);
        self.recent_bytes.unwrap_or(usual)
    }

    /// The start of the oldest step that takes readings, while the open steps begin at `open_from`.
    pub fn late_edge(&self, open_from: i64) -> i64 {
        let steps = (self.late + self.step - 1) / self.step;
        open_from - steps * self.step
    }

    /// Whether a sensor is stuck that has read `value` so many times in a row.
    pub fn is_stuck(&self, value: f32, repeats: u32) -> bool {
        self.stuck_steps > 0 && repeats >= stuck_after(self.stuck_steps, value)
    }
}
