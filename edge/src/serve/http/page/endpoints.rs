//! The addresses of the page and its parts.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;

use super::now::{Now, Wish};
use super::{frame, service};
use crate::serve::http::answer::answer;
use crate::serve::http::site::Site;

const POLICY: &str = "default-src 'none'; script-src 'self'; connect-src 'self'; \
                      style-src 'unsafe-inline'; img-src data:";
const SCRIPTS: [(&str, &str); 10] = [
    ("/page/camera.js", include_str!("assets/camera.js")),
    ("/page/chart.js", include_str!("assets/chart.js")),
    ("/page/dom.js", include_str!("assets/dom.js")),
    ("/page/layout.js", include_str!("assets/layout.js")),
    ("/page/lists.js", include_str!("assets/lists.js")),
    ("/page/main.js", include_str!("assets/main.js")),
    ("/page/map.js", include_str!("assets/map.js")),
    ("/page/state.js", include_str!("assets/state.js")),
    ("/page/timeline.js", include_str!("assets/timeline.js")),
    ("/page/words.js", include_str!("assets/words.js")),
];

pub fn router() -> Router<Arc<Site>> {
    let mut router = Router::new()
        .route("/", get(page))
        .route("/page/now", get(now));
    for (path, script) in SCRIPTS {
        let headers = [
            (CONTENT_TYPE, "text/javascript; charset=utf-8"),
            (CACHE_CONTROL, "no-cache"),
        ];
        router = router.route(path, get(async move || (headers, script)));
    }
    router
}

async fn page(State(site): State<Arc<Site>>, Query(wish): Query<Wish>) -> Response {
    let view = site.link.revised_view().await;
    let wish = Wish {
        sensor: wish.sensor,
        ..Wish::default()
    };
    let now = Now::new(&view, &site.page, &wish);
    let headers = [
        (CONTENT_SECURITY_POLICY, POLICY),
        (CACHE_CONTROL, "no-store"),
    ];
    (headers, Html(frame::render(&site.link, &view, &now))).into_response()
}

/// An open page asks often, so it does not hurry a revision.
async fn now(State(site): State<Arc<Site>>, Query(wish): Query<Wish>) -> Response {
    let view = site.link.view();
    let now = Now {
        health: service::health(&site.link, &view).into_string(),
        service: service::details(&site.link, &view).into_string(),
        ..Now::new(&view, &site.page, &wish)
    };
    answer(StatusCode::OK, now.json())
}
