//! Large networks, and the limits past them.

use fcgaga_export::{Array, Arrays, Weights, read_arrays, write_arrays};
use fcgaga_reader::{ReadOptions, read_table};
use fcgaga_runtime::{Precision, Zeros};
use fcgaga_series::Series;
use fcgaga_trainer::{BurnEngine, Hardware, Recipe, initial_weights};

use crate::support::{Folder, MIXING, speeds};

const MOST_SENSORS: usize = 65_535;

#[test]
fn past_a_limit_the_refusal_says_how_to_split_the_network() {
    let folder = Folder::new();
    for (sensors, recipe, expected) in [
        (
            MOST_SENSORS + 1,
            "default",
            "at most 65535; split the network",
        ),
        (
            8193,
            "paper",
            "use the default recipe, or split the network",
        ),
        (
            2049,
            "agcrn",
            "use the default recipe, or split the network",
        ),
    ] {
        folder.write("data.csv", speeds(sensors, 14, 1));
        let line = format!("train data.csv --out run --recipe {recipe} --zeros missing");
        folder.fails(&line, expected);
        assert!(!folder.path("run").exists());
    }
}

#[test]
fn the_advice_splits_a_network() {
    let folder = Folder::new();
    folder.write("data.csv", speeds(30, 14, 1));
    let part = folder.ok("convert data.csv --measure s2*");
    assert!(part.starts_with("timestamp,s2,s20,s21,"), "{part}");
}

/// A small model with random weights, in which each sensor hears the one at the other end.
fn largest_model(folder: &Folder) -> (Series, Weights) {
    let file = folder.path("small.toml");
    let mut recipe = Recipe::load(file.to_str().unwrap()).unwrap();
    let table = read_table(&[folder.path("data.csv")], &ReadOptions::default()).unwrap();
    let series = recipe.series(table, Zeros::Missing, None).unwrap();
    let model = recipe.model.fc_gaga().unwrap();
    let mut weights = initial_weights(model, series.signature(), 1).unwrap();
    let others = (0..MOST_SENSORS).rev().map(|sensor| sensor as f32);
    weights = weights.with("data.neighbours", others.collect()).unwrap();
    for (name, value) in [("centre", 55.0), ("spread", 10.0), ("ratio", 0.2)] {
        let values = vec![value; MOST_SENSORS];
        weights = weights.with(&format!("data.{name}"), values).unwrap();
    }
    (series, weights)
}

#[test]
fn the_largest_network_runs_on_the_box_as_in_the_trainer() {
    let folder = Folder::new();
    folder.write(
        "small.toml",
        MIXING.replace("heads = 1", "heads = 1\nneighbours = 1"),
    );
    folder.write("data.csv", speeds(MOST_SENSORS, 8, 1));
    let (series, weights) = largest_model(&folder);
    let mut trainer = BurnEngine::new(&weights, &Hardware::cpu());
    let expected = series.forecast(&mut trainer, &[7]).unwrap();
    assert_eq!(trainer.neighbours(5).unwrap()[0], [(MOST_SENSORS - 1, 1.0)]);

    let bytes = weights.to_fcg(Precision::F32).unwrap();
    let file = fcgaga_engines::ModelFile::new(&bytes, "largest".as_ref());
    let mut edge = fcgaga_engines::EdgeEngine::fastest(file.model().unwrap());
    let found = series.forecast(&mut edge, &[7]).unwrap();
    assert_eq!(found.len(), MOST_SENSORS * 3 * 4);
    for (found, expected) in found.iter().zip(expected) {
        assert!((found - expected).abs() < 1e-2, "{found} {expected}");
    }
}

#[test]
fn a_very_large_network_gets_fewer_windows_in_a_step() {
    for (sensors, batch) in [(8192, 4), (20_000, 2), (MOST_SENSORS, 1)] {
        let mut training = Recipe::load("default").unwrap().training;
        training.fit(sensors, 5000);
        assert_eq!(training.batch, batch);
    }
}

#[test]
fn a_stored_memory_that_no_safetensors_header_holds_is_read_back() {
    let text = "m".repeat(101_000_000);
    let array = Array::new(&[2], vec![1.0, 2.0]);
    let file = write_arrays([("weight".into(), &array)], "key", text.clone());
    let (arrays, found) = read_arrays(&file, "key").unwrap();
    assert_eq!(arrays, Arrays::from([("weight".into(), array)]));
    assert!(found == Some(text));
}

#[test]
fn a_gap_of_any_length_takes_the_reading_before_it() {
    let folder = Folder::new();
    let reading = |step| if step == 3 || step == 48 { step } else { 0 };
    let rows: String = (0..70)
        .map(|step| format!("{},1\n", reading(step)))
        .collect();
    folder.write("data.csv", format!("a,b\n{rows}"));
    let options = ReadOptions {
        start: fcgaga_series::Stamp::parse("2024-01-01").ok(),
        step: Some(300),
        ..ReadOptions::default()
    };
    let table = read_table(&[folder.path("data.csv")], &options).unwrap();
    let mut recipe = Recipe::load("paper").unwrap();
    let series = recipe.series(table, Zeros::Missing, None).unwrap();
    let filled = Vec::from_iter((0..70).map(|step| series.filled(step, 0)));
    assert_eq!(
        filled,
        [vec![0.0; 3], vec![3.0; 45], vec![48.0; 22]].concat()
    );
}
