//! How the forecasts fared against the readings that followed.

use std::collections::VecDeque;

use super::forecast::Forecast;
use crate::serve::record::row::Row;

const DAY: i64 = 86_400;

/// A sensor whose forecast is to be scored.
pub struct Scored {
    pub column: usize,
    /// NaN if it has never been heard.
    pub last_reading: f32,
}

/// What was said of one sensor at one step. NaN stands for nothing.
struct Promise {
    column: usize,
    forecast: f32,
    lower: f32,
    upper: f32,
    last_reading: f32,
}

/// The promises of all sensors for the step at `time`.
struct Pending {
    time: i64,
    promises: Vec<Promise>,
}

#[derive(Clone, Copy, Default)]
struct Sums {
    targets: f64,
    model_error: f64,
    last_reading_error: f64,
    /// Targets that had an interval, and those within it.
    bounded: f64,
    covered: f64,
}

impl Sums {
    fn add(&mut self, promise: &Promise, truth: f32) {
        if truth.is_nan() || promise.last_reading.is_nan() {
            return;
        }
        self.targets += 1.0;
        self.model_error += f64::from((promise.forecast - truth).abs());
        self.last_reading_error += f64::from((promise.last_reading - truth).abs());
        self.bounded += f64::from(!promise.lower.is_nan());
        self.covered += f64::from((promise.lower..=promise.upper).contains(&truth));
    }
}

/// The scores at one lead time, over the last day. Each is NaN until there is something to score.
#[derive(Clone, Copy)]
pub struct Score {
    /// Steps ahead.
    pub ahead: usize,
    /// The steps that were scored.
    pub steps: usize,
    /// Whether those make a whole day.
    pub is_whole_day: bool,
    pub mae: f64,
    pub last_reading_mae: f64,
    pub coverage: f64,
}

struct Lead {
    ahead: usize,
    pending: VecDeque<Pending>,
    /// One for each step that was scored, newest first.
    scored: VecDeque<Sums>,
}

impl Lead {
    fn total(&self, pick: fn(&Sums) -> f64) -> f64 {
        self.scored.iter().map(pick).sum()
    }
}

/// Scores the first step ahead, and a quarter, a half and the whole of the horizon.
pub struct LiveScores {
    leads: Vec<Lead>,
    step_seconds: i64,
    /// The number of steps over which a score is taken.
    span: usize,
}

impl LiveScores {
    pub fn new(horizon: usize, step_seconds: i64) -> Self {
        let mut steps = vec![1, horizon.div_ceil(4), horizon.div_ceil(2), horizon];
        steps.dedup();
        let lead = |ahead| Lead {
            ahead,
            pending: VecDeque::new(),
            scored: VecDeque::new(),
        };
        Self {
            leads: steps.into_iter().map(lead).collect(),
            step_seconds,
            span: (DAY / step_seconds).clamp(24, 2880) as usize,
        }
    }

    /// Keeps the first sensors of a forecast, in place of any earlier one from its origin.
    pub fn expect(&mut self, forecast: &Forecast, sensors: &[Scored]) {
        for lead in &mut self.leads {
            let index = lead.ahead - 1;
            let bound = |band: Option<&[f32]>| band.map_or(f32::NAN, |band| band[index]);
            let mut promises = Vec::with_capacity(sensors.len());
            for (sensor, scored) in sensors.iter().enumerate() {
                promises.push(Promise {
                    column: scored.column,
                    forecast: forecast.centre(sensor)[index],
                    lower: bound(forecast.lower(sensor)),
                    upper: bound(forecast.upper(sensor)),
                    last_reading: scored.last_reading,
                });
            }
            let time = forecast.time + lead.ahead as i64 * self.step_seconds;
            lead.pending.retain(|other| other.time < time);
            lead.pending.push_back(Pending { time, promises });
        }
    }

    /// Scores the forecasts for a step. `truths` has NaN for a sensor that is not to be scored.
    pub fn score(&mut self, truths: &Row) {
        let time = truths.time;
        for lead in &mut self.leads {
            lead.pending.retain(|pending| pending.time >= time);
            let Some(pending) = lead.pending.pop_front_if(|pending| pending.time == time) else {
                continue;
            };
            let mut sums = Sums::default();
            for promise in &pending.promises {
                sums.add(promise, truths.value(promise.column));
            }
            lead.scored.push_front(sums);
            lead.scored.truncate(self.span);
        }
    }

    pub fn scores(&self) -> Vec<Score> {
        let mut scores = Vec::new();
        for lead in &self.leads {
            let targets = lead.total(|sums| sums.targets);
            scores.push(Score {
                ahead: lead.ahead,
                steps: lead.scored.len(),
                is_whole_day: lead.scored.len() == self.span,
                mae: lead.total(|sums| sums.model_error) / targets,
                last_reading_mae: lead.total(|sums| sums.last_reading_error) / targets,
                coverage: lead.total(|sums| sums.covered) / lead.total(|sums| sums.bounded),
            });
        }
        scores
    }
}
