//! Tells the story of the demo from the messages that any client could hear.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Instant;

use itertools::Itertools;

use crate::cli::driving::Heard;
use crate::cli::words::{count, harmless, length, span};
use crate::fleet::{District, Time};
use crate::wire::v1::{self, StreetStatus};

/// The line about an alert names at most this many of its streets.
const STREETS_NAMED: usize = 3;

pub(super) struct Narrator {
    district: Arc<District>,
    began: Time,
    refilling: BTreeSet<String>,
    is_hazy: bool,
    /// The alerts that wait for an inspector.
    suspected: BTreeSet<String>,
    /// When each of our alerts was published.
    pub raised: BTreeMap<String, Instant>,
    /// For each alert that has not been answered yet, the trucks that have had a new route for it.
    rerouted: BTreeMap<String, BTreeSet<String>>,
}

impl Narrator {
    pub fn new(district: Arc<District>, began: Time) -> Self {
        Self {
            district,
            began,
            refilling: BTreeSet::new(),
            is_hazy: false,
            suspected: BTreeSet::new(),
            raised: BTreeMap::new(),
            rerouted: BTreeMap::new(),
        }
    }

    /// Writes the time since the demo began, as hours and minutes.
    fn stamp(&self, time: Time) -> String {
        let minutes = (time - self.began).minutes().max(0.0) as u64;
        format!("{}:{:02}", minutes / 60, minutes % 60)
    }

    fn length_of<'a>(&self, links: impl Iterator<Item = &'a String>) -> String {
        let network = self.district.network();
        length(links.filter_map(|id| network.find_link(id)).map(|link| network.link(link).length.0).sum())
    }

    /// A line for each truck that has begun to refill on its way.
    pub fn tell_of_refills(&mut self, status: &v1::FleetStatus) -> Vec<String> {
        let trucks = || status.trucks.iter().filter(|truck| truck.state == "refilling" && truck.finishes.is_some());
        let stamp = self.stamp(status.time.map(Time::from).unwrap_or_default());
        let line = |truck: &v1::TruckStatus| {
            format!("{stamp:>6}  {} is refilling, with {} left to spray", truck.id, length(truck.left_m))
        };
        let news = trucks().filter(|truck| !self.refilling.contains(&truck.id)).map(line).collect();
        self.refilling = trucks().map(|truck| truck.id.clone()).collect();
        news
    }

    /// Returns a line if a haze has begun or ended since the last status.
    pub fn tell_of_haze(&mut self, status: &v1::FleetStatus) -> Option<String> {
        let was_hazy = std::mem::replace(&mut self.is_hazy, status.haze.is_some());
        if was_hazy == self.is_hazy {
            return None;
        }
        let raised = status.alerts.iter().filter(|alert| !alert.sensor.is_empty()).count();
        let news = match &status.haze {
            Some(haze) => {
                format!(
                    "A haze of {} µg/m³ lies over all sensors. It sends no truck, though people's alerts still do",
                    haze.background
                )
            }
            None => format!("The haze is over, and the sensors have raised {}", count(raised, "alert")),
        };
        Some(format!("{:>6}  {news}", self.stamp(status.time?.into())))
    }

    pub fn announce(&self, alert: &str, start: Time, now: Time) -> String {
        format!(
            "{:>6}  A building site announces its lorries for {}, as alert {alert}",
            self.stamp(now),
            self.stamp(start)
        )
    }

    pub fn tell(&mut self, heard: &Heard, now: Time) -> Option<String> {
        let news = match heard {
            Heard::Route(route) if route.alert_ids.is_empty() => {
                let streets = self.length_of(route.steps.iter().filter(|step| step.spray).map(|step| &step.link));
                let at = route.refills.iter().map(|refill| harmless(&refill.water_point)).join(" and ");
                let refills = if at.is_empty() { at } else { format!(", refilling at {at}") };
                let back = self.stamp(route.steps.last()?.time?.into());
                format!(
                    "{} gets {streets} to spray{refills}, back at depot {} by {back} ({})",
                    route.truck, route.depot, route.cause
                )
            }
            Heard::Route(route) => {
                for id in &route.alert_ids {
                    self.rerouted.entry(id.clone()).or_default().insert(route.truck.clone());
                }
                return None;
            }
            Heard::Outcome(outcome) if outcome.status() == StreetStatus::Suspected => {
                self.suspected.insert(outcome.id.clone());
                format!("A sensor stands out from the others. Its alert {} waits on the inspector's page", outcome.id)
            }
            Heard::Outcome(outcome) if outcome.status() == StreetStatus::Dismissed => {
                format!("Alert {} is dismissed", outcome.id)
            }
            Heard::Outcome(outcome) if outcome.revision == 1 => self.answer(outcome, now),
            Heard::Outcome(outcome) if outcome.is_final => {
                let late = outcome.streets.iter().filter(|street| street.late_by.is_some());
                let mut late = late.map(|street| &street.link).peekable();
                let verdict =
                    if late.peek().is_none() { "in time".into() } else { format!("{} late", self.length_of(late)) };
                format!("Alert {} is {}, {verdict}", outcome.id, outcome.status().word())
            }
            Heard::Outcome(outcome) if self.suspected.remove(&outcome.id) => {
                format!("Alert {} is confirmed", outcome.id)
            }
            Heard::Outcome(_) => return None,
        };
        Some(format!("{:>6}  {}", self.stamp(now), news))
    }

    /// Tells of an alert's first outcome: its streets, how long the answer took, and when trucks will arrive.
    fn answer(&mut self, outcome: &v1::AlertOutcome, now: Time) -> String {
        let names = outcome.streets.iter().map(|street| harmless(&street.name));
        let names = names.filter(|name| !name.is_empty()).unique().collect_vec();
        let more = if names.len() > STREETS_NAMED { " and more" } else { "" };
        let place = if names.is_empty() {
            String::new()
        } else {
            format!(" ({}{more})", names.iter().take(STREETS_NAMED).join(", "))
        };
        let statuses =
            outcome.streets.iter().map(|street| (street.status(), &street.link)).into_group_map().into_iter().sorted();
        let statuses = statuses
            .map(|(status, links)| format!("{} {}", self.length_of(links.into_iter()), status.word().replace('_', " ")))
            .join(", ");
        let took = self
            .raised
            .get(&outcome.id)
            .map(|raised| format!(" in {} ms", raised.elapsed().as_millis()))
            .unwrap_or_default();
        let trucks = self.rerouted.remove(&outcome.id).map_or("no truck".into(), |trucks| trucks.iter().join(", "));
        let planned = outcome
            .streets
            .iter()
            .filter(|street| matches!(street.status(), StreetStatus::Planned | StreetStatus::Late));
        let arrivals = planned
            .filter_map(|street| Some((Time::from(street.time?) - now).max(Default::default())))
            .minmax()
            .into_option();
        let arrival = arrivals
            .map(|(first, last)| format!("; first arrival in {}, last in {}", span(first), span(last)))
            .unwrap_or_default();
        format!("Alert {}{place}: {statuses}\n        answered{took}, {trucks} re-routed{arrival}", outcome.id)
    }
}
