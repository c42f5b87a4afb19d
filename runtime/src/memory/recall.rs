//! What a forecast reads of a memory.

use bytemuck::{Pod, Zeroable};

use super::holidays;
use super::layout::Parts;
use super::nearby::{Known, NEARBY, Nearby, Step, View};
use super::profiles::{Knot, PROFILES, Scale, Usual};
use super::shape::{MAX_KNOTS, MemoryShape};
use super::summary::with_gains;
use super::update::Rules;
use crate::clock::Time;

/// A sensor's summary, as a model reads it.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Traits {
    /// 1 where the sensor has ever spoken. Otherwise it is 0, as are its level and its profiles.
    pub known: f32,
    /// The mean reading of the last days.
    pub level: f32,
    /// The mean size of those readings.
    pub size: f32,
    /// Scales the distances from the forecast to its bounds.
    pub factor: f32,
    /// In the data's unit: each profile's recent error, the usual error, and the departures of the
    /// last hours and the last days.
    pub distances: [f32; PROFILES + 3],
    /// Without a unit: each profile's gain, the freshness, and the memory's age in days and in weeks.
    pub shares: [f32; PROFILES + 3],
}

impl Traits {
    /// Those of a sensor in an empty memory.
    pub const UNKNOWN: Self = Self {
        known: 0.0,
        level: 0.0,
        size: 0.0,
        factor: 1.0,
        distances: [0.0; PROFILES + 3],
        shares: [0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0],
    };
}

/// The number of values in [`Traits`].
pub const TRAITS: usize = size_of::<Traits>() / size_of::<f32>();

/// How many of them a model is shown as they are: the distances and the shares.
pub const TRAITS_SHOWN: usize = 2 * (PROFILES + 3);

/// A memory as one forecast reads it.
#[derive(Clone, Copy)]
pub struct Recall<'a> {
    rules: Rules,
    parts: Parts<'a>,
    /// The start of the current knot, unless the memory is not being kept up.
    minute: Option<i32>,
}

/// A sensor's profiles, at today's level.
pub struct Week<'a> {
    knots: &'a [Knot],
    scale: Scale,
    level: f32,
    gains: Usual,
}

impl Week<'_> {
    /// The profiles at a knot of the week, counted from Monday 00:00.
    pub fn at(&self, knot: u32) -> Usual {
        let in_a_day = self.knots.len() as u32;
        let day = (knot / in_a_day) as usize;
        let usual = self.knots[(knot % in_a_day) as usize].read(day, self.scale, self.level);
        with_gains(usual, self.gains)
    }
}

impl<'a> Recall<'a> {
    pub(super) fn new(rules: Rules, parts: Parts<'a>) -> Self {
        let minute = parts.header.time().map(|time| rules.knot_minute(time));
        Self {
            rules,
            parts,
            minute,
        }
    }

    /// The same memory, for a time that is unknown. What it says of the last hours and of holidays is left out.
    pub fn stale(self) -> Self {
        Self {
            minute: None,
            ..self
        }
    }

    /// The memory's shape.
    pub fn shape(&self) -> MemoryShape {
        self.rules.shape
    }

    /// Whether the step that lies `steps` after the origin is in a holiday.
    pub fn is_holiday(&self, steps: i64) -> bool {
        let time = self.minute.and(self.parts.header.time());
        let bits = self.parts.header.holidays;
        time.is_some_and(|time| holidays::holds(bits, self.rules.shape, time, steps))
    }

    /// A sensor's profiles.
    pub fn week(&self, sensor: usize) -> Week<'a> {
        let knots = self.rules.shape.knots();
        let own = &self.parts.sensors[sensor];
        Week {
            knots: &self.parts.knots[sensor * knots..][..knots],
            scale: own.scale,
            level: own.summary.level,
            gains: own.summary.gains(),
        }
    }

    /// Reads a little of some sensors' profiles at a knot of the week. They lie far apart, so each
    /// misses the cache, and in one short loop the waits overlap.
    pub fn warm_cache(&self, sensors: core::ops::Range<usize>, knot: u32) {
        let knots = self.rules.shape.knots();
        let of_the_day = knot as usize % knots;
        let mut any = false;
        for sensor in sensors {
            any |= self.parts.knots[sensor * knots + of_the_day].is_known();
        }
        core::hint::black_box(any);
    }

    /// As [`Traits::factor`].
    pub fn factor(&self, sensor: usize) -> f32 {
        self.parts.sensors[sensor].factor
    }

    /// A sensor's summary.
    pub fn traits(&self, sensor: usize) -> Traits {
        let own = &self.parts.sensors[sensor];
        let summary = &own.summary;
        let rates = &self.rules.rates;
        let freshness = self
            .minute
            .map_or(0.0, |minute| summary.freshness(minute, rates));
        let days = summary.knots / rates.first_day;

        let mut distances = [0.0; PROFILES + 3];
        distances[..PROFILES].copy_from_slice(&summary.errors);
        distances[PROFILES] = summary.usual_error;
        distances[PROFILES + 1] = summary.departures[0] * freshness;
        distances[PROFILES + 2] = summary.departures[1] * freshness;
        let mut shares = [0.0; PROFILES + 3];
        // Near 1 this is the logarithm, and it stays within 2 either way.
        let gains = summary
            .gains()
            .map(|gain| 2.0 * (gain - 1.0) / (gain + 1.0));
        shares[..PROFILES].copy_from_slice(&gains);
        shares[PROFILES] = 1.0 - freshness;
        shares[PROFILES + 1] = (1.0 - days / 2.0).max(0.0);
        shares[PROFILES + 2] = (1.0 - days / 21.0).max(0.0);
        Traits {
            known: (summary.knots > 0.0 || summary.size > 0.0).into(),
            level: summary.level,
            size: summary.size,
            factor: own.factor,
            distances,
            shares,
        }
    }

    /// A sensor's habits and its neighbours' state. It is all 0 unless the memory finds neighbours.
    pub fn nearby(&self, sensor: usize) -> Nearby {
        let Some(crowd) = self.parts.crowd.first() else {
            return Nearby::zeroed();
        };
        let view = View {
            traces: self.parts.traces,
            links: self.parts.links,
            crowd,
        };
        let Some(time) = self.minute.and(self.parts.header.time()) else {
            return view.lasting(sensor);
        };
        let shape = self.rules.shape;
        let end = shape.after(time, shape.horizon as i64);
        let known = self.known(sensor, time);
        view.current(
            sensor,
            &Step::new(shape, time),
            &Step::new(shape, end),
            known,
        )
    }

    /// The rows of the neighbours that have been found for a sensor, each with its correlation.
    pub fn neighbours(&self, sensor: usize) -> impl Iterator<Item = (usize, f32)> + use<'a> {
        let traces = self.parts.traces;
        let links = self.parts.links.get(sensor).into_iter();
        links.flat_map(move |links| links.neighbours(&traces[sensor], traces))
    }

    /// How well a sensor's profiles are known in the horizon after `time`.
    fn known(&self, sensor: usize, time: Time) -> Known {
        let shape = self.rules.shape;
        [shape.horizon.div_ceil(4), shape.horizon].map(|steps| {
            let steps = steps as i64;
            let knot = shape.knot_of_day(shape.after(time, steps));
            let day = self
                .rules
                .profile_day(self.parts.header.holidays, time, steps);
            self.parts.knots[sensor * shape.knots() + knot].known_shares(day)
        })
    }

    /// The rows of [`Self::write_table`].
    pub fn table_rows(shape: MemoryShape) -> usize {
        if shape.finds_neighbours {
            7 * MAX_KNOTS * PROFILES + NEARBY + TRAITS
        } else {
            7 * shape.knots() * PROFILES + TRAITS
        }
    }

    /// Writes `[table_rows, sensors]`, which is how an ONNX file takes a memory: the profiles at
    /// each knot of the week from Monday 00:00, and then the traits. A starter's table has the same
    /// rows at every step: room for the most knots, then [`Nearby`], and then the traits.
    pub fn write_table(&self, out: &mut [f32]) {
        let shape = self.rules.shape;
        for sensor in 0..shape.sensors {
            let week = self.week(sensor);
            let profiles = (0..7 * shape.knots() as u32).flat_map(|knot| week.at(knot));
            let traits: [f32; TRAITS] = bytemuck::cast(self.traits(sensor));
            let first_trait = Self::table_rows(shape) - TRAITS;
            let column = &mut out[sensor..];
            write_column(column, shape.sensors, 0, profiles);
            write_column(column, shape.sensors, first_trait, traits);
            if shape.finds_neighbours {
                let nearby = self.nearby(sensor);
                let values = nearby.values().iter().copied();
                write_column(column, shape.sensors, first_trait - NEARBY, values);
            }
        }
    }
}

/// Writes `values` downwards from a row of a table with so many `columns`. `cells` starts at the column's top.
fn write_column(
    cells: &mut [f32],
    columns: usize,
    row: usize,
    values: impl IntoIterator<Item = f32>,
) {
    for (cell, value) in cells[row * columns..]
        .iter_mut()
        .step_by(columns)
        .zip(values)
    {
        *cell = value;
    }
}
