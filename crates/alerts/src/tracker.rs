//! Raises and clears alerts, forecast by forecast.
//!
//! Three things keep an alert from flapping. It is raised at the rule's chance, but is calm only
//! under half of it. It clears only after several calm steps in a row. And it changes at most once
//! for each origin, however often that origin's forecast is revised.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::alert::{Alert, Change, Prospect};
use crate::outlook::Outlook;
use crate::rule::Rule;

/// An alert that no reading has confirmed for so many steps is cleared.
const SILENT_STEPS: i64 = 12;

/// The alerts that stand.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tracker {
    /// The origin that was judged last.
    time: Option<i64>,
    last_id: u64,
    /// By the rule's name.
    watches: BTreeMap<String, Watch>,
}

/// An alert that has been raised or cleared.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Transition {
    /// Which of the two, and why.
    pub reason: Change,
    /// The origin of the forecast that did it.
    pub origin: String,
    /// The alert as it was then.
    #[serde(flatten)]
    pub alert: Alert,
}

/// One rule's alerts, by the name of their sensor or route.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Watch {
    standing: BTreeMap<String, Standing>,
    /// Those that the last origin cleared.
    just_cleared: BTreeSet<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Standing {
    alert: Alert,
    /// The last origin that had a reading for it, and the last at which it was not calm.
    heard: i64,
    troubled: i64,
}

impl Tracker {
    /// Takes the next forecast, or a revision of the last. Taking one again changes nothing.
    pub fn judge(&mut self, rules: &[Rule], outlook: &Outlook) -> Vec<Transition> {
        if self.time != Some(outlook.time) {
            self.move_to(outlook.time);
        }
        let mut transitions = Vec::new();
        let mut note = |reason, alert| {
            transitions.push(Transition {
                reason,
                origin: outlook.origin.into(),
                alert,
            });
        };
        for (name, watch) in &mut self.watches {
            let rule = rules.iter().find(|rule| rule.name == *name);
            watch.clear(&mut note, |standing| {
                let is_watched = rule.is_some_and(|rule| rule.scope.has(&standing.alert.subject));
                (!is_watched).then_some(Change::RuleRemoved)
            });
        }
        for rule in rules {
            let watch = self.watches.entry(rule.name.clone()).or_default();
            for (name, prospect) in outlook.prospects(rule) {
                if let Some(standing) = watch.standing.get_mut(name) {
                    standing.hear(rule, prospect, outlook.time);
                } else if prospect.chance >= rule.chance && !watch.just_cleared.contains(name) {
                    self.last_id += 1;
                    let standing = Standing::new(self.last_id, rule, name, prospect, outlook);
                    note(Change::Likely, standing.alert.clone());
                    watch.standing.insert(name.into(), standing);
                }
            }
            watch.clear(&mut note, |standing| standing.ending(rule, outlook));
        }
        transitions
    }

    fn move_to(&mut self, time: i64) {
        self.time = Some(time);
        self.watches.retain(|_, watch| !watch.standing.is_empty());
        for watch in self.watches.values_mut() {
            watch.just_cleared.clear();
            // The clock may have been set back.
            for standing in watch.standing.values_mut() {
                standing.heard = standing.heard.min(time);
                standing.troubled = standing.troubled.min(time);
            }
        }
    }

    /// The alerts that stand, by rule and then by sensor or route.
    pub fn alerts(&self) -> impl Iterator<Item = &Alert> {
        let all = self.watches.values().flat_map(|own| own.standing.values());
        all.map(|standing| &standing.alert)
    }

    /// Whether `rule` has an alert for the sensor or route of this name.
    pub fn has_alert(&self, rule: &Rule, name: &str) -> bool {
        let watch = self.watches.get(&rule.name);
        watch.is_some_and(|watch| watch.standing.contains_key(name))
    }
}

impl Watch {
    /// Clears each alert for which `ending` gives a reason.
    fn clear(
        &mut self,
        note: &mut impl FnMut(Change, Alert),
        ending: impl Fn(&Standing) -> Option<Change>,
    ) {
        self.standing.retain(|name, standing| {
            let Some(reason) = ending(standing) else {
                return true;
            };
            self.just_cleared.insert(name.clone());
            note(reason, standing.alert.clone());
            false
        });
    }
}

impl Standing {
    fn new(id: u64, rule: &Rule, name: &str, prospect: Prospect, outlook: &Outlook) -> Self {
        let alert = Alert {
            id,
            rule: rule.name.clone(),
            subject: rule.scope.subject(name),
            threshold: rule.threshold,
            since: outlook.origin.into(),
            prospect,
        };
        Self {
            alert,
            heard: outlook.time,
            troubled: outlook.time,
        }
    }

    fn hear(&mut self, rule: &Rule, prospect: Prospect, time: i64) {
        let crosses = |reading| rule.threshold.is_crossed_by(reading);
        if prospect.chance >= rule.chance / 2.0 || prospect.reading.is_some_and(crosses) {
            self.troubled = time;
        }
        self.heard = time;
        self.alert.threshold = rule.threshold;
        self.alert.prospect = prospect;
    }

    /// Why it clears now, if it does.
    fn ending(&self, rule: &Rule, outlook: &Outlook) -> Option<Change> {
        let step = i64::from(outlook.step_seconds);
        let calm_seconds = rule.calm_steps(outlook.step_seconds) as i64 * step;
        if self.heard.saturating_sub(self.troubled) >= calm_seconds {
            Some(Change::Calm)
        } else if outlook.time.saturating_sub(self.heard) >= SILENT_STEPS * step {
            Some(Change::NoReadings)
        } else {
            None
        }
    }
}
