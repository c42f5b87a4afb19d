//! Changes the model while the service runs.

use anyhow::{Context, Result, ensure};

use super::Station;
use super::opening::setting;
use crate::serve::forecasting::lineup::Lineup;
use crate::serve::forecasting::source::Candidate;
use crate::serve::joining::Joining;
use crate::serve::log::log;
use crate::serve::rules::Rules;
use crate::serve::start::carry::Inheritance;
use crate::serve::start::choice::{self, Stored};

impl Station {
    /// Swaps in what has been read from the model file, or notes why not.
    pub fn swap(&mut self, candidate: Result<Candidate>) {
        if let Err(error) = candidate.and_then(|candidate| self.try_swap(candidate)) {
            self.refuse_model(&format!("{error:#}"));
        }
    }

    fn try_swap(&mut self, candidate: Candidate) -> Result<()> {
        let path = self.model_path.display().to_string();
        let lineup = self.successor(candidate).context(path.clone())?;
        if lineup.file.bytes() == self.forecaster.lineup.file.bytes() {
            self.refusal = None;
            return Ok(());
        }
        let signature = &lineup.signature;
        let rules =
            Rules::new(&self.config, signature, lineup.plausible()).context(path.clone())?;
        let holidays = choice::holidays(&self.config, signature)?;
        choice::check_routes_for(&self.config, &self.forecaster.routes, &lineup)?;
        let checksum = &lineup.identity.checksum;
        if lineup.identity.is_starter {
            log(format_args!("swapped in the starter {checksum}"));
        } else {
            log(format_args!("swapped in the model {checksum} from {path}"));
        }
        // The archive must be whole before the new model reads it.
        self.commit().ok();
        self.revise();

        let inheritance = Inheritance {
            settled: std::mem::take(&mut self.track).into_settled(),
            columns: std::mem::take(&mut self.forecaster.columns),
            is_same_model: false,
            is_same_clock: true,
        };
        let is_zone_known = self.setting.is_zone_known || signature.time_zone.is_some();
        let joining = Joining::new(&self.config, signature);
        self.setting = setting(&lineup, &self.forecaster.calendar, is_zone_known);
        self.forecaster.columns = self
            .intake
            .set_model(&signature.sensors, rules, joining.clone());
        self.forecaster.joining = joining;
        self.forecaster.holidays = holidays;
        self.forecaster.lineup = lineup;
        self.refusal = None;
        self.counts.swapped += 1;
        self.warm_up(inheritance, None);
        Ok(())
    }

    /// Fails unless `candidate` can take over while the service runs.
    fn successor(&self, candidate: Candidate) -> Result<Lineup> {
        let stored = Stored {
            setting: &self.setting,
            ledger: &self.intake.ledger,
        };
        let lineup = choice::lineup(candidate, &self.config, Some(stored))?;
        let zone = &lineup.signature.time_zone;
        ensure!(
            self.config.timezone.is_some() || zone.is_none() || *zone == self.setting.zone,
            "its time zone is not the one in use; restart the service"
        );
        Ok(lineup)
    }

    pub(super) fn refuse_model(&mut self, cause: &str) {
        let text = format!("the model file was refused, and the last good model runs on: {cause}");
        self.refusal = Some(text);
        self.counts.refused += 1;
    }
}
