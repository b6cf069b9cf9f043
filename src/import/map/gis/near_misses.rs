//! The places where centre lines were probably meant to meet, and do not.

use std::sync::Arc;

use geo::LineIntersection;
use geo::line_intersection::line_intersection;
use itertools::Itertools;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Line};

use crate::import::map::extract::CentreLines;
use crate::network::{LinkId, LonLat, Network, NodeId, StreetMap};
use crate::units::Metres;

/// A dead end is reported if another street lies within the snapping distance plus this much.
const NEAR: Metres = Metres(5.0);
const MOST_NAMED: usize = 10;

/// A dead end that lies close to another street.
struct NearMiss {
    distance: Metres,
    place: LonLat,
    dead_end: LinkId,
    other: LinkId,
}

/// Describes the near misses, as lines for the summary. If the file has no levels, it also names the lines that cross
/// without meeting.
pub(in crate::import::map) fn near_misses(network: &Arc<Network>, lines: CentreLines) -> Vec<String> {
    let Ok(map) = StreetMap::new(network.clone()) else { return Vec::new() };
    let name = |link| {
        format!(
            "{} {}",
            network.link(link).id,
            network.link(link).name.as_deref().unwrap_or("(no name)").escape_debug()
        )
    };
    let at = |place: LonLat| format!("{:.6},{:.6}", place.lon, place.lat);
    let gaps = dead_ends_near_streets(&map, lines.snap + NEAR).into_iter().map(|miss| {
        let NearMiss { distance, place, dead_end, other } = miss;
        format!("{} ends {:.1} m from {}, at {}", name(dead_end), distance.0, name(other), at(place))
    });
    let heading = format!(
        "Near misses, where a line ends more than {} m from another and is not joined to it (--snap METRES joins them)",
        lines.snap.0
    );
    let mut remarks = listed(&heading, gaps.collect());
    if !lines.has_levels {
        let crossings = crossings(&map)
            .into_iter()
            .map(|(one, other, place)| format!("{} and {}, at {}", name(one), name(other), at(place)));
        remarks.extend(listed(
            "Lines that cross with no point in common, and are taken for a bridge and the road below",
            crossings.collect(),
        ));
    }
    remarks
}

fn listed(heading: &str, cases: Vec<String>) -> Vec<String> {
    let heading = (!cases.is_empty()).then(|| format!("{heading}: {}", cases.len()));
    heading.into_iter().chain(cases.into_iter().take(MOST_NAMED).map(|case| format!("  {case}"))).collect()
}

/// Returns the dead ends within `reach` of another street, the closest first.
fn dead_ends_near_streets(map: &StreetMap, reach: Metres) -> Vec<NearMiss> {
    let network = &map.network;
    let near_miss = |node: NodeId| {
        let arm = network.arms_of(node).exactly_one().ok()?;
        // A short stub is always near the street that it comes off, so that street does not count.
        let is_its_own = |link: LinkId| {
            link == arm.link()
                || network.length(arm) < reach * 2.0 && network.arms_of(network.head(arm)).any(|arc| arc.link() == link)
        };
        let foot = map.near(map.point_of(node), reach).into_iter().find(|foot| !is_its_own(foot.link))?;
        let place = network.node(node).place?;
        Some(NearMiss { distance: foot.distance, place, dead_end: arm.link(), other: foot.link })
    };
    let misses = NodeId::all(network.nodes().len()).filter_map(near_miss);
    misses.sorted_by(|a, b| a.distance.0.total_cmp(&b.distance.0)).collect()
}

fn crossings(map: &StreetMap) -> Vec<(LinkId, LinkId, LonLat)> {
    let segments = LinkId::all(map.network.links().len()).flat_map(|link| {
        let corners = map.line(link.arc(true)).map(|place| [place.lon, place.lat]);
        corners.tuple_windows().map(move |(from, to)| GeomWithData::new(Line::new(from, to), link))
    });
    let segments = RTree::bulk_load(segments.collect());
    let pairs =
        segments.intersection_candidates_with_other_tree(&segments).filter(|(one, other)| one.data < other.data);
    let crossings = pairs.filter_map(|(one, other)| {
        let [a, b] = [one, other].map(|segment| geo::Line::new(segment.geom().from, segment.geom().to));
        let LineIntersection::SinglePoint { intersection, is_proper: true } = line_intersection(a, b)? else {
            return None;
        };
        let place = LonLat::from(intersection);
        let point = map.projection.project(place);
        let ends =
            [one.data, other.data].map(|link| map.network.link(link)).into_iter().flat_map(|link| [link.from, link.to]);
        // A crossing close to a link's end is no bridge: the line overshoots a little, which is a near miss.
        ends.into_iter().all(|end| map.point_of(end).distance_to(point) > NEAR).then_some((one.data, other.data, place))
    });
    crossings.sorted_by_key(|&(one, other, _)| (one, other)).collect()
}
