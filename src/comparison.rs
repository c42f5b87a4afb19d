//! One engine against the trainer, and the tolerances of parity.

use anyhow::Result;
use fcgaga_export::Weights;
use fcgaga_runtime::Precision;
use fcgaga_series::{Engine, Scorer, Scores, Series, spread};
use fcgaga_trainer::{BurnEngine, Hardware};
use serde::Serialize;

use crate::progress::Progress;

/// As a number of windows: all that there are.
pub const ALL_WINDOWS: usize = usize::MAX;
/// The reference has no more windows than this many values hold: 537 MB.
const MAX_VALUES: usize = 1 << 27;

/// No output of an f32 engine moves by more than this share of the largest forecast,
const F32_WORST: f64 = 1e-5;
/// and none of a GPU by more than this: its products may keep only 10 of the 23 mantissa bits.
const TF32_WORST: f64 = 1e-2;
/// With fewer bits than f32, no step's MAE moves by more than this percentage,
const MAE_PERCENT: f64 = 0.5;
/// and the outputs move by no more than this share of the trainer's MAE on average.
const MEAN_SHARE: f64 = 0.025;

/// The numbers that an engine computes with. They decide its tolerances.
#[derive(Clone, Copy, PartialEq)]
pub enum Arithmetic {
    F32,
    /// f32, of which a GPU may round the factors of matrix products to TF32.
    Tf32,
    /// A precision of the runtime below f32.
    Reduced(Precision),
}

/// How far an engine is from the trainer.
#[derive(Clone, Copy, Serialize)]
pub struct Change {
    /// The largest change of any step's MAE.
    pub mae_percent: f64,
    /// Of the outputs, in the data's units.
    pub mean: f64,
    pub worst: f64,
}

#[derive(Serialize)]
pub struct Comparison {
    pub engine: &'static str,
    pub precision: &'static str,
    #[serde(flatten)]
    pub scores: Scores,
    /// The trainer has none.
    pub change: Option<Change>,
    /// The tolerance that was passed, if one was.
    pub failure: Option<String>,
    #[serde(skip)]
    pub tolerances: Vec<Tolerance>,
    /// Whether it ran the file that a box would run.
    #[serde(skip)]
    pub is_for_box: bool,
}

impl Comparison {
    /// Whether it is int8, where the box has been given a higher precision.
    pub fn is_passed_over(&self) -> bool {
        self.precision == Precision::Int8.name() && !self.is_for_box
    }
}

/// One of the figures of a [`Change`], and its limit.
pub struct Tolerance {
    pub measure: Measure,
    pub found: f64,
    pub most: f64,
}

#[derive(Clone, Copy)]
pub enum Measure {
    WorstOutput,
    MeanOutput,
    MaePercent,
}

/// The trainer's forecasts of the test split, in true f32.
pub struct Reference<'a> {
    series: &'a Series,
    origins: Vec<usize>,
    /// `[origins, sensors, bands, horizon]`
    values: Vec<f32>,
}

/// An engine's outputs beside the trainer's, added up window by window.
struct Differences {
    found: Scorer,
    expected: Scorer,
    outputs: usize,
    sum: f64,
    worst: f64,
    /// The largest of the trainer's outputs.
    largest: f64,
}

impl<'a> Reference<'a> {
    /// On at most `windows` windows, evenly spread. It is always computed on the CPU, since burn
    /// has no switch that keeps a GPU from rounding to TF32.
    pub fn new(series: &'a Series, weights: &Weights, windows: usize) -> Result<Self> {
        let mut trainer = BurnEngine::new(weights, &Hardware::cpu());
        let signature = series.signature();
        let window_len = signature.sensors.len() * trainer.bands() * signature.horizon;
        let affordable = (MAX_VALUES / window_len).max(1);
        let origins = spread(&series.split()?.test, windows.min(affordable));
        let progress = Progress::new("running burn f32", 0, origins.len());
        let mut values = Vec::with_capacity(origins.len() * window_len);
        for some in origins.chunks(series.windows_per_wait(&trainer)) {
            values.extend(series.forecast(&mut trainer, some)?);
            progress.add(some.len());
        }
        Ok(Self {
            series,
            origins,
            values,
        })
    }

    /// The outputs for the window at `origins[index]`.
    fn window(&self, index: usize) -> &[f32] {
        let len = self.values.len() / self.origins.len();
        &self.values[index * len..][..len]
    }

    pub fn own_scores(&self) -> Comparison {
        let mut scorer = Scorer::new(self.series.signature().horizon);
        for (index, &origin) in self.origins.iter().enumerate() {
            scorer.add(1, self.window(index), &self.series.targets(&[origin]));
        }
        Comparison {
            engine: "burn",
            precision: Arithmetic::F32.name(),
            scores: scorer.scores(),
            change: None,
            failure: None,
            tolerances: Vec::new(),
            is_for_box: false,
        }
    }

    /// Runs `engine` on at most `windows` windows, evenly spread.
    pub fn compare(
        &self,
        name: &'static str,
        arithmetic: Arithmetic,
        engine: &mut dyn Engine,
        windows: usize,
    ) -> Result<Comparison> {
        let label = format!("{name} {}", arithmetic.name());
        let differences = self.differences(&label, engine, windows)?;
        let expected = differences.expected.scores();
        let scores = differences.found.scores();
        let change = Change {
            mae_percent: largest_mae_change(&scores, &expected),
            mean: differences.sum / differences.outputs as f64,
            worst: differences.worst,
        };
        let tolerances = arithmetic.tolerances(change, differences.largest, expected.overall.mae);
        let exceeded = tolerances.iter().find(|limit| limit.is_exceeded());
        Ok(Comparison {
            engine: name,
            precision: arithmetic.name(),
            scores,
            change: Some(change),
            failure: exceeded.map(|limit| format!("{label}: {limit}")),
            tolerances,
            is_for_box: false,
        })
    }

    fn differences(
        &self,
        label: &str,
        engine: &mut dyn Engine,
        windows: usize,
    ) -> Result<Differences> {
        let series = self.series;
        let sample = spread(&Vec::from_iter(0..self.origins.len()), windows);
        let progress = Progress::new(&format!("running {label}"), 0, sample.len());
        let mut differences = Differences::new(series.signature().horizon);
        for indices in sample.chunks(series.windows_per_wait(engine)) {
            let origins = Vec::from_iter(indices.iter().map(|&index| self.origins[index]));
            let found = series.forecast(engine, &origins)?;
            let each = found.chunks(found.len() / origins.len());
            for (&index, found) in indices.iter().zip(each) {
                let targets = series.targets(&[self.origins[index]]);
                differences.add(found, self.window(index), &targets);
            }
            progress.add(indices.len());
        }
        Ok(differences)
    }
}

impl Differences {
    fn new(horizon: usize) -> Self {
        Self {
            found: Scorer::new(horizon),
            expected: Scorer::new(horizon),
            outputs: 0,
            sum: 0.0,
            worst: 0.0,
            largest: 0.0,
        }
    }

    fn add(&mut self, found: &[f32], expected: &[f32], targets: &[f32]) {
        self.found.add(1, found, targets);
        self.expected.add(1, expected, targets);
        self.outputs += found.len();
        for (found, expected) in found.iter().zip(expected) {
            let distance = f64::from((found - expected).abs());
            self.sum += distance;
            self.worst = self.worst.max(distance);
            self.largest = self.largest.max(expected.abs().into());
        }
    }
}

impl Tolerance {
    pub fn is_exceeded(&self) -> bool {
        self.found > self.most
    }
}

impl std::fmt::Display for Tolerance {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { found, most, .. } = self;
        let what = match self.measure {
            Measure::WorstOutput => "an output",
            Measure::MeanOutput => "the mean output",
            Measure::MaePercent => "a step's MAE, in percent,",
        };
        write!(
            out,
            "{what} moves by {found:.2e}, and may move by {most:.2e}"
        )
    }
}

impl From<Precision> for Arithmetic {
    fn from(precision: Precision) -> Self {
        match precision {
            Precision::F32 => Self::F32,
            reduced => Self::Reduced(reduced),
        }
    }
}

impl Arithmetic {
    fn name(self) -> &'static str {
        match self {
            Self::F32 => Precision::F32.name(),
            Self::Tf32 => "tf32",
            Self::Reduced(precision) => precision.name(),
        }
    }

    fn tolerances(self, change: Change, largest_forecast: f64, mae: f64) -> Vec<Tolerance> {
        let each_output = |share: f64| Tolerance {
            measure: Measure::WorstOutput,
            found: change.worst,
            most: share * largest_forecast,
        };
        let each_mae = Tolerance {
            measure: Measure::MaePercent,
            found: change.mae_percent,
            most: MAE_PERCENT,
        };
        let mean_output = Tolerance {
            measure: Measure::MeanOutput,
            found: change.mean,
            most: MEAN_SHARE * mae,
        };
        match self {
            Self::F32 => vec![each_output(F32_WORST)],
            Self::Tf32 => vec![each_output(TF32_WORST), each_mae, mean_output],
            Self::Reduced(_) => vec![each_mae, mean_output],
        }
    }
}

/// In percent, over the steps ahead.
fn largest_mae_change(found: &Scores, expected: &Scores) -> f64 {
    let mut largest: f64 = 0.0;
    for (found, expected) in found.mae.iter().zip(&expected.mae) {
        // `max` passes over the NaN of a step with no targets.
        largest = largest.max(100.0 * (found / expected - 1.0).abs());
    }
    largest
}
