//! What the commands `forecast` and `routes` write.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use fcgaga_series::{
    Engine, Error, Forecasts, Problem, Route, Series, Signature, check_routes, write_record,
};

use crate::datex2::{Measure, NoUnit};
use crate::doubts;
use crate::forecast::{Forecast, Style};
use crate::options::{Format, Options};
use crate::routes::csv_header;
use crate::supplier::Supplier;

/// A request that has been checked, so that a refusal leaves no half-written output.
pub struct Writer<'a> {
    forecasts: Forecasts<'a>,
    /// With the user's unit.
    signature: Arc<Signature>,
    format: Format,
    supplier: Supplier,
    /// Where there are any, their travel times are written in place of the sensors' forecasts.
    routes: Vec<Route>,
}

impl<'a> Writer<'a> {
    /// A writer of the sensors' forecasts. A message about the model blames `model`.
    pub fn sensors(
        forecasts: Forecasts<'a>,
        options: &Options,
        model: &Path,
    ) -> Result<Self, Error> {
        let writer = Self::new(forecasts, options)?;
        if writer.format == Format::Datex2 {
            let unclear = |cause: NoUnit| Problem::Unclear(cause.to_string());
            Measure::of(&writer.signature).map_err(|cause| unclear(cause).in_file(model))?;
        }
        Ok(writer)
    }

    /// A writer of the travel times of `routes`, which are from `file`.
    pub fn routes(
        forecasts: Forecasts<'a>,
        options: &Options,
        routes: Vec<Route>,
        file: &Path,
    ) -> Result<Self, Error> {
        let writer = Self::new(forecasts, options)?;
        check_routes(&routes, &writer.signature, file)?;
        if writer.signature.unit.is_none() {
            doubts::check_mean_speed(writer.series())?;
        }
        Ok(Self { routes, ..writer })
    }

    fn new(forecasts: Forecasts<'a>, options: &Options) -> Result<Self, Error> {
        let series = forecasts.series();
        if options.format == Format::Datex2 {
            let refuse =
                |cause: &str| Problem::Unclear(cause.into()).in_file(series.table().file());
            if forecasts.origins().count() > 1 {
                return Err(refuse(
                    "a DATEX II document holds the forecast from one origin; name it with --to alone",
                ));
            }
            if forecasts.below.is_some() || forecasts.above.is_some() {
                return Err(refuse(
                    "DATEX II has no place for chances; leave out --below and --above, or use --format json",
                ));
            }
        }
        let mut signature = series.signature().clone();
        signature.unit = options.unit.clone().or(signature.unit);
        Ok(Self {
            forecasts,
            signature: signature.into(),
            format: options.format,
            supplier: options.supplier.clone().unwrap_or_default(),
            routes: Vec::new(),
        })
    }

    fn series(&self) -> &'a Series {
        self.forecasts.series()
    }

    /// What the user should know before trusting the output.
    pub fn warnings(&self) -> Vec<String> {
        let series = self.series();
        let last = *self.forecasts.origins().end();
        let unit = self.signature.unit.as_ref();
        let mut warnings = self.forecasts.warnings();
        warnings.extend(doubts::other_unit(series, unit));
        if self.format == Format::Datex2 {
            warnings.extend(doubts::no_offset(series, last));
        }
        if !self.routes.is_empty() {
            warnings.extend(doubts::no_unit(unit));
            warnings.extend(doubts::dead_sensors(series, last, &self.routes));
        }
        warnings
    }

    /// Forecasts from each origin, and writes the result.
    pub fn write<E: From<Error> + From<io::Error>>(
        &self,
        engine: &mut dyn Engine,
        out: &mut dyn Write,
    ) -> Result<(), E> {
        match self.format {
            Format::Csv if self.routes.is_empty() => self.forecasts.write_csv(engine, out),
            Format::Csv => self.write_routes_csv(engine, out),
            Format::Json => self.write_json(engine, out),
            Format::Datex2 => self.each(engine, |forecast| {
                Ok(out.write_all(self.datex2(forecast)?.as_bytes())?)
            }),
        }
    }

    fn write_routes_csv<E: From<Error> + From<io::Error>>(
        &self,
        engine: &mut dyn Engine,
        out: &mut dyn Write,
    ) -> Result<(), E> {
        let style = self.style();
        let mut out = csv::Writer::from_writer(out);
        write_record(&mut out, &csv_header(&style))?;
        self.each::<E>(engine, |forecast| {
            Ok(forecast.write_route_rows(&style, &mut out)?)
        })?;
        Ok(out.flush()?)
    }

    /// One origin gives an object. Several give a list, with a line for each.
    fn write_json<E: From<Error> + From<io::Error>>(
        &self,
        engine: &mut dyn Engine,
        out: &mut dyn Write,
    ) -> Result<(), E> {
        let style = self.style();
        let is_list = self.forecasts.origins().count() > 1;
        let mut before = if is_list { "[\n" } else { "" };
        self.each::<E>(engine, |forecast| {
            let json = if self.routes.is_empty() {
                forecast.json(None, &style)
            } else {
                forecast.routes_json(None, &style)
            };
            out.write_all(before.as_bytes())?;
            before = ",\n";
            Ok(out.write_all(&json)?)
        })?;
        Ok(out.write_all(if is_list { b"\n]\n" } else { b"\n" })?)
    }

    fn datex2(&self, forecast: &Forecast) -> io::Result<String> {
        if self.routes.is_empty() {
            return forecast.datex2(&self.supplier).map_err(io::Error::other);
        }
        let xml = forecast.routes_datex2(&self.supplier);
        xml.ok_or_else(|| io::Error::other("no route has a travel time"))
    }

    fn style(&self) -> Style {
        Style {
            below: self.forecasts.below,
            above: self.forecasts.above,
            ..Style::default()
        }
    }

    fn each<E: From<Error>>(
        &self,
        engine: &mut dyn Engine,
        mut take: impl FnMut(&Forecast) -> Result<(), E>,
    ) -> Result<(), E> {
        let origins = Vec::from_iter(self.forecasts.origins());
        for origins in origins.chunks(self.series().batch_size()) {
            let all = self.series().quantiles(engine, origins)?;
            for (&origin, values) in origins.iter().zip(all.chunks(all.len() / origins.len())) {
                take(&self.forecast(origin, values))?;
            }
        }
        Ok(())
    }

    fn forecast(&self, origin: usize, values: &[f32]) -> Forecast {
        let series = self.series();
        let table = series.table();
        let steps = origin + 1..=origin + self.signature.horizon;
        let sensors = 0..self.signature.sensors.len();
        let forecast = Forecast {
            signature: Arc::clone(&self.signature),
            modelled: self.signature.sensors.len(),
            time: table.time(origin).seconds,
            origin: table.format_time(origin),
            offset: None,
            times: steps.map(|step| table.format_time(step)).collect(),
            values: values.into(),
            stale: sensors
                .map(|sensor| series.is_stale(origin, sensor))
                .collect(),
            routes: Vec::new(),
        };
        forecast.with_routes(&self.routes, |sensor| series.is_dead(origin, sensor))
    }
}
