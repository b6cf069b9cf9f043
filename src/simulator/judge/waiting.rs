//! No alert may wait, or expire, beside a truck that could serve it.

use std::collections::BTreeMap;

use super::City;
use super::fault::{Fault, Kind};
use super::record::Record;
use crate::fleet::Time;
use crate::simulator::Simulation;
use crate::units::Seconds;
use crate::wire::v1::{self, StreetStatus};

/// How long one and the same truck may stand by. The manual has a truck that failed to leave its yard tried again
/// after half an hour, and it takes five minutes to notice that it has not left.
const LONGEST_WAIT: Seconds = Seconds(2100.0);
/// A truck that is to begin a late street within this time is no later than one from the yard would be.
const NEARLY_THERE: Seconds = Seconds(600.0);

#[derive(Default)]
pub(super) struct Waiting {
    /// By the ids of the alert and of the truck.
    waits: BTreeMap<(String, String), Wait>,
    /// For an alert, a truck that stood by for too long, whatever was promised meanwhile.
    stood_by: BTreeMap<String, String>,
}

/// An alert has a street that a truck in its yard could serve.
#[derive(Clone, Copy)]
struct Wait {
    since: Time,
    /// Since when no other truck has been about to serve that street.
    neglected_since: Option<Time>,
}

impl Waiting {
    pub fn truck_that_stood_by(&self, alert: &str) -> Option<&str> {
        self.stood_by.get(alert).map(String::as_str)
    }

    pub fn watch(
        &mut self,
        outcomes: &BTreeMap<String, v1::AlertOutcome>,
        record: &Record,
        status: &v1::FleetStatus,
        city: &City,
        simulation: &Simulation,
    ) -> Vec<Fault> {
        let now = simulation.now;
        let before = std::mem::take(&mut self.waits);
        let mut faults = Vec::new();
        if outcomes.values().all(|outcome| outcome.is_final) {
            return faults;
        }
        let mut trucks = city.trucks_in_service(status, now);
        trucks.retain(|truck| simulation.is_standing_by(truck));
        for outcome in outcomes.values().filter(|outcome| !outcome.is_final) {
            for truck in &trucks {
                let could_serve = |street: &&v1::StreetOutcome| {
                    wants_a_truck(street, record, city) && city.can_send(truck, &street.link, now)
                };
                let mut streets = outcome.streets.iter().filter(could_serve).peekable();
                if streets.peek().is_none() {
                    continue;
                }
                let pair = (outcome.id.clone(), truck.clone());
                let earlier = before.get(&pair).copied().unwrap_or(Wait { since: now, neglected_since: None });
                let is_neglected = streets.any(|street| !has_a_truck_in_sight(street, now));
                let wait =
                    Wait { neglected_since: is_neglected.then(|| earlier.neglected_since.unwrap_or(now)), ..earlier };
                if is_too_long(wait.since, city, now) {
                    self.stood_by.insert(outcome.id.clone(), truck.clone());
                }
                if wait.neglected_since.is_some_and(|since| is_too_long(since, city, now)) {
                    let words = format!("alert {} waits while truck {truck} stands by", outcome.id);
                    faults.push(Fault::new(Kind::AlertNeglected, now, words));
                }
                self.waits.insert(pair, wait);
            }
        }
        faults
    }
}

/// Whether the street is still to be sprayed, for all that the city can check.
fn wants_a_truck(street: &v1::StreetOutcome, record: &Record, city: &City) -> bool {
    match street.status() {
        StreetStatus::Sprayed | StreetStatus::RecentlySprayed | StreetStatus::Suspected => false,
        // The street has had its truck, and its second if the fleet asks for one. It is as final as one that is sprayed.
        StreetStatus::Unproved => false,
        StreetStatus::Rain | StreetStatus::Frost | StreetStatus::StaleWeather | StreetStatus::Held => {
            !city.may_be_held()
        }
        StreetStatus::Missed => !record.was_offered_often(&street.link),
        _ => true,
    }
}

fn has_a_truck_in_sight(street: &v1::StreetOutcome, now: Time) -> bool {
    match street.status() {
        StreetStatus::Planned => true,
        StreetStatus::Late => street.time.is_some_and(|time| (Time::from(time) - now).abs() <= NEARLY_THERE),
        _ => false,
    }
}

/// A worker that is down can send nobody, so that time does not count.
fn is_too_long(since: Time, city: &City, now: Time) -> bool {
    let overlaps = city.downtimes.iter().map(|down| (down.end.min(now) - down.start.max(since)).max(Seconds::ZERO));
    now - since - overlaps.sum() > LONGEST_WAIT
}
