//! A stretch of readings from which a starter learns.

use fcgaga_runtime::Zeros;
use fcgaga_series::{Clock, Table};

use super::dice::Dice;

pub(super) const DAY_SECONDS: u32 = 86_400;
/// Monday, 1 January 2024.
const A_MONDAY: i64 = 1_704_067_200;

/// What the readings measure.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Measure {
    /// They lie near a level, and fall from it. A zero is a fault.
    Speed,
    /// Whole numbers, which may be 0.
    Count,
    /// Anything else that may be 0, such as an occupancy.
    Other,
}

pub(super) struct Episode {
    /// A missing reading is NaN.
    pub table: Table,
    pub measure: Measure,
}

/// The sizes of an episode that is yet to be made.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    pub sensors: usize,
    pub steps: usize,
    pub step_seconds: u32,
}

impl Measure {
    pub fn zeros(self) -> Zeros {
        match self {
            Self::Speed => Zeros::Missing,
            Self::Count | Self::Other => Zeros::Real,
        }
    }
}

impl Plan {
    /// Half of all episodes are a box's first two days, in which forecasts are hardest. The long
    /// ones still give most of the lessons.
    pub fn draw(dice: &mut Dice, step_seconds: u32) -> Self {
        const MOST_STEPS: usize = 16_000;
        let long_steps = (step_seconds as f32 / 900.0).max(1.0);
        let days = match dice.pick(&[0.5, 0.2, 0.3]) {
            0 => dice.size_between(0.2, 2.5),
            1 => dice.between(2.5, 15.0),
            _ => dice.between(15.0, 60.0) * long_steps,
        };
        let sensors = if dice.chance(0.12) {
            1 + dice.below(6)
        } else {
            14 + dice.below(19)
        };
        let steps = (days * DAY_SECONDS as f32 / step_seconds as f32) as usize;
        Self {
            sensors,
            steps: steps.clamp(24, MOST_STEPS),
            step_seconds,
        }
    }

    /// A table with no rows yet, which starts at some step of a week.
    pub fn empty_table(&self, dice: &mut Dice) -> Table {
        let week = (7 * DAY_SECONDS / self.step_seconds) as usize;
        Table {
            file: "synthetic".into(),
            layout: String::new(),
            sensors: (0..self.sensors).map(|id| id.to_string()).collect(),
            start: A_MONDAY + dice.below(week) as i64 * i64::from(self.step_seconds),
            step_seconds: self.step_seconds,
            clock: Clock::Local,
            time_zone: None,
            values: Vec::with_capacity(self.sensors * self.steps),
            notes: Vec::new(),
        }
    }
}

impl Episode {
    /// One sensor's readings, in order.
    pub fn column(&mut self, sensor: usize) -> impl Iterator<Item = &mut f32> {
        let sensors = self.table.sensors.len();
        self.table.values[sensor..].iter_mut().step_by(sensors)
    }

    /// Steps in a day.
    pub fn day(&self) -> f32 {
        DAY_SECONDS as f32 / self.table.step_seconds as f32
    }
}
