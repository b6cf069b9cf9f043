//! Places on the globe, and the flat map on which a city's geometry is done.

use geo::{Distance, Haversine};
use serde::{Deserialize, Serialize};

use crate::units::Metres;

/// A WGS-84 position in degrees.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct LonLat {
    pub lon: f64,
    pub lat: f64,
}

impl LonLat {
    /// The position, if it is on the globe.
    pub fn checked(lon: f64, lat: f64) -> Option<Self> {
        (lon.abs() <= 180.0 && lat.abs() <= 90.0).then_some(Self { lon, lat })
    }

    pub fn distance_to(self, other: Self) -> Metres {
        let point = |place: Self| geo::Point::new(place.lon, place.lat);
        Metres(Haversine.distance(point(self), point(other)))
    }
}

impl From<geo::Coord> for LonLat {
    fn from(corner: geo::Coord) -> Self {
        Self { lon: corner.x, lat: corner.y }
    }
}

impl From<LonLat> for geo::Coord {
    fn from(place: LonLat) -> Self {
        Self { x: place.lon, y: place.lat }
    }
}

/// Metres from the origin of a [`Projection`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Point {
    pub east: f64,
    pub north: f64,
}

impl Point {
    pub fn distance_to(self, other: Self) -> Metres {
        let (east, north) = (other.east - self.east, other.north - self.north);
        Metres((east * east + north * north).sqrt())
    }

    /// Degrees clockwise from north.
    pub fn bearing_to(self, other: Self) -> f64 {
        (other.east - self.east).atan2(other.north - self.north).to_degrees().rem_euclid(360.0)
    }

    /// How far along the way from `from` to `to` its nearest point is, from 0 to 1.
    pub fn share_along(self, from: Self, to: Self) -> f64 {
        let (east, north) = (to.east - from.east, to.north - from.north);
        let along = (self.east - from.east) * east + (self.north - from.north) * north;
        (along / (east * east + north * north).max(1e-12)).clamp(0.0, 1.0)
    }

    /// The point that lies `share` of the way to `other`.
    pub fn towards(self, other: Self, share: f64) -> Self {
        Self {
            east: self.east + (other.east - self.east) * share,
            north: self.north + (other.north - self.north) * share,
        }
    }
}

impl From<Point> for [f64; 2] {
    fn from(point: Point) -> Self {
        [point.east, point.north]
    }
}

/// The angle between two bearings, from 0 to 180 degrees.
pub(crate) fn turn_between(bearing: f64, other: f64) -> f64 {
    turn_to_the_right(other, bearing).abs()
}

/// By how many degrees one turns from `heading` to `bearing`. A turn to the left is negative.
pub(super) fn turn_to_the_right(heading: f64, bearing: f64) -> f64 {
    (bearing - heading + 180.0).rem_euclid(360.0) - 180.0
}

/// An equirectangular projection: within a city, lengths are off by under half a percent.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Projection {
    origin: LonLat,
    metres_per_degree_east: f64,
}

/// The length of a degree of latitude, on a sphere with the Earth's mean radius.
const METRES_PER_DEGREE: f64 = 111_195.08;

impl Projection {
    pub fn around(origin: LonLat) -> Self {
        let shrink = origin.lat.to_radians().cos().max(1e-6);
        Self { origin, metres_per_degree_east: METRES_PER_DEGREE * shrink }
    }

    pub fn project(&self, place: LonLat) -> Point {
        Point {
            east: (place.lon - self.origin.lon) * self.metres_per_degree_east,
            north: (place.lat - self.origin.lat) * METRES_PER_DEGREE,
        }
    }

    pub fn unproject(&self, point: Point) -> LonLat {
        LonLat {
            lon: self.origin.lon + point.east / self.metres_per_degree_east,
            lat: self.origin.lat + point.north / METRES_PER_DEGREE,
        }
    }
}
