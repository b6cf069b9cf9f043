//! Every alert has to be answered, and what its outcome says of each street has to be true.

use std::collections::{BTreeMap, BTreeSet};

use super::fault::{Fault, Kind};
use super::sprayed::{Claim, Sprayed, direction_of};
use super::waiting::Waiting;
use super::{City, Tally};
use crate::fleet::Time;
use crate::network::{Datum, LonLat};
use crate::units::Metres;
use crate::wire::v1::{self, StreetStatus};

/// A street that only grazes an alert's circle may fall on either side of it, as its place is rounded.
const ROUNDING: Metres = Metres(1.0);

#[derive(Default)]
pub(super) struct Alerts {
    /// The latest of each alert, by the alert's id.
    pub outcomes: BTreeMap<String, v1::AlertOutcome>,
    raised: BTreeMap<String, Raised>,
    /// When each alert's latest outcome was heard.
    heard: BTreeMap<String, Time>,
    /// The alerts that have waited for an inspector.
    suspected: BTreeSet<String>,
}

/// An alert that the city has raised.
struct Raised {
    time: Time,
    answered: Option<Time>,
    /// The ids of the links within its circle that no outcome has named yet.
    unnamed: Vec<String>,
}

impl Alerts {
    pub fn note_raised(&mut self, alert: &v1::Alert, datum: Datum, city: &City, now: Time) {
        let district = city.files();
        let network = district.network();
        let mut unnamed = alert.link_ids.clone();
        if let (Some(lon), Some(lat), Some(radius)) = (alert.lon, alert.lat, alert.radius_m) {
            let centre = district.map.projection.project(datum.to_wgs84(LonLat { lon, lat }));
            let links =
                district.map.near(centre, Metres(radius) - ROUNDING).into_iter().map(|foot| network.link(foot.link));
            unnamed.extend(links.filter(|link| !link.no_spray).map(|link| link.id.clone()));
        }
        self.raised.insert(alert.id.clone(), Raised { time: now, answered: None, unnamed });
    }

    pub fn hear(&mut self, outcome: v1::AlertOutcome, now: Time) {
        if self.outcomes.get(&outcome.id).is_some_and(|known| known.revision >= outcome.revision) {
            return;
        }
        if let Some(raised) = self.raised.get_mut(&outcome.id) {
            raised.answered.get_or_insert(now);
            raised.unnamed.retain(|link| outcome.streets.iter().all(|street| street.link != *link));
        }
        if outcome.status() == StreetStatus::Suspected {
            self.suspected.insert(outcome.id.clone());
        }
        self.heard.insert(outcome.id.clone(), now);
        self.outcomes.insert(outcome.id.clone(), outcome);
    }

    pub fn stale_promises(&self, city: &City, now: Time) -> Vec<Fault> {
        let is_stale = |outcome: &&v1::AlertOutcome| {
            let is_overdue = outcome.due.is_some_and(|due| now - Time::from(due) > city.lag);
            is_overdue && outcome.streets.iter().any(|street| street.status() == StreetStatus::Planned)
        };
        let fault = |outcome: &v1::AlertOutcome| {
            Fault::new(Kind::StalePromise, now, format!("alert {} says `planned` past its window", outcome.id))
        };
        self.outcomes.values().filter(|outcome| !outcome.is_final).filter(is_stale).map(fault).collect()
    }

    pub fn judge(&self, city: &City, sprayed: &Sprayed, waiting: &Waiting, now: Time, tally: &mut Tally) {
        for (id, raised) in &self.raised {
            let words = match (raised.answered, raised.unnamed.first()) {
                (answered, _) if answered.unwrap_or(now) - raised.time > city.policy.replan_deadline + city.lag => {
                    format!("alert {id} was not answered in time")
                }
                (Some(_), Some(link)) => format!("the outcome of alert {id} lacks link {link}"),
                _ => continue,
            };
            tally.faults.push(Fault::new(Kind::AlertDropped, raised.time, words));
        }
        for outcome in self.outcomes.values() {
            tally.alerts += 1;
            tally.alerts_open += usize::from(!outcome.is_final);
            let heard = self.heard.get(&outcome.id).copied().unwrap_or(now);
            for street in &outcome.streets {
                let word = Word { outcome, street, heard, was_suspected: self.suspected.contains(&outcome.id) };
                match street.status() {
                    StreetStatus::Sprayed | StreetStatus::RecentlySprayed => word.judge_spraying(city, sprayed, tally),
                    _ if outcome.is_final => word.judge_reason(city, waiting, tally),
                    _ => {}
                }
            }
        }
    }
}

/// What an outcome says of one street.
struct Word<'a> {
    outcome: &'a v1::AlertOutcome,
    street: &'a v1::StreetOutcome,
    heard: Time,
    was_suspected: bool,
}

impl Word<'_> {
    fn raised(&self) -> Time {
        self.outcome.raised.map(Time::from).unwrap_or_default()
    }

    fn judge_spraying(&self, city: &City, sprayed: &Sprayed, tally: &mut Tally) {
        let street = self.street;
        let began = street.time.map(Time::from).unwrap_or_default();
        if began < city.began {
            // It was sprayed before these trucks existed, so their logs say nothing of it.
            return;
        }
        let claim = Claim {
            links: Vec::from_iter(sprayed.network.find_link(&street.link)),
            direction: direction_of(street.forward),
            truck: Some(street.truck.as_str()).filter(|truck| !truck.is_empty()),
            began,
            heard: self.heard,
        };
        let drying = city.policy.recently_sprayed;
        let was_still_wet = began + drying + city.lag >= self.raised();
        let due = self.outcome.due.map(Time::from).unwrap_or_default();
        match sprayed.confirm(&claim, drying).filter(|_| was_still_wet) {
            None => tally.falsely_sprayed += 1,
            Some(_) if street.status() == StreetStatus::RecentlySprayed => tally.not_needed += 1,
            Some(really) if really <= due => tally.on_time += 1,
            Some(_) => tally.late += 1,
        }
    }

    fn judge_reason(&self, city: &City, waiting: &Waiting, tally: &mut Tally) {
        let id = &self.outcome.id;
        let link = &self.street.link;
        let reason = self.street.status();
        if let Some(truck) = waiting.truck_that_stood_by(id).filter(|_| reason == StreetStatus::Expired) {
            let words = format!("link {link} of alert {id} expired, although truck {truck} stood by");
            return tally.faults.push(Fault::new(Kind::AlertNeglected, self.heard, words));
        }
        let is_true = match reason {
            StreetStatus::Expired => true,
            // It claims nothing. The record has the same pass, and there it is counted whether it was dry.
            StreetStatus::Unproved => true,
            // A suspected alert that nobody confirms is dismissed without an order.
            StreetStatus::Dismissed => city.dismissed.contains(id) || self.was_suspected,
            _ => city.bears_out(reason, link, self.raised()..self.heard) == Some(true),
        };
        if is_true {
            tally.not_needed += 1;
        } else {
            let words = format!("alert {id} ends with link {link} as `{}`, which is not true", reason.word());
            tally.faults.push(Fault::new(Kind::FalseReason, self.heard, words));
        }
    }
}
