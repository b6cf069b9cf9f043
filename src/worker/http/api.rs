//! What the live map asks. It all goes over the fleet's subjects, so any worker can answer for any fleet.

use std::sync::Arc;

use axum::extract::{Path, Query, Request, State};
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{Html, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::{Value, json};

use super::access::Denial;
use super::pages::InLanguage;
use super::{Site, drivers, reports, unavailable};
use crate::export::sheet;
use crate::formats::json::rounded;
use crate::network::{LinkId, LonLat};
use crate::wire::{self, v1};
use crate::worker::{Clock, Fleet};

pub(super) fn routes(site: &Arc<Site>) -> Router<Arc<Site>> {
    Router::new()
        .route("/fleets", get(fleets))
        .route("/fleets/{fleet}/streets", get(streets))
        .route("/fleets/{fleet}/status", get(status))
        .route("/fleets/{fleet}/alert", post(alert))
        .route("/fleets/{fleet}/command", post(command))
        .route("/fleets/{fleet}/passes", get(passes))
        .route("/fleets/{fleet}/report", get(reports::download))
        .route("/fleets/{fleet}/trucks/{truck}/route", get(route))
        .route("/fleets/{fleet}/trucks/{truck}/sheet", get(route_sheet))
        .route("/fleets/{fleet}/trucks/{truck}/link", post(drivers::link))
        .route_layer(from_fn_with_state(site.clone(), guard))
}

async fn guard(State(site): State<Arc<Site>>, request: Request, next: Next) -> Result<Response, Denial> {
    site.admit(request.headers(), None)?;
    Ok(next.run(request).await)
}

async fn fleets(State(site): State<Arc<Site>>) -> Json<Vec<String>> {
    Json(site.fleets.iter().map(|fleet| fleet.id().to_owned()).collect())
}

async fn streets(State(site): State<Arc<Site>>, Path(fleet): Path<String>) -> Result<Json<Value>, Denial> {
    let Fleet { district, files, settings, .. } = &**site.find(&fleet)?;
    let (map, network) = (&district.map, district.network());
    let pair = |place: LonLat| [rounded(place.lon, 6), rounded(place.lat, 6)];
    let lines: Vec<Vec<_>> =
        LinkId::all(network.links().len()).map(|link| map.line(link.arc(true)).map(pair).collect()).collect();
    let depots = district
        .problem
        .depots
        .iter()
        .map(|depot| json!({"id": depot.id, "place": network.node(depot.node).place.map(pair)}));
    let names: Vec<_> = network.links().iter().map(|link| link.name.as_ref().unwrap_or(&link.id)).collect();
    let water_points = district.problem.water_points.iter();
    let water_points: Vec<_> =
        water_points.map(|point| json!({"id": point.id, "place": point.place_on(network).map(pair)})).collect();
    let depots: Vec<_> = depots.collect();
    let http = &site.config.http;
    // Across a district, a datum's shift changes by a metre or two.
    let shift = network
        .nodes()
        .iter()
        .find_map(|node| node.place)
        .map(|place| [place, http.tiles_datum.express(place)].map(pair));
    Ok(Json(json!({
        "map_id": files.map,
        "lines": lines,
        "names": names,
        "ids": network.links().iter().map(|link| &link.id).collect::<Vec<_>>(),
        "depots": depots,
        "water_points": water_points,
        "time_zone": settings.zone().and_then(|zone| zone.iana_name().map(str::to_owned)),
        "window_min": settings.policy(&site.config).alert_window.minutes(),
        "tiles": http.tiles.as_ref().map(|url| json!({"url": url, "credit": http.tiles_credit, "shift": shift})),
    })))
}

#[derive(serde::Deserialize)]
struct OfLink {
    link: String,
}

async fn passes(
    State(site): State<Arc<Site>>,
    Path(fleet): Path<String>,
    Query(OfLink { link }): Query<OfLink>,
) -> Result<Json<v1::Record>, Denial> {
    site.client(site.find(&fleet)?)?
        .record(v1::RecordRequest { link, ..Default::default() })
        .await
        .map(Json)
        .map_err(unavailable)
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
) -> Result<Json<v1::TerminalView>, Denial> {
    let request = v1::TerminalRequest { truck, token: None, route_version: version };
    let view = site.client(site.find(&fleet)?)?.terminal(&request).await.map_err(unavailable)?;
    (!view.refused).then_some(Json(view)).ok_or((StatusCode::NOT_FOUND, "there is no such truck\n".into()))
}

async fn route_sheet(
    State(site): State<Arc<Site>>,
    Path((fleet, truck)): Path<(String, String)>,
    Query(asked): Query<InLanguage>,
    headers: HeaderMap,
) -> Result<Html<Vec<u8>>, Denial> {
    let (zone, mut page) = (site.find(&fleet)?.settings.zone().unwrap_or_else(jiff::tz::TimeZone::system), Vec::new());
    let Json(view) = route(State(site.clone()), Path((fleet, truck)), Query(Held::default())).await?;
    let language = site.language(asked.language, &headers);
    sheet::write(view.route.as_slice(), Some(&zone), language, &mut page).map_err(|error| unavailable(error.into()))?;
    Ok(Html(page))
}

async fn status(State(site): State<Arc<Site>>, Path(fleet): Path<String>) -> Result<Json<v1::FleetStatus>, Denial> {
    site.client(site.find(&fleet)?)?.status().await.map(Json).map_err(unavailable)
}

/// The map is in WGS-84, whatever datum the fleet's alerts come in.
async fn alert(
    State(site): State<Arc<Site>>,
    Path(fleet): Path<String>,
    Json(mut alert): Json<v1::Alert>,
) -> Result<Json<Value>, Denial> {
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
    site.client(fleet)?.raise(&alert).await.map_err(unavailable)?;
    Ok(Json(json!({"id": alert.id})))
}

async fn command(
    State(site): State<Arc<Site>>,
    Path(fleet): Path<String>,
    Json(command): Json<v1::Command>,
) -> Result<Json<v1::CommandReply>, Denial> {
    site.client(site.find(&fleet)?)?.command(&command).await.map(Json).map_err(unavailable)
}
