//! Street networks from OpenStreetMap extracts, and from the centre lines of a GIS.

mod centre_lines;
mod extract;
mod junctions;
mod pbf;
mod restrictions;
mod speed;
mod streets;
mod tags;
mod xml;

use std::collections::BTreeMap;
use std::path::Path;

use super::{FileError, Flaw, features, text};
use crate::network::{LonLat, Network, TravelTimes};

/// The part of a map to keep.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BoundingBox {
    pub south_west: LonLat,
    pub north_east: LonLat,
}

impl BoundingBox {
    fn contains(&self, place: LonLat) -> bool {
        (self.south_west.lon..=self.north_east.lon).contains(&place.lon)
            && (self.south_west.lat..=self.north_east.lat).contains(&place.lat)
    }
}

/// How often each kind of thing was left out, by its description.
pub(crate) type Ignored = BTreeMap<&'static str, usize>;

pub(crate) struct Streets {
    pub network: Network,
    pub times: TravelTimes,
    /// Whether the map shows any traffic signal.
    pub has_signals: bool,
    /// With their ids.
    pub hydrants: Vec<(i64, LonLat)>,
    pub restrictions_applied: usize,
    pub ignored: Ignored,
}

/// Reads `.osm.pbf`, `.osm` or GeoJSON, whichever the content is.
pub(crate) fn read(path: &Path, bounds: Option<BoundingBox>) -> Result<Streets, FileError> {
    parse(&text::read_bytes(path)?, bounds).map_err(|flaw| flaw.in_file(path))
}

pub(crate) fn parse(bytes: &[u8], bounds: Option<BoundingBox>) -> Result<Streets, Flaw> {
    let mut extract = extract::Extract::new(bounds);
    if pbf::is_pbf(bytes) {
        pbf::read(bytes, &mut extract)?;
    } else if bytes.starts_with(b"\x1f\x8b") || bytes.starts_with(b"BZh") || bytes.starts_with(b"PK") {
        return Err(Flaw::new("the file is compressed; unpack it first"));
    } else {
        let text = text::decode(bytes)?;
        if features::is_geojson(&text) {
            centre_lines::read(&text, &mut extract)
        } else {
            xml::read(&text, &mut extract)
        }?;
    }
    let streets = streets::assemble(extract);
    if streets.network.links().is_empty() {
        let remedy = match bounds {
            Some(_) => "check that --bbox is west,south,east,north and overlaps the map",
            None => "an extract needs ways tagged `highway` with their nodes, and GeoJSON needs lines",
        };
        return Err(Flaw::new(format_args!("found no road that a truck may use; {remedy}")));
    }
    Ok(streets)
}
