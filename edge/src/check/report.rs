//! What `check` found, as text and as JSON.

use std::path::Path;

use fcgaga_cli::Machine;
use fcgaga_series::Signature;
use serde_json::{Value, json};

use super::trial::{Outcome, Trial};

const VERSION: &str = env!("CARGO_PKG_VERSION");

pub struct Report {
    pub signature: Signature,
    pub precision: &'static str,
    /// Only our own runtime has scratch memory.
    pub scratch: Option<Scratch>,
    /// The trial with which all are compared.
    pub reference: &'static str,
    pub trials: Vec<Trial>,
}

pub struct Scratch {
    pub least_bytes: usize,
    pub fastest_bytes: usize,
}

impl Report {
    pub fn first_failure(&self) -> Option<String> {
        let kind = if self.scratch.is_some() {
            "kernel"
        } else {
            "engine"
        };
        self.trials.iter().find_map(|trial| match &trial.outcome {
            Outcome::Failed { cause } => Some(format!("{kind} {}: {cause}", trial.name)),
            _ => None,
        })
    }

    pub fn text(&self, path: &Path, machine: &Machine) -> String {
        let mut lines = vec![format!(
            "{}: {}, {}",
            path.display(),
            self.precision,
            self.sizes()
        )];
        let passed = self.passed();
        if !passed.is_empty() {
            lines.push(format!("self-test passed on {}", passed.join(", ")));
        }
        if let Some(scratch) = &self.scratch {
            lines.push(format!(
                "scratch: at least {} bytes, fastest with {}",
                scratch.least_bytes, scratch.fastest_bytes
            ));
        }
        lines.push(format!("one forecast, and parity with {}:", self.reference));
        for trial in &self.trials {
            lines.push(format!("  {}: {}", trial.name, trial.outcome));
        }
        lines.push(format!("fcgaga-edge: {VERSION}"));
        lines.push(machine.to_string());
        lines.join("\n")
    }

    fn sizes(&self) -> String {
        let Signature {
            window, horizon, ..
        } = self.signature;
        if self.signature.is_starter() {
            return format!(
                "a starter for any sensors, reads {window} steps of 1m to 1h and forecasts {horizon}; \
                 the sizes and times are for one sensor"
            );
        }
        let sensors = self.signature.sensors.len();
        let step = self.signature.lead_time(1);
        format!("{sensors} sensors, reads {window} steps of {step} and forecasts {horizon}")
    }

    pub fn json(&self, machine: &Machine) -> Value {
        let mut report = json!({
            "precision": self.precision,
            "starter": self.signature.is_starter(),
            "sensors": self.signature.sensors,
            "step_seconds": self.signature.step_seconds,
            "window": self.signature.window,
            "horizon": self.signature.horizon,
            "time_zone": self.signature.time_zone,
            "zeros": self.signature.zeros,
            "reference": self.reference,
            "trials": self.trials,
            "version": VERSION,
        });
        if let Some(scratch) = &self.scratch {
            report["kernels"] = json!(self.passed());
            report["min_scratch_bytes"] = json!(scratch.least_bytes);
            report["scratch_bytes"] = json!(scratch.fastest_bytes);
        }
        for fact in machine.facts() {
            report["machine"][fact.name] = json!(fact.value);
        }
        report
    }

    fn passed(&self) -> Vec<&'static str> {
        self.trials
            .iter()
            .filter(|trial| matches!(trial.outcome, Outcome::Passed(_)))
            .map(|trial| trial.name)
            .collect()
    }
}
