//! Reads GeoJSON: each feature's shape, and its properties as text.

use geo::{CoordsIter, Geometry, LineString};
use geojson::{Feature, GeoJson, GeometryValue, Position};
use serde_json::Value;

use super::{Flaw, bounds};

pub(super) type Properties = Vec<(String, String)>;

pub(super) fn is_geojson(text: &str) -> bool {
    text.trim_start().starts_with('{')
}

/// A feature with no shape has an empty one, so that features keep their numbers.
pub(super) fn parse(text: &str) -> Result<Vec<(Geometry, Properties)>, Flaw> {
    let features = match text.parse().map_err(|error| Flaw::new(format_args!("this is not GeoJSON: {error}")))? {
        GeoJson::FeatureCollection(collection) => {
            let system = collection
                .foreign_members
                .as_ref()
                .and_then(|members| members.get("crs")?["properties"]["name"].as_str());
            // CGCS2000 (4490), ETRS89 (4258) and NAD83 (4269) are within a few metres of WGS-84.
            if let Some(system) = system
                .filter(|system| !["CRS84", "4326", "4490", "4258", "4269"].iter().any(|known| system.ends_with(known)))
            {
                return Err(Flaw::at(
                    "crs",
                    format_args!("the coordinates are in {system:?}; export them as WGS-84 (EPSG:4326)"),
                ));
            }
            collection.features
        }
        GeoJson::Feature(feature) => vec![feature],
        GeoJson::Geometry(geometry) => vec![Feature::from(geometry)],
    };
    let read = |feature: Feature| {
        if feature.geometry.as_ref().is_some_and(|shape| !is_whole(&shape.value)) {
            return Err("a position lacks its longitude or latitude".into());
        }
        let shape = feature.geometry.map(Geometry::try_from).transpose().map_err(|error| error.to_string())?;
        let shape = shape.unwrap_or_else(|| LineString::new(Vec::new()).into());
        shape.coords_iter().try_for_each(|corner| bounds::place(corner.x, corner.y).map(drop))?;
        let properties = feature.properties.into_iter().flatten().filter_map(|(key, value)| match value {
            Value::Null => None,
            Value::String(text) => Some((key, text.trim().to_owned())),
            // An exponent settles that a mark in it is the decimal one.
            Value::Number(number) if number.is_f64() => Some((key, format!("{:e}", number.as_f64()?))),
            other => Some((key, other.to_string())),
        });
        Ok((shape, properties.collect()))
    };
    let located = |(index, feature)| {
        read(feature).map_err(|cause: String| Flaw::at(format_args!("feature {}", index + 1), cause))
    };
    features.into_iter().enumerate().map(located).collect()
}

/// The conversion to a shape takes this for granted, and panics otherwise.
fn is_whole(shape: &GeometryValue) -> bool {
    let is_pair = |position: &Position| position.len() >= 2;
    match shape {
        GeometryValue::Point { coordinates } => is_pair(coordinates),
        GeometryValue::MultiPoint { coordinates } | GeometryValue::LineString { coordinates } => {
            coordinates.iter().all(is_pair)
        }
        GeometryValue::MultiLineString { coordinates } | GeometryValue::Polygon { coordinates } => {
            coordinates.iter().flatten().all(is_pair)
        }
        GeometryValue::MultiPolygon { coordinates } => coordinates.iter().flatten().flatten().all(is_pair),
        GeometryValue::GeometryCollection { geometries } => geometries.iter().all(|part| is_whole(&part.value)),
    }
}

pub(super) fn lines_of(shape: &Geometry) -> Vec<&LineString> {
    match shape {
        Geometry::LineString(line) => vec![line],
        Geometry::MultiLineString(lines) => lines.iter().collect(),
        Geometry::GeometryCollection(shapes) => shapes.iter().flat_map(lines_of).collect(),
        _ => Vec::new(),
    }
}
