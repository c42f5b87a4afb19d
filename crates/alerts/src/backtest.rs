//! Runs rules over past readings, as the service would have.

use std::ops::Range;

use fcgaga_series::{Engine, Error, Route, Series, Speeds};

use crate::outlook::Outlook;
use crate::rule::{Rule, Scope};
use crate::score::{Observation, Score, Scorer};
use crate::tracker::Tracker;

/// What each rule would have done with a forecast from each of `origins`. `progress` is told of
/// every few that are done.
pub fn backtest(
    rules: &[Rule],
    routes: &[Route],
    series: &Series,
    engine: &mut dyn Engine,
    origins: Range<usize>,
    progress: &dyn Fn(usize),
) -> Result<Vec<Score>, Error> {
    let mut trials = Vec::from_iter(rules.iter().map(|rule| Trial::new(rule, routes, series)));
    let mut tracker = Tracker::default();
    for some in Vec::from_iter(origins.clone()).chunks(series.windows_per_wait(engine)) {
        let forecasts = series.quantiles(engine, some)?;
        for (&origin, values) in some
            .iter()
            .zip(forecasts.chunks(forecasts.len() / some.len()))
        {
            judge(&mut tracker, rules, routes, series, origin, values);
            for trial in &mut trials {
                trial.observe(series, origin, Some(&tracker));
            }
        }
        progress(some.len());
    }
    // The last alerts are proved right or wrong by the readings after the last origin.
    let end = origins.end + series.signature().horizon;
    for step in origins.end..end.min(series.table().steps()) {
        for trial in &mut trials {
            trial.observe(series, step, None);
        }
    }
    Ok(trials
        .into_iter()
        .map(|trial| trial.scorer.finish())
        .collect())
}

/// Gives the tracker the forecast `values` from `origin`.
fn judge(
    tracker: &mut Tracker,
    rules: &[Rule],
    routes: &[Route],
    series: &Series,
    origin: usize,
    values: &[f32],
) {
    let signature = series.signature();
    let reading = |sensor| match series.reading(origin, sensor) {
        Some(reading) if !series.is_stale(origin, sensor) => reading,
        _ => f32::NAN,
    };
    let speeds = Speeds::new(
        &signature.sensors,
        values,
        signature.horizon,
        signature.step_seconds,
        signature.unit.as_ref(),
    );
    let times_of = |route: &Route| route.times(&speeds, |sensor| series.is_dead(origin, sensor));
    let time_of = |ahead| series.table().format_time(origin + ahead);
    let outlook = Outlook {
        time: series.table().time(origin).seconds,
        origin: &time_of(0),
        step_seconds: signature.step_seconds,
        times: &Vec::from_iter((1..=signature.horizon).map(time_of)),
        sensors: &signature.sensors,
        readings: &Vec::from_iter((0..signature.sensors.len()).map(reading)),
        values,
        routes: &Vec::from_iter(routes.iter().map(times_of)),
    };
    tracker.judge(rules, &outlook);
}

/// Where a subject's true values come from.
enum Truth<'a> {
    Sensor(usize),
    Route(&'a Route),
}

/// One rule's part of a back-test.
struct Trial<'a> {
    rule: &'a Rule,
    subjects: Vec<Truth<'a>>,
    scorer: Scorer,
}

impl<'a> Trial<'a> {
    fn new(rule: &'a Rule, routes: &'a [Route], series: &Series) -> Self {
        let signature = series.signature();
        let mut subjects = Vec::new();
        if let Scope::Route(name) = &rule.scope {
            let route = routes.iter().find(|route| route.name == *name);
            subjects.extend(route.map(Truth::Route));
        }
        for (sensor, id) in signature.sensors.iter().enumerate() {
            if rule.scope.has_sensor(id) {
                subjects.push(Truth::Sensor(sensor));
            }
        }
        let step = signature.step_seconds;
        let scorer = Scorer::new(
            subjects.len(),
            rule.steps_ahead(step),
            rule.calm_steps(step),
        );
        Self {
            rule,
            subjects,
            scorer,
        }
    }

    /// There is no tracker after the last forecast.
    fn observe(&mut self, series: &Series, step: usize, tracker: Option<&Tracker>) {
        let mut observations = Vec::with_capacity(self.subjects.len());
        for subject in &self.subjects {
            let name = match *subject {
                Truth::Sensor(sensor) => &series.signature().sensors[sensor],
                Truth::Route(route) => &route.name,
            };
            let value = match *subject {
                Truth::Sensor(sensor) => series.reading(step, sensor),
                Truth::Route(route) => route.driven(series, step),
            };
            observations.push(Observation {
                is_jammed: value.map(|value| self.rule.threshold.is_crossed_by(value)),
                has_alert: tracker.map(|tracker| tracker.has_alert(self.rule, name)),
            });
        }
        self.scorer.add(&observations);
    }
}
