//! The report's first words: how good the model is, whether it can be trusted, and what to do.

use fcgaga_series::{Evaluation, Signature};
use maud::{Markup, html};

use super::words::{amount, percent};
use crate::comparison::Comparison;
use crate::parity::Parity;
use crate::tables::{Forecaster, baselines};

/// 80% intervals do their job if they hold a share of the readings within these bounds.
const LEAST_COVERAGE: f64 = 0.75;
const MOST_COVERAGE: f64 = 0.85;

pub struct Verdict<'a> {
    pub signature: &'a Signature,
    pub evaluation: &'a Evaluation,
    pub parity: &'a Parity,
    /// Whether the model loses ground to the baselines from week to week.
    pub decays: bool,
}

impl Verdict<'_> {
    /// Three sentences.
    pub fn html(&self) -> Markup {
        let remedies = self.remedies();
        let is_good = remedies.is_empty();
        html! {
            p #verdict .good[is_good] .bad[!is_good] style="font-size:17px" {
                (self.accuracy()) ". " (self.intervals()) ", and " (self.files()) ". "
                strong {
                    @if is_good { "It is ready to deploy." }
                    @else { "Before you deploy it, " (remedies.join("; and ")) "." }
                }
            }
        }
    }

    fn better_baseline(&self) -> Forecaster<'_> {
        let [last_reading, last_week] = baselines(&self.evaluation.baselines);
        if last_week.scores.overall.mae < last_reading.scores.overall.mae {
            last_week
        } else {
            last_reading
        }
    }

    fn accuracy(&self) -> String {
        let own = self.evaluation.model.overall.mae;
        let baseline = self.better_baseline();
        let other = baseline.scores.overall.mae;
        let change = percent((own / other - 1.0).abs());
        let comparison = if own == other || change == "0%" {
            "about as much as".into()
        } else if own < other {
            format!("{change} less than")
        } else if own < 2.0 * other {
            format!("{change} more than")
        } else {
            "over twice as much as".into()
        };
        let unknown_unit = match self.signature.unit {
            Some(_) => "",
            None => " in the data's unit",
        };
        format!(
            "Up to {} ahead, the model is off by {}{unknown_unit} on average, {comparison} the \
             better baseline, the {} ({})",
            self.signature.lead_time(self.signature.horizon),
            amount(self.signature, own),
            baseline.name,
            amount(self.signature, other),
        )
    }

    /// The mean over the steps ahead that have readings.
    fn coverage(&self) -> Option<f64> {
        let mut by_step = self.evaluation.model.coverage.clone()?;
        by_step.retain(|share| !share.is_nan());
        let mean = by_step.iter().sum::<f64>() / by_step.len() as f64;
        // It is judged as it is shown.
        Some((100.0 * mean).round() / 100.0)
    }

    fn intervals(&self) -> String {
        let Some(coverage) = self.coverage() else {
            return "It gives no intervals".into();
        };
        let judgement = if coverage < LEAST_COVERAGE {
            "so they are too narrow"
        } else if coverage > MOST_COVERAGE {
            "so they err on the safe side"
        } else {
            "as they should"
        };
        let share = percent(coverage);
        format!("Its 80% intervals hold {share} of the readings, {judgement}")
    }

    fn box_copy(&self) -> Option<&Comparison> {
        self.parity.engines.iter().find(|engine| engine.is_for_box)
    }

    fn files(&self) -> String {
        let agreement = |agrees| if agrees { "agrees" } else { "does not agree" };
        let Some(copy) = self.box_copy() else {
            let agreement = agreement(self.parity.passed);
            return format!(
                "its ONNX file {agreement} with the trainer (it has no file for the box)"
            );
        };
        let agrees = copy.failure.is_none();
        let others = if agrees && !self.parity.passed {
            ", but another engine does not"
        } else {
            ""
        };
        format!(
            "the box's {} file {} with the trainer{others}",
            copy.precision,
            agreement(agrees)
        )
    }

    fn remedies(&self) -> Vec<&'static str> {
        let mut remedies = Vec::new();
        if self.evaluation.model.overall.mae >= self.better_baseline().scores.overall.mae {
            remedies.push("train it for longer or on more data, until it beats that baseline");
        }
        if self.decays {
            remedies.push("train it again on recent data, since its error grows week by week");
        }
        if self.coverage().is_some_and(|share| share < LEAST_COVERAGE) {
            remedies.push(if self.signature.remembers {
                "give its memory some more weeks of readings, over which the intervals widen"
            } else {
                "train the default recipe, whose memory keeps the intervals right"
            });
        }
        if self.box_copy().is_some_and(|copy| copy.failure.is_some()) {
            remedies.push("export the box's file again, with --precision f16 if int8 still fails");
        } else if !self.parity.passed {
            remedies.push("export its files again, and check them with fcgaga parity");
        }
        remedies
    }
}
