//! The alerts as the network's side sees them. It is replaced whole, and never changed.

use std::collections::VecDeque;
use std::sync::Arc;

use fcgaga_alerts::{Alert, RuleFile, Transition};
use serde::{Deserialize, Serialize};

use super::sent::Sent;

/// The latest events that are kept once the broker has them.
pub const SHOWN_EVENTS: usize = 100;

/// An alert was raised or cleared.
#[derive(Clone, Serialize, Deserialize)]
pub struct Event {
    /// It counts up from 1.
    pub sequence: u64,
    /// `raised` or `cleared`.
    pub event: String,
    #[serde(flatten)]
    pub transition: Transition,
}

pub struct Board {
    pub rules: Arc<RuleFile>,
    /// The alerts that stand, newest first.
    pub alerts: Vec<Alert>,
    /// Oldest first.
    pub events: VecDeque<Event>,
    pub sent: Arc<Sent>,
}

#[derive(Serialize)]
struct Listing<'a> {
    alerts: &'a [Alert],
    #[serde(skip_serializing_if = "Option::is_none")]
    events: Option<Vec<&'a Event>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fresh: Option<bool>,
    sequence: u64,
}

impl Board {
    /// The number of the newest event, or 0.
    pub fn sequence(&self) -> u64 {
        self.events.back().map_or(0, |event| event.sequence)
    }

    /// Whether this service has, or once had, anything to do with alerts.
    pub fn is_in_use(&self) -> bool {
        !self.rules.rules.is_empty() || !self.events.is_empty()
    }

    /// The alerts that stand, as JSON.
    pub fn short_json(&self) -> Vec<u8> {
        self.json(None, None)
    }

    /// The same with the latest events, and with whether a forecast is served.
    pub fn full_json(&self, is_fresh: bool) -> Vec<u8> {
        let events = self.events.iter().rev().take(SHOWN_EVENTS);
        self.json(Some(events.collect()), Some(is_fresh))
    }

    fn json(&self, events: Option<Vec<&Event>>, fresh: Option<bool>) -> Vec<u8> {
        let listing = Listing {
            alerts: &self.alerts,
            events,
            fresh,
            sequence: self.sequence(),
        };
        serde_json::to_vec(&listing).expect("plain data is always JSON")
    }
}
