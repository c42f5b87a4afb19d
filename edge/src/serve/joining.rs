//! The terms on which an unknown id becomes a sensor, and stays one.

use fcgaga_runtime::format::MAX_SENSORS;
use fcgaga_series::Signature;

use super::config::Config;
use super::pattern::Pattern;

/// The usual limit without a trained model. So many fit in the memory that the package allows.
const STARTER_LIMIT: usize = 20_000;
/// With a trained model, the usual limit is the number of its sensors, within these bounds.
const LEAST_LIMIT: usize = 256;
const GREATEST_LIMIT: usize = 4096;
const MAX_ID_BYTES: usize = 200;
const WEEK: u32 = 7 * 86_400;
/// A sensor is retired only once it has missed so many steps that others measured. So an outage of
/// the whole feed retires nobody.
const GRACE_STEPS: i64 = 12;

#[derive(Clone)]
pub struct Joining {
    /// Whether a trained model runs. Otherwise every sensor is one that has joined.
    pub has_model: bool,
    /// Most sensors besides the model's.
    pub limit: usize,
    pub pattern: Option<Pattern>,
    /// The silence after which a sensor is retired. With 0, none is.
    retire_seconds: i64,
    step_seconds: i64,
}

impl Joining {
    /// The starter's `signature` has no sensors.
    pub fn new(config: &Config, signature: &Signature) -> Self {
        let settings = &config.readings;
        let own = signature.sensors.len();
        let usual_limit = match own {
            0 => STARTER_LIMIT,
            _ => own.clamp(LEAST_LIMIT, GREATEST_LIMIT),
        };
        let limit = settings.new_sensors.map_or(usual_limit, usize::from);
        Self {
            has_model: own > 0,
            limit: limit.min(MAX_SENSORS.saturating_sub(own)),
            pattern: settings.new_sensor_pattern.clone(),
            retire_seconds: settings.retire_seconds.unwrap_or(WEEK).into(),
            step_seconds: signature.step_seconds.into(),
        }
    }

    /// Why an id can be no sensor besides the model's, however much room there is.
    pub fn objection(&self, id: &str) -> Option<String> {
        if self.has_model && self.limit == 0 {
            return Some("`new_sensors` under [readings] lets none join".into());
        }
        let is_fit = !id.trim().is_empty() && !id.contains(char::is_control);
        if !is_fit || id.len() > MAX_ID_BYTES {
            return Some(format!(
                "a new id has 1 to {MAX_ID_BYTES} bytes, and no control characters"
            ));
        }
        let pattern = self.pattern.as_ref().filter(|own| !own.matches(id))?;
        Some(format!(
            "a new id must match {pattern}, which is `new_sensor_pattern` under [readings]"
        ))
    }

    pub fn allows(&self, id: &str) -> bool {
        self.objection(id).is_none()
    }

    /// Whether the unknown sensors of a snapshot or a table are meant for this box. More than there
    /// is room for beside a trained model are other boxes', as in a national feed.
    pub fn takes_table(&self, unknown: usize, room: usize) -> bool {
        let is_chosen = !self.has_model || self.pattern.is_some();
        self.limit > 0 && (is_chosen || unknown <= room)
    }

    /// Whether a sensor is retired that has been silent for `seconds`, in which it has `missed` steps
    /// that others measured. One that is not proven, as a mistyped id is not, goes sooner.
    pub fn retires(&self, seconds: i64, missed: u32, is_proven: bool) -> bool {
        if self.retire_seconds == 0 {
            return false;
        }
        let grace = GRACE_STEPS.min(self.retire_seconds / self.step_seconds);
        i64::from(missed) >= grace.max(1) && (seconds >= self.retire_seconds || !is_proven)
    }
}
