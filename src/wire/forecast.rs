//! Writes what giving an alert to a truck would do.

use itertools::Itertools;

use super::outbound::code_of_rejection;
use super::status::summary;
use super::{Rejection, v1};
use crate::fleet::{Forecast, Outcome, Status, TruckStatus};
use crate::network::StreetMap;

/// `alert` is the id of the one that is given.
pub(crate) fn forecast(Forecast { before, after }: &Forecast, alert: &str, map: &StreetMap) -> v1::Forecast {
    let change_of = |old: &Outcome| {
        let new = after.alerts.iter().find(|new| new.id == old.id)?;
        let (old, new) = (summary(old, map), summary(new, map));
        let is_the_same = old.status == new.status && old.trucks == new.trucks && old.last_arrival == new.last_arrival;
        (old.id == alert || !is_the_same).then_some(v1::AlertChange { before: Some(old), after: Some(new) })
    };
    let open = before.alerts.iter().filter(|old| !old.is_final);
    let trip_change = |(old, new): (&TruckStatus, &TruckStatus)| {
        (old.route_version != new.route_version).then(|| v1::TripChange {
            truck: old.id.clone(),
            before: old.finishes.map(Into::into),
            after: new.finishes.map(Into::into),
        })
    };
    v1::Forecast {
        alerts: open.sorted_by_key(|old| old.id != alert).filter_map(change_of).collect(),
        trucks: before.trucks.iter().zip(&after.trucks).filter_map(trip_change).collect(),
        more_unserved_m: (unserved_metres(after) - unserved_metres(before)).round(),
        ..Default::default()
    }
}

fn unserved_metres(status: &Status) -> f64 {
    status.due.iter().filter(|due| due.obstacle.is_some()).map(|due| due.length.0).sum()
}

pub(crate) fn no_forecast(rejection: Rejection) -> v1::Forecast {
    v1::Forecast { code: Some(code_of_rejection(&rejection)), error: rejection.detail, ..Default::default() }
}
