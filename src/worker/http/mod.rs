//! The worker's HTTP routes: health, metrics, the dispatcher's and the drivers' pages, and sources that post.

mod access;
mod api;
mod drivers;
mod history;
mod inspectors;
mod pages;
mod previews;
mod reports;
mod server;
mod sources;
mod streets;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use metrics_exporter_prometheus::PrometheusHandle;
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, oneshot};

use self::access::{Caller, Denial};
pub(crate) use self::drivers::driver_url;
use self::reports::ReportQueue;
use self::streets::StreetsAnswer;
use super::Fleet;
use super::client::FleetClient;
use super::connection::Broker;
use super::health::{Health, Readiness};
use super::user_store::UserStore;
use crate::formats::Secret;
use crate::language::Language;
use crate::settings::Config;
use crate::users::Token;

/// This many answers are worked on at once, so that one slow answer holds up no other and a flood takes few cores.
const ANSWERS_AT_ONCE: usize = 2;

pub(super) struct Site {
    config: Arc<Config>,
    fleets: Vec<Arc<Fleet>>,
    health: Arc<Health>,
    metrics: PrometheusHandle,
    /// The streets that the pages draw, by the fleet's id.
    streets: HashMap<String, StreetsAnswer>,
    reports: ReportQueue,
    computing: Arc<Semaphore>,
}

impl Site {
    pub fn new(
        config: Arc<Config>,
        fleets: Vec<Arc<Fleet>>,
        health: Arc<Health>,
        metrics: PrometheusHandle,
    ) -> Arc<Self> {
        fleets.iter().for_each(|fleet| super::metrics::start_at_zero(fleet.id(), config.planning.replan_deadline));
        let streets = |fleet: &Arc<Fleet>| (fleet.id().to_owned(), StreetsAnswer::new(fleet.clone(), config.clone()));
        let streets = fleets.iter().map(streets).collect();
        let computing = Arc::new(Semaphore::new(ANSWERS_AT_ONCE));
        Arc::new(Self { config, fleets, health, metrics, streets, reports: ReportQueue::new(), computing })
    }

    /// Does work that grows with a fleet or a request, away from the async threads, which also renew the leases.
    async fn compute<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Result<T, Denial> {
        let turn = self.computing.clone().acquire_owned().await;
        let (answer, answered) = oneshot::channel();
        // The box lets all kinds of work share one instance of the runtime's generic code.
        let work: Box<dyn FnOnce() + Send> = Box::new(move || {
            let _turn = turn;
            let _ = answer.send(work());
        });
        tokio::task::spawn_blocking(work);
        answered.await.map_err(|_| bug())
    }

    async fn json(&self, answer: impl serde::Serialize + Send + 'static) -> Result<Response, Denial> {
        self.compute(|| Json(answer).into_response()).await
    }

    fn find(&self, id: &str) -> Result<&Arc<Fleet>, Denial> {
        self.fleets
            .iter()
            .find(|fleet| fleet.id() == id)
            .ok_or((StatusCode::NOT_FOUND, "there is no such fleet\n".into()))
    }

    /// Chooses the language of an answer: the one that is `asked` for, or else `http.language`, or else the browser's.
    fn language(&self, asked: Option<&'static Language>, headers: &HeaderMap) -> &'static Language {
        let accepted = headers.get(header::ACCEPT_LANGUAGE).and_then(|value| value.to_str().ok()).unwrap_or_default();
        asked.or(self.config.http.language).unwrap_or_else(|| Language::accepted(accepted))
    }

    /// Finds out who has sent a request to one of the routes under `/api`.
    async fn identify(&self, headers: &HeaderMap) -> Result<Caller, Denial> {
        access::check_origin(headers)?;
        let Some(offered) = access::personal_token(headers, self.config.http.token.as_ref()) else {
            return match self.admit(headers, None) {
                // With no shared token, a page is asked to sign in only if there is someone to sign in as.
                Err((StatusCode::FORBIDDEN, _)) if self.has_users().await => {
                    Err((StatusCode::UNAUTHORIZED, "send your token as `Authorization: Bearer <token>`\n".into()))
                }
                admitted => admitted.map(|()| Caller::Shared),
            };
        };
        let unknown = || (StatusCode::UNAUTHORIZED, "this token is wrong or revoked; ask for a new one\n".to_owned());
        let token = Token::parse(&offered).ok_or_else(unknown)?;
        let holder = UserStore::on(self.broker()?).holder_of(&token).await.map_err(unavailable)?;
        holder.map(Caller::Person).ok_or_else(unknown)
    }

    async fn has_users(&self) -> bool {
        let Ok(broker) = self.broker() else { return false };
        UserStore::on(broker).is_in_use().await.unwrap_or(false)
    }

    /// Admits a request that has the route's `own_token`, or the shared token if the route has none. A person's token
    /// is never enough.
    fn admit(&self, headers: &HeaderMap, own_token: Option<&Secret>) -> Result<(), Denial> {
        let http = &self.config.http;
        let token = own_token.or(http.token.as_ref());
        if access::personal_token(headers, token).is_some() {
            return Err((StatusCode::FORBIDDEN, "a source takes its own token, and not a person's\n".into()));
        }
        access::check(headers, token, http.listen.ip().is_loopback())
    }

    fn broker(&self) -> Result<Broker, Denial> {
        let broker = self.health.broker.get().cloned();
        broker.ok_or_else(|| unavailable(anyhow::anyhow!("the worker has not reached the broker yet")))
    }

    fn client(&self, fleet: &Fleet) -> Result<FleetClient, Denial> {
        Ok(FleetClient::on(self.broker()?, fleet.id()))
    }
}

fn unavailable(error: anyhow::Error) -> Denial {
    (StatusCode::SERVICE_UNAVAILABLE, format!("{error:#}\n"))
}

fn bug() -> Denial {
    (StatusCode::INTERNAL_SERVER_ERROR, "the request met a bug in the worker; please report it\n".into())
}

pub(super) async fn serve(listener: TcpListener, site: Arc<Site>) {
    let routes = Router::new()
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(readiness))
        .route("/metrics", get(metrics))
        .route("/api/driver/{fleet}/{truck}", post(drivers::update))
        .nest("/api", api::routes(&site))
        .merge(sources::routes(&site))
        .merge(pages::routes(&site));
    let routes = routes.with_state(site.clone());
    // Histograms pile up samples until they are drained, whether or not anyone scrapes them.
    let upkeep = async {
        loop {
            tokio::time::sleep(Duration::from_secs(5)).await;
            let metrics = site.metrics.clone();
            let _ = site.compute(move || metrics.run_upkeep()).await;
        }
    };
    tokio::select! {
        () = server::serve(listener, routes, &site.config.limits) => {}
        () = upkeep => {}
    }
}

/// Answers `/readyz`. With `?fleet=ID`, the worker counts as ready only if that fleet is being served.
async fn readiness(State(site): State<Arc<Site>>, uri: Uri) -> impl IntoResponse {
    let fleet = uri.query().and_then(|query| query.split('&').find_map(|pair| pair.strip_prefix("fleet=")));
    if fleet.is_some_and(|id| site.fleets.iter().all(|fleet| fleet.id() != id)) {
        return (StatusCode::NOT_FOUND, "there is no such fleet\n".to_owned());
    }
    let Readiness { is_ready, troubles } = site.health.readiness(fleet);
    let status = if is_ready { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE };
    let lines = is_ready.then(|| "ready".to_owned()).into_iter().chain(troubles);
    (status, lines.map(|line| line + "\n").collect())
}

async fn metrics(State(site): State<Arc<Site>>) -> Result<impl IntoResponse, Denial> {
    let metrics = site.metrics.clone();
    let page = site.compute(move || metrics.render()).await?;
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], page))
}
