//! The worker's side of the alerts.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use fcgaga_alerts::{Outlook, RuleFile, Transition};
use fcgaga_series::{Route, Signature};

use super::board::{Board, Event, SHOWN_EVENTS};
use super::sent::Sent;
use super::stored::Stored;
use crate::serve::config::Config;
use crate::serve::forecasting::forecast::Forecast;
use crate::serve::forecasting::outlook::{Latest, Sensor, SensorState};
use crate::serve::health::Finding;
use crate::serve::intake::Intake;
use crate::serve::log::log;

/// Most events that wait for the broker.
const MAX_EVENTS: usize = 20_000;
/// Most events of one forecast that are logged.
const LOGGED_EVENTS: usize = 10;

pub struct Desk {
    path: PathBuf,
    stored: Stored,
    /// What was last shown.
    board: Arc<Board>,
    /// Whether the alerts have changed since then.
    has_news: bool,
    /// Why a rule cannot do its job, and why the alerts could not be stored.
    doubt: Option<String>,
    failure: Option<String>,
}

impl Desk {
    /// Reads the rules that the settings name, and brings back the stored alerts.
    pub fn open(
        state: &Path,
        config: &Config,
        signature: &Signature,
        routes: &[Route],
    ) -> Result<Self> {
        let rules = config.alerts.as_deref().map(RuleFile::read).transpose()?;
        let rules = rules.unwrap_or_default();
        rules.check_lead_times(signature.step_seconds, signature.horizon)?;
        rules.check_routes(&Vec::from_iter(routes.iter().map(|route| &*route.name)))?;
        let unknown_sensor = rules.check_sensors(&signature.sensors).err();
        let path = state.join("alerts.json");
        let stored = Stored::load(&path);
        let is_in_use = !rules.rules.is_empty() || stored.sequence() > 0;
        let has_broker = is_in_use && config.mqtt.url.is_some();
        let sent = Sent::open(state, has_broker, stored.sequence());
        Ok(Self {
            doubt: unknown_sensor.map(|error| error.to_string()),
            failure: None,
            board: board(&stored, Arc::new(rules), Arc::new(sent)),
            has_news: false,
            path,
            stored,
        })
    }

    /// Raises and clears alerts.
    pub fn judge(&mut self, latest: &Latest, intake: &Intake) {
        let had_alerts = self.stored.tracker.alerts().next().is_some();
        if self.board.rules.rules.is_empty() && !had_alerts {
            return;
        }
        let Ok(forecast) = &latest.forecast else {
            return;
        };
        self.doubt = doubt(&self.board.rules, forecast);
        if is_history(forecast, intake) {
            return;
        }
        let transitions = self.transitions(forecast, &latest.sensors);
        self.has_news |= had_alerts || !transitions.is_empty();
        log_transitions(&transitions);
        for transition in transitions {
            self.add_event(transition);
        }
    }

    fn transitions(&mut self, forecast: &Forecast, sensors: &[Sensor]) -> Vec<Transition> {
        let reading = |sensor: &Sensor| match sensor.last {
            Some(last) if sensor.state == SensorState::Live => last.value,
            _ => f32::NAN,
        };
        let outlook = Outlook {
            time: forecast.time,
            origin: &forecast.origin,
            step_seconds: forecast.signature.step_seconds,
            times: &forecast.times,
            sensors: &forecast.signature.sensors,
            readings: &Vec::from_iter(sensors.iter().map(reading)),
            values: &forecast.values,
            routes: &forecast.routes,
        };
        self.stored.tracker.judge(&self.board.rules.rules, &outlook)
    }

    fn add_event(&mut self, transition: Transition) {
        let event = Event {
            sequence: self.stored.sequence() + 1,
            event: transition.reason.verb().into(),
            transition,
        };
        let events = &mut self.stored.events;
        events.push_back(event);
        let confirmed = self.board.sent.confirmed();
        while events.len() > MAX_EVENTS
            || (events.len() > SHOWN_EVENTS && events[0].sequence <= confirmed)
        {
            events.pop_front();
        }
    }

    /// Stores what has changed, and then shows it. On a full disk it is shown all the same.
    pub fn commit(&mut self) {
        if !std::mem::take(&mut self.has_news) {
            return;
        }
        self.failure = self.stored.save(&self.path).err().map(|error| {
            format!(
                "cannot write {} ({error}), so a restart would raise alerts again; make room",
                self.path.display()
            )
        });
        self.board = board(
            &self.stored,
            Arc::clone(&self.board.rules),
            Arc::clone(&self.board.sent),
        );
    }

    pub fn board(&self) -> Arc<Board> {
        Arc::clone(&self.board)
    }

    pub fn finding(&self) -> Option<Finding> {
        let text = self.failure.as_ref().or(self.doubt.as_ref())?;
        Some(Finding::warning("alerts", text))
    }
}

fn board(stored: &Stored, rules: Arc<RuleFile>, sent: Arc<Sent>) -> Arc<Board> {
    let mut alerts = Vec::from_iter(stored.tracker.alerts().cloned());
    alerts.sort_unstable_by_key(|alert| Reverse(alert.id));
    Arc::new(Board {
        rules,
        alerts,
        events: stored.events.clone(),
        sent,
    })
}

/// Whether a forecast is older than any that is served, as those from a long backlog are.
fn is_history(forecast: &Forecast, intake: &Intake) -> bool {
    let rules = intake.rules();
    let greatest_age = 3 * rules.step + rules.wait + rules.max_delay;
    let now = intake.timekeeper.now();
    now.is_some_and(|now| now - forecast.time > greatest_age)
}

/// These stop no service, because sensors join and models are swapped while it runs.
fn doubt(rules: &RuleFile, forecast: &Forecast) -> Option<String> {
    let signature = &forecast.signature;
    let per_band = signature.sensors.len() * signature.horizon;
    let bands = forecast.values.len().checked_div(per_band)?;
    let checks = [
        rules.check_sensors(&signature.sensors),
        rules.check_lead_times(signature.step_seconds, signature.horizon),
        rules.check_chances(bands),
    ];
    let error = checks.into_iter().find_map(Result::err)?;
    Some(error.to_string())
}

fn log_transitions(transitions: &[Transition]) {
    for Transition {
        reason,
        origin,
        alert,
    } in transitions.iter().take(LOGGED_EVENTS)
    {
        log(format_args!(
            "alert {} {} at {origin}: {:?} for {:?}",
            alert.id,
            reason.verb(),
            alert.rule,
            alert.subject.name()
        ));
    }
    if transitions.len() > LOGGED_EVENTS {
        let more = transitions.len() - LOGGED_EVENTS;
        log(format_args!("{more} more alerts were raised or cleared"));
    }
}
