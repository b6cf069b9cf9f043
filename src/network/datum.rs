//! The shifted coordinates of Chinese maps and trackers.

use std::f64::consts::PI;

use derive_more::Display;
use serde::{Deserialize, Serialize};

use super::LonLat;

#[derive(Clone, Copy, Debug, Default, Display, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[display(rename_all = "lowercase")]
pub(crate) enum Datum {
    /// What GPS and OpenStreetMap use.
    #[default]
    #[serde(alias = "WGS84", alias = "WGS-84", alias = "wgs-84")]
    Wgs84,
    /// China's official datum, some 300 to 700 m off.
    #[serde(alias = "GCJ02", alias = "GCJ-02", alias = "gcj-02")]
    Gcj02,
    /// Baidu's, shifted again from GCJ-02.
    #[serde(alias = "BD09", alias = "BD-09", alias = "bd-09")]
    Bd09,
}

impl Datum {
    pub const ALL: [Self; 3] = [Self::Wgs84, Self::Gcj02, Self::Bd09];

    /// Converts a WGS-84 place to this datum.
    pub fn express(self, place: LonLat) -> LonLat {
        match self {
            Self::Wgs84 => place,
            Self::Gcj02 => gcj02(place),
            Self::Bd09 => bd09(gcj02(place)),
        }
    }

    /// Converts a place in this datum to WGS-84. The shifts have no closed inverse, but they vary so slowly that three
    /// corrections leave an error of millimetres.
    pub fn to_wgs84(self, shifted: LonLat) -> LonLat {
        (0..3).fold(shifted, |guess, _| {
            let image = self.express(guess);
            LonLat { lon: guess.lon + (shifted.lon - image.lon), lat: guess.lat + (shifted.lat - image.lat) }
        })
    }
}

fn gcj02(place: LonLat) -> LonLat {
    // The Krasovsky ellipsoid.
    const RADIUS: f64 = 6_378_245.0;
    const ECCENTRICITY_SQUARED: f64 = 0.006_693_421_622_965_943;
    let is_in_china = (72.004..=137.8347).contains(&place.lon) && (0.8293..=55.8271).contains(&place.lat);
    if !is_in_china {
        return place;
    }
    let (x, y) = (place.lon - 105.0, place.lat - 35.0);
    let waves = |at: f64, terms: &[(f64, f64)]| {
        terms.iter().map(|(height, half_period)| height * (at * PI / half_period).sin()).sum::<f64>() * 2.0 / 3.0
    };
    let ripple = waves(x, &[(20.0, 1.0 / 6.0), (20.0, 0.5)]);
    let north = -100.0
        + 2.0 * x
        + 3.0 * y
        + 0.2 * y * y
        + 0.1 * x * y
        + 0.2 * x.abs().sqrt()
        + ripple
        + waves(y, &[(20.0, 1.0), (40.0, 3.0), (160.0, 12.0), (320.0, 30.0)]);
    let east = 300.0
        + x
        + 2.0 * y
        + 0.1 * x * x
        + 0.1 * x * y
        + 0.1 * x.abs().sqrt()
        + ripple
        + waves(x, &[(20.0, 1.0), (40.0, 3.0), (150.0, 12.0), (300.0, 30.0)]);
    let (sin, cos) = place.lat.to_radians().sin_cos();
    let flattening = 1.0 - ECCENTRICITY_SQUARED * sin * sin;
    let meridian_radius = RADIUS * (1.0 - ECCENTRICITY_SQUARED) / flattening.powf(1.5);
    let parallel_radius = RADIUS * cos / flattening.sqrt();
    LonLat {
        lon: place.lon + (east / parallel_radius).to_degrees(),
        lat: place.lat + (north / meridian_radius).to_degrees(),
    }
}

fn bd09(LonLat { lon, lat }: LonLat) -> LonLat {
    const FREQUENCY: f64 = PI * 3000.0 / 180.0;
    let radius = lon.hypot(lat) + 0.000_02 * (lat * FREQUENCY).sin();
    let angle = lat.atan2(lon) + 0.000_003 * (lon * FREQUENCY).cos();
    LonLat { lon: radius * angle.cos() + 0.0065, lat: radius * angle.sin() + 0.006 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_places_convert_both_ways_within_half_a_metre() {
        let at = |lat, lon| LonLat { lon, lat };
        for (datum, real, shifted) in [
            (Datum::Gcj02, at(30.627, 104.06), at(30.624_556_4, 104.062_494_5)),
            (Datum::Gcj02, at(39.911_954, 116.377_817), at(39.913_345_5, 116.384_047_2)),
            (Datum::Bd09, at(30.627, 104.06), at(30.630_681_4, 104.068_977_7)),
            (Datum::Gcj02, at(60.17, 24.94), at(60.17, 24.94)),
        ] {
            assert!(datum.express(real).distance_to(shifted).0 < 0.5);
            assert!(datum.to_wgs84(shifted).distance_to(real).0 < 0.5);
        }
    }
}
