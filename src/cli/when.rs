//! How a command names a time to come, and how an alert repeats.

use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::{self, Weekday};
use jiff::tz::TimeZone;

use super::Failure;
use super::occasion::{Day, parse_day};
use crate::fleet::Time;
use crate::formats::Flaw;
use crate::formats::day_time::parse_time;
use crate::units::Seconds;
use crate::wire::v1;
use crate::worker::client::FleetClient;

#[derive(Clone, Copy)]
pub(super) enum When {
    Exact(Timestamp),
    /// On the fleet's local clock. At least one of the two is given.
    Local(Option<Day>, Option<civil::Time>),
}

pub(super) fn parse_when(text: &str) -> Result<When, &'static str> {
    if let Ok(timestamp) = text.parse() {
        return Ok(When::Exact(timestamp));
    }
    // A bare number is more likely a slip than an hour.
    let time_of_day = |text: &str| parse_time(text).filter(|_| text.contains([':', 'm']));
    let both = |separator| {
        let (day, time) = text.split_once(separator)?;
        Some(When::Local(Some(parse_day(day).ok()?), Some(time_of_day(time)?)))
    };
    let time_alone = || time_of_day(text).map(|time| When::Local(None, Some(time)));
    let day_alone = || parse_day(text).ok().map(|day| When::Local(Some(day), None));
    let when = both(' ').or_else(|| both('T')).or_else(time_alone).or_else(day_alone);
    when.ok_or("write a time such as 14:00, \"tomorrow 09:00\", \"Mon 07:00\", \"2027-01-04 09:00\" or 2027-01-04")
}

/// The worker's time zone and time, which may both differ from those of this machine.
pub(super) struct FleetClock {
    pub zone: TimeZone,
    pub now: Time,
}

impl FleetClock {
    pub async fn ask(client: &FleetClient) -> Result<(Self, v1::Calendar), Failure> {
        let (calendar, now) = client.calendar().await?;
        let zone = TimeZone::get(&calendar.time_zone).unwrap_or(TimeZone::UTC);
        Ok((Self { zone, now }, calendar))
    }

    /// A day alone begins at midnight.
    pub fn start(&self, when: When) -> Result<Time, Flaw> {
        self.resolve(when, self.now, 0)
    }

    /// A day alone is included. A time of day or a weekday is the first such after `start`.
    pub fn end(&self, when: When, start: Option<Time>) -> Result<Time, Flaw> {
        self.resolve(when, start.map_or(self.now, |start| start.max(self.now)), 1)
    }

    fn resolve(&self, when: When, after: Time, days_for_a_whole_day: i8) -> Result<Time, Flaw> {
        let (day, time) = match when {
            When::Exact(timestamp) => return Ok(timestamp.into()),
            When::Local(day, time) => (day, time),
        };
        let date_of = |time: Time| self.zone.to_datetime(time.timestamp()).date();
        let (date, step) = match day {
            None => (date_of(after), 1),
            Some(day @ Day::Weekday(_)) => (day.counted_from(date_of(after), Weekday::until), 7),
            Some(day) => (day.counted_from(date_of(self.now), Weekday::until), 0),
        };
        let later_by = |days: i8| {
            let days = days + if time.is_none() { days_for_a_whole_day } else { 0 };
            let local = date.checked_add(jiff::Span::new().days(days))?.to_datetime(time.unwrap_or_default());
            self.zone.to_timestamp(local).map(Time::from)
        };
        let resolved =
            later_by(0).and_then(|first| if first < after && time.is_some() { later_by(step) } else { Ok(first) });
        resolved.map_err(|_| Flaw::new("that date is out of range; check the year"))
    }
}

#[derive(clap::Args)]
pub(super) struct RepeatFlags {
    /// Raise the alert again at this interval, such as 2h, while the fleet works
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    every: Option<Duration>,
    /// Only on these weekdays, such as Mon-Fri
    #[arg(long)]
    days: Option<String>,
    /// Only from the start of these hours up to and including their end, such as 08:00-18:00
    #[arg(long)]
    hours: Option<String>,
}

impl RepeatFlags {
    /// What the flags do not give is as in `former`. There is no rule if they give nothing.
    pub fn message(&self, former: Option<v1::Repeat>) -> Option<v1::Repeat> {
        let former = former.unwrap_or_default();
        (self.every.is_some() || self.days.is_some() || self.hours.is_some()).then(|| v1::Repeat {
            every: self.every.map(|every| Seconds::from(every).into()).or(former.every),
            days: self.days.clone().unwrap_or(former.days),
            hours: self.hours.clone().unwrap_or(former.hours),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_the_next_such_on_the_fleets_clock_and_an_end_includes_its_day() {
        let zone = TimeZone::get("Asia/Shanghai").unwrap();
        let monday_noon = "2027-01-04T12:00+08:00".parse::<Timestamp>().unwrap().into();
        let clock = FleetClock { zone: zone.clone(), now: monday_noon };
        let show = |time: Time| zone.to_datetime(time.timestamp()).strftime("%d %H:%M").to_string();
        let start = |text| clock.start(parse_when(text).unwrap()).unwrap();
        let starts = ["14:00", "9:00", "tomorrow 9:00", "Mon 07:00", "2027-01-06T08:00", "Wed", "2027-01-05T01:00Z"];
        let meant = ["04 14:00", "05 09:00", "05 09:00", "11 07:00", "06 08:00", "06 00:00", "05 09:00"];
        assert_eq!(starts.map(start).map(show), meant);
        let end = |text| show(clock.end(parse_when(text).unwrap(), Some(start("Wed 22:00"))).unwrap());
        assert_eq!(["06:00", "2027-01-08", "Tue"].map(end), ["07 06:00", "09 00:00", "13 00:00"]);
        assert!(["9", "soon", "2027-13-01"].iter().all(|text| parse_when(text).is_err()));
    }
}
