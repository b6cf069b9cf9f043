//! A street's schedule in a problem file.

use serde::{Deserialize, Serialize};

use crate::calendar::{Period, Schedule, Weekdays, Weeks};
use crate::formats::day_time::parse_period;
use crate::formats::weekdays;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ScheduleRecord {
    #[serde(skip_serializing_if = "Option::is_none")]
    days: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    weeks: Option<Vec<i8>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hours: Option<String>,
    #[serde(default = "one")]
    passes: u8,
}

fn one() -> u8 {
    1
}

impl ScheduleRecord {
    pub fn new(&Schedule { days, weeks, hours, passes }: &Schedule) -> Self {
        Self {
            days: names_of(days),
            weeks: (weeks != Weeks::ALL).then(|| weeks.iter().collect()),
            hours: hours.map(|hours| hours.to_string()),
            passes,
        }
    }

    pub fn read(&self) -> Result<Schedule, String> {
        let days = read_days(self.days.as_deref())?;
        let weeks = self.weeks.as_ref().map_or(Some(Weeks::ALL), |weeks| Weeks::of(weeks.iter().copied()));
        let weeks = weeks.ok_or("`weeks` are from 1 to 5, or -1 for a month's last")?;
        if days == Weekdays::NONE || weeks == Weeks::NONE || !(1..=Schedule::MOST_PASSES).contains(&self.passes) {
            return Err(format!("a schedule needs a day, a week, and from 1 to {} `passes`", Schedule::MOST_PASSES));
        }
        Ok(Schedule { days, weeks, hours: self.hours.as_deref().map(read_hours).transpose()?, passes: self.passes })
    }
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
