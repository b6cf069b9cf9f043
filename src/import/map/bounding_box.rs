//! A part of a map.

use crate::network::{LonLat, Point, Projection};
use crate::units::Metres;

#[derive(Clone, Copy, Debug)]
pub(crate) struct BoundingBox {
    pub south_west: LonLat,
    pub north_east: LonLat,
}

impl BoundingBox {
    pub fn contains(&self, place: LonLat) -> bool {
        (self.south_west.lon..=self.north_east.lon).contains(&place.lon)
            && (self.south_west.lat..=self.north_east.lat).contains(&place.lat)
    }

    pub fn including(self, place: LonLat) -> Self {
        let Self { south_west: low, north_east: high } = self;
        Self {
            south_west: LonLat { lon: low.lon.min(place.lon), lat: low.lat.min(place.lat) },
            north_east: LonLat { lon: high.lon.max(place.lon), lat: high.lat.max(place.lat) },
        }
    }

    pub fn grown_by(self, margin: Metres) -> Self {
        let moved = |corner, by: f64| Projection::around(corner).unproject(Point { east: by, north: by });
        Self { south_west: moved(self.south_west, -margin.0), north_east: moved(self.north_east, margin.0) }
    }
}
