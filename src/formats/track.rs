//! Recorded GPS tracks: GPX, or CSV with `time`, `lon` and `lat`.

use std::io::{self, Write};

use itertools::Itertools;

use super::table::{Column, LAT, LON, Table, parse_number, parse_times};
use super::xml::{Piece, walk};
use super::{Flaw, bounds, json};
use crate::fleet::Position;
use crate::network::{ArcId, Datum, LonLat, Network, StreetMap};
use crate::units::Kmh;

const TIME: Column = &["time", "timestamp", "t_s", "t", "datetime", "date_time", "time_utc", "时间"];
const DATE: Column = &["date", "日期"];
const TRIP: Column = &["trip"];
const SPEED: Column = &["speed_kmh"];
const HEADING: Column = &["heading_deg", "heading", "bearing", "course"];

struct Entry {
    /// Where in the file it is.
    label: String,
    trip: String,
    time: String,
    place: LonLat,
    speed: Option<f64>,
    heading: Option<f64>,
}

/// The positions of each trip.
pub(crate) fn parse(text: &str, datum: Datum, map: &StreetMap) -> Result<Vec<Vec<Position>>, Flaw> {
    let entries = if text.trim_start().starts_with('<') { read_gpx(text)? } else { read_csv(text)? };
    let first = entries.first().ok_or_else(|| Flaw::new("the track has no fixes"))?;
    if !entries.iter().any(|entry| map.is_near(entry.place)) {
        return Err(Flaw::at(
            &first.label,
            format_args!("no fix is on the map; this one: {}", bounds::why_off_the_map(first.place, map)),
        ));
    }
    let times = parse_times(&entries.iter().map(|entry| entry.time.as_str()).collect_vec());
    let times = times.map_err(|(index, cause)| {
        Flaw::at(&entries[index].label, format_args!("{:?}: {cause}", entries[index].time))
    })?;
    let trips = entries.iter().zip(times).chunk_by(|(entry, _)| &entry.trip);
    let position = |(entry, time): (&Entry, _)| Position {
        datum,
        speed: entry.speed.map(Kmh),
        heading: entry.heading,
        ..Position::bare(time, entry.place)
    };
    Ok(trips.into_iter().map(|(_, trip)| trip.map(position).collect()).collect())
}

fn read_csv(text: &str) -> Result<Vec<Entry>, Flaw> {
    let table = Table::parse(text, &[TIME, LON, LAT, DATE, TRIP, SPEED, HEADING])?;
    let time = if table.has(DATE) && !table.has(TIME) { DATE } else { TIME };
    [time, LON, LAT].into_iter().try_for_each(|column| table.require(column))?;
    let mut entries = Vec::new();
    for row in table.rows() {
        let Some(place) = row.place()? else {
            tracing::warn!("line {}: the row has no position, and is left out", row.line);
            continue;
        };
        let date = row
            .text(DATE)
            .filter(|_| time == TIME && row.text(TIME).is_some_and(|time| time.contains(':') && time.len() <= 15));
        entries.push(Entry {
            label: format!("line {}", row.line),
            trip: row.text(TRIP).unwrap_or_default().to_owned(),
            time: date.into_iter().chain([row.required(time)?]).join(" "),
            place,
            speed: row.decimal(SPEED)?.filter(|&speed| speed >= 0.0),
            heading: row.decimal(HEADING)?.filter(|&heading| heading >= 0.0),
        });
    }
    Ok(entries)
}

fn read_gpx(text: &str) -> Result<Vec<Entry>, Flaw> {
    let (mut entries, mut tracks, mut in_point, mut in_time) = (Vec::<Entry>::new(), 0, false, false);
    walk(text, "gpx", |piece| {
        match piece {
            Piece::Start(tag) if tag.name() == "trk" => tracks += 1,
            Piece::Start(tag) if tag.name() == "trkpt" => {
                let degrees = |key| parse_number(&tag.required(key)?).ok_or(format!("`{key}` is not a number"));
                let (label, place) =
                    (format!("point {}", entries.len() + 1), bounds::place(degrees("lon")?, degrees("lat")?)?);
                entries.push(Entry {
                    label,
                    trip: tracks.to_string(),
                    time: String::new(),
                    place,
                    speed: None,
                    heading: None,
                });
                in_point = true;
            }
            Piece::Start(tag) => in_time = in_point && tag.name() == "time",
            Piece::Text(text) => {
                entries.last_mut().filter(|_| in_time).into_iter().for_each(|entry| entry.time += text)
            }
            Piece::End("trkpt") if entries.last().is_some_and(|entry| entry.time.is_empty()) => {
                return Err("the point has no <time>; export the track with its times".into());
            }
            Piece::End(name) => (in_point, in_time) = (in_point && name != "trkpt", false),
        }
        Ok(())
    })?;
    Ok(entries)
}

pub(crate) fn write_links(arcs: &[ArcId], network: &Network, out: impl Write) -> io::Result<()> {
    let links =
        arcs.iter().map(|arc| serde_json::json!({"link": network.link(arc.link()).id, "forward": arc.is_forward()}));
    json::write(&serde_json::json!({"links": links.collect_vec()}), out)
}
