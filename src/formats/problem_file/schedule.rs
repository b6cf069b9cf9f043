//! A street's schedule and a truck's days off in a problem file.

use std::num::NonZeroU8;

use itertools::Itertools;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::is_default;
use crate::calendar::{DaySet, HolidayRule, Interval, Period, Schedule, Weekdays, Weeks};
use crate::formats::day_time::parse_period;
use crate::formats::{days_off, weekdays};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ScheduleRecord {
    #[serde(skip_serializing_if = "Option::is_none")]
    programme: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    days: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    weeks: Option<Vec<i8>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    season: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    first_day: Option<Date>,
    #[serde(skip_serializing_if = "Option::is_none")]
    last_day: Option<Date>,
    #[serde(skip_serializing_if = "Option::is_none")]
    every_days: Option<NonZeroU8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    every_weeks: Option<NonZeroU8>,
    #[serde(default, skip_serializing_if = "is_default")]
    holidays: HolidayRule,
    /// Several periods have `;` between them.
    #[serde(skip_serializing_if = "Option::is_none")]
    hours: Option<String>,
    #[serde(default = "one")]
    passes: u8,
}

fn one() -> u8 {
    1
}

impl ScheduleRecord {
    pub fn new(schedule: &Schedule) -> Self {
        let (every_days, every_weeks) = match schedule.interval {
            Some(Interval::Days(count)) => (Some(count), None),
            Some(Interval::Weeks(count)) => (None, Some(count)),
            None => (None, None),
        };
        Self {
            programme: schedule.programme.map(|name| name.to_string()),
            days: names_of(schedule.days),
            weeks: (schedule.weeks != Weeks::ALL).then(|| schedule.weeks.iter().collect()),
            season: schedule.season.iter().map(ToString::to_string).collect(),
            first_day: schedule.first_day,
            last_day: schedule.last_day,
            every_days,
            every_weeks,
            holidays: schedule.on_holidays,
            hours: (!schedule.hours.is_empty()).then(|| schedule.hours.iter().join(";")),
            passes: schedule.passes,
        }
    }

    pub fn read(&self) -> Result<Schedule, String> {
        let days = read_days(self.days.as_deref())?;
        let weeks = self.weeks.as_ref().map_or(Some(Weeks::ALL), |weeks| Weeks::of(weeks.iter().copied()));
        let weeks = weeks.ok_or("`weeks` are from 1 to 5, or -1 for a month's last")?;
        if days == Weekdays::NONE || weeks == Weeks::NONE || !(1..=Schedule::MOST_PASSES).contains(&self.passes) {
            return Err(format!("a schedule needs a day, a week, and from 1 to {} `passes`", Schedule::MOST_PASSES));
        }
        let hours: Vec<Period> = self.hours.iter().flat_map(|text| text.split(';')).map(read_hours).try_collect()?;
        if hours.len().max(self.season.len()) > Schedule::MOST_PERIODS {
            return Err(format!("`hours` and `season` may each have {} periods at most", Schedule::MOST_PERIODS));
        }
        Ok(Schedule {
            programme: self.programme.as_deref().map(str::parse).transpose()?,
            season: self.season.iter().map(|dates| dates.parse()).try_collect()?,
            first_day: self.first_day,
            last_day: self.last_day,
            interval: self.interval()?,
            on_holidays: self.holidays,
            passes: self.passes,
            days,
            weeks,
            hours,
        })
    }

    fn interval(&self) -> Result<Option<Interval>, &'static str> {
        match (self.every_days, self.every_weeks, self.first_day) {
            (None, None, _) => Ok(None),
            (Some(count), None, Some(_)) => Ok(Some(Interval::Days(count))),
            (None, Some(count), Some(_)) => Ok(Some(Interval::Weeks(count))),
            _ => Err("give one of `every_days` and `every_weeks`, and the `first_day` that it counts from"),
        }
    }
}

pub(super) fn write_days_off(days: &DaySet) -> Vec<String> {
    let weekdays = days.weekdays.iter().map(|day| weekdays::short_name(day).to_owned());
    weekdays.chain(days.dates.iter().map(ToString::to_string)).collect()
}

pub(super) fn read_days_off(entries: &[String]) -> Result<DaySet, String> {
    days_off::parse_all(entries.iter().map(String::as_str)).map_err(|cause| format!("`days_off`: {cause}"))
}

/// A file leaves the days out if they are all.
pub(super) fn names_of(days: Weekdays) -> Option<Vec<String>> {
    (days != Weekdays::ALL).then(|| days.iter().map(|day| weekdays::short_name(day).to_owned()).collect())
}

pub(super) fn read_days(names: Option<&[String]>) -> Result<Weekdays, String> {
    let day =
        |name: &String| weekdays::parse_day(name).ok_or(format!("{name:?} is no weekday; write mon, tue and so on"));
    names.map_or(Ok(Weekdays::ALL), |names| names.iter().map(day).collect())
}

pub(super) fn read_hours(text: &str) -> Result<Period, String> {
    parse_period(text).ok_or(format!("`hours` is {text:?}; write it like \"07:00-09:00\""))
}
