//! One value for each sensor at one step.

use fcgaga_runtime::Zeros;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Row {
    /// The start of the step.
    pub time: i64,
    /// The offset that its stamps stated, where no zone gives one.
    pub offset: Option<i32>,
    /// By the ledger's columns, with NaN where there is no measurement. It may end early.
    pub values: Vec<f32>,
}

impl Row {
    /// A row without measurements.
    pub fn silent(time: i64, offset: Option<i32>) -> Self {
        Self {
            time,
            offset,
            values: Vec::new(),
        }
    }

    /// A sensor's measurement, or NaN.
    pub fn value(&self, column: usize) -> f32 {
        self.values.get(column).copied().unwrap_or(f32::NAN)
    }

    /// Some sensors' measurements, or NaN.
    pub fn select(&self, columns: &[usize]) -> Vec<f32> {
        columns.iter().map(|&column| self.value(column)).collect()
    }

    pub fn set(&mut self, column: usize, value: f32) {
        if self.values.len() <= column {
            self.values.resize(column + 1, f32::NAN);
        }
        self.values[column] = value;
    }

    /// The columns that have a measurement, each with its value.
    pub fn measurements(&self) -> impl Iterator<Item = (usize, f32)> {
        let cells = self.values.iter().copied().enumerate();
        cells.filter(|(_, value)| !value.is_nan())
    }

    /// This row, with NaN for each value that `zeros` does not take for a measurement.
    pub fn without_missing(mut self, zeros: Zeros) -> Self {
        for value in &mut self.values {
            if !zeros.is_observed(*value) {
                *value = f32::NAN;
            }
        }
        self
    }

    pub fn is_silent(&self) -> bool {
        self.measurements().next().is_none()
    }
}
