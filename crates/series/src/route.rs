//! Routes, and their travel times from a forecast or from the readings.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use fcgaga_runtime::{Piece, SpeedForecast, Trip, Zeros};

use crate::error::{Error, Problem, excerpt};
use crate::series::Series;
use crate::signature::Signature;
use crate::unit::Unit;

/// A chain of pieces of road, in driving order.
#[derive(Clone, Debug, PartialEq)]
pub struct Route {
    /// The user's name for it.
    pub name: String,
    /// There is at least one.
    pub pieces: Vec<RoutePiece>,
}

/// A piece of road whose speed one sensor measures.
#[derive(Clone, Debug, PartialEq)]
pub struct RoutePiece {
    /// The sensor's id.
    pub sensor: String,
    /// Miles for mph, kilometres for km/h, and metres for m/s.
    pub length: f32,
    /// Its line in the file of routes.
    pub line: usize,
}

/// One forecast of speeds, with its sensors by id.
pub struct Speeds<'a> {
    rows: HashMap<&'a str, usize>,
    /// There is none where the values are not speeds, or do not fit the ids.
    forecast: Option<SpeedForecast<'a>>,
    horizon: usize,
}

/// What a forecast says of one route.
#[derive(Clone, Debug, PartialEq)]
pub struct RouteTimes {
    /// The route's name.
    pub name: String,
    /// The sensor of each piece.
    pub sensors: Vec<String>,
    /// Those of them that are dead, or that the forecast lacks. Each stands once.
    pub dead: Vec<String>,
    /// Whether the starter forecasts any of them. [`Route::times`] leaves this to its caller.
    pub is_starter: bool,
    /// A departure at each step ahead. There are none while the forecast lacks a sensor.
    pub trips: Vec<Trip>,
}

impl<'a> Speeds<'a> {
    /// `values` is `[sensors, bands, horizon]`. Without a unit, they are taken as mph or km/h.
    pub fn new(
        ids: &'a [String],
        values: &'a [f32],
        horizon: usize,
        step_seconds: u32,
        unit: Option<&Unit>,
    ) -> Self {
        let forecast = SpeedForecast::new(values, ids.len(), horizon, step_seconds).ok();
        Self {
            rows: ids.iter().map(String::as_str).zip(0..).collect(),
            forecast: forecast.and_then(|forecast| in_unit(forecast, unit)),
            horizon,
        }
    }

    /// The row of the sensor with this id.
    pub fn row(&self, id: &str) -> Option<usize> {
        self.rows.get(id).copied()
    }
}

fn in_unit<'a>(forecast: SpeedForecast<'a>, unit: Option<&Unit>) -> Option<SpeedForecast<'a>> {
    match unit {
        None | Some(Unit::Mph | Unit::KmPerHour) => Some(forecast),
        Some(Unit::MetresPerSecond) => Some(forecast.in_metres_per_second()),
        Some(_) => None,
    }
}

impl Route {
    /// A departure at each step ahead, unless `speeds` lacks one of the route's sensors.
    pub fn trips(&self, speeds: &Speeds) -> Option<Vec<Trip>> {
        let forecast = speeds.forecast.as_ref()?;
        let mut pieces = Vec::with_capacity(self.pieces.len());
        for piece in &self.pieces {
            pieces.push(Piece {
                sensor: speeds.row(&piece.sensor)?,
                length: piece.length,
            });
        }
        (0..speeds.horizon)
            .map(|departure| forecast.trip(&pieces, departure).ok())
            .collect()
    }

    /// The trips, with the dead sensors. `is_dead` is asked by a sensor's row in `speeds`.
    pub fn times(&self, speeds: &Speeds, is_dead: impl Fn(usize) -> bool) -> RouteTimes {
        let sensors = Vec::from_iter(self.pieces.iter().map(|piece| piece.sensor.clone()));
        let mut seen = HashSet::new();
        let mut dead = Vec::new();
        for id in &sensors {
            let row = speeds.row(id);
            if row.is_none_or(&is_dead) && seen.insert(id) {
                dead.push(id.clone());
            }
        }
        RouteTimes {
            is_starter: false,
            name: self.name.clone(),
            trips: self.trips(speeds).unwrap_or_default(),
            dead,
            sensors,
        }
    }

    /// The minutes of a driver who left at the start of the step `departure`, by the readings.
    /// There are none if the driver met a missing reading, or the end of the table.
    pub fn driven(&self, series: &Series, departure: usize) -> Option<f32> {
        let signature = series.signature();
        let step_seconds = signature.step_seconds as f32;
        let mut seconds = 0.0;
        for piece in &self.pieces {
            let sensor = series.sensor_index(&piece.sensor)?;
            let step = departure.saturating_add((seconds / step_seconds) as usize);
            if step >= series.table().steps() {
                return None;
            }
            let speed = [series.reading(step, sensor)?];
            let reading = SpeedForecast::new(&speed, 1, 1, signature.step_seconds).ok()?;
            let piece = Piece {
                sensor: 0,
                length: piece.length,
            };
            let crossing = in_unit(reading, signature.unit.as_ref())?.trip(&[piece], 0);
            seconds += 60.0 * crossing.ok()?.minutes();
        }
        Some(seconds / 60.0)
    }
}

/// Fails unless the model forecasts speeds, and has every sensor of the routes in `file`.
pub fn check_routes(routes: &[Route], signature: &Signature, file: &Path) -> Result<(), Error> {
    check_speeds(signature, file)?;
    let known = HashSet::<&String>::from_iter(&signature.sensors);
    let pieces = routes.iter().flat_map(|route| &route.pieces);
    let unknown = pieces.filter(|piece| !known.contains(&piece.sensor));
    let Some(piece) = unknown.min_by_key(|piece| piece.line) else {
        return Ok(());
    };
    let cause = format!(
        "the model has no sensor {:?}; use the ids that `fcgaga inspect --json` lists for it",
        excerpt(&piece.sensor)
    );
    Err(Problem::Unclear(cause).at(file, piece.line as u64))
}

/// Fails for a model whose readings are not speeds. `file` holds the routes.
pub fn check_speeds(signature: &Signature, file: &Path) -> Result<(), Error> {
    let doubt = match &signature.unit {
        Some(unit) if unit.is_speed() => return Ok(()),
        None if signature.zeros == Zeros::Missing => return Ok(()),
        Some(Unit::Vehicles) => "this model forecasts counts of vehicles".into(),
        Some(unit) => format!("this model's unit is {:?}", unit.name()),
        None => "this model has no unit and takes zeros as real, as a model of counts does".into(),
    };
    let cause = format!(
        "travel times need speeds, and {doubt}; use a model of speeds or, if it is one, \
         pass --unit mph, km/h or m/s"
    );
    Err(Problem::Unclear(cause).in_file(file))
}
