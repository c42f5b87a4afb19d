//! A model's results as one HTML file that needs nothing else.

mod agreement;
mod alerts;
mod chances;
mod charts;
mod choices;
mod network;
mod sensor;
mod verdict;
mod weeks;
mod words;

use anyhow::Result;
use fcgaga_page::{document, number, table};
use fcgaga_series::{Evaluation, Series, spread};
use fcgaga_trainer::{BurnEngine, Epoch, Hardware};
use maud::{Markup, PreEscaped, html};

use crate::comparison::Reference;
use crate::parity::{Files, Parity};
use crate::progress::Progress;
use crate::tables::{evaluation_rows, forecasters, remarks};
pub use alerts::{AlertOptions, Backtest};
use chances::Reliability;
pub use charts::errors_by_step;
pub use choices::{Choices, Chosen};
use network::Network;
use sensor::Days;
use verdict::Verdict;
use weeks::Weeks;
use words::unit;

/// The box's file and the chances are checked on a sample of the test windows. It has about this
/// many rows, each one sensor in one window, within the bounds below.
const SAMPLE_ROWS: usize = 100_000;
const MIN_WINDOWS: usize = 8;
const MAX_WINDOWS: usize = 2000;
/// Most of those windows on which the other engines are checked.
const OTHER_ENGINES_WINDOWS: usize = 32;
/// Past this many sensors each file is checked in one engine, since an engine takes gigabytes.
const MAX_SENSORS_FOR_ALL_ENGINES: usize = 8192;
/// Sensors in the list of the worst.
const WORST: usize = 8;
/// Shows only the part of the sensor that is selected.
const CHOOSE: &str = "
    const chooser = document.querySelector('select');
    function show() {
        for (const part of document.querySelectorAll('[data-sensor]')) {
            part.hidden = part.dataset.sensor != chooser.value;
        }
    }
    chooser.addEventListener('change', show);
    show();";

pub struct Report<'a> {
    pub files: &'a Files,
    pub series: &'a Series,
    pub evaluation: &'a Evaluation,
    pub curve: &'a [Epoch],
    pub chosen: &'a Chosen,
    pub alerts: Option<&'a Backtest>,
}

impl Report<'_> {
    pub fn html(&self) -> Result<String> {
        let signature = self.series.signature();
        let parity = self.parity()?;
        let mut engine = BurnEngine::new(self.files.trained(), &Hardware::cpu());
        let sample = spread(&self.series.split()?.test, self.sample_windows());
        let reliability = Reliability::new(self.series, &mut engine, &sample, self.chosen)?;
        let ranked = self.worst_first();
        let shown = self.shown_sensors(&ranked);
        let days = Days::new(self.series, &mut engine, &shown)?;
        let _progress = Progress::busy("drawing the report");
        let network = Network::new(&engine, signature, self.chosen)?;
        let weeks = Weeks::new(self.series, &self.evaluation.breakdown);
        let verdict = Verdict {
            signature,
            evaluation: self.evaluation,
            parity: &parity,
            decays: weeks.decays(),
        };
        let errors = errors_by_step(signature, &forecasters(self.evaluation));
        let curve = charts::learning_curve(signature, self.curve);
        let title = self.title();
        let body = html! {
            h1 { (title) }
            (verdict.html())
            (self.summary())
            div.cards {
                @if let Some(alerts) = self.alerts { (alerts.section()) }
                section #errors { h2 { "Error by step ahead" } (errors) }
                (weeks.section())
                (reliability.section(signature))
                @if let Some(curve) = curve { section #curve { h2 { "Learning curve" } (curve) } }
                (self.scores())
            }
            (self.single_sensors(&shown, &days, &network))
            div.cards {
                (self.worst_sensors(&ranked))
                @if network.has_links() {
                    section #network { h2 { "Strongest learned neighbours" } (network.overview()) }
                }
                (agreement::section(&parity, signature))
            }
            script { (PreEscaped(CHOOSE)) }
        };
        Ok(document(&title, None, &body))
    }

    fn parity(&self) -> Result<Parity> {
        let reference = Reference::new(self.series, self.files.trained(), self.sample_windows())?;
        if self.series.signature().sensors.len() > MAX_SENSORS_FOR_ALL_ENGINES {
            return self
                .files
                .compare_briefly(&reference, OTHER_ENGINES_WINDOWS);
        }
        self.files
            .compare(&reference, &Hardware::cpu(), OTHER_ENGINES_WINDOWS)
    }

    fn summary(&self) -> Markup {
        html! {
            p.quiet {
                (self.series.table()) ". The model has " (self.files.trained().count())
                " weights. All scores are on the test split, which is the end of the data. "
                "MAE is the mean absolute error."
            }
        }
    }

    fn scores(&self) -> Markup {
        let signature = self.series.signature();
        html! {
            section.wide[!self.curve.is_empty()] #scores {
                h2 { "Scores" }
                (table(&evaluation_rows(signature, self.evaluation)))
                p.quiet { "MAE and RMSE are in " (unit(signature)) "." }
                @for remark in remarks(&self.evaluation.model) { p.quiet { (remark) } }
            }
        }
    }

    fn single_sensors(&self, shown: &[usize], days: &Days, network: &Network) -> Markup {
        let ids = &self.series.signature().sensors;
        html! {
            label {
                "Sensor "
                select { @for &sensor in shown { option value=(sensor) { (ids[sensor]) } } }
            }
            @for (index, &sensor) in shown.iter().enumerate() {
                div data-sensor=(sensor) hidden[index > 0] {
                    div.cards {
                        (days.sections(index))
                        @if network.has_links() { (network.section(sensor)) }
                    }
                }
            }
        }
    }

    fn title(&self) -> String {
        let data = self.series.table().file().file_name().unwrap_or_default();
        let model = self.files.trained().design().name();
        format!("{model} on {}", data.display())
    }

    fn sample_windows(&self) -> usize {
        let most = match self.files.trained().design().fc_gaga() {
            Some(_) => MAX_WINDOWS,
            // The other models are much slower.
            None => MAX_WINDOWS / 8,
        };
        (SAMPLE_ROWS / self.series.signature().sensors.len()).clamp(MIN_WINDOWS, most)
    }

    /// The sensors that have readings in the test split, in falling order of their error.
    fn worst_first(&self) -> Vec<usize> {
        let errors = &self.evaluation.breakdown.by_sensor;
        let mae = |sensor: usize| errors[sensor].mae().model;
        let mut sensors = Vec::from_iter(0..errors.len());
        sensors.retain(|&sensor| !mae(sensor).is_nan());
        sensors.sort_by(|&a, &b| mae(b).total_cmp(&mae(a)));
        sensors
    }

    /// The user's sensors, then a typical one, then the worst.
    fn shown_sensors(&self, ranked: &[usize]) -> Vec<usize> {
        let typical = ranked.get(ranked.len() / 2);
        let worst = ranked.iter().take(WORST);
        let mut shown = self.chosen.sensors.clone();
        for sensor in typical.into_iter().chain(worst) {
            if !shown.contains(sensor) {
                shown.push(*sensor);
            }
        }
        shown
    }

    fn worst_sensors(&self, ranked: &[usize]) -> Markup {
        let signature = self.series.signature();
        let headings = ["sensor", "model", "last reading"].map(String::from);
        let mut rows = vec![headings.to_vec()];
        for &sensor in ranked.iter().take(WORST) {
            let mae = self.evaluation.breakdown.by_sensor[sensor].mae();
            rows.push(vec![
                signature.sensors[sensor].clone(),
                number(mae.model),
                number(mae.last_reading),
            ]);
        }
        html! {
            section #worst {
                h2 { "Worst sensors" }
                (table(&rows))
                p.quiet { "Each figure is an MAE, in " (unit(signature)) "." }
            }
        }
    }
}
