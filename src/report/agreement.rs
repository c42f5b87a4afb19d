//! Parity in plain words: what was run, whether it passed, and by what test.

use fcgaga_page::number;
use fcgaga_series::Signature;
use maud::{Markup, html};

use super::words::amount;
use crate::comparison::{Comparison, Measure, Tolerance};
use crate::parity::Parity;

const TO_THE_LEFT: &str = "text-align:left";

pub fn section(parity: &Parity, signature: &Signature) -> Markup {
    // The trainer's own row has nothing to pass.
    let mut checked = Vec::from_iter(parity.engines.iter());
    checked.retain(|engine| engine.change.is_some());
    checked.sort_by_key(|engine| !engine.is_for_box);
    let failed = checked.iter().filter(|engine| engine.failure.is_some());
    html! {
        section.wide #parity {
            h2 { "Parity with the trainer" }
            p {
                "Each engine forecast the same test windows as the trainer. "
                @match failed.count() {
                    0 => "Every one that was run passed.",
                    count => strong { (count) " of " (checked.len()) " failed." },
                }
            }
            table style="overflow-wrap:normal" {
                tr {
                    th { "engine" }
                    th style=(TO_THE_LEFT) { "result" }
                }
                @for engine in &checked { (row(engine, signature)) }
                @if let Some(note) = parity.note() {
                    tr {
                        td { "ort f32" div.quiet { (description("ort")) } }
                        td style=(TO_THE_LEFT) { "not run" div.quiet { (note) } }
                    }
                }
            }
            p.quiet { "This is a quick check; " code { "fcgaga parity" } " runs more." }
        }
    }
}

fn row(engine: &Comparison, signature: &Signature) -> Markup {
    let what = if engine.is_for_box {
        "the box's file"
    } else {
        description(engine.engine)
    };
    html! {
        tr {
            td { (engine.engine) " " (engine.precision) div.quiet { (what) } }
            td style=(TO_THE_LEFT) {
                @if engine.failure.is_none() { "passed" } @else { strong { "FAILED" } }
                " on " (engine.scores.windows) " windows"
                @for tolerance in &engine.tolerances {
                    div.quiet { (finding(tolerance, signature)) }
                }
            }
        }
    }
}

fn description(engine: &str) -> &'static str {
    match engine {
        "tract" => "the ONNX file in tract",
        "ort" => "the ONNX file in ONNX Runtime",
        "edge" => "the box's runtime",
        _ => "the trainer on a GPU",
    }
}

fn finding(tolerance: &Tolerance, signature: &Signature) -> String {
    let size = |value| match tolerance.measure {
        Measure::MaePercent => format!("{}%", number(value)),
        _ => amount(signature, value),
    };
    let found = size(tolerance.found);
    let finding = match tolerance.measure {
        Measure::WorstOutput => format!("Forecasts differ by up to {found}"),
        Measure::MeanOutput => format!("Forecasts differ by {found} on average"),
        Measure::MaePercent => format!("A step's MAE differs by up to {found}"),
    };
    let only = if tolerance.is_exceeded() { "only " } else { "" };
    format!("{finding}; {only}{} is allowed.", size(tolerance.most))
}
