//! Prometheus metrics. Each scrape builds them anew from one view, so they agree with each other.

use std::sync::atomic::AtomicU64;

use fcgaga_alerts::Subject;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use crate::serve::forecasting::outlook::SensorState;
use crate::serve::health::Severity;
use crate::serve::link::Link;
use crate::serve::view::View;

const PREFIX: &str = "fcgaga";

type Labels = Vec<(&'static str, String)>;
type Float = Gauge<f64, AtomicU64>;

/// Gauges of one name, with different labels.
struct Gauges(Family<Labels, Float>);

impl Gauges {
    /// A value of NaN is left out.
    fn set(&self, labels: &[(&'static str, &str)], value: f64) {
        if !value.is_nan() {
            let labels = labels.iter().map(|&(name, text)| (name, text.into()));
            self.0.get_or_create(&labels.collect()).set(value);
        }
    }
}

struct Metrics {
    registry: Registry,
    counter_names: Vec<&'static str>,
}

impl Metrics {
    fn gauge(&mut self, name: &str, help: &str, value: impl Into<f64>) {
        let gauge = Float::default();
        gauge.set(value.into());
        self.registry.register(name, help, gauge);
    }

    fn gauges(&mut self, name: &str, help: &str) -> Gauges {
        let family = Family::default();
        self.registry.register(name, help, family.clone());
        Gauges(family)
    }

    fn counter(&mut self, name: &'static str, help: &str, value: u64) {
        let counter = Counter::<u64>::default();
        counter.inc_by(value);
        self.registry.register(name, help, counter);
        self.counter_names.push(name);
    }

    /// One counter for each text of `label`.
    fn counters(
        &mut self,
        name: &'static str,
        help: &str,
        label: &'static str,
        values: impl IntoIterator<Item = (&'static str, u64)>,
    ) {
        let family = Family::<Labels, Counter>::default();
        for (text, value) in values {
            let labels = vec![(label, text.into())];
            family.get_or_create(&labels).inc_by(value);
        }
        self.registry.register(name, help, family);
        self.counter_names.push(name);
    }

    /// The crate writes OpenMetrics. The older format, which every tool reads, differs in a counter's heading.
    fn into_text(self) -> String {
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry)
            .expect("a string takes any text");
        for name in self.counter_names {
            for kind in ["HELP", "TYPE"] {
                let heading = format!("# {kind} {PREFIX}_{name}");
                text = text.replacen(&format!("{heading} "), &format!("{heading}_total "), 1);
            }
        }
        text
    }
}

pub fn render(link: &Link, view: &View) -> String {
    let mut metrics = Metrics {
        registry: Registry::with_prefix(PREFIX),
        counter_names: Vec::new(),
    };
    add_readings(&mut metrics, link, view);
    add_forecasts(&mut metrics, view);
    add_health(&mut metrics, link, view);
    add_sensors(&mut metrics, view);
    add_routes(&mut metrics, view);
    add_scores(&mut metrics, view);
    add_alerts(&mut metrics, view);
    add_model(&mut metrics, view);
    metrics.into_text()
}

fn add_readings(metrics: &mut Metrics, link: &Link, view: &View) {
    let tally = &link.tally;
    metrics.counter(
        "readings_accepted",
        "Readings that went into a step",
        tally.accepted(),
    );
    metrics.counter(
        "readings_archived",
        "Readings of new detectors",
        tally.archived(),
    );
    let help = "Readings, or whole messages, that were dropped";
    metrics.counters("readings_dropped", help, "reason", tally.dropped());
    let help = "Readings that wait for other sensors to confirm their time";
    metrics.gauge("readings_held", help, view.held as f64);
    let help = "Time after a step's end by which its readings have come";
    metrics.gauge("feed_delay_seconds", help, view.delay as f64);
}

fn add_forecasts(metrics: &mut Metrics, view: &View) {
    let served = view.fresh().ok();
    metrics.counter("forecasts", "Forecasts made", view.counts.forecasts);
    let help = "Times that late readings changed closed steps";
    metrics.counter("revisions", help, view.counts.revisions);
    metrics.gauge(
        "forecast_fresh",
        "1 while a forecast is served",
        served.is_some(),
    );
    let help = "Time that the last forecast took";
    metrics.gauge("forecast_duration_seconds", help, view.latest.seconds_taken);
    if let Some(served) = served {
        let help = "Time since the origin of the forecast that is served";
        metrics.gauge("forecast_age_seconds", help, served.age as f64);
    }
}

fn add_health(metrics: &mut Metrics, link: &Link, view: &View) {
    let problems = link.findings(view, Severity::Problem);
    let warnings = link.findings(view, Severity::Warning);
    metrics.gauge(
        "storage_ok",
        "1 while readings can be stored",
        view.can_store,
    );
    metrics.gauge(
        "problems",
        "Problems that /healthz lists",
        problems.len() as f64,
    );
    metrics.gauge(
        "warnings",
        "Warnings that /healthz lists",
        warnings.len() as f64,
    );
    let failing = metrics.gauges("check_failing", "1 for each problem or warning");
    for (severity, findings) in [("problem", problems), ("warning", warnings)] {
        for finding in findings {
            failing.set(&[("check", finding.check), ("level", severity)], 1.0);
        }
    }
    if let Some(is_connected) = link.is_broker_connected() {
        metrics.gauge(
            "mqtt_connected",
            "1 while the broker is connected",
            is_connected,
        );
    }
}

fn add_sensors(metrics: &mut Metrics, view: &View) {
    let states = metrics.gauges("sensors", "Sensors by their state in the last step");
    for state in SensorState::ALL {
        states.set(&[("state", state.name())], view.latest.count(state) as f64);
    }
    let stale = metrics.gauges("sensor_stale", "1 for a sensor that is silent or stuck");
    for (id, sensor) in view.signature.sensors.iter().zip(view.latest.own_sensors()) {
        stale.set(
            &[("sensor", id)],
            f64::from(sensor.state != SensorState::Live),
        );
    }
    let marks = metrics.gauges(
        "sensor_starter",
        "1 for a sensor that the starter forecasts",
    );
    let ids = view.signature.sensors.iter().enumerate();
    let of_starter = Vec::from_iter(ids.filter(|&(sensor, _)| view.is_starter(sensor)));
    for (_, id) in &of_starter {
        marks.set(&[("sensor", id)], 1.0);
    }
    let help = "Sensors that the starter forecasts";
    metrics.gauge("starter_sensors", help, of_starter.len() as f64);
    let help = "Detectors that the trained model lacks";
    metrics.gauge("new_sensors", help, view.new_sensors.len() as f64);
}

/// Travel times are given only while the forecast is fresh.
fn add_routes(metrics: &mut Metrics, view: &View) {
    let Some(served) = view
        .fresh()
        .ok()
        .filter(|served| !served.forecast.routes.is_empty())
    else {
        return;
    };
    let help = "Travel time for a departure that long after the origin, and its 80% interval";
    let times = metrics.gauges("route_travel_seconds", help);
    let dead = metrics.gauges("route_dead_sensors", "Sensors of a route that are dead");
    for route in &served.forecast.routes {
        let name = ("route", route.name.as_str());
        dead.set(&[name], route.dead.len() as f64);
        for (ahead, trip) in (1..).zip(&route.trips) {
            let lead = (ahead * view.calendar.step).to_string();
            let [lower, upper] = trip.interval().unwrap_or([f32::NAN; 2]);
            for (band, minutes) in [
                ("forecast", trip.minutes()),
                ("lower", lower),
                ("upper", upper),
            ] {
                let labels = [name, ("lead_seconds", &lead), ("band", band)];
                times.set(&labels, f64::from(minutes) * 60.0);
            }
        }
    }
}

fn add_scores(metrics: &mut Metrics, view: &View) {
    let errors = metrics.gauges("live_mae", "Mean absolute error over the last day");
    let help = "Share of the last day's readings within the 80% interval";
    let coverage = metrics.gauges("live_coverage_ratio", help);
    for score in &view.latest.scores {
        let seconds = (score.ahead as i64 * view.calendar.step).to_string();
        let lead = ("lead_seconds", seconds.as_str());
        errors.set(&[("forecaster", "model"), lead], score.mae);
        errors.set(
            &[("forecaster", "last_reading"), lead],
            score.last_reading_mae,
        );
        coverage.set(&[lead], score.coverage);
    }
}

fn add_alerts(metrics: &mut Metrics, view: &View) {
    let board = &view.alerts;
    let counts = metrics.gauges("alerts", "Alerts that stand, by their rule");
    for rule in &board.rules.rules {
        let own = board.alerts.iter().filter(|alert| alert.rule == rule.name);
        counts.set(&[("rule", &rule.name)], own.count() as f64);
    }
    let standing = metrics.gauges("alert", "1 for each alert that stands");
    for alert in &board.alerts {
        let subject = match &alert.subject {
            Subject::Sensor(id) => ("sensor", id.as_str()),
            Subject::Route(name) => ("route", name.as_str()),
        };
        standing.set(&[("rule", &alert.rule), subject], 1.0);
    }
}

fn add_model(metrics: &mut Metrics, view: &View) {
    let labels = [
        ("checksum", view.identity.checksum.as_str()),
        ("engine", &view.identity.engine),
        ("version", env!("CARGO_PKG_VERSION")),
    ];
    metrics
        .gauges("model_info", "The model that runs")
        .set(&labels, 1.0);
    let updates = [
        ("swapped", view.counts.swapped),
        ("refused", view.counts.refused),
    ];
    metrics.counters("model_updates", "New model files", "result", updates);
}
