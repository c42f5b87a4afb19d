//! A forecast's travel times as JSON and CSV.

use std::io::{self, Write};

use fcgaga_series::{RouteTimes, Trip, csv_text, write_record};
use serde::{Serialize, Serializer};

use crate::forecast::{CHANCE_DECIMALS, Dating, Forecast, Style, round};

/// One route's part of the JSON. The lists are empty while the forecast lacks one of its sensors.
#[derive(Serialize)]
struct Part<'a> {
    minutes: Vec<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lower: Option<Vec<f32>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    upper: Option<Vec<f32>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    p_below: Option<Vec<f32>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    p_above: Option<Vec<f32>>,
    dead_sensors: &'a [String],
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    starter: bool,
}

#[derive(Serialize)]
struct AllRoutes<'a> {
    #[serde(serialize_with = "in_order")]
    routes: Vec<(&'a str, Part<'a>)>,
}

#[derive(Serialize)]
struct OneRoute<'a> {
    route: &'a str,
    #[serde(flatten)]
    part: Part<'a>,
}

/// An object whose keys keep the order of the file of routes.
fn in_order<S: Serializer>(parts: &[(&str, Part)], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(parts.iter().map(|(name, part)| (name, part)))
}

impl<'a> Part<'a> {
    fn new(route: &'a RouteTimes, style: &Style) -> Self {
        let each = |number: &dyn Fn(&Trip) -> Option<f32>| -> Option<Vec<f32>> {
            route.trips.iter().map(number).collect()
        };
        let bound = |side: usize| {
            let bounds = each(&|trip| Some(trip.interval()?[side]))?;
            (!style.omits_bounds).then(|| style.round(&bounds).into_owned())
        };
        let below =
            |limit| each(&|trip| Some(round(1.0 - trip.chance_above(limit)?, CHANCE_DECIMALS)));
        let above = |limit| each(&|trip| Some(round(trip.chance_above(limit)?, CHANCE_DECIMALS)));
        let minutes = Vec::from_iter(route.trips.iter().map(Trip::minutes));
        Self {
            minutes: style.round(&minutes).into_owned(),
            lower: bound(0),
            upper: bound(1),
            p_below: style.below.and_then(below),
            p_above: style.above.and_then(above),
            dead_sensors: &route.dead,
            starter: route.is_starter,
        }
    }
}

impl Forecast {
    /// The JSON of all routes. The thresholds of `style` are minutes.
    pub fn routes_json(&self, dating: Option<&Dating>, style: &Style) -> Vec<u8> {
        let mut routes = Vec::with_capacity(self.routes.len());
        for route in &self.routes {
            routes.push((route.name.as_str(), Part::new(route, style)));
        }
        self.dated(dating, AllRoutes { routes })
    }

    /// One route's JSON.
    pub fn route_json(&self, route: &RouteTimes, dating: &Dating, style: &Style) -> Vec<u8> {
        let one = OneRoute {
            route: &route.name,
            part: Part::new(route, style),
        };
        self.dated(Some(dating), one)
    }

    /// Writes a row for each route and departure. Without an interval, its cells are empty.
    pub(crate) fn write_route_rows(
        &self,
        style: &Style,
        out: &mut csv::Writer<&mut dyn Write>,
    ) -> io::Result<()> {
        for route in &self.routes {
            let name = csv_text(&route.name);
            let dead = route.dead.len().to_string();
            let part = Part::new(route, style);
            for (ahead, minutes) in part.minutes.iter().enumerate() {
                let cell = |list: &Option<Vec<f32>>| Some(list.as_ref()?[ahead].to_string());
                let minutes = minutes.to_string();
                let lower = cell(&part.lower).unwrap_or_default();
                let upper = cell(&part.upper).unwrap_or_default();
                let chances = [cell(&part.p_below), cell(&part.p_above)];
                let mut record: Vec<&str> = vec![&self.origin, &name, &self.times[ahead]];
                record.extend([&minutes, &lower, &upper, &dead].map(String::as_str));
                record.extend(chances.iter().flatten().map(String::as_str));
                write_record(out, &record)?;
            }
        }
        Ok(())
    }
}

/// The names of the cells of [`Forecast::write_route_rows`].
pub(crate) fn csv_header(style: &Style) -> Vec<&'static str> {
    let mut names = vec![
        "origin",
        "route",
        "departure",
        "minutes",
        "lower",
        "upper",
        "dead_sensors",
    ];
    names.extend(style.below.map(|_| "p_below"));
    names.extend(style.above.map(|_| "p_above"));
    names
}
