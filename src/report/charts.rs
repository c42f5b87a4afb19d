//! Charts of scores.

use fcgaga_page::{Chart, Colour, Mark, Ticks};
use fcgaga_series::{Signature, format_step};
use fcgaga_trainer::Epoch;
use maud::Markup;

use super::words::with_unit;
use crate::tables::Forecaster;

/// A line of MAE by step ahead for each forecaster.
pub fn errors_by_step(signature: &Signature, forecasters: &[Forecaster]) -> Markup {
    let step_seconds = f64::from(signature.step_seconds);
    let lead_time = |seconds: f64| format_step(seconds as u32);
    let y_title = with_unit(signature, "MAE");
    let mut chart = Chart {
        axes: ["time ahead", &y_title],
        x_label: Some(&lead_time),
        x_ticks: Ticks::Time,
        from_zero: true,
        ..Chart::default()
    };
    for (index, Forecaster { name, scores }) in forecasters.iter().enumerate() {
        let leads = (1..).map(|steps| f64::from(steps) * step_seconds);
        let points = leads.zip(scores.mae.iter().copied()).collect();
        chart = chart.with(name, Colour::nth(index), Mark::Line(points));
    }
    chart.render()
}

/// There is none without a run's checkpoint.
pub fn learning_curve(signature: &Signature, curve: &[Epoch]) -> Option<Markup> {
    let epochs = curve.iter();
    let best = epochs.min_by(|a, b| a.validation_mae.total_cmp(&b.validation_mae))?;
    let point = |epoch: &Epoch| (epoch.epoch as f64, epoch.validation_mae);
    let line = Mark::Line(curve.iter().map(point).collect());
    let kept = Mark::Dots(vec![point(best)]);
    let y_title = with_unit(signature, "MAE");
    let chart = Chart {
        axes: ["epoch", &y_title],
        x_ticks: Ticks::Whole,
        ..Chart::default()
    };
    let chart = chart.with("validation", Colour::MODEL, line).with(
        "the epoch that was kept",
        Colour::ACCENT,
        kept,
    );
    Some(chart.render())
}
