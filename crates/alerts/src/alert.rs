//! An alert, as it is stored and published.

use serde::{Deserialize, Serialize};

use crate::rule::{Subject, Threshold};

/// One rule's alert for one sensor or route.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alert {
    /// It counts up from 1.
    pub id: u64,
    /// The rule's name.
    pub rule: String,
    /// What it is about.
    #[serde(flatten)]
    pub subject: Subject,
    /// The rule's threshold.
    #[serde(flatten)]
    pub threshold: Threshold,
    /// The origin of the forecast that raised it.
    pub since: String,
    /// What the latest forecast with a reading said.
    #[serde(flatten)]
    pub prospect: Prospect,
}

/// What one forecast says of a rule's threshold, for one sensor or route.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Prospect {
    /// The highest chance of crossing it, over the steps that the rule looks ahead.
    pub chance: f32,
    /// The forecast for the step with that chance.
    pub forecast: f32,
    /// The time of the first step that has the rule's chance, if any has.
    pub expected: Option<String>,
    /// The sensor's reading at the origin. A route has none.
    pub reading: Option<f32>,
}

/// What has happened to an alert.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Change {
    /// The chance has reached the rule's.
    Likely,
    /// The chance has stayed under half of the rule's, and the readings are fine.
    Calm,
    /// The sensor, or most of the route, has been out of order for long.
    NoReadings,
    /// No rule of its name watches its subject any more.
    RuleRemoved,
}

impl Change {
    /// `raised` or `cleared`.
    pub fn verb(self) -> &'static str {
        match self {
            Self::Likely => "raised",
            _ => "cleared",
        }
    }
}
