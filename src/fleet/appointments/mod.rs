//! What is known in advance: alerts for a later time, and closures, holds, programmes and leave with a start and an end.

mod days_ahead;

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

pub(crate) use self::days_ahead::{AppointmentStatus, DaysAhead};
use super::alerts::WaitingAlert;
use super::closures::carry_closed;
use super::ledger::Ledger;
use super::map_change::MapChange;
use super::{Context, Hold, Notice, Refusal, Repeat, Street, Time, Timetable};
use crate::calendar::{DAY, ProgrammeName};
use crate::network::LinkId;
use crate::units::Seconds;

const MOST_APPOINTMENTS: usize = 500;
/// They are stored with the fleet's state, which has to stay small.
const MOST_STREETS: usize = 20_000;
const FARTHEST_AHEAD: Seconds = Seconds(400.0 * DAY.0);

/// Its times are what people have named, so unlike a [`Time`] they do not move when the clock is set back.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Appointment {
    pub name: String,
    start: Timestamp,
    until: Option<Timestamp>,
    pub subject: Subject,
    /// Whether the fleet has acted on its start.
    pub is_in_force: bool,
}

/// The names of the variants are its kinds on the wire.
#[derive(Clone, Debug, Serialize, Deserialize, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(super) enum Subject {
    Alert(Box<Series>),
    Closure(Vec<Street>),
    Hold(Hold),
    Programme(ProgrammeName),
    Leave(String),
}

/// An alert, and the times that it is for. That is one time, unless it repeats.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Series {
    pub alert: WaitingAlert,
    pub repeat: Option<Repeat>,
    /// The next time, which has not been opened yet.
    pub next: Option<Timestamp>,
    /// The last time that has been opened, with the id of its alert.
    pub opened: Option<(Timestamp, String)>,
}

impl Appointment {
    pub fn new(name: String, subject: Subject, start: Time, until: Option<Time>, now: Time) -> Result<Self, Refusal> {
        if start - now > FARTHEST_AHEAD {
            return Err(Refusal::BadTimes("its start lies more than 400 days ahead; check the year"));
        }
        if until.is_some_and(|until| until <= start.max(now)) {
            return Err(Refusal::BadTimes("its end has passed, or is not after its start; give a later end"));
        }
        Ok(Self { name, start: start.timestamp(), until: until.map(Time::timestamp), subject, is_in_force: false })
    }

    pub fn start(&self) -> Time {
        self.start.into()
    }

    pub fn until(&self) -> Option<Time> {
        self.until.map(Time::from)
    }

    pub fn covers(&self, time: Time) -> bool {
        self.start() <= time && self.until().is_none_or(|until| time < until)
    }

    /// For an alert, its first time at or after `from`.
    pub fn time_from(&self, from: Time, timetable: &Timetable) -> Option<Time> {
        let Subject::Alert(series) = &self.subject else { return None };
        let Some(repeat) = series.repeat else { return Some(self.start()).filter(|&start| start >= from) };
        repeat.next(self.start(), from, timetable).filter(|&time| self.covers(time))
    }

    /// An alert is over when its last time has come.
    pub fn is_over(&self, now: Time) -> bool {
        match &self.subject {
            Subject::Alert(series) => series.next.is_none() && series.opened_ahead(now).is_none(),
            _ => self.until().is_some_and(|until| until <= now),
        }
    }

    pub fn streets(&self) -> Vec<&Street> {
        match &self.subject {
            Subject::Alert(series) => series.alert.outcome().streets.iter().map(|own| &own.street).collect(),
            Subject::Closure(streets) => streets.iter().collect(),
            Subject::Hold(_) | Subject::Programme(_) | Subject::Leave(_) => Vec::new(),
        }
    }

    /// In order.
    pub fn links(&self) -> Vec<LinkId> {
        self.streets().into_iter().filter_map(Street::link).sorted().dedup().collect()
    }
}

/// A start that lies long past is more likely a slip in the date than an order for now.
pub(super) fn check_is_recent(start: Option<Time>, now: Time) -> Result<(), Refusal> {
    match start {
        Some(start) if now - start > DAY => {
            Err(Refusal::BadTimes("its start lies more than a day in the past; check the date"))
        }
        _ => Ok(()),
    }
}

impl Series {
    /// The time and the id of the alert that is open although its time has not come.
    pub fn opened_ahead(&self, now: Time) -> Option<(Time, &str)> {
        self.opened.as_ref().map(|(time, id)| (Time::from(*time), id.as_str())).filter(|&(time, _)| time > now)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Appointments(BTreeMap<String, Appointment>);

impl Appointments {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&String, &Appointment)> {
        self.0.iter()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&String, &mut Appointment)> {
        self.0.iter_mut()
    }

    pub fn get(&self, id: &str) -> Result<&Appointment, Refusal> {
        self.0.get(id).ok_or_else(|| Refusal::UnknownAppointment(id.to_owned()))
    }

    pub fn series(&self, id: &str) -> Option<&Series> {
        if let Subject::Alert(series) = &self.0.get(id)?.subject { Some(series) } else { None }
    }

    pub fn check_room(&self, id: &str, appointment: &Appointment) -> Result<(), Refusal> {
        let others = || self.0.iter().filter(|(other, _)| *other != id).map(|(_, other)| other);
        let streets: usize = others().chain([appointment]).map(|any| any.streets().len()).sum();
        let has_room = others().count() < MOST_APPOINTMENTS && streets <= MOST_STREETS;
        has_room.then_some(()).ok_or(Refusal::TooManyAppointments(MOST_APPOINTMENTS, MOST_STREETS))
    }

    /// Returns the appointment that it replaces.
    pub fn insert(&mut self, id: &str, appointment: Appointment) -> Result<Option<Appointment>, Refusal> {
        self.check_room(id, &appointment)?;
        Ok(self.0.insert(id.to_owned(), appointment))
    }

    pub fn take(&mut self, chosen: impl Fn(&str, &Appointment) -> bool) -> Vec<(String, Appointment)> {
        self.0.extract_if(.., |id, appointment| chosen(id, appointment)).collect()
    }

    /// Of the holds that are in force, the one that lasts longest, with its end.
    pub fn hold(&self, now: Time) -> Option<(Hold, Option<Time>)> {
        let holds = self.0.values().filter(|any| any.covers(now)).filter_map(|any| match any.subject {
            Subject::Hold(reason) => Some((reason, any.until)),
            _ => None,
        });
        holds
            .max_by_key(|(_, until)| until.unwrap_or(Timestamp::MAX))
            .map(|(reason, until)| (reason, until.map(Time::from)))
    }

    pub fn programmes(&self, now: Time) -> BTreeSet<ProgrammeName> {
        let name = |any: &Appointment| if let Subject::Programme(name) = any.subject { Some(name) } else { None };
        self.0.values().filter(|any| any.covers(now)).filter_map(name).collect()
    }

    pub fn is_on_leave(&self, truck: &str) -> bool {
        self.0.values().any(|any| any.is_in_force && matches!(&any.subject, Subject::Leave(id) if id == truck))
    }

    pub fn closures(&self) -> impl Iterator<Item = (&String, &Appointment)> {
        self.iter().filter(|(_, any)| matches!(any.subject, Subject::Closure(_)))
    }

    pub fn closed_links(&self) -> impl Iterator<Item = LinkId> {
        self.closures().filter(|(_, closure)| closure.is_in_force).flat_map(|(_, closure)| closure.links())
    }

    /// Takes links out of the closures that have begun. One that has no street left ends.
    pub fn open(&mut self, links: &[LinkId]) {
        self.0.retain(|_, any| {
            let (Subject::Closure(streets), true) = (&mut any.subject, any.is_in_force) else { return true };
            streets.retain(|street| street.link().is_none_or(|link| !links.contains(&link)));
            !streets.is_empty()
        });
    }

    /// Finds their streets on the map as it is now, and their next times in the timetable as it is now.
    pub fn reconcile(
        &mut self,
        change: &MapChange,
        ledger: &mut Ledger,
        context: &Context,
        notices: &mut Vec<Notice>,
        now: Time,
    ) {
        let timetable = context.policy.timetable_or_utc();
        for appointment in self.0.values_mut() {
            let from = match &appointment.subject {
                Subject::Alert(series) if series.repeat.is_some() => {
                    let after_the_last = series.opened.as_ref().map(|(time, _)| Time::from(*time) + Seconds(1.0));
                    Some(series.next.map_or(now, |next| now.min(next.into())).max(after_the_last.unwrap_or_default()))
                }
                _ => None,
            };
            let next = from.map(|from| appointment.time_from(from, &timetable).map(Time::timestamp));
            match &mut appointment.subject {
                Subject::Alert(series) => {
                    series.alert.reconcile(change, ledger, context, notices);
                    series.next = next.unwrap_or(series.next);
                }
                Subject::Closure(streets) => *streets = carry_closed(std::mem::take(streets), change, notices),
                Subject::Programme(name) if !context.district.problem.has_programme(*name) => {
                    notices.push(Notice::ProgrammeLost(name.to_string()));
                }
                Subject::Hold(_) | Subject::Programme(_) | Subject::Leave(_) => {}
            }
        }
    }
}
