//! A made-up town: counters with days of many shapes, or the speeds on its streets.
//!
//! Each sensor mixes a few of the town's daily patterns. On top of that come the weather, which all
//! share, the moods of its district, its own, and now and then an event.

use super::dice::{Dice, Drift, hump};
use super::episode::{DAY_SECONDS, Episode, Measure, Plan};

const PATTERNS: usize = 4;
const DISTRICTS: usize = 4;

/// A usual week, as humps on a floor.
struct Pattern {
    /// The hour, the width and the height on each weekday.
    humps: Vec<(f32, f32, [f32; 7])>,
    floor: f32,
}

/// A drift, and how much it counts in the logarithm of the readings.
struct Mood {
    drift: Drift,
    size: f32,
}

struct Sensor {
    mix: [f32; PATTERNS],
    district: usize,
    /// How strongly it follows the weather and its district.
    heed: f32,
    moods: [Mood; 2],
    /// For a counter, its mean in a busy step. For speeds, how much a busy hour slows it.
    size: f32,
    /// The deviation of single readings, beyond that of counting.
    noise: f32,
}

struct Town {
    patterns: [Pattern; PATTERNS],
    weather: [Mood; 2],
    districts: [Mood; DISTRICTS],
    /// What is left of the last event in each district, and the share of it that outlasts a step.
    events: [f32; DISTRICTS],
    event_kept: f32,
    /// The chance of an event in a step.
    event_chance: f32,
    /// Outside these hours, as at a station, nobody comes.
    open_hours: std::ops::Range<f32>,
}

pub(super) fn episode(dice: &mut Dice, plan: Plan, measure: Measure) -> Episode {
    let step = plan.step_seconds as f32;
    let unrest = dice.size_between(0.02, 0.22);
    let mut town = Town::new(dice, step, unrest, measure);
    let size = match measure {
        Measure::Speed => dice.between(0.15, 1.0),
        _ => dice.size_between(8.0, 4000.0) * step / 3600.0,
    };
    let sensors = (0..plan.sensors).map(|_| Sensor::new(dice, step, unrest, size));
    let mut sensors = Vec::from_iter(sensors);
    let mut table = plan.empty_table(dice);
    let mut day = 0;
    let mut profile_day = 0;
    for row in 0..plan.steps {
        let time = table.time(row);
        if row == 0 || time.day_of_week() != day {
            day = time.day_of_week();
            profile_day = if dice.chance(0.025) { 6 } else { day };
        }
        let hour = 24.0 * time.time_of_day();
        let patterns = town.patterns_at(hour, profile_day.into());
        let moods = town.next_moods(dice);
        for sensor in &mut sensors {
            let activity = sensor.activity(dice, patterns, moods);
            table.values.push(sensor.reading(dice, activity, measure));
        }
    }
    Episode { table, measure }
}

impl Pattern {
    fn new(dice: &mut Dice) -> Self {
        let mut humps = Vec::new();
        for (hour, width, at_weekends) in [
            (8.0, 0.9, 0.2),
            (13.0, 3.5, 1.0),
            (17.3, 1.3, 0.4),
            (20.5, 2.0, 1.1),
        ] {
            let height = dice.between(0.05, 1.0);
            let weekend = at_weekends * dice.factor(0.4);
            let on_day =
                |day: usize| height * dice.factor(0.07) * if day < 5 { 1.0 } else { weekend };
            let heights = std::array::from_fn(on_day);
            humps.push((
                hour + 0.7 * dice.normal(),
                width * dice.factor(0.3),
                heights,
            ));
        }
        Self {
            humps,
            floor: dice.size_between(0.005, 0.12),
        }
    }

    fn at(&self, hour: f32, day: usize) -> f32 {
        let humps = self.humps.iter();
        let sum: f32 = humps
            .map(|&(centre, width, heights)| heights[day] * hump(hour, centre, width))
            .sum();
        self.floor + sum
    }
}

impl Mood {
    /// It lasts between so many hours.
    fn new(dice: &mut Dice, step: f32, hours: [f32; 2], size: f32) -> Self {
        let seconds = 3600.0 * dice.size_between(hours[0], hours[1]);
        Self {
            drift: dice.drift(seconds / step),
            size: size * dice.factor(0.5),
        }
    }

    fn next(&mut self, dice: &mut Dice) -> f32 {
        self.size * self.drift.next(dice)
    }
}

impl Town {
    fn new(dice: &mut Dice, step: f32, unrest: f32, measure: Measure) -> Self {
        let closes = measure == Measure::Count && dice.chance(0.15);
        Self {
            patterns: std::array::from_fn(|_| Pattern::new(dice)),
            weather: [[1.5, 12.0], [24.0, 400.0]]
                .map(|hours| Mood::new(dice, step, hours, unrest * 0.7)),
            districts: std::array::from_fn(|_| Mood::new(dice, step, [0.3, 4.0], unrest * 0.6)),
            events: [0.0; DISTRICTS],
            event_kept: (-step / dice.between(1500.0, 7000.0)).exp(),
            event_chance: dice.size_between(0.05, 1.0) * step / DAY_SECONDS as f32,
            open_hours: if closes { 5.5..23.5 } else { 0.0..24.0 },
        }
    }

    fn patterns_at(&self, hour: f32, day: usize) -> [f32; PATTERNS] {
        if !self.open_hours.contains(&hour) {
            return [0.0; PATTERNS];
        }
        self.patterns
            .each_ref()
            .map(|pattern| pattern.at(hour, day))
    }

    /// Moves on by a step, and gives each district's part of the logarithm.
    fn next_moods(&mut self, dice: &mut Dice) -> [f32; DISTRICTS] {
        let weather = self.weather[0].next(dice) + self.weather[1].next(dice);
        if dice.chance(self.event_chance) {
            self.events[dice.below(DISTRICTS)] += dice.between(-0.5, 1.2);
        }
        std::array::from_fn(|district| {
            self.events[district] *= self.event_kept;
            weather + self.districts[district].next(dice) + self.events[district]
        })
    }
}

impl Sensor {
    fn new(dice: &mut Dice, step: f32, unrest: f32, size: f32) -> Self {
        let mix = [(); PATTERNS].map(|()| dice.factor(1.3));
        let total: f32 = mix.iter().sum();
        Self {
            mix: mix.map(|weight| weight / total),
            district: dice.below(DISTRICTS),
            heed: dice.factor(0.35),
            moods: [[0.1, 2.0], [6.0, 200.0]]
                .map(|hours| Mood::new(dice, step, hours, unrest * 0.5)),
            size: size * dice.factor(0.7),
            noise: (unrest * 0.6 * dice.factor(0.5) * (900.0 / step).powf(0.25)).min(0.4),
        }
    }

    /// About 1 in a busy hour.
    fn activity(
        &mut self,
        dice: &mut Dice,
        patterns: [f32; PATTERNS],
        moods: [f32; DISTRICTS],
    ) -> f32 {
        let usual: f32 = patterns
            .iter()
            .zip(self.mix)
            .map(|(value, weight)| value * weight)
            .sum();
        let own = self.moods[0].next(dice) + self.moods[1].next(dice);
        usual * (self.heed * moods[self.district] + own).exp()
    }

    fn reading(&self, dice: &mut Dice, activity: f32, measure: Measure) -> f32 {
        let noise = dice.factor(self.noise);
        match measure {
            Measure::Speed => 45.0 * noise / (1.0 + self.size * activity * (0.5 + activity)),
            _ => dice.count(self.size * activity * noise),
        }
    }
}
