//! What the inspector's page asks: the alerts without the weight of the whole status, and photos.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use serde_json::{Value, json};

use super::access::Denial;
use super::{Site, unavailable};
use crate::formats::photo::{Photo, PhotoError, PhotoId};

pub(super) async fn alerts(State(site): State<Arc<Site>>, Path(fleet): Path<String>) -> Result<Response, Denial> {
    let fleet = site.find(&fleet)?;
    let mut status = site.client(fleet)?.status().await.map_err(unavailable)?;
    status.sensors.retain(|sensor| !sensor.recent.is_empty());
    let plates = status.trucks.iter().filter(|truck| !truck.plate.is_empty());
    let plates: Value = plates.map(|truck| (truck.id.clone(), truck.plate.clone())).collect();
    let answer = json!({
        "time": status.time,
        "clock_speed": site.config.clock.speed,
        "time_zone": fleet.settings.zone_name(),
        "alerts": status.alerts,
        "alerts_left_out": status.alerts_left_out,
        "sensors": status.sensors,
        "plates": plates,
    });
    site.json(answer).await
}

pub(super) async fn keep_photo(
    State(site): State<Arc<Site>>,
    Path(fleet): Path<String>,
    body: Bytes,
) -> Result<Json<Value>, Denial> {
    let fleet = site.find(&fleet)?;
    let photo = Photo::read(body).map_err(|error| match error {
        PhotoError::TooLarge => (StatusCode::PAYLOAD_TOO_LARGE, format!("{error}\n")),
        PhotoError::NoJpeg => (StatusCode::UNSUPPORTED_MEDIA_TYPE, format!("{error}\n")),
    })?;
    let client = site.client(fleet)?;
    client.keep_photo(&photo, &fleet.settings, site.config.nats.replicas).await.map_err(unavailable)?;
    Ok(Json(json!({"id": photo.id().to_string()})))
}

/// Whatever its bytes are, no browser takes them for anything but an image.
pub(super) async fn photo(
    State(site): State<Arc<Site>>,
    Path((fleet, id)): Path<(String, String)>,
) -> Result<impl IntoResponse, Denial> {
    let unknown = || (StatusCode::NOT_FOUND, "there is no such photo, or it is no longer kept\n".to_owned());
    let id = PhotoId::parse(&id).ok_or_else(unknown)?;
    let photo = site.client(site.find(&fleet)?)?.photo(&id).await.map_err(unavailable)?.ok_or_else(unknown)?;
    let headers = [
        (header::CONTENT_TYPE, "image/jpeg"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CONTENT_SECURITY_POLICY, "default-src 'none'; sandbox"),
        (header::CACHE_CONTROL, "private, no-store"),
    ];
    Ok((headers, photo))
}
