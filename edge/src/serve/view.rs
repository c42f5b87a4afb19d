//! What the worker shows to the network's side. It is replaced whole, and never changed.

use std::sync::Arc;
use std::time::{Duration, Instant};

use fcgaga_series::{Route, Signature};

use super::alerts::board::Board;
use super::calendar::Calendar;
use super::forecasting::forecast::{Dating, Forecast};
use super::forecasting::model::Identity;
use super::forecasting::outlook::Latest;
use super::health::Finding;
use super::joining::Joining;

/// The worker renews its view several times a second.
const PATIENCE: Duration = Duration::from_secs(30);

/// A forecast that is fresh.
pub struct Served {
    pub forecast: Arc<Forecast>,
    /// When the next one is overdue.
    pub expires: i64,
    /// Seconds since its origin.
    pub age: i64,
}

/// Counts since the service started.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    /// Forecasts from a new origin.
    pub forecasts: u64,
    /// Times that late readings changed closed steps.
    pub revisions: u64,
    /// New model files that were taken, and that were refused.
    pub swapped: u64,
    pub refused: u64,
}

pub struct View {
    pub made: Instant,
    /// Its sensors are those of `latest`. A starter that has heard nothing has none.
    pub signature: Arc<Signature>,
    pub identity: Arc<Identity>,
    pub calendar: Calendar,
    pub routes: Arc<[Route]>,
    pub latest: Arc<Latest>,
    pub alerts: Arc<Board>,
    /// The forecast, or why there is no fresh one.
    pub served: Result<Served, String>,
    /// All that is wrong besides.
    pub findings: Vec<Finding>,
    pub can_store: bool,
    /// Whether late readings have come that the forecast does not know of yet.
    pub awaits_revision: bool,
    /// Seconds after a step's end by which its readings have come.
    pub delay: i64,
    pub held: usize,
    /// The detectors that the trained model lacks.
    pub new_sensors: Arc<[String]>,
    pub joining: Joining,
    pub counts: Counts,
}

impl View {
    /// Whether it is the starter that forecasts one of the signature's sensors.
    pub fn is_starter(&self, sensor: usize) -> bool {
        sensor >= self.latest.modelled
    }

    pub fn fresh(&self) -> Result<&Served, String> {
        if self.made.elapsed() > PATIENCE {
            return Err("the worker is stalled; check the disk".into());
        }
        self.served.as_ref().map_err(Clone::clone)
    }

    /// The times for the JSON of a forecast that will be replaced after `steps` steps.
    pub fn dating(&self, served: &Served, steps: i64) -> Dating {
        let expires = served.expires + (steps - 1) * self.calendar.step;
        Dating {
            expires: self.calendar.format(expires, served.forecast.offset),
            age_seconds: served.age,
        }
    }

    /// A time as the stamps are written.
    pub fn format(&self, time: i64) -> String {
        let offset = self.latest.rows.last().and_then(|row| row.offset);
        self.calendar.format(time, offset)
    }
}
