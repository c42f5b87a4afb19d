//! What the commands `forecast` and `routes` write.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use fcgaga_series::{
    Engine, Error, Forecasts, Problem, Route, Series, Signature, Stamp, check_routes, write_record,
};

use crate::datex2::{Measure, NoUnit};
use crate::forecast::{Forecast, Style};
use crate::options::{Format, Options};
use crate::routes::csv_header;
use crate::supplier::Supplier;

/// No road's mean speed is as high, in any unit.
const MAX_MEAN_SPEED: f32 = 200.0;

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
            check_mean_speed(writer.series())?;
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
        let mut warnings = self.forecasts.warnings();
        warnings.extend(self.unit_warning());
        warnings.extend(self.zone_warning());
        warnings.extend(self.dead_sensor_warning());
        warnings
    }

    fn unit_warning(&self) -> Option<String> {
        match (&self.series().signature().unit, &self.signature.unit) {
            (Some(own), Some(given)) if own != given => Some(format!(
                "the model's unit is {own}, but its numbers are taken as {given}; --unit converts nothing"
            )),
            (_, None) if !self.routes.is_empty() => Some(
                "the model has no unit, so its numbers are taken as mph or km/h (--unit overrides this)"
                    .into(),
            ),
            _ => None,
        }
    }

    fn zone_warning(&self) -> Option<String> {
        let origin = self
            .series()
            .table()
            .format_time(*self.forecasts.origins().end());
        let has_offset = Stamp::from_iso(&origin)?.offset().is_some();
        (self.format == Format::Datex2 && !has_offset).then(|| {
            "the times have no offset, so other systems may take them as UTC; pass --timezone"
                .into()
        })
    }

    fn dead_sensor_warning(&self) -> Option<String> {
        if self.routes.is_empty() {
            return None;
        }
        let last = *self.forecasts.origins().end();
        let ids = self.signature.sensors.iter().enumerate();
        let dead = ids.filter(|&(sensor, _)| self.series().is_dead(last, sensor));
        let dead: HashSet<&String> = dead.map(|(_, id)| id).collect();
        let mut marked = Vec::new();
        for route in &self.routes {
            let piece = route
                .pieces
                .iter()
                .find(|piece| dead.contains(&piece.sensor));
            marked.extend(piece.map(|piece| (&route.name, &piece.sensor)));
        }
        let (route, sensor) = marked.first()?;
        Some(format!(
            "{} of {} routes have a dead sensor at {}, such as {sensor:?} on {route:?}; see dead_sensors",
            marked.len(),
            self.routes.len(),
            self.series().table().format_time(last)
        ))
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

/// Fails for readings that are too large to be speeds.
fn check_mean_speed(series: &Series) -> Result<(), Error> {
    let table = series.table();
    let readings = (0..table.steps()).flat_map(|step| table.row(step));
    let mut sum = 0.0;
    let mut count = 0.0;
    for &reading in readings.filter(|&&reading| reading > 0.0) {
        sum += f64::from(reading);
        count += 1.0;
    }
    if sum <= count * f64::from(MAX_MEAN_SPEED) {
        return Ok(());
    }
    let cause = format!(
        "travel times need speeds, and readings with a mean of {:.0} look like counts; use a model of speeds",
        sum / count
    );
    Err(Problem::Unclear(cause).in_file(table.file()))
}
