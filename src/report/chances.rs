//! Whether the chances that a model states come true.

use anyhow::Result;
use fcgaga_page::{Chart, Colour, Mark, table};
use fcgaga_runtime::Distribution;
use fcgaga_series::{Engine, Series, Signature};
use maud::{Markup, html};

use super::choices::Chosen;
use super::words::percent;
use crate::progress::Progress;

/// Chances are sorted into this many bins of equal width.
const BINS: usize = 10;
/// A bin with fewer forecasts says nothing.
const LEAST_FORECASTS: f64 = 100.0;
/// Where the user names no threshold, this share of the readings lies beyond each.
const RARE: f64 = 0.1;

/// What may happen to a reading.
#[derive(Clone, Copy)]
enum Event {
    Below(f32),
    Above(f32),
}

/// The forecasts that gave an event about the same chance.
#[derive(Clone, Copy, Default)]
struct Bin {
    forecasts: f64,
    /// The sum of their chances.
    expected: f64,
    /// How often the event followed.
    happened: f64,
}

struct Curve {
    event: Event,
    bins: [Bin; BINS],
}

pub struct Reliability {
    curves: Vec<Curve>,
    windows: usize,
}

impl Reliability {
    /// A model without intervals states no chances, and has no curves.
    pub fn new(
        series: &Series,
        engine: &mut dyn Engine,
        origins: &[usize],
        chosen: &Chosen,
    ) -> Result<Self> {
        let mut reliability = Self {
            curves: Vec::new(),
            windows: origins.len(),
        };
        if engine.bands() == 1 {
            return Ok(reliability);
        }
        for event in events(series, origins, chosen) {
            let bins = [Bin::default(); BINS];
            reliability.curves.push(Curve { event, bins });
        }
        let horizon = series.signature().horizon;
        let progress = Progress::new("checking the chances", 0, origins.len());
        for some in origins.chunks(series.windows_per_wait(engine)) {
            let forecasts = series.quantiles(engine, some)?;
            let targets = series.targets(some);
            let rows = forecasts.chunks(forecasts.len() / (targets.len() / horizon));
            for (bands, targets) in rows.zip(targets.chunks(horizon)) {
                reliability.add(bands, targets)?;
            }
            progress.add(some.len());
        }
        Ok(reliability)
    }

    /// Adds one sensor's `[bands, horizon]` forecast.
    fn add(&mut self, bands: &[f32], targets: &[f32]) -> Result<()> {
        for (ahead, &target) in targets.iter().enumerate() {
            if target.is_nan() {
                continue;
            }
            let distribution = Distribution::new(bands, targets.len(), ahead)?;
            for curve in &mut self.curves {
                curve.add(&distribution, target);
            }
        }
        Ok(())
    }

    pub fn section(&self, signature: &Signature) -> Markup {
        html! {
            section #chances {
                h2 { "Reliability of chances" }
                @if self.curves.is_empty() {
                    p.quiet { "This model has no intervals, so it states no chances." }
                } @else {
                    (self.chart(signature))
                    p.quiet {
                        @for curve in &self.curves { (curve.remark(signature)) " " }
                        "This is from " (self.windows) " windows. "
                        code style="white-space:nowrap" { "--below X --above Y" }
                        " chooses the thresholds."
                    }
                    details { summary { "The figures" } (table(&self.rows(signature))) }
                }
            }
        }
    }

    fn chart(&self, signature: &Signature) -> Markup {
        let chart = Chart {
            axes: ["stated chance in %", "happened in % of cases"],
            from_zero: true,
            ..Chart::default()
        };
        let ideal = Mark::Line(vec![(0.0, 0.0), (100.0, 100.0)]);
        let mut chart = chart.with("perfect", Colour::FAINT, ideal);
        for (index, curve) in self.curves.iter().enumerate() {
            let point = |bin: &Bin| (100.0 * bin.stated(), 100.0 * bin.found());
            let points = Vec::from_iter(curve.full_bins().map(point));
            let name = curve.event.name(signature);
            chart = chart
                .with(&name, Colour::nth(index), Mark::Line(points.clone()))
                .with("", Colour::nth(index), Mark::Dots(points));
        }
        chart.render()
    }

    fn rows(&self, signature: &Signature) -> Vec<Vec<String>> {
        let headings = ["reading", "stated", "happened", "forecasts"].map(String::from);
        let mut rows = vec![headings.to_vec()];
        for curve in &self.curves {
            for bin in curve.full_bins() {
                rows.push(vec![
                    curve.event.name(signature),
                    percent(bin.stated()),
                    percent(bin.found()),
                    bin.forecasts.to_string(),
                ]);
            }
        }
        rows
    }
}

impl Curve {
    fn add(&mut self, distribution: &Distribution, target: f32) {
        let (chance, has_happened) = match self.event {
            Event::Below(limit) => (distribution.chance_below(limit), target < limit),
            Event::Above(limit) => (distribution.chance_above(limit), target > limit),
        };
        let bin = &mut self.bins[((chance * BINS as f32) as usize).min(BINS - 1)];
        bin.forecasts += 1.0;
        bin.expected += f64::from(chance);
        bin.happened += f64::from(has_happened);
    }

    fn full_bins(&self) -> impl Iterator<Item = &Bin> {
        let bins = self.bins.iter();
        bins.filter(|bin| bin.forecasts >= LEAST_FORECASTS)
    }

    fn remark(&self, signature: &Signature) -> String {
        let name = self.event.name(signature);
        let gaps = self
            .full_bins()
            .map(|bin| (bin.stated() - bin.found()).abs());
        match gaps.reduce(f64::max) {
            Some(gap) => format!(
                "The chance of a reading {name} is off by up to {:.1} percentage points.",
                100.0 * gap
            ),
            None => format!("There are too few forecasts to judge the chance of a reading {name}."),
        }
    }
}

impl Bin {
    fn stated(&self) -> f64 {
        self.expected / self.forecasts
    }

    fn found(&self) -> f64 {
        self.happened / self.forecasts
    }
}

impl Event {
    /// Such as `under 35 mph`.
    fn name(self, signature: &Signature) -> String {
        let name = match self {
            Self::Below(limit) => format!("under {limit}"),
            Self::Above(limit) => format!("over {limit}"),
        };
        match &signature.unit {
            Some(unit) => format!("{name} {unit}"),
            None => name,
        }
    }
}

/// Those that the user asks for, or else a rare low and a rare high reading.
fn events(series: &Series, origins: &[usize], chosen: &Chosen) -> Vec<Event> {
    let mut events = Vec::from_iter(chosen.below.map(Event::Below));
    events.extend(chosen.above.map(Event::Above));
    if !events.is_empty() {
        return events;
    }
    let mut readings = series.targets(origins);
    readings.retain(|reading| !reading.is_nan());
    let low = two_digits(quantile(&mut readings, RARE));
    let high = two_digits(quantile(&mut readings, 1.0 - RARE));
    // Where counts are often 0, nothing lies under the low one.
    if readings.iter().any(|&reading| reading < low) {
        events.push(Event::Below(low));
    }
    events.push(Event::Above(high));
    events
}

fn quantile(values: &mut [f32], share: f64) -> f32 {
    if values.is_empty() {
        return 0.0;
    }
    let rank = (values.len() as f64 * share) as usize;
    *values.select_nth_unstable_by(rank, f32::total_cmp).1
}

fn two_digits(value: f32) -> f32 {
    format!("{value:.1e}").parse().unwrap_or(value)
}
