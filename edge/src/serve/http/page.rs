//! The status page.

use fcgaga_page::{Chart, Colour, Mark, document, number, table};
use maud::{Markup, html};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::serve::forecasting::forecast::Forecast;
use crate::serve::forecasting::outlook::SensorState;
use crate::serve::health::{Severity, span};
use crate::serve::link::Link;
use crate::serve::tally::Tally;
use crate::serve::view::View;

const REFRESH_SECONDS: u32 = 30;
/// With steps this long, the chart's times have their dates.
const DATED_STEP_SECONDS: i64 = 1800;

/// `chosen` is the id of the sensor to chart.
pub fn render(link: &Link, view: &View, chosen: Option<&str>) -> String {
    let ids = &view.signature.sensors;
    let by_id = ids.iter().position(|id| Some(id.as_str()) == chosen);
    let mut sensors = view.latest.sensors.iter();
    let first_live = sensors.position(|sensor| sensor.state == SensorState::Live);
    let chosen = by_id.or(first_live).unwrap_or(0);
    let body = html! {
        h1 { "Traffic forecasts" }
        (verdict(link, view))
        div.cards {
            @if let Some(id) = ids.get(chosen) {
                section.wide #chart {
                    h2 { "Sensor " (id) }
                    p.quiet { (describe(view, chosen)) }
                    (chart(view, chosen))
                }
            }
            section.wide {
                h2 { "Sensors" }
                (sensor_list(view, chosen))
            }
            section {
                h2 { "Accuracy over the last day" }
                (table(&accuracy(view)))
                p.quiet { "Retrain when the model no longer beats the last reading, or coverage falls under 70%." }
                h2 { "Model" }
                (table(&model(view)))
            }
            section {
                h2 { "Readings since the start" }
                (table(&outcomes(&link.tally, view)))
            }
            section.wide #rejects {
                h2 { "Latest rejects" }
                (rejects(&link.tally))
            }
        }
    };
    document("fcgaga status", Some(REFRESH_SECONDS), &body)
}

fn verdict(link: &Link, view: &View) -> Markup {
    let problems = link.findings(view, Severity::Problem);
    let warnings = link.findings(view, Severity::Warning);
    html! {
        @if let Ok(served) = view.fresh() {
            p.good[problems.is_empty()] {
                "Serving the forecast from " (served.forecast.origin) ", " (span(served.age)) " ago"
                @if view.delay > 0 { ". The feed is " (span(view.delay)) " late" }
            }
        }
        @for finding in problems.iter().chain(&warnings) { p.bad { (finding.text) } }
    }
}

fn sensor_list(view: &View, chosen: usize) -> Markup {
    let count = |state: SensorState| format!("{} {}", view.latest.count(state), state.name());
    let sensors = view.signature.sensors.iter().zip(&view.latest.sensors);
    html! {
        p.quiet { (SensorState::ALL.map(count).join(", ")) }
        div.sensors {
            @for (index, (id, sensor)) in sensors.enumerate() {
                @let is_live = sensor.state == SensorState::Live;
                a.good[is_live].bad[!is_live]
                    href={ "?sensor=" (utf8_percent_encode(id, NON_ALPHANUMERIC)) }
                    aria-current=[(index == chosen).then_some("true")] {
                    (id) @if !is_live { " (" (sensor.state.name()) ")" }
                }
            }
        }
        @if !view.new_sensors.is_empty() {
            p.quiet { "Archived, but not in the model: " (view.new_sensors.join(", ")) }
        }
    }
}

fn describe(view: &View, sensor: usize) -> String {
    let sensor = view.latest.sensors[sensor];
    let Some(last) = sensor.last else {
        return "It has never been heard.".into();
    };
    format!(
        "It is {}. Its last reading is {}, for {}.",
        sensor.state.name(),
        last.value,
        view.format(last.time)
    )
}

/// The x axis counts steps from the origin.
fn chart(view: &View, sensor: usize) -> Markup {
    let rows = &view.latest.rows;
    let column = view.latest.sensors[sensor].column;
    let mut readings = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        let x = index as f64 + 1.0 - rows.len() as f64;
        readings.push((x, f64::from(row.value(column))));
    }
    let label = |x: f64| time_label(view, x).unwrap_or_default();
    let mut chart = Chart {
        axes: ["local time", "reading"],
        x_label: Some(&label),
        wide: true,
        ..Chart::default()
    };
    chart = chart.with("readings", Colour::TRUTH, Mark::Line(readings));
    if let Ok(served) = view.fresh() {
        if let Some(band) = interval(&served.forecast, sensor) {
            chart = chart.with("80% interval", Colour::MODEL, band);
        }
        let values = served
            .forecast
            .centre(sensor)
            .iter()
            .copied()
            .map(f64::from);
        let line = Mark::Line(steps_ahead().zip(values).collect());
        chart = chart.with("forecast", Colour::MODEL, line);
    }
    chart.render()
}

fn steps_ahead() -> impl Iterator<Item = f64> {
    (1..).map(f64::from)
}

fn interval(forecast: &Forecast, sensor: usize) -> Option<Mark> {
    let pairs = forecast.lower(sensor)?.iter().zip(forecast.upper(sensor)?);
    let bounds = pairs.map(|(&lower, &upper)| [lower.into(), upper.into()]);
    Some(Mark::Band(steps_ahead().zip(bounds).collect()))
}

/// Such as `08:05` or `06-27 08:05`, for a whole number of steps from the origin.
fn time_label(view: &View, steps: f64) -> Option<String> {
    let origin = view.latest.rows.last().filter(|_| steps.fract() == 0.0)?;
    let step = view.calendar.step;
    let time = view.format(origin.time + steps as i64 * step);
    let skipped = if step < DATED_STEP_SECONDS {
        "2012-06-27T"
    } else {
        "2012-"
    };
    let shown = time.get(skipped.len().."2012-06-27T08:05".len())?;
    Some(shown.replace('T', " "))
}

fn accuracy(view: &View) -> Vec<Vec<String>> {
    let headings = ["Ahead", "MAE", "MAE of the last reading", "Coverage, %"];
    let mut rows = vec![headings.map(String::from).to_vec()];
    for score in &view.latest.scores {
        rows.push(vec![
            view.signature.lead_time(score.ahead),
            number(score.mae),
            number(score.last_reading_mae),
            number(100.0 * score.coverage),
        ]);
    }
    rows
}

fn model(view: &View) -> Vec<Vec<String>> {
    let signature = &view.signature;
    let identity = &view.identity;
    let steps = format!(
        "reads {} of {}, forecasts {}",
        signature.window,
        signature.lead_time(1),
        signature.horizon
    );
    let row = |name: &str, text: &str| vec![name.to_owned(), text.to_owned()];
    vec![
        row("Checksum", &identity.checksum),
        row(
            "File",
            &format!("{} bytes, {}", identity.bytes, identity.engine),
        ),
        row("Steps", &steps),
        row(
            "Time zone",
            view.calendar.zone_name().unwrap_or("not named"),
        ),
        row(
            "Program",
            concat!("fcgaga-edge ", env!("CARGO_PKG_VERSION")),
        ),
    ]
}

fn outcomes(tally: &Tally, view: &View) -> Vec<Vec<String>> {
    let kept = [
        ("accepted", tally.accepted()),
        ("archived", tally.archived()),
        ("held", view.held as u64),
    ];
    let mut rows = vec![vec!["Outcome".into(), "Readings".into()]];
    for (name, count) in kept.into_iter().chain(tally.dropped()) {
        rows.push(vec![name.replace('_', " "), count.to_string()]);
    }
    rows
}

fn rejects(tally: &Tally) -> Markup {
    let rejects = tally.rejects();
    html! {
        @if rejects.is_empty() { p.quiet { "None since the start." } }
        @for reject in rejects {
            @let ago = span(reject.last_seen.elapsed().as_secs() as i64);
            p {
                b { (reject.refusal.reason.name()) } ": " (reject.refusal.cause) " "
                span.quiet { "(" (reject.count) "×, last " (ago) " ago)" }
            }
        }
    }
}
