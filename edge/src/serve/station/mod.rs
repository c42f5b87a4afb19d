//! The service without its threads and sockets: readings in, and a state, an archive and a forecast out.
//!
//! Every call that depends on the time is told it, so tests can turn the clock. `opening` brings a
//! station up, `following` forecasts the steps that close, `swapping` changes its model, and
//! `showing` gives its view.

mod following;
mod opening;
mod showing;
mod swapping;

use std::path::PathBuf;

use super::alerts::desk::Desk;
use super::config::Config;
use super::disk::archivist::Archivist;
use super::disk::folder::Folder;
use super::disk::model_copy::ModelCopy;
use super::disk::snapshot::{Setting, Snapshot};
use super::disk::store::Store;
use super::feeds::message::Message;
use super::forecasting::forecaster::Forecaster;
use super::forecasting::outlook::Outlook;
use super::forecasting::source::Source;
use super::forecasting::track::Track;
use super::intake::Intake;
use super::log::warn;
use super::rules::Rules;
use super::tally::Receipt;
use super::view::Counts;

/// Steps for which health tells that readings were set aside.
const SET_ASIDE_NOTICE_STEPS: i64 = 12;

/// The files that a service runs on.
pub struct Files {
    pub model: Source,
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
    pub alerts: Desk,
    store: Store,
    archivist: Archivist,
    model_copy: ModelCopy,
    /// The end of the last step that was forecast.
    followed_until: Option<i64>,
    /// The oldest step that has changed since then.
    revised_from: Option<i64>,
    /// This box's time when the service started.
    started: i64,
    misdated: Option<Misdated>,
    /// Whether steps are settled early, for lack of room.
    is_short_of_room: bool,
    /// Why the model file does not run.
    refusal: Option<String>,
    counts: Counts,
    _folder: Folder,
}

impl Station {
    pub fn rules(&self) -> &Rules {
        self.intake.rules()
    }

    /// What the forecast is made from.
    #[cfg(test)]
    pub fn digest(&self) -> &super::forecasting::digest::Digest {
        self.track.current()
    }

    /// Tells it this box's clock. Call it before anything else that happens.
    pub fn set_time(&mut self, utc_seconds: i64) {
        let box_time = self.forecaster.calendar.instant(utc_seconds);
        self.intake.timekeeper.set_box_time(box_time);
    }

    /// The receipt holds once [`Self::commit`] has succeeded.
    pub fn take(&mut self, message: Message) -> Receipt {
        let receipt = self.intake.take(message);
        self.undo_misdated_steps();
        receipt
    }

    /// Does what falls due with time alone.
    pub fn tick(&mut self) {
        self.intake.review();
        self.undo_misdated_steps();
        self.model_copy.retry(self.forecaster.lineup.file.bytes());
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
        self.store
            .problem()
            .map_or(Ok(()), |cause| Err(cause.into()))
    }

    fn save(&mut self) {
        let events = self.intake.ledger.take_events();
        let snapshot = Snapshot {
            setting: &self.setting,
            settled: self.track.settled_mut(),
            ledger: &self.intake.ledger,
        };
        self.store.save(&events, snapshot);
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

    /// Brings everything to the disk.
    pub fn stop(mut self) {
        self.commit().ok();
        self.revise();
        if let Err(error) = self.store.sync() {
            warn(format_args!("the last readings may be lost ({error})"));
        }
    }
}
