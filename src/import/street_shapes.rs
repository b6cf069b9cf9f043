//! The streets that a drawn area or line stands for.

use geo::{Contains, Geometry};
use itertools::Itertools;

use crate::formats::{bounds, features};
use crate::network::{LinkId, LonLat, Point, StreetMap, turn_between};
use crate::units::Metres;

/// A street follows a drawn line where it keeps this close to it, and within [`LARGEST_ANGLE`] of its direction.
const FARTHEST_FROM_LINE: Metres = Metres(15.0);
/// The angle is in degrees.
const LARGEST_ANGLE: f64 = 35.0;
/// How many points of a street are tested against a shape.
const SAMPLES: usize = 5;

pub(super) fn is_area(shape: &Geometry) -> bool {
    matches!(shape, Geometry::Polygon(_) | Geometry::MultiPolygon(_))
}

/// The streets that lie mostly within an area, or along a line.
pub(super) fn covered_by(shape: &Geometry, map: &StreetMap) -> Result<Vec<LinkId>, String> {
    let project = |corner: geo::Coord| map.projection.project(LonLat::from(corner));
    let segments = features::lines_of(shape)
        .into_iter()
        .flat_map(|line| line.lines())
        .map(|line| (project(line.start), project(line.end)))
        .collect_vec();
    let is_covered = |(point, bearing): (Point, f64)| {
        let place = map.projection.unproject(point);
        let is_inside = is_area(shape) && shape.contains(&geo::Point::new(place.lon, place.lat));
        let follows = |&(from, to): &(Point, Point)| {
            let turn = turn_between(bearing, from.bearing_to(to));
            let nearest = from.towards(to, point.share_along(from, to));
            point.distance_to(nearest) <= FARTHEST_FROM_LINE && turn.min(180.0 - turn) <= LARGEST_ANGLE
        };
        is_inside || segments.iter().any(follows)
    };
    let corners = geo::CoordsIter::coords_iter(shape).collect_vec();
    let candidates = map.around(&corners.iter().copied().map(project).collect_vec(), FARTHEST_FROM_LINE);
    let links = candidates.into_iter().filter(|&link| {
        let at = |sample: usize| map.network.link(link).length * ((sample as f64 + 0.5) / SAMPLES as f64);
        let covered_samples = (0..SAMPLES).filter(|&sample| is_covered(map.pose(link.arc(true), at(sample))));
        !map.network.link(link).no_spray && 2 * covered_samples.count() > SAMPLES
    });
    let links = links.sorted().collect_vec();
    match corners.first().copied().map(LonLat::from) {
        _ if !links.is_empty() => Ok(links),
        Some(place) if !map.is_near(place) => Err(bounds::why_off_the_map(place, map)),
        _ if segments.is_empty() && !is_area(shape) => Err("it is a point; it has to be an area or a line".into()),
        _ => Err("it covers no street that a truck may use".into()),
    }
}
