//! Street centre lines from a GIS, read as if they were OpenStreetMap ways.

mod classes;
mod columns;
mod near_misses;
mod noding;
mod one_way;
mod options;
mod roles;
mod shapefile;

use columns::Columns;
pub(super) use near_misses::near_misses;
use noding::Line;
pub(crate) use options::{ColumnName, GisOptions, ValueMeaning};

use super::archive::Shapefile;
use super::extract::{CentreLines, Extract};
use super::findings::Kind;
use super::rules::Tags;
use crate::formats::Flaw;
use crate::formats::crs::System;
use crate::formats::features::{self, Feature, lines_of};
use crate::network::LonLat;

pub(super) fn read_geojson(text: &str, options: &GisOptions, extract: &mut Extract) -> Result<(), Flaw> {
    let (features, system) = features::parse_in(text, options.system()?)?;
    read(features, system, options, extract)
}

pub(super) fn read_shapefile(files: &Shapefile, options: &GisOptions, extract: &mut Extract) -> Result<(), Flaw> {
    let (features, system) = shapefile::parse(files, options.system()?)?;
    read(features, system, options, extract)
}

fn read(
    features: Vec<Feature>,
    system: Option<System>,
    options: &GisOptions,
    extract: &mut Extract,
) -> Result<(), Flaw> {
    let (shapes, properties): (Vec<_>, Vec<_>) = features.into_iter().unzip();
    let columns = Columns::find(properties, options)?;
    let mut lines = Vec::new();
    let mut tags = Vec::new();
    for (row, shape) in shapes.iter().enumerate() {
        let parts: Vec<_> = lines_of(shape).into_iter().filter(|line| line.0.len() > 1).collect();
        if parts.is_empty() {
            extract.findings.add(Kind::Ignored("features that are not lines"));
            continue;
        }
        let row_tags = columns.tags(row, &mut extract.findings);
        for part in parts {
            let places = part.0.iter().copied().map(LonLat::from).collect();
            lines.push(Line { places, levels: columns.levels(row) });
            tags.push(row_tags.clone());
        }
    }
    let (places, nodes) = noding::join(lines, options.snap);
    for (id, place) in (1..).zip(places) {
        extract.add_node(id, place.lon, place.lat, Tags(&[]));
    }
    for (way, (nodes, tags)) in (1..).zip(nodes.into_iter().zip(&tags)) {
        let tags: Vec<_> = tags.iter().map(|(key, value)| (*key, value.as_str())).collect();
        extract.add_way(way, nodes, Tags(&tags));
    }
    extract.findings.remarks.extend(system.iter().flat_map(System::remarks).chain(columns.remarks()));
    extract.centre_lines = Some(CentreLines { snap: options.snap, has_levels: columns.has_levels() });
    Ok(())
}
