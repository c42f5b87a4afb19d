//! Brings a station up from its files, and warms it up for the model that runs.

use std::sync::Arc;

use anyhow::Result;
use fcgaga_cli::Heartbeat;
use fcgaga_series::{Route, Table, Unit};

use super::{Files, Station};
use crate::serve::alerts::desk::Desk;
use crate::serve::calendar::Calendar;
use crate::serve::config::Config;
use crate::serve::disk::archive::Archive;
use crate::serve::disk::archivist::Archivist;
use crate::serve::disk::aside::Aside;
use crate::serve::disk::folder::Folder;
use crate::serve::disk::model_copy::ModelCopy;
use crate::serve::disk::snapshot::{Saved, Setting};
use crate::serve::disk::store::Store;
use crate::serve::forecasting::digest::Digest;
use crate::serve::forecasting::forecaster::Forecaster;
use crate::serve::forecasting::lineup::Lineup;
use crate::serve::forecasting::outlook::{Outlook, Scene};
use crate::serve::forecasting::track::Track;
use crate::serve::intake::Intake;
use crate::serve::joining::Joining;
use crate::serve::log::log;
use crate::serve::record::ledger::Ledger;
use crate::serve::rules::Rules;
use crate::serve::start::carry::Inheritance;
use crate::serve::start::choice::{self, Stored};
use crate::serve::start::history::{self, History};
use crate::serve::start::redate;
use crate::serve::start::warm_up::WarmUp;
use crate::serve::tally::Tally;
use crate::serve::timing::timekeeper::Timekeeper;
use crate::serve::view::Counts;

/// What the settings, the model file and the stored state decide between them.
struct Plan {
    lineup: Lineup,
    /// Why the model file does not run.
    refusal: Option<String>,
    calendar: Calendar,
    setting: Setting,
    routes: Arc<[Route]>,
    /// The table of `--history`.
    table: Option<Table>,
}

impl Plan {
    fn new(
        files: &Files,
        config: &Config,
        model_copy: &ModelCopy,
        saved: Option<&Saved>,
    ) -> Result<Self> {
        let stored = saved.map(|saved| Stored {
            setting: &saved.setting,
            ledger: &saved.ledger,
        });
        let routes = choice::routes(config)?;
        let chosen = choice::model(&files.model, &model_copy.path, config, &routes, stored)?;
        let signature = Arc::clone(&chosen.lineup.signature);
        let zone = choice::named_zone(config, &signature, saved.map(|saved| &saved.setting));
        let calendar = choice::calendar(config, zone, signature.step_seconds)?;
        let mut lineup = chosen.lineup;
        let mut table = None;
        if !files.history.is_empty() {
            let table = table.insert(history::read(&files.history, &signature, &calendar)?);
            let are_zeros_known =
                config.zeros.is_some() || saved.is_some() || config.unit == Some(Unit::Vehicles);
            if lineup.trained.is_none() && !are_zeros_known {
                let zeros = history::zeros(&files.history, table)?;
                lineup = Lineup::starter(lineup.file, signature.step_seconds, zeros)?
                    .with_unit(config.unit.as_ref());
                choice::check_routes_for(config, &routes, &lineup)?;
            }
        }
        Ok(Self {
            setting: setting(&lineup, &calendar, zone.is_some()),
            refusal: chosen.refusal,
            lineup,
            routes,
            calendar,
            table,
        })
    }
}

impl Station {
    /// Brings back the stored state, and warms up. `utc_seconds` is this box's clock.
    pub fn open(
        files: &Files,
        config: &Config,
        tally: Arc<Tally>,
        utc_seconds: i64,
    ) -> Result<Self> {
        let _beat = Heartbeat::new("warming up");
        let folder = Folder::lock(&files.state)?;
        let mut store = Store::new(&folder.path, config.storage.sync_seconds);
        let model_copy = ModelCopy::new(&folder.path);
        let saved = load(&mut store, &model_copy, config)?;
        let plan = Plan::new(files, config, &model_copy, saved.as_ref())?;
        let (ledger, inheritance) = inherit(saved, &plan.setting, &plan.calendar);

        let signature = Arc::clone(&plan.lineup.signature);
        let alerts = Desk::open(&folder.path, config, &signature, &plan.routes)?;
        let calendar = plan.calendar;
        let rules = Rules::new(config, &signature, plan.lineup.plausible())?;
        let joining = Joining::new(config, &signature);
        let started = calendar.instant(utc_seconds);
        let timekeeper = Timekeeper::new(config.clock, rules, started);
        let aside = Aside::new(&folder.path);
        let mut intake = Intake::new(
            ledger,
            timekeeper,
            joining.clone(),
            calendar.clone(),
            aside,
            tally,
        );
        let archive = Archive::new(&folder.path, config.storage.archive_bytes, calendar.clone());
        let mut forecaster = Forecaster {
            columns: intake.set_model(&signature.sensors, rules, joining.clone()),
            holidays: choice::holidays(config, &signature)?,
            lineup: plan.lineup,
            routes: plan.routes,
            barred: Vec::new(),
            joining,
            calendar,
        };
        let history = plan
            .table
            .map(|table| History::new(table, &forecaster, &mut intake.ledger));
        let history = history.transpose()?;
        let outlook = Outlook::new(Scene {
            digest: &Digest::default(),
            forecaster: &mut forecaster,
            ids: intake.ledger.ids(),
            rules: &rules,
        });
        let mut station = Self {
            config: config.clone(),
            model_path: files.model.path.clone(),
            setting: plan.setting,
            track: Track::default(),
            archivist: Archivist::new(archive),
            followed_until: None,
            revised_from: None,
            misdated: None,
            is_short_of_room: false,
            refusal: None,
            counts: Counts::default(),
            _folder: folder,
            intake,
            forecaster,
            outlook,
            alerts,
            store,
            model_copy,
            started,
        };
        station.warm_up(inheritance, history.as_ref());
        if let Some(cause) = plan.refusal {
            station.refuse_model(&cause);
        }
        Ok(station)
    }

    /// Builds the digests for the model that runs, and stores everything.
    pub(super) fn warm_up(&mut self, inheritance: Inheritance, history: Option<&History>) {
        let rules = *self.rules();
        let known_zone = self
            .setting
            .zone
            .as_deref()
            .filter(|_| self.setting.is_zone_known);
        let unit = self.setting.unit.as_ref();
        self.archivist
            .archive
            .describe(known_zone, rules.zeros, unit);
        let ledger = &mut self.intake.ledger;
        let stored_open_from = ledger.open_from();
        let warm_up = WarmUp {
            ledger,
            forecaster: &mut self.forecaster,
            archivist: &mut self.archivist,
            history,
            rules,
        };
        self.track = Track::new(warm_up.run(inheritance));
        ledger.take_revision();
        self.revised_from = None;
        self.followed_until = ledger.open_from();
        if let Some(end) = self.followed_until {
            self.track.advance(end, ledger, &mut self.forecaster);
        }
        self.outlook = Outlook::new(Scene {
            digest: self.track.current(),
            forecaster: &mut self.forecaster,
            ids: ledger.ids(),
            rules: &rules,
        });
        self.alerts.judge(&self.outlook.latest, &self.intake);
        if history.is_some() && self.followed_until > stored_open_from {
            // A history that brings new steps vouches for their time, as a reading does.
            self.intake.last_measurement = Some(self.intake.timekeeper.box_time());
        }
        self.intake.call_roll(&self.track.current().roster);
        self.intake.learn_from_ledger();

        self.plan_storage();
        self.model_copy.keep(self.forecaster.lineup.file.bytes());
        self.store.start_over();
        self.save();
        self.tidy_up();
    }
}

pub(super) fn setting(lineup: &Lineup, calendar: &Calendar, is_zone_known: bool) -> Setting {
    Setting {
        model: lineup.identity.checksum.clone(),
        sensors: lineup.signature.sensors.clone(),
        step_seconds: lineup.signature.step_seconds,
        is_local: calendar.is_local,
        zone: calendar.zone_name().map(Into::into),
        is_zone_known,
        zeros: Some(lineup.signature.zeros),
        unit: lineup.signature.unit.clone(),
    }
}

/// The stored state. That of a starter which has heard nothing binds this run to nothing.
fn load(store: &mut Store, model_copy: &ModelCopy, config: &Config) -> Result<Option<Saved>> {
    let mut saved = store.load()?;
    if let Some(saved) = &mut saved {
        choice::recover_setting(&mut saved.setting, &model_copy.path, config);
    }
    Ok(saved.filter(|saved| !saved.ledger.ids().is_empty()))
}

/// The stored ledger on the present calendar, and what else the state leaves to this run.
fn inherit(saved: Option<Saved>, setting: &Setting, calendar: &Calendar) -> (Ledger, Inheritance) {
    let Some(mut saved) = saved else {
        return Default::default();
    };
    let fits = redate::fits(&saved, calendar);
    if !fits {
        log("the stored steps were kept on another clock; converting them");
        redate::redate(&mut saved, calendar);
    }
    let ids = saved.setting.sensors.iter();
    let inheritance = Inheritance {
        is_same_model: saved.setting.model == setting.model && saved.setting.zeros == setting.zeros,
        is_same_clock: fits && saved.setting.zone == setting.zone,
        columns: ids.map(|id| saved.ledger.name(id)).collect(),
        settled: saved.settled,
    };
    (saved.ledger, inheritance)
}
