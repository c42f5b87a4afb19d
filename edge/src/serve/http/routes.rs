//! The paths that the service answers.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::{Query, State};
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use serde_json::json;

use super::answer::{answer, fail};
use super::forecasts::{self, Subject};
use super::site::Site;
use super::{metrics, page, readings};
use crate::serve::forecasting::outlook::SensorState;
use crate::serve::health::Severity;

type Shared = State<Arc<Site>>;
type Parameters = HashMap<String, String>;

pub fn router(site: Site) -> Router {
    Router::new()
        .merge(page::endpoints::router())
        .route("/v1/readings", post(take_readings))
        .route("/v1/forecast", get(forecast))
        .route("/v1/routes", get(travel_times))
        .route("/v1/alerts", get(alerts))
        .route("/healthz", get(health))
        .route("/metrics", get(scrape))
        .fallback(not_found)
        .with_state(Arc::new(site))
}

async fn not_found() -> Response {
    let cause = "the routes are /, /v1/readings, /v1/forecast, /v1/routes, /v1/alerts, /healthz and /metrics";
    fail(StatusCode::NOT_FOUND, cause)
}

async fn take_readings(
    State(site): Shared,
    Query(parameters): Query<Parameters>,
    headers: HeaderMap,
    body: Body,
) -> Response {
    let until = parameters.get("until").map(String::as_str);
    readings::post(&site, until, &headers, body).await
}

async fn forecast(State(site): Shared, Query(parameters): Query<Parameters>) -> Response {
    forecasts::get(&site, Subject::Sensors, &parameters).await
}

async fn travel_times(State(site): Shared, Query(parameters): Query<Parameters>) -> Response {
    forecasts::get(&site, Subject::Routes, &parameters).await
}

async fn alerts(State(site): Shared) -> Response {
    let view = site.link.revised_view().await;
    answer(StatusCode::OK, view.alerts.full_json(view.fresh().is_ok()))
}

async fn health(State(site): Shared, Query(parameters): Query<Parameters>) -> Response {
    let view = site.link.revised_view().await;
    let texts = |severity| {
        let findings = site.link.findings(&view, severity).into_iter();
        Vec::from_iter(findings.map(|finding| finding.text))
    };
    let problems = texts(Severity::Problem);
    let counts = SensorState::ALL.map(|state| (state.name(), view.latest.count(state)));
    let mut report = json!({
        "ok": problems.is_empty(),
        "problems": problems,
        "warnings": texts(Severity::Warning),
        "origin": view.latest.rows.last().map(|row| view.format(row.time)),
        "age_seconds": view.fresh().ok().map(|served| served.age),
        "delay_seconds": view.delay,
        "sensors": BTreeMap::from(counts),
        "new_sensors": &view.new_sensors[..],
        "model": view.identity.checksum,
        "starter": view.identity.is_starter,
        "time_zone": view.calendar.zone_name(),
    });
    if parameters.contains_key("ids") {
        report["ids"] = json!(view.signature.sensors[..view.latest.own_sensors().len()]);
    }
    let status = if problems.is_empty() {
        StatusCode::OK
    } else {
        StatusCode::SERVICE_UNAVAILABLE
    };
    answer(status, report.to_string())
}

async fn scrape(State(site): Shared) -> Response {
    let view = site.link.revised_view().await;
    let headers = [(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")];
    (headers, metrics::render(&site.link, &view)).into_response()
}
