//! The calendar, with no time zone: times of day, weekdays and dates, a street's schedule, and a fleet's working days.

mod schedule;
mod spells;
mod working_days;

use std::fmt;

use jiff::civil::{self, Date, Weekday};
use serde::{Deserialize, Serialize};

pub(crate) use self::schedule::{HolidayRule, Interval, ProgrammeName, Schedule};
pub(crate) use self::spells::{Calendar, Dates, DayOfYear, Spell};
pub(crate) use self::working_days::{DayKind, DaySet, WorkingDay, WorkingDays};
use crate::units::Seconds;

pub(crate) const DAY: Seconds = Seconds(86_400.0);

/// From one time of day to the next time that the clock shows another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Period {
    pub from: civil::Time,
    pub to: civil::Time,
}

impl Period {
    /// On a day when the clocks do not change.
    pub fn length(self) -> Seconds {
        let span = Seconds(self.to.duration_since(self.from).as_secs_f64());
        if span > Seconds::ZERO { span } else { span + DAY }
    }
}

impl fmt::Display for Period {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}-{}", self.from.strftime("%H:%M"), self.to.strftime("%H:%M"))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Weekdays(u8);

impl Weekdays {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(0b111_1111);
    pub const MONDAY_TO_FRIDAY: Self = Self(0b1_1111);

    pub fn includes(self, others: Self) -> bool {
        self.0 & others.0 == others.0
    }

    pub fn contains(self, day: Weekday) -> bool {
        self.0 >> day.to_monday_zero_offset() & 1 == 1
    }

    /// From Monday on.
    pub fn iter(self) -> impl Iterator<Item = Weekday> {
        Weekday::Monday.cycle_forward().take(7).filter(move |&day| self.contains(day))
    }
}

impl FromIterator<Weekday> for Weekdays {
    fn from_iter<I: IntoIterator<Item = Weekday>>(days: I) -> Self {
        Self(days.into_iter().fold(0, |bits, day| bits | 1 << day.to_monday_zero_offset()))
    }
}

/// Week 2 of a month is its second Monday, its second Tuesday and so on: the days from the 8th to the 14th.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Weeks(u8);

impl Weeks {
    /// The number that stands for a month's last seven days.
    pub const LAST: i8 = -1;
    pub const NUMBERS: [i8; 6] = [1, 2, 3, 4, 5, Self::LAST];
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(0b1_1111);

    /// `None` if one is not among [`Weeks::NUMBERS`].
    pub fn of(numbers: impl IntoIterator<Item = i8>) -> Option<Self> {
        let add = |bits: u8, number| Some(bits | 1 << Self::NUMBERS.iter().position(|&known| known == number)?);
        numbers
            .into_iter()
            .try_fold(0, add)
            .map(|bits| if bits & Self::ALL.0 == Self::ALL.0 { Self::ALL } else { Self(bits) })
    }

    pub fn iter(self) -> impl Iterator<Item = i8> {
        (0..).zip(Self::NUMBERS).filter(move |(bit, _)| self.0 >> bit & 1 == 1).map(|(_, number)| number)
    }

    fn contains(self, date: Date) -> bool {
        let is_last = date.day() + 7 > date.days_in_month();
        self.iter().any(|number| number == (date.day() + 6) / 7 || number == Self::LAST && is_last)
    }
}

pub(crate) fn dates_from(first: Date) -> impl Iterator<Item = Date> + Clone {
    std::iter::successors(Some(first), |date| date.tomorrow().ok())
}
