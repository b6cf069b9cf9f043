//! The box around a street, which shows quickly that two do not meet.

use crate::network::Point;
use crate::units::Metres;

/// The box around some points.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bounds {
    south_west: Point,
    north_east: Point,
}

impl Bounds {
    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        let corner = |at| Point { east: at, north: at };
        let mut low = corner(f64::INFINITY);
        let mut high = corner(f64::NEG_INFINITY);
        for point in points {
            low = Point { east: low.east.min(point.east), north: low.north.min(point.north) };
            high = Point { east: high.east.max(point.east), north: high.north.max(point.north) };
        }
        Self { south_west: low, north_east: high }
    }

    pub fn touches(self, other: Self, margin: Metres) -> bool {
        let reaches = |low: Point, high: Point| low.east <= high.east + margin.0 && low.north <= high.north + margin.0;
        reaches(self.south_west, other.north_east) && reaches(other.south_west, self.north_east)
    }

    pub fn diagonal(self) -> Metres {
        self.south_west.distance_to(self.north_east)
    }
}
