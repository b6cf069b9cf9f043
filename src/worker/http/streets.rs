//! What the live map draws of a fleet's streets. It is large and never changes, so it is made once.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use itertools::Itertools;
use serde_json::{Value, json};

use crate::fleet::Label;
use crate::formats::json::rounded;
use crate::network::{LinkId, LonLat};
use crate::settings::Config;
use crate::worker::Fleet;

/// The tiles' shift is given once for each square of so many degrees, across which GCJ-02's changes by a metre or two.
const SHIFT_EVERY: f64 = 0.005;

/// The first request starts the work, and all others wait for the same result, even if the first client has left.
pub(super) struct StreetsAnswer(Shared<BoxFuture<'static, Option<Bytes>>>);

impl StreetsAnswer {
    pub fn new(fleet: Arc<Fleet>, config: Arc<Config>) -> Self {
        let make = move || Bytes::from(describe(&fleet, &config).to_string());
        Self(async { tokio::task::spawn_blocking(make).await.ok() }.boxed().shared())
    }

    /// The answer as JSON; `None` if making it has met a bug.
    pub async fn get(&self) -> Option<Bytes> {
        self.0.clone().await
    }
}

fn describe(fleet: &Fleet, config: &Config) -> Value {
    let Fleet { district, files, settings, .. } = fleet;
    let network = district.network();
    let pair = |place: LonLat| [rounded(place.lon, 6), rounded(place.lat, 6)];
    let line = |link: LinkId| district.map.line(link.arc(true)).map(pair).collect();
    let lines: Vec<Vec<_>> = LinkId::all(network.links().len()).map(line).collect();
    let names: Vec<_> = network.links().iter().map(|link| link.name.as_ref().unwrap_or(&link.id)).collect();
    let ids: Vec<_> = network.links().iter().map(|link| &link.id).collect();
    let near_of = |link: LinkId| Some((link.index(), Label::of_link(link, &district.map).near()?.to_owned()));
    let near: BTreeMap<usize, String> = LinkId::all(network.links().len()).filter_map(near_of).collect();
    let site = |id: &str, place: Option<LonLat>| json!({"id": id, "place": place.map(pair)});
    let depots = district.problem.depots.iter().map(|depot| site(&depot.id, network.node(depot.node).place));
    let water_points = district.problem.water_points.iter().map(|point| site(&point.id, point.place_on(network)));
    let http = &config.http;
    let places = network.nodes().iter().filter_map(|node| node.place);
    let samples =
        places.unique_by(|place| [place.lon, place.lat].map(|degrees| (degrees / SHIFT_EVERY).floor() as i32));
    let shifts = samples.map(|place| [place, http.tiles_datum.express(place)].map(pair)).collect_vec();
    // The page reads `shifts`. Programs that were written for earlier releases read `shift`.
    let tiles = |url| json!({"url": url, "credit": http.tiles_credit, "shift": shifts.first(), "shifts": shifts});
    json!({
        "map_id": files.map,
        "lines": lines,
        "names": names,
        "ids": ids,
        "depots": depots.collect::<Vec<_>>(),
        "water_points": water_points.collect::<Vec<_>>(),
        "time_zone": settings.zone_name(),
        "near": near,
        "window_min": settings.policy(config).alert_window.minutes(),
        "tiles": http.tiles.as_ref().map(tiles),
        "map_credit": network.credit(),
    })
}
