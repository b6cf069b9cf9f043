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

#[rustfmt::skip]
const FILES: [(&str, &str); 36] = files![
    "api.js", "dom.js", "notice.js", "sign-in.js", "way.js", "words.js",
    "map.css", "main.js", "actions.js", "address.js", "alarm.js", "calendar.js", "cards.js", "chart.js", "history.js",
    "curve.js", "labels.js", "panel.js", "previews.js", "tiles.js", "view.js",
    "offline.js", "offline-copy.js", "position.js",
    "driver.css", "driver.js", "blockage.js", "guidance.js", "refill.js", "switch.js", "uplink.js",
    "inspector.css", "inspector.js", "inspector-lists.js", "outbox.js", "photo.js"
];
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
    // Nothing from elsewhere but the base map, no script inline, and never inside another site's frame.
    let tiles = site.config.http.tiles_origin().unwrap_or_default();
    let policy = format!(
        "default-src 'self'; img-src 'self' data: {tiles}; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'"
    );
    PAGES.into_iter().chain(FILES).fold(Router::new().route("/map/words", get(words)), |routes, (path, content)| {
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
        routes.route(path, get(move || std::future::ready((headers.clone(), content))))
    })
}

async fn words(
    State(site): State<Arc<Site>>,
    Query(asked): Query<InLanguage>,
    headers: HeaderMap,
) -> impl IntoResponse {
    let Language { tag, words } = site.language(asked.language, &headers);
    ([(header::CACHE_CONTROL, "no-cache")], Json(json!({"tag": tag, "words": words})))
}
