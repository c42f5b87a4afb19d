//! The unit, from `train` into every kind of model file.

use serde_json::Value;

use crate::support::{Folder, MIXING, RECIPE, number, speeds};

fn folder_with(recipe: &str) -> Folder {
    let folder = Folder::new();
    folder.write("data.csv", speeds(4, 400, 1));
    let quick = recipe.replace("steps_per_epoch = 100", "steps_per_epoch = 2");
    folder.write("small.toml", quick);
    folder
}

fn unit_of(folder: &Folder, model: &str) -> Value {
    folder.ok_json(&format!("inspect {model} --json"))["unit"].clone()
}

#[test]
fn every_file_keeps_the_unit_with_or_without_a_memory() {
    for recipe in [MIXING, RECIPE] {
        let folder = folder_with(recipe);
        folder.train("--out run --unit KM/H");
        folder.ok("export run/model.onnx -o model.safetensors");
        for model in ["run/model.onnx", "run/model.fcg", "model.safetensors"] {
            assert_eq!(unit_of(&folder, model), "km/h", "{model}");
        }
        let printed = folder.ok("inspect run/model.fcg");
        assert!(printed.contains("unit      km/h"), "{printed}");

        folder.ok("export model.safetensors -o other.fcg --unit Fußgänger");
        assert_eq!(unit_of(&folder, "other.fcg"), "Fußgänger");
        assert_eq!(
            folder.ok("forecast other.fcg data.csv"),
            folder.ok("forecast run/model.fcg data.csv")
        );
    }
}

#[test]
fn resuming_and_fine_tuning_keep_the_unit_of_the_archive() {
    let folder = folder_with(MIXING);
    folder.write("fcgaga-data.toml", "unit = \"mph\"");
    folder.train("--out run --epochs 1");
    std::fs::remove_file(folder.path("fcgaga-data.toml")).unwrap();
    folder.train("--out run --epochs 2 --resume");
    assert_eq!(unit_of(&folder, "run/model.fcg"), "mph");
    folder.fails(
        "train data.csv --out run --resume --device cpu --unit km/h",
        "did not begin with this --unit",
    );

    folder.train("--out tuned --epochs 1 --init run/model.onnx");
    assert_eq!(unit_of(&folder, "tuned/model.fcg"), "mph");
    folder.train("--out metric --epochs 1 --init run/model.onnx --unit km/h");
    assert_eq!(unit_of(&folder, "metric/model.fcg"), "km/h");
}

#[test]
fn routes_and_datex2_take_the_models_unit_and_never_replace_an_input() {
    let folder = folder_with(MIXING);
    folder.train("--out run --unit km/h");
    folder.write("routes.csv", "route,sensor,length\nring,s1,2\n");
    let trips = "routes run/model.onnx data.csv --routes routes.csv";
    let speeds = folder.ok_json("forecast run/model.onnx data.csv --format json");
    let speed = number(&speeds["sensors"]["s1"]["forecast"][0]);
    let routes = folder.ok_json(&format!("{trips} --format json"));
    let minutes = number(&routes["routes"]["ring"]["minutes"][0]);
    assert!((minutes - 120.0 / speed).abs() < 1e-4);
    folder.fails(&format!("{trips} -o routes.csv"), "an input of the command");

    folder.ok("forecast run/model.onnx data.csv --format datex2 -o out.xml");
    let xml = folder.text("out.xml");
    assert!(xml.contains(&format!("<speed>{speed:.2}</speed>")), "{xml}");
}
