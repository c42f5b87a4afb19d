//! What the tests of all networks share.

use std::io::Write;

use fcgaga_export::Weights;
use fcgaga_networks::{Array, Arrays, Design, Other, draw};
use fcgaga_runtime::{Protocol, Zeros};
use fcgaga_series::{Batch, Signature};

use crate::cpu::Kernel;
use crate::hardware::Hardware;
use crate::learner::Learner;
use crate::model::{Model, read};
use crate::recipe::Recipe;

/// Each value may be off by `tolerance` times the largest that is expected.
#[track_caller]
pub(crate) fn assert_close(what: &str, found: &[f32], expected: &[f32], tolerance: f32) {
    assert_eq!(found.len(), expected.len(), "{what}");
    let largest = expected.iter().map(|value| value.abs()).fold(0.0, f32::max);
    for (at, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= tolerance * largest + 1e-9,
            "{what}[{at}]: {found}, not {expected}"
        );
    }
}

#[track_caller]
pub fn assert_all_close(what: &str, found: &Arrays, expected: &Arrays, tolerance: f32) {
    assert!(found.keys().eq(expected.keys()), "{what}");
    for (name, array) in found {
        let what = format!("{what} {name}");
        assert_close(&what, &array.values, &expected[name].values, tolerance);
    }
}

/// The fast path on each kernel that this CPU has, with the kernel's name.
pub fn fast_paths() -> Vec<(&'static str, Hardware)> {
    let mut paths = Vec::new();
    for (name, kernel) in Kernel::all() {
        if kernel.is_none() {
            // The harness hides what a passing test prints with `eprintln`.
            let mut errors = std::io::stderr();
            writeln!(
                errors,
                "SKIPPED: training kernel {name}, which this CPU lacks"
            )
            .unwrap();
            continue;
        }
        let mut hardware = Hardware::cpu();
        hardware.kernel = kernel;
        paths.push((name, hardware));
    }
    paths
}

pub fn signature(sensors: usize, window: usize, horizon: usize) -> Signature {
    Signature {
        sensors: (0..sensors).map(|id| id.to_string()).collect(),
        step_seconds: 300,
        time_zone: None,
        zeros: Zeros::Missing,
        window,
        horizon,
        protocol: Protocol::Shares,
        lags: Vec::new(),
        covariates: Vec::new(),
        remembers: false,
        finds_neighbours: false,
        memory: None,
        holidays: Vec::new(),
        unit: None,
    }
}

pub fn uniform(random: &mut fastrand::Rng, count: usize, low: f32, high: f32) -> Vec<f32> {
    let draw = |_| low + (high - low) * random.f32();
    (0..count).map(draw).collect()
}

/// The `fitted` tensors, and random values within `bound` in all others.
pub fn random_arrays(design: &Design, signature: &Signature, fitted: Arrays, bound: f32) -> Arrays {
    let mut random = fastrand::Rng::with_seed(5);
    let mut arrays = draw(design.parameters(signature, &fitted), 1);
    for array in arrays.values_mut() {
        array.values = uniform(&mut random, array.values.len(), -bound, bound);
    }
    arrays.extend(fitted);
    arrays
}

/// A model that reads z-scores, with a scale that changes nothing.
pub fn unscaled(network: Other, signature: Signature, mut arrays: Arrays) -> Weights {
    let sensors = signature.sensors.len();
    arrays.insert("data.centre".into(), Array::vector(vec![0.0; sensors]));
    arrays.insert("data.spread".into(), Array::vector(vec![1.0; sensors]));
    arrays.insert("data.floor".into(), Array::vector(vec![f32::MIN]));
    Weights::new(network, signature, arrays).unwrap()
}

/// A model with a batch and its targets.
pub struct Case {
    pub weights: Weights,
    pub batch: Batch,
    pub targets: Vec<f32>,
}

impl Case {
    pub fn forecast(&self, hardware: &Hardware) -> Vec<f32> {
        read(Model::new(&self.weights, hardware).forward(&self.batch)).unwrap()
    }

    pub fn gradients(&self, hardware: &Hardware) -> Arrays {
        let training = Recipe::load("paper").unwrap().training;
        let learner = Learner::new(&self.weights, &training, hardware);
        let (_, gradients) = learner.gradients(&self.batch, &[], self.targets.clone());
        learner.model.download(&gradients).unwrap()
    }
}
