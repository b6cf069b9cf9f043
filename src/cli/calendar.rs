use std::io::{self, Write};
use std::process::ExitCode;

use itertools::Itertools;
use jiff::civil::Date;

use super::target::Target;
use super::when::FleetClock;
use super::{Outcome, print, words};
use crate::fleet::Time;
use crate::formats::json;
use crate::units::Seconds;
use crate::wire::v1;

/// Show a running fleet's next seven days, and all that was ordered ahead
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  dynamix calendar\n  dynamix calendar --json --fleet yulin")]
pub(super) struct Calendar {
    /// Print it as protobuf JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

impl Calendar {
    pub fn run(self) -> Outcome {
        self.target.with_client(async |client| {
            let (clock, calendar) = FleetClock::ask(&client).await?;
            print(|out| if self.json { json::write(&calendar, out) } else { write_calendar(&calendar, &clock, out) })?;
            Ok(ExitCode::SUCCESS)
        })
    }
}

fn write_calendar(calendar: &v1::Calendar, clock: &FleetClock, out: &mut dyn Write) -> io::Result<()> {
    let local = |time: Option<pbjson_types::Timestamp>, format: &str| {
        time.map(|time| clock.zone.to_datetime(Time::from(time).timestamp()).strftime(format).to_string())
    };
    writeln!(out, "Times are those of {}.", clock.zone.iana_name().unwrap_or("UTC"))?;
    let cycle = |cycle: &v1::CalendarCycle| {
        let start = local(cycle.start, "%H:%M").unwrap_or_default();
        local(cycle.until, "%H:%M").map_or(format!("from {start}"), |until| format!("{start}-{until}"))
    };
    let days = calendar.days.iter().map(|day| {
        [
            day.date.parse::<Date>().map_or(day.date.clone(), |date| date.strftime("%a %F").to_string()),
            day.kind.clone(),
            day.cycles.iter().map(cycle).join(", "),
            day.trucks_off.join(" "),
            day.appointments.join(" "),
        ]
    });
    words::table(["DAY", "KIND", "CYCLES", "TRUCKS OFF", "APPOINTMENTS"], days, out)?;
    let appointments = calendar.appointments.iter().map(|appointment| {
        let moment = |time| local(time, "%a %F %H:%M");
        let repeats = appointment.repeat.as_ref().map(|repeat| {
            let every = repeat.every.map(Seconds::from).unwrap_or_default();
            let every = humantime::format_duration(std::time::Duration::from_secs(every.0 as u64));
            let rule = [format!("every {every}"), repeat.days.clone(), repeat.hours.clone()];
            let rule = rule.iter().filter(|part| !part.is_empty()).join(" ");
            format!("{rule}; next {}", moment(appointment.next).unwrap_or("none".into()))
        });
        [
            appointment.id.clone(),
            format!("{} {}", appointment.kind, appointment.subject),
            appointment.name.clone(),
            moment(appointment.start).unwrap_or_default(),
            moment(appointment.until).unwrap_or("-".into()),
            repeats.or(appointment.in_force.then(|| "in force".into())).unwrap_or_default(),
        ]
    });
    words::table(["ID", "WHAT", "NAME", "FROM", "UNTIL", ""], appointments, out)?;
    for lost in calendar.appointments.iter().filter(|appointment| appointment.lacks_subject) {
        let warning = format!(
            "Warning: the problem file no longer has all that {} is about; cancel it, and order it again",
            lost.id
        );
        writeln!(out, "{}", words::harmless(&warning))?;
    }
    if !calendar.programmes.is_empty() {
        writeln!(out, "Programmes that can be switched on: {}", words::harmless(&calendar.programmes.join(", ")))?;
    }
    Ok(())
}
