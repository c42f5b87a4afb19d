//! Decides which stamps to believe. No single clock is trusted: time moves on the word of one
//! sensor that agrees with this box, or of many sensors that agree with each other.

use crate::serve::config::Clock;
use crate::serve::rules::Rules;

/// A sensor's latest stamp, and this box's time at which it came.
#[derive(Clone, Copy)]
struct Arrival {
    stamp: i64,
    box_time: i64,
}

/// Where stamps lie, compared with this box's clock.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Behind,
    Agreeing,
    Ahead,
}

/// A change of time that the sensors call for.
#[derive(Clone, Copy)]
pub enum Ruling {
    /// The held readings around this time are right.
    Believe(i64),
    /// The steps after this time were misdated.
    GoBack(i64),
}

/// The clock that is probably wrong, and by how many seconds the stamps differ from the box's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Suspect {
    /// The stamps have jumped ahead of a box that they used to agree with.
    FeedAhead(i64),
    /// The stamps are ahead, and are believed.
    BoxBehind(i64),
    /// The stamps are behind, since this box's clock jumped.
    BoxAhead(i64),
    /// The stamps are behind, and nothing shows why.
    Either(i64),
}

pub struct Timekeeper {
    clock: Clock,
    pub rules: Rules,
    /// This box's clock.
    box_time: i64,
    /// Seconds by which the believed time is ahead of this box's clock.
    correction: i64,
    /// By column.
    arrivals: Vec<Option<Arrival>>,
    /// Since when most sensors have agreed with this box.
    agreeing_since: Option<i64>,
    /// Whether they have done so for a while, and this box's clock has not been set back since.
    is_box_proven: bool,
    /// Whether this box's clock has jumped ahead since they last agreed.
    has_box_jumped: bool,
    suspect: Option<Suspect>,
}

/// The latest time that `needed` of the `stamps` have reached, while within `spread` of each other.
pub fn agreed_time(mut stamps: Vec<i64>, needed: usize, spread: i64) -> Option<i64> {
    stamps.sort_unstable();
    let mut groups = stamps.windows(needed);
    let group = groups.rfind(|group| group[needed - 1] - group[0] <= spread)?;
    Some(group[0])
}

/// Sensors that must agree, if they are to be believed on their own.
pub fn quorum(rules: &Rules) -> usize {
    (rules.sensors / 10).max(2).min(rules.sensors)
}

impl Timekeeper {
    pub fn new(clock: Clock, rules: Rules, box_time: i64) -> Self {
        Self {
            clock,
            rules,
            box_time,
            correction: 0,
            arrivals: Vec::new(),
            agreeing_since: None,
            is_box_proven: false,
            has_box_jumped: false,
            suspect: None,
        }
    }

    /// Seconds by which a sensor's clock may be ahead, and still agree.
    pub fn tolerance(&self) -> i64 {
        self.rules.step.min(600) + 60
    }

    /// Seconds by which a stamp may be ahead of the open steps, and still belong with them.
    fn reach(&self) -> i64 {
        (2 * self.rules.late).max(64 * self.rules.step)
    }

    pub fn box_time(&self) -> i64 {
        self.box_time
    }

    /// The best knowledge of the present. There is none with `--clock data`.
    pub fn now(&self) -> Option<i64> {
        (self.clock == Clock::Wall).then_some(self.box_time + self.correction)
    }

    pub fn suspect(&self) -> Option<Suspect> {
        self.suspect
    }

    pub fn last_stamp(&self, column: usize) -> Option<i64> {
        let arrival = (*self.arrivals.get(column)?)?;
        Some(arrival.stamp)
    }

    /// Takes a new look at this box's clock. That happens often, so a large change is a jump.
    pub fn set_box_time(&mut self, box_time: i64) {
        let jump = box_time - self.box_time;
        self.box_time = box_time;
        if self.clock == Clock::Data {
            return;
        }
        if jump < -self.tolerance() {
            self.arrivals.clear();
            self.agreeing_since = None;
            self.is_box_proven = false;
        } else if self.correction > 0 && jump >= self.correction.max(self.tolerance()) - 60 {
            // The clock has been put right.
            self.arrivals.clear();
            self.correction = 0;
            self.suspect = None;
        } else if jump > self.rules.max_delay.max(self.tolerance()) {
            self.has_box_jumped = true;
        }
    }

    /// Notes a stamp of a leading sensor, whether it is believed or not.
    pub fn hear(&mut self, column: usize, stamp: i64) {
        if self.arrivals.len() <= column {
            self.arrivals.resize(column + 1, None);
        }
        let box_time = self.box_time;
        self.arrivals[column] = Some(Arrival { stamp, box_time });
    }

    /// Forgets a sensor's latest stamp.
    pub fn forget(&mut self, column: usize) {
        if let Some(arrival) = self.arrivals.get_mut(column) {
            *arrival = None;
        }
    }

    /// Whether a reading with this stamp may go into its step, while the open steps begin at `open_from`.
    pub fn believes(&self, stamp: i64, open_from: Option<i64>) -> bool {
        let is_near_steps = open_from.is_some_and(|from| stamp <= from + self.reach());
        let Some(now) = self.now() else {
            return is_near_steps;
        };
        if stamp > now + self.tolerance() {
            return Some(stamp) < open_from;
        }
        is_near_steps || stamp >= now - self.reach()
    }

    /// Whether a stamp is about this box's present.
    pub fn agrees_with_box(&self, stamp: i64) -> bool {
        let box_time = self.box_time;
        self.clock == Clock::Wall && self.side(Arrival { stamp, box_time }) == Side::Agreeing
    }

    /// Weighs the latest stamps. Call it after some have been heard.
    pub fn weigh(&mut self, open_from: Option<i64>) -> Option<Ruling> {
        if self.clock == Clock::Data {
            return self.confirm_doubted(open_from, quorum(&self.rules));
        }
        let speakers = self.recent().count();
        let needed = quorum(&self.rules).max(speakers / 2 + 1);
        let sides = [Side::Agreeing, Side::Ahead, Side::Behind];
        let mut sides = sides.into_iter();
        match sides.find(|&side| self.stamps_on(side).count() >= needed)? {
            Side::Agreeing => self.weigh_agreement(open_from),
            Side::Ahead => self.weigh_lead(open_from, needed),
            Side::Behind => self.weigh_lag(open_from, needed),
        }
    }

    fn weigh_agreement(&mut self, open_from: Option<i64>) -> Option<Ruling> {
        let since = *self.agreeing_since.get_or_insert(self.box_time);
        // A backlog can pass through the box's time, but does not stay there.
        let has_lasted = self.box_time - since >= self.rules.step / 2;
        let latest_believable = self.box_time + self.tolerance();
        let have_steps_run_ahead = open_from > Some(latest_believable);
        if have_steps_run_ahead && !has_lasted {
            return None;
        }
        self.is_box_proven |= has_lasted;
        self.has_box_jumped = false;
        self.correction = 0;
        self.suspect = None;
        have_steps_run_ahead.then_some(Ruling::GoBack(self.box_time))
    }

    fn weigh_lead(&mut self, open_from: Option<i64>, needed: usize) -> Option<Ruling> {
        self.agreeing_since = None;
        let spread = 2 * self.rules.step + self.rules.wait;
        let time = agreed_time(self.stamps_on(Side::Ahead).collect(), needed, spread)?;
        let lead = time - self.box_time;
        // Stamps that go on from the last step have not jumped: the box's clock is slow.
        let goes_on = open_from.is_some_and(|from| time < from + spread + self.tolerance());
        let was_believed = self.believes(time, open_from);
        if self.is_box_proven && !goes_on && !was_believed {
            self.suspect = Some(Suspect::FeedAhead(lead));
            return None;
        }
        self.correction = self.correction.max(lead);
        self.suspect = Some(Suspect::BoxBehind(self.correction));
        (!was_believed).then_some(Ruling::Believe(time))
    }

    fn weigh_lag(&mut self, open_from: Option<i64>, needed: usize) -> Option<Ruling> {
        self.agreeing_since = None;
        let lag = self.box_time - self.stamps_on(Side::Behind).max()?;
        // Old stamps after a recent step are a backlog, and no sign of a wrong clock.
        let oldest_usual = self.box_time - self.rules.max_delay - 2 * self.rules.step;
        if open_from < Some(oldest_usual) {
            self.suspect = Some(if self.has_box_jumped {
                Suspect::BoxAhead(lag)
            } else {
                Suspect::Either(lag)
            });
        }
        self.confirm_doubted(open_from, needed)
    }

    /// Believes a time that is far from the open steps, if enough sensors have reached it.
    fn confirm_doubted(&self, open_from: Option<i64>, needed: usize) -> Option<Ruling> {
        let stamps = self.recent().map(|arrival| arrival.stamp);
        let doubted = stamps.filter(|&stamp| !self.believes(stamp, open_from));
        let not_ahead = doubted.filter(|&stamp| self.now().is_none_or(|now| stamp < now));
        agreed_time(not_ahead.collect(), needed, self.reach()).map(Ruling::Believe)
    }

    /// The latest stamp of each sensor that speaks.
    fn recent(&self) -> impl Iterator<Item = Arrival> {
        let oldest = match self.clock {
            Clock::Wall => self.box_time - 2 * self.rules.step - self.rules.wait,
            Clock::Data => i64::MIN,
        };
        let all = self.arrivals.iter().flatten().copied();
        all.filter(move |arrival| arrival.box_time >= oldest)
    }

    fn stamps_on(&self, side: Side) -> impl Iterator<Item = i64> {
        let on_side = self.recent().filter(move |&one| self.side(one) == side);
        on_side.map(|arrival| arrival.stamp)
    }

    fn side(&self, arrival: Arrival) -> Side {
        let lead = arrival.stamp - arrival.box_time;
        if lead > self.tolerance() {
            Side::Ahead
        } else if -lead > self.rules.max_delay + self.rules.step + self.rules.wait {
            Side::Behind
        } else {
            Side::Agreeing
        }
    }
}
