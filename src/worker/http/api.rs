//! What the live map asks. It all goes over the fleet's subjects, so any worker can answer for any fleet.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Path, Query, RawPathParams, Request, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};
use axum::{Extension, Json, Router};
use futures_util::StreamExt;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::access::{Caller, Denial};
use super::pages::InLanguage;
use super::{Site, bug, drivers, history, inspectors, previews, reports, sources, unavailable};
use crate::export::sheet;
use crate::fleet::Time;
use crate::network::LonLat;
use crate::users::{Right, Role};
use crate::wire::{self, v1};
use crate::worker::Clock;

/// The sender of an alert waits for its first outcome for twice the deadline, within these bounds.
const FIRST_OUTCOME: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(5)];
const IN_A_PATH: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');

/// Every route with the right that it takes. A route can be added only here, so none is left open.
#[rustfmt::skip]
fn table() -> [(&'static str, Right, MethodRouter<Arc<Site>>); 20] {
    [
        ("/me",                                  Right::Read,  get(me)),
        ("/fleets",                              Right::Read,  get(fleets)),
        ("/fleets/{fleet}/streets",              Right::Read,  get(streets)),
        ("/fleets/{fleet}/status",               Right::Read,  get(status)),
        ("/fleets/{fleet}/alerts",               Right::Read,  get(inspectors::alerts)),
        ("/fleets/{fleet}/alerts/{alert}",       Right::Read,  get(outcome)),
        ("/fleets/{fleet}/calendar",             Right::Read,  get(calendar)),
        ("/fleets/{fleet}/passes",               Right::Read,  get(passes)),
        ("/fleets/{fleet}/history",              Right::Read,  get(history::answer)),
        ("/fleets/{fleet}/report",               Right::Read,  get(reports::download)),
        ("/fleets/{fleet}/trucks/{truck}/route", Right::Read,  get(route)),
        ("/fleets/{fleet}/trucks/{truck}/sheet", Right::Read,  get(route_sheet)),
        ("/fleets/{fleet}/photos/{photo}",       Right::Read,  get(inspectors::photo)),
        ("/fleets/{fleet}/photos",               Right::Alert, post(inspectors::keep_photo)),
        ("/fleets/{fleet}/alert",                Right::Alert, post(alert)),
        // Most commands take more than this; `Right::needed_for` says which.
        ("/fleets/{fleet}/command",              Right::Alert, post(command)),
        ("/fleets/{fleet}/trucks/{truck}/link",  Right::Order, post(drivers::link)),
        ("/fleets/{fleet}/forecast",             Right::Order, post(previews::forecast)),
        ("/fleets/{fleet}/cut-off",              Right::Order, post(previews::cut_off)),
        // A device's own message may hold more than the fleet takes from it, such as a driver's phone number.
        ("/fleets/{fleet}/sources",              Right::Order, get(sources::last_received)),
    ]
}

pub(super) fn routes(site: &Arc<Site>) -> Router<Arc<Site>> {
    table().into_iter().fold(Router::new(), |routes, (path, right, handler)| {
        routes.route(path, handler.layer(from_fn_with_state((site.clone(), right), guard)))
    })
}

async fn guard(
    State((site, right)): State<(Arc<Site>, Right)>,
    in_the_path: RawPathParams,
    mut request: Request,
    next: Next,
) -> Result<Response, Denial> {
    let caller = site.identify(request.headers()).await?;
    let fleet = in_the_path.iter().find_map(|(name, value)| (name == "fleet").then_some(value));
    caller.check(right, fleet)?;
    request.extensions_mut().insert(caller);
    Ok(next.run(request).await)
}

async fn me(Extension(caller): Extension<Caller>) -> Json<Value> {
    Json(match caller {
        Caller::Shared => json!({"role": Role::Dispatcher}),
        Caller::Person(user) => json!({"name": user.name, "role": user.role}),
    })
}

async fn fleets(State(site): State<Arc<Site>>, Extension(caller): Extension<Caller>) -> Json<Vec<String>> {
    let own = site.fleets.iter().map(|fleet| fleet.id()).filter(|id| caller.works_for(id));
    Json(own.map(str::to_owned).collect())
}

async fn streets(State(site): State<Arc<Site>>, Path(fleet): Path<String>) -> Result<impl IntoResponse, Denial> {
    let answer = site.streets.get(site.find(&fleet)?.id()).ok_or_else(bug)?;
    Ok(([(header::CONTENT_TYPE, "application/json")], answer.get().await.ok_or_else(bug)?))
}

#[derive(serde::Deserialize)]
struct OfLink {
    link: String,
}

async fn passes(
    State(site): State<Arc<Site>>,
    Path(fleet): Path<String>,
    Query(OfLink { link }): Query<OfLink>,
) -> Result<Response, Denial> {
    let request = v1::RecordRequest { link, ..Default::default() };
    let passes = site.client(site.find(&fleet)?)?.record(request).await.map_err(unavailable)?;
    site.json(passes).await
}

#[derive(Default, serde::Deserialize)]
#[serde(default)]
struct Held {
    version: u64,
}

async fn route(
    State(site): State<Arc<Site>>,
    Path((fleet, truck)): Path<(String, String)>,
    Query(Held { version }): Query<Held>,
) -> Result<Response, Denial> {
    site.json(terminal_view(&site, &fleet, truck, version).await?).await
}

async fn terminal_view(site: &Site, fleet: &str, truck: String, held: u64) -> Result<v1::TerminalView, Denial> {
    let request = v1::TerminalRequest { truck, route_version: held, ..Default::default() };
    let view = site.client(site.find(fleet)?)?.terminal(&request).await.map_err(unavailable)?;
    (!view.refused).then_some(view).ok_or((StatusCode::NOT_FOUND, "there is no such truck\n".into()))
}

async fn route_sheet(
    State(site): State<Arc<Site>>,
    Path((fleet, truck)): Path<(String, String)>,
    Query(asked): Query<InLanguage>,
    headers: HeaderMap,
) -> Result<Html<Vec<u8>>, Denial> {
    let zone = site.find(&fleet)?.settings.zone().unwrap_or_else(jiff::tz::TimeZone::system);
    let view = terminal_view(&site, &fleet, truck, 0).await?;
    let language = site.language(asked.language, &headers);
    let cycle = site.client(site.find(&fleet)?)?.status().await.map_err(unavailable)?.cycle;
    let issued = view.route.as_ref().and_then(|route| route.issued);
    let day = issued.map(|issued| zone.to_datetime(Time::from(issued).timestamp()).date());
    let occasion = day.map(|day| language.say("sheet", "live", &[&day, &cycle]));
    let write = move || {
        let mut page = Vec::new();
        sheet::write(view.route.as_slice(), Some(&zone), occasion.as_deref(), language, &mut page).map(|()| Html(page))
    };
    site.compute(write).await?.map_err(|error| unavailable(error.into()))
}

async fn status(State(site): State<Arc<Site>>, Path(fleet): Path<String>) -> Result<Response, Denial> {
    let status = site.client(site.find(&fleet)?)?.status().await.map_err(unavailable)?;
    site.json(status).await
}

async fn calendar(State(site): State<Arc<Site>>, Path(fleet): Path<String>) -> Result<Response, Denial> {
    let (calendar, _) = site.client(site.find(&fleet)?)?.calendar().await.map_err(unavailable)?;
    site.json(calendar).await
}

async fn outcome(
    State(site): State<Arc<Site>>,
    Path((fleet, alert)): Path<(String, String)>,
) -> Result<Response, Denial> {
    wire::check_id("alert", &alert).map_err(|cause| (StatusCode::BAD_REQUEST, cause))?;
    let outcome = site.client(site.find(&fleet)?)?.last_outcome(&alert).await.map_err(unavailable)?;
    let unknown = "this alert has no outcome: no worker has answered it yet, or there is none with this id\n";
    site.json(outcome.ok_or((StatusCode::NOT_FOUND, unknown.into()))?).await
}

/// The map is in WGS-84, whatever datum the fleet's alerts come in.
async fn alert(
    State(site): State<Arc<Site>>,
    Path(fleet): Path<String>,
    Extension(caller): Extension<Caller>,
    headers: HeaderMap,
    Json(mut alert): Json<v1::Alert>,
) -> Result<Json<Value>, Denial> {
    // Work for later goes into the calendar, which is the dispatchers'.
    if alert.repeat.is_some() || alert.not_before.is_some() {
        caller.check(Right::Order, Some(&fleet))?;
    }
    let fleet = site.find(&fleet)?;
    if alert.id.is_empty() {
        alert.id = wire::new_alert_id();
    }
    let datum = fleet.settings.alert_datum;
    if let Some(place) = alert.lon.zip(alert.lat).map(|(lon, lat)| datum.express(LonLat { lon, lat })) {
        (alert.lon, alert.lat) = (Some(place.lon), Some(place.lat));
    }
    for corner in &mut alert.polygon {
        LonLat { lon: corner.lon, lat: corner.lat } = datum.express(LonLat { lon: corner.lon, lat: corner.lat });
    }
    wire::alert(&alert, datum, Clock::new(&site.config.clock).now())
        .map_err(|rejection| (StatusCode::BAD_REQUEST, rejection.detail))?;
    let client = site.client(fleet)?.signed(caller.signature(&headers));
    let mut outcomes =
        client.subscribe::<v1::AlertOutcome>(client.subjects.outcome(&alert.id)).await.map_err(unavailable)?;
    client.raise(&alert).await.map_err(unavailable)?;
    let patience = (site.config.planning.replan_deadline * 2).clamp(FIRST_OUTCOME[0], FIRST_OUTCOME[1]);
    let outcome = tokio::time::timeout(patience, outcomes.next()).await.ok().flatten();
    if let Some(refusal) = outcome.as_ref().filter(|outcome| outcome.status() == v1::StreetStatus::Refused) {
        return Err((StatusCode::UNPROCESSABLE_ENTITY, refusal.detail.clone()));
    }
    let outcome_url = format!("/api/fleets/{}/alerts/{}", fleet.id(), utf8_percent_encode(&alert.id, IN_A_PATH));
    Ok(Json(json!({"id": alert.id, "outcome_url": outcome_url, "outcome": outcome})))
}

async fn command(
    State(site): State<Arc<Site>>,
    Path(fleet): Path<String>,
    Extension(caller): Extension<Caller>,
    headers: HeaderMap,
    Json(command): Json<v1::Command>,
) -> Result<Json<v1::CommandReply>, Denial> {
    caller.check(Right::needed_for(&command), Some(&fleet))?;
    let client = site.client(site.find(&fleet)?)?.signed(caller.signature(&headers));
    client.command(&command).await.map(Json).map_err(unavailable)
}
