//! What a dispatcher is shown before giving an order. Neither route changes anything.

use std::collections::BTreeSet;
use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::Response;
use itertools::Itertools;
use serde_json::{Value, json};

use super::access::Denial;
use super::{Site, unavailable};
use crate::fleet::{CutOff, District, links_named};
use crate::network::{LinkId, LonLat};
use crate::units::Metres;
use crate::wire::{self, v1};

/// The status puts a truck on its street, to within the rounding of its place.
const ON_A_STREET: Metres = Metres(2.0);
const MOST_NAMED: usize = 200;

pub(super) async fn forecast(
    State(site): State<Arc<Site>>,
    Path(fleet): Path<String>,
    Json(assignment): Json<v1::Assignment>,
) -> Result<Response, Denial> {
    let forecast = site.client(site.find(&fleet)?)?.forecast(&assignment).await.map_err(unavailable)?;
    site.json(forecast).await
}

pub(super) async fn cut_off(
    State(site): State<Arc<Site>>,
    Path(fleet): Path<String>,
    Json(closure): Json<v1::Closure>,
) -> Result<Json<Value>, Denial> {
    let fleet = site.find(&fleet)?.clone();
    let status = site.client(&fleet)?.status().await.map_err(unavailable)?;
    if Some(status.map_id) != fleet.files.map {
        return Err(unavailable(anyhow::anyhow!("the fleet runs on another map than this worker has; try again")));
    }
    let answer = site.compute(move || describe(&closure, &status, &fleet.district)).await?;
    answer.map(Json).map_err(|cause| (StatusCode::BAD_REQUEST, cause + "\n"))
}

fn describe(closure: &v1::Closure, status: &v1::FleetStatus, district: &District) -> Result<Value, String> {
    let network = district.network();
    let letters = LinkId::all(network.links().len()).zip(status.streets.chars());
    let closed = letters.filter(|&(_, letter)| letter == 'c').map(|(link, _)| link).collect();
    let CutOff { links, depots } = CutOff::by(&links_of(closure, district)?, &closed, district);

    let lost: BTreeSet<LinkId> = links.iter().copied().collect();
    let is_shut_in = |truck: &&v1::TruckStatus| {
        let Some((lon, lat)) = truck.lon.zip(truck.lat).filter(|_| truck.finishes.is_some()) else { return false };
        let feet = district.map.near(district.map.projection.project(LonLat { lon, lat }), ON_A_STREET);
        !feet.is_empty() && feet.iter().all(|foot| lost.contains(&foot.link))
    };
    let length_of = |&link: &LinkId| network.link(link).length;
    let listed: Metres = links.iter().filter(|&&link| district.is_listed(link)).map(length_of).sum();
    Ok(json!({
        "links": links.iter().map(|link| link.index()).collect_vec(),
        "length_m": links.iter().map(length_of).sum::<Metres>().0.round() + 0.0,
        "listed_m": listed.0.round() + 0.0,
        "depots": depots,
        "trucks": status.trucks.iter().filter(is_shut_in).map(|truck| &truck.id).collect_vec(),
    }))
}

fn links_of(closure: &v1::Closure, district: &District) -> Result<Vec<LinkId>, String> {
    if closure.streets.len() > MOST_NAMED {
        return Err(format!("give {MOST_NAMED} `streets` at most"));
    }
    let by_id = closure.link_ids.iter().map(|id| district.find_link(id).map_err(|refusal| refusal.to_string()));
    let mut links: Vec<LinkId> = by_id.try_collect()?;
    for street in &closure.streets {
        let (named, _) = links_named(&wire::streets(street)?, district).map_err(|refusal| refusal.to_string())?;
        links.extend(named);
    }
    Ok(links)
}
