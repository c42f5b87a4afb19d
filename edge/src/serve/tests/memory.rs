//! The model's memory on a box.

use fcgaga_engines::ModelFile;
use fcgaga_runtime::format::{CHECKSUM, checksum};
use fcgaga_runtime::{Model, Protocol};

use super::support::*;
use crate::serve::health::Severity;

/// `model` with one bit changed, and a checksum that fits.
fn with_flipped_bit(model: &[u8], place: usize) -> Vec<u8> {
    let mut bytes = model.to_vec();
    bytes[place] ^= 1;
    let sum = checksum(&bytes);
    bytes[CHECKSUM].copy_from_slice(&sum.to_le_bytes());
    bytes
}

/// The same model in another file. Its header names another protocol, which no forecast reads.
fn another_file_of(model: &[u8]) -> Vec<u8> {
    let protocol_of = |bytes: &[u8]| Model::load(bytes).ok().map(|model| model.protocol());
    let mut variants = (0..200).map(|place| with_flipped_bit(model, place));
    let found = variants.find(|bytes| protocol_of(bytes) == Some(Protocol::Rolling));
    found.unwrap()
}

fn replayed(model: &[u8], settings: &str, steps: std::ops::Range<i64>) -> Cabinet {
    let settings = format!("{DATA_CLOCK}timezone = \"Europe/Berlin\"\n{settings}");
    let mut cabinet = Cabinet::new(model, &settings);
    cabinet.send(&lines(steps.clone()));
    cabinet.close_before(steps.end);
    cabinet
}

#[test]
fn the_memory_outlives_kills_without_an_archive() {
    let mut cabinet = replayed(REMEMBERING, "[storage]\narchive_bytes = 0", 0..350);
    for first in [350, 700] {
        cabinet.restart();
        cabinet.send(&lines(first..first + 350));
    }
    cabinet.close_before(1050);
    assert!(cabinet.forecast() == cabinet.forecast_of_file(&csv(0..1050)));
}

#[test]
fn the_memory_outlives_a_new_model_with_or_without_an_archive() {
    for settings in [
        "",
        "[storage]\narchive_bytes = 0",
        "[storage]\narchive_bytes = 8000",
    ] {
        let mut cabinet = replayed(REMEMBERING, settings, 0..900);
        let memory = cabinet.memory();
        cabinet.swap(&another_file_of(REMEMBERING));
        assert!(cabinet.memory() == memory, "{settings}");
        cabinet.write("model.fcg", REMEMBERING);
        cabinet.restart();
        assert!(
            cabinet.forecast() == cabinet.forecast_of_file(&csv(0..900)),
            "{settings}"
        );
    }
}

#[test]
fn a_first_model_with_a_memory_builds_it_from_the_archive() {
    let mut cabinet = replayed(SPEEDS, "", 0..900);
    cabinet.swap(REMEMBERING);
    cabinet.assert_punctual(0..900);
}

#[test]
fn a_replay_across_the_stored_memory_gives_the_bits_of_forecast() {
    let file = ModelFile::new(REMEMBERING, "model.fcg".as_ref());
    let stored = file
        .model()
        .unwrap()
        .stored_memory()
        .unwrap()
        .time()
        .unwrap();
    let stored_step = (stored.seconds - MORNING) / STEP;
    let first = stored_step - 40;
    let mut cabinet = replayed(
        REMEMBERING,
        "[readings]\nlate_seconds = 900",
        first..stored_step - 2,
    );
    // The memory was stored without a zone, so it counts once its time has passed on both clocks.
    for step in stored_step - 2..stored_step + 16 {
        cabinet.send(&lines(step..step + 1));
        cabinet.close_before(step + 1);
        cabinet.restart();
        cabinet.assert_punctual(first..step + 1);
    }
}

#[test]
fn three_months_of_silence_give_the_bits_of_forecast() {
    let back = 300 + 90 * 288;
    let mut cabinet = replayed(REMEMBERING, "", 0..300);
    cabinet.send(&lines(back..back + 8));
    cabinet.close_before(back + 8);
    assert!(cabinet.forecast() == cabinet.forecast_of_file(&csv((0..300).chain(back..back + 8))));
}

#[test]
fn holidays_reach_the_memory_and_their_end_is_announced() {
    let ordinary = replayed(REMEMBERING, "", 0..400).forecast();
    let mut cabinet = Cabinet::prepare(REMEMBERING, DATA_CLOCK);
    cabinet.config.holidays = Some(cabinet.write("days.csv", "date\n2026-03-03\n2026-04-03\n"));
    cabinet.restart();
    cabinet.send(&lines(0..400));
    cabinet.close_before(400);
    cabinet.assert_punctual(0..400);
    assert!(cabinet.forecast() != ordinary);
    assert_eq!(cabinet.finding("holidays"), None);
    cabinet.send(&lines(400..900));
    cabinet.assert_finding(Severity::Warning, "its last date is 2026-04-03");

    cabinet.swap(SPEEDS);
    cabinet.assert_finding(Severity::Warning, "the holidays are not used");
}

#[test]
fn a_time_of_day_that_was_never_read_gets_a_warning() {
    // These steps lie before the stored memory, so the service has only what it has read itself.
    let first = -3000 * 288;
    let mut cabinet = replayed(REMEMBERING, "", first..first + 100);
    cabinet.assert_finding(Severity::Warning, "never had a reading at that time of day");
    cabinet.send(&lines(first + 100..first + 320));
    assert_eq!(cabinet.finding("time_of_day"), None);
}
