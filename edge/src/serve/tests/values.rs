//! Lanes, impossible values and unknown sensors.

use super::support::*;
use crate::serve::health::Severity;

const IN_UTC: &str = "timezone = \"UTC\"";

fn lane(lane: &str, value: f32, weight: u32) -> String {
    format!(
        r#"{{"sensor":"north","lane":{lane},"time":{MORNING},"value":{value},"weight":{weight}}}"#
    )
}

/// The value of the sensor `north` in the first step.
fn first_value(cabinet: &mut Cabinet) -> f32 {
    cabinet.wait(2 * STEP);
    cabinet.view().latest.rows[0].value(1)
}

#[test]
fn lanes_of_counts_add_up_and_each_counts_once() {
    let mut cabinet = Cabinet::new(COUNTS, IN_UTC);
    for text in [
        lane("1", 4.0, 1),
        lane("\"2\"", 0.0, 1),
        lane("\"bus\"", 7.0, 1),
    ] {
        assert_eq!(cabinet.send(&text).accepted, 1);
        assert_eq!(cabinet.send(&text).dropped["repeated"], 1);
    }
    assert_eq!(first_value(&mut cabinet), 11.0);
    // A lane that comes after the step has closed still counts.
    cabinet.send(&lane("3", 5.0, 1));
    assert_eq!(first_value(&mut cabinet), 16.0);
}

#[test]
fn lanes_of_speeds_are_averaged_by_weight() {
    let mut cabinet = Cabinet::new(SPEEDS, "");
    cabinet.send(&[lane("1", 60.0, 9), lane("2", 20.0, 3), lane("3", 99.0, 0)].concat());
    assert_eq!(first_value(&mut cabinet), 50.0);
}

#[test]
fn a_second_value_for_one_stamp_is_reported_and_kept_aside() {
    let mut cabinet = Cabinet::new(COUNTS, IN_UTC);
    let values = ["null", "4", "7"].map(|value| line("north", MORNING, value));
    let receipt = cabinet.send(&values.concat());
    assert!(
        receipt.errors[0].starts_with("line 3") && receipt.errors[0].contains("give each a `lane`")
    );
    assert_eq!(first_value(&mut cabinet), 4.0);
    assert!(
        cabinet
            .read("state/set-aside.csv")
            .ends_with(",north,,7,repeated\n")
    );
}

#[test]
fn a_mark_for_no_data_is_impossible_and_a_record_count_is_not() {
    let mut speeds = Cabinet::running(8);
    for mark in [255, 65_535, -1] {
        let receipt = speeds.send(&line("north", time(8), mark));
        assert_eq!(receipt.dropped["impossible_value"], 1, "{mark}");
    }
    // These counts were never above 50 in training.
    let mut counts = Cabinet::new(COUNTS, IN_UTC);
    for (id, count) in IDS.iter().zip([255, 2000, 30_000]) {
        assert_eq!(
            counts.send(&line(id, MORNING, count)).accepted,
            1,
            "{count}"
        );
    }
    let marks = line("east", MORNING, 65_535) + &line("west", MORNING, -1);
    assert_eq!(counts.send(&marks).dropped["impossible_value"], 2);
}

#[test]
fn where_readings_come_near_255_it_is_one_of_them() {
    let mut cabinet = Cabinet::new(SPEEDS, "");
    cabinet.send(&line("north", MORNING, 230));
    cabinet.restart();
    assert_eq!(cabinet.send(&line("north", MORNING + 10, 255)).accepted, 1);
    assert_eq!(cabinet.send(&line("south", MORNING + 10, 255)).accepted, 0);

    let mut told = Cabinet::new(SPEEDS, "[readings]\nmax = 300");
    assert_eq!(told.send(&line("south", MORNING, 255)).accepted, 1);
}

#[test]
fn a_new_detector_is_archived_from_its_first_reading_and_a_typo_is_not() {
    let mut cabinet = Cabinet::running(8);
    let first = cabinet.send(&(line("=new", time(7), 31) + &line("nroth", time(7), 50)));
    assert_eq!(first.dropped["unknown_sensor"], 2);
    cabinet.restart();
    for step in 8..10 {
        cabinet.feed(step..step + 1);
        assert_eq!(
            cabinet.send(&line("=new", time(step), 24 + step)).archived,
            1
        );
    }
    cabinet.assert_finding(
        Severity::Warning,
        "the new detectors \"=new\"; they are archived",
    );
    cabinet.restart();
    assert_eq!(*cabinet.view().new_sensors, ["=new"]);
    let archive = cabinet.archive();
    assert_eq!(archive.sensors()[7..], ["=new"]);
    assert_eq!(
        [7, 8, 9].map(|step| archive.row(step)[7]),
        [31.0, 32.0, 33.0]
    );
}

#[test]
fn new_detectors_are_limited_and_a_silent_one_makes_room() {
    let settings = "[readings]\nnew_sensors = 1\nlate_seconds = 600\nretire_seconds = 3600";
    let mut cabinet = Cabinet::new(SPEEDS, settings);
    let two_steps = |id: &str, step: i64| line(id, time(step), 50) + &line(id, time(step + 1), 50);
    cabinet.feed(0..2);
    assert_eq!(cabinet.send(&two_steps("first", 0)).archived, 2);
    assert_eq!(
        cabinet.send(&two_steps("second", 0)).dropped["unknown_sensor"],
        2
    );
    cabinet.feed(2..60);
    assert_eq!(cabinet.send(&two_steps("second", 58)).archived, 2);
    cabinet.restart();
    assert_eq!(*cabinet.view().new_sensors, ["second"]);
    assert_eq!(cabinet.archive().sensors()[7..], ["first", "second"]);
}
