//! The models in `models/` keep their promises. Those about accuracy need METR-LA, whose CSV file
//! `FCGAGA_METR_LA` names. `--nocapture` shows the figures.

use std::path::{Path, PathBuf};

use fcgaga_engines::{EdgeEngine, ModelFile};
use fcgaga_export::Weights;
use fcgaga_reader::{ReadOptions, read_series};
use fcgaga_runtime::Kernel;
use fcgaga_series::{Engine, Series, Signature};

use crate::support::skipped;

const SENSORS: usize = 207;
const HORIZON: usize = 12;
/// The forecast, its lower bound and its upper bound.
const BANDS: usize = 3;

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("models")
        .join(name)
}

fn with_metr_la(name: &str, what: &str, check: impl FnOnce(&mut EdgeEngine, &Series, &[usize])) {
    let Some(data) = std::env::var_os("FCGAGA_METR_LA") else {
        return skipped(&format!("{what} of {name}; set FCGAGA_METR_LA"));
    };
    let file = ModelFile::read(&path(name)).unwrap();
    let signature = Signature::from(&file.model().unwrap());
    let series = read_series(&[data], &ReadOptions::default(), &signature).unwrap();
    let file = file.for_network(series.signature()).unwrap();
    let mut engine = EdgeEngine::fastest(file.model().unwrap());
    check(&mut engine, &series, &series.split().unwrap().test);
}

/// `least` and `fastest` are the bytes of scratch memory.
fn check_self_test(name: &str, least: usize, fastest: usize) {
    let file = ModelFile::read(&path(name).with_extension("fcg")).unwrap();
    let model = file.model().unwrap();
    assert_eq!(size_of::<f32>() * model.min_scratch_len(), least, "{name}");
    assert_eq!(size_of::<f32>() * model.scratch_len(1), fastest, "{name}");
    assert!(fastest <= 192 * 1024);
    for kernel in Kernel::available() {
        let mut scratch = vec![0.0; model.min_scratch_len()];
        let mut out = vec![0.0; model.forecast_len()];
        assert_eq!(model.self_test(kernel, &mut scratch, &mut out), Ok(()));
    }
    let onnx = std::fs::read(path(name).with_extension("onnx")).unwrap();
    let weights = Weights::from_onnx(&onnx).unwrap();
    assert_eq!(weights.signature(), &Signature::from(&model));
}

#[test]
fn each_model_passes_its_self_test_in_the_pinned_memory() {
    check_self_test("metr-la", 157_504, 189_184);
    check_self_test("metr-la-paper", 37_056, 175_552);
    assert!(path("metr-la.fcg").metadata().unwrap().len() <= 1792 * 1024);
}

#[test]
#[allow(clippy::approx_constant)] // 3.14 is in mph.
fn each_model_reaches_its_accuracy() {
    for (name, limits) in [
        ("metr-la.fcg", [2.59, 2.90, 3.27]),
        ("metr-la-paper.fcg", [2.78, 3.14, 3.55]),
        ("starter.fcg", [2.77, 3.13, 3.49]),
    ] {
        with_metr_la(name, "the accuracy", |engine, series, test| {
            let scores = series.score(engine, test, &|_| ()).unwrap();
            let found = [15, 30, 60].map(|minutes| scores.mae[minutes / 5 - 1]);
            println!("{name}: MAE {found:.3?}, coverage {:.3?}", scores.coverage);
            for (mae, limit) in found.into_iter().zip(limits) {
                assert!(mae <= limit);
            }
            for share in scores.coverage.unwrap_or_default() {
                assert!((0.76..=0.84).contains(&share));
            }
        });
    }
}

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, value: impl Into<f64>) {
        self.sum += value.into();
        self.count += 1.0;
    }

    fn get(self) -> f64 {
        self.sum / self.count
    }
}

#[test]
fn the_intervals_hold_in_congestion() {
    with_metr_la("metr-la.fcg", "the intervals", |engine, series, test| {
        let mut inside = [Mean::default(); HORIZON];
        for &origin in test {
            let forecasts = series.forecast(engine, &[origin]).unwrap();
            for (sensor, bands) in forecasts.chunks(BANDS * HORIZON).enumerate() {
                let congested = series.filled(origin, sensor) < 35.0;
                for step in 0..HORIZON {
                    let forecast = bands[step];
                    let lower = bands[HORIZON + step];
                    let upper = bands[2 * HORIZON + step];
                    assert!(0.0 <= lower && lower <= forecast && forecast <= upper);
                    if congested && let Some(target) = series.reading(origin + step + 1, sensor) {
                        inside[step].add((lower..=upper).contains(&target));
                    }
                }
            }
        }
        let shares = inside.map(Mean::get);
        println!("coverage after a reading under 35 mph: {shares:.3?}");
        assert!(shares.iter().all(|&share| share >= 0.7));
    });
}

/// Absolute errors during an outage, and those that they are compared with.
#[derive(Default)]
struct OutageErrors {
    others: Mean,
    others_without_outage: Mean,
    silent: Mean,
    silent_by_last_reading: Mean,
}

impl OutageErrors {
    fn add(&mut self, engine: &mut EdgeEngine, series: &Series, origin: usize, silent: &[usize]) {
        let mut batch = series.batch(&[origin]);
        let before = engine.forecast(&batch).unwrap();
        for &sensor in silent {
            series.silence(&mut batch, 0, origin, sensor);
        }
        let after = engine.forecast(&batch).unwrap();
        for (cell, target) in series.targets(&[origin]).into_iter().enumerate() {
            if target.is_nan() {
                continue;
            }
            let sensor = cell / HORIZON;
            let output = sensor * BANDS * HORIZON + cell % HORIZON;
            let error = |forecast: f32| (forecast - target).abs();
            if silent.contains(&sensor) {
                let last_reading = batch.history[sensor * series.signature().window];
                self.silent.add(error(after[output]));
                self.silent_by_last_reading.add(error(last_reading));
            } else {
                self.others.add(error(after[output]));
                self.others_without_outage.add(error(before[output]));
            }
        }
    }
}

#[test]
fn a_fifth_of_the_sensors_may_be_silent_for_an_hour() {
    with_metr_la("metr-la.fcg", "the outage test", |engine, series, test| {
        let mut random = fastrand::Rng::with_seed(1);
        let mut sensors: Vec<_> = (0..SENSORS).collect();
        let mut errors = OutageErrors::default();
        for &origin in test {
            random.shuffle(&mut sensors);
            errors.add(engine, series, origin, &sensors[..SENSORS / 5]);
        }
        let others = errors.others.get();
        let without_outage = errors.others_without_outage.get();
        println!("MAE of the others: {others:.3}; without the outage: {without_outage:.3}");
        assert!(others < 1.03 * without_outage);

        let silent = errors.silent.get();
        let last_reading = errors.silent_by_last_reading.get();
        println!(
            "MAE of the silent sensors: {silent:.3}; of their last reading: {last_reading:.3}"
        );
        assert!(silent < last_reading);
    });
}
