//! Finds the junctions of centre lines, which a GIS file leaves to its reader.

use itertools::Itertools;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Line as Segment};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::network::{LonLat, Projection};
use crate::units::Metres;

/// However far the ends of lines are snapped, their bends are one point only if they are this close.
const SAME_BEND: Metres = Metres(1.0);

pub(super) struct Line {
    pub places: Vec<LonLat>,
    pub levels: Levels,
}

/// What tells a bridge from the road below it, where both are cut at their crossing.
#[derive(Clone, Copy)]
pub(super) enum Levels {
    AtTheEnds(i32, i32),
    Whole(i32),
}

/// Returns the place of each node, and the nodes of each line. Their ids count from 1.
pub(super) fn join(mut lines: Vec<Line>, snap: Metres) -> (Vec<LonLat>, Vec<Vec<i64>>) {
    let Some(projection) = lines.first().map(|line| Projection::around(line.places[0])) else {
        return Default::default();
    };
    join_side_streets(&mut lines, projection, snap);
    let (points, paths) = merge_points(&lines, projection, snap);
    let through = through_levels(&lines, &paths);
    let (mut places, mut ids, mut nodes) = (Vec::new(), FxHashMap::default(), Vec::new());
    for (index, (line, path)) in lines.iter().zip(&paths).enumerate() {
        let node = |(at, &point): (usize, &usize)| {
            let level = match line.levels {
                Levels::AtTheEnds(from, to) if at == 0 || from == to => Ok(from),
                Levels::AtTheEnds(_, to) if at + 1 == path.len() => Ok(to),
                // Part of the way up a ramp, it meets nothing.
                Levels::AtTheEnds(..) => Err(index),
                // The end of a bridge comes down to whatever it meets.
                Levels::Whole(own) => Ok(through
                    .get(&point)
                    .and_then(|levels| levels.iter().min_by_key(|level| level.abs_diff(own)))
                    .map_or(0, |&level| level)),
            };
            *ids.entry((point, level)).or_insert_with(|| {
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

/// Returns the points that are left, and those of each line.
fn merge_points(lines: &[Line], projection: Projection, snap: Metres) -> (Vec<LonLat>, Vec<Vec<usize>>) {
    let bits = |place: LonLat| (place.lon.to_bits(), place.lat.to_bits());
    let all_ends: FxHashSet<_> = lines.iter().flat_map(ends).map(bits).collect();
    let (mut points, mut known) = (Vec::new(), RTree::<GeomWithData<[f64; 2], usize>>::new());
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
