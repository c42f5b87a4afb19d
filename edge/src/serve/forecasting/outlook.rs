//! The latest forecast, with the state of the sensors and the live scores.

use std::sync::Arc;
use std::time::Instant;

use fcgaga_series::{DEAD_AFTER_STEPS, Signature};

use super::digest::{Digest, Measured};
use super::forecast::Forecast;
use super::forecaster::{Forecaster, SHOWN_ROWS};
use super::scores::{LiveScores, Score, Scored};
use crate::serve::record::row::Row;
use crate::serve::rules::Rules;

#[derive(Clone, Copy, PartialEq)]
pub enum SensorState {
    Live,
    /// It has no measurement in the last step.
    Silent,
    Stuck,
}

impl SensorState {
    pub const ALL: [Self; 3] = [Self::Live, Self::Silent, Self::Stuck];

    pub fn name(self) -> &'static str {
        match self {
            Self::Live => "live",
            Self::Silent => "silent",
            Self::Stuck => "stuck",
        }
    }
}

/// A sensor that is forecast.
#[derive(Clone, Copy)]
pub struct Sensor {
    /// Where its values are in a row.
    pub column: usize,
    pub state: SensorState,
    pub last: Option<Measured>,
}

/// The sensors by which health judges the feed: the trained model's, if there is one.
#[derive(Clone, Copy, Default)]
pub struct Census {
    pub all: usize,
    pub silent: usize,
    pub stuck: usize,
}

/// All that changes only when a step closes or is revised.
pub struct Latest {
    /// The forecast, or why there is none.
    pub forecast: Result<Arc<Forecast>, String>,
    /// The newest steps.
    pub rows: Vec<Arc<Row>>,
    /// Its sensors are the trained model's, and after them those that the starter forecasts.
    pub signature: Arc<Signature>,
    /// In the signature's order.
    pub sensors: Vec<Sensor>,
    /// How many of those are the trained model's.
    pub modelled: usize,
    pub census: Census,
    /// Why the starter forecasts nothing beside the trained model.
    pub starter_problem: Option<String>,
    pub scores: Vec<Score>,
    /// The time that the forecast took.
    pub seconds_taken: f64,
    /// A time in the forecast at which most sensors have never had a reading.
    pub unseen_time: Option<String>,
}

impl Latest {
    /// The trained model's sensors, or all where the starter runs alone.
    pub fn own_sensors(&self) -> &[Sensor] {
        match self.modelled {
            0 => &self.sensors,
            modelled => &self.sensors[..modelled],
        }
    }

    /// Of [`Self::own_sensors`].
    pub fn count(&self, state: SensorState) -> usize {
        let sensors = self.own_sensors().iter();
        sensors.filter(|sensor| sensor.state == state).count()
    }

    /// Whether any of its own sensors has a measurement in the last two steps.
    pub fn has_recent_readings(&self) -> bool {
        let is_heard = |row: &Arc<Row>| {
            let mut sensors = self.own_sensors().iter();
            sensors.any(|sensor| !row.value(sensor.column).is_nan())
        };
        self.rows.iter().rev().take(2).any(is_heard)
    }
}

/// All that a look at the newest step needs.
pub struct Scene<'a> {
    pub digest: &'a Digest,
    pub forecaster: &'a mut Forecaster,
    /// The sensor of each of the ledger's columns.
    pub ids: &'a [String],
    pub rules: &'a Rules,
}

pub struct Outlook {
    pub latest: Arc<Latest>,
    scores: LiveScores,
}

impl Outlook {
    /// With a forecast from the steps that the digest already has.
    pub fn new(scene: Scene) -> Self {
        let signature = Arc::clone(&scene.forecaster.lineup.signature);
        let mut scores = LiveScores::new(signature.horizon, scene.rules.step);
        let latest = Arc::new(scene.look(&signature, &mut scores));
        Self { latest, scores }
    }

    /// Scores the digest's newest step, unless that was done before, and forecasts from it.
    pub fn renew(&mut self, scene: Scene) {
        self.latest = Arc::new(scene.look(&self.latest.signature, &mut self.scores));
    }
}

impl Scene<'_> {
    /// `last_signature` is kept, unless a sensor has joined or gone.
    fn look(self, last_signature: &Arc<Signature>, scores: &mut LiveScores) -> Latest {
        let digest = self.digest;
        let start = Instant::now();
        let own = self.forecaster.forecast_own(digest);
        let joined = self.forecaster.forecast_joined(digest);
        let seconds_taken = start.elapsed().as_secs_f64();

        // A trained model's forecast is served whatever becomes of the starter.
        let has_model = self.forecaster.joining.has_model;
        let (joined, starter_problem) = match joined {
            Err(error) if has_model => (Ok(Vec::new()), Some(format!("{error:#}"))),
            other => (other, None),
        };
        let mut columns = self.forecaster.columns.clone();
        if starter_problem.is_none() {
            columns.extend(digest.roster.columns());
        }
        let signature = self.signature(&columns, last_signature);
        let sensors = Vec::from_iter(columns.iter().map(|&column| self.sensor(column)));
        let values = own.and_then(|own| Ok(self.combine(own, joined?)));
        let values = values.map_err(|error| format!("{error:#}"));
        let forecast = values.and_then(|values| self.forecast(values, &signature, &sensors));

        let modelled = self.forecaster.columns.len();
        let leading = &sensors[..if has_model { modelled } else { sensors.len() }];
        self.score(leading, forecast.as_deref().ok(), scores);
        let first_shown = digest.rows.len().saturating_sub(SHOWN_ROWS);
        Latest {
            unseen_time: unseen_time(digest, self.forecaster).filter(|_| forecast.is_ok()),
            census: self.census(leading),
            rows: digest.rows.range(first_shown..).cloned().collect(),
            scores: scores.scores(),
            forecast,
            signature,
            sensors,
            modelled,
            starter_problem,
            seconds_taken,
        }
    }

    fn signature(&self, columns: &[usize], last: &Arc<Signature>) -> Arc<Signature> {
        let ids = || columns.iter().map(|&column| &self.ids[column]);
        if ids().eq(&last.sensors) {
            return Arc::clone(last);
        }
        let mut signature = self.forecaster.signature().clone();
        signature.sensors = ids().cloned().collect();
        Arc::new(signature)
    }

    fn sensor(&self, column: usize) -> Sensor {
        let past = self.digest.past(column);
        let newest = self.digest.newest();
        let value = newest.map_or(f32::NAN, |row| row.value(column));
        let state = if value.is_nan() {
            SensorState::Silent
        } else if self.rules.is_stuck(value, past.repeats) {
            SensorState::Stuck
        } else {
            SensorState::Live
        };
        Sensor {
            column,
            state,
            last: past.last,
        }
    }

    /// The trained model's values and then the starter's, cut to that model's bands and horizon.
    fn combine(&self, mut own: Vec<f32>, joined: Vec<f32>) -> Vec<f32> {
        if own.is_empty() {
            return joined;
        }
        let starter = self.forecaster.lineup.starter.as_ref().ok();
        let Some(starter) = starter.filter(|_| !joined.is_empty()) else {
            return own;
        };
        let horizon = self.forecaster.signature().horizon;
        let bands = own.len() / (self.forecaster.columns.len() * horizon);
        for sensor in joined.chunks(joined.len() / self.digest.roster.members.len()) {
            for band in sensor.chunks(starter.signature.horizon).take(bands) {
                own.extend(&band[..horizon]);
            }
        }
        own
    }

    fn forecast(
        &self,
        values: Vec<f32>,
        signature: &Arc<Signature>,
        sensors: &[Sensor],
    ) -> Result<Arc<Forecast>, String> {
        let origin = self.digest.newest().filter(|_| !sensors.is_empty());
        let origin = origin.ok_or("waiting for readings: no step with a measurement has closed")?;
        let calendar = &self.forecaster.calendar;
        let after = |steps: usize| {
            let time = origin.time + steps as i64 * calendar.step;
            calendar.format(time, origin.offset)
        };
        let is_stale = |sensor: &Sensor| sensor.state != SensorState::Live;
        let forecast = Forecast {
            signature: Arc::clone(signature),
            modelled: self.forecaster.columns.len(),
            time: origin.time,
            origin: after(0),
            offset: origin.offset,
            times: (1..=signature.horizon).map(after).collect(),
            values,
            stale: sensors.iter().map(is_stale).collect(),
            routes: Vec::new(),
        };
        let silent_until = origin.time - DEAD_AFTER_STEPS as i64 * calendar.step;
        let is_dead = |sensor: usize| {
            let Sensor { state, last, .. } = sensors[sensor];
            state == SensorState::Stuck || last.is_none_or(|last| last.time <= silent_until)
        };
        Ok(Arc::new(
            forecast.with_routes(&self.forecaster.routes, is_dead),
        ))
    }

    /// Scores the newest step, and keeps the forecast from it, for the first sensors.
    fn score(&self, sensors: &[Sensor], forecast: Option<&Forecast>, scores: &mut LiveScores) {
        let Some(newest) = self.digest.newest() else {
            return;
        };
        let mut truths = Row::silent(newest.time, newest.offset);
        let mut scored = Vec::with_capacity(sensors.len());
        for sensor in sensors {
            let last_reading = sensor.last.map_or(f32::NAN, |last| last.value);
            if sensor.state == SensorState::Live {
                truths.set(sensor.column, last_reading);
            }
            scored.push(Scored {
                column: sensor.column,
                last_reading,
            });
        }
        scores.score(&truths);
        if let Some(forecast) = forecast {
            scores.expect(forecast, &scored);
        }
    }

    /// An id that came once and then fell silent was hardly a detector, and is left out.
    fn census(&self, leading: &[Sensor]) -> Census {
        let mut census = Census::default();
        for sensor in leading {
            let member = self.digest.roster.member(sensor.column);
            let is_silent = sensor.state == SensorState::Silent;
            if is_silent && member.is_some_and(|member| !member.is_proven) {
                continue;
            }
            census.all += 1;
            census.silent += usize::from(is_silent);
            census.stuck += usize::from(sensor.state == SensorState::Stuck);
        }
        census
    }
}

/// The first time ahead whose time of day the memory does not know for most sensors.
fn unseen_time(digest: &Digest, forecaster: &Forecaster) -> Option<String> {
    let memory = digest.memory.as_ref()?;
    let origin = digest.newest()?;
    let calendar = &forecaster.calendar;
    let sensors = forecaster.columns.len();
    for ahead in 1..=forecaster.signature().horizon as i64 {
        let seconds = origin.time + ahead * calendar.step;
        let time = calendar.time(seconds, origin.offset);
        let knowing = (0..sensors).filter(|&sensor| memory.knows_time_of_day(sensor, time));
        if 2 * knowing.count() < sensors {
            return Some(calendar.format(seconds, origin.offset));
        }
    }
    None
}
