//! The station's view, with all that health has to say of it.

use std::sync::Arc;
use std::time::Instant;

use super::Station;
use crate::serve::freshness::Freshness;
use crate::serve::health::{self, Finding};
use crate::serve::view::View;

const DAY: i64 = 86_400;

impl Station {
    pub fn view(&self) -> View {
        let delay = self.intake.delay;
        let freshness = Freshness {
            latest: &self.outlook.latest,
            intake: &self.intake,
            calendar: &self.forecaster.calendar,
            delay,
            started: self.started,
        };
        View {
            made: Instant::now(),
            signature: Arc::clone(&self.outlook.latest.signature),
            identity: Arc::clone(&self.forecaster.lineup.identity),
            calendar: self.forecaster.calendar.clone(),
            routes: Arc::clone(&self.forecaster.routes),
            latest: Arc::clone(&self.outlook.latest),
            alerts: self.alerts.board(),
            served: freshness.judge(),
            findings: self.findings(delay),
            can_store: self.store.problem().is_none(),
            awaits_revision: self.awaits_revision(),
            delay,
            held: self.intake.ledger.held().len(),
            new_sensors: Arc::clone(self.intake.admission.new_sensors()),
            joining: self.forecaster.joining.clone(),
            counts: self.counts,
        }
    }

    fn findings(&self, delay: i64) -> Vec<Finding> {
        let latest = &self.outlook.latest;
        let admission = &self.intake.admission;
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
            health::routes(latest),
            self.check_holidays(),
            health::new_sensors(admission.new_sensors(), latest),
            admission
                .is_overrun
                .then(|| health::no_room_to_join(admission.joining.limit)),
            self.check_room(),
            self.alerts.finding(),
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
