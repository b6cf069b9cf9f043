//! The paths on which devices send their messages, and the view of what they last sent.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use bytes::Bytes;
use serde_json::json;

use super::access::{self, Denial};
use super::{Site, unavailable};
use crate::wire::source::{Posted, Source};
use crate::worker::{Clock, Fleet, source_log};

const BAD_TOKEN: &str = "the token is missing or wrong; send it as `Authorization: Bearer <token>`, or as ?token=\n";

pub(super) fn routes(site: &Site) -> Router<Arc<Site>> {
    let mut routes = Router::new();
    for fleet in &site.fleets {
        for (path, source) in fleet.settings.sources.iter().filter_map(|source| Some((source.path.as_ref()?, source))) {
            let fleet = fleet.clone();
            let source = Arc::new(source.clone());
            let handler = move |site, uri, headers, body| take(site, fleet.clone(), source.clone(), uri, headers, body);
            routes = routes.route(path, get(handler.clone()).post(handler));
        }
    }
    routes
}

/// Answers success only once the broker has the message, so that the sender retries otherwise.
async fn take(
    State(site): State<Arc<Site>>,
    fleet: Arc<Fleet>,
    source: Arc<Source>,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
) -> Result<impl IntoResponse, Denial> {
    let Posted { message, token } = Posted::new(uri.query().unwrap_or_default(), &body);
    access::check_is_not_embedded(&headers)?;
    site.admit(&access::with_token(headers, token), source.token.as_ref()).map_err(|denial| match denial {
        (status @ StatusCode::UNAUTHORIZED, _) => (status, BAD_TOKEN.to_owned()),
        other => other,
    })?;
    let subject = fleet.subjects.source(&source.name);
    let (reading, message) = site.compute(move || (source.translate(&message, None).map(drop), message)).await?;
    // A message that cannot be read is stored too, so that `dynamix source` can show what is wrong with it.
    if !message.trim_ascii().is_empty() {
        site.client(&fleet)?.store(subject, message).await.map_err(unavailable)?;
    }
    reading.map_err(|rejection| (StatusCode::BAD_REQUEST, rejection.detail + "\n"))?;
    // OwnTracks wants a list in reply, and the others do not mind one.
    Ok(([(header::CONTENT_TYPE, "application/json"), (header::CACHE_CONTROL, "no-store")], "[]"))
}

pub(super) async fn last_received(
    State(site): State<Arc<Site>>,
    Path(fleet): Path<String>,
) -> Result<Response, Denial> {
    let fleet = site.find(&fleet)?;
    let client = site.client(fleet)?;
    let clock = Clock::new(&site.config.clock);
    let mut sources = Vec::new();
    for source in &fleet.settings.sources {
        let last = source_log::last_account(&client, source, &fleet.district, clock).await.map_err(unavailable)?;
        sources.push(json!({"name": source.name, "last": last}));
    }
    site.json(sources).await
}
