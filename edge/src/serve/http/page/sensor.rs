//! The sensor that the page charts.

use fcgaga_alerts::Subject;
use serde::Serialize;

use super::scale::shorten;
use crate::serve::forecasting::outlook::SensorState;
use crate::serve::view::View;

#[derive(Serialize)]
pub struct Sensor<'a> {
    pub id: &'a str,
    /// Its state in words.
    pub text: String,
    /// The time of each reading, and then of each step ahead.
    times: Vec<String>,
    readings: Vec<f32>,
    /// These are empty where there are none.
    forecast: &'a [f32],
    lower: &'a [f32],
    upper: &'a [f32],
}

impl<'a> Sensor<'a> {
    pub fn new(view: &'a View, wanted: Option<&str>) -> Option<Self> {
        let index = choose(view, wanted)?;
        let rows = &view.latest.rows;
        let column = view.latest.sensors[index].column;
        let mut sensor = Self {
            id: &view.signature.sensors[index],
            text: describe(view, index),
            times: rows.iter().map(|row| view.format(row.time)).collect(),
            readings: rows.iter().map(|row| row.value(column)).collect(),
            forecast: &[],
            lower: &[],
            upper: &[],
        };
        if let Ok(served) = view.fresh() {
            let forecast = &served.forecast;
            sensor.times.extend_from_slice(&forecast.times);
            sensor.forecast = forecast.centre(index);
            sensor.lower = forecast.lower(index).unwrap_or_default();
            sensor.upper = forecast.upper(index).unwrap_or_default();
        }
        Some(sensor)
    }
}

/// The one that is wanted, or else that of the newest alert, or a live one, or any.
fn choose(view: &View, wanted: Option<&str>) -> Option<usize> {
    let ids = &view.signature.sensors;
    let find = |wanted: &str| ids.iter().position(|id| id == wanted);
    let mut subjects = view.alerts.alerts.iter().map(|alert| &alert.subject);
    let alerted = subjects.find(|subject| matches!(subject, Subject::Sensor(_)));
    let mut sensors = view.latest.sensors.iter();
    wanted
        .and_then(find)
        .or_else(|| find(alerted?.name()))
        .or_else(|| sensors.position(|sensor| sensor.state == SensorState::Live))
        .or((!ids.is_empty()).then_some(0))
}

fn describe(view: &View, index: usize) -> String {
    let sensor = view.latest.sensors[index];
    let Some(last) = sensor.last else {
        return "It has never been heard.".into();
    };
    let unit = view.signature.unit.as_ref();
    let mut text = format!(
        "It is {}. Its last reading is {}{}, for {}.",
        sensor.state.name(),
        shorten(last.value),
        unit.map_or(String::new(), |unit| format!(" {unit}")),
        short_time(&view.format(last.time))
    );
    if view.is_starter(index) {
        text += " The starter forecasts it, until a model is trained on it.";
    }
    text
}

/// `2012-06-27T08:05:00-07:00` as `08:05 on 2012-06-27`.
pub fn short_time(time: &str) -> String {
    let Some((date, rest)) = time.split_once('T') else {
        return time.into();
    };
    let clock = rest.get(.."08:05:00".len()).unwrap_or(rest);
    format!("{} on {date}", clock.strip_suffix(":00").unwrap_or(clock))
}
