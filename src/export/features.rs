//! Writes lines and points as GeoJSON.

use std::io::{self, Write};

use geojson::{Feature, FeatureCollection, Geometry};
use serde::Serialize;

use crate::formats::json::{self, rounded};
use crate::network::LonLat;

pub(super) fn line_feature(line: impl IntoIterator<Item = LonLat>, properties: impl Serialize) -> Feature {
    let positions = line.into_iter().map(|place| [rounded(place.lon, 7), rounded(place.lat, 7)]);
    feature(Geometry::new_line_string(positions), properties)
}

pub(super) fn point_feature(place: LonLat, properties: impl Serialize) -> Feature {
    feature(Geometry::new_point([rounded(place.lon, 7), rounded(place.lat, 7)]), properties)
}

fn feature(geometry: Geometry, properties: impl Serialize) -> Feature {
    let properties = serde_json::to_value(properties).ok().and_then(|value| value.as_object().cloned());
    Feature { geometry: Some(geometry), properties, ..Feature::default() }
}

/// Writes a feature collection. `credit` names the source of the map, and becomes the collection's `attribution`.
pub(super) fn write_features(
    features: impl Iterator<Item = Feature>,
    credit: Option<&str>,
    out: impl Write,
) -> io::Result<()> {
    let foreign_members = credit.map(|credit| [("attribution".to_owned(), credit.into())].into_iter().collect());
    json::write(&FeatureCollection { foreign_members, ..features.collect() }, out)
}
