//! Lines as encoded polylines.

use crate::network::{ArcId, Datum, LonLat, StreetMap};

const DECIMALS: u32 = 5;

/// The line along `arcs`, and the position in it of the point at which each begins.
pub(super) fn encode_line(map: &StreetMap, arcs: impl IntoIterator<Item = ArcId>, datum: Datum) -> (String, Vec<u32>) {
    let arcs: Vec<ArcId> = arcs.into_iter().collect();
    let starts = arcs.iter().scan(0, |next, arc| {
        Some(std::mem::replace(next, *next + map.network.link(arc.link()).shape.len() as u32 + 1))
    });
    let places = map.line_along(arcs.iter().copied()).into_iter().map(|place| datum.express(place));
    (encode_places(places), starts.collect())
}

pub(super) fn encode_places(places: impl IntoIterator<Item = LonLat>) -> String {
    polyline::encode_coordinates(places.into_iter().map(Into::into), DECIMALS).unwrap_or_default()
}

pub(crate) fn decode_line(line: &str) -> Vec<LonLat> {
    let points = polyline::decode_polyline(line, DECIMALS).into_iter().flatten();
    points.map(LonLat::from).collect()
}
