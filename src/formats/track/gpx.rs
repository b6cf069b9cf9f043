//! A track as GPX. Each `trk` is a trip.

use super::Entry;
use crate::formats::table::parse_number;
use crate::formats::xml::{Piece, Tag, walk};
use crate::formats::{Flaw, bounds};

pub(super) fn read(text: &str) -> Result<Vec<Result<Entry, Flaw>>, Flaw> {
    let mut entries = Vec::<Result<Entry, Flaw>>::new();
    let mut tracks = 0;
    let mut in_point = false;
    let mut in_time = false;
    walk(text, "gpx", |piece| {
        match (piece, entries.last_mut()) {
            (Piece::Start(tag), _) if tag.name() == "trk" => tracks += 1,
            (Piece::Start(tag), _) if tag.name() == "trkpt" => {
                let label = format!("point {}", entries.len() + 1);
                entries.push(point(&tag, &label, tracks).map_err(|cause| Flaw::at(label, cause)));
                in_point = true;
            }
            (Piece::Start(tag), _) => in_time = in_point && tag.name() == "time",
            (Piece::Text(text), Some(Ok(entry))) if in_time => entry.time += text,
            (Piece::Text(_), _) => {}
            (Piece::End(name), _) => {
                in_point = in_point && name != "trkpt";
                in_time = false;
            }
        }
        Ok(())
    })?;
    let timed = |entry: Entry| match entry.time.is_empty() {
        true => Err(Flaw::at(entry.label, "the point has no <time>; export the track with its times")),
        false => Ok(entry),
    };
    Ok(entries.into_iter().map(|entry| entry.and_then(timed)).collect())
}

fn point(tag: &Tag, label: &str, track: usize) -> Result<Entry, String> {
    let degrees = |key| parse_number(&tag.required(key)?).ok_or(format!("`{key}` is not a number"));
    Ok(Entry {
        label: label.to_owned(),
        vehicle: String::new(),
        trip: track.to_string(),
        time: String::new(),
        place: bounds::place(degrees("lon")?, degrees("lat")?)?,
        speed: None,
        heading: None,
    })
}
