//! The latest forecast, with the state of the sensors and the live scores.

use std::sync::Arc;
use std::time::Instant;

use fcgaga_series::DEAD_AFTER_STEPS;

use super::digest::{Digest, Measured};
use super::forecast::Forecast;
use super::forecaster::{Forecaster, SHOWN_ROWS};
use super::scores::{LiveScores, Score};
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

/// One of the model's sensors.
#[derive(Clone, Copy)]
pub struct Sensor {
    /// Where its values are in a row.
    pub column: usize,
    pub state: SensorState,
    pub last: Option<Measured>,
}

/// All that changes only when a step closes or is revised.
pub struct Latest {
    /// The forecast, or why there is none.
    pub forecast: Result<Arc<Forecast>, String>,
    /// The newest steps.
    pub rows: Vec<Arc<Row>>,
    pub sensors: Vec<Sensor>,
    pub scores: Vec<Score>,
    /// The time that the forecast took.
    pub seconds_taken: f64,
    /// A time in the forecast at which most sensors have never had a reading.
    pub unseen_time: Option<String>,
}

impl Latest {
    pub fn count(&self, state: SensorState) -> usize {
        let sensors = self.sensors.iter();
        sensors.filter(|sensor| sensor.state == state).count()
    }

    /// Whether any of the model's sensors has a measurement in the last two steps.
    pub fn has_recent_readings(&self) -> bool {
        let is_heard = |row: &Arc<Row>| {
            let mut sensors = self.sensors.iter();
            sensors.any(|sensor| !row.value(sensor.column).is_nan())
        };
        self.rows.iter().rev().take(2).any(is_heard)
    }
}

pub struct Outlook {
    pub latest: Arc<Latest>,
    scores: LiveScores,
}

impl Outlook {
    /// With a forecast from the steps that `digest` already has.
    pub fn new(digest: &Digest, forecaster: &mut Forecaster, rules: &Rules) -> Self {
        let mut scores = LiveScores::new(forecaster.signature().horizon, rules.step);
        let latest = Arc::new(look(digest, forecaster, rules, &mut scores));
        Self { latest, scores }
    }

    /// Scores the digest's newest step, unless that was done before, and forecasts from it.
    pub fn renew(&mut self, digest: &Digest, forecaster: &mut Forecaster, rules: &Rules) {
        self.latest = Arc::new(look(digest, forecaster, rules, &mut self.scores));
    }
}

fn look(
    digest: &Digest,
    forecaster: &mut Forecaster,
    rules: &Rules,
    scores: &mut LiveScores,
) -> Latest {
    let columns = forecaster.columns.iter();
    let sensors: Vec<Sensor> = columns
        .map(|&column| sensor(digest, column, rules))
        .collect();
    let last_value = |sensor: &Sensor| sensor.last.map_or(f32::NAN, |last| last.value);
    if let Some(newest) = digest.newest() {
        let truth = |sensor: &Sensor| match sensor.state {
            SensorState::Live => last_value(sensor),
            _ => f32::NAN,
        };
        scores.score(newest.time, &Vec::from_iter(sensors.iter().map(truth)));
    }

    let start = Instant::now();
    let forecast = forecast(digest, forecaster, &sensors);
    let seconds_taken = start.elapsed().as_secs_f64();
    if let Ok(forecast) = &forecast {
        scores.expect(forecast, &Vec::from_iter(sensors.iter().map(last_value)));
    }
    let first_shown = digest.rows.len().saturating_sub(SHOWN_ROWS);
    Latest {
        unseen_time: unseen_time(digest, forecaster).filter(|_| forecast.is_ok()),
        forecast,
        rows: digest.rows.range(first_shown..).cloned().collect(),
        sensors,
        scores: scores.scores(),
        seconds_taken,
    }
}

fn sensor(digest: &Digest, column: usize, rules: &Rules) -> Sensor {
    let past = digest.past(column);
    let value = digest.newest().map_or(f32::NAN, |row| row.value(column));
    let state = if value.is_nan() {
        SensorState::Silent
    } else if rules.is_stuck(value, past.repeats) {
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

fn forecast(
    digest: &Digest,
    forecaster: &mut Forecaster,
    sensors: &[Sensor],
) -> Result<Arc<Forecast>, String> {
    let values = forecaster.forecast(digest);
    let values = values.map_err(|error| format!("{error:#}"))?;
    let origin = digest.newest().expect("a forecast needs rows");
    let calendar = &forecaster.calendar;
    let after = |steps: usize| {
        let time = origin.time + steps as i64 * calendar.step;
        calendar.format(time, origin.offset)
    };
    let is_stale = |sensor: &Sensor| sensor.state != SensorState::Live;
    let forecast = Forecast {
        signature: Arc::clone(&forecaster.model.signature),
        time: origin.time,
        origin: after(0),
        offset: origin.offset,
        times: (1..=forecaster.signature().horizon).map(after).collect(),
        values,
        stale: sensors.iter().map(is_stale).collect(),
        routes: Vec::new(),
    };
    let silent_until = origin.time - DEAD_AFTER_STEPS as i64 * calendar.step;
    let is_dead = |sensor: usize| {
        let Sensor { state, last, .. } = sensors[sensor];
        state == SensorState::Stuck || last.is_none_or(|last| last.time <= silent_until)
    };
    Ok(Arc::new(forecast.with_routes(&forecaster.routes, is_dead)))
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
