//! Finds the junctions of centre lines, which a GIS file leaves to its reader.

use itertools::Itertools;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Line as Segment};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::network::{LonLat, Projection};
use crate::units::Metres;

/// Two bends are merged into one point only if they are this close, however large the snapping distance is.
const SAME_BEND: Metres = Metres(1.0);

pub(super) struct Line {
    pub places: Vec<LonLat>,
    pub levels: Levels,
}

/// What tells a bridge from the road below it, where both are cut at their crossing.
#[derive(Clone, Copy)]
pub(super) enum Levels {
    /// The levels of the line's first and last points.
    AtTheEnds(i32, i32),
    /// One level for the whole line.
    Whole(i32),
}

/// Lines that share a point meet there only if their layers at that point are equal.
#[derive(PartialEq, Eq, Hash)]
enum Layer {
    Level(i32),
    /// Part of the way up the ramp that is the line with this index, where it meets no other line.
    OnRamp(usize),
}

/// Returns the place of each node, and the nodes of each line. Their ids count from 1.
pub(super) fn join(mut lines: Vec<Line>, snap: Metres) -> (Vec<LonLat>, Vec<Vec<i64>>) {
    let Some(projection) = lines.first().map(|line| Projection::around(line.places[0])) else {
        return Default::default();
    };
    join_side_streets(&mut lines, projection, snap);
    let (points, paths) = merge_points(&lines, projection, snap);
    let through = through_levels(&lines, &paths);
    let mut places = Vec::new();
    let mut ids = FxHashMap::default();
    let mut nodes = Vec::new();
    for (index, (line, path)) in lines.iter().zip(&paths).enumerate() {
        let node = |(at, &point): (usize, &usize)| {
            let layer = match line.levels {
                Levels::AtTheEnds(from, to) if at == 0 || from == to => Layer::Level(from),
                Levels::AtTheEnds(_, to) if at + 1 == path.len() => Layer::Level(to),
                Levels::AtTheEnds(..) => Layer::OnRamp(index),
                Levels::Whole(own) => {
                    // Levels keep lines apart only where roads on several levels go on. Elsewhere, as at the end of a
                    // bridge, all lines meet.
                    let levels = through.get(&point).into_iter().flatten().copied();
                    Layer::Level(levels.min_by_key(|level| level.abs_diff(own)).unwrap_or(0))
                }
            };
            *ids.entry((point, layer)).or_insert_with(|| {
                places.push(points[point]);
                places.len() as i64
            })
        };
        nodes.push(path.iter().enumerate().map(node).collect());
    }
    (places, nodes)
}

fn ends(line: &Line) -> [LonLat; 2] {
    [line.places[0], line.places[line.places.len() - 1]]
}

/// Where a line ends on the middle of another, that one gets a point there. Lines that merely cross
/// stay apart: one may be a bridge.
fn join_side_streets(lines: &mut [Line], projection: Projection, snap: Metres) {
    let corner = |place: LonLat| <[f64; 2]>::from(projection.project(place));
    let segments = lines.iter().enumerate().flat_map(|(index, line)| {
        let segments = line.places.windows(2).map(|ends| Segment::new(corner(ends[0]), corner(ends[1])));
        segments.enumerate().map(move |(at, segment)| GeomWithData::new(segment, (index, at)))
    });
    let segments = RTree::bulk_load(segments.collect());
    // The points to insert, by the index of the line and of the segment within it.
    let mut added: FxHashMap<(usize, usize), Vec<LonLat>> = FxHashMap::default();
    for end in lines.iter().flat_map(ends) {
        let near = segments
            .nearest_neighbor_iter_with_distance_2(corner(end))
            .take_while(|&(_, square)| square <= snap.0 * snap.0);
        near.unique_by(|(segment, _)| segment.data.0)
            .for_each(|(segment, _)| added.entry(segment.data).or_default().push(end));
    }
    for (index, line) in lines.iter_mut().enumerate() {
        let with_those_after = |(at, &place): (usize, &LonLat)| {
            let mut points = added.remove(&(index, at)).unwrap_or_default();
            points.sort_by(|a, b| place.distance_to(*a).0.total_cmp(&place.distance_to(*b).0));
            [place].into_iter().chain(points)
        };
        line.places = line.places.iter().enumerate().flat_map(with_those_after).collect();
    }
}

/// Merges points that lie close together. Returns the points that are left, and each line as indices into them.
fn merge_points(lines: &[Line], projection: Projection, snap: Metres) -> (Vec<LonLat>, Vec<Vec<usize>>) {
    let bits = |place: LonLat| (place.lon.to_bits(), place.lat.to_bits());
    let all_ends: FxHashSet<_> = lines.iter().flat_map(ends).map(bits).collect();
    let mut points = Vec::new();
    let mut known = RTree::<GeomWithData<[f64; 2], usize>>::new();
    let mut point = |&place: &LonLat| {
        let reach = if all_ends.contains(&bits(place)) { snap } else { snap.min(SAME_BEND) };
        let corner = <[f64; 2]>::from(projection.project(place));
        known.locate_within_distance(corner, reach.0 * reach.0).map(|point| point.data).min().unwrap_or_else(|| {
            known.insert(GeomWithData::new(corner, points.len()));
            points.push(place);
            points.len() - 1
        })
    };
    let paths = lines.iter().map(|line| line.places.iter().map(&mut point).dedup().collect()).collect();
    (points, paths)
}

/// The points at which roads on different levels each go on, with those levels.
fn through_levels(lines: &[Line], paths: &[Vec<usize>]) -> FxHashMap<usize, Vec<i32>> {
    let mut arms: FxHashMap<(usize, i32), usize> = FxHashMap::default();
    for (line, path) in lines.iter().zip(paths) {
        let Levels::Whole(level) = line.levels else { continue };
        path.windows(2).flatten().for_each(|&point| *arms.entry((point, level)).or_default() += 1);
    }
    let levels = arms.into_iter().filter(|&(_, arms)| arms > 1).map(|(key, _)| key).sorted().into_group_map();
    levels.into_iter().filter(|(_, levels)| levels.len() > 1).collect()
}
