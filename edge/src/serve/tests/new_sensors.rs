//! Detectors that a trained model lacks.

use std::ops::Range;

use fcgaga_engines::starter::{BUILT_IN, bind};
use fcgaga_runtime::Zeros;
use fcgaga_runtime::format::{CHECKSUM, checksum};

use super::support::*;
use crate::serve::health::Severity;

fn newcomer(steps: Range<i64>) -> String {
    let one = |step| line("new", time(step), value(step, 9));
    steps.map(one).collect()
}

/// An ordinary model of these sensors.
fn model_of(ids: &[&str]) -> Vec<u8> {
    let ids = Vec::from_iter(ids.iter().map(|id| id.to_string()));
    bind(BUILT_IN, &ids, 300, Zeros::Missing).unwrap()
}

#[test]
fn the_starter_forecasts_a_new_detector_and_the_model_its_own_as_before() {
    let settings = format!("{STARTER}{DATA_CLOCK}");
    let mut alone = Cabinet::new(BUILT_IN, &settings);
    alone.send(&newcomer(10..30));
    alone.close_before(30);
    let expected = alone.view().served.unwrap().forecast;

    for model in [SPEEDS, REMEMBERING] {
        let mut cabinet = Cabinet::new(model, &settings);
        cabinet.send(&(lines(0..30) + &newcomer(10..30)));
        cabinet.close_before(30);
        cabinet.restart();
        assert_eq!(cabinet.ids()[7..], ["new"]);
        let forecast = cabinet.view().served.unwrap().forecast;
        assert!(!forecast.is_starter(6) && forecast.is_starter(7));
        let own = cabinet.forecast_of_file(&csv(0..30));
        assert!(forecast.values.starts_with(&own));
        assert_eq!(forecast.values.len(), own.len() / 7 * 8);
        let horizon = forecast.times.len();
        assert_eq!(forecast.centre(7), &expected.centre(0)[..horizon]);
        assert_eq!(
            forecast.upper(7),
            expected.upper(0).map(|band| &band[..horizon])
        );
        cabinet.assert_finding(Severity::Warning, "the starter forecasts them");
    }
}

#[test]
fn a_new_model_takes_a_sensor_over_and_leaves_the_others_to_the_starter() {
    let settings = format!("{STARTER}{DATA_CLOCK}[readings]\nlate_seconds = 900");
    let mut cabinet = Cabinet::new(&model_of(&IDS[..4]), &settings);
    cabinet.replay(0..300, 0..7);
    assert_eq!(*cabinet.view().new_sensors, IDS[4..]);
    cabinet.swap(&model_of(&IDS[..6]));
    for _ in 0..2 {
        let view = cabinet.view();
        assert_eq!(view.signature.sensors, IDS);
        assert_eq!(*view.new_sensors, IDS[6..]);
        assert!(!view.is_starter(5) && view.is_starter(6));
        assert_eq!(cabinet.knows_the_next_hour(), [true]);
        cabinet.restart();
    }
}

#[test]
fn a_sensor_that_a_new_model_leaves_out_goes_unless_it_reports_again() {
    let mut cabinet = Cabinet::new(&model_of(&IDS), &format!("{STARTER}{DATA_CLOCK}"));
    cabinet.replay(0..20, 0..7);
    cabinet.swap(&model_of(&IDS[..5]));
    cabinet.restart();
    assert_eq!(cabinet.ids(), IDS[..5]);
    cabinet.replay(20..21, 0..6);
    assert_eq!(cabinet.ids(), IDS[..6]);
    assert!(cabinet.view().is_starter(5));
}

#[test]
fn with_joining_off_an_unknown_id_is_always_a_reject() {
    let mut cabinet = Cabinet::new(SPEEDS, &format!("{DATA_CLOCK}[readings]\nnew_sensors = 0"));
    let receipt = cabinet.send(&(lines(0..9) + &newcomer(0..9)));
    assert_eq!(receipt.dropped["unknown_sensor"], 9);
    assert_eq!(cabinet.ids(), IDS);
    assert_eq!(cabinet.archive().sensors(), IDS);
}

#[test]
fn more_strangers_than_can_be_kept_do_not_push_each_other_out() {
    let mut cabinet = Cabinet::running(8);
    for step in 6..8 {
        let one = |number| line(&format!("site{number}"), time(step), 50);
        cabinet.send(&String::from_iter((0..5000).map(one)));
    }
    assert_eq!(cabinet.ids().len(), 7 + 256);
    assert_eq!(cabinet.finding("sensors"), None);
}

/// A model whose header names steps of two hours, in place of five minutes.
fn model_of_long_steps() -> Vec<u8> {
    const FIVE_MINUTES: [u8; 2] = [0xac, 0x02];
    const TWO_HOURS: [u8; 2] = [0xa0, 0x38];
    let mut bytes = include_bytes!("../../../../runtime/tests/fixtures/v1-int8.fcg").to_vec();
    let mut pairs = bytes.windows(2);
    let place = pairs.position(|pair| pair == FIVE_MINUTES).unwrap();
    bytes[place..][..2].copy_from_slice(&TWO_HOURS);
    let sum = checksum(&bytes);
    bytes[CHECKSUM].copy_from_slice(&sum.to_le_bytes());
    bytes
}

#[test]
fn a_model_that_does_not_suit_the_starter_still_archives() {
    let mut cabinet = Cabinet::new(&model_of_long_steps(), DATA_CLOCK);
    cabinet.send(&(lines(0..200) + &newcomer(0..200)));
    assert_eq!(cabinet.ids(), IDS);
    assert!(cabinet.origin().is_ok());
    cabinet.assert_finding(Severity::Warning, "they are archived, but not forecast");
    cabinet.assert_finding(Severity::Warning, "one minute to one hour");
    assert_eq!(cabinet.archive().sensors()[7..], ["new"]);
}
