//! What alert rules would have done on the test split.

use std::path::PathBuf;

use anyhow::Result;
use fcgaga_alerts::{Rule, RuleFile, Scope, Score, backtest};
use fcgaga_page::table;
use fcgaga_reader::read_routes;
use fcgaga_series::{Engine, Route, Series, Signature, check_routes, format_step};
use maud::{Markup, html};

use crate::progress::Progress;

const DAY_SECONDS: f64 = 86_400.0;
const HEADINGS: [&str; 7] = [
    "rule",
    "alerts a day",
    "right",
    "jams",
    "caught ahead",
    "caught at all",
    "minutes of warning",
];

#[derive(clap::Args)]
pub struct AlertOptions {
    /// Alert rules, as for `fcgaga-edge serve`. The report shows what they would have done
    #[arg(long, value_name = "FILE.toml")]
    alerts: Option<PathBuf>,
    /// The routes that those rules name, as CSV with the columns route,sensor,length
    #[arg(long, value_name = "FILE", requires = "alerts")]
    routes: Option<PathBuf>,
}

impl AlertOptions {
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.alerts.iter().chain(&self.routes).cloned()
    }

    /// Runs the rules over the test split, if there are any.
    pub fn backtest(&self, series: &Series, engine: &mut dyn Engine) -> Result<Option<Backtest>> {
        let Some(path) = &self.alerts else {
            return Ok(None);
        };
        let signature = series.signature();
        let file = RuleFile::read(path)?;
        let routes = self.routes(signature)?;
        file.check_lead_times(signature.step_seconds, signature.horizon)?;
        file.check_sensors(&signature.sensors)?;
        file.check_routes(&Vec::from_iter(routes.iter().map(|route| &*route.name)))?;
        file.check_chances(engine.bands())?;

        // Some protocols test on every few steps, and a service forecasts from each.
        let test = series.split()?.test;
        let origins = test[0]..test[test.len() - 1] + 1;
        let progress = Progress::new("trying the alert rules", 0, origins.len());
        let count = |done| progress.add(done);
        let scores = backtest(&file.rules, &routes, series, engine, origins, &count)?;
        Ok(Some(Backtest {
            results: file.rules.into_iter().zip(scores).collect(),
            step_seconds: signature.step_seconds,
        }))
    }

    fn routes(&self, signature: &Signature) -> Result<Vec<Route>> {
        let Some(path) = &self.routes else {
            return Ok(Vec::new());
        };
        let routes = read_routes(path)?;
        check_routes(&routes, signature, path)?;
        Ok(routes)
    }
}

pub struct Backtest {
    results: Vec<(Rule, Score)>,
    step_seconds: u32,
}

impl Backtest {
    /// With the headings first.
    pub fn rows(&self) -> Vec<Vec<String>> {
        let mut rows = vec![HEADINGS.map(String::from).to_vec()];
        let step_seconds = f64::from(self.step_seconds);
        for (rule, score) in &self.results {
            let days = score.origins as f64 * step_seconds / DAY_SECONDS;
            let caught = score.warnings.len();
            let warning = score
                .median_warning()
                .map(|steps| steps * step_seconds / 60.0);
            rows.push(vec![
                rule.name.clone(),
                format!("{:.1}", score.alerts as f64 / days),
                percent(score.right, score.right + score.wrong),
                score.jams.to_string(),
                percent(caught, score.jams),
                percent(caught + score.late, score.jams),
                warning.map_or("-".into(), |minutes| {
                    ((10.0 * minutes).round() / 10.0).to_string()
                }),
            ]);
        }
        rows
    }

    pub fn section(&self) -> Markup {
        html! {
            section.wide #alerts {
                h2 { "What the alert rules would have done" }
                (table(&self.rows()))
                @for (rule, _) in &self.results { p.quiet { b { (rule.name) } ": " (describe(rule)) } }
                p.quiet {
                    "A jam is a spell in which a sensor or a route crosses the rule's threshold. An alert is "
                    "right if that happens within its lead time. A jam is caught ahead if an alert stood before "
                    "its first reading, and the minutes of warning are the median of those. "
                    "A higher chance gives fewer false alerts, and later ones."
                }
            }
        }
    }
}

fn percent(part: usize, whole: usize) -> String {
    match whole {
        0 => "-".into(),
        _ => format!("{:.0}%", 100.0 * part as f64 / whole as f64),
    }
}

fn describe(rule: &Rule) -> String {
    let subject = match &rule.scope {
        Scope::AllSensors => "any sensor".into(),
        Scope::Sensors(ids) if ids.len() == 1 => format!("sensor {}", ids[0]),
        Scope::Sensors(ids) => format!("any of {} sensors", ids.len()),
        Scope::Route(name) => format!("the minutes of {name}"),
    };
    format!(
        "{subject} {} within {}, with a chance of {} or more.",
        rule.threshold,
        format_step(rule.within_seconds),
        rule.chance
    )
}
