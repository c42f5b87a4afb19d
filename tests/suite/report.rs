//! The HTML report, and what it says of a model's parts.

use fcgaga_export::Weights;
use fcgaga_reader::{ReadOptions, read_series};
use fcgaga_runtime::Precision;
use fcgaga_series::Engine;
use fcgaga_trainer::{BurnEngine, Hardware};

use crate::support::{Folder, MIXING, RECIPE, overall_mae, speeds};

const PARTS: [&str; 10] = [
    "Error by week",
    "Reliability of chances",
    "Every one that was run passed",
    "Error by step ahead",
    "the epoch that was kept",
    "what happened",
    "layer 2",
    "Worst sensors",
    "edge int8",
    "=1+1",
];
const PLACES: &str = "index,sensor_id,latitude,longitude
0,s0,34.1,-118.3
1,=1+1,34.2,-118.2
2,s5,34.15,-118.4
";

#[test]
fn the_report_has_every_part_and_keeps_names_as_text() {
    for recipe in [RECIPE, MIXING] {
        let folder = Folder::new();
        folder.write("small.toml", recipe);
        let odd_names = speeds(8, 1500, 1)
            .replacen("s1", "<script>x</script>", 1)
            .replacen("s2", "=1+1", 1);
        folder.write("data.csv", odd_names);
        folder.train("--out run");
        check_pages(&folder, recipe);
        check_refusals(&folder);

        let weights = Weights::from_onnx(&folder.read("run/model.onnx")).unwrap();
        let mut engine = BurnEngine::new(&weights, &Hardware::cpu());
        check_layer_shares(&folder, &mut engine, recipe);
        check_neighbours(&engine);
    }
}

/// The text of the element with this id, up to `end`.
fn part<'a>(page: &'a str, id: &str, end: &str) -> &'a str {
    let (_, rest) = page.split_once(&format!("id=\"{id}\"")).unwrap();
    rest.split_once(end).unwrap().0
}

#[track_caller]
fn assert_says(text: &str, expected: &str) {
    assert!(text.contains(expected), "{expected:?} is not in {text}");
}

#[test]
fn the_verdict_gives_the_scores_and_names_a_wrong_file() {
    let folder = Folder::new();
    folder.write("small.toml", MIXING);
    folder.train("--out run --unit mph --below 50");
    let metrics = folder.json("run/metrics.json");
    let own = overall_mae(&metrics);
    let baseline = overall_mae(&metrics["baselines"]["last_reading"]);
    let page = folder.text("run/report.html");
    let verdict = part(&page, "verdict", "</p>");
    assert_says(verdict, &format!("off by {own:.2} mph on average"));
    assert_says(
        verdict,
        &format!("{:.0}% less", 100.0 * (1.0 - own / baseline)),
    );
    assert_says(verdict, &format!("the last reading ({baseline:.2} mph)"));
    assert_says(verdict, "int8 file agrees with the trainer");
    assert_says(part(&page, "errors", "</section>"), "MAE in mph");
    check_chances(&folder, &page);

    let right = Weights::from_onnx(&folder.read("run/model.onnx")).unwrap();
    let wrong = right.with("layers.1.blocks.0.forecast.bias", vec![0.2; 4]);
    let wrong = wrong.unwrap().to_fcg(Precision::Int8).unwrap();
    folder.write("run/model.fcg", wrong);
    folder.ok("report run data.csv -o wrong.html");
    let page = folder.text("wrong.html");
    let verdict = part(&page, "verdict", "</p>");
    assert_says(verdict, "int8 file does not agree");
    assert_says(verdict, "Before you deploy it, ");
    assert_says(verdict, "export the box's file again");
    assert_eq!(
        part(&page, "parity", "</section>")
            .matches("FAILED")
            .count(),
        1
    );
}

/// The share in the bin from 50 to 60% is the one that follows from `forecast --below` and the data.
fn check_chances(folder: &Folder, page: &str) {
    let weights = Weights::from_onnx(&folder.read("run/model.onnx")).unwrap();
    let files = [folder.path("data.csv")];
    let series = read_series(&files, &ReadOptions::default(), weights.signature()).unwrap();
    let test = series.split().unwrap().test;
    let from = series.table().format_time(test[0]);
    let to = series.table().format_time(test[test.len() - 1]);
    let line = format!("forecast run/model.onnx data.csv --below 50 --from {from} --to {to}");
    let csv = folder.ok(&line);
    let mut forecasts = 0.0;
    let mut happened = 0.0;
    for (row, target) in csv.lines().skip(1).zip(series.targets(&test)) {
        let chance: f32 = row.rsplit(',').next().unwrap().parse().unwrap();
        if (0.5..0.6).contains(&chance) && !target.is_nan() {
            forecasts += 1.0;
            happened += f64::from(target < 50.0);
        }
    }
    let chances = part(page, "chances", "</section>");
    let mut rows = chances.split("<td>under 50 mph</td><td>");
    let row = rows.find(|row| row.starts_with('5') && &row[2..3] == "%");
    let shown = row.unwrap().split("<td>").nth(1).unwrap();
    let shown: f64 = shown.trim_end_matches("%</td>").parse().unwrap();
    assert!(
        (shown - 100.0 * happened / forecasts).abs() < 1.0,
        "{shown}"
    );
}

/// Hourly readings with a daily wave. From the step `change` on, the wave takes seven hours.
fn waves(steps: usize, change: usize) -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let mut text = "a,b\n".to_owned();
    for step in 0..steps {
        let period = if step < change { 24.0 } else { 7.0 };
        let wave = 20.0 * (std::f32::consts::TAU * step as f32 / period).sin();
        let noise = 4.0 * random.f32();
        text += &format!("{:.1},{:.1}\n", 50.0 + wave + noise, 60.0 - wave - noise);
    }
    text
}

#[test]
fn the_report_tells_when_a_model_decays() {
    const WEEK: usize = 168;
    const TIMES: &str = "--start 2024-01-01 --step 1h";
    let folder = Folder::new();
    folder.write("data.csv", waves(30 * WEEK + 60, usize::MAX));
    folder.write("changed.csv", waves(30 * WEEK + 60, 26 * WEEK));
    folder.train(&format!("--out run {TIMES}"));
    let steady = folder.text("run/report.html");
    let weeks = part(&steady, "weeks", "</section>");
    assert_says(weeks, "it shows no decay");
    assert_eq!(weeks.matches(" 2024</td>").count(), 6);

    folder.ok(&format!("report run changed.csv -o changed.html {TIMES}"));
    let changed = folder.text("changed.html");
    assert_says(part(&changed, "weeks", "</section>"), "so it decays");
    assert_says(part(&changed, "verdict", "</p>"), "grows week by week");
}

fn check_pages(folder: &Folder, recipe: &str) {
    folder.write("places.csv", PLACES);
    folder.ok("report run/model.fcg data.csv -o mapped.html \
               --positions places.csv --sensor <script>x</script>");
    let own = folder.text("run/report.html");
    let mapped = folder.text("mapped.html");
    for part in PARTS {
        assert!(own.contains(part) && mapped.contains(part), "{part}");
    }
    assert!(mapped.contains("longitude"));
    assert!(!own.contains("longitude"));
    assert_eq!(own.contains("80% interval<"), recipe == MIXING);
    assert!(mapped.contains("Sensor &lt;script&gt;x&lt;/script&gt;, forecast 10m ahead"));
    assert!(!mapped.contains("<script>x"));
}

fn check_refusals(folder: &Folder) {
    folder.fails(
        "report run data.csv -o x.html --sensor s99",
        "\"s99\" is none of the model's sensors",
    );
    folder.fails("report run data.csv -o data.csv", "this is an input");
    folder.write("places.csv", "s0,-118.3,34.1\n");
    folder.fails(
        "report run data.csv -o x.html --positions places.csv",
        "places.csv, line 1: write the latitude and then",
    );
}

/// They add up to the forecast or, where the layers mix, to its change from the last reading.
fn check_layer_shares(folder: &Folder, engine: &mut BurnEngine, recipe: &str) {
    const ORIGIN: usize = 700;
    let horizon = engine.signature().horizon;
    let files = [folder.path("data.csv")];
    let series = read_series(&files, &ReadOptions::default(), engine.signature()).unwrap();
    let batch = series.batch(&[ORIGIN]);
    let layers = engine.layer_shares(&batch).unwrap();
    let forecasts = engine.forecast(&batch).unwrap();
    for (sensor, bands) in forecasts.chunks(engine.bands() * horizon).enumerate() {
        for (step, forecast) in bands[..horizon].iter().enumerate() {
            let cell = sensor * horizon + step;
            let mut sum: f32 = layers.iter().map(|shares| shares[cell]).sum();
            if recipe == MIXING {
                sum += series.filled(ORIGIN, sensor);
            }
            assert!((sum - forecast).abs() < 1e-3);
        }
    }
}

fn check_neighbours(engine: &BurnEngine) {
    for (sensor, neighbours) in engine.neighbours(7).unwrap().into_iter().enumerate() {
        let mut sum = 0.0;
        for (neighbour, share) in neighbours {
            assert_ne!(neighbour, sensor);
            sum += share;
        }
        assert!((sum - 1.0).abs() < 1e-4);
    }
}
