//! The page's HTML, which its scripts fill.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::now::Now;
use super::service;
use crate::serve::link::Link;
use crate::serve::view::View;

pub fn render(link: &Link, view: &View, now: &Now) -> String {
    // Without a `<`, no name can end the element that holds the JSON.
    let json = now.json().replace('<', "\\u003c");
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { "fcgaga status" }
                link rel="icon" href="data:,";
                style { (PreEscaped(include_str!("assets/style.css"))) }
                script type="module" src="page/main.js" {}
                noscript {
                    meta http-equiv="refresh" content="30";
                    style { ".board { display: none }" }
                }
            }
            body {
                main { (content(link, view, now)) }
                script #first type="application/json" { (PreEscaped(json)) }
            }
        }
    };
    page.into_string()
}

fn content(link: &Link, view: &View, now: &Now) -> Markup {
    html! {
        header {
            h1 { "Traffic forecasts" small { "fcgaga" } }
            div #health { (service::health(link, view)) }
        }
        p #lost .bad role="alert" hidden {}
        noscript { (without_scripts(view)) }
        div.board {
            (alerts())
            div #now .column { (map()) (chart(now)) }
            div #lists .column { (routes()) (sensors()) }
        }
        div #service { (service::details(link, view)) }
    }
}

fn without_scripts(view: &View) -> Markup {
    html! {
        @for alert in &view.alerts.alerts {
            p.bad { (alert.rule) ": " (alert.subject.name()) ", raised " (alert.since) }
        }
        p.quiet { "The map and the charts need JavaScript." }
    }
}

fn alerts() -> Markup {
    html! {
        section #alerts .card {
            div.head { h2 { "Alerts" } span #alert-count .tag.bad role="status" {} }
            p #alert-note .note.quiet {}
            div #alert-rows .rows {}
            details #cleared hidden { summary.quiet { "Lately cleared" } ul #cleared-rows {} }
        }
    }
}

fn map() -> Markup {
    html! {
        section #map .card {
            div.head { h2 { "Network" } ul #legend {} }
            div.frame {
                canvas #canvas role="img" tabindex="0" {}
                div.zoom {
                    button #zoom-in aria-label="Zoom in" { "+" }
                    button #zoom-out aria-label="Zoom out" { "−" }
                    button #zoom-all aria-label="Show the whole network" { "⌂" }
                }
                div #tip hidden {}
            }
            div.time {
                label for="ahead" { b #when {} span #when-clock .quiet {} }
                div.track {
                    div #shares aria-hidden="true" title="The share of the sensors in each colour" {}
                    input #ahead type="range" min="0" aria-label="Time ahead" autocomplete="off";
                    div #ticks .quiet aria-hidden="true" {}
                }
            }
        }
    }
}

fn chart(now: &Now) -> Markup {
    let sensor = now.sensor.as_ref();
    html! {
        section #chart .card {
            div.head {
                div.title {
                    h2 {
                        span #sensor-name { @if let Some(sensor) = sensor { "Sensor " (sensor.id) } }
                        " " span #sensor-tag .tag {}
                    }
                    p #sensor-text .quiet { @if let Some(sensor) = sensor { (sensor.text) } }
                }
                ul #figures {}
            }
            svg #plot role="img" aria-label="The sensor's recent readings and its forecast" {}
            ul.key.quiet {
                li { "readings" }
                li #key-forecast .forecast { "forecast" }
                li #key-band .band { "80% interval" }
            }
        }
    }
}

fn routes() -> Markup {
    html! {
        section #routes .card hidden {
            div.head { h2 { "Routes" } span #departure .quiet {} }
            div #route-rows .rows {}
        }
    }
}

fn sensors() -> Markup {
    html! {
        section #list .card {
            div.head {
                h2 { "Sensors" }
                input #search type="search" placeholder="Name, id or state" aria-label="Find a sensor";
            }
            p #sensor-note .note.quiet {}
            div #sensor-rows .rows.sensors {}
        }
    }
}
