//! Single sensors over the first days of the test split.

use anyhow::Result;
use fcgaga_page::{Chart, Colour, Mark, Ticks};
use fcgaga_series::{Engine, Series};
use fcgaga_trainer::BurnEngine;
use maud::{Markup, html};

use super::words::{day, on_axis, tick_label, with_unit};
use crate::progress::Progress;

/// The charts span two days, within these bounds.
const MIN_STEPS: usize = 120;
const MAX_STEPS: usize = 400;
const DAY_SECONDS: usize = 86_400;
/// Each point takes a forecast of the whole network. A large one gets fewer points, which make no
/// more rows than this, but at least `MIN_POINTS`.
const MAX_ROWS: usize = 100_000;
const MIN_POINTS: usize = 48;

/// Forecasts at half the horizon, for the sensors that are shown.
pub struct Days<'a> {
    series: &'a Series,
    origins: Vec<usize>,
    ahead: usize,
    shown: Vec<Lines>,
}

/// One sensor's values, each with one entry for each origin.
struct Lines {
    sensor: usize,
    /// The forecast and, if the model has them, its lower and upper bound.
    bands: Vec<Vec<f64>>,
    /// Each layer's share of the forecast.
    shares: Vec<Vec<f64>>,
}

impl<'a> Days<'a> {
    pub fn new(series: &'a Series, engine: &mut BurnEngine, sensors: &[usize]) -> Result<Self> {
        let origins = first_days(series)?;
        let empty_lines = |&sensor| Lines {
            sensor,
            bands: vec![Vec::new(); engine.bands()],
            shares: Vec::new(),
        };
        let mut days = Self {
            series,
            origins: origins.clone(),
            ahead: series.signature().horizon.div_ceil(2),
            shown: sensors.iter().map(empty_lines).collect(),
        };
        let progress = Progress::new("charting single sensors", 0, origins.len());
        for batch in origins.chunks(series.batch_size_of(engine)) {
            days.add_forecasts(&series.forecast(engine, batch)?, engine.bands());
            days.add_shares(&engine.layer_shares(&series.batch(batch))?);
            progress.add(batch.len());
        }
        Ok(days)
    }

    /// `forecasts` is `[origins, sensors, bands, horizon]`.
    fn add_forecasts(&mut self, forecasts: &[f32], bands: usize) {
        let signature = self.series.signature();
        let horizon = signature.horizon;
        for window in forecasts.chunks(signature.sensors.len() * bands * horizon) {
            for lines in &mut self.shown {
                for (band, line) in lines.bands.iter_mut().enumerate() {
                    let row = lines.sensor * bands + band;
                    line.push(window[row * horizon + self.ahead - 1].into());
                }
            }
        }
    }

    /// Each of `layers` is `[origins, sensors, horizon]`.
    fn add_shares(&mut self, layers: &[Vec<f32>]) {
        let signature = self.series.signature();
        let horizon = signature.horizon;
        for lines in &mut self.shown {
            lines.shares.resize(layers.len(), Vec::new());
            for (line, layer) in lines.shares.iter_mut().zip(layers) {
                for window in layer.chunks(signature.sensors.len() * horizon) {
                    line.push(window[lines.sensor * horizon + self.ahead - 1].into());
                }
            }
        }
    }

    /// For the sensor that has this `index` among those shown.
    pub fn sections(&self, index: usize) -> Markup {
        let lines = &self.shown[index];
        let signature = self.series.signature();
        html! {
            section.wide.forecast {
                h2 {
                    "Sensor " (signature.sensors[lines.sensor])
                    ", forecast " (signature.lead_time(self.ahead)) " ahead"
                }
                (self.forecast_chart(lines))
            }
            @if !lines.shares.is_empty() {
                section.layers {
                    h2 { "Each layer's share of that forecast" }
                    (self.layers_chart(lines))
                    p.quiet {
                        "The shares add up to the forecast or, in the default recipe, "
                        "to its change from the last reading."
                    }
                }
            }
        }
    }

    fn forecast_chart(&self, lines: &Lines) -> Markup {
        let x_title = self.x_title();
        let y_title = with_unit(self.series.signature(), "reading");
        let mut chart = Chart {
            axes: [&x_title, &y_title],
            x_label: Some(&tick_label),
            x_ticks: Ticks::Time,
            wide: true,
            ..Chart::default()
        };
        if let [_, lower, upper] = &lines.bands[..] {
            let mut band = Vec::new();
            for (index, step) in self.steps().enumerate() {
                band.push((self.x(step), [lower[index], upper[index]]));
            }
            chart = chart.with("80% interval", Colour::MODEL, Mark::Band(band));
        }
        let mut readings = Vec::new();
        for step in self.steps() {
            let reading = self.series.reading(step, lines.sensor);
            readings.push(reading.map_or(f64::NAN, f64::from));
        }
        chart
            .with("what happened", Colour::TRUTH, self.line(&readings))
            .with("forecast", Colour::MODEL, self.line(&lines.bands[0]))
            .render()
    }

    fn layers_chart(&self, lines: &Lines) -> Markup {
        let x_title = self.x_title();
        let y_title = with_unit(self.series.signature(), "share");
        let mut chart = Chart {
            axes: [&x_title, &y_title],
            x_label: Some(&tick_label),
            x_ticks: Ticks::Time,
            ..Chart::default()
        };
        for (index, shares) in lines.shares.iter().enumerate() {
            let name = format!("layer {}", index + 1);
            chart = chart.with(&name, Colour::nth(index), self.line(shares));
        }
        chart.render()
    }

    /// The steps that are forecast.
    fn steps(&self) -> impl Iterator<Item = usize> {
        self.origins.iter().map(|origin| origin + self.ahead)
    }

    fn line(&self, values: &[f64]) -> Mark {
        let steps = self.steps().map(|step| self.x(step));
        Mark::Line(steps.zip(values.iter().copied()).collect())
    }

    fn x(&self, step: usize) -> f64 {
        on_axis(self.series.table(), step)
    }

    fn x_title(&self) -> String {
        let first = self.x(self.origins[0] + self.ahead);
        format!("local time, from {}", day(first))
    }
}

/// The origins at the start of the test split.
fn first_days(series: &Series) -> Result<Vec<usize>> {
    let signature = series.signature();
    let test = series.split()?.test;
    let two_days = 2 * DAY_SECONDS / signature.step_seconds as usize;
    let all = test[0]..=test[test.len() - 1];
    let origins = Vec::from_iter(all.take(two_days.clamp(MIN_STEPS, MAX_STEPS)));
    let points = (MAX_ROWS / signature.sensors.len()).max(MIN_POINTS);
    let stride = origins.len().div_ceil(points);
    Ok(origins.into_iter().step_by(stride).collect())
}
