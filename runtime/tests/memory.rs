//! What a memory learns, and what it must not.

use fcgaga_runtime::{Distribution, Error, Memory, MemoryShape, QUANTILES, Time, Zeros};

const HOURLY: MemoryShape = MemoryShape {
    finds_neighbours: false,
    sensors: 1,
    horizon: 12,
    step_seconds: 3600,
    zeros: Zeros::Real,
};
/// Monday 1 January 2024, as days since 1970.
const MONDAY: i32 = 19_723;
const WEEK: usize = 168;

type Owned = Memory<Vec<u32>>;

fn empty(shape: MemoryShape) -> Owned {
    Memory::new(shape, vec![0; shape.memory_len()]).unwrap()
}

fn time(shape: MemoryShape, step: usize) -> Time {
    let seconds = i64::from(MONDAY) * 86_400 + step as i64 * i64::from(shape.step_seconds);
    Time { seconds, offset: 0 }
}

/// Busy at noon, and half as busy at the weekend.
fn traffic(hour: usize) -> f32 {
    let from_noon = (hour % 24).abs_diff(12) as f32;
    let weekday = 650.0 - 50.0 * from_noon;
    if hour % WEEK < 120 {
        weekday
    } else {
        weekday / 2.0
    }
}

fn after(hours: usize, holidays: &[i32], reading: impl Fn(usize) -> f32) -> Owned {
    let mut memory = empty(HOURLY);
    for hour in 0..hours {
        memory
            .update(time(HOURLY, hour), &[reading(hour)], holidays)
            .unwrap();
    }
    memory
}

/// The largest share by which any profile misses `truth`, over the week.
fn worst_miss(
    memory: &Owned,
    profiles: std::ops::Range<usize>,
    truth: impl Fn(usize) -> f32,
) -> f32 {
    let week = memory.recall().week(0);
    let mut worst = 0.0_f32;
    for hour in 0..WEEK {
        for usual in &week.at(hour as u32)[profiles.clone()] {
            worst = worst.max((usual / truth(hour) - 1.0).abs());
        }
    }
    worst
}

/// The profiles that know the weekend from a working day.
const WEEKLY: std::ops::Range<usize> = 1..4;

#[test]
fn a_sensor_takes_less_than_two_kibibytes() {
    let shape = |sensors| MemoryShape {
        sensors,
        step_seconds: 300,
        ..HOURLY
    };
    assert_eq!(
        4 * (shape(4).memory_len() - shape(2).memory_len()),
        2 * 2020
    );
}

#[test]
fn it_learns_the_week_at_any_size_and_sign() {
    for scale in [1e-6, 1.0, -1.0, 1e9] {
        let truth = |hour| traffic(hour) * scale;
        assert!(
            worst_miss(&after(5 * WEEK, &[], truth), WEEKLY, truth) < 0.01,
            "{scale}"
        );
    }
}

#[test]
fn a_slow_mean_keeps_moving_in_sixteen_bits() {
    let truth = |hour| 10_000.0 + traffic(hour) / 100.0 + if hour < 20 * WEEK { 0.0 } else { 1.0 };
    let memory = after(120 * WEEK, &[], truth);
    assert!(worst_miss(&memory, WEEKLY, |hour| truth(hour + 20 * WEEK)) < 0.02 / 10_000.0);
}

#[test]
fn a_detector_that_counts_double_is_known_again_in_a_week() {
    let reading = |hour| traffic(hour) * if hour < 20 * WEEK { 1.0 } else { 2.0 };
    assert!(
        worst_miss(&after(21 * WEEK, &[], reading), 2..3, |hour| 2.0
            * traffic(hour))
            < 0.06
    );
}

#[test]
fn a_twentyfold_rise_gets_past_the_guard() {
    let reading = |hour| traffic(hour) * if hour < 8 * WEEK { 1.0 } else { 20.0 };
    let level = after(9 * WEEK + 120, &[], reading).recall().traits(0).level;
    assert!(level > 5_000.0, "{level}");
}

#[test]
fn faults_do_not_poison_it() {
    let start = 8 * WEEK + 9;
    let faults = [
        (65_535.0, 1),
        (65_535.0, 500),
        (3e38, 2),
        (0.0, 2 * WEEK),
        (f32::NAN, 13 * WEEK),
        (333.0, 2 * WEEK),
    ];
    for (value, hours) in faults {
        let reading = |hour| {
            if (start..start + hours).contains(&hour) {
                value
            } else {
                traffic(hour)
            }
        };
        let memory = after(start + hours + 24, &[], reading);
        assert!(
            worst_miss(&memory, 1..3, traffic) < 0.12,
            "{value} for {hours} hours"
        );
    }
    let spiky = after(30 * WEEK, &[], |hour| {
        if hour % 50 == 49 {
            9999.0
        } else {
            traffic(hour)
        }
    });
    assert!(worst_miss(&spiky, WEEKLY, traffic) < 0.05);
    let wild_first = after(
        2 * WEEK,
        &[],
        |hour| if hour == 0 { 1e9 } else { traffic(hour) },
    );
    assert!(worst_miss(&wild_first, 2..3, traffic) < 0.2);
}

#[test]
fn a_holiday_spoils_no_profile_and_is_read_as_a_sunday() {
    let holiday = 6 * 7 + 2;
    let reading = |hour: usize| traffic(hour) / if hour / 24 == holiday { 3.0 } else { 1.0 };
    let holidays = [MONDAY + holiday as i32];
    assert!(worst_miss(&after(7 * WEEK, &holidays, reading), WEEKLY, traffic) < 0.01);
    assert!(worst_miss(&after(7 * WEEK, &[], reading), WEEKLY, traffic) > 0.5);

    let eve = after(24 * holiday - 1, &holidays, reading);
    let flags = [1, 2, 25, 26].map(|steps| eve.recall().is_holiday(steps));
    assert_eq!(flags, [false, true, true, false]);
    assert!(!eve.recall().stale().is_holiday(2));
}

#[test]
fn a_gap_is_the_same_as_silent_steps() {
    let mut random = fastrand::Rng::with_seed(1);
    for step_seconds in [60, 300, 420, 3600, 86_400] {
        let shape = MemoryShape {
            step_seconds,
            ..HOURLY
        };
        let mut with_gaps = empty(shape);
        let mut with_silence = empty(shape);
        let mut silent_until = 0;
        for step in 0..4000 {
            if random.u8(..40) == 0 {
                silent_until = step + random.usize(..100);
            }
            let reading = if step < silent_until {
                f32::NAN
            } else {
                random.f32()
            };
            with_silence
                .update(time(shape, step), &[reading], &[])
                .unwrap();
            if !reading.is_nan() {
                with_gaps
                    .update(time(shape, step), &[reading], &[])
                    .unwrap();
                assert_eq!(with_gaps, with_silence, "step {step} of {step_seconds} s");
            }
        }
    }
}

#[test]
fn feedback_brings_any_interval_to_its_share() {
    for width in [3.0, 60.0] {
        let mut random = fastrand::Rng::with_seed(2);
        let mut memory = empty(HOURLY);
        let mut factors = Vec::new();
        for hour in 0..8000 {
            memory
                .update(time(HOURLY, hour), &[80.0 + 40.0 * random.f32()], &[])
                .unwrap();
            let reach = width * memory.recall().factor(0);
            let forecast = [[100.0; 12], [100.0 - reach; 12], [100.0 + reach; 12]];
            memory.note_forecast(forecast.as_flattened()).unwrap();
            factors.push(reach);
        }
        // 80% of the readings lie within 16 of the middle.
        let mean = factors[4000..].iter().sum::<f32>() / 4000.0;
        assert!((mean - 16.0).abs() < 0.6, "{width}: {mean}");
    }
}

#[test]
fn it_knows_which_times_of_day_a_sensor_never_had() {
    let memory = after(WEEK, &[], |hour| {
        if hour % 24 < 6 {
            f32::NAN
        } else {
            traffic(hour)
        }
    });
    let known = [5, 6].map(|hour| memory.knows_time_of_day(0, time(HOURLY, hour)));
    assert_eq!(known, [false, true]);
}

#[test]
fn a_saved_memory_comes_back_whole_or_not_at_all() {
    let mut memory = after(WEEK, &[], traffic);
    let saved = memory.save().to_vec();
    let restore = |bytes: &[u8]| Memory::restore(bytes, vec![0; HOURLY.memory_len()]);
    assert_eq!(restore(&saved).unwrap(), memory);
    for at in 0..saved.len() {
        let mut damaged = saved.clone();
        damaged[at] ^= 4;
        assert!(restore(&damaged).is_err(), "byte {at}");
        assert_eq!(restore(&saved[..at]).unwrap_err(), Error::DamagedMemory);
    }
    assert_eq!(
        memory.update(time(HOURLY, WEEK - 1), &[1.0], &[]),
        Err(Error::Late)
    );
}

#[test]
fn a_sensor_carries_over_to_a_model_with_other_sensors() {
    let old = after(2 * WEEK, &[], traffic);
    let mut new = empty(MemoryShape {
        sensors: 2,
        horizon: 6,
        ..HOURLY
    });
    new.carry_over(&old, |sensor| (sensor == 1).then_some(0))
        .unwrap();
    assert_eq!(new.time(), old.time());
    assert_eq!(new.recall().week(1).at(30), old.recall().week(0).at(30));
    assert_eq!(new.recall().traits(0).known, 0.0);
    let mut other_step = empty(MemoryShape {
        step_seconds: 300,
        ..HOURLY
    });
    assert_eq!(other_step.carry_over(&old, Some), Err(Error::MemoryShape));
}

#[test]
fn chances_pass_through_the_quantiles_and_never_fall() {
    let bands = QUANTILES.map(|share| 100.0 * share);
    let distribution = Distribution::new(&bands, 1, 0).unwrap();
    for share in QUANTILES {
        assert!((distribution.chance_below(100.0 * share) - share).abs() < 1e-5);
        assert!((distribution.chance_above(100.0 * share) - (1.0 - share)).abs() < 1e-5);
    }
    let chances = Vec::from_iter((-50..150).map(|value| distribution.chance_below(value as f32)));
    assert!(chances.is_sorted());
}

#[test]
fn nothing_lies_under_a_floor_on_which_quantiles_meet() {
    let distribution = Distribution::new(&[0.0, 0.0, 2.0], 1, 0).unwrap();
    assert_eq!(distribution.chance_below(0.0), 0.0);
    assert_eq!(distribution.chance_above(0.0), 0.5);
    assert_eq!(
        Distribution::new(&[60.0], 1, 0).unwrap_err(),
        Error::NoIntervals
    );
}
