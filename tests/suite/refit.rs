//! `train --init` on data whose sensors are not the model's.

use fcgaga_export::{Array, Weights};

use crate::support::{Folder, MIXING, RECIPE, speeds};

/// So small a rate leaves the inherited weights as they are.
const STILL: &str = "learning_rate = 1e-30\n";

/// Trains on s0 to s7, and fine-tunes on data in which `s2` is now called `new`, and `s7` is gone.
fn before_and_after(recipe: &str) -> [Weights; 2] {
    let folder = Folder::new();
    folder.write("small.toml", recipe);
    folder.train("--out run --epochs 1 --steps-per-epoch 20");
    folder.write(
        "still.toml",
        recipe.replace("learning_rate = 3e-3\n", "") + STILL,
    );
    folder.write("changed.csv", speeds(7, 600, 2).replacen("s2", "new", 1));
    let call = "train changed.csv --init run/model.onnx --recipe still.toml --out tuned \
        --device cpu --epochs 1 --steps-per-epoch 1";
    let output = folder.command(call).output().unwrap();
    let notes = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{notes}");
    assert!(notes.contains("join the model: \"new\"\n"), "{notes}");
    assert!(
        notes.contains("the data lacks them: \"s2\", \"s7\"\n"),
        "{notes}"
    );
    let both = ["run", "tuned"]
        .map(|run| Weights::from_onnx(&folder.read(&format!("{run}/model.onnx"))).unwrap());
    assert_eq!(
        both[1].signature().sensors,
        ["s0", "s1", "s3", "s4", "s5", "s6", "new"]
    );
    both
}

fn row<'a>(weights: &'a Weights, name: &str, row: usize) -> &'a [f32] {
    let array: &Array = &weights.arrays()[name];
    array.rows()[row]
}

/// Each of a sensor's neighbours by its id, with its weight in the second layer.
fn neighbours(weights: &Weights, sensor: usize) -> Vec<(&str, f32)> {
    let rows = row(weights, "data.neighbours", sensor).iter();
    let ids = rows.map(|&row| weights.signature().sensors[row as usize].as_str());
    ids.zip(row(weights, "layers.1.mixing", sensor).iter().copied())
        .collect()
}

#[test]
fn a_mixing_model_keeps_what_it_knows_of_the_sensors_that_stay() {
    let [before, after] = before_and_after(MIXING);
    assert_eq!(
        row(&after, "layers.0.embedding", 2),
        row(&before, "layers.0.embedding", 3)
    );
    assert_eq!(after.data("centre")[5], before.data("centre")[6]);
    assert_eq!(
        row(&after, "layers.1.to_hubs", 1)[2],
        row(&before, "layers.1.to_hubs", 1)[3]
    );
    let mut staying = neighbours(&before, 3);
    staying.retain(|(id, _)| !["s2", "s7"].contains(id));
    let now = neighbours(&after, 2);
    assert_eq!(now[..6], staying);
    assert_eq!(now[6].0, "new");
}

#[test]
fn a_gated_model_keeps_the_gates_weights_for_the_sensors_that_stay() {
    let [before, after] = before_and_after(RECIPE);
    // With a window of 6, a sensor's gated steps follow the 6 own ones.
    let first = "layers.0.blocks.0.hidden.0.weight";
    assert_eq!(
        row(&after, first, 6 + 2 * 6),
        row(&before, first, 6 + 3 * 6)
    );
    assert_eq!(
        row(&after, first, 6 + 7 * 6),
        row(&before, first, 6 + 8 * 6)
    );
    assert!(
        row(&after, first, 6 + 6 * 6)
            .iter()
            .all(|weight| weight.abs() < 1e-20)
    );
}

#[test]
fn data_with_none_of_the_models_sensors_is_refused() {
    let folder = Folder::new();
    folder.train("--out run --epochs 1 --steps-per-epoch 1");
    folder.write("other.csv", speeds(3, 300, 1).replace(",s", ",x"));
    folder.fails(
        "train other.csv --init run/model.onnx --out tuned",
        "other.csv: it has none of the model's sensors",
    );
}
