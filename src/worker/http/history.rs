//! One past day of a street, a truck or a sensor, for the dispatcher's map: its passes, and the tracks or the readings.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use axum::extract::{Path, Query, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use itertools::Itertools;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use tokio::runtime::Handle;

use super::access::Denial;
use super::{Site, bug, unavailable};
use crate::fleet::{Time, TrackPoint};
use crate::language::Language;
use crate::network::{LinkId, StreetMap};
use crate::report::{Gap, Report, comes_within, corrected};
use crate::units::{Metres, Seconds};
use crate::wire::v1::{self, record_entry::What};
use crate::worker::Fleet;
use crate::worker::archive::Archive;
use crate::worker::client::FleetClient;
use crate::worker::threads::in_the_background;
use crate::worker::track_archive::TrackArchive;

/// A night shift's track is shown for this long after its last pass.
const WAY_HOME: Seconds = Seconds(1800.0);
/// For a street that no truck has sprayed, the tracks are shown that came this near to it.
const NEAR_THE_STREET: Metres = Metres(40.0);
const MOST_TRACKS: usize = 6;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Wanted {
    day: Date,
    truck: Option<String>,
    link: Option<String>,
    sensor: Option<String>,
}

#[derive(Serialize)]
struct History {
    /// Those that were made, unproved, missed or are still due, in order.
    passes: Vec<v1::RecordEntry>,
    tracks: Vec<Track>,
    /// For a sensor. Its `passes` are those that were made near it.
    readings: Vec<v1::RecordEntry>,
    /// The first day of the record, if that is later than the day that was asked for.
    record_begins: Option<Date>,
    /// Whether the fleet has no track of any truck for that day or before.
    has_no_tracks: bool,
}

#[derive(Serialize)]
struct Track {
    truck: String,
    /// Each is its seconds since 1970, its longitude, its latitude, and its spray signal.
    fixes: Vec<(f64, f64, f64, Option<bool>)>,
}

pub(super) async fn answer(
    State(site): State<Arc<Site>>,
    Path(fleet): Path<String>,
    Query(wanted): Query<Wanted>,
) -> Result<impl IntoResponse, Denial> {
    let bad_request = |cause: &str| (StatusCode::BAD_REQUEST, format!("{cause}\n"));
    if [&wanted.truck, &wanted.link, &wanted.sensor].into_iter().flatten().count() != 1 {
        return Err(bad_request("give either `truck` or `link` or `sensor`"));
    }
    let fleet = site.find(&fleet)?.clone();
    if wanted.sensor.as_ref().is_some_and(|id| !fleet.district.sensors.contains_key(id)) {
        return Err((StatusCode::NOT_FOUND, "there is no such sensor\n".into()));
    }
    let report = Report::new(&fleet.settings, [wanted.day; 2], Language::english()).map_err(bad_request)?;
    let turn = site.reports.wait_for_turn().await?;
    let client = FleetClient::connect(&site.config.nats, fleet.id()).await.map_err(unavailable)?;
    let runtime = Handle::current();
    let reading = in_the_background(move || {
        let history = read(&wanted, &report, &fleet, client, &runtime);
        drop(turn);
        anyhow::Ok(serde_json::to_vec(&history?)?)
    });
    let json = reading.await.map_err(|_| bug())?.map_err(unavailable)?;
    Ok(([(header::CONTENT_TYPE, "application/json")], json))
}

fn read(
    wanted: &Wanted,
    report: &Report,
    fleet: &Fleet,
    client: FleetClient,
    runtime: &Handle,
) -> anyhow::Result<History> {
    let track_archive = runtime.block_on(TrackArchive::open(&client))?;
    let archive = runtime.block_on(Archive::open(client))?;
    let mut passes = Vec::new();
    for entries in archive.entries(report, runtime) {
        passes.extend(corrected(entries?).into_iter().filter(|entry| is_about(wanted, entry, fleet)));
    }
    let (readings, passes): (Vec<_>, Vec<_>) =
        passes.into_iter().partition(|entry| matches!(entry.what, Some(What::Readings(_))));
    let begins_on = |gap| if let Gap::BeginsOn(day) = gap { Some(day) } else { None };
    let record_begins = archive.gaps(report).into_iter().find_map(begins_on).filter(|&day| day > wanted.day);

    let last_pass = passes.iter().filter_map(|entry| entry.time.map(Time::from)).reduce(Time::max);
    let day_ends = Time::from(report.times.end);
    let times = Time::from(report.times.start)..last_pass.map_or(day_ends, |last| day_ends.max(last + WAY_HOME));
    let track_archive = track_archive.filter(|archive| archive.first_day().is_some_and(|first| first <= wanted.day));
    let tracks = match track_archive.as_ref().filter(|_| wanted.sensor.is_none()) {
        Some(archive) => runtime.block_on(tracks(wanted, &passes, &times, archive, &fleet.district.map))?,
        None => Vec::new(),
    };
    Ok(History { passes, tracks, readings, record_begins, has_no_tracks: track_archive.is_none() })
}

fn is_about(wanted: &Wanted, entry: &v1::RecordEntry, fleet: &Fleet) -> bool {
    if let Some((id, site)) = wanted.sensor.as_ref().and_then(|id| fleet.district.sensors.get_key_value(id)) {
        let radius = site.alert_radius(&fleet.settings.dust_rule());
        return match &entry.what {
            Some(What::Readings(curve)) => curve.sensor == *id,
            Some(What::Pass(pass)) => comes_within(&pass.line, site.place, radius),
            _ => false,
        };
    }
    match &entry.what {
        Some(What::Pass(pass) | What::Unproved(pass)) => {
            wanted.link.as_ref() == Some(&pass.link) || wanted.truck.as_ref() == Some(&pass.truck)
        }
        Some(What::Miss(miss) | What::Due(miss)) => wanted.link.as_ref() == Some(&miss.link),
        _ => false,
    }
}

async fn tracks(
    wanted: &Wanted,
    passes: &[v1::RecordEntry],
    times: &Range<Time>,
    archive: &TrackArchive,
    map: &StreetMap,
) -> anyhow::Result<Vec<Track>> {
    let named = passes.iter().filter_map(|entry| match &entry.what {
        Some(What::Pass(pass) | What::Unproved(pass)) => Some(pass.truck.as_str()),
        _ => None,
    });
    let named: BTreeSet<&str> = named.chain(wanted.truck.as_deref()).collect();
    let street = wanted.link.as_ref().and_then(|id| map.network.find_link(id));
    let candidates = if named.is_empty() { archive.trucks() } else { named.clone() };
    let mut tracks = Vec::new();
    for truck in candidates {
        let mut points = Vec::new();
        for day in archive.days_of(truck, times) {
            points.extend(archive.read(truck, day, times).await?);
        }
        let is_of_interest = named.contains(truck) || street.is_some_and(|street| comes_near(&points, street, map));
        if is_of_interest && !points.is_empty() {
            let fixes = points.iter().map(|point| (point.time.0, point.place.lon, point.place.lat, point.spraying));
            tracks.push(Track { truck: truck.to_owned(), fixes: fixes.collect_vec() });
        }
        if tracks.len() == MOST_TRACKS {
            break;
        }
    }
    Ok(tracks)
}

fn comes_near(points: &[TrackPoint], street: LinkId, map: &StreetMap) -> bool {
    let feet = |point: &TrackPoint| map.near(map.projection.project(point.place), NEAR_THE_STREET);
    points.iter().flat_map(feet).any(|foot| foot.link == street)
}
