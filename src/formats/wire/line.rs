//! Lines as encoded polylines.

use crate::network::{ArcId, Datum, LonLat, StreetMap};

const DECIMALS: u32 = 5;

/// The line along `arcs`, and the position in it of the point at which each begins.
pub(super) fn encode_line(map: &StreetMap, arcs: impl IntoIterator<Item = ArcId>, datum: Datum) -> (String, Vec<u32>) {
    let (mut points, mut starts): (Vec<LonLat>, Vec<u32>) = (Vec::new(), Vec::new());
    for arc in arcs {
        points.pop();
        starts.push(points.len() as u32);
        points.extend(map.line(arc));
    }
    let coordinates =
        points.into_iter().map(|place| datum.express(place)).map(|place| geo::coord! { x: place.lon, y: place.lat });
    (polyline::encode_coordinates(coordinates, DECIMALS).unwrap_or_default(), starts)
}

pub(crate) fn decode_line(line: &str) -> Vec<LonLat> {
    let points = polyline::decode_polyline(line, DECIMALS).into_iter().flatten();
    points.map(|point| LonLat { lon: point.x, lat: point.y }).collect()
}
