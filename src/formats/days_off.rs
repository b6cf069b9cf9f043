//! Days off and working days, as settings and lists give them.

use super::seasons::parse_dates;
use super::weekdays::{parse_day, parse_days};
use crate::calendar::{DaySet, WorkingDay};

/// A set of days may have this many dates or spans of dates.
pub(crate) const MOST_DATES: usize = 5000;

/// Each entry is weekdays such as `Sat-Sun`, a date, or a span of dates.
pub(crate) fn parse_all<'a>(entries: impl IntoIterator<Item = &'a str>) -> Result<DaySet, String> {
    let mut days = DaySet::default();
    for entry in entries {
        days.add(parse_entry(entry)?);
    }
    match days.dates.len() {
        ..=MOST_DATES => Ok(days),
        _ => Err(format!("there are more than {MOST_DATES} dates; join them into spans")),
    }
}

fn parse_entry(text: &str) -> Result<DaySet, String> {
    // "1-5" could be weekdays or dates, so weekdays have to be named.
    let weekdays = parse_days(text).filter(|(_, weeks)| weeks.is_none() && !text.contains(char::is_numeric));
    match weekdays {
        Some((weekdays, _)) => Ok(DaySet { weekdays, dates: Vec::new() }),
        None => Ok(DaySet { dates: vec![parse_dates(text)?], ..DaySet::default() }),
    }
}

/// `2027-02-07`, or `2027-02-07 as Fri`.
pub(crate) fn parse_working_day(text: &str) -> Result<WorkingDay, String> {
    let (dates, weekday) = text.split_once(" as ").map_or((text, None), |(dates, weekday)| (dates, Some(weekday)));
    let named =
        |name: &str| parse_day(name).ok_or(format!("{name:?} is no weekday; write it like \"2027-02-07 as Fri\""));
    Ok(WorkingDay { dates: parse_dates(dates)?, counts_as: weekday.map(named).transpose()? })
}
