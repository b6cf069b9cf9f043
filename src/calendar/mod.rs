//! Times of day, weekdays and weeks of the month, with no time zone: what a street's schedule is made of.

mod spells;

use std::fmt;

use jiff::civil::{self, Date, Weekday};

pub(crate) use self::spells::{Calendar, Dates, DayOfYear, Spell};
use crate::units::Seconds;

pub(crate) const DAY: Seconds = Seconds(86_400.0);

/// From one time of day to the next time that the clock shows another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Weekdays(u8);

impl Weekdays {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(0b111_1111);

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

/// When a street is to be sprayed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Schedule {
    pub weeks: Weeks,
    /// Hours that run over midnight belong to the day on which they begin.
    pub hours: Option<Period>,
    /// On each of its days.
    pub passes: u8,
    pub days: Weekdays,
}

impl Schedule {
    pub const MOST_PASSES: u8 = 48;
    pub const DAILY: Self = Self { weeks: Weeks::ALL, hours: None, passes: 1, days: Weekdays::ALL };

    pub fn holds_on(&self, date: Date) -> bool {
        self.days.contains(date.weekday()) && self.weeks.contains(date)
    }

    /// Whether it matters what day or time it is.
    pub fn needs_a_clock(&self) -> bool {
        *self != Self { passes: self.passes, ..Self::DAILY }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_week_of_the_month_counts_each_weekday_by_itself() {
        let days_of_march = |weeks: &[i8]| {
            let days = [Weekday::Wednesday].into_iter().collect();
            let schedule = Schedule { days, weeks: Weeks::of(weeks.iter().copied()).unwrap(), ..Schedule::DAILY };
            (1..=31).filter(|&day| schedule.holds_on(civil::date(2027, 3, day))).collect::<Vec<_>>()
        };
        assert_eq!(
            (days_of_march(&[1, 3]), days_of_march(&[4]), days_of_march(&[-1])),
            (vec![3, 17], vec![24], vec![31])
        );
        assert_eq!(Weeks::of([6]), None);
    }
}
