//! Times that recur, such as "Monday to Friday from 07:00 to 09:00, in winter". They say when a ban is in force,
//! and when a street may not be sprayed.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use itertools::Itertools;
use jiff::civil::{self, Date};

use super::{DAY, Period, Weekdays};
use crate::units::Seconds;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct DayOfYear {
    pub month: i8,
    pub day: i8,
}

/// Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Dates {
    Once(Date, Date),
    /// If the second comes before the first, they run over the new year.
    Yearly(DayOfYear, DayOfYear),
}

impl Dates {
    pub fn contains(self, date: Date) -> bool {
        let day = DayOfYear { month: date.month(), day: date.day() };
        match self {
            Self::Once(first, last) => (first..=last).contains(&date),
            Self::Yearly(first, last) if first <= last => (first..=last).contains(&day),
            Self::Yearly(first, last) => first <= day || day <= last,
        }
    }
}

impl fmt::Display for Dates {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Once(first, last) => write!(out, "{first}..{last}"),
            Self::Yearly(first, last) => {
                write!(out, "{:02}-{:02}..{:02}-{:02}", first.month, first.day, last.month, last.day)
            }
        }
    }
}

impl FromStr for Dates {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (first, last) = text.split_once("..").unwrap_or((text, text));
        let date = |text: &str| Date::strptime("%Y-%m-%d", text.trim()).ok();
        // The year 2000 has a 29 February.
        let day_of_year = |text: &str| {
            date(&format!("2000-{}", text.trim())).map(|date| DayOfYear { month: date.month(), day: date.day() })
        };
        match (date(first).zip(date(last)), day_of_year(first).zip(day_of_year(last))) {
            (Some((first, last)), _) if first <= last => Ok(Self::Once(first, last)),
            (Some(_), _) => Err(format!("the dates {text:?} end before they begin; swap them")),
            (None, Some((first, last))) => Ok(Self::Yearly(first, last)),
            (None, None) => Err(format!(
                "{text:?} is no span of dates; write \"2031-10-01..2031-10-07\", or \"12-01..02-28\" for each year"
            )),
        }
    }
}

/// Some hours of some days.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Spell {
    pub days: Weekdays,
    pub dates: Option<Dates>,
    /// Hours that run over midnight belong to the day on which they begin.
    pub hours: Option<Period>,
}

impl Spell {
    pub const ALWAYS: Self = Self { days: Weekdays::ALL, dates: None, hours: None };

    pub fn holds_on(&self, date: Date) -> bool {
        self.days.contains(date.weekday()) && self.dates.is_none_or(|dates| dates.contains(date))
    }

    fn is_daily(&self) -> bool {
        self.days == Weekdays::ALL && self.dates.is_none()
    }

    /// Whether its last hours have ended before `today` begins.
    pub fn is_over_by(&self, today: Date) -> bool {
        let yesterday = today.yesterday().unwrap_or(today);
        matches!(self.dates, Some(Dates::Once(_, last)) if last < yesterday)
    }

    /// Its hours on a day that begins at `midnight`.
    fn hours_from(&self, midnight: Seconds) -> Range<Seconds> {
        let Some(hours) = self.hours else { return midnight..midnight + DAY };
        let start = midnight + Seconds(hours.from.duration_since(civil::Time::midnight()).as_secs_f64());
        start..start + hours.length()
    }
}

/// The times that lie in one of the spells of `during`, and in none of those of `except`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Calendar {
    pub during: Vec<Spell>,
    pub except: Vec<Spell>,
}

impl Calendar {
    /// Whether it is the same on every day.
    pub fn is_daily(&self) -> bool {
        self.during.iter().chain(&self.except).all(Spell::is_daily)
    }

    /// Its periods on `days` days from `first` on, as what the clock shows counted from the start of that day. With no
    /// date, they cover every time that it has on any day.
    pub fn periods(&self, first: Option<Date>, days: i32) -> Vec<Range<Seconds>> {
        let mut during = Vec::new();
        let mut except = Vec::new();
        // The night before reaches into the first day.
        for day in -1..days {
            let date = first.map(|first| first.saturating_add(jiff::Span::new().days(day)));
            let hours = |spell: &Spell| spell.hours_from(DAY * f64::from(day));
            let may_hold = |spell: &&Spell| date.is_none_or(|date| spell.holds_on(date));
            let surely_holds = |spell: &&Spell| date.map_or(spell.is_daily(), |date| spell.holds_on(date));
            during.extend(self.during.iter().filter(may_hold).map(hours));
            except.extend(self.except.iter().filter(surely_holds).map(hours));
        }
        let end = DAY * f64::from(days);
        let ends = during.iter().chain(&except).flat_map(|period| [period.start, period.end]);
        let ends = ends.map(|time| time.max(Seconds::ZERO).min(end)).sorted_by(|a, b| a.0.total_cmp(&b.0)).dedup();
        let lies_in = |periods: &[Range<Seconds>], time: Seconds| periods.iter().any(|period| period.contains(&time));
        let pieces = ends.tuple_windows().filter(|&(start, _)| lies_in(&during, start) && !lies_in(&except, start));
        let joined = pieces.coalesce(|one, next| if one.1 == next.0 { Ok((one.0, next.1)) } else { Err((one, next)) });
        joined.map(|(start, end)| start..end).collect()
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::{Weekday, date, time};

    use super::*;

    const MONDAY: Date = date(2027, 1, 4);

    fn from_to(from: i8, to: i8) -> Spell {
        Spell { hours: Some(Period { from: time(from, 0, 0, 0), to: time(to, 0, 0, 0) }), ..Spell::ALWAYS }
    }

    fn in_hours(calendar: &Calendar, first: Option<Date>) -> Vec<(f64, f64)> {
        calendar.periods(first, 2).into_iter().map(|period| (period.start.0 / 3600.0, period.end.0 / 3600.0)).collect()
    }

    #[test]
    fn a_night_belongs_to_the_day_on_which_it_begins() {
        let sundays = Spell { days: [Weekday::Sunday].into_iter().collect(), ..from_to(22, 6) };
        let calendar = Calendar { during: vec![sundays], except: Vec::new() };
        assert_eq!(in_hours(&calendar, Some(MONDAY)), [(0.0, 6.0)]);
        assert_eq!(in_hours(&calendar, None), [(0.0, 6.0), (22.0, 30.0), (46.0, 48.0)]);
    }

    #[test]
    fn with_no_date_an_exception_counts_only_if_it_holds_on_every_day() {
        let mondays = Spell { days: [Weekday::Monday].into_iter().collect(), ..from_to(12, 14) };
        let calendar = Calendar { during: vec![Spell::ALWAYS], except: vec![from_to(6, 10), mondays] };
        assert_eq!(in_hours(&calendar, Some(MONDAY)), [(0.0, 6.0), (10.0, 12.0), (14.0, 30.0), (34.0, 48.0)]);
        assert_eq!(in_hours(&calendar, None), [(0.0, 6.0), (10.0, 30.0), (34.0, 48.0)]);
    }

    #[test]
    fn yearly_dates_run_over_the_new_year_and_are_never_over() {
        let winter: Dates = "12-01..02-29".parse().unwrap();
        assert!(winter.contains(MONDAY) && !winter.contains(date(2027, 3, 1)));
        let works: Dates = "2019-05-06..2019-08-30".parse().unwrap();
        let is_over = |dates| Spell { dates: Some(dates), ..Spell::ALWAYS }.is_over_by(MONDAY);
        assert_eq!([winter, works].map(is_over), [false, true]);
        assert_eq!([winter, works].map(|dates| dates.to_string()), ["12-01..02-29", "2019-05-06..2019-08-30"]);
        assert!(["02-30", "2020-01-02..2020-01-01", "May", ""].iter().all(|text| text.parse::<Dates>().is_err()));
    }
}
