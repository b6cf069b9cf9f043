//! Writes what lies ahead of a fleet.

use itertools::Itertools;

use super::v1;
use crate::calendar::Weekdays;
use crate::fleet::{AppointmentStatus, DaysAhead, District, Repeat, Slot};
use crate::formats::weekdays::short_name;

/// Enough to show where an appointment lies, and few enough for all appointments to fit in one message.
const MOST_LINKS: usize = 200;

pub(crate) fn calendar(ahead: DaysAhead, time_zone: Option<&str>, district: &District) -> v1::Calendar {
    let cycle = |slot: &Slot| v1::CalendarCycle {
        start: Some(slot.starts.into()),
        until: (!slot.is_open_ended).then(|| slot.ends.into()),
    };
    let days = ahead.days.into_iter().map(|day| v1::CalendarDay {
        date: day.date.to_string(),
        kind: <&str>::from(day.kind).to_owned(),
        cycles: day.cycles.iter().map(cycle).collect(),
        appointments: day.appointments,
        trucks_off: day.trucks_off,
    });
    v1::Calendar {
        time_zone: time_zone.unwrap_or_default().to_owned(),
        days: days.collect(),
        appointments: ahead.appointments.into_iter().map(appointment).collect(),
        programmes: district.problem.programmes().iter().map(ToString::to_string).collect(),
    }
}

fn appointment(status: AppointmentStatus) -> v1::AppointmentStatus {
    v1::AppointmentStatus {
        id: status.id,
        name: status.name,
        kind: status.kind.to_owned(),
        subject: status.subject,
        start: Some(status.start.into()),
        until: status.until.map(Into::into),
        in_force: status.is_in_force,
        lacks_subject: status.lacks_its_subject,
        repeat: status.repeat.map(repeat),
        next: status.next.map(Into::into),
        links: status.links.iter().take(MOST_LINKS).map(|link| link.0).collect(),
    }
}

fn repeat(Repeat { every, days, hours }: Repeat) -> v1::Repeat {
    v1::Repeat {
        every: Some(every.into()),
        days: days.iter().filter(|_| days != Weekdays::ALL).map(short_name).join(","),
        hours: hours.map(|hours| hours.to_string()).unwrap_or_default(),
    }
}
