//! The readings that stand in for missing ones.

use fcgaga_runtime::{Zeros, fill_gap};

use crate::table::Table;

/// A filled row is kept once in so many steps. To keep all would take as much memory as the table.
const SPACING: usize = 16;

/// Finds a sensor's latest reading, however long it has been silent.
#[derive(Debug)]
pub(crate) struct Gaps {
    zeros: Zeros,
    /// `[stretches, sensors]`: the latest readings before each stretch of [`SPACING`] steps.
    before: Vec<f32>,
}

impl Gaps {
    pub fn new(table: &Table, zeros: Zeros) -> Self {
        let mut latest = vec![0.0; table.sensors().len()];
        let mut before = Vec::with_capacity(table.steps().div_ceil(SPACING) * latest.len());
        for step in 0..table.steps() {
            if step % SPACING == 0 {
                before.extend(&latest);
            }
            for (latest, &reading) in latest.iter_mut().zip(table.row(step)) {
                *latest = fill_gap(*latest, reading, zeros);
            }
        }
        Self { zeros, before }
    }

    /// A sensor's latest reading at a step, or 0 before its first.
    pub fn filled(&self, table: &Table, step: usize, sensor: usize) -> f32 {
        let stretch = step / SPACING;
        for earlier in (stretch * SPACING..=step).rev() {
            let reading = table.row(earlier)[sensor];
            if self.zeros.is_observed(reading) {
                return reading;
            }
        }
        self.before[stretch * table.sensors().len() + sensor]
    }
}
