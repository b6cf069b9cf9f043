//! Lines as encoded polylines.

use crate::network::{ArcId, Datum, LonLat, StreetMap};

/// Five decimals of a degree are about a metre, and are what decoders of polylines expect by default.
const DECIMALS: u32 = 5;

/// The line along `arcs`, and the position in it of the point at which each begins.
pub(super) fn encode_line(map: &StreetMap, arcs: impl IntoIterator<Item = ArcId>, datum: Datum) -> (String, Vec<u32>) {
    let arcs: Vec<ArcId> = arcs.into_iter().collect();
    let mut starts = Vec::with_capacity(arcs.len());
    let mut next_start = 0;
    for arc in &arcs {
        starts.push(next_start);
        next_start += map.network.link(arc.link()).shape.len() as u32 + 1;
    }
    let places = map.line_along(arcs.iter().copied()).into_iter().map(|place| datum.express(place));
    (encode_places(places), starts)
}

pub(super) fn encode_places(places: impl IntoIterator<Item = LonLat>) -> String {
    polyline::encode_coordinates(places.into_iter().map(Into::into), DECIMALS).unwrap_or_default()
}

pub(crate) fn decode_line(line: &str) -> Vec<LonLat> {
    let points = polyline::decode_polyline(line, DECIMALS).into_iter().flatten();
    points.map(LonLat::from).collect()
}
