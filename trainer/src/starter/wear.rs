//! Makes an episode look as other detectors on other roads would report it.

use super::dice::{Dice, hump};
use super::episode::{Episode, Measure};
use crate::data::shift_table;

/// Changes the traffic, then the way in which it is measured, and then breaks some detectors.
/// `is_made_up` speeds have no noise of their own yet.
pub(super) fn wear(dice: &mut Dice, episode: &mut Episode, is_made_up: bool) {
    if dice.chance(0.2) {
        let ratio = if episode.measure == Measure::Speed {
            0.12
        } else {
            0.7
        };
        shift_table(
            &mut episode.table,
            episode.measure.zeros(),
            ratio,
            dice.seed(),
        );
    }
    match episode.measure {
        Measure::Speed => wear_speeds(dice, episode, is_made_up),
        Measure::Count if !is_made_up && dice.chance(0.3) => thin(dice, episode),
        Measure::Count | Measure::Other => {}
    }
    if dice.chance(0.6) {
        add_faults(dice, episode);
    }
    move_clock(dice, episode);
}

fn wear_speeds(dice: &mut Dice, episode: &mut Episode, is_made_up: bool) {
    let power = if dice.chance(0.6) {
        dice.size_between(0.7, 2.0)
    } else {
        1.0
    };
    let noise = (is_made_up || dice.chance(0.7)).then(|| Noise::new(dice, episode));
    let ceiling = if dice.chance(0.3) {
        dice.between(1.0, 1.12)
    } else {
        f32::MAX
    };
    let are_whole = dice.chance(0.2);
    for sensor in 0..episode.table.sensors.len() {
        let Some(free) = free_speed(episode, sensor) else {
            continue;
        };
        if power != 1.0 {
            deepen(episode, sensor, free, power * dice.factor(0.15));
        }
        if let Some(noise) = &noise {
            noise.add(dice, episode, sensor, free);
        }
        for speed in episode.column(sensor) {
            *speed = speed.clamp(0.03 * free, free * ceiling);
            if are_whole && free > 20.0 {
                *speed = speed.ceil();
            }
        }
    }
}

/// The speed that a quarter of a sensor's readings exceed, if that is above 0.
fn free_speed(episode: &mut Episode, sensor: usize) -> Option<f32> {
    let some = episode.column(sensor).step_by(5).map(|speed| *speed);
    let mut speeds = Vec::from_iter(some.filter(|speed| *speed > 0.0));
    let rank = speeds.len().checked_sub(1)? * 3 / 4;
    Some(*speeds.select_nth_unstable_by(rank, f32::total_cmp).1)
}

/// Makes a sensor's jams deeper or, with a power under 1, lighter.
fn deepen(episode: &mut Episode, sensor: usize, free: f32, power: f32) {
    for speed in episode.column(sensor).filter(|speed| **speed < free) {
        *speed = free * (speed.max(0.0) / free).powf(power);
    }
}

/// The error of a mean speed that is taken from few vehicles.
struct Noise {
    /// Its deviation by day, as a share of the speed.
    size: f32,
    /// For each step, from 0 by day to 1 in the small hours.
    nights: Vec<f32>,
    /// How much larger it is then.
    at_night: f32,
    /// How far it leans towards slow readings.
    skew: f32,
    /// The steps over which it lasts.
    steps: f32,
}

impl Noise {
    fn new(dice: &mut Dice, episode: &Episode) -> Self {
        let table = &episode.table;
        let night = |step| hump(24.0 * table.time(step).time_of_day(), 2.5, 2.2);
        Self {
            size: dice.size_between(0.008, 0.06) * (300.0 / table.step_seconds as f32).powf(0.4),
            nights: (0..table.steps()).map(night).collect(),
            at_night: dice.between(0.0, 1.8),
            skew: dice.between(0.0, 0.35),
            steps: dice.size_between(0.25, 1.8),
        }
    }

    fn add(&self, dice: &mut Dice, episode: &mut Episode, sensor: usize, free: f32) {
        let size = self.size * dice.factor(0.45);
        let at_night = self.at_night * dice.factor(0.4);
        // The share of the noise that stays the same in a jam.
        let lasting = dice.between(0.2, 1.0);
        let steps = self.steps * dice.factor(0.3);
        let mut drift = dice.drift(steps);
        for (speed, night) in episode.column(sensor).zip(&self.nights) {
            let draw = drift.next(dice);
            let skewed = draw - self.skew * (draw * draw - 1.0);
            let scale = lasting * free + (1.0 - lasting) * *speed;
            *speed += scale * size * (1.0 + at_night * night) * skewed;
        }
    }
}

/// Keeps each vehicle by chance, as on a quieter road.
fn thin(dice: &mut Dice, episode: &mut Episode) {
    let usual_chance = dice.size_between(0.01, 0.7);
    for sensor in 0..episode.table.sensors.len() {
        let chance = (usual_chance * dice.factor(0.6)).min(1.0);
        for count in episode.column(sensor).filter(|count| !count.is_nan()) {
            *count = dice.kept(*count, chance);
        }
    }
}

/// The feed has outages, and single sensors lose readings, fall silent, stick, or start late.
fn add_faults(dice: &mut Dice, episode: &mut Episode) {
    let sensors = episode.table.sensors.len();
    let outages_a_day = dice.size_between(0.05, 1.5);
    for outage in spans(dice, episode, outages_a_day, 0.25) {
        episode.table.values[outage.start * sensors..outage.end * sensors].fill(f32::NAN);
    }
    let lost_share = if dice.chance(0.4) {
        dice.size_between(0.003, 0.25)
    } else {
        0.0
    };
    let faults_a_day = dice.size_between(0.01, 0.5);
    for sensor in 0..sensors {
        for fault in spans(dice, episode, faults_a_day, 2.0) {
            let sticks = dice.chance(0.1);
            let mut readings = episode.column(sensor).take(fault.end).skip(fault.start);
            let first = readings.next().map_or(f32::NAN, |first| *first);
            readings.for_each(|reading| *reading = if sticks { first } else { f32::NAN });
        }
        let late = if dice.chance(0.05) {
            dice.below(episode.table.steps())
        } else {
            0
        };
        let own_share = lost_share * dice.factor(0.7);
        for (step, reading) in episode.column(sensor).enumerate() {
            if step < late || (own_share > 0.0 && dice.chance(own_share)) {
                *reading = f32::NAN;
            }
        }
    }
}

/// Ranges of steps at random times. Most are short, and the longest lasts `most_days`.
fn spans(
    dice: &mut Dice,
    episode: &Episode,
    a_day: f32,
    most_days: f32,
) -> Vec<std::ops::Range<usize>> {
    let steps = episode.table.steps();
    let count = dice.count(a_day * steps as f32 / episode.day());
    let mut spans = Vec::new();
    for _ in 0..count as usize {
        let start = dice.below(steps);
        let length = dice.size_between(1.0, most_days * episode.day()) as usize;
        spans.push(start..steps.min(start + length));
    }
    spans
}

/// Other towns keep other hours, and some files have the wrong zone or no real times at all.
fn move_clock(dice: &mut Dice, episode: &mut Episode) {
    let days = match dice.pick(&[0.3, 0.58, 0.06, 0.06]) {
        0 => 0.0,
        1 => dice.normal() / 24.0,
        2 => dice.between(-0.5, 0.5),
        _ => dice.between(0.0, 7.0),
    };
    let steps = (days * episode.day()).round() as i64;
    episode.table.start += steps * i64::from(episode.table.step_seconds);
}
