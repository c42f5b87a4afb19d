//! Self-contained HTML pages and their charts. Users' text is escaped wherever it appears.
//!
//! This crate serves the `fcgaga` programs. Its Rust interface is not stable.

mod axis;
mod chart;

use maud::{DOCTYPE, Markup, PreEscaped, html};

pub use axis::Ticks;
pub use chart::{Chart, Colour, Layer, Mark};

/// A whole page, which loads nothing else. With `refresh`, it reloads after that many seconds.
pub fn document(title: &str, refresh: Option<u32>, body: &Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                @if let Some(seconds) = refresh { meta http-equiv="refresh" content=(seconds); }
                title { (title) }
                link rel="icon" href="data:,";
                style { (PreEscaped(include_str!("style.css"))) }
                style { (PreEscaped(include_str!("chart.css"))) }
            }
            body { main { (body) } }
        }
    };
    page.into_string()
}

/// A table whose first row holds the headings.
pub fn table(rows: &[Vec<String>]) -> Markup {
    html! {
        div.scroll { table {
            @for (index, row) in rows.iter().enumerate() {
                tr {
                    @for cell in row {
                        @if index == 0 { th { (cell) } } @else { td { (cell) } }
                    }
                }
            }
        } }
    }
}

/// Two decimals, or three digits of a smaller number.
pub fn number(value: f64) -> String {
    let size = value.abs();
    if size.is_nan() {
        "-".into()
    } else if size == 0.0 || size >= 1.0 {
        format!("{value:.2}")
    } else if size >= 1e-4 {
        let decimals = (2.0 - size.log10().floor()) as usize;
        format!("{value:.decimals$}")
    } else {
        format!("{value:.1e}")
    }
}
