//! The worker's HTTP routes.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::get;
use metrics_exporter_prometheus::PrometheusHandle;
use tokio::net::TcpListener;

use super::Fleet;
use super::health::Health;
use crate::formats::config::Config;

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
}

pub(super) async fn serve(listener: TcpListener, site: Arc<Site>) {
    let routes = Router::new()
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(readiness))
        .route("/metrics", get(metrics))
        .with_state(site.clone());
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

async fn readiness(State(site): State<Arc<Site>>) -> impl IntoResponse {
    match &site.health.troubles()[..] {
        [] => (StatusCode::OK, "ready\n".to_owned()),
        troubles => (StatusCode::SERVICE_UNAVAILABLE, troubles.join("\n") + "\n"),
    }
}

async fn metrics(State(site): State<Arc<Site>>) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], site.metrics.render())
}
