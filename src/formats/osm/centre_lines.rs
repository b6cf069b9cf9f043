//! Street centre lines from a GIS, read as if they were OpenStreetMap ways.

use rstar::RTree;
use rstar::primitives::{GeomWithData, Line};
use rustc_hash::FxHashMap;

use super::extract::Extract;
use super::tags::Tags;
use crate::formats::Flaw;
use crate::formats::features::{self, Properties, lines_of};
use crate::formats::table::{normalise, parse_number, yes_or_no};
use crate::network::{LonLat, Point, Projection};
use crate::units::Metres;

/// Points this close together are one junction, and so is the end of a line this close to another.
const SNAP: Metres = Metres(1.0);
const NAMES: [&str; 8] = ["name", "street", "street_name", "st_name", "fullname", "road_name", "名称", "道路名称"];
const ONE_WAYS: [&str; 3] = ["oneway", "one_way", "dir_travel"];

pub(super) fn read(text: &str, extract: &mut Extract) -> Result<(), Flaw> {
    let (features, mut lines) = (features::parse(text)?, Vec::new());
    for (index, (shape, properties)) in features.iter().enumerate() {
        let tags = tags(properties).map_err(|cause| Flaw::at(format_args!("feature {}", index + 1), cause))?;
        let own = lines_of(shape)
            .into_iter()
            .filter(|line| line.0.len() > 1)
            .map(|line| (line.0.iter().copied().map(LonLat::from).collect(), tags.clone()));
        let before = lines.len();
        lines.extend(own);
        if lines.len() == before {
            extract.ignore("features that are not lines");
        }
    }
    let (mut places, tags): (Vec<Vec<LonLat>>, Vec<Properties>) = lines.into_iter().unzip();
    let Some(projection) = places.first().map(|line| Projection::around(line[0])) else { return Ok(()) };
    join_side_streets(&mut places, projection);

    let mut junctions: RTree<GeomWithData<[f64; 2], i64>> = RTree::new();
    for (way, (line, tags)) in (1..).zip(places.iter().zip(&tags)) {
        let node = |place: &LonLat| {
            let Point { east, north } = projection.project(*place);
            let known =
                junctions.locate_within_distance([east, north], SNAP.0 * SNAP.0).map(|junction| junction.data).min();
            known.unwrap_or_else(|| {
                let id = junctions.size() as i64 + 1;
                junctions.insert(GeomWithData::new([east, north], id));
                extract.add_node(id, place.lon, place.lat, Tags(&[]));
                id
            })
        };
        let nodes: Vec<i64> = line.iter().map(node).collect();
        let tags: Vec<_> = tags.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect();
        extract.add_way(way, nodes.into_iter(), Tags(&tags));
    }
    extract.has_osm_ids = false;
    Ok(())
}

/// Where a line ends on the middle of another, that one gets a point there. Lines that merely cross
/// stay apart: one may be a bridge.
fn join_side_streets(lines: &mut [Vec<LonLat>], projection: Projection) {
    let corner = |place: LonLat| <[f64; 2]>::from(projection.project(place));
    let segments = lines.iter().enumerate().flat_map(|(line, places)| {
        places
            .windows(2)
            .enumerate()
            .map(move |(at, ends)| GeomWithData::new(Line::new(corner(ends[0]), corner(ends[1])), (line, at)))
    });
    let segments = RTree::bulk_load(segments.collect());
    let mut added: FxHashMap<(usize, usize), Vec<LonLat>> = FxHashMap::default();
    for end in lines.iter().flat_map(|line| [line[0], line[line.len() - 1]]) {
        for segment in segments.locate_within_distance(corner(end), SNAP.0 * SNAP.0) {
            added.entry(segment.data).or_default().push(end);
        }
    }
    for (index, line) in lines.iter_mut().enumerate() {
        let with_those_after = |(at, &place): (usize, &LonLat)| {
            let mut points = added.remove(&(index, at)).unwrap_or_default();
            points.sort_by(|a, b| place.distance_to(*a).0.total_cmp(&place.distance_to(*b).0));
            [place].into_iter().chain(points)
        };
        *line = line.iter().enumerate().flat_map(with_those_after).collect();
    }
}

/// OpenStreetMap's own tags pass through, so an export of its data keeps its meaning.
fn tags(properties: &Properties) -> Result<Properties, String> {
    let find = |keys: &[&str]| {
        properties
            .iter()
            .find(|(key, value)| keys.contains(&normalise(key).as_str()) && !value.is_empty())
            .map(|(_, value)| value)
    };
    let oneway = find(&ONE_WAYS).map(|value| match (value.to_lowercase().as_str(), parse_number(value)) {
        ("ft" | "f" | "forward", _) | (_, Some(1.0)) => Ok("yes"),
        ("tf" | "t" | "reverse" | "backward", _) | (_, Some(-1.0)) => Ok("-1"),
        ("b" | "both" | "alternating", _) | (_, Some(0.0)) => Ok("no"),
        ("reversible", _) => Ok("reversible"),
        (other, _) => yes_or_no(other)
            .map(|yes| if yes { "yes" } else { "no" })
            .ok_or(format!("`oneway` is {value:?}; write yes, no or -1, or FT, TF or B")),
    });
    let own = [("oneway", oneway.transpose()?), ("name", find(&NAMES).map(String::as_str))];
    let own = own.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?.to_owned())));
    let rest = properties.iter().filter(|(_, value)| !value.is_empty()).map(|(key, value)| {
        match (key.to_lowercase(), value.to_lowercase()) {
            (key, value) if key == "tunnel" && yes_or_no(&value) == Some(false) => (key, "no".into()),
            tag => tag,
        }
    });
    Ok(own.chain(rest).chain([("highway".into(), "unclassified".into())]).collect())
}
