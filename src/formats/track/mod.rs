//! Recorded GPS tracks: GPX, or a table with `time`, `lon` and `lat`, of any number of vehicles in any order.

mod gpx;
mod log;

use std::io::{self, Write};
use std::path::Path;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::table::{BAD_ROWS_TOLERATED, parse_times};
use super::{FileError, FileKind, Flaw, Mapping, Remarks, bounds, json, text};
use crate::fleet::Position;
use crate::fleet::tracking::is_within_reach;
use crate::network::{ArcId, Datum, LonLat, Network, StreetMap};
use crate::units::Kmh;

/// If a larger share of a trip's fixes is out of reach of the fix before, the trip seems to mix several vehicles.
const JUMPS_TOLERATED: f64 = 0.2;

/// A fix as the file has it, before its time is read.
struct Entry {
    /// Where in the file the fix is, as in "line 7".
    label: String,
    vehicle: String,
    trip: String,
    time: String,
    place: LonLat,
    speed: Option<f64>,
    heading: Option<f64>,
}

pub(crate) struct Vehicle {
    /// The id is empty if the file names no vehicle.
    pub id: String,
    pub trips: Vec<Vec<Position>>,
}

pub(crate) struct Track {
    /// The vehicles, in the order in which the file first names them.
    pub vehicles: Vec<Vehicle>,
    pub remarks: Remarks,
}

pub(crate) fn read(path: &Path, mapping: &Mapping, datum: Datum, map: &StreetMap) -> Result<Track, FileError> {
    text::read_bytes_with(path, FileKind::TRACK, |bytes| parse(bytes, mapping, datum, map))
}

pub(crate) fn parse(bytes: &[u8], mapping: &Mapping, datum: Datum, map: &StreetMap) -> Result<Track, Flaw> {
    let mut remarks = Remarks::default();
    let rows = if is_xml(bytes) { gpx::read(&text::decode(bytes)?)? } else { log::read(bytes, mapping, &mut remarks)? };
    let total = rows.len();
    let (entries, mut bad): (Vec<Entry>, Vec<Flaw>) = rows.into_iter().partition_result();
    let bad_time = |entry: &Entry, cause| Flaw::at(&entry.label, format_args!("{:?}: {cause}", entry.time));
    let times = parse_times(&entries.iter().map(|entry| entry.time.as_str()).collect_vec()).map_err(|index| {
        bad_time(&entries[index], "the date may have the day or the month first; write it like 2027-01-31")
    })?;
    let untimed = entries.iter().zip(&times).filter(|(_, time)| time.is_none());
    bad.extend(untimed.map(|(entry, _)| bad_time(entry, "this is not a time; write it like 2027-01-31T08:00:00Z")));
    if bad.len() == total || bad.len() as f64 > (BAD_ROWS_TOLERATED * total as f64).max(1.0) {
        let count = |first| Flaw::new(format_args!("{first} ({} of its {total} rows are bad)", bad.len()));
        return Err(bad.first().map_or_else(|| Flaw::new("the track has no fixes"), count));
    }
    for flaw in bad.iter().map(Flaw::to_string) {
        remarks.count("skipped as bad", &flaw, |_| &flaw);
    }
    if let Some(first) = entries.first().filter(|_| !entries.iter().any(|entry| map.is_near(entry.place))) {
        let cause = bounds::why_off_the_map(first.place, map);
        return Err(Flaw::at(&first.label, format_args!("no fix is on the map; this one: {cause}")));
    }
    let position = |entry: &Entry, time| Position {
        datum,
        speed: entry.speed.map(Kmh),
        heading: entry.heading,
        ..Position::bare(time, entry.place)
    };
    let fixes = entries.iter().zip(times).filter_map(|(entry, time)| Some((entry, position(entry, time?))));
    let vehicles = by_vehicle(fixes);
    if vehicles.iter().flat_map(|vehicle| &vehicle.trips).any(|trip| jumps_about(trip)) {
        remarks.say("WARNING: the fixes jump to and fro, so the file mixes several vehicles, or its times are too coarse; name the vehicle's column with --column vehicle=COLUMN");
    }
    Ok(Track { vehicles, remarks })
}

/// Whether the file begins with `<`. This works for UTF-8 and UTF-16, with or without a byte-order mark.
fn is_xml(bytes: &[u8]) -> bool {
    bytes.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'<')
}

fn by_vehicle<'a>(fixes: impl Iterator<Item = (&'a Entry, Position)>) -> Vec<Vehicle> {
    let mut vehicles = Vec::<Vehicle>::new();
    let mut vehicle_positions = FxHashMap::default();
    let mut trip_positions = FxHashMap::default();
    for (entry, position) in fixes {
        let vehicle = *vehicle_positions.entry(&entry.vehicle).or_insert_with(|| {
            vehicles.push(Vehicle { id: entry.vehicle.clone(), trips: Vec::new() });
            vehicles.len() - 1
        });
        let trips = &mut vehicles[vehicle].trips;
        let trip = *trip_positions.entry((vehicle, &entry.trip)).or_insert_with(|| {
            trips.push(Vec::new());
            trips.len() - 1
        });
        trips[trip].push(position);
    }
    for vehicle in &mut vehicles {
        vehicle.trips.iter_mut().for_each(|trip| trip.sort_by(|a, b| a.received.0.total_cmp(&b.received.0)));
    }
    vehicles
}

fn jumps_about(trip: &[Position]) -> bool {
    let is_jump = |(from, to): &(&Position, &Position)| {
        !is_within_reach(from.place.distance_to(to.place), to.received - from.received)
    };
    trip.iter().tuple_windows().filter(is_jump).count() as f64 > (JUMPS_TOLERATED * trip.len() as f64).max(4.0)
}

/// Writes the links that each vehicle drove, as JSON. A link names its vehicle only if there are several vehicles.
pub(crate) fn write_links(drives: &[(&str, &[ArcId])], network: &Network, out: impl Write) -> io::Result<()> {
    let link = |vehicle: &str, arc: &ArcId| {
        let mut link = serde_json::json!({"link": network.link(arc.link()).id, "forward": arc.is_forward()});
        if drives.len() > 1 {
            link["vehicle"] = vehicle.into();
        }
        link
    };
    let links = drives.iter().flat_map(|&(vehicle, arcs)| arcs.iter().map(move |arc| link(vehicle, arc)));
    json::write(&serde_json::json!({"links": links.collect_vec()}), out)
}
