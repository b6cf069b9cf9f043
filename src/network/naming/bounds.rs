//! The box around a street, which shows quickly that two do not meet.

use crate::network::Point;
use crate::units::Metres;

/// The box around some points.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bounds([Point; 2]);

impl Bounds {
    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        let corner = |at| Point { east: at, north: at };
        let grow = |[low, high]: [Point; 2], point: Point| {
            let low = Point { east: low.east.min(point.east), north: low.north.min(point.north) };
            [low, Point { east: high.east.max(point.east), north: high.north.max(point.north) }]
        };
        Self(points.into_iter().fold([corner(f64::INFINITY), corner(f64::NEG_INFINITY)], grow))
    }

    pub fn touches(self, other: Self, margin: Metres) -> bool {
        let reaches = |low: Point, high: Point| low.east <= high.east + margin.0 && low.north <= high.north + margin.0;
        reaches(self.0[0], other.0[1]) && reaches(other.0[0], self.0[1])
    }

    pub fn diagonal(self) -> Metres {
        self.0[0].distance_to(self.0[1])
    }
}
