//! One forecast, and its JSON.

use std::borrow::Cow;
use std::sync::Arc;

use fcgaga_runtime::Distribution;
use fcgaga_series::{Route, RouteTimes, Signature, Speeds, Unit};
use serde::{Serialize, Serializer};

/// As in the forecast CSV.
pub(crate) const CHANCE_DECIMALS: u8 = 4;

/// What a model says from one origin.
pub struct Forecast {
    /// The model's, with the unit that is in force.
    pub signature: Arc<Signature>,
    /// The sensors from this place on are marked as the starter's.
    pub modelled: usize,
    /// The start of the last step that was read.
    pub time: i64,
    /// That time as text.
    pub origin: String,
    /// The offset that the stamps stated, where no zone gives one.
    pub offset: Option<i32>,
    /// The time of each step ahead.
    pub times: Vec<String>,
    /// `[sensors, bands, horizon]`
    pub values: Vec<f32>,
    /// Whether each sensor was silent in the last step, or is stuck.
    pub stale: Vec<bool>,
    /// The travel times of the user's routes.
    pub routes: Vec<RouteTimes>,
}

/// What changes about a forecast while it is served.
#[derive(Serialize)]
pub struct Dating {
    /// When the next forecast is overdue.
    pub expires: String,
    /// Seconds since the origin.
    pub age_seconds: i64,
}

/// What goes into the JSON. The default is every sensor's forecast and bounds, to the bit.
#[derive(Clone, Default)]
pub struct Style {
    /// The sensors to write, by their places in the model.
    pub only: Option<Vec<usize>>,
    /// The decimals to round to.
    pub decimals: Option<u8>,
    /// Whether to leave out `lower` and `upper`.
    pub omits_bounds: bool,
    /// A threshold for which to add `p_below`.
    pub below: Option<f32>,
    /// One for which to add `p_above`.
    pub above: Option<f32>,
}

/// One sensor's part of the JSON.
#[derive(Serialize)]
struct Part<'a> {
    forecast: Cow<'a, [f32]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lower: Option<Cow<'a, [f32]>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    upper: Option<Cow<'a, [f32]>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    p_below: Option<Vec<f32>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    p_above: Option<Vec<f32>>,
    stale: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    starter: bool,
}

#[derive(Serialize)]
struct Dated<'a, T> {
    origin: &'a str,
    step_seconds: u32,
    #[serde(flatten)]
    dating: Option<&'a Dating>,
    times: &'a [String],
    #[serde(flatten)]
    rest: T,
}

#[derive(Serialize)]
struct Network<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    unit: Option<&'a Unit>,
    sensors: Parts<'a>,
    /// They stand apart, so that a trained model's `sensors` are always its own.
    #[serde(skip_serializing_if = "Parts::is_empty")]
    new_sensors: Parts<'a>,
}

#[derive(Serialize)]
struct OneSensor<'a> {
    sensor: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    unit: Option<&'a Unit>,
    #[serde(flatten)]
    part: Part<'a>,
}

/// The parts by their sensors' ids, in the model's order.
struct Parts<'a> {
    forecast: &'a Forecast,
    style: &'a Style,
    sensors: Vec<usize>,
}

impl Parts<'_> {
    fn is_empty(&self) -> bool {
        self.sensors.is_empty()
    }
}

impl Serialize for Parts<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let ids = &self.forecast.signature.sensors;
        let sensors = self.sensors.iter().copied();
        out.collect_map(
            sensors.map(|sensor| (&ids[sensor], self.forecast.part(sensor, self.style))),
        )
    }
}

impl Style {
    /// The sensors to write, of `count`.
    pub fn sensors(&self, count: usize) -> Vec<usize> {
        self.only.clone().unwrap_or_else(|| (0..count).collect())
    }

    pub(crate) fn round<'a>(&self, values: &'a [f32]) -> Cow<'a, [f32]> {
        let Some(decimals) = self.decimals else {
            return values.into();
        };
        values.iter().map(|&value| round(value, decimals)).collect()
    }
}

pub(crate) fn round(value: f32, decimals: u8) -> f32 {
    let scale = 10_f64.powi(decimals.into());
    ((f64::from(value) * scale).round_ties_even() / scale) as f32
}

impl Forecast {
    /// With the travel times of `routes`. `is_dead` is asked by a sensor's place in the model.
    pub fn with_routes(mut self, routes: &[Route], is_dead: impl Fn(usize) -> bool) -> Self {
        if routes.is_empty() {
            return self;
        }
        let signature = &self.signature;
        let speeds = Speeds::new(
            &signature.sensors,
            &self.values,
            signature.horizon,
            signature.step_seconds,
            signature.unit.as_ref(),
        );
        for route in routes {
            let mut times = route.times(&speeds, &is_dead);
            let mut rows = times.sensors.iter().filter_map(|id| speeds.row(id));
            times.is_starter = rows.any(|row| self.is_starter(row));
            self.routes.push(times);
        }
        self
    }

    /// One sensor's `[bands, horizon]`.
    fn bands(&self, sensor: usize) -> &[f32] {
        let len = self.values.len() / self.stale.len();
        &self.values[sensor * len..][..len]
    }

    fn band(&self, sensor: usize, band: usize) -> Option<&[f32]> {
        self.bands(sensor).chunks(self.signature.horizon).nth(band)
    }

    /// A sensor's forecast for each step ahead.
    pub fn centre(&self, sensor: usize) -> &[f32] {
        &self.bands(sensor)[..self.signature.horizon]
    }

    /// The lower bounds of its 80% interval, if the model gives one.
    pub fn lower(&self, sensor: usize) -> Option<&[f32]> {
        self.band(sensor, 1)
    }

    /// The upper bounds.
    pub fn upper(&self, sensor: usize) -> Option<&[f32]> {
        self.band(sensor, 2)
    }

    /// Whether a sensor's forecast is the starter's.
    pub fn is_starter(&self, sensor: usize) -> bool {
        sensor >= self.modelled
    }

    /// Whether a trained model runs, and lacks this sensor.
    pub fn is_new(&self, sensor: usize) -> bool {
        self.modelled > 0 && self.is_starter(sensor)
    }

    /// Whether it can give chances.
    pub fn has_bounds(&self) -> bool {
        self.upper(0).is_some()
    }

    fn chances(&self, sensor: usize, chance: impl Fn(&Distribution) -> f32) -> Option<Vec<f32>> {
        let horizon = self.signature.horizon;
        let mut chances = Vec::with_capacity(horizon);
        for ahead in 0..horizon {
            let distribution = Distribution::new(self.bands(sensor), horizon, ahead).ok()?;
            chances.push(round(chance(&distribution), CHANCE_DECIMALS));
        }
        Some(chances)
    }

    fn part(&self, sensor: usize, style: &Style) -> Part<'_> {
        let bound = |values| (!style.omits_bounds).then(|| style.round(values));
        let below = |limit| self.chances(sensor, |spread| spread.chance_below(limit));
        let above = |limit| self.chances(sensor, |spread| spread.chance_above(limit));
        Part {
            forecast: style.round(self.centre(sensor)),
            lower: self.lower(sensor).and_then(bound),
            upper: self.upper(sensor).and_then(bound),
            p_below: style.below.and_then(below),
            p_above: style.above.and_then(above),
            stale: self.stale[sensor],
            starter: self.is_starter(sensor),
        }
    }

    /// The whole network's JSON. Only a forecast that is served has a `dating`.
    pub fn json(&self, dating: Option<&Dating>, style: &Style) -> Vec<u8> {
        let parts = |are_new: bool| {
            let mut sensors = style.sensors(self.stale.len());
            sensors.retain(|&sensor| self.is_new(sensor) == are_new);
            Parts {
                forecast: self,
                style,
                sensors,
            }
        };
        let network = Network {
            unit: self.signature.unit.as_ref(),
            sensors: parts(false),
            new_sensors: parts(true),
        };
        self.dated(dating, network)
    }

    /// One sensor's JSON.
    pub fn sensor_json(&self, sensor: usize, dating: &Dating, style: &Style) -> Vec<u8> {
        let one = OneSensor {
            sensor: &self.signature.sensors[sensor],
            unit: self.signature.unit.as_ref(),
            part: self.part(sensor, style),
        };
        self.dated(Some(dating), one)
    }

    pub(crate) fn dated(&self, dating: Option<&Dating>, rest: impl Serialize) -> Vec<u8> {
        let dated = Dated {
            origin: &self.origin,
            step_seconds: self.signature.step_seconds,
            dating,
            times: &self.times,
            rest,
        };
        serde_json::to_vec(&dated).expect("plain data is always JSON")
    }
}
