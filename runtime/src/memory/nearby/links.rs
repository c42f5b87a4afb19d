//! A sensor's neighbours, and how its departure has followed theirs.
//!
//! For each of two leads, a running regression gives the change of the sensor's departure from
//! its own last steps and its neighbours'. It is the normalised least-mean-squares rule, with the
//! misses cut to a size. A neighbour from which jams arrive gets a high slope.

use bytemuck::{Pod, Zeroable};

use super::recent::Recent;
use super::step::Step;
use super::trace::{Crowd, Trace};
use crate::memory::summary::move_towards;

/// The most neighbours of a sensor.
pub(super) const LINKS: usize = 12;
/// The steps ahead for which there is a regression.
pub(super) const LEADS: [u32; 2] = [3, 9];
/// The terms of a regression: each neighbour's lead over the sensor, each neighbour's own rise,
/// and then those of the sensor and the crowd.
const TERMS: usize = 2 * LINKS + 8;
/// A new link's first correlation counts as this many readings.
const FIRST_COUNT: u32 = 50;
/// The regression's rate starts at the first of these, and falls to the second.
const FIRST_RATE: f32 = 0.2;
const LEAST_RATE: f32 = 0.015;
/// It has halved after this many readings.
const SETTLING: f32 = 300.0;
/// Terms whose squares add up to less than this move the slopes by little.
const QUIET_POWER: f32 = 30.0;
/// A larger miss counts as one of this size.
const MOST_MISS: f32 = 1.0;
const MOST_SLOPE: f32 = 4.0;

type Terms = [f32; TERMS];

/// One neighbour.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Link {
    /// Its row. A place without a neighbour has one that no sensor has.
    pub sensor: u32,
    /// Steps at which both sensors had a reading.
    count: u32,
    /// The mean product of their departures.
    product: f32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Regression {
    pub slopes: Terms,
    /// The mean size of the changes that it is for, and that of its misses.
    change: f32,
    miss: f32,
}

/// All of one sensor's neighbours.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::memory) struct Links {
    pub(super) all: [Link; LINKS],
    pub(super) regressions: [Regression; LEADS.len()],
}

impl Link {
    pub const NONE: Self = Self {
        sensor: u32::MAX,
        count: 0,
        product: 0.0,
    };

    /// A link that starts from a correlation.
    pub fn new(sensor: usize, correlation: f32, own: &Trace, other: &Trace) -> Self {
        Self {
            sensor: sensor as u32,
            count: FIRST_COUNT,
            product: correlation * joint_size(own, other),
        }
    }

    #[inline]
    pub fn trace<'a>(&self, traces: &'a [Trace]) -> Option<&'a Trace> {
        traces.get(self.sensor as usize)
    }

    /// The correlation of the two sensors' departures.
    pub fn correlation(&self, own: &Trace, other: &Trace) -> f32 {
        (self.product / joint_size(own, other)).clamp(-1.0, 1.0)
    }
}

fn joint_size(own: &Trace, other: &Trace) -> f32 {
    libm::sqrtf(own.habits.power * other.habits.power + 1e-6)
}

impl Links {
    pub fn empty() -> Self {
        Self {
            all: [Link::NONE; LINKS],
            ..Self::zeroed()
        }
    }

    /// Each neighbour's row and correlation.
    pub fn neighbours(&self, own: &Trace, traces: &[Trace]) -> impl Iterator<Item = (usize, f32)> {
        self.all.iter().filter_map(move |link| {
            let correlation = link.correlation(own, link.trace(traces)?);
            Some((link.sensor as usize, correlation))
        })
    }

    /// Puts a link in a place, and forgets the slopes of the one that was there.
    pub(super) fn replace(&mut self, place: usize, link: Link) {
        self.all[place] = link;
        for regression in &mut self.regressions {
            regression.slopes[place] = 0.0;
            regression.slopes[LINKS + place] = 0.0;
        }
    }

    /// Learns from the step that all `traces` have just taken in.
    pub(super) fn learn(&mut self, own: &Trace, traces: &[Trace], crowd: &Crowd, step: &Step) {
        let Some(departure) = own.recent.at(step.number) else {
            return;
        };
        for link in &mut self.all {
            let other = link.trace(traces);
            if let Some(theirs) = other.and_then(|other| other.recent.at(step.number)) {
                link.count = link.count.saturating_add(1);
                let rate = step.rate(link.count);
                move_towards(&mut link.product, departure * theirs, rate);
            }
        }
        for (index, lead) in LEADS.into_iter().enumerate() {
            let origin = step.back(lead);
            if let Some(change) = own.recent.rise(origin, step.number) {
                let terms = self.terms(&own.recent, traces, crowd, origin);
                self.regressions[index].learn(&terms, change, own.habits.count, step);
            }
        }
    }

    /// The terms at a step. Those that are not known are 0.
    pub(super) fn terms(&self, own: &Recent, traces: &[Trace], crowd: &Crowd, step: u32) -> Terms {
        let back = |steps| step.wrapping_sub(steps);
        let departure = own.at(step).unwrap_or(0.0);
        let mut terms = [0.0; TERMS];
        for (place, link) in self.all.iter().enumerate() {
            let Some(other) = link.trace(traces) else {
                continue;
            };
            if let Some(theirs) = other.recent.at(step) {
                terms[place] = theirs - departure;
                terms[LINKS + place] = theirs - other.recent.at(back(2)).unwrap_or(theirs);
            }
        }
        let others = [
            Some(departure),
            own.rise(back(1), step),
            own.rise(back(2), step),
            own.rise(back(3), step),
            own.rise(back(6), step),
            Some(departure.abs() - 1.0),
            crowd.recent.at(step).map(|mean| 2.0 * mean),
            crowd.recent.rise(back(3), step).map(|rise| 2.0 * rise),
        ];
        terms[2 * LINKS..].copy_from_slice(&others.map(|term| term.unwrap_or(0.0)));
        terms
    }
}

impl Regression {
    fn learn(&mut self, terms: &Terms, change: f32, count: u32, step: &Step) {
        let miss = change - self.change_after(terms);
        move_towards(&mut self.change, change.abs(), step.rate(count));
        move_towards(&mut self.miss, miss.abs(), step.rate(count));
        let rate = (FIRST_RATE / (1.0 + count as f32 / SETTLING)).max(LEAST_RATE);
        let stride = rate * miss.clamp(-MOST_MISS, MOST_MISS) / (QUIET_POWER + dot(terms, terms));
        for (slope, term) in self.slopes.iter_mut().zip(terms) {
            *slope = (*slope + stride * term).clamp(-MOST_SLOPE, MOST_SLOPE);
        }
    }

    /// The change of the departure that has usually followed such terms.
    pub fn change_after(&self, terms: &Terms) -> f32 {
        dot(&self.slopes, terms)
    }

    /// The share of the changes that it has foreseen.
    pub fn skill(&self) -> f32 {
        ((self.change - self.miss) / (self.change + 0.01)).max(-1.0)
    }
}

/// Four sums side by side are quick on any CPU, and have one order on all.
fn dot(one: &Terms, other: &Terms) -> f32 {
    let mut sums = [0.0; 4];
    for (one, other) in one.as_chunks::<4>().0.iter().zip(other.as_chunks::<4>().0) {
        for lane in 0..4 {
            sums[lane] += one[lane] * other[lane];
        }
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}
