//! The one thread that owns the station.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{mpsc, oneshot, watch};

use super::health::Finding;
use super::link::{Job, Outcome, QUEUE};
use super::log::warn;
use super::station::Station;
use super::tally::Receipt;
use super::view::View;
use super::watchdog;

/// After a revision, the next waits ten times as long as it took, and at least this long. So a
/// backlog of many small messages costs few of them.
const REVISION_PAUSE: Duration = Duration::from_millis(250);
/// A finding that has been gone for this long is logged again when it comes back.
const FORGOTTEN_AFTER: Duration = Duration::from_secs(600);

/// This box's clock, in seconds since 1970.
pub fn utc_seconds() -> i64 {
    jiff::Timestamp::now().as_second()
}

/// A sender that waits until its readings are stored.
struct Waiting {
    reply: oneshot::Sender<Outcome>,
    receipt: Receipt,
}

/// What the jobs that waited together have asked for.
#[derive(Default)]
struct Round {
    senders: Vec<Waiting>,
    viewers: Vec<oneshot::Sender<()>>,
    stops: bool,
}

pub struct Worker {
    station: Station,
    views: watch::Sender<Arc<View>>,
    next_revision: Instant,
    /// When each check last had a finding.
    last_found: HashMap<&'static str, Instant>,
}

impl Worker {
    pub fn new(station: Station, views: watch::Sender<Arc<View>>) -> Self {
        let mut worker = Self {
            station,
            views,
            next_revision: Instant::now(),
            last_found: HashMap::new(),
        };
        worker.show();
        worker
    }

    /// Works until it is told to stop. All the jobs that wait share one write.
    pub fn run(mut self, mut queue: mpsc::Receiver<Job>) {
        let mut jobs = Vec::new();
        while queue.blocking_recv_many(&mut jobs, QUEUE) > 0 {
            let mut round = Round::default();
            for job in jobs.drain(..) {
                self.start(job, &mut round);
            }
            let stops = round.stops;
            self.finish(round);
            watchdog::beat();
            if stops {
                break;
            }
        }
        self.station.stop();
    }

    fn start(&mut self, job: Job, round: &mut Round) {
        self.station.set_time(utc_seconds());
        match job {
            Job::Readings(message, reply) => {
                let receipt = self.station.take(message);
                round.senders.push(Waiting { reply, receipt });
            }
            Job::Revise(reply) => round.viewers.push(reply),
            Job::Model(loaded) => {
                self.last_found.remove("model_file");
                self.station.swap(*loaded);
            }
            Job::Tick => self.station.tick(),
            Job::Stop => round.stops = true,
        }
    }

    fn finish(&mut self, round: Round) {
        let stored = self.station.commit();
        let is_wanted = !round.viewers.is_empty() || Instant::now() >= self.next_revision;
        if self.station.awaits_revision() && is_wanted {
            let start = Instant::now();
            self.station.revise();
            self.next_revision = Instant::now() + REVISION_PAUSE.max(10 * start.elapsed());
        }
        self.show();
        for Waiting { reply, receipt } in round.senders {
            reply.send(stored.clone().map(|()| receipt)).ok();
        }
        for viewer in round.viewers {
            viewer.send(()).ok();
        }
    }

    fn show(&mut self) {
        self.station.alerts.commit();
        let view = self.station.view();
        self.log_new(&view.findings);
        self.views.send_replace(Arc::new(view));
    }

    fn log_new(&mut self, findings: &[Finding]) {
        for finding in findings {
            let earlier = self.last_found.insert(finding.check, Instant::now());
            if earlier.is_none_or(|when| when.elapsed() > FORGOTTEN_AFTER) {
                warn(&finding.text);
            }
        }
    }
}
