//! All that the network's side shares with the worker. The worker never waits for that side.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::{mpsc, oneshot, watch};

use super::feeds::message::Message;
use super::forecasting::source::Candidate;
use super::health::{Finding, Severity};
use super::log::warn;
use super::tally::{Receipt, Tally};
use super::view::View;

/// Most jobs that wait for the worker.
pub const QUEUE: usize = 64;
/// How long a request waits for a revision, before it gets the forecast as it is.
const REVISION_PATIENCE: Duration = Duration::from_secs(5);
const BROKER_CHECK: &str = "broker";
const NO_BROKER: &str = "there is no connection to the MQTT broker";

/// A message's receipt once its readings are stored, or the reason why they could not be.
pub type Outcome = Result<Receipt, String>;
pub type Answer = oneshot::Receiver<Outcome>;

pub enum Job {
    Readings(Message, oneshot::Sender<Outcome>),
    /// Somebody wants to see the late readings in the forecast now.
    Revise(oneshot::Sender<()>),
    /// The model file has changed.
    Model(Box<anyhow::Result<Candidate>>),
    Tick,
    Stop,
}

pub struct Link {
    pub jobs: mpsc::Sender<Job>,
    pub view: watch::Receiver<Arc<View>>,
    pub tally: Arc<Tally>,
    has_broker: bool,
    /// What the feeds have found wrong, by check.
    reports: Mutex<BTreeMap<&'static str, Finding>>,
}

impl Link {
    pub fn new(
        jobs: mpsc::Sender<Job>,
        view: watch::Receiver<Arc<View>>,
        tally: Arc<Tally>,
        has_broker: bool,
    ) -> Self {
        let mut reports = BTreeMap::new();
        if has_broker {
            reports.insert(BROKER_CHECK, Finding::problem(BROKER_CHECK, NO_BROKER));
        }
        Self {
            jobs,
            view,
            tally,
            has_broker,
            reports: Mutex::new(reports),
        }
    }

    /// Waits for room in the queue.
    pub async fn submit(&self, message: Message) -> Answer {
        let (reply, answer) = oneshot::channel();
        self.jobs.send(Job::Readings(message, reply)).await.ok();
        answer
    }

    pub fn view(&self) -> Arc<View> {
        self.view.borrow().clone()
    }

    /// The view, with every acknowledged reading in its forecast.
    pub async fn revised_view(&self) -> Arc<View> {
        if self.view().awaits_revision {
            let (reply, done) = oneshot::channel();
            let revision = async {
                self.jobs.send(Job::Revise(reply)).await.ok();
                done.await.ok();
            };
            tokio::time::timeout(REVISION_PATIENCE, revision).await.ok();
        }
        self.view()
    }

    /// Shows a finding until its check is cleared, and logs it if it is new.
    pub fn report(&self, finding: Finding) {
        let earlier = self.reports().insert(finding.check, finding.clone());
        if earlier.as_ref() != Some(&finding) {
            warn(finding.text);
        }
    }

    pub fn clear(&self, check: &str) {
        self.reports().remove(check);
    }

    pub fn set_broker_connected(&self) {
        self.clear(BROKER_CHECK);
    }

    pub fn set_broker_lost(&self, cause: &str) {
        let text = format!("{NO_BROKER} ({cause}); trying again");
        self.report(Finding::problem(BROKER_CHECK, text));
    }

    /// Whether the broker is connected, if there is one.
    pub fn is_broker_connected(&self) -> Option<bool> {
        self.has_broker
            .then(|| !self.reports().contains_key(BROKER_CHECK))
    }

    fn reports(&self) -> MutexGuard<'_, BTreeMap<&'static str, Finding>> {
        self.reports.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// All that is wrong with the service, of one severity.
    pub fn findings(&self, view: &View, severity: Severity) -> Vec<Finding> {
        let mut findings = Vec::new();
        if let Err(cause) = view.fresh() {
            findings.push(Finding::problem("forecast", cause));
        }
        findings.extend(view.findings.iter().cloned());
        findings.extend(self.reports().values().cloned());
        findings.retain(|finding| finding.severity == severity);
        findings
    }
}
