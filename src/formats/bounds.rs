//! The range of each kind of number that an input may hold. They are far beyond any real value,
//! and narrow enough that no sum in the planner overflows.

use std::ops::RangeInclusive;

use crate::network::{LonLat, StreetMap};

pub(crate) type Bounds = RangeInclusive<f64>;

pub(crate) const LENGTH: Bounds = 0.0..=1e6;
pub(crate) const PRICE: Bounds = 0.0..=1e9;
pub(crate) const WATER: Bounds = 0.0..=1e7;
pub(crate) const TANK: Bounds = 1e-3..=1e7;
pub(crate) const WATER_RATE: Bounds = 0.0..=1e4;
/// The width in metres of a road, of one pass over it, or of a truck's spray.
pub(crate) const WIDTH: Bounds = 0.1..=100.0;
/// A dose, in litres for each square metre.
pub(crate) const DOSE: Bounds = 0.0..=50.0;
pub(crate) const MOST_BANS: usize = 10_000;
pub(crate) const SPEED: Bounds = 0.1..=1000.0;
/// A point in time, in seconds from the problem's time zero.
pub(crate) const MOMENT: Bounds = -1e10..=1e10;
/// A length of time, in seconds.
pub(crate) const SPAN: Bounds = 0.0..=1e10;
pub(crate) const TIME_FACTOR: Bounds = 0.1..=10.0;
/// The seconds that one task takes, such as a refill, the spraying of a street or a turn.
pub(crate) const TASK_TIME: Bounds = 0.0..=1e6;
pub(crate) const PRIORITY: Bounds = 0.0..=1e6;
/// The number of links in a banned path.
pub(crate) const PATH_LINKS: RangeInclusive<usize> = 3..=500;
/// A concentration of dust, in µg/m³.
pub(crate) const DUST_LEVEL: RangeInclusive<f64> = 1.0..=crate::fleet::HIGHEST_DUST;
pub(crate) const DUST_MARGIN_SHARE: RangeInclusive<f64> = 0.0..=10.0;
pub(crate) const RADIUS: Bounds = 0.0..=5000.0;
pub(crate) const TEMPERATURE: Bounds = -80.0..=70.0;
pub(crate) const RAIN: Bounds = 0.0..=1000.0;
pub(crate) const SEVERITY: Bounds = 0.0..=1e9;

/// Refuses a value outside `bounds`, with a message that names the `field`. A missing value passes.
pub(crate) fn check(field: &str, value: impl Into<Option<f64>>, bounds: Bounds) -> Result<(), String> {
    match value.into() {
        Some(value) if !bounds.contains(&value) => {
            Err(format!("`{field}` is {value}; it must be from {} to {}", bounds.start(), bounds.end()))
        }
        _ => Ok(()),
    }
}

pub(crate) fn place(lon: f64, lat: f64) -> Result<LonLat, String> {
    LonLat::checked(lon, lat).ok_or_else(|| {
        let cause = match LonLat::checked(lat, lon) {
            Some(_) => "the two look swapped",
            None if lon.is_finite() && lat.is_finite() => "if these are projected metres, convert them to degrees",
            None => "give both in degrees",
        };
        format!("longitude {lon}, latitude {lat} is not on the globe; {cause}")
    })
}

/// Explains why a place may be far from all streets, and what to do about it.
pub(crate) fn why_off_the_map(place: LonLat, map: &StreetMap) -> String {
    let LonLat { lon, lat } = place;
    if LonLat::checked(lat, lon).is_some_and(|swapped| map.is_near(swapped)) {
        return format!("longitude {lon} and latitude {lat} look swapped; exchange them");
    }
    let distance = map.distance_to_street(map.projection.project(place)).km();
    format!(
        "longitude {lon}, latitude {lat} is {distance:.0} km from the nearest street; check that it belongs to this map"
    )
}
