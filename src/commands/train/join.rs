//! Gives a model that is fine-tuned the sensors that the data has now.

use std::collections::{HashMap, HashSet};

use anyhow::{Result, bail};
use fcgaga_export::Weights;
use fcgaga_series::{Signature, Table};

use crate::progress::note;

/// Most ids that a note names.
const NAMED: usize = 20;

/// The signature for fine-tuning `init` on `table`: the model's sensors that are still there, and
/// then the new ones. Notes name those that came and went.
pub fn signature(init: &Weights, table: &Table) -> Result<Signature> {
    let mut signature = init.signature().clone();
    signature.time_zone = signature.time_zone.or(table.time_zone.clone());
    let came = lacking_from(&signature.sensors, table.sensors());
    let went = lacking_from(table.sensors(), &signature.sensors);
    if init.design().fc_gaga().is_none() {
        if !came.is_empty() {
            note(format!(
                "warning: new sensors are left out, as this kind of model cannot take more: {}; \
                 to have them, train without --init",
                names(&came)
            ));
        }
        return Ok(signature);
    }
    if went.len() == signature.sensors.len() {
        bail!(
            "{}: it has none of the model's sensors, such as {:?}; check the ids, or pass --init starter",
            table.file().display(),
            went[0]
        );
    }
    if !came.is_empty() {
        note(format!("new sensors join the model: {}", names(&came)));
    }
    if !went.is_empty() {
        note(format!(
            "sensors leave the model, as the data lacks them: {}",
            names(&went)
        ));
    }
    let mut sensors = lacking_from(&went, &signature.sensors);
    sensors.extend(came);
    with_sensors(signature, sensors)
}

/// Those of `ids` that are not in `known`.
fn lacking_from(known: &[String], ids: &[String]) -> Vec<String> {
    let known: HashSet<&String> = known.iter().collect();
    ids.iter()
        .filter(|id| !known.contains(id))
        .cloned()
        .collect()
}

fn names(ids: &[String]) -> String {
    let quoted = ids.iter().take(NAMED).map(|id| format!("{id:?}"));
    let list = Vec::from_iter(quoted).join(", ");
    match ids.len().saturating_sub(NAMED) {
        0 => list,
        more => format!("{list} and {more} more"),
    }
}

/// For each of the `new` sensors, its row among the `old`.
pub fn old_rows(old: &[String], new: &[String]) -> Vec<Option<usize>> {
    let rows: HashMap<&String, usize> = old.iter().zip(0..).collect();
    new.iter().map(|id| rows.get(id).copied()).collect()
}

/// The stored memory keeps what it knows of the sensors that stay.
fn with_sensors(mut signature: Signature, sensors: Vec<String>) -> Result<Signature> {
    let rows = old_rows(&signature.sensors, &sensors);
    signature.sensors = sensors;
    fcgaga_export::check_signature(&signature)?;
    if let Some(old) = signature.memory.take() {
        let mut memory = signature.empty_memory();
        memory.carry_over(&old, |sensor| rows[sensor])?;
        signature.memory = Some(memory.into());
    }
    Ok(signature)
}
