//! Dust in random places.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::Rng;
use crate::fleet::District;
use crate::network::Datum;
use crate::wire::v1;

/// An alert around the middle of a due street; `None` if no street is due.
pub(crate) fn random_alert(id: String, district: &District, datum: Datum, rng: &mut Rng) -> Option<v1::Alert> {
    let arc = district.problem.demands.choose(rng)?.link.arc(true);
    let (point, _) = district.map.pose(arc, district.network().length(arc) / 2.0);
    let place = datum.express(district.map.projection.unproject(point));
    Some(v1::Alert {
        id,
        lat: Some(place.lat),
        lon: Some(place.lon),
        radius_m: Some(f64::from(rng.random_range(6..=14) * 10)),
        severity: Some(f64::from(rng.random_range(1..=3))),
        ..v1::Alert::default()
    })
}
