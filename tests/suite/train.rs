//! `fcgaga train`: results, refusals, and runs that are cut short.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use fcgaga_trainer::Checkpoint;
use serde_json::Value;

use crate::support::{Folder, MIXING, RECIPE, list, number, overall_mae, speeds};

/// The validation MAE of each epoch.
fn curve(metrics: &Value) -> Vec<f64> {
    let epochs = list(&metrics["curve"]).iter();
    epochs
        .map(|epoch| number(&epoch["validation_mae"]))
        .collect()
}

fn saved_step(folder: &Folder, run: &str) -> usize {
    let file = folder.path(run).join("checkpoint.safetensors");
    Checkpoint::load(&file).unwrap().progress.step
}

#[test]
fn a_run_learns_keeps_its_best_epoch_and_reports_beside_the_baselines() {
    let folder = Folder::new();
    // A rate at which later epochs are not always better.
    folder.write(
        "small.toml",
        RECIPE.replace("halve_at = [3]", "halve_at = []"),
    );
    let printed = folder.train("--out run --epochs 12");
    assert!(
        printed.contains("last reading") && printed.contains("same time last week"),
        "{printed}"
    );
    let metrics = folder.json("run/metrics.json");
    assert!(overall_mae(&metrics) < 0.7 * overall_mae(&metrics["baselines"]["last_reading"]));
    assert_eq!(metrics["windows"], 298);
    assert_eq!(list(&metrics["mape"]).len(), 4);

    let curve = curve(&metrics);
    let kept = overall_mae(&metrics["validation"]);
    let best_epoch = number(&metrics["best_epoch"]) as usize;
    assert_eq!(kept, curve.iter().copied().fold(f64::MAX, f64::min));
    assert_eq!(kept, curve[best_epoch - 1]);
    assert_eq!(
        folder.ok_json("evaluate run/model.onnx data.csv --json")["mae"],
        metrics["mae"]
    );
}

#[test]
fn a_seed_fixes_the_model_and_the_saved_recipe_repeats_it() {
    let folder = Folder::new();
    folder.train("--out a --seed 5 --horizon 3");
    folder.train("--out other --seed 6 --horizon 3");
    let mut again = folder.command("train data.csv --out b --recipe a/recipe.toml --device cpu");
    again.env("RAYON_NUM_THREADS", "3");
    assert!(again.output().unwrap().status.success());
    assert!(folder.read("a/model.onnx") == folder.read("b/model.onnx"));
    assert!(folder.read("a/model.onnx") != folder.read("other/model.onnx"));
}

/// Starts a run, and returns once it has printed an epoch.
fn start(folder: &Folder, flags: &str) -> Child {
    let line = format!("train data.csv --recipe small.toml --device cpu {flags}");
    let mut child = folder
        .command(&line)
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(
        lines.any(|line| line.unwrap().starts_with("epoch")),
        "the run ended early"
    );
    child
}

#[test]
#[cfg(unix)]
fn resuming_after_any_signal_gives_the_model_of_an_unbroken_run() {
    let folder = Folder::new();
    // With this schedule the rate does not depend on --epochs.
    for recipe in [
        RECIPE,
        &format!("{MIXING}schedule = \"constant\"\npatience = 0\n"),
    ] {
        folder.write("small.toml", recipe);
        for (round, signal) in ["KILL", "INT", "KILL", "INT"].into_iter().enumerate() {
            let flag = if round > 0 { "--resume" } else { "--overwrite" };
            let mut child = start(&folder, &format!("--out cut --epochs 100000 {flag}"));
            // So that each signal meets another part of a step.
            std::thread::sleep(Duration::from_millis(13 * round as u64));
            let kill = format!("kill -{signal} {}", child.id());
            Command::new("sh").args(["-c", &kill]).status().unwrap();
            assert_eq!(child.wait().unwrap().code(), (signal == "INT").then_some(1));
        }
        let epochs = saved_step(&folder, "cut") / 100 + 2;
        folder.ok(&format!(
            "train data.csv --out cut --resume --device cpu --epochs {epochs}"
        ));
        folder.train(&format!("--out whole --overwrite --epochs {epochs}"));
        for file in ["model.onnx", "model.fcg"] {
            assert!(
                folder.read(&format!("cut/{file}")) == folder.read(&format!("whole/{file}")),
                "{file}"
            );
        }
    }
}

#[test]
fn two_runs_cannot_share_a_folder() {
    let folder = Folder::new();
    let mut child = start(&folder, "--out run --epochs 100000");
    let second = folder
        .command("train data.csv --recipe small.toml --out run --overwrite")
        .output();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(
        String::from_utf8_lossy(&second.unwrap().stderr)
            .contains("another run is working in this folder")
    );
}

#[test]
fn a_run_is_replaced_or_resumed_only_as_asked() {
    let folder = Folder::trained();
    folder.write("other.csv", speeds(8, 1500, 2));
    folder.write("run/notes.txt", "mine");
    let before = folder.read("run/checkpoint.safetensors");
    folder.fails("train data.csv --out run", "already holds a run");
    folder.fails("train nowhere.csv --out run --overwrite", "no such file");
    folder.fails(
        "train other.csv --out run --resume",
        "other.csv: this is not the data that the run began with",
    );
    folder.fails(
        "train data.csv --out run --resume --seed 9",
        "only --epochs can change",
    );
    folder.fails(
        "train data.csv --out run --resume --epochs 1",
        "already at step 300",
    );
    folder.fails(
        "train data.csv --out elsewhere --resume",
        "no checkpoint to resume",
    );
    assert!(before == folder.read("run/checkpoint.safetensors"));

    let mut damaged = before.clone();
    damaged[before.len() - 4] ^= 1;
    for bytes in [&damaged[..], &before[..before.len() / 2]] {
        folder.write("run/checkpoint.safetensors", bytes);
        folder.fails(
            "train data.csv --out run --resume",
            "the checkpoint is damaged",
        );
    }
    folder.train("--out run --overwrite");
    assert!(before == folder.read("run/checkpoint.safetensors"));
    assert_eq!(folder.text("run/notes.txt"), "mine");
}

#[test]
fn fine_tuning_starts_from_the_model_and_never_ends_worse() {
    let folder = Folder::trained();
    folder.write("newer.csv", speeds(9, 900, 3));
    folder.ok("train newer.csv --out tuned --init run/model.onnx \
               --epochs 2 --steps-per-epoch 50 --device cpu");
    let metrics = folder.json("tuned/metrics.json");
    let curve = curve(&metrics);
    let trained = overall_mae(&folder.json("run/metrics.json")["validation"]);
    assert!(curve[0] < 1.2 * trained);
    assert_ne!(curve[1], curve[0]);
    assert!(overall_mae(&metrics["validation"]) <= curve[0]);
}

#[test]
fn a_loss_that_overflows_names_its_cause_and_keeps_a_checkpoint() {
    let folder = Folder::new();
    folder.write("wild.toml", RECIPE.replace("3e-3", "1e6"));
    folder.fails(
        "train data.csv --out rate --recipe wild.toml --device cpu",
        "diverged at a learning rate of 1000000",
    );
    let mut rows = String::new();
    for line in speeds(1, 200, 1).lines() {
        let (time, reading) = line.split_once(',').unwrap();
        let reading = if time.contains(" 03:") {
            "3e38"
        } else {
            reading
        };
        rows += &format!("{time},{reading}\n");
    }
    folder.write("wild.csv", rows);
    folder.fails(
        "train wild.csv --out data --recipe small.toml --device cpu",
        "sensor \"s0\" reads 3e38 at 2024-03-01T03:",
    );
    for run in ["rate", "data"] {
        assert_eq!(saved_step(&folder, run), 0);
        assert!(!folder.path(run).join("model.onnx").exists());
    }
}

#[test]
fn bad_data_and_recipes_are_refused_before_anything_is_written() {
    let folder = Folder::new();
    for (text, expected) in [
        (String::new(), "in.csv: the file is empty"),
        (
            speeds(2, 50, 1) + "2024-03-02 00:00:00,1\n",
            "in.csv, line 52: the table is ragged",
        ),
        (speeds(2, 5, 1), "it has 5 steps, and one window needs 12"),
        (
            speeds(2, 20, 1),
            "it has 20 steps, and a split into training, validation and test windows needs 32",
        ),
    ] {
        folder.write("in.csv", text);
        folder.fails("train in.csv --out run", expected);
    }
    for (text, expected) in [
        (
            "base = \"paper\"\n[model]\nhiden = 3",
            "unknown field `hiden`",
        ),
        (
            "base = \"paper\"\n[model]\nlayers = [\"magic\"]",
            "unknown variant `magic`",
        ),
        (
            "base = \"paper\"\n[model]\nlayers = []",
            "the number of `layers` is 0",
        ),
        (
            "base = \"paper\"\nwindow = 9223372036854775807",
            "must be from 1 to 512",
        ),
        (
            "base = \"paper\"\n[training]\nbatch = 0",
            "expected a nonzero",
        ),
        (
            "base = \"default\"\n[model]\nlayers = [\"ones\"]",
            "either all `layers` are",
        ),
        ("base = \"nothing\"", "none of the built-in recipes"),
        ("window = 3", "missing field"),
        ("window = ", "line 1"),
    ] {
        folder.write("in.toml", text);
        folder.fails("train data.csv --out run --recipe in.toml", expected);
    }
    folder.fails(
        "train data.csv --out run --recipe papr",
        "paper, paper-4i, paper-hourly",
    );
    assert!(!folder.path("run").exists());
    let mut no_epochs = folder.command("train data.csv --out run --epochs 0");
    assert_eq!(no_epochs.output().unwrap().status.code(), Some(2));
}

#[test]
fn the_other_built_in_recipes_train_and_score_by_their_protocol() {
    let folder = Folder::new();
    for (recipe, windows, horizon) in [("paper-4i", 295, 12), ("paper-hourly", 7, 24)] {
        folder.ok(&format!(
            "train data.csv --out {recipe} --recipe {recipe} \
             --epochs 1 --steps-per-epoch 3 --device cpu"
        ));
        let scores = folder.ok_json(&format!("evaluate {recipe}/model.fcg data.csv --json"));
        assert_eq!(scores["windows"], windows);
        assert_eq!(list(&scores["mae"]).len(), horizon);
        assert!(number(&scores["overall"]["nd"]) > 0.0);
    }
}
