//! Travel times, against values that are worked out in the comments.

use fcgaga_runtime::{Error, Piece, SpeedForecast};

fn piece(sensor: usize, length: f32) -> Piece {
    Piece { sensor, length }
}

#[track_caller]
fn assert_near(found: f32, expected: f32) {
    assert!((found - expected).abs() < 1e-3, "{found} is not {expected}");
}

#[test]
fn a_piece_is_crossed_at_the_speed_of_the_step_in_which_it_is_entered() {
    let speeds = [
        60.0, 30.0, 10.0, /* the second sensor */ 60.0, 20.0, 15.0,
    ];
    let forecast = SpeedForecast::new(&speeds, 2, 3, 300).unwrap();
    let minutes = |first: f32, departure: usize| {
        let trip = forecast.trip(&[piece(0, first), piece(1, 1.0)], departure);
        trip.unwrap().minutes()
    };
    assert_eq!(minutes(4.0, 0), 4.0 + 1.0);
    // A step begins at its time.
    assert_eq!(minutes(5.0, 0), 5.0 + 3.0);
    assert_eq!(minutes(4.0, 1), 8.0 + 4.0);
    // The last step holds on.
    assert_eq!(minutes(100.0, 2), 600.0 + 4.0);

    let trip = forecast.trip(&[piece(0, 1.0)], 0).unwrap();
    assert_eq!(trip.interval(), None);
    assert_eq!(trip.chance_above(1.0), None);
}

#[test]
fn a_standstill_is_a_crawl_in_either_unit() {
    let forecast = SpeedForecast::new(&[0.0, -3.0, 20.0], 3, 1, 300).unwrap();
    let in_miles = forecast.trip(&[piece(0, 0.5), piece(1, 0.5)], 0);
    assert_eq!(in_miles.unwrap().minutes(), 60.0);
    let route = [piece(2, 1200.0), piece(0, 100.0)];
    let in_metres = forecast.in_metres_per_second().trip(&route, 0);
    assert_near(in_metres.unwrap().minutes(), 1.0 + 6.0);
}

#[test]
fn one_sensor_gives_its_own_bounds_however_its_road_is_cut() {
    let forecast = SpeedForecast::new(&[40.0, 20.0, 60.0], 1, 1, 300).unwrap();
    for route in [&[piece(0, 2.0)][..], &[piece(0, 0.5), piece(0, 1.5)]] {
        let trip = forecast.trip(route, 0).unwrap();
        let [lower, upper] = trip.interval().unwrap();
        assert_near(lower, 2.0);
        assert_near(upper, 6.0);
        assert_near(trip.chance_above(3.0).unwrap(), 0.5);
        assert_near(trip.chance_above(6.0).unwrap(), 0.1);
    }
}

#[test]
fn near_pieces_err_together_and_far_ones_only_in_part() {
    let speeds = [40.0, 20.0, 60.0].repeat(2);
    let forecast = SpeedForecast::new(&speeds, 2, 1, 300).unwrap();
    // As a share of the width of the added bounds, which is 4 minutes for each mile.
    let width = |length: f32| {
        let trip = forecast.trip(&[piece(0, length), piece(1, length)], 0);
        let [lower, upper] = trip.unwrap().interval().unwrap();
        (upper - lower) / (4.0 * length)
    };
    assert_near(width(1e-4), 1.0);
    // With a correlation of 0.12, the share is the root of (1 + 0.12) / 2.
    assert_near(width(50.0), 0.7483);
}

#[test]
fn the_interval_holds_the_minutes_and_is_the_same_with_all_quantiles() {
    let all = [
        60.0, 8.0, 61.0, 55.0, 60.3, 40.0, 60.6, 3.0, 62.0, -1.0, 63.0,
    ];
    let route = Vec::from_iter((0..40).map(|sensor| piece(sensor, 0.5)));
    let trip = |bands: usize| {
        let speeds = all[..bands].repeat(route.len());
        let forecast = SpeedForecast::new(&speeds, route.len(), 1, 300).unwrap();
        forecast.trip(&route, 0).unwrap()
    };
    let [lower, upper] = trip(11).interval().unwrap();
    assert_eq!(trip(3).interval(), Some([lower, upper]));
    assert!(lower <= trip(11).minutes() && trip(11).minutes() < upper);
    let chances = (0..400).map(|minutes| trip(11).chance_above(minutes as f32).unwrap());
    assert!(chances.is_sorted_by(|earlier, later| earlier >= later));
}

#[test]
fn bounds_that_meet_give_an_interval_without_width() {
    let forecast = SpeedForecast::new(&[60.0; 3], 1, 1, 300).unwrap();
    let trip = forecast.trip(&[piece(0, 2.0)], 0).unwrap();
    assert_eq!(trip.interval(), Some([2.0, 2.0]));
}

#[test]
fn what_cannot_be_driven_is_refused() {
    let forecast = SpeedForecast::new(&[60.0, f32::NAN], 2, 1, 300).unwrap();
    let error = |route: &[Piece], departure| forecast.trip(route, departure).unwrap_err();
    assert_eq!(error(&[], 0), Error::Route);
    assert_eq!(error(&[piece(0, 1.0)], 1), Error::Route);
    for length in [0.0, -1.0, f32::NAN, f32::INFINITY] {
        assert_eq!(error(&[piece(0, length)], 0), Error::Route);
    }
    assert_eq!(error(&[piece(usize::MAX, 1.0)], 0), Error::UnknownSensor);
    assert_eq!(error(&[piece(1, 1.0)], 0), Error::NotFinite);
    assert_eq!(error(&[piece(0, f32::MAX)], 0), Error::NotFinite);
    assert!(SpeedForecast::new(&[60.0; 4], 2, 1, 300).is_err());
    assert!(SpeedForecast::new(&[], 0, 1, 300).is_err());
}
