//! Traffic whose overall level has moved, as in a lockdown. It may next be at any level in between,
//! with any of the daily shapes that it has had.

use fcgaga_series::Series;

/// The level has moved if the quietest week is below this share of the busiest.
const MOVED: f32 = 1.0 / 3.0;
/// A week in which traffic all but stopped counts as this share of the busiest.
const LEAST: f32 = 0.02;

/// The network's mean reading in each week of the training period.
pub(crate) struct Levels {
    weeks: Vec<f32>,
    week: usize,
    range: [f32; 2],
}

impl Levels {
    /// There are none where the level has stayed.
    pub fn new(series: &Series) -> Option<Self> {
        let (signature, end) = (series.signature(), *series.split().ok()?.train.last()?);
        let week = (7 * 86_400 / signature.step_seconds as usize).max(1);
        let level = |index: usize| {
            let cells = (index * week..(index + 1) * week)
                .flat_map(|step| (0..signature.sensors.len()).map(move |sensor| (step, sensor)));
            let readings = cells.filter_map(|(step, sensor)| series.reading(step, sensor));
            let (sum, count) =
                readings.fold((0.0, 0.0), |(sum, count), reading| (sum + f64::from(reading.abs()), count + 1.0));
            (sum / count) as f32
        };
        // A week with no readings has a level of NaN, which `min` and `max` pass over.
        let weeks = Vec::from_iter((0..end / week).map(level));
        let [least, most] = [f32::min, f32::max].map(|pick| weeks.iter().copied().fold(f32::NAN, pick));
        (least < MOVED * most).then_some(Self { weeks, week, range: [least.max(LEAST * most), most] })
    }

    /// The factor that takes the window at `origin` to the level at `share` of the range, on a log scale.
    pub fn factor(&self, origin: usize, share: f32) -> f32 {
        let ([least, most], own) = (self.range, self.weeks[(origin / self.week).min(self.weeks.len() - 1)]);
        if own.is_nan() { 1.0 } else { least * (most / least).powf(share) / own.max(least) }
    }
}

#[cfg(test)]
mod tests {
    use fcgaga_runtime::{Protocol, Zeros};
    use fcgaga_series::{ReadOptions, Signature, Stamp, Table};

    use super::*;

    /// Four weeks at 100 and then six at `later`, day by day.
    fn levels(later: f32) -> Option<Levels> {
        let text = "a\n".to_owned() + &"100\n".repeat(28) + &format!("{later}\n").repeat(42);
        let options =
            ReadOptions { start: Stamp::parse("2024-01-01").ok(), step: Some(86_400), ..ReadOptions::default() };
        let table = Table::read_from(text.as_bytes(), "days".as_ref(), &options).unwrap();
        let signature = Signature::new(&table, Zeros::Real, 2, 1, Protocol::Shares);
        Levels::new(&Series::new(table, signature).unwrap())
    }

    #[test]
    fn only_a_level_that_has_moved_is_rescaled_and_only_within_its_range() {
        assert!(levels(50.0).is_none());
        let moved = levels(25.0).unwrap();
        assert_eq!(
            [3, 40].map(|origin| [0.0, 0.5, 1.0].map(|share| moved.factor(origin, share))),
            [[0.25, 0.5, 1.0], [1.0, 2.0, 4.0]]
        );
    }
}
