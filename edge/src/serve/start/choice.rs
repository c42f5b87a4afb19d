//! Chooses the model, the time zone, the holidays and the routes.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use fcgaga_reader::{read_holidays, read_routes};
use fcgaga_series::{Route, Signature, check_routes};
use jiff::tz::TimeZone;

use crate::serve::calendar::{self, Calendar};
use crate::serve::config::{Clock, Config};
use crate::serve::disk::snapshot::Setting;
use crate::serve::forecasting::model::Loaded;

pub struct ChosenModel {
    pub model: Loaded,
    /// Why the model file was refused, if the last good one runs in its place.
    pub refusal: Option<String>,
}

/// The model at `path`, or else the one at `last_good`. `stored` is what the state was made with.
pub fn model(
    path: &Path,
    last_good: &Path,
    config: &Config,
    routes: &[Route],
    stored: Option<&Setting>,
) -> Result<ChosenModel> {
    let load = |path: &Path| -> Result<Loaded> {
        let model = Loaded::read(path, &config.onnx)?.with_unit(config.unit.as_ref());
        check_routes_for(config, routes, &model.signature)?;
        if let Some(stored) = stored {
            let fits = model.check_successor(&stored.sensors, stored.step_seconds);
            fits.with_context(|| path.display().to_string())?;
        }
        Ok(model)
    };
    match load(path) {
        Ok(model) => Ok(ChosenModel {
            model,
            refusal: None,
        }),
        Err(error) => Ok(ChosenModel {
            refusal: Some(format!("{error:#}")),
            model: load(last_good).map_err(|_| error)?,
        }),
    }
}

/// State of version 1 does not name its zone, but the model that ran on it may.
pub fn recover_zone(stored: &mut Setting, last_good: &Path, config: &Config) {
    if stored.model.is_empty()
        && let Ok(model) = Loaded::read(last_good, &config.onnx)
    {
        stored.zone = config
            .timezone
            .clone()
            .or(model.signature.time_zone.clone());
        stored.is_zone_known = stored.zone.is_some();
    }
}

/// The zone that the settings name, or the model, or that either did in an earlier run.
pub fn named_zone<'a>(
    config: &'a Config,
    signature: &'a Signature,
    stored: Option<&'a Setting>,
) -> Option<&'a str> {
    let earlier = stored.filter(|stored| stored.is_zone_known);
    let earlier = earlier.and_then(|stored| stored.zone.as_deref());
    let own = config.timezone.as_deref();
    own.or(signature.time_zone.as_deref()).or(earlier)
}

/// The calendar in a named zone. Where there is none, a live service takes this box's.
pub fn calendar(config: &Config, zone_name: Option<&str>, step_seconds: u32) -> Result<Calendar> {
    let zone = match (zone_name, config.clock) {
        (Some(name), _) => Some(calendar::zone(name)?),
        (None, Clock::Wall) => Some(TimeZone::system()),
        (None, Clock::Data) => None,
    };
    let offset = config.readings.step_offset_seconds;
    Ok(Calendar::new(zone, step_seconds, offset))
}

/// The holidays that the settings name, or else the model's.
pub fn holidays(config: &Config, signature: &Signature) -> Result<Vec<i32>> {
    match &config.holidays {
        Some(file) => Ok(read_holidays(file)?),
        None => Ok(signature.holidays.clone()),
    }
}

/// The routes that the settings name.
pub fn routes(config: &Config) -> Result<Arc<[Route]>> {
    match &config.routes {
        Some(file) => Ok(read_routes(file)?.into()),
        None => Ok(Arc::default()),
    }
}

/// Fails unless a model can give the travel times of `routes`.
pub fn check_routes_for(config: &Config, routes: &[Route], signature: &Signature) -> Result<()> {
    match &config.routes {
        Some(file) => Ok(check_routes(routes, signature, file)?),
        None => Ok(()),
    }
}
