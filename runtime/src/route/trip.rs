//! The travel time from one departure.

use super::spread::Bands;
use crate::chance::{Distribution, QUANTILES};
use crate::error::Error;

/// What a forecast says of one route and one departure.
#[derive(Clone, Debug, PartialEq)]
pub struct Trip {
    minutes: f32,
    quantiles: Bands,
}

impl Trip {
    /// The interval is stretched where it would not hold `seconds`.
    pub(super) fn from_seconds(seconds: f32, quantiles: &[f32]) -> Result<Self, Error> {
        if !quantiles.iter().all(|value| value.is_finite()) {
            return Err(Error::NotFinite);
        }
        let minutes = |(&value, share): (&f32, f32)| {
            let stretched = if share <= QUANTILES[1] {
                value.min(seconds)
            } else if share >= QUANTILES[2] {
                value.max(seconds)
            } else {
                value
            };
            stretched / 60.0
        };
        Ok(Self {
            minutes: seconds / 60.0,
            quantiles: quantiles.iter().zip(QUANTILES).map(minutes).collect(),
        })
    }

    /// The minutes at the forecast speeds.
    pub fn minutes(&self) -> f32 {
        self.minutes
    }

    /// The lower and the upper bound of the 80% interval, in minutes, if the forecast has bounds.
    pub fn interval(&self) -> Option<[f32; 2]> {
        Some([*self.quantiles.get(1)?, *self.quantiles.get(2)?])
    }

    /// The chance that the trip takes more than `minutes`, if the forecast has bounds.
    pub fn chance_above(&self, minutes: f32) -> Option<f32> {
        let distribution = Distribution::new(&self.quantiles, 1, 0).ok()?;
        Some(distribution.chance_above(minutes))
    }
}
