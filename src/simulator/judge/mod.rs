//! Compares what the trucks really did with what the product told people.
//!
//! The judge has three sources: the trucks' own logs, what the city knows (its files and its orders), and the
//! messages that any client of the worker can hear. It never looks into the dispatcher. `docs/simulator.md` has its rules.

mod alerts;
mod city;
mod fault;
mod record;
mod routes;
mod silence;
mod sprayed;
mod tally;
mod waiting;
mod water;

use std::collections::BTreeMap;

use self::alerts::Alerts;
pub(crate) use self::city::City;
use self::fault::Fault;
#[cfg(test)]
pub(crate) use self::fault::Kind as FaultKind;
use self::record::Record;
use self::silence::Silences;
use self::sprayed::Sprayed;
#[cfg(test)]
pub(crate) use self::tally::Credit;
pub(crate) use self::tally::Tally;
use self::waiting::Waiting;
use super::Simulation;
use crate::fleet::Time;
use crate::network::Datum;
use crate::wire::v1;

pub(crate) struct Judge {
    pub city: City,
    alerts: Alerts,
    record: Record,
    waiting: Waiting,
    silences: Silences,
    /// The faults that show only while they last, each once.
    faults_seen: Vec<Fault>,
}

impl Judge {
    pub fn new(city: City) -> Self {
        Self {
            city,
            alerts: Alerts::default(),
            record: Record::default(),
            waiting: Waiting::default(),
            silences: Silences::default(),
            faults_seen: Vec::new(),
        }
    }

    /// The city has raised an alert, whose place is in `datum`.
    pub fn note_alert(&mut self, alert: &v1::Alert, datum: Datum, now: Time) {
        self.alerts.note_raised(alert, datum, &self.city, now);
    }

    pub fn hear_outcome(&mut self, outcome: v1::AlertOutcome, now: Time) {
        self.alerts.hear(outcome, now);
    }

    pub fn hear_route(&mut self, route: &v1::Route) {
        self.record.note_offered(route);
        self.faults_seen.extend(routes::forbidden_road(route, &self.city));
    }

    pub fn hear_entry(&mut self, entry: v1::RecordEntry, now: Time) {
        self.record.hear(entry, now);
    }

    /// The latest outcome of each alert, by the alert's id.
    pub fn outcomes(&self) -> &BTreeMap<String, v1::AlertOutcome> {
        &self.alerts.outcomes
    }

    #[cfg(test)]
    pub fn entries(&self) -> impl Iterator<Item = &v1::RecordEntry> {
        self.record.entries()
    }

    /// The same, each with the time at which it was heard.
    #[cfg(any(test, feature = "measure"))]
    pub fn entries_heard(&self) -> impl Iterator<Item = (&v1::RecordEntry, Time)> {
        self.record.entries_heard()
    }

    /// Holds the worker's present status and outcomes against the trucks as they are now. Call it every minute or sooner.
    pub fn watch(&mut self, status: &v1::FleetStatus, simulation: &Simulation) {
        let mut faults = self.alerts.stale_promises(&self.city, simulation.now);
        faults.extend(self.waiting.watch(&self.alerts.outcomes, &self.record, status, &self.city, simulation));
        faults.extend(routes::unnoticed_strays(status, &self.city, simulation));
        faults.extend(self.silences.watch(status, &self.city, simulation));
        for fault in faults {
            if !self.faults_seen.iter().any(|seen| seen.is_same_as(&fault)) {
                self.faults_seen.push(fault);
            }
        }
    }

    /// `open` is the part of the record that is not over yet, or `None` if the worker did not give its record.
    pub fn tally(&self, simulation: &Simulation, open: Option<&[v1::RecordEntry]>) -> Tally {
        let sprayed = Sprayed::new(simulation);
        let mut tally = Tally::of_trucks(simulation, &sprayed);
        tally.faults.clone_from(&self.faults_seen);
        for (truck, driver) in simulation.drivers() {
            routes::judge(truck, &driver.truth, &self.city, simulation, &mut tally);
            water::judge(truck, driver, &self.city, &mut tally);
        }
        self.alerts.judge(&self.city, &sprayed, &self.waiting, simulation.now, &mut tally);
        if let Some(open) = open {
            self.record.judge(open, &self.city, &sprayed, simulation, &mut tally);
        }
        tally
    }
}
