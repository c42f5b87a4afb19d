//! Forecasts that need no model, and a model's scores beside them.

use serde::Serialize;

use crate::breakdown::{Breakdown, Rivals};
use crate::engine::Engine;
use crate::error::Error;
use crate::score::{Scorer, Scores};
use crate::series::Series;

const WEEK: i64 = 7 * 86_400;

/// What a model has to beat.
#[derive(Clone, Debug, Serialize)]
pub struct Baselines {
    /// Each sensor stays at its last reading.
    pub last_reading: Scores,
    /// Each sensor repeats the same local time a week before, or its last reading where that is missing.
    pub last_week: Scores,
}

/// A model's scores, and the baselines' on the same windows.
#[derive(Clone, Debug, Serialize)]
pub struct Evaluation {
    /// The model's scores.
    #[serde(flatten)]
    pub model: Scores,
    /// The scores that it has to beat.
    pub baselines: Baselines,
    /// The errors by sensor and by day.
    #[serde(skip)]
    pub breakdown: Breakdown,
}

impl Series {
    /// Scores `engine` on the windows at `origins`. `progress` hears how many each batch held.
    pub fn score(
        &self,
        engine: &mut dyn Engine,
        origins: &[usize],
        progress: &dyn Fn(usize),
    ) -> Result<Scores, Error> {
        let mut scorer = Scorer::new(self.signature().horizon);
        for origins in origins.chunks(self.windows_per_wait(engine)) {
            scorer.add(
                origins.len(),
                &self.forecast(engine, origins)?,
                &self.targets(origins),
            );
            progress(origins.len());
        }
        Ok(scorer.scores())
    }

    /// As [`Self::score`], with the baselines.
    pub fn evaluate(
        &self,
        engine: &mut dyn Engine,
        origins: &[usize],
        progress: &dyn Fn(usize),
    ) -> Result<Evaluation, Error> {
        let signature = self.signature();
        let start = origins.iter().copied().min().unwrap_or(0);
        let mut breakdown = Breakdown::new(signature.sensors.len(), start, signature.step_seconds);
        let mut model = Scorer::new(signature.horizon);
        let mut last_reading = model.clone();
        let mut last_week = model.clone();
        for origins in origins.chunks(self.windows_per_wait(engine)) {
            let all = self.forecast(engine, origins)?;
            for (&origin, forecast) in origins.iter().zip(all.chunks(all.len() / origins.len())) {
                let targets = self.targets(&[origin]);
                let forecasts = Rivals {
                    model: forecast,
                    last_reading: &self.same_as_last_reading(origin),
                    last_week: &self.same_as_last_week(origin),
                };
                model.add(1, forecasts.model, &targets);
                last_reading.add(1, forecasts.last_reading, &targets);
                last_week.add(1, forecasts.last_week, &targets);
                breakdown.add(origin, forecasts, &targets);
            }
            progress(origins.len());
        }
        Ok(Evaluation {
            model: model.scores(),
            baselines: Baselines {
                last_reading: last_reading.scores(),
                last_week: last_week.scores(),
            },
            breakdown,
        })
    }

    /// Scores the baselines on the windows at `origins`.
    pub fn baselines(&self, origins: &[usize]) -> Baselines {
        let mut last_reading = Scorer::new(self.signature().horizon);
        let mut last_week = Scorer::new(self.signature().horizon);
        for &origin in origins {
            let targets = self.targets(&[origin]);
            last_reading.add(1, &self.same_as_last_reading(origin), &targets);
            last_week.add(1, &self.same_as_last_week(origin), &targets);
        }
        Baselines {
            last_reading: last_reading.scores(),
            last_week: last_week.scores(),
        }
    }

    /// `[sensors, horizon]`
    fn same_as_last_reading(&self, origin: usize) -> Vec<f32> {
        self.ahead(&[origin], |origin, sensor, _| self.filled(origin, sensor))
    }

    /// `[sensors, horizon]`
    fn same_as_last_week(&self, origin: usize) -> Vec<f32> {
        let aheads = 1..=self.signature().horizon;
        let earlier = Vec::from_iter(aheads.map(|ahead| self.week_before(origin, ahead)));
        self.ahead(&[origin], |origin, sensor, ahead| {
            let reading = earlier[ahead - 1].and_then(|step| self.reading(step, sensor));
            reading.unwrap_or_else(|| self.filled(origin, sensor))
        })
    }

    /// The latest step up to `origin` whose local time is whole weeks before that of `origin + ahead`.
    fn week_before(&self, origin: usize, ahead: usize) -> Option<usize> {
        let table = self.table();
        let target = origin + ahead;
        let step = i64::from(table.step_seconds());
        let back = |seconds: i64| usize::try_from(target as i64 - (seconds + step / 2) / step).ok();
        let weeks = (ahead as i64 * step + WEEK - 1) / WEEK * WEEK;
        let clock_change = table.time(back(weeks)?).offset - table.time(target).offset;
        back(weeks + i64::from(clock_change)).filter(|&step| step <= origin)
    }
}
