//! AGCRN, STFGNN and GSA-Forecaster, from a file to parity, and `compare`.

use fcgaga_export::Weights;
use fcgaga_onnx_engines::Tract;
use fcgaga_reader::{ReadOptions, read_series};
use fcgaga_series::Series;
use fcgaga_trainer::{BurnEngine, Hardware};

use crate::onnx::keep;
use crate::support::{Folder, MIXING, has_ort, list, number};

const TRAINING: &str = "[training]
epochs = 2
steps_per_epoch = 40
batch = 8
learning_rate = 1e-2
validation_windows = 40
";
const GSA: &str = "weeks = 0
decoder_layers = 1
neighbourhood = 3
position_width = 6
covariate_width = 3
node_width = 3
";
const ROADS: &str = "from,to,cost\ns0,s1,1.5\ns1,s2,2\ns5,s7,1\ns7,elsewhere,1\n";

/// Writes the recipe `{name}.toml`, in which `model` changes the `[model]` table of `base`.
fn write_recipe(folder: &Folder, name: &str, base: &str, model: &str) {
    let text = format!("base = \"{base}\"\nwindow = 6\nhorizon = 4\n[model]\n{model}\n{TRAINING}");
    folder.write(&format!("{name}.toml"), text);
}

/// The files that a model reads besides the data.
#[derive(Clone, Copy, PartialEq)]
enum Also {
    Nothing,
    Roads,
    Weather,
}

/// Trains, and checks that the model learns and that every engine agrees.
fn check(folder: &Folder, name: &str, also: Also) -> Weights {
    let mut graph = "";
    let mut covariates = "";
    let mut options = ReadOptions::default();
    if also == Also::Roads {
        folder.write("roads.csv", ROADS);
        graph = "--graph roads.csv";
    }
    if also == Also::Weather {
        covariates = "--covariates weather.csv";
        options.covariates = Some(folder.path("weather.csv"));
    }
    folder.ok(&format!(
        "train data.csv --recipe {name}.toml --out {name} --device cpu {graph} {covariates}"
    ));
    let metrics = folder.json(&format!("{name}/metrics.json"));
    let baseline = number(&metrics["baselines"]["last_reading"]["mae"][3]);
    assert!(number(&metrics["mae"][3]) < baseline, "{name}: {metrics}");

    let parity = folder.ok_json(&format!("parity {name} data.csv --json {covariates}"));
    let engines = 2 + usize::from(has_ort(name));
    assert_eq!(list(&parity["engines"]).len(), engines);

    let file = folder.read(&format!("{name}/model.onnx"));
    keep(name, &file);
    let weights = Weights::from_onnx(&file).unwrap();
    let read_back = Weights::from_safetensors(&weights.to_safetensors()).unwrap();
    assert_eq!(read_back, weights);
    let series = read_series(&[folder.path("data.csv")], &options, weights.signature()).unwrap();
    assert_batch_axis_is_free(&file, &weights, &series);
    weights
}

fn assert_batch_axis_is_free(file: &[u8], weights: &Weights, series: &Series) {
    let origins = [5, 400, 1400];
    let mut plain = BurnEngine::new(weights, &Hardware::cpu_plain());
    let mut batched = Tract::batched(file).unwrap();
    let expected = series.forecast(&mut plain, &origins).unwrap();
    let found = series.forecast(&mut batched, &origins).unwrap();
    for (found, expected) in found.iter().zip(expected) {
        assert!((found - expected).abs() < 1e-3, "{:?}", weights.design());
    }
}

/// A row for each of the first `days` of the data. `wetness` changes the rain.
fn weather(days: usize, wetness: usize) -> String {
    let mut text = "date,rain,holiday\n".to_owned();
    for day in 1..=days {
        text += &format!("2024-03-{day:02},{},{}\n", day * wetness % 5, day % 2);
    }
    text
}

#[test]
fn agcrn_and_its_ablations_train_and_export() {
    let folder = Folder::new();
    write_recipe(&folder, "agcrn", "agcrn", "hidden = 8");
    for (name, setting) in [("shared", "node_adaptive"), ("fixed", "learned_graph")] {
        let model = format!("hidden = 8\nlayers = 1\n{setting} = false");
        write_recipe(&folder, name, "agcrn", &model);
    }
    check(&folder, "agcrn", Also::Nothing);
    check(&folder, "shared", Also::Nothing);
    let fixed = check(&folder, "fixed", Also::Roads);
    assert_eq!(fixed.data("graph")[1], 0.5_f32.sqrt());
    folder.fails("train data.csv --recipe fixed.toml --out x", "pass --graph");
    folder.fails(
        "train data.csv --recipe agcrn.toml --out x --graph roads.csv",
        "leave out --graph",
    );
    folder.fails(
        "export agcrn/model.onnx -o model.fcg",
        "holds only FC-GAGA, and this model is AGCRN; deploy its f32 ONNX file",
    );

    // A resumed run is the unbroken one.
    folder.ok("train data.csv --recipe agcrn.toml --out parts --device cpu --epochs 1");
    folder.ok("train data.csv --out parts --device cpu --epochs 2 --resume");
    assert!(folder.read("parts/model.onnx") == folder.read("agcrn/model.onnx"));
}

#[test]
fn stfgnn_trains_with_roads_and_without() {
    let model = "channels = 16\nlayers = 1\nrounds = 2\nhead_hidden = 16";
    let folder = Folder::new();
    write_recipe(&folder, "stfgnn", "stfgnn", model);
    write_recipe(&folder, "roadless", "stfgnn", model);
    let with_roads = check(&folder, "stfgnn", Also::Roads);
    let without = check(&folder, "roadless", Also::Nothing);
    assert_ne!(with_roads.data("links"), without.data("links"));
    folder.fails(
        "train data.csv --recipe stfgnn --window 9 --out x",
        "`layers`, each of which takes three steps off the window, is 3",
    );
}

#[test]
fn gsa_reads_earlier_days_and_covariates() {
    let folder = Folder::new();
    write_recipe(&folder, "gsa", "gsa", GSA);
    folder.write("weather.csv", weather(7, 1));
    folder.write("wet.csv", weather(7, 3));
    folder.write("short.csv", weather(5, 1));
    let weights = check(&folder, "gsa", Also::Weather);
    assert_eq!(weights.signature().lags, Vec::from_iter((284..294).rev()));
    let forecast = |file: &str| {
        folder.ok(&format!(
            "forecast gsa/model.onnx data.csv --from 2024-03-05T00:00 --to 2024-03-05T00:00 --covariates {file}"
        ))
    };
    assert_ne!(forecast("weather.csv"), forecast("wet.csv"));
    folder.fails(
        "forecast gsa/model.onnx data.csv",
        "the model also reads rain, holiday; pass their table with --covariates",
    );
    folder.fails(
        "forecast gsa/model.onnx data.csv --covariates short.csv",
        "short.csv: there is no row for 2024-03-06T04:55:00",
    );
    folder.fails(
        "train data.csv --out x --covariates weather.csv",
        "this model reads no covariates",
    );
}

#[test]
fn compare_keeps_to_its_budget_and_shows_the_baselines() {
    let folder = Folder::new();
    write_recipe(&folder, "agcrn", "agcrn", "hidden = 8");
    folder.write("long.toml", MIXING.replace("epochs = 3", "epochs = 100000"));
    let printed = folder.ok(
        "compare data.csv --recipes long.toml,agcrn.toml --minutes 0.03 --device cpu --out both",
    );
    for part in ["long", "agcrn", "same time last week", "forecast, ms"] {
        assert!(printed.contains(part), "{printed}");
    }
    let models = &folder.json("both/compare.json")["models"];
    assert!(number(&models[0]["steps"]) < 100_000.0);
    assert_eq!(models[1]["engine"], "tract f32");
    let own_scores = folder.json("both/agcrn/metrics.json");
    assert_eq!(models[1]["mae"], own_scores["mae"]);
    assert_eq!(
        folder.text("both/compare.html").matches("<figure").count(),
        4
    );
    folder.fails(
        "compare data.csv --recipes agcrn.toml --out both",
        "pass --overwrite",
    );
    folder.fails(
        "compare data.csv --recipes agcrn.toml,default",
        "their scores would not compare",
    );
}
