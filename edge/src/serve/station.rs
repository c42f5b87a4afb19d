//! The service without its threads and sockets: readings in, and a state, an archive and a forecast out.
//!
//! Every call that depends on the time is told it, so tests can turn the clock.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use super::calendar::Calendar;
use super::config::Config;
use super::disk::archive::Archive;
use super::disk::archivist::Archivist;
use super::disk::aside::Aside;
use super::disk::folder::Folder;
use super::disk::model_copy::ModelCopy;
use super::disk::snapshot::{Saved, Setting, Snapshot};
use super::disk::store::Store;
use super::feeds::message::Message;
use super::forecasting::forecaster::Forecaster;
use super::forecasting::model::Loaded;
use super::forecasting::outlook::Outlook;
use super::forecasting::track::Track;
use super::freshness::Freshness;
use super::health::{self, Finding};
use super::intake::Intake;
use super::log::{log, warn};
use super::record::ledger::{Event, Ledger};
use super::rules::Rules;
use super::start::history::History;
use super::start::warm_up::{Inheritance, WarmUp};
use super::start::{choice, redate};
use super::tally::{Receipt, Tally};
use super::timing::timekeeper::Timekeeper;
use super::view::{Counts, View};

/// About the bytes of a snapshot for each sensor and recent step, and for each sensor's memory.
const CELL_BYTES: usize = 16;
const MEMORY_BYTES: usize = 2500;
/// Steps for which health tells that readings were set aside.
const SET_ASIDE_NOTICE_STEPS: i64 = 12;
const DAY: i64 = 86_400;

/// The files that a service runs on.
pub struct Files {
    pub model: PathBuf,
    pub state: PathBuf,
    pub history: Vec<PathBuf>,
}

/// Readings that were lately set aside for their time.
struct Misdated {
    count: usize,
    /// This box's time at the last of them.
    when: i64,
}

pub struct Station {
    config: Config,
    model_path: PathBuf,
    setting: Setting,
    intake: Intake,
    forecaster: Forecaster,
    track: Track,
    outlook: Outlook,
    store: Store,
    archivist: Archivist,
    model_copy: ModelCopy,
    /// The end of the last step that was forecast.
    followed_until: Option<i64>,
    /// The oldest step that has changed since then.
    revised_from: Option<i64>,
    /// This box's time when the service started.
    started: i64,
    new_sensors: Arc<[String]>,
    misdated: Option<Misdated>,
    /// Whether steps are settled early, for lack of room.
    is_short_of_room: bool,
    /// Why the model file does not run.
    refusal: Option<String>,
    counts: Counts,
    _folder: Folder,
}

impl Station {
    /// Brings back the stored state, and warms up. `utc_seconds` is this box's clock.
    pub fn open(
        files: &Files,
        config: &Config,
        tally: Arc<Tally>,
        utc_seconds: i64,
    ) -> Result<Self> {
        let folder = Folder::lock(&files.state)?;
        let mut store = Store::new(&folder.path, config.storage.sync_seconds);
        let model_copy = ModelCopy::new(&folder.path);
        let mut saved = store.load()?;
        if let Some(saved) = &mut saved {
            choice::recover_zone(&mut saved.setting, &model_copy.path, config);
        }
        let stored = saved.as_ref().map(|saved| &saved.setting);
        let routes = choice::routes(config)?;
        let chosen = choice::model(&files.model, &model_copy.path, config, &routes, stored)?;
        let signature = Arc::clone(&chosen.model.signature);
        let zone = choice::named_zone(config, &signature, stored);
        let calendar = choice::calendar(config, zone, signature.step_seconds)?;
        let setting = setting(&chosen.model, &calendar, zone.is_some());
        let rules = Rules::new(config, &signature, chosen.model.plausible)?;
        let (ledger, inheritance) = inherit(saved, &setting, &calendar);

        let started = calendar.instant(utc_seconds);
        let timekeeper = Timekeeper::new(config.clock, rules, started);
        let aside = Aside::new(&folder.path);
        let mut intake = Intake::new(ledger, timekeeper, calendar.clone(), aside, tally);
        let archive = Archive::new(&folder.path, config.storage.archive_bytes, calendar.clone());
        let mut forecaster = Forecaster {
            columns: intake.set_model(&signature.sensors, rules),
            holidays: choice::holidays(config, &signature)?,
            routes,
            model: chosen.model,
            calendar,
        };
        let history = read_history(&files.history, &forecaster, &intake.ledger)?;
        let track = Track::new(forecaster.empty_digest());
        let mut station = Self {
            config: config.clone(),
            model_path: files.model.clone(),
            outlook: Outlook::new(track.current(), &mut forecaster, &rules),
            archivist: Archivist::new(archive),
            followed_until: None,
            revised_from: None,
            new_sensors: Arc::default(),
            misdated: None,
            is_short_of_room: false,
            refusal: None,
            counts: Counts::default(),
            _folder: folder,
            setting,
            intake,
            forecaster,
            track,
            store,
            model_copy,
            started,
        };
        station.warm_up(inheritance, history.as_ref());
        if let Some(cause) = chosen.refusal {
            station.refuse_model(&cause);
        }
        Ok(station)
    }

    pub fn rules(&self) -> &Rules {
        self.intake.rules()
    }

    /// What the forecast is made from.
    #[cfg(test)]
    pub fn digest(&self) -> &super::forecasting::digest::Digest {
        self.track.current()
    }

    /// Builds the digests for the model that runs, and stores everything.
    fn warm_up(&mut self, inheritance: Inheritance, history: Option<&History>) {
        let rules = *self.rules();
        let known_zone = self
            .setting
            .zone
            .as_deref()
            .filter(|_| self.setting.is_zone_known);
        let unit = self.forecaster.signature().unit.as_ref();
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
        self.outlook = Outlook::new(self.track.current(), &mut self.forecaster, &rules);
        if history.is_some() && self.followed_until > stored_open_from {
            // A history that brings new steps vouches for their time, as a reading does.
            self.intake.last_measurement = Some(self.intake.timekeeper.box_time());
        }
        self.intake.learn_from_ledger();

        let recent_steps = (rules.late / rules.step) as usize + self.forecaster.kept_rows();
        let expected_bytes = rules.sensors * (recent_steps * CELL_BYTES + MEMORY_BYTES);
        self.store.expected_bytes = expected_bytes.min(rules.recent_bytes);
        self.model_copy.keep(self.forecaster.model.file.bytes());
        self.store.start_over();
        self.save();
        self.tidy_up();
    }

    /// Tells it this box's clock. Call it before anything else that happens.
    pub fn set_time(&mut self, utc_seconds: i64) {
        let box_time = self.forecaster.calendar.instant(utc_seconds);
        self.intake.timekeeper.set_box_time(box_time);
    }

    /// The receipt holds once [`Self::commit`] has succeeded.
    pub fn take(&mut self, message: Message) -> Receipt {
        let receipt = self.intake.take(message);
        if let Some(time) = self.intake.misdated_from.take() {
            self.go_back(time);
        }
        receipt
    }

    /// Does what falls due with time alone.
    pub fn tick(&mut self) {
        self.intake.close_due_steps();
        self.model_copy.retry(self.forecaster.model.file.bytes());
    }

    /// Stores what was taken, and forecasts each step that has closed. Fails with the reason why
    /// nothing can be stored.
    pub fn commit(&mut self) -> Result<(), String> {
        self.save();
        self.note_revisions();
        if self.intake.ledger.open_from() > self.followed_until {
            self.follow();
        }
        self.note_set_aside();
        self.list_new_sensors();
        self.store
            .problem()
            .map_or(Ok(()), |cause| Err(cause.into()))
    }

    fn save(&mut self) {
        let events = self.intake.ledger.take_events();
        let snapshot = Snapshot {
            setting: &self.setting,
            settled: self.track.settled(),
            ledger: &self.intake.ledger,
        };
        self.store.save(&events, &snapshot);
    }

    fn note_revisions(&mut self) {
        let changed = self.intake.ledger.take_revision();
        if let Some(time) = changed.filter(|&time| Some(time) < self.followed_until) {
            self.revised_from = Some(self.revised_from.unwrap_or(time).min(time));
        }
    }

    /// Whether late readings have come that the forecast and the archive do not know of yet.
    pub fn awaits_revision(&self) -> bool {
        self.revised_from.is_some()
    }

    /// Brings the forecast and the archive up to the late readings. Call it after [`Self::commit`].
    pub fn revise(&mut self) {
        if let Some(end) = self.followed_until
            && self.undo_revised_steps()
        {
            self.forecast_until(end);
            self.tidy_up();
        }
    }

    /// Returns whether there were any.
    fn undo_revised_steps(&mut self) -> bool {
        let Some(time) = self.revised_from.take() else {
            return false;
        };
        self.track.go_back_to(time, self.rules().step);
        self.archivist.note(time);
        self.counts.revisions += 1;
        true
    }

    /// Forecasts from each step that has closed, so that each is scored.
    fn follow(&mut self) {
        let ledger = &self.intake.ledger;
        let Some(open_from) = ledger.open_from() else {
            return;
        };
        let step = self.rules().step;
        let closed = ledger
            .steps()
            .range(self.followed_until.unwrap_or(i64::MIN)..open_from);
        let mut ends: Vec<i64> = closed.map(|(start, _)| start + step).collect();
        ends.push(open_from);
        ends.dedup();
        self.undo_revised_steps();
        self.archivist.note(ends[0] - step);
        for end in ends {
            self.forecast_until(end);
            self.counts.forecasts += u64::from(self.outlook.latest.forecast.is_ok());
        }
        self.followed_until = Some(open_from);
        self.tidy_up();
    }

    fn forecast_until(&mut self, end: i64) {
        let rules = *self.rules();
        self.track
            .advance(end, &self.intake.ledger, &mut self.forecaster);
        self.outlook
            .renew(self.track.current(), &mut self.forecaster, &rules);
    }

    /// Writes the archive, and settles the steps that take no more readings.
    fn tidy_up(&mut self) {
        let rules = *self.rules();
        self.archivist
            .catch_up(&self.intake.ledger, &self.forecaster.columns, &rules);
        let Some(open_from) = self.intake.ledger.open_from() else {
            return;
        };
        let oldest_wanted = self.intake.oldest_step();
        let mut end = oldest_wanted;
        if let Some(unarchived) = self.archivist.behind_from() {
            // The archive gets as long again to recover, before it loses steps.
            end = unarchived.clamp(rules.late_edge(end), end);
        }
        let oldest_with_room = oldest_step_with_room(&self.intake.ledger, rules.recent_bytes);
        end = end.max(oldest_with_room).min(open_from);
        self.track
            .settle(end, &mut self.intake.ledger, &mut self.forecaster);
        self.is_short_of_room = oldest_with_room > rules.late_edge(open_from);
        self.forget_gone_sensors();
    }

    /// Frees the columns of the sensors that neither the model nor any kept step has.
    fn forget_gone_sensors(&mut self) {
        let ledger = &mut self.intake.ledger;
        let settled = self.track.settled();
        let is_gone =
            |&column: &usize| !ledger.has_readings(column) && !settled.has_measurements(column);
        let others = ledger.other_columns(&self.forecaster.columns);
        for column in Vec::from_iter(others.filter(is_gone)) {
            let id = String::new();
            ledger.apply(Event::Name { column, id });
            self.track.forget(column);
            // The log still has readings in that column.
            self.store.start_over();
        }
        self.new_sensors = Arc::default();
        self.list_new_sensors();
    }

    fn list_new_sensors(&mut self) {
        let ledger = &self.intake.ledger;
        if ledger.sensor_count() != self.rules().sensors + self.new_sensors.len() {
            let others = ledger.other_columns(&self.forecaster.columns);
            self.new_sensors = others.map(|column| ledger.ids()[column].clone()).collect();
        }
    }

    fn note_set_aside(&mut self) {
        self.intake.aside.flush();
        let now = self.intake.timekeeper.box_time();
        let notice = SET_ASIDE_NOTICE_STEPS * self.rules().step;
        self.misdated
            .take_if(|misdated| (now - misdated.when).abs() > notice);
        let count = self.intake.aside.take_misdated();
        if count > 0 {
            let earlier = self.misdated.as_ref().map_or(0, |misdated| misdated.count);
            self.misdated = Some(Misdated {
                count: earlier + count,
                when: now,
            });
        }
    }

    /// Undoes the steps from `time` on, which the ledger has given up as misdated.
    fn go_back(&mut self, time: i64) {
        let step = self.rules().step;
        self.intake.aside.flush();
        self.store.start_over();
        if self.intake.ledger.settled_until() == i64::MIN && self.track.settled().began.is_some() {
            // Misdated steps have been settled, and only the archive can tell the others.
            if let Err(error) = self.archivist.archive.set_aside_from(time) {
                self.archivist.fail(&error);
                return self.start_anew();
            }
            return self.warm_up(Inheritance::default(), None);
        }
        let open_from = self.intake.ledger.open_from().unwrap_or(time).min(time);
        self.track.go_back_to(open_from, step);
        self.archivist.note(open_from);
        // The step before is forecast again, as if it had just closed.
        self.followed_until = Some(open_from - step);
        self.track.go_back_to(open_from - step, step);
    }

    /// Forgets the settled steps.
    fn start_anew(&mut self) {
        self.track = Track::new(self.forecaster.empty_digest());
        self.followed_until = None;
    }

    /// Swaps in a model that has been loaded from the model file, or notes why not.
    pub fn swap(&mut self, loaded: Result<Loaded>) {
        if let Err(error) = loaded.and_then(|model| self.try_swap(model)) {
            self.refuse_model(&format!("{error:#}"));
        }
    }

    fn try_swap(&mut self, model: Loaded) -> Result<()> {
        if model.file.bytes() == self.forecaster.model.file.bytes() {
            self.refusal = None;
            return Ok(());
        }
        let model = model.with_unit(self.config.unit.as_ref());
        let path = self.model_path.display();
        let rules = self.rules_for(&model).with_context(|| path.to_string())?;
        let holidays = choice::holidays(&self.config, &model.signature)?;
        choice::check_routes_for(&self.config, &self.forecaster.routes, &model.signature)?;
        log(format_args!(
            "swapped in the model {} from {path}",
            model.identity.checksum
        ));
        // The archive must be whole before the new model reads it.
        self.commit().ok();
        self.revise();

        let inheritance = Inheritance {
            settled: self.track.settled().clone(),
            sensors: self.setting.sensors.clone(),
            is_same_model: false,
            is_same_clock: true,
        };
        let is_zone_known = self.setting.is_zone_known || model.signature.time_zone.is_some();
        self.setting = setting(&model, &self.forecaster.calendar, is_zone_known);
        self.forecaster.columns = self.intake.set_model(&model.signature.sensors, rules);
        self.forecaster.holidays = holidays;
        self.forecaster.model = model;
        self.refusal = None;
        self.counts.swapped += 1;
        self.warm_up(inheritance, None);
        Ok(())
    }

    /// Fails unless `model` can take over while the service runs.
    fn rules_for(&self, model: &Loaded) -> Result<Rules> {
        model.check_successor(&self.setting.sensors, self.setting.step_seconds)?;
        let zone = &model.signature.time_zone;
        ensure!(
            self.config.timezone.is_some() || zone.is_none() || *zone == self.setting.zone,
            "its time zone is not the one in use; restart the service"
        );
        Rules::new(&self.config, &model.signature, model.plausible)
    }

    fn refuse_model(&mut self, cause: &str) {
        let text = format!("the model file was refused, and the last good model runs on: {cause}");
        self.refusal = Some(text);
        self.counts.refused += 1;
    }

    /// Brings everything to the disk.
    pub fn stop(mut self) {
        self.commit().ok();
        self.revise();
        if let Err(error) = self.store.sync() {
            warn(format_args!("the last readings may be lost ({error})"));
        }
    }

    pub fn view(&self) -> View {
        let delay = match self.intake.timekeeper.now() {
            Some(_) => self.intake.paces.delay(self.rules()),
            None => 0,
        };
        let freshness = Freshness {
            latest: &self.outlook.latest,
            intake: &self.intake,
            calendar: &self.forecaster.calendar,
            delay,
            started: self.started,
        };
        View {
            made: Instant::now(),
            routes: Arc::clone(&self.forecaster.routes),
            signature: Arc::clone(&self.forecaster.model.signature),
            identity: Arc::clone(&self.forecaster.model.identity),
            calendar: self.forecaster.calendar.clone(),
            latest: Arc::clone(&self.outlook.latest),
            served: freshness.judge(),
            findings: self.findings(delay),
            can_store: self.store.problem().is_none(),
            awaits_revision: self.awaits_revision(),
            delay,
            held: self.intake.ledger.held().len(),
            new_sensors: Arc::clone(&self.new_sensors),
            counts: self.counts,
        }
    }

    fn findings(&self, delay: i64) -> Vec<Finding> {
        let latest = &self.outlook.latest;
        let suspect = self.intake.timekeeper.suspect();
        let warning = |check, text: Option<&str>| Some(Finding::warning(check, text?));
        let findings = [
            health::sensors(latest),
            self.store
                .problem()
                .map(|text| Finding::problem("storage", text)),
            suspect.map(health::clocks),
            warning("model_file", self.refusal.as_deref()),
            warning("archive", self.archivist.problem()),
            warning("model_copy", self.model_copy.problem()),
            self.misdated
                .as_ref()
                .map(|misdated| health::set_aside(misdated.count)),
            self.check_zone(),
            health::delay_of_hours(delay, self.rules().step).filter(|_| suspect.is_none()),
            health::accuracy(latest, self.forecaster.signature()),
            health::intervals(latest),
            health::unseen_time(latest),
            self.check_holidays(),
            health::new_sensors(&self.new_sensors),
            self.check_room(),
        ];
        findings.into_iter().flatten().collect()
    }

    fn check_zone(&self) -> Option<Finding> {
        let calendar = &self.forecaster.calendar;
        if self.setting.is_zone_known {
            let now = self.intake.timekeeper.box_time();
            return health::other_zone(self.forecaster.signature(), calendar, now);
        }
        // A replay of local stamps needs no zone. Seconds since 1970 state an offset of 0.
        let is_live = self.intake.timekeeper.now().is_some();
        let newest = self.intake.ledger.steps().values().next_back();
        let has_utc_stamps = newest.is_some_and(|step| step.offset == Some(0));
        (is_live || has_utc_stamps).then(|| health::unknown_zone(calendar))
    }

    fn check_holidays(&self) -> Option<Finding> {
        if !self.forecaster.signature().remembers {
            return self
                .config
                .holidays
                .as_ref()
                .map(|_| health::unused_holidays());
        }
        let now = self.intake.timekeeper.now().or(self.followed_until)?;
        health::holidays(&self.forecaster.holidays, now.div_euclid(DAY))
    }

    fn check_room(&self) -> Option<Finding> {
        let ledger = &self.intake.ledger;
        let open_from = ledger.open_from().filter(|_| self.is_short_of_room)?;
        Some(health::short_of_room(open_from - ledger.settled_until()))
    }
}

fn setting(model: &Loaded, calendar: &Calendar, is_zone_known: bool) -> Setting {
    Setting {
        model: model.identity.checksum.clone(),
        sensors: model.signature.sensors.clone(),
        step_seconds: model.signature.step_seconds,
        is_local: calendar.is_local,
        zone: calendar.zone_name().map(Into::into),
        is_zone_known,
    }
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
    let inheritance = Inheritance {
        is_same_model: saved.setting.model == setting.model,
        is_same_clock: fits && saved.setting.zone == setting.zone,
        sensors: saved.setting.sensors,
        settled: saved.settled,
    };
    (saved.ledger, inheritance)
}

fn read_history(
    files: &[PathBuf],
    forecaster: &Forecaster,
    ledger: &Ledger,
) -> Result<Option<History>> {
    if files.is_empty() {
        return Ok(None);
    }
    History::read(files, forecaster.signature(), &forecaster.calendar, ledger).map(Some)
}

/// The oldest step from which on the ledger's steps take no more than `max_bytes`.
fn oldest_step_with_room(ledger: &Ledger, max_bytes: usize) -> i64 {
    let mut bytes = 0;
    let mut oldest = i64::MAX;
    for (&start, step) in ledger.steps().iter().rev() {
        bytes += step.bytes();
        if bytes > max_bytes {
            return oldest;
        }
        oldest = start;
    }
    i64::MIN
}
