//! Where the streets lie: their lines on a flat map, and a spatial index over them.

use std::sync::Arc;

use itertools::Itertools;
use rstar::primitives::{GeomWithData, Line};
use rstar::{AABB, RTree};

use super::{ArcId, Groups, LinkId, LonLat, Network, NodeId, Point, Projection};
use crate::units::Metres;

#[derive(Debug, thiserror::Error)]
#[error("node {0} has no coordinates; give every node a `lon` and `lat` under `nodes`")]
pub(crate) struct UnplacedNode(String);

/// A bend of a link's line. Offsets are scaled so that the last equals the link's stated length.
#[derive(Clone, Copy, Debug)]
struct Bend {
    point: Point,
    offset: Metres,
}

/// The point of a link that is nearest to some place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Foot {
    pub link: LinkId,
    /// The distance along the link from its `from` end.
    pub offset: Metres,
    pub distance: Metres,
}

type Segment = GeomWithData<Line<[f64; 2]>, (LinkId, usize)>;

#[derive(Debug)]
pub(crate) struct StreetMap {
    pub network: Arc<Network>,
    pub projection: Projection,
    lines: Groups<Bend>,
    segments: RTree<Segment>,
}

impl StreetMap {
    pub fn new(network: Arc<Network>) -> Result<Self, UnplacedNode> {
        let places = network.nodes().iter().map(|node| node.place.ok_or_else(|| UnplacedNode(node.id.clone())));
        let places: Vec<LonLat> = places.collect::<Result<_, _>>()?;
        let mean = |of: fn(&LonLat) -> f64| places.iter().map(of).sum::<f64>() / places.len().max(1) as f64;
        let projection = Projection::around(LonLat { lon: mean(|p| p.lon), lat: mean(|p| p.lat) });
        let lines: Groups<Bend> = (network.links().iter())
            .map(|link| {
                let line = [places[link.from]].into_iter().chain(link.shape.iter().copied());
                measure(line.chain([places[link.to]]).map(|place| projection.project(place)), link.length)
            })
            .collect();
        let segments = LinkId::all(lines.len()).flat_map(|link| {
            let corner = |bend: &Bend| [bend.point.east, bend.point.north];
            (lines[link.index()].windows(2).enumerate())
                .map(move |(at, ends)| Segment::new(Line::new(corner(&ends[0]), corner(&ends[1])), (link, at)))
        });
        let segments = RTree::bulk_load(segments.collect());
        Ok(Self { network, projection, lines, segments })
    }

    /// The nearest point of each link within `radius`, nearest first.
    pub fn near(&self, point: Point, radius: Metres) -> Vec<Foot> {
        let within = self.segments.locate_within_distance([point.east, point.north], radius.0 * radius.0);
        let mut feet: Vec<Foot> = within.map(|segment| self.foot(point, segment)).collect();
        feet.sort_by(|a, b| a.link.cmp(&b.link).then(a.distance.0.total_cmp(&b.distance.0)));
        feet.dedup_by_key(|foot| foot.link);
        feet.sort_by(|a, b| a.distance.0.total_cmp(&b.distance.0));
        feet
    }

    /// The links that come within `margin` of the box around `points`, in order.
    pub fn around(&self, points: &[Point], margin: Metres) -> Vec<LinkId> {
        let padded = |point: &Point| [-margin.0, margin.0].map(|pad| [point.east + pad, point.north + pad]);
        let corners: Vec<[f64; 2]> = points.iter().flat_map(padded).collect();
        let within = self.segments.locate_in_envelope_intersecting(AABB::from_points(&corners));
        within.filter(|_| !corners.is_empty()).map(|segment| segment.data.0).sorted().dedup().collect()
    }

    pub fn point_of(&self, node: NodeId) -> Point {
        self.network.node(node).place.map(|place| self.projection.project(place)).unwrap_or_default()
    }

    pub fn distance_to_street(&self, point: Point) -> Metres {
        let nearest = self.segments.nearest_neighbor([point.east, point.north]);
        nearest.map_or(Metres(f64::INFINITY), |segment| self.foot(point, segment).distance)
    }

    /// Whether `place` is on the map, or close enough to belong to it.
    pub fn is_near(&self, place: LonLat) -> bool {
        self.is_within(self.projection.project(place), Metres(2000.0))
    }

    /// Whether `point` is within `margin` of the box around all streets.
    pub fn is_within(&self, point: Point, margin: Metres) -> bool {
        self.segments.size() > 0
            && self.segments.root().envelope().distance_2(&[point.east, point.north]) <= margin.0 * margin.0
    }

    fn foot(&self, point: Point, segment: &Segment) -> Foot {
        let (link, at) = segment.data;
        let [from, to] = [0, 1].map(|end| self.lines[link.index()][at + end]);
        let share = point.share_along(from.point, to.point);
        let distance = point.distance_to(from.point.towards(to.point, share));
        Foot { link, offset: from.offset + (to.offset - from.offset) * share, distance }
    }

    /// The point `offset` along `arc`, and the bearing of a truck that drives there.
    pub fn pose(&self, arc: ArcId, offset: Metres) -> (Point, f64) {
        let (from, to, share) = self.segment_at(arc, offset);
        let bearing = if arc.is_forward() { from.bearing_to(to) } else { to.bearing_to(from) };
        (from.towards(to, share), bearing)
    }

    pub fn point_along(&self, arc: ArcId, offset: Metres) -> Point {
        let (from, to, share) = self.segment_at(arc, offset);
        from.towards(to, share)
    }

    /// The ends of the link's straight piece that has this place, and the share of that piece which lies before it.
    fn segment_at(&self, arc: ArcId, offset: Metres) -> (Point, Point, f64) {
        let line = &self.lines[arc.link().index()];
        let offset = self.along(arc, offset);
        let at = line.partition_point(|bend| bend.offset <= offset).clamp(1, line.len() - 1);
        let (from, to) = (line[at - 1], line[at]);
        let share = ((offset - from.offset).0 / (to.offset - from.offset).0.max(1e-9)).clamp(0.0, 1.0);
        (from.point, to.point, share)
    }

    /// How far along a link each point of its line lies, ends included.
    pub(super) fn bend_offsets(&self, link: LinkId) -> impl Iterator<Item = Metres> {
        self.lines[link.index()].iter().map(|bend| bend.offset)
    }

    /// Turns an offset along the link into one along `arc`, or back.
    pub fn along(&self, arc: ArcId, offset: Metres) -> Metres {
        if arc.is_forward() { offset } else { self.network.length(arc) - offset }
    }

    /// The line of a drive over `arcs`.
    pub fn line_along(&self, arcs: impl IntoIterator<Item = ArcId>) -> Vec<LonLat> {
        arcs.into_iter().enumerate().flat_map(|(index, arc)| self.line(arc).skip(usize::from(index > 0))).collect()
    }

    /// The line of `arc` in driving order, ends included.
    pub fn line(&self, arc: ArcId) -> impl Iterator<Item = LonLat> {
        let line = &self.lines[arc.link().index()];
        let bend = move |at: usize| if arc.is_forward() { line[at] } else { line[line.len() - 1 - at] };
        (0..line.len()).map(move |at| self.projection.unproject(bend(at).point))
    }
}

/// Gives each point its offset along the line, scaled so that the last offset is `length`.
fn measure(points: impl Iterator<Item = Point>, length: Metres) -> Vec<Bend> {
    let mut bends: Vec<Bend> = Vec::new();
    for point in points {
        let offset = bends.last().map_or(Metres::ZERO, |last| last.offset + last.point.distance_to(point));
        bends.push(Bend { point, offset });
    }
    let drawn = bends.last().map_or(0.0, |last| last.offset.0).max(1e-9);
    bends.iter_mut().for_each(|bend| bend.offset = bend.offset * (length.0 / drawn));
    bends
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::sketch::Sketch;

    #[test]
    fn offsets_follow_the_stated_length_and_the_direction() {
        let sketch = Sketch::new("A@0,0 B@100,0 C@100,500 A-B:200 B-C");
        let map = StreetMap::new(sketch.network.clone()).unwrap();
        let feet = map.near(map.projection.project(Sketch::place(25.0, 10.0)), Metres(30.0));
        assert_eq!(feet.len(), 1);
        assert!((feet[0].offset.0 - 50.0).abs() < 0.1 && (feet[0].distance.0 - 10.0).abs() < 0.1);
        let (point, bearing) = map.pose(sketch.arc("BA"), Metres(50.0));
        assert!(map.projection.unproject(point).distance_to(Sketch::place(75.0, 0.0)).0 < 0.1);
        assert!((bearing - 270.0).abs() < 0.1);
    }
}
