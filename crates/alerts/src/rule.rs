//! What an operator wants to be warned of.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Unless a rule says otherwise, an alert clears after so much calm, and after two steps at least.
const USUAL_CALM_SECONDS: u32 = 15 * 60;

/// One rule. It raises an alert of its own for each sensor.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    /// No two rules of a file have the same.
    pub name: String,
    /// The line on which it begins.
    pub line: u64,
    /// What it watches.
    pub scope: Scope,
    /// In the unit of the readings, or in minutes for a route.
    pub threshold: Threshold,
    /// How far it looks ahead of the origin.
    pub within_seconds: u32,
    /// The chance, at any one step in that time, from which on it raises an alert.
    pub chance: f32,
    /// The calm after which an alert clears, if that is not the usual.
    pub clear_after_seconds: Option<u32>,
}

/// What a rule watches.
#[derive(Clone, Debug, PartialEq)]
pub enum Scope {
    /// Whichever sensors a forecast has.
    AllSensors,
    /// These ids, sorted.
    Sensors(Vec<String>),
    /// The route of this name.
    Route(String),
}

/// What one alert is about.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Subject {
    /// The sensor with this id.
    Sensor(String),
    /// The route of this name.
    Route(String),
}

/// The values that are trouble.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Threshold {
    /// Those under this one.
    Below(f32),
    /// Those over this one.
    Above(f32),
}

impl Subject {
    /// The sensor's id, or the route's name.
    pub fn name(&self) -> &str {
        match self {
            Self::Sensor(name) | Self::Route(name) => name,
        }
    }
}

impl Threshold {
    /// NaN does not cross.
    pub fn is_crossed_by(self, value: f32) -> bool {
        match self {
            Self::Below(limit) => value < limit,
            Self::Above(limit) => value > limit,
        }
    }
}

impl fmt::Display for Threshold {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Below(limit) => write!(f, "below {limit}"),
            Self::Above(limit) => write!(f, "above {limit}"),
        }
    }
}

impl Scope {
    pub(crate) fn has_sensor(&self, id: &String) -> bool {
        match self {
            Self::AllSensors => true,
            Self::Sensors(ids) => ids.binary_search(id).is_ok(),
            Self::Route(_) => false,
        }
    }

    pub(crate) fn has(&self, subject: &Subject) -> bool {
        match subject {
            Subject::Sensor(id) => self.has_sensor(id),
            Subject::Route(name) => matches!(self, Self::Route(own) if own == name),
        }
    }

    pub(crate) fn subject(&self, name: &str) -> Subject {
        match self {
            Self::Route(_) => Subject::Route(name.into()),
            _ => Subject::Sensor(name.into()),
        }
    }
}

impl Rule {
    /// The steps that it looks ahead.
    pub fn steps_ahead(&self, step_seconds: u32) -> usize {
        (self.within_seconds / step_seconds) as usize
    }

    /// The calm steps in a row after which an alert clears.
    pub fn calm_steps(&self, step_seconds: u32) -> usize {
        let steps = match self.clear_after_seconds {
            Some(seconds) => seconds.div_ceil(step_seconds),
            None => USUAL_CALM_SECONDS.div_ceil(step_seconds).max(2),
        };
        steps as usize
    }
}
