//! The forecasts that a user asks for, as CSV.

use std::io::{self, Write};
use std::ops::RangeInclusive;

use fcgaga_runtime::Distribution;

use crate::engine::Engine;
use crate::error::{Error, Problem, excerpt};
use crate::series::Series;
use crate::spreadsheet::csv_text;
use crate::warnings;

/// The forecasts that a user asked for, ready to be computed and written.
pub struct Forecasts<'a> {
    series: &'a Series,
    origins: RangeInclusive<usize>,
    /// Adds the column `p_below`: the chance of a reading under this.
    pub below: Option<f32>,
    /// Adds the column `p_above`.
    pub above: Option<f32>,
}

impl Series {
    /// Finds the rows that `--from` and `--to` name.
    pub fn forecasts(&self, from: Option<&str>, to: Option<&str>) -> Result<Forecasts<'_>, Error> {
        let table = self.table();
        let last = match to {
            Some(text) => self.origin_at("--to", text)?,
            None => table.steps() - 1,
        };
        let first = match from {
            Some(text) => self.origin_at("--from", text)?,
            None => last,
        };
        if first > last {
            return Err(Problem::ReversedOrigins.in_file(table.file()));
        }
        if let Some(covariates) = self.covariates() {
            covariates.require(table.time(last + self.signature().horizon))?;
        }
        Ok(Forecasts {
            series: self,
            origins: first..=last,
            below: None,
            above: None,
        })
    }

    /// The origin that `text` names. A message blames `flag`.
    pub fn origin_at(&self, flag: &'static str, text: &str) -> Result<usize, Error> {
        let table = self.table();
        let earliest = self.signature().window - 1;
        if let Some(step) = table.step_at(text).filter(|&step| step >= earliest) {
            return Ok(step);
        }
        let latest = table.steps() - 1;
        let span = format!(
            "{} to {}",
            table.format_time(earliest),
            table.format_time(latest)
        );
        let text = excerpt(text);
        Err(Problem::BadOrigin { flag, text, span }.in_file(table.file()))
    }
}

impl<'a> Forecasts<'a> {
    /// The data that they are made from.
    pub fn series(&self) -> &'a Series {
        self.series
    }

    /// The rows that they start from.
    pub fn origins(&self) -> RangeInclusive<usize> {
        self.origins.clone()
    }

    /// What the user should know before trusting them.
    pub fn warnings(&self) -> Vec<String> {
        let last = *self.origins.end();
        let found = [
            warnings::silent_sensors(self.series, last),
            warnings::unknown_time_of_day(self.series, &self.origins),
            warnings::holidays_run_out(self.series, last),
        ];
        found.into_iter().flatten().collect()
    }

    /// Writes `origin,sensor,time,forecast` rows, with `lower,upper` where the model has intervals,
    /// and then the chances. Those need a model with intervals.
    pub fn write_csv<E: From<Error> + From<io::Error>>(
        &self,
        engine: &mut dyn Engine,
        out: &mut dyn Write,
    ) -> Result<(), E> {
        let mut out = csv::Writer::from_writer(out);
        write_record(&mut out, &self.header(engine.bands()))?;
        let origins = Vec::from_iter(self.origins.clone());
        for origins in origins.chunks(self.series.batch_size()) {
            let forecasts = if self.below.is_some() || self.above.is_some() {
                self.series.quantiles(engine, origins)?
            } else {
                self.series.forecast(engine, origins)?
            };
            let each = forecasts.chunks(forecasts.len() / origins.len());
            for (&origin, forecast) in origins.iter().zip(each) {
                self.write_forecast(origin, forecast, &mut out)?;
            }
        }
        Ok(out.flush()?)
    }

    fn header(&self, bands: usize) -> Vec<&'static str> {
        let mut names = vec!["origin", "sensor", "time"];
        names.extend(&["forecast", "lower", "upper"][..bands]);
        names.extend(self.below.map(|_| "p_below"));
        names.extend(self.above.map(|_| "p_above"));
        names
    }

    fn write_forecast(
        &self,
        origin: usize,
        forecast: &[f32],
        out: &mut csv::Writer<&mut dyn Write>,
    ) -> io::Result<()> {
        let signature = self.series.signature();
        let steps = origin..=origin + signature.horizon;
        let times = Vec::from_iter(steps.map(|step| self.series.table().format_time(step)));
        let rows = forecast.chunks(forecast.len() / signature.sensors.len());
        for (id, bands) in signature.sensors.iter().zip(rows) {
            let id = csv_text(id);
            for (ahead, time) in times[1..].iter().enumerate() {
                let numbers = self.numbers(bands, ahead).map_err(io::Error::other)?;
                let mut record = vec![times[0].as_str(), &id, time];
                record.extend(numbers.iter().map(String::as_str));
                write_record(out, &record)?;
            }
        }
        Ok(())
    }

    /// The numbers of one row, from a sensor's `[bands, horizon]`.
    fn numbers(&self, bands: &[f32], ahead: usize) -> Result<Vec<String>, fcgaga_runtime::Error> {
        let horizon = self.series.signature().horizon;
        let shown = bands.chunks(horizon).take(3);
        let mut numbers = Vec::from_iter(shown.map(|band| band[ahead].to_string()));
        if self.below.is_none() && self.above.is_none() {
            return Ok(numbers);
        }
        let distribution = Distribution::new(bands, horizon, ahead)?;
        let below = self
            .below
            .map(|threshold| distribution.chance_below(threshold));
        let above = self
            .above
            .map(|threshold| distribution.chance_above(threshold));
        for chance in below.into_iter().chain(above) {
            numbers.push(format!("{chance:.4}"));
        }
        Ok(numbers)
    }
}

/// Writes a row of CSV. The error's kind is kept,
/// so that the caller can tell a closed pipe from a full disk.
pub fn write_record(out: &mut csv::Writer<&mut dyn Write>, record: &[&str]) -> io::Result<()> {
    out.write_record(record)
        .map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        })
}
