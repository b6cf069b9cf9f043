//! `--streets`: which streets are due, as a CSV file of names or ids, or as GeoJSON areas and lines.

use std::path::Path;

use geo::{Contains, Geometry};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

use super::scoring::FACTORS;
use crate::formats::error::near_matches;
use crate::formats::json::rounded;
use crate::formats::map::BoundingBox;
use crate::formats::table::{Column, Row, Table, normalise};
use crate::formats::{FileError, Flaw, bounds, features, text};
use crate::network::{LinkId, LonLat, Point, StreetMap, turn_between};
use crate::planner::{Demand, Direction};
use crate::units::{Litres, Metres};

const NAME: Column = &["name", "street", "street_name", "road", "road_name", "名称", "道路", "道路名称", "路名"];
const WAY: Column = &["osm_way", "way", "way_id", "osm_id"];
const LINK: Column = &["link", "link_id"];
const SIDE: Column = &["direction", "side", "sides", "方向"];
const RATE: Column = &["litres_per_m", "liters_per_m", "l_per_m", "l_m", "water_rate", "rate"];

/// A street follows a drawn line if it keeps this close to it, and to its bearing.
const BESIDE: Metres = Metres(15.0);
const PARALLEL: f64 = 35.0;
/// How many points of a street are tested against a shape.
const SAMPLES: usize = 5;

/// What one row or feature asks for.
pub(super) struct Entry {
    pub demands: Vec<Demand>,
    /// Its history, in the order of [`FACTORS`].
    pub factors: [Option<f64>; FACTORS.len()],
}

pub(super) struct StreetList<'a> {
    pub path: &'a Path,
    table: Table,
    /// Of each row, in a GeoJSON file.
    shapes: Option<Vec<Geometry>>,
}

impl<'a> StreetList<'a> {
    pub fn read(path: &'a Path) -> Result<Self, FileError> {
        let columns = [&[NAME, WAY, LINK, SIDE, RATE][..], &FACTORS].concat();
        text::read_with(path, |text| {
            if features::is_geojson(text) {
                let (shapes, properties): (Vec<_>, Vec<_>) = features::parse(text)?.into_iter().unzip();
                return Ok(Self { path, table: Table::of_features(properties, &columns), shapes: Some(shapes) });
            }
            let table = Table::parse(text, &columns)?;
            table.require([LINK, WAY].into_iter().find(|&column| table.has(column)).unwrap_or(NAME))?;
            Ok(Self { path, table, shapes: None })
        })
    }

    /// For each row, its links on some map, and whether it is an area.
    pub fn links_on(&self, map: &StreetMap) -> Vec<(Vec<LinkId>, bool)> {
        let index = Index::new(map);
        match &self.shapes {
            Some(shapes) => {
                shapes.iter().map(|shape| (covered_by(shape, map).unwrap_or_default(), is_area(shape))).collect()
            }
            None => self.table.rows().map(|row| (index.look_up(row).unwrap_or_default(), false)).collect(),
        }
    }

    /// `closed` has a remark for each row, by its position, that asks for a closed street.
    pub fn entries(
        &self,
        map: &StreetMap,
        bbox: Option<BoundingBox>,
        closed: &[(usize, String)],
        remarks: &mut Vec<String>,
    ) -> Result<Vec<Entry>, Flaw> {
        let (index, mut closed, mut entries) = (Index::new(map), closed.iter().peekable(), Vec::new());
        for (position, row) in self.table.rows().enumerate() {
            let mut links = match &self.shapes {
                Some(shapes) => covered_by(&shapes[position], map),
                None => index.look_up(row),
            };
            links.iter_mut().for_each(|links| links.retain(|&link| super::is_within(bbox, map, link)));
            let remark = closed.next_if(|(at, _)| *at == position).map(|(_, remark)| remark.clone());
            let remark = remark.or_else(|| match &links {
                Ok(links) => links.is_empty().then(|| "it lies outside --bbox".to_owned()),
                Err(missing) => Some(index.explain(row, missing)),
            });
            remarks.extend(remark.map(|remark| row.flaw(remark).to_string()));
            if let Some(links) = links.ok().filter(|links| !links.is_empty()) {
                entries.push(entry(row, &links, map, remarks)?);
            }
        }
        if entries.is_empty() {
            let causes = remarks.iter().take(5).join(". ");
            return Err(Flaw::new(format_args!("nothing in it matches a street that a truck may use. {causes}")));
        }
        Ok(entries)
    }
}

/// Why a row has no links.
enum Missing {
    Name,
    Other(String),
}

fn entry(row: Row, links: &[LinkId], map: &StreetMap, remarks: &mut Vec<String>) -> Result<Entry, Flaw> {
    use Direction::{Backward, Either, Forward};
    let side = normalise(row.text(SIDE).unwrap_or("either"));
    let directions: &[Direction] = match side.as_str() {
        "either" | "any" | "one" | "单侧" => &[Either],
        "both" | "both_sides" | "两侧" | "双侧" | "双向" => &[Forward, Backward],
        "forward" | "right" | "正向" => &[Forward],
        "backward" | "left" | "反向" => &[Backward],
        _ => {
            return Err(row.flaw(format_args!(
                "`direction` is {side:?}; write either, both, forward (or right), or backward (or left)"
            )));
        }
    };
    let rate = row.decimal(RATE)?;
    bounds::check("litres_per_m", rate, bounds::WATER_RATE).map_err(|cause| row.flaw(cause))?;
    let mut demands = Vec::new();
    for (&id, link) in links.iter().map(|id| (id, map.network.link(*id))) {
        if link.oneway && side == "backward" {
            remarks.push(
                row.flaw(format_args!("link {} is one-way and cannot be sprayed backward; it is left out", link.id))
                    .to_string(),
            );
            continue;
        }
        // Whichever side is meant, a one-way street can only be driven one way.
        let passes = if link.oneway { &[Either] } else { directions };
        let water = rate.map(|rate| Litres(rounded(rate * link.length.0, 2)));
        demands.extend(passes.iter().map(|&direction| Demand { water, ..Demand::routine(id, direction) }));
    }
    let mut factors = [None; FACTORS.len()];
    for (factor, column) in factors.iter_mut().zip(FACTORS) {
        *factor = row.amount(column)?;
        bounds::check(column[0], *factor, 0.0..=1e12).map_err(|cause| row.flaw(cause))?;
    }
    Ok(Entry { demands, factors })
}

struct Index<'a> {
    map: &'a StreetMap,
    by_name: FxHashMap<String, Vec<LinkId>>,
    by_way: FxHashMap<i64, Vec<LinkId>>,
}

/// The same for names that differ only in case, punctuation or the way that Unicode spells a letter.
fn key(name: &str) -> String {
    normalise(&name.nfkc().collect::<String>()).replace('_', "")
}

impl<'a> Index<'a> {
    fn new(map: &'a StreetMap) -> Self {
        let mut index = Self { map, by_name: FxHashMap::default(), by_way: FxHashMap::default() };
        for (id, link) in LinkId::all(map.network.links().len()).zip(map.network.links()) {
            // A street's name does not mean its tunnel; an id does.
            link.name
                .iter()
                .filter(|_| !link.no_spray)
                .for_each(|name| index.by_name.entry(key(name)).or_default().push(id));
            link.osm_way.iter().for_each(|&way| index.by_way.entry(way).or_default().push(id));
        }
        index
    }

    /// The most exact of the row's columns counts.
    fn look_up(&self, row: Row) -> Result<Vec<LinkId>, Missing> {
        if let Some(id) = row.text(LINK) {
            let found = self.map.network.find_link(id).map(|link| vec![link]);
            return found.ok_or(Missing::Other(format!("there is no link {id:?}")));
        }
        if let Some(text) = row.text(WAY) {
            let digits =
                text.trim_start_matches(['w', 'W', 'a', 'y', '/']).trim_end_matches(".0").replace([',', ' '], "");
            let found = digits.parse().ok().and_then(|way: i64| self.by_way.get(&way));
            return found.cloned().ok_or(Missing::Other(format!("there is no way {text:?} that a truck may use")));
        }
        let name = row.text(NAME).ok_or(Missing::Other("the row names no street".into()))?;
        self.by_name.get(&key(name)).cloned().ok_or(Missing::Name)
    }

    /// Looking for names that are alike is slow, so it is left until someone is to read them.
    fn explain(&self, row: Row, missing: &Missing) -> String {
        if let Missing::Other(cause) = missing {
            return cause.clone();
        }
        let name = row.text(NAME).unwrap_or_default();
        let known =
            self.map.network.links().iter().filter(|link| !link.no_spray).filter_map(|link| link.name.as_deref());
        match &near_matches(name, known.unique())[..] {
            [] => format!("no street is called {name:?}, or anything like it"),
            near => {
                let near = near.iter().map(|name| format!("{name:?}")).join(" or ");
                format!("no street is called {name:?}; did you mean {near}?")
            }
        }
    }
}

fn is_area(shape: &Geometry) -> bool {
    matches!(shape, Geometry::Polygon(_) | Geometry::MultiPolygon(_))
}

/// The streets that lie mostly within an area, or along a line.
fn covered_by(shape: &Geometry, map: &StreetMap) -> Result<Vec<LinkId>, Missing> {
    let project = |corner: geo::Coord| map.projection.project(LonLat::from(corner));
    let segments = features::lines_of(shape)
        .into_iter()
        .flat_map(|line| line.lines())
        .map(|line| (project(line.start), project(line.end)))
        .collect_vec();
    let is_covered = |(point, bearing): (Point, f64)| {
        let place = map.projection.unproject(point);
        is_area(shape) && shape.contains(&geo::Point::new(place.lon, place.lat))
            || segments.iter().any(|&(from, to)| {
                let turn = turn_between(bearing, from.bearing_to(to));
                point.distance_to(from.towards(to, point.share_along(from, to))) <= BESIDE
                    && turn.min(180.0 - turn) <= PARALLEL
            })
    };
    let corners = geo::CoordsIter::coords_iter(shape).collect_vec();
    let candidates = map.around(&corners.iter().copied().map(project).collect_vec(), BESIDE);
    let links = candidates.into_iter().filter(|&link| {
        let at = |sample: usize| map.network.link(link).length * ((sample as f64 + 0.5) / SAMPLES as f64);
        !map.network.link(link).no_spray
            && 2 * (0..SAMPLES).filter(|&sample| is_covered(map.pose(link.arc(true), at(sample)))).count() > SAMPLES
    });
    let links = links.sorted().collect_vec();
    match corners.first().copied().map(LonLat::from) {
        _ if !links.is_empty() => Ok(links),
        Some(place) if !map.is_near(place) => Err(Missing::Other(bounds::why_off_the_map(place, map))),
        _ => Err(Missing::Other("it covers no street; it has to be an area or a line".into())),
    }
}
