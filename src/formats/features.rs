//! Reads GeoJSON: each feature's shape, and its properties as text.

use geo::{Geometry, LineString};
use geojson::{GeoJson, GeometryValue, Position};
use serde::Deserialize;
use serde_json::Value;

use super::Flaw;
use super::crs::{self, System};

pub(crate) type Properties = Vec<(String, String)>;
pub(crate) type Feature = (Geometry, Properties);

pub(crate) fn is_geojson(text: &str) -> bool {
    text.trim_start().starts_with('{')
}

/// Reads the features. One with no shape is given an empty line, so that the others keep their numbers.
pub(crate) fn parse(text: &str) -> Result<Vec<Feature>, Flaw> {
    parse_in(text, None).map(|(features, _)| features)
}

/// Reads the features in the coordinate system `system`, or else in the one that the file states. Also returns the
/// system that was used.
pub(crate) fn parse_in(text: &str, mut system: Option<System>) -> Result<(Vec<Feature>, Option<System>), Flaw> {
    let features = match text.parse().map_err(|error| not_geojson(text, error))? {
        GeoJson::FeatureCollection(collection) => {
            refuse_if_partial(text, collection.features.len())?;
            let members = collection.foreign_members.as_ref();
            let stated_system = members.and_then(|members| members.get("crs")?["properties"]["name"].as_str());
            if system.is_none()
                && let Some(name) = stated_system
            {
                system = Some(System::named(name).map_err(|cause| Flaw::at("crs", cause))?);
            }
            collection.features
        }
        GeoJson::Feature(feature) => vec![feature],
        GeoJson::Geometry(geometry) => vec![geometry.into()],
    };
    let read = |feature: geojson::Feature| {
        if feature.geometry.as_ref().is_some_and(|shape| !has_complete_positions(&shape.value)) {
            return Err("a position lacks its longitude or latitude".into());
        }
        let shape = feature.geometry.map(Geometry::try_from).transpose().map_err(|error| error.to_string())?;
        let shape = crs::in_degrees(shape.unwrap_or_else(|| LineString::new(Vec::new()).into()), system.as_ref())?;
        let properties = feature.properties.into_iter().flatten().filter_map(|(key, value)| match value {
            Value::Null => None,
            Value::String(text) => Some((key, text.trim().to_owned())),
            // The number is written with an exponent, so that its point cannot be taken for a thousands separator.
            Value::Number(number) if number.is_f64() => Some((key, format!("{:e}", number.as_f64()?))),
            other => Some((key, other.to_string())),
        });
        Ok((shape, properties.collect()))
    };
    let located = |(index, feature)| {
        read(feature).map_err(|cause: String| Flaw::at(format_args!("feature {}", index + 1), cause))
    };
    Ok((features.into_iter().enumerate().map(located).collect::<Result<_, _>>()?, system))
}

fn not_geojson(text: &str, error: geojson::Error) -> Flaw {
    match text.contains("\"esriGeometry") {
        true => Flaw::new("this is Esri's JSON, not GeoJSON; ask the server again with f=geojson"),
        false => Flaw::new(format_args!("this is not GeoJSON: {error}")),
    }
}

/// Servers hand out a large layer in pages, and say so beside the features: ArcGIS with a flag, WFS with a count.
fn refuse_if_partial(text: &str, count: usize) -> Result<(), Flaw> {
    #[derive(Default, Deserialize)]
    #[serde(default, rename_all = "camelCase")]
    struct Page {
        exceeded_transfer_limit: Value,
        properties: Value,
        number_matched: Value,
        total_features: Value,
    }
    let page: Page = serde_json::from_str(text).unwrap_or_default();
    let arcgis_flags = [&page.exceeded_transfer_limit, &page.properties["exceededTransferLimit"]];
    let wfs_total = page.number_matched.as_u64().max(page.total_features.as_u64());
    let has_more = arcgis_flags.contains(&&Value::Bool(true)) || wfs_total > Some(count as u64);
    let cause = format!(
        "the file says that it is cut short: its {count} features are one page of more; download the whole layer"
    );
    if has_more { Err(Flaw::new(cause)) } else { Ok(()) }
}

/// Whether every position has at least two coordinates. The conversion to a [`Geometry`] panics otherwise.
fn has_complete_positions(shape: &GeometryValue) -> bool {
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
        GeometryValue::GeometryCollection { geometries } => {
            geometries.iter().all(|part| has_complete_positions(&part.value))
        }
    }
}

pub(crate) fn lines_of(shape: &Geometry) -> Vec<&LineString> {
    match shape {
        Geometry::LineString(line) => vec![line],
        Geometry::MultiLineString(lines) => lines.iter().collect(),
        Geometry::GeometryCollection(shapes) => shapes.iter().flat_map(lines_of).collect(),
        _ => Vec::new(),
    }
}
