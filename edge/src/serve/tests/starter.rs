//! The starter alone: sensors join as they report.

use fcgaga_engines::starter::BUILT_IN;
use fcgaga_runtime::Zeros;

use super::support::*;
use crate::serve::health::Severity;

/// A replay on the starter. `settings` go under `[readings]`.
fn starter(settings: &str) -> Cabinet {
    Cabinet::new(
        BUILT_IN,
        &format!("{STARTER}{DATA_CLOCK}[readings]\n{settings}"),
    )
}

/// One reading of each of many ids.
fn flood(name: &str, count: usize, step: i64) -> String {
    let one = |number| line(&format!("{name}{number}"), time(step), 50);
    (0..count).map(one).collect()
}

#[test]
fn it_starts_with_no_sensors_and_forecasts_from_the_first_step() {
    let mut cabinet = Cabinet::new(BUILT_IN, STARTER);
    assert!(cabinet.ids().is_empty());
    assert!(
        cabinet
            .origin()
            .unwrap_err()
            .contains("waiting for readings")
    );
    cabinet.wait(STEP);
    assert_eq!(cabinet.send(&lines(0..1)).accepted, 7);
    assert_eq!(cabinet.origin(), Ok(0));
    assert_eq!(cabinet.ids(), IDS);
    let view = cabinet.view();
    assert!((0..7).all(|sensor| view.is_starter(sensor)));
    assert_eq!(view.findings, []);
    assert!(view.new_sensors.is_empty());
    let forecast = view.served.unwrap().forecast;
    for sensor in 0..7 {
        let error = forecast.centre(sensor)[0] - value(0, sensor);
        assert!(error.abs() < 0.5 * value(0, sensor), "{error}");
    }
}

#[test]
fn a_single_sensor_is_enough() {
    let mut cabinet = starter("");
    for step in 0..3 {
        assert_eq!(cabinet.send(&reading(step, 1)).accepted, 1);
    }
    assert_eq!(cabinet.origin(), Ok(1));
    assert_eq!(cabinet.ids(), ["north"]);
}

#[test]
fn kills_change_no_bit_of_what_forecast_gives() {
    for settings in ["", "late_seconds = 900\n[storage]\narchive_bytes = 0"] {
        let mut cabinet = starter(settings);
        for first in [0, 200, 400] {
            cabinet.send(&lines(first..first + 200));
            cabinet.restart();
        }
        cabinet.close_before(600);
        assert!(cabinet.forecast() == cabinet.forecast_of_file(&csv(0..600)));
    }
}

#[test]
fn a_sensor_whose_first_readings_are_late_joins_as_if_they_were_punctual() {
    let mut punctual = starter("");
    punctual.send(&(readings(0..400, 0..5) + &readings(150..400, 5..7)));
    punctual.close_before(400);

    let mut late = starter("");
    late.send(&readings(0..400, 0..5));
    late.close_before(400);
    assert_eq!(late.ids(), IDS[..5]);
    late.send(&readings(300..400, 5..7));
    late.restart();
    late.send(&readings(150..300, 5..7));
    assert_eq!(late.ids(), IDS);
    assert!(late.forecast() == punctual.forecast());
    assert_eq!(late.archive().row(150)[6], value(150, 6));
}

#[test]
fn a_join_leaves_the_others_their_memory() {
    let mut cabinet = starter("late_seconds = 900");
    cabinet.replay(0..300, 1..7);
    cabinet.replay(300..301, 0..7);
    let knowing = cabinet.knows_the_next_hour();
    assert_eq!(knowing, [true, true, true, true, true, true, false]);
}

#[test]
fn a_silent_sensor_is_retired_and_may_come_back() {
    let mut cabinet = starter("retire_seconds = 7200\nnew_sensors = 7");
    cabinet.replay(0..10, 0..7);
    cabinet.replay(10..33, 0..6);
    assert_eq!(cabinet.ids(), IDS);
    cabinet.restart();
    cabinet.replay(33..34, 0..6);
    assert_eq!(cabinet.ids(), IDS[..6]);
    cabinet.restart();
    assert_eq!(cabinet.ids(), IDS[..6]);
    cabinet.replay(34..35, 0..7);
    assert_eq!(cabinet.ids(), IDS);
}

#[test]
fn an_outage_of_the_whole_feed_retires_nobody() {
    let mut cabinet = starter("");
    cabinet.replay(0..300, 0..7);
    let back = 300 + 30 * 288;
    cabinet.replay(back..back + 3, 0..2);
    assert_eq!(cabinet.ids(), IDS);
    assert_eq!(cabinet.knows_the_next_hour(), [true; 7]);
    cabinet.replay(back + 3..back + 12, 0..2);
    assert_eq!(cabinet.ids(), IDS[..2]);
}

#[test]
fn a_flood_is_held_to_the_limit_harms_nobody_and_makes_room_again() {
    let mut cabinet = starter("new_sensors = 500");
    cabinet.replay(0..3, 0..6);
    let receipt = cabinet.send(&flood("junk", 2000, 3));
    assert_eq!(receipt.accepted, 494);
    assert_eq!(receipt.dropped["unknown_sensor"], 1506);
    assert!(receipt.errors[0].contains("`new_sensors` under [readings] at 500"));
    cabinet.assert_finding(Severity::Warning, "at the limit of 500");

    // Six sensors still move time, and health does not miss the others.
    cabinet.send(&readings(3..9, 0..6));
    assert_eq!(cabinet.origin(), Ok(7));
    assert_eq!(cabinet.ids().len(), 500);
    assert_eq!(cabinet.finding("sensors"), None);

    cabinet.replay(9..16, 0..6);
    assert_eq!(cabinet.finding("sensor_limit"), None);
    cabinet.replay(16..17, 0..7);
    assert_eq!(cabinet.ids(), IDS);
}

#[test]
fn a_large_network_joins_one_message_at_a_time() {
    let mut cabinet = Cabinet::new(BUILT_IN, STARTER);
    cabinet.wait(10);
    for one in flood("site", 3000, 0).lines() {
        assert_eq!(cabinet.send(one).accepted, 1);
    }
    cabinet.wait(STEP);
    assert_eq!(cabinet.origin(), Ok(0));
    assert_eq!(cabinet.ids().len(), 3000);
}

#[test]
fn a_network_too_large_for_many_copies_still_takes_late_readings() {
    let mut punctual = starter("");
    let mut late = starter("");
    for (cabinet, own_steps) in [(&mut punctual, 0..3), (&mut late, 0..1)] {
        let others = String::from_iter((0..3).map(|step| flood("site", 3500, step)));
        cabinet.send(&(readings(own_steps, 0..1) + &others));
        cabinet.close_before(3);
    }
    late.send(&readings(1..3, 0..1));
    assert!(late.forecast() == punctual.forecast());
}

#[test]
fn a_freed_column_keeps_nothing_of_its_last_sensor() {
    let mut reused = starter("late_seconds = 600");
    let mut fresh = starter("late_seconds = 600");
    reused.send(&(reading(0, 0) + &line("typo", time(0), 200)));
    for cabinet in [&mut reused, &mut fresh] {
        cabinet.replay(0..80, 0..1);
        cabinet.replay(80..83, 0..2);
        cabinet.restart();
    }
    let second = |cabinet: &mut Cabinet| cabinet.view().latest.sensors[1].column;
    assert_eq!(second(&mut reused), 1);
    assert_eq!(reused.ids(), IDS[..2]);
    assert_eq!(reused.past(1), fresh.past(1));
}

#[test]
fn the_pattern_keeps_ids_out_and_removes_those_that_got_in() {
    let mut cabinet = starter("");
    cabinet.replay(0..3, 0..7);
    cabinet.config.readings.new_sensor_pattern = Some("(nor|sou)th|[0-9]{3}".parse().unwrap());
    cabinet.restart();
    assert_eq!(cabinet.ids(), IDS[..3]);
    for id in ["east", "north2", "x007"] {
        let receipt = cabinet.send(&line(id, time(3), 50));
        assert!(receipt.errors[0].contains("must match (nor|sou)th|[0-9]{3}"));
    }
    assert_eq!(cabinet.send(&line("008", time(3), 50)).accepted, 1);
}

#[test]
fn with_joining_off_the_sensors_stay_as_they_are() {
    let mut cabinet = starter("");
    cabinet.replay(0..3, 0..6);
    cabinet.config.readings.new_sensors = Some(0);
    cabinet.restart();
    cabinet.replay(3..5, 0..7);
    assert_eq!(cabinet.ids(), IDS[..6]);
    assert_eq!(cabinet.dropped(), [("unknown_sensor", 2)]);
    assert_eq!(cabinet.finding("sensor_limit"), None);
}

#[test]
fn only_a_measurement_with_a_fit_id_makes_a_sensor() {
    let mut cabinet = starter("");
    let long = "x".repeat(201);
    for (id, value) in [
        ("a", "null"),
        ("b", "0"),
        ("c", "-5"),
        ("d\\ne", "50"),
        (&long, "50"),
    ] {
        cabinet.send(&line(id, time(0), value));
    }
    cabinet.replay(0..1, 0..2);
    assert_eq!(cabinet.ids(), IDS[..2]);
    let dropped = [
        ("unknown_sensor", 2),
        ("impossible_value", 1),
        ("missing", 2),
    ];
    assert_eq!(cabinet.dropped(), dropped);
}

#[test]
fn the_step_and_the_rule_for_zeros_are_remembered() {
    let mut cabinet = Cabinet::new(BUILT_IN, &format!("{STARTER}{DATA_CLOCK}zeros = \"real\""));
    cabinet.replay(0..3, 0..7);
    cabinet.config.step = None;
    cabinet.config.zeros = None;
    cabinet.restart();
    let signature = cabinet.view().signature;
    assert_eq!(signature.step_seconds, 300);
    assert_eq!(signature.zeros, Zeros::Real);
    assert_eq!(cabinet.send(&line("quiet", time(3), 0)).accepted, 1);
}

#[test]
fn history_brings_its_sensors_and_its_rule_for_zeros() {
    let mut cabinet = Cabinet::prepare(BUILT_IN, STARTER);
    cabinet.history = vec![cabinet.write("history.csv", csv(0..600))];
    cabinet.now = time(600);
    cabinet.restart();
    cabinet.assert_punctual(0..600);
    cabinet.restart();
    cabinet.feed(600..602);
    cabinet.assert_punctual(0..602);

    let mut counts = Cabinet::prepare(BUILT_IN, STARTER);
    let rows = (0..9).map(|step| format!("{},{}\n", time(step), step % 3));
    let table = format!("timestamp,gate\n{}", String::from_iter(rows));
    counts.history = vec![counts.write("history.csv", table)];
    counts.restart();
    assert_eq!(counts.view().signature.zeros, Zeros::Real);
}

#[test]
fn a_trained_model_takes_over_and_gives_back_without_a_loss() {
    for is_restarted in [false, true] {
        let mut cabinet = starter("");
        let change = |cabinet: &mut Cabinet, model: &[u8]| {
            if is_restarted {
                cabinet.write("model.fcg", model);
                cabinet.restart();
            } else {
                cabinet.swap(model);
            }
        };
        cabinet.replay(0..400, 0..7);
        change(&mut cabinet, REMEMBERING);
        assert!(!cabinet.view().is_starter(6));
        cabinet.assert_punctual(0..400);
        cabinet.replay(400..450, 0..7);
        change(&mut cabinet, BUILT_IN);
        assert!(cabinet.view().is_starter(0));
        cabinet.assert_punctual(0..450);
    }
}

#[test]
fn without_an_archive_the_memories_are_carried_both_ways() {
    let mut cabinet = starter("late_seconds = 900\n[storage]\narchive_bytes = 0");
    cabinet.replay(0..400, 0..7);
    cabinet.swap(REMEMBERING);
    cabinet.swap(BUILT_IN);
    assert_eq!(cabinet.ids(), IDS);
    assert_eq!(cabinet.knows_the_next_hour(), [true; 7]);
}
