//! The starter: the built-in one, one that a user trains, and training on from it.

use std::path::Path;

use fcgaga_engines::{ModelFile, starter};
use fcgaga_export::Weights;
use fcgaga_runtime::{Error, Kernel, Precision, Zeros};
use serde_json::Value;

use crate::support::{Folder, has_ort, list, number, overall_mae, speeds};

/// A small starter. Its last table is `[training]`.
const SMALL: &str = r#"base = "starter"
[model]
hidden = 16
block_depth = 2
[training]
epochs = 2
steps_per_epoch = 12
batch = 256
validation_windows = 30
"#;

fn gain_over_last_reading(scores: &Value) -> f64 {
    1.0 - overall_mae(scores) / overall_mae(&scores["baselines"]["last_reading"])
}

/// The forecasts in a CSV text, with their bounds.
fn values(forecast: &str) -> Vec<f64> {
    let rows = forecast.lines().skip(1);
    rows.flat_map(|row| row.split(',').skip(3))
        .map(|cell| cell.parse().unwrap())
        .collect()
}

/// `speeds` without its times, for reading at any step.
fn bare(table: &str, factor: f32) -> String {
    let mut text = String::new();
    for (index, line) in table.lines().enumerate() {
        let cells = line
            .split(',')
            .skip(1)
            .map(|cell| match cell.parse::<f32>() {
                Ok(value) if index > 0 => (value * factor).to_string(),
                _ => cell.into(),
            });
        text += &(Vec::from_iter(cells).join(",") + "\n");
    }
    text
}

#[test]
fn the_built_in_files_are_small_and_agree() {
    assert!(starter::BUILT_IN.len() <= 1 << 20);
    let onnx =
        std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("models/starter.onnx")).unwrap();
    assert!(Weights::is_own_onnx(&onnx));
    let weights = Weights::from_onnx(&onnx).unwrap();
    assert!(weights.to_fcg(Precision::Int8).unwrap() == starter::BUILT_IN);
}

#[test]
fn it_passes_its_self_test_on_any_network_and_refuses_other_steps() {
    let ids = ["a".to_owned(), "Süd, 2".to_owned()];
    let bound = starter::bind(starter::BUILT_IN, &ids, 900, Zeros::Real).unwrap();
    let file = ModelFile::new(&bound, Path::new("bound"));
    let model = file.model().unwrap();
    assert_eq!(Vec::from_iter(model.sensor_ids()), ids);
    assert_eq!(model.grid().step_seconds, 900);
    for kernel in Kernel::available() {
        let mut scratch = vec![0.0; model.min_scratch_len()];
        let mut out = vec![0.0; model.forecast_len()];
        assert_eq!(model.self_test(kernel, &mut scratch, &mut out), Ok(()));
    }
    assert_eq!(
        starter::bind(&bound, &ids, 900, Zeros::Real),
        Err(Error::NotAStarter)
    );
    for step in [0, 59, 3601] {
        let refusal = starter::bind(starter::BUILT_IN, &ids, step, Zeros::Real);
        assert_eq!(refusal, Err(Error::StarterStep(step)));
    }
}

#[test]
fn it_forecasts_scores_and_reports_at_once() {
    let folder = Folder::new();
    let forecast = folder.ok("forecast starter data.csv --below 40");
    assert!(
        forecast.starts_with("origin,sensor,time,forecast,lower,upper,p_below\n"),
        "{forecast}"
    );
    assert_eq!(forecast.lines().count(), 1 + 8 * 12);
    let scores = folder.ok_json("evaluate starter data.csv --json");
    assert!(gain_over_last_reading(&scores) > 0.2, "{scores}");
    assert!(folder.ok("inspect starter").contains("any from 1m to 1h"));
    folder.ok("report starter data.csv -o report.html");
    assert!(folder.text("report.html").contains("s7"));
}

#[test]
fn every_engine_gives_the_same_forecast_at_every_step() {
    let folder = Folder::new();
    folder.write("bare.csv", bare(&speeds(5, 150, 2), 1.0));
    folder.write("holidays.csv", "date\n2024-03-02\n");
    let mut engines = vec!["tract"];
    engines.extend(has_ort("the starter").then_some("ort"));
    for step in ["1min", "7min", "45min", "1h"] {
        let call = format!(
            "forecast starter bare.csv --start 2024-03-01T22:00 --step {step} --holidays holidays.csv"
        );
        let expected = values(&folder.ok(&format!("{call} --engine burn")));
        let tolerances = engines.iter().map(|&engine| (engine, 0.01));
        for (engine, tolerance) in tolerances.chain([("edge", 2.0)]) {
            let found = values(&folder.ok(&format!("{call} --engine {engine}")));
            assert_eq!(found.len(), expected.len());
            for (found, expected) in found.iter().zip(&expected) {
                assert!(
                    (found - expected).abs() < tolerance,
                    "{step}, {engine}: {found}, {expected}"
                );
            }
        }
    }
}

#[test]
fn it_has_no_unit() {
    let folder = Folder::new();
    let table = speeds(5, 400, 3);
    folder.write("plain.csv", bare(&table, 1.0));
    folder.write("scaled.csv", bare(&table, 1024.0));
    let forecast = |file: &str| {
        values(&folder.ok(&format!(
            "forecast starter {file} --start 2024-03-01 --step 5min"
        )))
    };
    for (plain, scaled) in forecast("plain.csv").iter().zip(forecast("scaled.csv")) {
        assert!((scaled / 1024.0 - plain).abs() < 1e-3, "{plain}, {scaled}");
    }
}

#[test]
fn a_step_out_of_range_is_refused_with_the_way_out() {
    let folder = Folder::new();
    folder.write("bare.csv", bare(&speeds(3, 300, 1), 1.0));
    let read = "bare.csv --start 2024-03-01 --step";
    folder.fails(
        &format!("forecast starter {read} 30s"),
        "bare.csv: its step is 30s, and a starter",
    );
    folder.fails(
        &format!("evaluate starter {read} 30s --engine tract"),
        "as with --step 1min",
    );
    folder.fails(
        &format!("train {read} 2h --init starter --out run"),
        "to one hour; train a model",
    );
    assert!(!folder.path("run").exists());
}

#[test]
fn a_user_trains_one_on_several_sets_and_can_resume() {
    let folder = Folder::new();
    folder.write("starter.toml", SMALL);
    folder.write("north.csv", speeds(3, 600, 2));
    folder.write("east.csv", speeds(4, 500, 3));
    let train =
        "train-starter data.csv north.csv --hold-out east.csv --recipe starter.toml --device cpu";
    folder.ok(&format!("{train} --out own"));
    let metrics = folder.json("own/metrics.json");
    assert_eq!(metrics["held_out"][0], "east.csv");
    assert_eq!(list(&metrics["curve"]).len(), 2);
    assert!(starter::is_starter(&folder.read("own/model.fcg")));
    assert_eq!(
        folder.ok("forecast own/model.fcg east.csv").lines().count(),
        1 + 4 * 12
    );

    folder.fails(&format!("{train} --out own"), "already holds a run");
    folder.fails(
        "train-starter data.csv --out own --resume --device cpu",
        "began with other data",
    );
    folder.fails(
        &format!("{train} --out own --resume --seed 5"),
        "began with other settings",
    );
    folder.ok(&format!("{train} --out own --resume --epochs 3"));
    let curve = folder.json("own/metrics.json")["curve"].clone();
    assert_eq!(list(&curve)[..2], list(&metrics["curve"])[..]);
    assert!(number(&curve[2]["validation_mae"]) < 1.5);
}

#[test]
fn train_starter_refuses_what_it_cannot_learn_from() {
    let folder = Folder::new();
    folder.write("short.csv", speeds(3, 100, 1));
    let train = "train-starter --device cpu --out own data.csv";
    folder.fails(&format!("{train} short.csv"), "short.csv");
    folder.fails(&format!("{train} --hold-out ./data.csv"), "named twice");
    folder.fails(&format!("{train} --recipe default"), "makes no starter");
    folder.fails(
        "train data.csv --recipe starter --out own",
        "is for `fcgaga train-starter`",
    );
    assert!(!folder.path("own").exists());
}

#[test]
fn training_on_from_it_gives_an_ordinary_model_that_is_better() {
    let folder = Folder::new();
    folder.write("days.csv", speeds(8, 3 * 288, 1));
    folder.ok("train days.csv --init starter --out tuned --device cpu --epochs 1");
    let file = ModelFile::read(&folder.path("tuned/model.fcg")).unwrap();
    let model = file.model().unwrap();
    assert_eq!(model.sensor_ids().count(), 8);
    assert!(model.stored_memory().is_some());
    let score =
        |model: &str| overall_mae(&folder.ok_json(&format!("evaluate {model} days.csv --json")));
    assert!(score("tuned/model.fcg") < score("starter"));
    folder.ok("parity tuned days.csv");
}

#[test]
fn where_int8_is_too_coarse_an_f16_file_passes_parity() {
    let folder = Folder::new();
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("samples");
    let files = samples
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let sample = files
        .into_iter()
        .find(|file| file.extension().is_some_and(|kind| kind == "gz"));
    folder.write("year.csv.gz", std::fs::read(sample.unwrap()).unwrap());
    let year = folder.ok("convert year.csv.gz");
    folder.write(
        "counts.csv",
        Vec::from_iter(year.lines().take(1200)).join("\n"),
    );
    folder.ok("export starter -o own.onnx");
    folder.ok("export starter -o own.fcg --precision f16");
    let parity = folder.ok_json("parity own.onnx counts.csv --json");
    assert_eq!(parity["passed"], true);
}
