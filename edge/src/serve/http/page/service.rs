//! The service's own state, in words and tables.

use fcgaga_page::{number, table};
use maud::{Markup, html};

use super::sensor::short_time;
use crate::serve::forecasting::outlook::SensorState;
use crate::serve::health::{Severity, span};
use crate::serve::link::Link;
use crate::serve::tally::Tally;
use crate::serve::view::View;

/// A verdict, and then each thing that is wrong.
pub fn health(link: &Link, view: &View) -> Markup {
    let problems = link.findings(view, Severity::Problem);
    let warnings = link.findings(view, Severity::Warning);
    let (class, sign, verdict) = if view.fresh().is_err() {
        ("problem", "✕", "There is no forecast")
    } else if !problems.is_empty() {
        ("problem", "✕", "The service has a problem")
    } else if !warnings.is_empty() {
        ("warning", "!", "The service runs, but needs attention")
    } else {
        ("well", "✓", "The service is healthy")
    };
    html! {
        div.verdict {
            span.sign.(class) aria-hidden="true" { (sign) }
            p { strong { (verdict) } span.quiet { (summary(view)) } }
        }
        @for finding in &problems { p.bad { (finding.text) } }
        @for finding in &warnings { p.bad.warning { (finding.text) } }
    }
}

fn summary(view: &View) -> String {
    let mut text = String::new();
    if let Ok(served) = view.fresh() {
        let origin = short_time(&served.forecast.origin);
        text += &format!("Forecast from {origin}, {} ago. ", span(served.age));
        if view.delay > 0 {
            text += &format!("The feed is {} late. ", span(view.delay));
        }
    }
    let states = view.latest.sensors.iter().map(|sensor| sensor.state);
    let live = states.filter(|&state| state == SensorState::Live).count();
    text + &format!("{live} of {} sensors are live.", view.latest.sensors.len())
}

pub fn details(link: &Link, view: &View) -> Markup {
    html! {
        section.card {
            h2 { "Mean error over the last day" @if let Some(unit) = &view.signature.unit { ", " (unit) } }
            (table(&accuracy(view)))
            p.quiet { "Retrain when the model no longer beats the last reading, or under 70% are in the band." }
        }
        section.card {
            h2 { "Readings since the start" }
            (table(&outcomes(&link.tally, view)))
            @if !view.new_sensors.is_empty() {
                p.quiet { "Detectors that the trained model lacks: " (view.new_sensors.len()) }
            }
        }
        section.card { h2 { "Model" } (table(&model(view))) }
        section.card #rejects { h2 { "Latest rejects" } (rejects(&link.tally)) }
    }
}

fn accuracy(view: &View) -> Vec<Vec<String>> {
    let headings = ["Ahead", "Model", "Last reading", "In band, %"];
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
        if count > 0 || name == "accepted" {
            rows.push(vec![name.replace('_', " "), count.to_string()]);
        }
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
