//! Street networks from OpenStreetMap extracts, and from the centre lines of a GIS.
//!
//! Every format is read into an [`Extract`] of ways with OpenStreetMap's tags, so the rules have one home.

mod archive;
mod bounding_box;
mod closed_roads;
mod extract;
mod findings;
mod fleet;
mod gis;
mod junctions;
mod kinds;
mod osm;
mod rules;
mod streets;
mod truck_size;

use std::path::Path;

use archive::Content;
pub(crate) use bounding_box::BoundingBox;
pub(super) use extract::Extract;
pub(super) use findings::Findings;
pub(super) use fleet::Fleet;
pub(crate) use gis::{ColumnName, GisOptions, ValueMeaning};
pub(super) use rules::{Access, LANE_WIDTH, RoadWidth};
pub(super) use streets::AllRoads;
pub(crate) use truck_size::{Dimension, StatedSize, TruckSize};

use crate::formats::{FileError, Flaw, features, text};

/// Reads the part of a map within `bounds`, as it is for the trucks of this fleet. The content tells the format.
pub(super) fn read(
    path: &Path,
    bounds: Option<BoundingBox>,
    fleet: Fleet,
    options: &GisOptions,
) -> Result<Extract, FileError> {
    let mut extract = Extract::new(bounds, fleet);
    let _in_warnings = tracing::warn_span!("reading", file = %path.display()).entered();
    let read = match archive::open(path)? {
        Content::Shapefile(files) => gis::read_shapefile(&files, options, &mut extract),
        Content::Single(bytes) => parse(&bytes, options, &mut extract),
    };
    read.map(|()| extract).map_err(|flaw| flaw.in_file(path))
}

fn parse(bytes: &[u8], options: &GisOptions, extract: &mut Extract) -> Result<(), Flaw> {
    if osm::pbf::is_pbf(bytes) {
        options.refuse_for_osm()?;
        return osm::pbf::read(bytes, extract);
    }
    let text = text::decode(bytes)?;
    if !features::is_geojson(&text) {
        options.refuse_for_osm().and_then(|()| osm::xml::read(&text, extract))
    } else if osm::json::is_overpass(&text) {
        options.refuse_for_osm().and_then(|()| osm::json::read(&text, extract))
    } else {
        gis::read_geojson(&text, options, extract)
    }
}
