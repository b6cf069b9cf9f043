//! On which days a street is to be sprayed, how often, and within which hours.

use std::num::NonZeroU8;
use std::str::FromStr;

use arrayvec::ArrayString;
use derive_more::Display;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::{Dates, DayKind, Period, Weekdays, Weeks, WorkingDays};

/// A pass is moved past holidays for this many days at most. After a longer break, its next turn is nearer.
const LONGEST_MOVE: usize = 10;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Schedule {
    /// Its passes are additional, and are due only while a dispatcher has this programme switched on.
    pub programme: Option<ProgrammeName>,
    pub weeks: Weeks,
    /// With none, it holds all year.
    pub season: Vec<Dates>,
    pub first_day: Option<Date>,
    pub last_day: Option<Date>,
    /// It counts from the first day.
    pub interval: Option<Interval>,
    pub on_holidays: HolidayRule,
    /// The passes may lie in any of these, or with none at any time. Hours that run over midnight belong to the day on
    /// which they begin.
    pub hours: Vec<Period>,
    /// On each of its days.
    pub passes: u8,
    pub days: Weekdays,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Interval {
    Days(NonZeroU8),
    Weeks(NonZeroU8),
}

#[derive(Clone, Copy, Debug, Default, Display, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[display(rename_all = "snake_case")]
pub(crate) enum HolidayRule {
    /// A pass that falls on a holiday is left out.
    #[default]
    No,
    /// It is made as on any other day.
    Yes,
    /// The schedule is for holidays alone.
    Only,
    /// A pass that falls on a holiday or a day off moves to the next working day.
    Next,
}

/// The name of a programme, such as `pollution-warning`. It is in lower case, so that it can be typed in any.
#[derive(Clone, Copy, Debug, Display, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct ProgrammeName(ArrayString<{ ProgrammeName::MOST_BYTES }>);

impl ProgrammeName {
    const MOST_BYTES: usize = 48;
}

impl FromStr for ProgrammeName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = ArrayString::from(&text.trim().to_lowercase()).ok();
        let is_fit = |name: &ArrayString<_>| !name.is_empty() && !name.contains(char::is_control);
        name.filter(is_fit).map(Self).ok_or(format!("a programme needs a name of up to {} bytes", Self::MOST_BYTES))
    }
}

impl Schedule {
    pub const MOST_PASSES: u8 = 48;
    pub const MOST_PERIODS: usize = 48;
    pub const DAILY: Self = Self {
        programme: None,
        weeks: Weeks::ALL,
        season: Vec::new(),
        first_day: None,
        last_day: None,
        interval: None,
        on_holidays: HolidayRule::No,
        hours: Vec::new(),
        passes: 1,
        days: Weekdays::ALL,
    };

    pub fn holds_on(&self, date: Date, working_days: &WorkingDays) -> bool {
        let kind = working_days.kind_of(date);
        match (self.on_holidays, kind) {
            (_, DayKind::Off) => false,
            (HolidayRule::Yes | HolidayRule::Only, DayKind::Holiday) => self.falls_on(date, kind),
            (_, DayKind::Holiday) | (HolidayRule::Only, _) => false,
            (HolidayRule::Next, _) => self.falls_on(date, kind) || self.is_moved_to(date, working_days),
            (HolidayRule::No | HolidayRule::Yes, _) => self.falls_on(date, kind),
        }
    }

    /// Whether it is one of its dates, holiday or not.
    fn falls_on(&self, date: Date, kind: DayKind) -> bool {
        let is_its_weekday = kind.is_among(self.days, date);
        let is_in_season = self.season.is_empty() || self.season.iter().any(|dates| dates.contains(date));
        let has_ended = self.last_day.is_some_and(|last_day| last_day < date);
        is_its_weekday && is_in_season && !has_ended && self.weeks.contains(date) && self.is_its_turn(date)
    }

    fn is_its_turn(&self, date: Date) -> bool {
        let Some(first_day) = self.first_day else { return true };
        let days = date.duration_since(first_day).as_hours() / 24;
        let is_in_step = match self.interval {
            Some(Interval::Days(count)) => days % i64::from(count.get()) == 0,
            Some(Interval::Weeks(count)) => (days / 7) % i64::from(count.get()) == 0,
            None => true,
        };
        days >= 0 && is_in_step
    }

    /// Whether it fell on one of the free days that lie just before this working day.
    fn is_moved_to(&self, date: Date, working_days: &WorkingDays) -> bool {
        let days_before = std::iter::successors(date.yesterday().ok(), |day| day.yesterday().ok());
        let mut free_days =
            days_before.take(LONGEST_MOVE).take_while(|&day| !working_days.kind_of(day).is_working_day());
        free_days.any(|day| self.falls_on(day, DayKind::Ordinary))
    }

    pub fn is_due_on_holidays(&self) -> bool {
        matches!(self.on_holidays, HolidayRule::Yes | HolidayRule::Only)
    }

    /// Whether it matters what day or time it is.
    pub fn needs_a_clock(&self) -> bool {
        *self != Self { passes: self.passes, programme: self.programme, ..Self::DAILY }
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::{Weekday, date};

    use super::*;
    use crate::calendar::{DaySet, WorkingDay, dates_from};

    fn on(day: Weekday) -> Schedule {
        Schedule { days: [day].into_iter().collect(), ..Schedule::DAILY }
    }

    fn dates(text: &str) -> DaySet {
        DaySet { dates: vec![text.parse().unwrap()], ..DaySet::default() }
    }

    /// March 2027 begins on a Monday.
    fn days_of_march(schedule: &Schedule, working_days: &WorkingDays) -> Vec<i8> {
        let march = dates_from(date(2027, 3, 1)).take(31);
        march.filter(|&day| schedule.holds_on(day, working_days)).map(Date::day).collect()
    }

    #[test]
    fn a_week_of_the_month_counts_each_weekday_by_itself() {
        let in_weeks = |weeks: &[i8]| {
            let schedule = Schedule { weeks: Weeks::of(weeks.iter().copied()).unwrap(), ..on(Weekday::Wednesday) };
            days_of_march(&schedule, &WorkingDays::default())
        };
        assert_eq!([in_weeks(&[1, 3]), in_weeks(&[4]), in_weeks(&[-1])], [vec![3, 17], vec![24], vec![31]]);
        assert_eq!(Weeks::of([6]), None);
    }

    #[test]
    fn an_interval_counts_from_the_first_day_and_a_season_bounds_it() {
        let first_day = Some(date(2027, 3, 3));
        let fortnightly =
            Schedule { first_day, interval: NonZeroU8::new(2).map(Interval::Weeks), ..on(Weekday::Monday) };
        assert_eq!(days_of_march(&fortnightly, &WorkingDays::default()), [8, 22]);
        let season = vec!["11-01..03-10".parse().unwrap()];
        let every_third_day =
            Schedule { first_day, season, interval: NonZeroU8::new(3).map(Interval::Days), ..Schedule::DAILY };
        assert_eq!(days_of_march(&every_third_day, &WorkingDays::default()), [3, 6, 9]);
    }

    #[test]
    fn each_rule_for_holidays_has_its_own_days_and_none_has_a_day_off() {
        let working_days =
            WorkingDays { holidays: dates("2027-03-08..2027-03-09"), days_off: dates("03-22"), worked: Vec::new() };
        let under = |on_holidays| days_of_march(&Schedule { on_holidays, ..on(Weekday::Monday) }, &working_days);
        assert_eq!(under(HolidayRule::No), [1, 15, 29]);
        assert_eq!(under(HolidayRule::Yes), [1, 8, 15, 29]);
        assert_eq!(under(HolidayRule::Only), [8]);
        assert_eq!(under(HolidayRule::Next), [1, 10, 15, 23, 29]);
    }

    #[test]
    fn a_working_sunday_has_the_streets_of_a_working_day() {
        let worked = |text: &str, counts_as| WorkingDay { dates: text.parse().unwrap(), counts_as };
        let working_days = WorkingDays {
            days_off: DaySet { weekdays: [Weekday::Sunday].into_iter().collect(), dates: Vec::new() },
            worked: vec![worked("2027-03-07", None), worked("2027-03-14", Some(Weekday::Friday))],
            ..WorkingDays::default()
        };
        let on_weekdays = Schedule { days: Weekdays::MONDAY_TO_FRIDAY, ..Schedule::DAILY };
        let sundays = days_of_march(&on_weekdays, &working_days).into_iter().filter(|day| day % 7 == 0);
        assert_eq!(sundays.collect::<Vec<_>>(), [7, 14]);
        assert_eq!(days_of_march(&on(Weekday::Friday), &working_days), [5, 12, 14, 19, 26]);
    }
}
