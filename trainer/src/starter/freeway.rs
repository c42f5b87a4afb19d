//! A made-up freeway, on which jams form at bottlenecks and incidents and spread upstream.
//!
//! It is the cell transmission model of Daganzo (1994), with ramps, and with a capacity that drops
//! in a queue. A cell is as long as 20 seconds of free flow. Flows are shares of the usual capacity,
//! and a density of 1 is that of free flow at capacity.

use fcgaga_runtime::Time;

use super::dice::{Dice, Drift, hump};
use super::episode::{Episode, Measure, Plan};

const TICKS_IN_A_MINUTE: usize = 3;
const JAM_DENSITY: f32 = 6.0;
/// The speed at which a jam spreads, as a share of that of free flow.
const WAVE_SPEED: f32 = 0.2;
/// The minutes that are run before the first reading, so that a jam can be under way.
const WARM_UP_MINUTES: i64 = 120;

/// The usual traffic of a week.
struct Demand {
    morning: Peak,
    evening: Peak,
    midday: f32,
    night: f32,
    weekend: f32,
    weekdays: [f32; 7],
    /// How much one day differs from the next.
    unrest: f32,
}

#[derive(Clone, Copy)]
struct Peak {
    hour: f32,
    width: f32,
    height: f32,
}

/// What is special about one day.
struct Today {
    day: u8,
    is_off: bool,
    morning: Peak,
    evening: Peak,
    level: f32,
    /// The hour and the strength of a rain.
    rain: [f32; 2],
}

struct Cell {
    usual_capacity: f32,
    /// The share of its outflow that leaves by a ramp.
    exit_share: f32,
    /// What enters by a ramp, as a share of the demand, before noon and after.
    entry_shares: [f32; 2],
    drift: Drift,
    /// The minutes for which an incident still lasts, and the share of the capacity that it leaves.
    incident_minutes: f32,
    incident_share: f32,
    capacity: f32,
    entering: f32,
    density: f32,
    /// Sums over the ticks of the current step.
    flows: f32,
    densities: f32,
}

struct Detector {
    cell: usize,
    free_speed: f32,
    /// The share of it that is lost in free flow at capacity.
    slowing: f32,
    /// The share that is gained at night. It may be a loss.
    at_night: f32,
    drift: Drift,
    /// Lanes jam one after another, so a queue slows the mean by less than the model says, and later.
    softness: f32,
    inertia: f32,
    /// Stop-and-go waves, which are too short for the model's cells.
    waves: Drift,
    wave_size: f32,
    /// The share of the free speed at the last step.
    share: f32,
}

struct Road {
    cells: Vec<Cell>,
    demand: Demand,
    today: Today,
    surge: Drift,
    /// The share of the capacity that a queue costs.
    capacity_drop: f32,
    /// The share of a cell's outflow that a queue drives off the road, for each unit of density.
    diversion: f32,
    /// How much a cell's capacity wanders.
    turbulence: f32,
    /// The chance of an incident in a busy minute.
    incident_chance: f32,
    rain: f32,
}

/// The readings of detectors along one such road.
pub(super) fn episode(dice: &mut Dice, plan: Plan, measure: Measure) -> Episode {
    let cells = 8 + (plan.sensors as f32 * dice.between(1.0, 2.2)) as usize;
    let mut road = Road::new(dice, cells);
    let mut detectors = place_detectors(dice, plan, cells);
    let mut table = plan.empty_table(dice);
    let minutes = i64::from(plan.step_seconds / 60);
    let vehicles = dice.between(60.0, 170.0) * minutes as f32;
    road.run(dice, table.start - 60 * WARM_UP_MINUTES, WARM_UP_MINUTES);
    for step in 0..plan.steps {
        let time = table.time(step);
        road.run(dice, time.seconds, minutes);
        let night = hump(24.0 * time.time_of_day(), 2.5, 2.5);
        let ticks = (minutes as usize * TICKS_IN_A_MINUTE) as f32;
        for detector in &mut detectors {
            let cell = &road.cells[detector.cell];
            let flow = cell.flows / ticks;
            let density = cell.densities / ticks;
            table.values.push(match measure {
                Measure::Speed => detector.speed(dice, flow, density, night) * (1.0 - road.rain),
                Measure::Count => dice.count(flow * vehicles),
                Measure::Other => dice.count(density * vehicles / 2.0) / vehicles,
            });
        }
    }
    Episode { table, measure }
}

fn place_detectors(dice: &mut Dice, plan: Plan, cells: usize) -> Vec<Detector> {
    let mut places = Vec::from_iter(1..cells - 1);
    dice.shuffle(&mut places);
    let slowing = dice.between(0.03, 0.2);
    let at_night = dice.between(-0.1, 0.01);
    let softness = dice.between(0.5, 1.0);
    let lag_seconds = dice.size_between(100.0, 600.0);
    let wave_size = dice.between(0.1, 0.35) * (300.0 / plan.step_seconds as f32).min(1.5).sqrt();
    let wave_steps = dice.between(200.0, 900.0) / plan.step_seconds as f32;
    let mut detectors = Vec::new();
    for &cell in &places[..plan.sensors] {
        let drift_seconds = dice.size_between(1800.0, 200_000.0);
        detectors.push(Detector {
            cell,
            free_speed: 68.0 * dice.factor(0.05),
            slowing: (slowing * dice.factor(0.5)).min(0.4),
            at_night: at_night + 0.03 * dice.normal(),
            drift: dice.drift(drift_seconds / plan.step_seconds as f32),
            softness: softness * dice.factor(0.2),
            inertia: (-(plan.step_seconds as f32) / (lag_seconds * dice.factor(0.4))).exp(),
            waves: dice.drift(wave_steps),
            wave_size: wave_size * dice.factor(0.3),
            share: 1.0,
        });
    }
    detectors
}

impl Detector {
    fn speed(&mut self, dice: &mut Dice, flow: f32, density: f32, night: f32) -> f32 {
        let in_queue = ((flow + 1e-4) / (density + 1e-4)).powf(self.softness);
        let in_free_flow = 1.0 - self.slowing * density.min(1.1).powi(3);
        let share = in_queue * in_free_flow;
        self.share = share + (self.share - share) * self.inertia;
        let own = 1.0 + self.at_night * night + 0.012 * self.drift.next(dice);
        let wave = 1.0 + self.wave_size * (1.0 - self.share) * self.waves.next(dice);
        self.free_speed * (self.share * own * wave).max(0.03)
    }
}

impl Road {
    fn new(dice: &mut Dice, cells: usize) -> Self {
        let demand = Demand::new(dice);
        let wave_minutes = dice.between(3.0, 15.0);
        let surge_minutes = dice.between(10.0, 60.0);
        Self {
            cells: (0..cells).map(|_| Cell::new(dice, wave_minutes)).collect(),
            today: demand.day(dice, u8::MAX),
            demand,
            surge: dice.drift(surge_minutes),
            capacity_drop: dice.between(0.02, 0.12),
            diversion: dice.size_between(0.003, 0.02),
            turbulence: dice.between(0.02, 0.07),
            incident_chance: cells as f32 * dice.size_between(0.01, 0.1) / 900.0,
            rain: 0.0,
        }
    }

    /// Runs so many minutes from a time, and leaves their sums in the cells.
    fn run(&mut self, dice: &mut Dice, start: i64, minutes: i64) {
        for cell in &mut self.cells {
            cell.flows = 0.0;
            cell.densities = 0.0;
        }
        for minute in 0..minutes {
            let seconds = start + 60 * minute;
            let demand = self.begin_minute(dice, Time { seconds, offset: 0 });
            for _ in 0..TICKS_IN_A_MINUTE {
                self.tick(demand);
            }
        }
    }

    /// Sets each cell's capacity and ramp, and returns the demand.
    fn begin_minute(&mut self, dice: &mut Dice, time: Time) -> f32 {
        if time.day_of_week() != self.today.day {
            self.today = self.demand.day(dice, time.day_of_week());
        }
        let hour = 24.0 * time.time_of_day();
        let surge = 1.0 + 0.04 * self.surge.next(dice);
        let demand = self.demand.at(&self.today, hour) * surge;
        self.rain = self.today.rain[1] * hump(hour, self.today.rain[0], 2.5);
        if dice.chance(self.incident_chance * (0.1 + demand)) {
            let place = dice.below(self.cells.len());
            self.cells[place].incident_minutes = 22.0 * dice.factor(0.7);
            self.cells[place].incident_share = dice.between(0.3, 0.9) * (0.3 + demand).min(1.0);
        }
        let afternoon = ((hour - 10.0) / 4.0).clamp(0.0, 1.0);
        for cell in &mut self.cells {
            let wander = 1.0 + self.turbulence * cell.drift.next(dice);
            cell.capacity = cell.usual_capacity * wander * (1.0 - self.rain);
            if cell.incident_minutes > 0.0 {
                cell.incident_minutes -= 1.0;
                cell.capacity *= cell.incident_share;
            }
            let [early, late] = cell.entry_shares;
            cell.entering = demand * (early + (late - early) * afternoon);
        }
        demand
    }

    /// Goes upstream, so that each cell sends what the next one has room for.
    fn tick(&mut self, demand: f32) {
        let mut room = f32::MAX;
        for place in (0..self.cells.len()).rev() {
            let cell = &mut self.cells[place];
            let queue = (cell.density - 1.05).clamp(0.0, 0.5) * 2.0;
            let capacity = cell.capacity * (1.0 - self.capacity_drop * queue);
            // Where traffic stands, some drivers leave the road, and others keep away from it.
            let crowding = (cell.density - 1.0).max(0.0);
            let staying = 1.0 - cell.exit_share - self.diversion * crowding;
            let outflow = cell.density.min(capacity).min(room / staying);
            let own_room = WAVE_SPEED * (JAM_DENSITY - cell.density).max(0.0);
            let entering = (cell.entering * (1.0 - 0.25 * crowding)).clamp(0.0, own_room * 0.4);
            cell.flows += outflow;
            cell.densities += cell.density;
            cell.density += entering - outflow;
            room = own_room - entering;
            if let Some(next) = self.cells.get_mut(place + 1) {
                next.density += outflow * staying;
            }
        }
        self.cells[0].density += demand.min(room);
    }
}

impl Cell {
    fn new(dice: &mut Dice, wave_minutes: f32) -> Self {
        let ramp_share = if dice.chance(0.35) {
            dice.between(0.04, 0.2)
        } else {
            0.0
        };
        let usual_capacity = if dice.chance(0.07) {
            dice.between(0.88, 1.02)
        } else {
            1.1 * dice.factor(0.04)
        };
        let entry_share = ramp_share * dice.factor(0.2);
        Self {
            usual_capacity,
            exit_share: ramp_share,
            entry_shares: [(); 2].map(|()| entry_share * dice.factor(0.25)),
            drift: dice.drift(wave_minutes),
            incident_minutes: 0.0,
            incident_share: 1.0,
            capacity: usual_capacity,
            entering: 0.0,
            density: 0.1,
            flows: 0.0,
            densities: 0.0,
        }
    }
}

impl Demand {
    fn new(dice: &mut Dice) -> Self {
        let mut peak = |hour: f32, width: f32| Peak {
            hour: hour + 0.6 * dice.normal(),
            width: width * dice.factor(0.25),
            height: dice.between(0.78, 1.18),
        };
        let morning = peak(7.8, 1.7);
        let evening = peak(17.0, 2.4);
        Self {
            morning,
            evening,
            midday: dice.between(0.5, 0.76),
            night: dice.between(0.04, 0.12),
            weekend: dice.between(0.5, 0.85),
            weekdays: [(); 7].map(|()| dice.factor(0.03)),
            unrest: dice.between(0.02, 0.06),
        }
    }

    fn day(&self, dice: &mut Dice, day: u8) -> Today {
        let mut vary = |peak: Peak| Peak {
            hour: peak.hour + 3.0 * self.unrest * dice.normal(),
            width: peak.width * dice.factor(self.unrest),
            height: peak.height * dice.factor(self.unrest),
        };
        let morning = vary(self.morning);
        let evening = vary(self.evening);
        let rain = if dice.chance(0.07) {
            dice.between(0.03, 0.15)
        } else {
            0.0
        };
        Today {
            day,
            is_off: day >= 5 || dice.chance(0.025),
            morning,
            evening,
            level: self.weekdays[usize::from(day) % 7] * dice.factor(self.unrest / 2.0),
            rain: [dice.between(4.0, 20.0), rain],
        }
    }

    fn at(&self, today: &Today, hour: f32) -> f32 {
        if today.is_off {
            let height = self.weekend * if today.day == 6 { 0.9 } else { 1.0 };
            return today.level * (self.night + (height - self.night) * hump(hour, 14.5, 4.8));
        }
        let awake = (1.6 * hump(hour, 13.5, 4.8)).min(1.0);
        let base = self.night + (self.midday - self.night) * awake;
        let over = |peak: Peak| (peak.height - base).max(0.0) * hump(hour, peak.hour, peak.width);
        today.level * (base + over(today.morning) + over(today.evening))
    }
}
