//! The error week by week, in which a model's decay shows.

use fcgaga_page::{Chart, Colour, Mark, Ticks, number, table};
use fcgaga_series::{Breakdown, Errors, Rivals, Series};
use maud::{Markup, html};

use super::words::{amount, day, on_axis, tick_label, with_unit};

const WEEK_DAYS: usize = 7;
const DAY_SECONDS: f64 = 86_400.0;
/// A model decays if, beside the better baseline, its error has grown by this factor.
const DECAY: f64 = 1.2;
/// One odd week is no decay, so the first and the last third of at least this many are compared.
const LEAST_WEEKS: usize = 3;

/// Picks the model's or a baseline's value.
type Pick = fn(Rivals<f64>) -> f64;
const LINES: [(&str, Pick); 3] = [
    ("model", |mae| mae.model),
    ("last reading", |mae| mae.last_reading),
    ("same time last week", |mae| mae.last_week),
];

/// The test split, cut into weeks from its first origin on. A short one is cut into days.
pub struct Weeks<'a> {
    series: &'a Series,
    periods: Vec<Period>,
    days_in_period: usize,
}

struct Period {
    /// On a time axis.
    start: f64,
    /// Whether the test split goes on into its last day.
    is_whole: bool,
    errors: Errors,
}

impl<'a> Weeks<'a> {
    pub fn new(series: &'a Series, breakdown: &Breakdown) -> Self {
        let days = breakdown.by_day.keys().last().map_or(0, |last| last + 1);
        let days_in_period = if days < 2 * WEEK_DAYS { 1 } else { WEEK_DAYS };
        let start = on_axis(series.table(), breakdown.start);
        let mut periods = Vec::new();
        for first in (0..days).step_by(days_in_period) {
            let end = first + days_in_period;
            let mut errors = Errors::default();
            for (_, of_day) in breakdown.by_day.range(first..end) {
                errors.add(of_day);
            }
            if !errors.mae().model.is_nan() {
                periods.push(Period {
                    start: start + first as f64 * DAY_SECONDS,
                    is_whole: end <= days,
                    errors,
                });
            }
        }
        Self {
            series,
            periods,
            days_in_period,
        }
    }

    /// The errors in the first and in the last third of the whole weeks, if there are enough.
    fn first_and_last(&self) -> Option<[Rivals<f64>; 2]> {
        let whole = Vec::from_iter(self.periods.iter().filter(|period| period.is_whole));
        if self.days_in_period < WEEK_DAYS || whole.len() < LEAST_WEEKS {
            return None;
        }
        let third = whole.len() / 3;
        let pooled = |periods: &[&Period]| {
            let mut errors = Errors::default();
            for period in periods {
                errors.add(&period.errors);
            }
            errors.mae()
        };
        Some([&whole[..third], &whole[whole.len() - third..]].map(pooled))
    }

    /// Whether the model's error grows, and by much more than the baselines' does.
    pub fn decays(&self) -> bool {
        let Some([first, last]) = self.first_and_last() else {
            return false;
        };
        let standing = |mae: Rivals<f64>| mae.model / mae.last_reading.min(mae.last_week);
        last.model > first.model && standing(last) > DECAY * standing(first)
    }

    pub fn section(&self) -> Markup {
        html! {
            section #weeks {
                h2 { "Error by week" }
                @if let [first, _, ..] = &self.periods[..] { (self.chart(first)) }
                p.quiet { (self.remark()) }
                details open[self.periods.len() < 2] {
                    summary { "The figures" }
                    (table(&self.rows()))
                }
            }
        }
    }

    fn name(&self) -> &'static str {
        if self.days_in_period == 1 {
            "day"
        } else {
            "week"
        }
    }

    fn chart(&self, first: &Period) -> Markup {
        let x_title = format!("{}s from {}", self.name(), day(first.start));
        let y_title = with_unit(self.series.signature(), "MAE");
        let mut chart = Chart {
            axes: [&x_title, &y_title],
            x_label: Some(&tick_label),
            x_ticks: Ticks::Time,
            from_zero: true,
            ..Chart::default()
        };
        for (index, (name, pick)) in LINES.into_iter().enumerate() {
            let point = |period: &Period| (period.start, pick(period.errors.mae()));
            let points = Vec::from_iter(self.periods.iter().map(point));
            chart = chart
                .with(name, Colour::nth(index), Mark::Line(points.clone()))
                .with("", Colour::nth(index), Mark::Dots(points));
        }
        chart.render()
    }

    fn remark(&self) -> String {
        if self.days_in_period == 1 {
            return "The test split is under two weeks long, so it is cut into days.".into();
        }
        let Some([first, last]) = self.first_and_last() else {
            return "It takes three whole weeks to tell whether the model decays.".into();
        };
        let judgement = if self.decays() {
            "It loses ground to the baselines, so it decays."
        } else {
            "Beside the baselines, it shows no decay."
        };
        let signature = self.series.signature();
        format!(
            "The model's error is {} in the first third of the whole weeks, and {} in the last. \
             {judgement}",
            amount(signature, first.model),
            amount(signature, last.model),
        )
    }

    fn rows(&self) -> Vec<Vec<String>> {
        let mut headings = vec![format!("{} from", self.name())];
        headings.extend(LINES.map(|(name, _)| name.into()));
        let mut rows = vec![headings];
        for period in &self.periods {
            let part = if period.is_whole { "" } else { " (a part)" };
            let mut row = vec![day(period.start) + part];
            row.extend(LINES.map(|(_, pick)| number(pick(period.errors.mae()))));
            rows.push(row);
        }
        rows
    }
}
