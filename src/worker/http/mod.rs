//! The worker's HTTP routes: health, metrics, the dispatcher's and the drivers' pages, and sources that post.

mod access;
mod api;
mod drivers;
mod pages;
mod reports;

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
use tokio::sync::Semaphore;

use self::access::Denial;
pub(crate) use self::drivers::driver_url;
use super::Fleet;
use super::client::FleetClient;
use super::health::{Health, Readiness};
use crate::formats::Secret;
use crate::language::Language;
use crate::settings::Config;
use crate::wire::LARGEST_MESSAGE;
use crate::wire::source::Source;

pub(super) struct Site {
    config: Arc<Config>,
    fleets: Vec<Arc<Fleet>>,
    health: Arc<Health>,
    metrics: PrometheusHandle,
    /// One report is made at a time, which bounds the memory that they take.
    reporting: Arc<Semaphore>,
}

impl Site {
    pub fn new(
        config: Arc<Config>,
        fleets: Vec<Arc<Fleet>>,
        health: Arc<Health>,
        metrics: PrometheusHandle,
    ) -> Arc<Self> {
        fleets.iter().for_each(|fleet| super::metrics::start_at_zero(fleet.id(), config.planning.replan_deadline));
        Arc::new(Self { config, fleets, health, metrics, reporting: Arc::new(Semaphore::new(1)) })
    }

    fn find(&self, id: &str) -> Result<&Arc<Fleet>, Denial> {
        self.fleets
            .iter()
            .find(|fleet| fleet.id() == id)
            .ok_or((StatusCode::NOT_FOUND, "there is no such fleet\n".into()))
    }

    /// The one that is `asked` for by name, or else the setting's, or else the browser's.
    fn language(&self, asked: Option<&'static Language>, headers: &HeaderMap) -> &'static Language {
        let accepted = headers.get(header::ACCEPT_LANGUAGE).and_then(|value| value.to_str().ok()).unwrap_or_default();
        asked.or(self.config.http.language).unwrap_or_else(|| Language::accepted(accepted))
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
        .route("/api/driver/{fleet}/{truck}", post(drivers::update))
        .nest("/api", api::routes(&site))
        .merge(pages::routes(&site));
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
