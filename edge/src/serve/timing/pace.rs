//! Learns how far each sensor has come, and how late its readings are.

use crate::serve::rules::Rules;

/// Readings that arrive within this many seconds are one delivery.
const DELIVERY_SECONDS: i64 = 10;

/// One sensor's progress. A lag is the seconds from a step's end to an arrival.
#[derive(Clone, Copy)]
struct Pace {
    /// Its newest stamp, and the end of that stamp's step.
    newest: i64,
    step_end: i64,
    /// When that stamp arrived.
    arrived: i64,
    /// The lag of the last reading of the step before.
    earlier_lag: i64,
    /// The lag at which its last delivery brought the next step, and the same for the one before.
    overdue: i64,
    earlier_overdue: i64,
}

impl Pace {
    /// One long pause is an outage. Two in a row are a gateway that sends in batches.
    fn delay(&self) -> i64 {
        let lag = self.arrived - self.step_end;
        let usual_pause = self.overdue.min(self.earlier_overdue);
        lag.max(self.earlier_lag).max(usual_pause).max(0)
    }
}

/// The progress of the leading sensors, by their believed readings.
#[derive(Default)]
pub struct Paces {
    /// By column.
    sensors: Vec<Option<Pace>>,
    last_arrival: i64,
}

impl Paces {
    /// Notes a reading for the step that ends at `step_end`.
    pub fn hear(&mut self, column: usize, stamp: i64, step_end: i64, now: i64, rules: &Rules) {
        if self.sensors.len() <= column {
            self.sensors.resize(column + 1, None);
        }
        let pace = self.sensors[column].get_or_insert(Pace {
            newest: stamp,
            step_end,
            arrived: now,
            earlier_lag: 0,
            overdue: 0,
            earlier_overdue: 0,
        });
        if stamp < pace.newest {
            return;
        }
        if step_end > pace.step_end {
            pace.earlier_lag = pace.arrived - pace.step_end;
            if now - pace.arrived > DELIVERY_SECONDS {
                pace.earlier_overdue = pace.overdue;
                pace.overdue = now - (pace.step_end + rules.step);
            }
        }
        pace.newest = stamp;
        pace.step_end = step_end;
        pace.arrived = now;
        self.last_arrival = now;
    }

    /// Forgets a sensor's progress.
    pub fn forget(&mut self, column: usize) {
        if let Some(pace) = self.sensors.get_mut(column) {
            *pace = None;
        }
    }

    /// Each sensor's newest stamp.
    pub fn newest(&self) -> impl Iterator<Item = i64> {
        self.sensors.iter().flatten().map(|pace| pace.newest)
    }

    /// Seconds after a step's end by which nine in ten sensors have sent it.
    pub fn delay(&self, rules: &Rules) -> i64 {
        let mut delays: Vec<i64> = self.awaited(rules).map(Pace::delay).collect();
        if delays.is_empty() {
            return 0;
        }
        let index = (delays.len() * 9).div_ceil(10) - 1;
        *delays.select_nth_unstable(index).1
    }

    /// Whether nine in ten sensors have sent a stamp of `time` or later.
    pub fn have_reached(&self, time: i64, rules: &Rules) -> bool {
        let awaited = self.awaited(rules).count();
        let there = self.awaited(rules).filter(|pace| pace.newest >= time);
        awaited > 0 && 10 * there.count() >= 9 * awaited
    }

    /// The sensors that a step waits for: those that speak, but not a minority that is far behind.
    fn awaited(&self, rules: &Rules) -> impl Iterator<Item = &Pace> {
        let is_in_time = |pace: &Pace| pace.delay() <= rules.max_delay;
        let in_time = self.speaking(rules).filter(|pace| is_in_time(pace)).count();
        let are_most_behind = 2 * in_time < self.speaking(rules).count();
        self.speaking(rules)
            .filter(move |pace| are_most_behind || is_in_time(pace))
    }

    fn speaking(&self, rules: &Rules) -> impl Iterator<Item = &Pace> {
        let oldest = self.last_arrival - 2 * rules.step - rules.wait;
        let all = self.sensors.iter().flatten();
        all.filter(move |pace| pace.arrived >= oldest)
    }
}
