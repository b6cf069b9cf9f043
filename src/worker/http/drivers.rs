//! A phone as a truck's terminal. Its link's token admits it to one route, and to nothing else here.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::Response;
use axum::{Extension, Json};
use bytes::Bytes;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use prost::Message;
use qrcode::QrCode;
use qrcode::render::svg;
use serde_json::{Value, json};

use super::access::{Caller, Denial, offered_token};
use super::{Site, unavailable};
use crate::fleet::Time;
use crate::network::{Datum, LonLat};
use crate::wire::{self, Rejection, v1};

/// One update from a phone may carry at most this many positions.
const MOST_POSITIONS: usize = 200;
/// A token with more bytes than this is refused without asking the fleet.
const LONGEST_TOKEN: usize = 64;

/// Makes the link to a driver's page. The token stands after the `#`, which a browser does not send to the server, so
/// it appears in no log.
pub(crate) fn driver_url(site: &str, fleet: &str, truck: &str, token: &str) -> String {
    format!(
        "{}/map/driver#{fleet}/{}/{token}",
        site.trim_end_matches('/'),
        utf8_percent_encode(truck, NON_ALPHANUMERIC)
    )
}

/// Takes a phone's positions, and answers with what its page shows. It reports success only once the broker has all the
/// positions, because otherwise the page has to send them again.
pub(super) async fn update(
    State(site): State<Arc<Site>>,
    Path((fleet, truck)): Path<(String, String)>,
    headers: HeaderMap,
    body: Bytes,
) -> Result<Response, Denial> {
    let refused =
        || (StatusCode::UNAUTHORIZED, "this link does not work; ask the dispatcher for a new one\n".to_owned());
    let bad = |rejection: Rejection| (StatusCode::BAD_REQUEST, rejection.detail + "\n");
    let token = offered_token(&headers).and_then(|token| String::from_utf8(token).ok());
    let token = token.filter(|token| token.len() <= LONGEST_TOKEN).ok_or_else(refused)?;
    let fleet = site.find(&fleet).map_err(|_| refused())?;
    wire::check_id("truck", &truck).map_err(|_| refused())?;
    let v1::TerminalUpdate { route_version, mut positions, lacks_position } =
        site.compute(move || wire::decode(&body)).await?.map_err(bad)?;
    let client = site.client(fleet)?;
    let subject = fleet.subjects.gps(&truck);
    let view = client.terminal(&v1::TerminalRequest { truck, token: Some(token), route_version, lacks_position }).await;
    let view = view.map_err(unavailable)?;
    if view.refused {
        return Err(refused());
    }
    if positions.len() > MOST_POSITIONS {
        return Err(bad(format!("send {MOST_POSITIONS} positions at most").into()));
    }
    // A phone gives its place in WGS-84, but the fleet reads the subject in its `gps_datum`.
    for position in &mut positions {
        let place = wire::position(position, Datum::Wgs84, Time::default()).map_err(bad)?.place;
        let LonLat { lon, lat } = fleet.settings.gps_datum.express(place);
        (position.lon, position.lat) = (Some(lon), Some(lat));
    }
    for position in positions {
        client.store(subject.clone(), position.encode_to_vec()).await.map_err(unavailable)?;
    }
    site.json(view).await
}

/// Gives a dispatcher the link to a truck's page, and its QR code.
pub(super) async fn link(
    State(site): State<Arc<Site>>,
    Path((fleet, truck)): Path<(String, String)>,
    Extension(caller): Extension<Caller>,
    headers: HeaderMap,
) -> Result<Json<Value>, Denial> {
    let command = v1::Command { action: Some(v1::command::Action::DriverLink(truck.clone())) };
    let client = site.client(site.find(&fleet)?)?.signed(caller.signature(&headers));
    let reply = client.command(&command).await.map_err(unavailable)?;
    if !reply.accepted {
        return Err((StatusCode::NOT_FOUND, reply.error));
    }
    let http = &site.config.http;
    let origin = headers.get(header::ORIGIN).and_then(|origin| origin.to_str().ok()).map(str::to_owned);
    let address = http.public_url.clone().or(origin).unwrap_or_else(|| format!("http://{}", http.listen));
    let url = driver_url(&address, &fleet, &truck, &reply.driver_token);
    let draw = move || QrCode::new(&url).map(|code| json!({"url": url, "qr_svg": code.render::<svg::Color>().build()}));
    site.compute(draw).await?.map(Json).map_err(|error| unavailable(error.into()))
}
