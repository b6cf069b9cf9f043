//! The days on which a fleet works.

use jiff::civil::{Date, Weekday};
use strum::IntoStaticStr;

use super::{Dates, Weekdays};

/// Some days, by their weekdays and by their dates.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct DaySet {
    pub weekdays: Weekdays,
    pub dates: Vec<Dates>,
}

impl DaySet {
    pub fn contains(&self, date: Date) -> bool {
        self.weekdays.contains(date.weekday()) || self.dates.iter().any(|dates| dates.contains(date))
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn add(&mut self, others: Self) {
        self.weekdays = self.weekdays.iter().chain(others.weekdays.iter()).collect();
        self.dates.extend(others.dates);
    }
}

/// Days that are worked in place of others, as some weekends are in China.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct WorkingDay {
    pub dates: Dates,
    /// The weekday whose streets are due, if one is named.
    pub counts_as: Option<Weekday>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum DayKind {
    Ordinary,
    /// A [`WorkingDay`], with the weekday that it counts as.
    Worked(Option<Weekday>),
    /// Cycles run, but only for the streets whose rule for holidays asks for it.
    Holiday,
    /// No cycle runs, and no truck works.
    Off,
}

impl DayKind {
    /// Whether a date of this kind counts as one of these weekdays.
    pub fn is_among(self, weekdays: Weekdays, date: Date) -> bool {
        match self {
            Self::Worked(Some(weekday)) => weekdays.contains(weekday),
            Self::Worked(None) if weekdays.includes(Weekdays::MONDAY_TO_FRIDAY) => true,
            _ => weekdays.contains(date.weekday()),
        }
    }

    pub fn is_working_day(self) -> bool {
        matches!(self, Self::Ordinary | Self::Worked(_))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct WorkingDays {
    pub days_off: DaySet,
    pub holidays: DaySet,
    /// These go before the other two.
    pub worked: Vec<WorkingDay>,
}

impl WorkingDays {
    pub fn kind_of(&self, date: Date) -> DayKind {
        match self.worked.iter().find(|day| day.dates.contains(date)) {
            Some(day) => DayKind::Worked(day.counts_as),
            None if self.days_off.contains(date) => DayKind::Off,
            None if self.holidays.contains(date) => DayKind::Holiday,
            None => DayKind::Ordinary,
        }
    }
}
