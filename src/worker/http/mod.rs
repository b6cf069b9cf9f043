//! The worker's HTTP routes: health, metrics, the live map, and sources that post.

mod access;
mod api;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::IntoResponse;
use axum::routing::{get, post};
use bytes::Bytes;
use metrics_exporter_prometheus::PrometheusHandle;
use tokio::net::TcpListener;

use self::access::Denial;
use super::Fleet;
use super::client::FleetClient;
use super::health::{Health, Readiness};
use crate::formats::config::{Config, Secret};
use crate::formats::source::Source;
use crate::formats::wire::LARGEST_MESSAGE;

const SCRIPT: &str = "text/javascript; charset=utf-8";
const FILES: [(&str, &str, &str); 6] = [
    ("/", "text/html; charset=utf-8", include_str!("map/index.html")),
    ("/map/map.css", "text/css; charset=utf-8", include_str!("map/map.css")),
    ("/map/main.js", SCRIPT, include_str!("map/main.js")),
    ("/map/api.js", SCRIPT, include_str!("map/api.js")),
    ("/map/chart.js", SCRIPT, include_str!("map/chart.js")),
    ("/map/panel.js", SCRIPT, include_str!("map/panel.js")),
];
/// Nothing from elsewhere, nothing inline, and never inside another site's frame.
const POLICY: &str = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'";

pub(super) struct Site {
    config: Arc<Config>,
    fleets: Vec<Arc<Fleet>>,
    health: Arc<Health>,
    metrics: PrometheusHandle,
}

impl Site {
    pub fn new(
        config: Arc<Config>,
        fleets: Vec<Arc<Fleet>>,
        health: Arc<Health>,
        metrics: PrometheusHandle,
    ) -> Arc<Self> {
        fleets.iter().for_each(|fleet| super::metrics::start_at_zero(fleet.id(), config.planning.replan_deadline));
        Arc::new(Self { config, fleets, health, metrics })
    }

    /// A route's `own_token` takes the place of the worker's.
    fn admit(&self, headers: &HeaderMap, own_token: Option<&Secret>) -> Result<(), Denial> {
        let http = &self.config.http;
        access::check(headers, own_token.or(http.token.as_ref()), http.listen.ip().is_loopback())
    }

    fn client(&self, fleet: &Fleet) -> Result<FleetClient, Denial> {
        let broker = self
            .health
            .broker
            .get()
            .ok_or_else(|| unavailable(anyhow::anyhow!("the worker has not reached the broker yet")))?;
        Ok(FleetClient::on(broker.clone(), fleet.id()))
    }
}

fn unavailable(error: anyhow::Error) -> Denial {
    (StatusCode::SERVICE_UNAVAILABLE, format!("{error:#}\n"))
}

pub(super) async fn serve(listener: TcpListener, site: Arc<Site>) {
    let mut routes = Router::new()
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(readiness))
        .route("/metrics", get(metrics))
        .nest("/api", api::routes(&site));
    for (path, kind, content) in FILES {
        let headers = [
            (header::CONTENT_TYPE, kind),
            (header::CONTENT_SECURITY_POLICY, POLICY),
            (header::CACHE_CONTROL, "no-cache"),
        ];
        routes = routes.route(path, get(move || std::future::ready((headers.clone(), content))));
    }
    for fleet in &site.fleets {
        for (path, source) in fleet.settings.sources.iter().filter_map(|source| Some((source.path.as_ref()?, source))) {
            let (fleet, source) = (fleet.clone(), Arc::new(source.clone()));
            routes = routes.route(
                path,
                post(move |site, headers, body| ingest(site, fleet.clone(), source.clone(), headers, body)),
            );
        }
    }
    let routes = routes.layer(DefaultBodyLimit::max(LARGEST_MESSAGE)).with_state(site.clone());
    // Histograms pile up samples until they are drained, whether or not anyone scrapes them.
    let upkeep = async {
        loop {
            tokio::time::sleep(Duration::from_secs(5)).await;
            site.metrics.run_upkeep();
        }
    };
    tokio::select! {
        _ = axum::serve(listener, routes) => {}
        () = upkeep => {}
    }
}

/// With `?fleet=ID`, it also asks that this fleet be served.
async fn readiness(State(site): State<Arc<Site>>, uri: Uri) -> impl IntoResponse {
    let fleet = uri.query().and_then(|query| query.split('&').find_map(|pair| pair.strip_prefix("fleet=")));
    if fleet.is_some_and(|id| site.fleets.iter().all(|fleet| fleet.id() != id)) {
        return (StatusCode::NOT_FOUND, "there is no such fleet\n".to_owned());
    }
    let Readiness { is_ready, troubles } = site.health.readiness(fleet);
    let lines = is_ready.then(|| "ready".to_owned()).into_iter().chain(troubles);
    (if is_ready { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE }, lines.map(|line| line + "\n").collect())
}

async fn metrics(State(site): State<Arc<Site>>) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], site.metrics.render())
}

/// Answers success only once the broker has the message, so that the sender retries otherwise.
async fn ingest(
    State(site): State<Arc<Site>>,
    fleet: Arc<Fleet>,
    source: Arc<Source>,
    headers: HeaderMap,
    body: Bytes,
) -> Result<impl IntoResponse, Denial> {
    site.admit(&headers, source.token.as_ref())?;
    if source.translate(&body, None).map_err(|rejection| (StatusCode::BAD_REQUEST, rejection.detail + "\n"))?.is_some()
    {
        site.client(&fleet)?.store(fleet.subjects.source(&source.name), body.into()).await.map_err(unavailable)?;
    }
    // OwnTracks wants a list in reply, and the others do not mind one.
    Ok(([(header::CONTENT_TYPE, "application/json")], "[]"))
}
