//! A forecast, as a rule sees it.

use fcgaga_runtime::{Distribution, Trip};
use fcgaga_series::RouteTimes;

use crate::alert::Prospect;
use crate::rule::{Rule, Scope, Threshold};

/// One forecast of a whole network.
#[derive(Clone, Copy)]
pub struct Outlook<'a> {
    /// The origin, in seconds.
    pub time: i64,
    /// The same as text.
    pub origin: &'a str,
    /// The length of a step.
    pub step_seconds: u32,
    /// The time of each step ahead.
    pub times: &'a [String],
    /// The sensors' ids.
    pub sensors: &'a [String],
    /// Their readings at the origin, with NaN for a sensor that is silent or stuck.
    pub readings: &'a [f32],
    /// `[sensors, bands, horizon]`
    pub values: &'a [f32],
    /// The routes.
    pub routes: &'a [RouteTimes],
}

/// One step ahead. Without intervals, the chance is 1 or 0.
struct Step {
    forecast: f32,
    chance: f32,
}

impl Step {
    fn new(forecast: f32, chance: Option<f32>, threshold: Threshold) -> Self {
        let certain = f32::from(threshold.is_crossed_by(forecast));
        let chance = chance.unwrap_or(certain);
        Self { forecast, chance }
    }
}

impl<'a> Outlook<'a> {
    /// The prospect of each sensor or route that `rule` watches, unless it is out of order.
    pub(crate) fn prospects(&self, rule: &Rule) -> Vec<(&'a str, Prospect)> {
        let mut prospects = Vec::new();
        if let Scope::Route(name) = &rule.scope {
            let route = self.routes.iter().find(|route| route.name == *name);
            if let Some(route) = route.filter(|route| 2 * route.dead.len() <= route.sensors.len()) {
                let steps = route.trips.iter().map(|trip| route_step(trip, rule));
                prospects.extend(self.sum_up(steps, rule).map(|own| (&*route.name, own)));
            }
            return prospects;
        }
        for (sensor, id) in self.sensors.iter().enumerate() {
            let reading = self.readings[sensor];
            if reading.is_nan() || !rule.scope.has_sensor(id) {
                continue;
            }
            let steps = (0..self.times.len()).map(|ahead| self.sensor_step(sensor, ahead, rule));
            if let Some(mut prospect) = self.sum_up(steps, rule) {
                prospect.reading = Some(reading);
                prospects.push((id.as_str(), prospect));
            }
        }
        prospects
    }

    fn sensor_step(&self, sensor: usize, ahead: usize, rule: &Rule) -> Step {
        let len = self.values.len() / self.sensors.len();
        let bands = &self.values[sensor * len..][..len];
        let spread = Distribution::new(bands, self.times.len(), ahead).ok();
        let chance = spread.map(|spread| match rule.threshold {
            Threshold::Below(limit) => spread.chance_below(limit),
            Threshold::Above(limit) => spread.chance_above(limit),
        });
        Step::new(bands[ahead], chance, rule.threshold)
    }

    fn sum_up(&self, steps: impl Iterator<Item = Step>, rule: &Rule) -> Option<Prospect> {
        let mut likeliest: Option<Step> = None;
        let mut expected = None;
        let watched = steps.take(rule.steps_ahead(self.step_seconds));
        for (step, time) in watched.zip(self.times) {
            if !step.chance.is_finite() || !step.forecast.is_finite() {
                return None;
            }
            if step.chance >= rule.chance && expected.is_none() {
                expected = Some(time.clone());
            }
            if likeliest
                .as_ref()
                .is_none_or(|old| step.chance > old.chance)
            {
                likeliest = Some(step);
            }
        }
        likeliest.map(|step| Prospect {
            chance: step.chance,
            forecast: step.forecast,
            expected,
            reading: None,
        })
    }
}

fn route_step(trip: &Trip, rule: &Rule) -> Step {
    let chance = match rule.threshold {
        Threshold::Above(minutes) => trip.chance_above(minutes),
        Threshold::Below(minutes) => trip.chance_above(minutes).map(|chance| 1.0 - chance),
    };
    Step::new(trip.minutes(), chance, rule.threshold)
}
