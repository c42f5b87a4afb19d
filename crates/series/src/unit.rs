//! What the readings measure.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

const MAX_LABEL_CHARS: usize = 40;
const KM_IN_A_MILE: f32 = 1.609_344;

/// The unit of the readings.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub enum Unit {
    /// Miles an hour.
    Mph,
    /// Kilometres an hour.
    KmPerHour,
    /// Metres a second.
    MetresPerSecond,
    /// Vehicles in one step.
    Vehicles,
    /// Occupancy, from 0 to 100.
    Percent,
    /// Any other text. It is shown, and nothing is computed from it.
    Label(String),
}

/// The text is empty, too long, or not on one line.
#[derive(Debug, thiserror::Error)]
#[error(
    "write the unit as mph, km/h, m/s, vehicles or percent, or as a label of up to {MAX_LABEL_CHARS} characters on one line"
)]
pub struct UnitError;

impl Unit {
    const KNOWN: [Self; 5] = [
        Self::Mph,
        Self::KmPerHour,
        Self::MetresPerSecond,
        Self::Vehicles,
        Self::Percent,
    ];

    /// The text that `--unit` takes.
    pub fn name(&self) -> &str {
        match self {
            Self::Mph => "mph",
            Self::KmPerHour => "km/h",
            Self::MetresPerSecond => "m/s",
            Self::Vehicles => "vehicles",
            Self::Percent => "percent",
            Self::Label(text) => text,
        }
    }

    /// A speed of 1 in km/h, if this is a unit of speed.
    pub fn km_per_hour(&self) -> Option<f32> {
        match self {
            Self::Mph => Some(KM_IN_A_MILE),
            Self::KmPerHour => Some(1.0),
            Self::MetresPerSecond => Some(3.6),
            Self::Vehicles | Self::Percent | Self::Label(_) => None,
        }
    }

    /// Whether the readings are known to be speeds.
    pub fn is_speed(&self) -> bool {
        self.km_per_hour().is_some()
    }
}

impl FromStr for Unit {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        let text = text.trim();
        let fits = (1..=MAX_LABEL_CHARS).contains(&text.chars().count());
        if !fits || text.contains(char::is_control) {
            return Err(UnitError);
        }
        let mut known = Self::KNOWN.into_iter();
        let named = known.find(|unit| unit.name().eq_ignore_ascii_case(text));
        Ok(named.unwrap_or_else(|| Self::Label(text.into())))
    }
}

impl TryFrom<String> for Unit {
    type Error = UnitError;

    fn try_from(text: String) -> Result<Self, UnitError> {
        text.parse()
    }
}

impl From<Unit> for String {
    fn from(unit: Unit) -> Self {
        unit.name().into()
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}
