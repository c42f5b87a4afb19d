//! What a starter reads of a sensor's habits and of its neighbours.

use bytemuck::{Pod, Zeroable};

use super::habits::Habits;
use super::links::{LINKS, Links};
use super::step::Step;
use super::trace::{Crowd, Trace};

/// The steps before the origin at which the neighbours are read.
const LAGS: [u32; 5] = [0, 1, 2, 4, 8];
/// A model sees a departure times this.
const SHOWN: f32 = 0.25;
/// A mean over neighbours counts one more, with this weight and a departure of 0.
const QUIET_WEIGHT: f32 = 0.02;

/// The number of values in [`Nearby`].
pub const NEARBY: usize = size_of::<Nearby>() / size_of::<f32>();
/// How many of them have no unit. They come last.
pub const NEARBY_SHARES: usize = size_of::<Shares>() / size_of::<f32>();

/// A sensor's habits and its neighbours' state, as a starter reads them. All is 0 in an empty memory.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Nearby {
    /// The mean reading of all sensors.
    pub crowd_reading: f32,
    /// The mean size of the change from one reading to the next.
    pub movement: f32,
    /// A low, a middle and a high reading, or 0 before the first.
    pub levels: [f32; 3],
    /// In the data's unit: a departure of 1, and the change of the departure that each regression expects.
    pub distances: [f32; 3],
    shares: Shares,
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Shares {
    /// From 0 to 1 as the sensor's readings add up: quickly, and slowly.
    experience: [f32; 2],
    above: f32,
    power: f32,
    changes: [f32; 3],
    skills: [f32; 2],
    now: Now,
}

/// What depends on the memory's time. It is 0 where the memory is not being kept up.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Now {
    known: Known,
    /// At the origin and at the end of the horizon.
    unrest: [f32; 2],
    jitter: f32,
    own: Group,
    /// The neighbours that move with the sensor.
    alike: Group,
    /// The neighbours that it follows, over each lead.
    leaders: [Group; 2],
    /// The lowest and the highest departure among the neighbours, each times its correlation.
    extremes: [f32; 2],
    best_correlation: f32,
    /// The departure of all sensors, at the origin and three steps before.
    crowd: [f32; 2],
}

/// How well each profile is known at the start of the horizon and at its end, from 0 to 1.
pub(in crate::memory) type Known = [[f32; 3]; 2];

/// Weighted means over some sensors.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Group {
    /// At each of [`LAGS`].
    departures: [f32; LAGS.len()],
    standing: f32,
    /// From 0 to 1 as the weights add up.
    weight: f32,
}

/// One sensor of a group.
#[derive(Clone, Copy)]
struct Member {
    departures: [f32; LAGS.len()],
    standing: f32,
}

/// The parts of a memory from which [`Nearby`] follows.
pub(in crate::memory) struct View<'a> {
    pub traces: &'a [Trace],
    pub links: &'a [Links],
    pub crowd: &'a Crowd,
}

impl Nearby {
    /// All values, in the order of the fields.
    pub fn values(&self) -> &[f32] {
        bytemuck::cast_slice(core::slice::from_ref(self))
    }

    /// The values that have no unit.
    pub fn shares(&self) -> &[f32] {
        bytemuck::cast_slice(core::slice::from_ref(&self.shares))
    }
}

impl View<'_> {
    /// What holds at any time.
    pub fn lasting(&self, sensor: usize) -> Nearby {
        let habits = &self.traces[sensor].habits;
        let count = habits.count as f32;
        let regressions = &self.links[sensor].regressions;
        Nearby {
            crowd_reading: self.crowd.reading,
            movement: habits.movement,
            levels: habits.levels,
            distances: [habits.swing(), 0.0, 0.0],
            shares: Shares {
                experience: [count / (count + 30.0), count / (count + 1000.0)],
                above: habits.above,
                power: habits.power * SHOWN,
                changes: habits.changes,
                skills: regressions.each_ref().map(|each| 2.0 * each.skill()),
                now: Now::zeroed(),
            },
        }
    }

    /// All of it, for a forecast from `origin` to `end`.
    pub fn current(&self, sensor: usize, origin: &Step, end: &Step, known: Known) -> Nearby {
        let own = &self.traces[sensor];
        let links = &self.links[sensor];
        let mut nearby = self.lasting(sensor);
        let terms = links.terms(&own.recent, self.traces, self.crowd, origin.number);
        let swing = nearby.distances[0];
        for (distance, regression) in nearby.distances[1..].iter_mut().zip(&links.regressions) {
            *distance = regression.change_after(&terms) * swing;
        }
        let now = &mut nearby.shares.now;
        now.known = known;
        now.read_hours(&own.habits, origin, end);
        now.own = Group::mean(&[Member::heard(own, origin)], &[1.0]);
        now.read_neighbours(own, links, self.traces, origin);
        now.crowd = [0, 3].map(|lag| self.crowd.recent.at(origin.back(lag)).unwrap_or(0.0));
        nearby
    }
}

impl Now {
    fn read_hours(&mut self, habits: &Habits, origin: &Step, end: &Step) {
        self.unrest = [origin.hour, end.hour].map(|hour| habits.unrest[hour] / 2.0);
        self.jitter = habits.jitter[origin.hour];
    }

    fn read_neighbours(&mut self, own: &Trace, links: &Links, traces: &[Trace], origin: &Step) {
        let mut members = [None; LINKS];
        let mut likeness = [0.0; LINKS];
        for (place, link) in links.all.iter().enumerate() {
            let Some(other) = link.trace(traces) else {
                continue;
            };
            members[place] = Member::heard(other, origin);
            let correlation = link.correlation(own, other).max(0.0);
            likeness[place] = (correlation * correlation) * (correlation * correlation);
            if let Some(member) = members[place] {
                let departure = member.departures[0] * correlation;
                self.extremes[0] = self.extremes[0].min(departure);
                self.extremes[1] = self.extremes[1].max(departure);
                self.best_correlation = self.best_correlation.max(correlation);
            }
        }
        self.alike = Group::mean(&members, &likeness);
        for (group, regression) in self.leaders.iter_mut().zip(&links.regressions) {
            let pull = |place: usize| {
                let slope = regression.slopes[place] + regression.slopes[LINKS + place];
                10.0 * slope.max(0.0) * slope
            };
            *group = Group::mean(&members, &core::array::from_fn(pull));
        }
    }
}

impl Member {
    /// There is none where the sensor has no reading at the origin. An earlier gap takes the next reading.
    fn heard(trace: &Trace, origin: &Step) -> Option<Self> {
        let mut departure = trace.recent.at(origin.number)?;
        let departures = LAGS.map(|lag| {
            departure = trace.recent.at(origin.back(lag)).unwrap_or(departure);
            departure * SHOWN
        });
        Some(Self {
            departures,
            standing: 2.0 * trace.habits.standing(),
        })
    }
}

impl Group {
    fn mean<const COUNT: usize>(members: &[Option<Member>; COUNT], weights: &[f32; COUNT]) -> Self {
        let mut sums = Self::zeroed();
        for (member, weight) in members.iter().zip(weights) {
            let Some(member) = member else { continue };
            for (sum, departure) in sums.departures.iter_mut().zip(member.departures) {
                *sum += weight * departure;
            }
            sums.standing += weight * member.standing;
            sums.weight += weight;
        }
        let inverse = 1.0 / (sums.weight + QUIET_WEIGHT);
        Self {
            departures: sums.departures.map(|sum| sum * inverse),
            standing: sums.standing * inverse,
            weight: sums.weight / (sums.weight + 0.5),
        }
    }
}
