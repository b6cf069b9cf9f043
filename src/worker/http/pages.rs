//! The files of the dispatcher's map, the driver's page and the inspector's. They hold no data, and so are not guarded.

use std::sync::Arc;

use axum::extract::{Query, State};
use axum::http::{HeaderMap, header};
use axum::response::IntoResponse;
use axum::routing::get;
use axum::{Json, Router};
use serde::Deserialize;
use serde_json::json;

use super::Site;
use crate::language::Language;

macro_rules! files {
    ($($name:literal),*) => { [$((concat!("/map/", $name), include_str!(concat!("map/", $name)))),*] };
}

/// The path and the content of each script and style sheet.
#[rustfmt::skip]
const FILES: [(&str, &str); 36] = files![
    "api.js", "dom.js", "notice.js", "sign-in.js", "way.js", "words.js",
    "map.css", "main.js", "actions.js", "address.js", "alarm.js", "calendar.js", "cards.js", "chart.js", "history.js",
    "curve.js", "labels.js", "panel.js", "previews.js", "tiles.js", "view.js",
    "offline.js", "offline-copy.js", "position.js",
    "driver.css", "driver.js", "blockage.js", "guidance.js", "refill.js", "switch.js", "uplink.js",
    "inspector.css", "inspector.js", "inspector-lists.js", "outbox.js", "photo.js"
];
/// The path and the content of each page.
const PAGES: [(&str, &str); 3] = [
    ("/", include_str!("map/index.html")),
    ("/map/driver", include_str!("map/driver.html")),
    ("/map/inspector", include_str!("map/inspector.html")),
];

/// Any page or file can be asked for in a language, as with `?language=zh`.
#[derive(Deserialize)]
pub(super) struct InLanguage {
    pub language: Option<&'static Language>,
}

pub(super) fn routes(site: &Site) -> Router<Arc<Site>> {
    // The policy lets a page load nothing from other sites but the base map's tiles, run no inline script, and appear
    // in no frame.
    let tiles = site.config.http.tiles_origin().unwrap_or_default();
    let policy = format!(
        "default-src 'self'; img-src 'self' data: {tiles}; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'"
    );
    let mut routes = Router::new().route("/map/words", get(words));
    for (path, content) in PAGES.into_iter().chain(FILES) {
        let kind = match path.rsplit_once('.') {
            Some((_, "js")) => "javascript",
            Some((_, ending)) => ending,
            None => "html",
        };
        let headers = [
            (header::CONTENT_TYPE, format!("text/{kind}; charset=utf-8")),
            (header::CONTENT_SECURITY_POLICY, policy.clone()),
            (header::CACHE_CONTROL, "no-cache".into()),
        ];
        routes = routes.route(path, get(move || std::future::ready((headers.clone(), content))));
    }
    routes
}

async fn words(
    State(site): State<Arc<Site>>,
    Query(asked): Query<InLanguage>,
    headers: HeaderMap,
) -> impl IntoResponse {
    let Language { tag, words } = site.language(asked.language, &headers);
    ([(header::CACHE_CONTROL, "no-cache")], Json(json!({"tag": tag, "words": words})))
}
