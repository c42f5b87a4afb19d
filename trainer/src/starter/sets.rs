//! The data sets of a run, and the episodes that are cut from them or made up.

use std::ops::Range;

use fcgaga_runtime::{STARTER_STEPS, Zeros, check_starter_step};
use fcgaga_series::{Problem, Table};

use super::dice::Dice;
use super::episode::{Episode, Measure, Plan};
use super::{freeway, town, wear};
use crate::error::Error;

/// The steps of episodes, in minutes, each with its weight. Five minutes is the commonest on roads.
const STEPS: [(u32, f32); 8] = [
    (1, 0.7),
    (2, 0.2),
    (3, 0.15),
    (5, 5.0),
    (10, 0.6),
    (15, 1.3),
    (30, 0.4),
    (60, 0.8),
];
/// Where there are sets of both kinds, this share of the real episodes is of speeds.
const SPEED_SHARE: f32 = 0.5;
/// The fewest steps in a set.
const LEAST_STEPS: usize = 240;
/// The most sensors and steps of a set that validate.
const VALIDATION_SENSORS: usize = 256;
const VALIDATION_STEPS: usize = 20_000;

/// One region's readings of one measure.
pub struct DataSet {
    table: Table,
    measure: Measure,
    /// The rows before this one train, and the others validate.
    trained_steps: usize,
}

/// The data of a run.
pub struct Sets {
    all: Vec<DataSet>,
    /// How often each is drawn.
    weights: Vec<f32>,
}

impl DataSet {
    /// Checks that a starter can learn from `table`.
    pub fn new(mut table: Table, zeros: Zeros) -> Result<Self, Error> {
        for value in &mut table.values {
            if !zeros.is_observed(*value) {
                *value = f32::NAN;
            }
        }
        check(&table).map_err(|problem| problem.in_file(table.file()))?;
        let readings = || table.values.iter().filter(|value| !value.is_nan());
        let measure = if has_level_of_speeds(&table) && zeros == Zeros::Missing {
            Measure::Speed
        } else if readings().all(|value| value.fract() == 0.0) {
            Measure::Count
        } else {
            Measure::Other
        };
        Ok(Self {
            trained_steps: table.steps(),
            table,
            measure,
        })
    }

    /// What it is taken for.
    pub fn description(&self) -> &'static str {
        match self.measure {
            Measure::Speed => "speeds",
            Measure::Count => "counts",
            Measure::Other => "flows or occupancies",
        }
    }

    /// Some rows and sensors, with so many steps joined into one.
    fn cut(&self, rows: Range<usize>, sensors: &[usize], joined: usize) -> Episode {
        let source = &self.table;
        let mut values = Vec::with_capacity(rows.len() / joined * sensors.len());
        for first in (rows.start..rows.end + 1 - joined).step_by(joined) {
            values.extend(
                sensors
                    .iter()
                    .map(|&sensor| self.joined(first..first + joined, sensor)),
            );
        }
        let table = Table {
            file: source.file.clone(),
            layout: String::new(),
            sensors: sensors.iter().map(usize::to_string).collect(),
            start: source.time(rows.start).seconds,
            step_seconds: source.step_seconds * joined as u32,
            clock: source.clock.clone(),
            time_zone: None,
            values,
            notes: Vec::new(),
        };
        Episode {
            table,
            measure: self.measure,
        }
    }

    /// Counts add up, and need every step. Anything else is the mean of the steps that have a reading.
    fn joined(&self, rows: Range<usize>, sensor: usize) -> f32 {
        let readings = rows.map(|row| self.table.row(row)[sensor]);
        if self.measure == Measure::Count {
            return readings.sum();
        }
        let known = readings.filter(|reading| !reading.is_nan());
        known.clone().sum::<f32>() / known.count() as f32
    }

    fn draw(&self, dice: &mut Dice) -> Episode {
        let own_step = self.table.step_seconds;
        let fits = |seconds: u32| {
            seconds.is_multiple_of(own_step)
                && (seconds / own_step) as usize * 48 <= self.trained_steps
        };
        let wanted = draw_step(dice, |seconds| {
            fits(seconds) && STARTER_STEPS.contains(&seconds)
        });
        let plan = Plan::draw(dice, wanted.unwrap_or(own_step));
        let joined = (plan.step_seconds / own_step) as usize;
        let length = (plan.steps * joined).min(self.trained_steps);
        let first = dice.below(self.trained_steps - length + 1);
        // Columns that lie together are often neighbours on the road.
        let columns = self.table.sensors.len();
        let near = (plan.sensors * 3 / 2).min(columns);
        let start = dice.below(columns);
        let mut sensors = Vec::from_iter((start..start + near).map(|sensor| sensor % columns));
        dice.shuffle(&mut sensors);
        sensors.truncate(plan.sensors);
        self.cut(first..first + length, &sensors, joined)
    }
}

fn check(table: &Table) -> Result<(), Problem> {
    check_starter_step(table.step_seconds).map_err(Problem::Model)?;
    if table.steps() < LEAST_STEPS {
        return Err(Problem::TooShort {
            found: table.steps(),
            needed: LEAST_STEPS,
            purpose: "a starter to learn from",
        });
    }
    let cause = if table.values.iter().any(|&value| value < 0.0) {
        "it has negative readings, and a starter is for speeds and counts; leave this set out"
    } else if table.values.iter().filter(|&&value| value > 0.0).count() < LEAST_STEPS / 2 {
        "it has hardly a reading above 0; leave this set out"
    } else {
        return Ok(());
    };
    Err(Problem::Unclear(cause.into()))
}

/// Speeds keep near one level. Counts that never reach 0 still fall far below theirs every night.
fn has_level_of_speeds(table: &Table) -> bool {
    let mut distances = 0.0;
    for sensor in 0..table.sensors.len() {
        let column = table.values[sensor..].iter().step_by(table.sensors.len());
        let readings = column
            .filter(|value| !value.is_nan())
            .map(|&value| f64::from(value));
        let sum = readings.clone().sum::<f64>().max(f64::MIN_POSITIVE);
        let mean = sum / readings.clone().count() as f64;
        distances += readings.map(|reading| (reading - mean).abs()).sum::<f64>() / sum;
    }
    distances / (table.sensors.len() as f64) < 0.3
}

/// One of the [`STEPS`] that are allowed, in seconds.
fn draw_step(dice: &mut Dice, is_allowed: impl Fn(u32) -> bool) -> Option<u32> {
    let weights = STEPS.map(|(minutes, weight)| weight * f32::from(is_allowed(60 * minutes)));
    let place = dice.pick(&weights);
    (weights[place] > 0.0).then_some(60 * STEPS[place].0)
}

impl Sets {
    /// `held_out` sets only validate. Where there are none, the last tenth of each other set does.
    pub fn new(mut trained: Vec<DataSet>, mut held_out: Vec<DataSet>) -> Self {
        if held_out.is_empty() {
            for set in &mut trained {
                set.trained_steps -= set.trained_steps / 10;
            }
        }
        for set in &mut held_out {
            set.trained_steps = 0;
        }
        trained.append(&mut held_out);
        Self {
            weights: weights(&trained),
            all: trained,
        }
    }

    /// An episode to learn from. It is made up with the chance `synthetic`.
    pub(super) fn draw(&self, dice: &mut Dice, synthetic: f32) -> Episode {
        let is_made_up = dice.chance(synthetic);
        let mut episode = if is_made_up {
            make_up(dice)
        } else {
            self.all[dice.pick(&self.weights)].draw(dice)
        };
        wear::wear(dice, &mut episode, is_made_up);
        episode
    }

    /// Each set that validates, as it is, with the first of its rows that has not been trained on.
    pub(super) fn validation(&self) -> impl Iterator<Item = (Episode, usize)> {
        let validates = |set: &&DataSet| set.trained_steps < set.table.steps();
        self.all.iter().filter(validates).map(|set| {
            let sensors = Vec::from_iter((0..set.table.sensors.len()).take(VALIDATION_SENSORS));
            let first = set.table.steps().saturating_sub(VALIDATION_STEPS);
            let episode = set.cut(first..set.table.steps(), &sensors, 1);
            (episode, set.trained_steps.saturating_sub(first))
        })
    }

    /// Tells these sets from others.
    pub(super) fn fingerprint(&self) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        for set in &self.all {
            let sizes = [
                set.table.start,
                set.table.step_seconds.into(),
                set.trained_steps as i64,
            ];
            hasher.update(bytemuck::cast_slice(&sizes));
            hasher.update(bytemuck::cast_slice(&set.table.values));
        }
        hasher.finalize()
    }
}

/// Speeds and the rest each get their share. Within that, a set counts by the root of its size.
fn weights(sets: &[DataSet]) -> Vec<f32> {
    let size = |set: &DataSet| ((set.trained_steps * set.table.sensors.len()) as f32).sqrt();
    let is_speed = |set: &DataSet| set.measure == Measure::Speed;
    let weight = |set: &DataSet| {
        let of_its_kind = sets.iter().filter(|other| is_speed(other) == is_speed(set));
        let share = if is_speed(set) {
            SPEED_SHARE
        } else {
            1.0 - SPEED_SHARE
        };
        share * size(set) / of_its_kind.map(size).sum::<f32>().max(1.0)
    };
    sets.iter().map(weight).collect()
}

fn make_up(dice: &mut Dice) -> Episode {
    /// A freeway is run minute by minute, so its episodes span this many seconds at most.
    const LONGEST_FREEWAY: u32 = 42 * 86_400;
    let step_seconds = draw_step(dice, |_| true).expect("every step is allowed");
    let plan = Plan::draw(dice, step_seconds);
    let short = Plan {
        steps: plan.steps.min((LONGEST_FREEWAY / step_seconds) as usize),
        ..plan
    };
    match dice.pick(&[0.55, 0.06, 0.08, 0.19, 0.12]) {
        0 => freeway::episode(dice, short, Measure::Speed),
        1 => freeway::episode(dice, short, Measure::Count),
        2 => freeway::episode(dice, short, Measure::Other),
        3 => town::episode(dice, plan, Measure::Count),
        _ => town::episode(dice, plan, Measure::Speed),
    }
}
