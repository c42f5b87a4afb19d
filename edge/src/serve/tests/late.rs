//! Backlogs, slow feeds, and readings in any order.

use super::support::*;
use crate::serve::health::Severity;

#[test]
fn a_backlog_in_any_order_is_as_good_as_a_punctual_feed() {
    let two_gateways = vec![readings(12..24, 0..4), readings(12..24, 4..7)];
    let sensor_by_sensor = (0..7).map(|sensor| readings(12..24, sensor..sensor + 1));
    let newest_first = (12..24).rev().map(|step| lines(step..step + 1));
    for messages in [
        two_gateways,
        sensor_by_sensor.collect(),
        newest_first.collect(),
    ] {
        let mut cabinet = Cabinet::new(REMEMBERING, "");
        cabinet.feed(0..12);
        cabinet.wait(HOUR);
        assert!(cabinet.origin().unwrap_err().contains("the feed is dead"));
        let accepted: usize = messages
            .iter()
            .map(|text| cabinet.send(text).accepted)
            .sum();
        assert_eq!(accepted, 12 * 7);
        cabinet.wait(60);
        cabinet.assert_punctual(0..24);
        cabinet.feed(24..27);
        cabinet.assert_punctual(0..27);
        assert_eq!(cabinet.view().delay, 60);
    }
}

#[test]
fn the_first_readings_after_an_outage_do_not_make_the_old_ones_fresh() {
    let mut cabinet = Cabinet::running(8);
    cabinet.wait(2 * HOUR);
    cabinet.send(&lines(32..33));
    assert!(cabinet.origin().unwrap_err().contains("is old"));
    cabinet.wait(STEP);
    assert_eq!(cabinet.origin(), Ok(32));
}

#[test]
fn a_steady_late_feed_always_has_a_forecast_with_its_age() {
    for delay in [180, 420, 600, 1800] {
        let mut cabinet = Cabinet::new(SPEEDS, "");
        cabinet.wait(delay);
        cabinet.feed(0..6);
        for step in 6..16 {
            for _ in 0..10 {
                let view = cabinet.view();
                assert_eq!(view.delay, delay);
                assert_eq!(view.served.unwrap().age, cabinet.now - time(step - 1));
                cabinet.wait(STEP / 10);
            }
            cabinet.send(&lines(step..step + 1));
        }
        cabinet.assert_punctual(0..16);
        assert_eq!(cabinet.finding("clock"), None);
        cabinet.wait(3 * STEP);
        assert!(cabinet.origin().is_err());
    }
}

#[test]
fn a_late_step_is_forecast_only_once_all_its_parts_have_come() {
    let mut cabinet = Cabinet::new(COUNTS, "timezone = \"UTC\"");
    cabinet.wait(420);
    for minute in 0..60 {
        cabinet.wait(60);
        cabinet.send(&String::from_iter(
            IDS.map(|id| line(id, MORNING + 60 * minute, 2)),
        ));
        if minute >= 15 {
            let rows = &cabinet.view().latest.rows;
            let newest = rows.last().unwrap();
            assert_eq!(newest.values, [10.0; 7]);
            assert_eq!(newest.time, time((minute + 1) / 5 - 1));
        }
    }
}

#[test]
fn a_step_waits_for_a_gateway_that_is_always_late() {
    let mut cabinet = Cabinet::new(SPEEDS, "");
    for step in 0..20 {
        cabinet.wait(STEP);
        cabinet.send(&readings(step..step + 1, 0..4));
        if step >= 2 {
            cabinet.send(&readings(step - 2..step - 1, 4..7));
        }
        if step >= 8 {
            cabinet.assert_punctual(0..step - 1);
        }
    }
}

#[test]
fn a_feed_in_batches_always_has_a_forecast() {
    let mut cabinet = Cabinet::new(SPEEDS, "");
    for first in (0..24).step_by(3) {
        cabinet.wait(3 * STEP);
        if first >= 9 {
            assert_eq!(cabinet.origin(), Ok(first - 1));
        }
        cabinet.send(&lines(first..first + 3));
    }
}

#[test]
fn a_reading_may_be_a_day_late_and_a_later_one_is_reported() {
    let mut cabinet = Cabinet::new(REMEMBERING, "");
    cabinet.now = time(300);
    cabinet.send(&(lines(0..11) + &readings(11..13, 1..7) + &lines(13..300)));
    let receipt = cabinet.send(&readings(11..13, 0..1));
    assert_eq!((receipt.accepted, receipt.dropped["late"]), (1, 1));
    assert!(receipt.errors[0].contains("`late_seconds`"));
    let archive = cabinet.archive();
    assert!(archive.row(11)[0].is_nan());
    assert_eq!(archive.row(12)[0], value(12, 0));
    assert!(
        cabinet
            .read("state/set-aside.csv")
            .ends_with("09:55:00+01:00,007,,50.5,late\n")
    );
}

#[test]
fn memory_use_is_capped_at_the_cost_of_lateness() {
    let mut cabinet = Cabinet::new(REMEMBERING, "[storage]\nrecent_bytes = 560");
    cabinet.feed(0..40);
    cabinet.assert_finding(Severity::Warning, "readings can be only 50m late");
    assert_eq!(cabinet.send(&lines(29..31)).dropped["late"], 7);
    cabinet.assert_punctual(0..40);
}

/// One reading, and the step at whose end it is sent.
struct Delivery {
    step: i64,
    text: String,
}

/// Three lanes of each sensor, each sent once or twice, and up to `most_late` steps late.
fn deliveries(steps: i64, most_late: i64, random: &mut fastrand::Rng) -> Vec<Delivery> {
    let mut all = Vec::new();
    for step in 0..steps {
        for id in IDS {
            for lane in 1..=3 {
                let speed = 20.0 + 50.0 * random.f32();
                let weight = random.u8(..9);
                let time = time(step);
                let text = format!(
                    r#"{{"sensor":"{id}","lane":{lane},"time":{time},"value":{speed},"weight":{weight}}}"#
                );
                let copies = 1 + usize::from(random.u8(..5) == 0);
                for _ in 0..copies {
                    let delay = (random.f32().powi(3) * (most_late + 1) as f32) as i64;
                    let text = text.clone() + "\n";
                    all.push(Delivery {
                        step: step + delay,
                        text,
                    });
                }
            }
        }
    }
    all
}

/// Sends each delivery in its step, in random order and parts. The service is killed one time in `kill_odds`.
fn deliver(
    cabinet: &mut Cabinet,
    mut all: Vec<Delivery>,
    kill_odds: u32,
    random: &mut fastrand::Rng,
) {
    random.shuffle(&mut all);
    all.sort_by_key(|delivery| delivery.step);
    for same_step in all.chunk_by(|a, b| a.step == b.step) {
        cabinet.wait(time(same_step[0].step + 1) - cabinet.now);
        for part in same_step.chunks(random.usize(5..30)) {
            let text: String = part.iter().map(|delivery| delivery.text.as_str()).collect();
            let receipt = cabinet.send(&text);
            assert_eq!(receipt.errors, [""; 0]);
            match random.u32(..kill_odds) {
                0 => cabinet.restart(),
                1..4 => drop(cabinet.view()),
                _ => {}
            }
        }
    }
}

#[test]
fn shuffled_repeated_and_delayed_deliveries_with_kills_change_nothing() {
    const STEPS: i64 = 90;
    const LATE_STEPS: i64 = 24;
    for seed in 0..6 {
        let clock = if seed % 2 == 0 { "" } else { DATA_CLOCK };
        let settings = format!("{clock}[readings]\nlate_seconds = {}", LATE_STEPS * STEP);
        let run = |most_late, kill_odds| {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut cabinet = Cabinet::new(REMEMBERING, &settings);
            let all = deliveries(STEPS, most_late, &mut random);
            deliver(&mut cabinet, all, kill_odds, &mut random);
            cabinet.wait(time(STEPS + LATE_STEPS) - cabinet.now);
            cabinet.feed(STEPS + LATE_STEPS..STEPS + LATE_STEPS + 3);
            cabinet.wait(60);
            cabinet
        };
        let mut punctual = run(0, u32::MAX);
        let mut untidy = run(LATE_STEPS - 1, 25);
        assert_eq!(
            untidy.archive_files(),
            punctual.archive_files(),
            "seed {seed}"
        );
        assert!(untidy.forecast() == punctual.forecast(), "seed {seed}");
        assert!(untidy.memory() == punctual.memory(), "seed {seed}");
    }
}
