//! What changes with each forecast: the map's values, the routes and the alerts.

use fcgaga_alerts::{Alert, Change, Transition};
use fcgaga_series::Unit;
use serde::Serialize;

use super::scale::{Scale, shorten};
use super::setup::Setup;
use crate::serve::forecasting::forecast::Forecast;
use crate::serve::forecasting::outlook::SensorState;
use crate::serve::view::View;

/// The map goes an hour ahead, or so many steps if that is farther.
const LEAST_STEPS: usize = 12;
const HOUR: usize = 3600;
const CLEARED_ALERTS: usize = 10;

#[derive(Serialize)]
pub struct Network<'a> {
    version: String,
    is_fresh: bool,
    unit: Option<&'a Unit>,
    step_seconds: u32,
    scale: Scale,
    /// Each sensor's reading at the origin, and then its forecast for each step ahead.
    frames: Vec<Vec<f32>>,
    /// The time of each frame.
    times: Vec<String>,
    /// A letter for each sensor: `l` is live, `s` silent and `k` stuck.
    states: String,
    /// A letter for each sensor: `s` if the starter forecasts it, or else `-`.
    starter: String,
    routes: Vec<Route<'a>>,
    rules: usize,
    alerts: &'a [Alert],
    /// Newest first.
    cleared: Vec<&'a Transition>,
}

#[derive(Serialize)]
struct Route<'a> {
    name: &'a str,
    sensors: &'a [String],
    dead: usize,
    /// A departure at each step ahead.
    trips: Vec<Trip>,
}

#[derive(Serialize)]
struct Trip {
    minutes: f32,
    interval: Option<[f32; 2]>,
}

impl<'a> Network<'a> {
    /// It changes whenever the network does.
    pub fn version(view: &View, sensors_version: &str) -> String {
        let origin = view.latest.rows.last().map_or(0, |row| row.time);
        let counts = view.counts;
        let changes = counts.forecasts + counts.revisions + counts.swapped + view.alerts.sequence();
        format!(
            "{sensors_version}.{origin}.{changes}.{}",
            view.fresh().is_ok()
        )
    }

    pub fn new(view: &'a View, setup: &Setup, version: String) -> Self {
        let forecast = view.fresh().ok().map(|served| &*served.forecast);
        let sensors = &view.latest.sensors;
        let newest = view.latest.rows.last();
        let reading = |column| newest.map_or(f32::NAN, |row| shorten(row.value(column)));
        let mut frames = vec![Vec::from_iter(
            sensors.iter().map(|sensor| reading(sensor.column)),
        )];
        let mut times = Vec::from_iter(newest.map(|row| view.format(row.time)));
        if let Some(forecast) = forecast {
            let steps = LEAST_STEPS.max(HOUR / view.signature.step_seconds as usize);
            for (ahead, time) in forecast.times.iter().take(steps).enumerate() {
                let value = |sensor| shorten(forecast.centre(sensor)[ahead]);
                frames.push((0..sensors.len()).map(value).collect());
                times.push(time.clone());
            }
        }
        let starter = |sensor| if view.is_starter(sensor) { 's' } else { '-' };
        let transitions = view.alerts.events.iter().map(|event| &event.transition);
        let cleared = transitions.filter(|transition| transition.reason != Change::Likely);
        Self {
            version,
            is_fresh: forecast.is_some(),
            unit: view.signature.unit.as_ref(),
            step_seconds: view.signature.step_seconds,
            scale: Scale::new(view, setup.levels),
            frames,
            times,
            states: sensors.iter().map(|sensor| letter(sensor.state)).collect(),
            starter: (0..sensors.len()).map(starter).collect(),
            routes: forecast.map(routes).unwrap_or_default(),
            rules: view.alerts.rules.rules.len(),
            alerts: &view.alerts.alerts,
            cleared: cleared.rev().take(CLEARED_ALERTS).collect(),
        }
    }
}

fn letter(state: SensorState) -> char {
    match state {
        SensorState::Live => 'l',
        SensorState::Silent => 's',
        SensorState::Stuck => 'k',
    }
}

fn routes(forecast: &Forecast) -> Vec<Route<'_>> {
    let mut routes = Vec::new();
    for route in &forecast.routes {
        let trips = route.trips.iter().map(|trip| Trip {
            minutes: trip.minutes(),
            interval: trip.interval(),
        });
        routes.push(Route {
            name: &route.name,
            sensors: &route.sensors,
            dead: route.dead.len(),
            trips: trips.collect(),
        });
    }
    routes
}
