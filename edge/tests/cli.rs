//! The edge program, on the format fixtures of the runtime.

use std::process::{Command, Output, Stdio};

const MODEL: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../runtime/tests/fixtures/v1-int8.fcg"
);
/// The last is none of the model's sensors.
const IDS: [&str; 8] = [
    "007", "north", "south", "east", "west", "ramp", "Süd", "spare",
];

/// `steps` rows from midnight, with these of the [`IDS`].
fn data(columns: &[usize], steps: usize) -> String {
    let mut text = String::from("time");
    text.extend(columns.iter().map(|&column| format!(",{}", IDS[column])));
    for step in 0..steps {
        text += &format!("\n2024-03-01 {:02}:{:02}", step / 12, step % 12 * 5);
        for column in columns {
            text += &format!(",{}", 40 + (step * 3 + column * 7) % 23);
        }
    }
    text + "\n"
}

fn all(steps: usize) -> String {
    data(&[0, 1, 2, 3, 4, 5, 6], steps)
}

/// Runs `line`, in which `MODEL` and `DATA` stand for the files.
fn run_to(stdout: Stdio, line: &str, data: impl AsRef<[u8]>) -> Output {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, data).unwrap();
    let args = line.split(' ').map(|word| match word {
        "MODEL" => MODEL,
        "DATA" => file.path().to_str().unwrap(),
        word => word,
    });
    let mut command = Command::new(env!("CARGO_BIN_EXE_fcgaga-edge"));
    command.args(args).stdout(stdout).output().unwrap()
}

#[track_caller]
fn ok(line: &str, data: &str) -> String {
    let output = run_to(Stdio::piped(), line, data);
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn fails(line: &str, data: impl AsRef<[u8]>, expected: &str) {
    let output = run_to(Stdio::piped(), line, data);
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{line}: {message}");
    assert!(message.contains(expected), "{line}: {message}");
    assert!(output.stdout.is_empty());
}

fn json(line: &str) -> serde_json::Value {
    serde_json::from_str(&ok(line, &all(20))).unwrap()
}

#[test]
fn sensors_are_matched_by_id_on_every_kernel_and_thread_count() {
    let expected = ok("forecast MODEL DATA", &all(20));
    assert_eq!(expected.lines().count(), 1 + 7 * 4);
    let first_row = expected.lines().nth(1).unwrap();
    assert!(first_row.starts_with("2024-03-01T01:35:00+01:00,007,2024-03-01T01:40:00+01:00,"));

    let shuffled = data(&[6, 2, 7, 0, 5, 1, 4, 3], 20);
    for kernel in json("check MODEL --json")["kernels"].as_array().unwrap() {
        let kernel = kernel.as_str().unwrap();
        let line = format!("forecast MODEL DATA --threads 2 --kernel {kernel}");
        assert_eq!(ok(&line, &shuffled), expected);
    }
}

#[test]
fn a_range_of_origins_sees_nothing_after_each() {
    let range = ok(
        "forecast MODEL DATA --from 2024-03-01T00:45 --to 2024-03-01T00:50",
        &all(20),
    );
    let first = ok("forecast MODEL DATA", &all(10));
    let second = ok("forecast MODEL DATA", &all(11));
    let (_header, second_rows) = second.split_once('\n').unwrap();
    assert_eq!(range, first + second_rows);
}

#[test]
fn bench_and_check_report_as_json() {
    let bench = json("bench MODEL DATA --json --kernel portable");
    assert!(bench["median_ms"].as_f64() > Some(0.0));
    assert_eq!(bench["kernel"], "portable");
    assert_eq!(bench["threads"], 1);
    let least_scratch = json("check MODEL --json")["min_scratch_bytes"]
        .as_u64()
        .unwrap();
    assert!(least_scratch < bench["scratch_bytes"].as_u64().unwrap());
}

#[test]
fn bad_input_gets_its_cause() {
    let forecast = "forecast MODEL DATA";
    fails(
        "forecast MODEL nowhere.csv",
        "",
        "nowhere.csv: there is no such file",
    );
    fails(forecast, "", "the file is empty");
    fails(
        forecast,
        all(9) + "2024-03-01 00:45,1\n",
        "line 11: the table is ragged",
    );
    fails(forecast, all(5), "it has 5 steps, and one window needs 6");
    fails(
        "bench MODEL DATA",
        all(1),
        "it has 1 steps, and one window needs 6",
    );
    let lacking = "lacks 3 of the model's 7 sensors (\"west\", \"ramp\", \"Süd\")";
    fails(forecast, data(&[0, 1, 2, 3, 7], 20), lacking);
    fails(
        "forecast MODEL DATA --kernel z80",
        all(20),
        "no kernel \"z80\"",
    );
    fails("check DATA", all(20), "not a .fcg model");
    fails(
        "check DATA",
        &std::fs::read(MODEL).unwrap()[..500],
        "but has 500",
    );
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = run_to(
        writer.into(),
        "forecast MODEL DATA --from 2024-03-01T01:00",
        all(200),
    );
    assert!(output.status.success(), "{output:?}");
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(said.lines().all(|line| line.ends_with("so far")), "{said}");
}
