//! Finds each sensor's neighbours as the readings come.
//!
//! Now and then a sensor compares its sketch with those of others, and the most alike take the
//! places of its weakest links. In a large network it looks at another block of sensors each time,
//! at the rows around its own, and at its neighbours' neighbours. So the work grows only in
//! proportion to the sensors.

use super::links::{LINKS, Link, Links};
use super::step::Step;
use super::trace::{Crowd, Trace};

/// A sensor searches after every so many readings, and more often before that.
const READINGS_BETWEEN: u32 = 128;
const FIRST_SEARCH: u32 = 16;
/// The sensors in a block. A network of up to this many is searched whole.
const BLOCK: usize = 1024;
/// The rows on either side of a sensor's own at which it looks. Ids often follow the road.
const ROWS_AROUND: usize = 32;
/// A sketch must promise a correlation this much above a link's, since it is less exact.
const MARGIN: f32 = 0.12;

/// A sensor that may become a neighbour.
#[derive(Clone, Copy)]
struct Candidate {
    sensor: usize,
    likeness: f32,
}

/// The best candidates so far, with the most alike first.
struct Shortlist([Candidate; LINKS]);

impl Links {
    /// Moves every sensor's links on, by the step that `traces` have just taken in.
    pub fn follow(all: &mut [Self], traces: &[Trace], crowd: &Crowd, step: &Step) {
        for (sensor, own) in traces.iter().enumerate() {
            all[sensor].learn(own, traces, crowd, step);
            if own.recent.at(step.number).is_some() && is_due(own.habits.count) {
                let shortlist = search(sensor, all, traces);
                all[sensor].admit(&shortlist, own, traces);
            }
        }
    }

    /// Gives each candidate the weakest link's place, if it promises clearly more.
    fn admit(&mut self, shortlist: &Shortlist, own: &Trace, traces: &[Trace]) {
        let strength = |link: &Link| match link.trace(traces) {
            Some(other) => link.correlation(own, other),
            None => f32::MIN,
        };
        for candidate in shortlist.0.iter().filter(|found| found.likeness > 0.0) {
            let strengths = self.all.each_ref().map(strength);
            let weakest = (0..LINKS).min_by(|&a, &b| strengths[a].total_cmp(&strengths[b]));
            let place = weakest.unwrap_or(0);
            let correlation = libm::sqrtf(candidate.likeness);
            if correlation > strengths[place] + MARGIN {
                let other = &traces[candidate.sensor];
                self.replace(place, Link::new(candidate.sensor, correlation, own, other));
            }
        }
    }

    fn has(&self, sensor: usize) -> bool {
        self.all.iter().any(|link| link.sensor as usize == sensor)
    }
}

fn is_due(readings: u32) -> bool {
    let is_early_search = readings >= FIRST_SEARCH && readings.is_power_of_two();
    is_early_search || readings.is_multiple_of(READINGS_BETWEEN)
}

/// The sensors most like `sensor` that are not yet its neighbours.
fn search(sensor: usize, all: &[Links], traces: &[Trace]) -> Shortlist {
    let own = &traces[sensor];
    let mut shortlist = Shortlist::EMPTY;
    let mut consider = |other: usize| {
        let Some(trace) = traces.get(other) else {
            return;
        };
        let likeness = own.sketch.likeness(&trace.sketch);
        if shortlist.has_room_for(likeness) && other != sensor && !all[sensor].has(other) {
            shortlist.add(other, likeness);
        }
    };
    let blocks = traces.len().div_ceil(BLOCK);
    let searches = (own.habits.count / READINGS_BETWEEN) as usize;
    let first = (sensor / BLOCK + searches) % blocks * BLOCK;
    (first..traces.len().min(first + BLOCK)).for_each(&mut consider);
    if blocks > 1 {
        (sensor.saturating_sub(ROWS_AROUND)..=sensor + ROWS_AROUND).for_each(&mut consider);
        let neighbours = all[sensor].all.iter();
        for theirs in neighbours.filter_map(|link| all.get(link.sensor as usize)) {
            for link in &theirs.all {
                consider(link.sensor as usize);
            }
        }
    }
    shortlist
}

impl Shortlist {
    const EMPTY: Self = Self(
        [Candidate {
            sensor: usize::MAX,
            likeness: 0.0,
        }; LINKS],
    );

    fn has_room_for(&self, likeness: f32) -> bool {
        likeness > self.0[LINKS - 1].likeness
    }

    fn add(&mut self, sensor: usize, likeness: f32) {
        if self.0.iter().any(|listed| listed.sensor == sensor) {
            return;
        }
        let place = self.0.partition_point(|listed| listed.likeness >= likeness);
        self.0.copy_within(place..LINKS - 1, place + 1);
        self.0[place] = Candidate { sensor, likeness };
    }
}

/// Copies links to a memory with other sensors. `source` gives a sensor's row in `old`. A link to a
/// sensor that has gone is dropped.
///
/// With no heap for a table from old rows to new ones, that table is made a part at a time.
pub(in crate::memory) fn carry_links(
    new: &mut [Links],
    old: &[Links],
    source: impl Fn(usize) -> Option<usize>,
) {
    const PART: usize = 512;
    let pairs = |sensors| (0..sensors).filter_map(|sensor| Some((sensor, source(sensor)?)));
    for (sensor, row) in pairs(new.len()) {
        new[sensor] = old[row];
    }
    for first in (0..old.len()).step_by(PART) {
        let place_of = |row: usize| row.checked_sub(first).filter(|&place| place < PART);
        let mut new_rows = [Link::NONE.sensor; PART];
        for (sensor, row) in pairs(new.len()) {
            if let Some(place) = place_of(row) {
                new_rows[place] = sensor as u32;
            }
        }
        for (sensor, row) in pairs(new.len()) {
            for (link, was) in new[sensor].all.iter_mut().zip(&old[row].all) {
                if let Some(place) = place_of(was.sensor as usize) {
                    link.sensor = new_rows[place];
                }
            }
        }
    }
}
