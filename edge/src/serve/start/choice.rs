//! Chooses the model, the time zone, the holidays and the routes.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use fcgaga_engines::ModelFile;
use fcgaga_reader::{read_holidays, read_routes};
use fcgaga_runtime::Zeros;
use fcgaga_series::{Route, Signature, Unit, check_routes, check_speeds, format_step};
use jiff::tz::TimeZone;

use crate::serve::calendar::{self, Calendar};
use crate::serve::config::{Clock, Config};
use crate::serve::disk::snapshot::Setting;
use crate::serve::forecasting::lineup::Lineup;
use crate::serve::forecasting::source::{Candidate, Source};
use crate::serve::record::ledger::Ledger;
use crate::serve::rules::MAX_OF_SPEED_MODELS;

/// The state from which a model must go on.
#[derive(Clone, Copy)]
pub struct Stored<'a> {
    pub setting: &'a Setting,
    pub ledger: &'a Ledger,
}

pub struct ChosenModel {
    pub lineup: Lineup,
    /// Why the model file was refused, if the last good one runs in its place.
    pub refusal: Option<String>,
}

/// The model from `source`, or else the one at `last_good`.
pub fn model(
    source: &Source,
    last_good: &Path,
    config: &Config,
    routes: &[Route],
    stored: Option<Stored>,
) -> Result<ChosenModel> {
    let load = |source: &Source| -> Result<Lineup> {
        let lineup = lineup(source.read(config)?, config, stored);
        let lineup = lineup.with_context(|| source.path.display().to_string())?;
        check_routes_for(config, routes, &lineup)?;
        Ok(lineup)
    };
    match load(source) {
        Ok(lineup) => Ok(ChosenModel {
            lineup,
            refusal: None,
        }),
        Err(error) => Ok(ChosenModel {
            refusal: Some(format!("{error:#}")),
            lineup: load(&Source::file(last_good)).map_err(|_| error)?,
        }),
    }
}

/// Fails unless `candidate` fits the settings, and can go on from the stored steps.
pub fn lineup(candidate: Candidate, config: &Config, stored: Option<Stored>) -> Result<Lineup> {
    let lineup = match candidate {
        Candidate::Trained(model) => Lineup::trained(model).with_unit(config.unit.as_ref()),
        Candidate::Starter(file) => starter(file, config, stored.map(|stored| stored.setting))?,
    };
    let own_step = lineup.signature.step_seconds;
    let asked_step = config.step.unwrap_or(own_step);
    ensure!(
        own_step == asked_step,
        "its step is {}, but --step or `step` in the settings says {}; a trained model needs neither",
        format_step(own_step),
        format_step(asked_step)
    );
    if let Some(stored) = stored {
        check_successor(&lineup.signature, stored)?;
    }
    Ok(lineup)
}

/// A starter takes its step, its unit and its rule for zeros from the settings, or else from the state.
fn starter(file: Arc<ModelFile>, config: &Config, stored: Option<&Setting>) -> Result<Lineup> {
    let step = config.step.or(stored.map(|old| old.step_seconds));
    let step = step.context(
        "it has no step of its own; pass one like --step 5min, or set `step` in the settings",
    )?;
    let unit = config
        .unit
        .as_ref()
        .or(stored.and_then(|old| old.unit.as_ref()));
    let usual_zeros = match unit {
        Some(Unit::Vehicles) => Zeros::Real,
        _ => Zeros::Missing,
    };
    let zeros = config.zeros.or(stored.and_then(|old| old.zeros));
    Ok(Lineup::starter(file, step, zeros.unwrap_or(usual_zeros))?.with_unit(unit))
}

fn check_successor(own: &Signature, stored: Stored) -> Result<()> {
    let ledger = stored.ledger;
    let step_seconds = stored.setting.step_seconds;
    ensure!(
        own.step_seconds == step_seconds,
        "its step is {}, and that of the stored readings {}; give it a new --state folder",
        format_step(own.step_seconds),
        format_step(step_seconds)
    );
    let shares_a_sensor = own.sensors.iter().any(|id| ledger.column(id).is_some());
    ensure!(
        shares_a_sensor || own.sensors.is_empty() || ledger.sensor_count() == 0,
        "it has none of the sensors of the stored readings; if it is meant for this box, give it a new --state folder"
    );
    Ok(())
}

/// State of version 1 names neither its zone nor its rule for zeros, but the model that ran on it may.
pub fn recover_setting(stored: &mut Setting, last_good: &Path, config: &Config) {
    if stored.model.is_empty()
        && let Ok(Candidate::Trained(model)) = Source::file(last_good).read(config)
    {
        stored.zone = config
            .timezone
            .clone()
            .or(model.signature.time_zone.clone());
        stored.is_zone_known = stored.zone.is_some();
        stored.zeros = Some(model.signature.zeros);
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

/// Fails unless a model can give the travel times of `routes`. A starter's sensors are yet to join.
pub fn check_routes_for(config: &Config, routes: &[Route], lineup: &Lineup) -> Result<()> {
    let Some(file) = &config.routes else {
        return Ok(());
    };
    let signature = &lineup.signature;
    if signature.sensors.is_empty() {
        return Ok(check_speeds(signature, file)?);
    }
    check_routes(routes, signature, file)?;
    let [_, greatest] = lineup.plausible().unwrap_or_default();
    ensure!(
        signature.unit.is_some() || greatest < MAX_OF_SPEED_MODELS,
        "{}: travel times need speeds, and this model's readings are as large as counts; use a model of speeds",
        file.display()
    );
    Ok(())
}
