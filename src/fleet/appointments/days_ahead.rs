//! What lies ahead of a fleet, for people to look at.

use itertools::Itertools;
use jiff::civil::{self, Date};

use super::{Appointment, Appointments, Subject};
use crate::calendar::{DAY, DayKind, dates_from};
use crate::fleet::{Context, Repeat, Slot, Time};
use crate::network::{LinkId, Network};
use crate::planner::Problem;
use crate::units::Seconds;

/// Today, and the next seven.
const DAYS_SHOWN: usize = 8;

pub(crate) struct DaysAhead {
    pub days: Vec<DayAhead>,
    /// In the order of their starts.
    pub appointments: Vec<AppointmentStatus>,
}

pub(crate) struct DayAhead {
    pub date: Date,
    pub kind: DayKind,
    pub cycles: Vec<Slot>,
    /// Their ids.
    pub appointments: Vec<String>,
    pub trucks_off: Vec<String>,
}

pub(crate) struct AppointmentStatus {
    pub id: String,
    pub name: String,
    pub kind: &'static str,
    pub subject: String,
    pub start: Time,
    pub until: Option<Time>,
    pub is_in_force: bool,
    pub repeat: Option<Repeat>,
    /// For an alert, the next time that it is for.
    pub next: Option<Time>,
    pub links: Vec<LinkId>,
    /// Whether the problem file no longer has its truck, its programme, or some of its streets.
    pub lacks_its_subject: bool,
}

impl Appointments {
    pub fn days_ahead(&self, context: &Context, now: Time) -> DaysAhead {
        let timetable = context.policy.timetable_or_utc();
        let in_order = self.iter().sorted_by_key(|(_, appointment)| appointment.start).collect_vec();
        let day = |date: Date| {
            let [from, to] =
                [Seconds::ZERO, DAY].map(|time| timetable.moment(date, civil::Time::midnight(), time).unwrap_or(now));
            let is_on_that_day = |any: &Appointment| match any.subject {
                _ if any.start() >= to => false,
                Subject::Alert(_) => any.time_from(from.max(now), &timetable).is_some_and(|time| time < to),
                _ => any.until().is_none_or(|until| until > from),
            };
            let trucks_off = context.district.problem.trucks.iter().filter(|truck| truck.days_off.contains(date));
            DayAhead {
                date,
                kind: timetable.working_days.kind_of(date),
                cycles: timetable.slots_on(date),
                appointments: in_order
                    .iter()
                    .filter(|(_, any)| is_on_that_day(any))
                    .map(|(id, _)| (*id).clone())
                    .collect(),
                trucks_off: trucks_off.map(|truck| truck.id.clone()).collect(),
            }
        };
        DaysAhead {
            days: dates_from(timetable.date_of(now)).take(DAYS_SHOWN).map(day).collect(),
            appointments: in_order.iter().map(|(id, any)| any.status(id, &context.district.problem, now)).collect(),
        }
    }
}

impl Appointment {
    /// The street that most of it lies on, the hold's reason, the programme or the truck.
    pub fn subject_in_words(&self, network: &Network) -> String {
        match &self.subject {
            Subject::Hold(reason) => reason.to_string(),
            Subject::Programme(name) => name.to_string(),
            Subject::Leave(truck) => truck.clone(),
            Subject::Alert(_) | Subject::Closure(_) => {
                let streets = self.streets().into_iter();
                let lengths = streets
                    .map(|street| (street.name(network).unwrap_or(street.id(network)), street.length(network).0));
                let longest =
                    lengths.into_grouping_map().sum().into_iter().max_by(|a, b| a.1.total_cmp(&b.1).then(b.0.cmp(a.0)));
                longest.map(|(name, _)| name.to_owned()).unwrap_or_default()
            }
        }
    }

    fn status(&self, id: &str, problem: &Problem, now: Time) -> AppointmentStatus {
        let series = if let Subject::Alert(series) = &self.subject { Some(series) } else { None };
        let next =
            series.and_then(|series| series.opened_ahead(now).map(|(time, _)| time).or(series.next.map(Time::from)));
        AppointmentStatus {
            id: id.to_owned(),
            name: self.name.clone(),
            kind: (&self.subject).into(),
            subject: self.subject_in_words(&problem.network),
            start: self.start(),
            until: self.until(),
            is_in_force: self.is_in_force,
            repeat: series.and_then(|series| series.repeat),
            next,
            links: self.links(),
            lacks_its_subject: match &self.subject {
                Subject::Leave(id) => !problem.trucks.is_empty() && problem.trucks.iter().all(|truck| truck.id != *id),
                Subject::Programme(name) => !problem.has_programme(*name),
                _ => self.streets().iter().any(|street| street.link().is_none()),
            },
        }
    }
}
