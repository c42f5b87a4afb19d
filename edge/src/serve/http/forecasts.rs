//! `/v1/forecast` and `/v1/routes`, as JSON or DATEX II.

use std::collections::HashMap;

use axum::http::StatusCode;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};

use super::answer::{answer, fail};
use super::site::Site;
use crate::serve::forecasting::forecast::{Dating, Forecast, Style};

/// What a request is about.
#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    Sensors,
    Routes,
}

struct Request {
    style: Style,
    wants_datex2: bool,
}

pub async fn get(site: &Site, subject: Subject, parameters: &HashMap<String, String>) -> Response {
    if subject == Subject::Routes && !site.has_routes {
        let cause = "this service has no routes; start it with --routes FILE";
        return fail(StatusCode::NOT_FOUND, cause);
    }
    let request = match Request::read(parameters) {
        Ok(request) => request,
        Err(cause) => return fail(StatusCode::BAD_REQUEST, &cause),
    };
    let view = site.link.revised_view().await;
    let served = match view.fresh() {
        Ok(served) => served,
        Err(cause) => return fail(StatusCode::SERVICE_UNAVAILABLE, &cause),
    };
    if request.wants_chances() && !served.forecast.has_bounds() {
        let cause =
            "this model gives no intervals, and so no chances; train one with the default recipe";
        return fail(StatusCode::BAD_REQUEST, cause);
    }
    if request.wants_datex2 {
        datex2(site, subject, &served.forecast)
    } else {
        json(
            subject,
            &served.forecast,
            &view.dating(served, 1),
            &request.style,
        )
    }
}

fn json(subject: Subject, forecast: &Forecast, dating: &Dating, style: &Style) -> Response {
    let json = match subject {
        Subject::Sensors => forecast.json(Some(dating), style),
        Subject::Routes => forecast.routes_json(Some(dating), style),
    };
    answer(StatusCode::OK, json)
}

fn datex2(site: &Site, subject: Subject, forecast: &Forecast) -> Response {
    let xml = match subject {
        Subject::Sensors => forecast
            .datex2(&site.supplier)
            .map_err(|cause| (StatusCode::BAD_REQUEST, cause.to_string())),
        Subject::Routes => forecast.routes_datex2(&site.supplier).ok_or_else(|| {
            let cause = "no route has a travel time yet; check that their sensors send readings";
            (StatusCode::SERVICE_UNAVAILABLE, cause.into())
        }),
    };
    let headers = [
        (CONTENT_TYPE, "application/xml"),
        (CACHE_CONTROL, "no-store"),
    ];
    match xml {
        Ok(xml) => (headers, xml).into_response(),
        Err((status, cause)) => fail(status, &cause),
    }
}

impl Request {
    fn read(parameters: &HashMap<String, String>) -> Result<Self, String> {
        let threshold = |name: &str| {
            let Some(text) = parameters.get(name) else {
                return Ok(None);
            };
            match text.parse::<f32>() {
                Ok(number) if number.is_finite() => Ok(Some(number)),
                _ => Err(format!("write `{name}` as a number, like ?{name}=35")),
            }
        };
        let style = Style {
            below: threshold("below")?,
            above: threshold("above")?,
            ..Style::default()
        };
        let wants_datex2 = match parameters.get("format").map(String::as_str) {
            None | Some("json") => false,
            Some("datex2") => true,
            Some(_) => return Err("write ?format=json or ?format=datex2".into()),
        };
        let request = Self {
            style,
            wants_datex2,
        };
        if request.wants_datex2 && request.wants_chances() {
            return Err("DATEX II has no place for chances; leave out `below` and `above`".into());
        }
        Ok(request)
    }

    fn wants_chances(&self) -> bool {
        self.style.below.is_some() || self.style.above.is_some()
    }
}
