//! The times in a condition such as `no @ (Mo-Fr 07:00-09:00)`, which has the syntax of OpenStreetMap's opening hours.
//!
//! Some of that syntax needs what we do not know, such as a country's holidays or the time of sunset. So a condition is
//! read twice: as the most that it can mean, for a ban, and as the least, for an exception to a ban.

use itertools::{Itertools, iproduct};
use jiff::civil::{self, Date, Weekday};
use opening_hours_syntax::rules::day::{self, DateOffset, DaySelector, MonthdayRange, WeekDayRange};
use opening_hours_syntax::rules::time::{Time, TimeSpan};
use opening_hours_syntax::rules::{RuleKind, RuleOperator, RuleSequence};

use crate::calendar::{Dates, DayOfYear, Period, Spell, Weekdays};

/// No sign says more than this, and a longer text is not read.
const LONGEST_TEXT: usize = 500;
const MOST_SPELLS: usize = 100;
const NOON_TO_NOON: Period = Period { from: civil::time(12, 0, 0, 0), to: civil::time(12, 0, 0, 0) };

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Times {
    pub at_most: Vec<Spell>,
    pub at_least: Vec<Spell>,
}

/// One choice of a selector. It is `None` if we cannot tell which days or hours it means.
type Choice<T> = Option<T>;

impl Times {
    /// Returns `None` for a text that tells nothing of when the condition holds.
    pub fn parse(text: &str) -> Option<Self> {
        let expression =
            opening_hours_syntax::parse(Some(text.trim()).filter(|text| text.len() <= LONGEST_TEXT)?).ok()?;
        let mut times = Self { at_most: Vec::new(), at_least: Vec::new() };
        for rule in &expression.rules {
            let own = Self::of_rule(rule);
            // A rule takes the days that it names away from those before it, unless it is added with a comma.
            if rule.operator == RuleOperator::Normal || rule.kind != RuleKind::Open {
                let may_be_replaced = |day| own.at_most.iter().any(|spell| spell.days.contains(day));
                let kept = |spell: &Spell| spell.days.iter().filter(|&day| !may_be_replaced(day)).collect();
                times.at_least.iter_mut().for_each(|spell| spell.days = kept(spell));
                times.at_least.retain(|spell| spell.days != Weekdays::NONE);
            }
            if rule.kind != RuleKind::Closed {
                times.at_most.extend(own.at_most);
            }
            if rule.kind == RuleKind::Open && rule.operator != RuleOperator::Fallback && rule.comment.is_empty() {
                times.at_least.extend(own.at_least);
            }
        }
        let tells_nothing = times.at_most.is_empty() || times.may_be_always() && times.at_least.is_empty();
        (!tells_nothing && times.at_most.len() <= MOST_SPELLS).then_some(times)
    }

    fn of_rule(rule: &RuleSequence) -> Self {
        let selector = &rule.day_selector;
        let days = or_all(selector.weekday.iter().map(weekdays).collect(), Weekdays::ALL);
        let hours = or_all(rule.time_selector.spans.iter().map(hours).collect(), None);
        let mut times = Self { at_most: Vec::new(), at_least: Vec::new() };
        for (&days, dates, &hours) in iproduct!(&days, dates(selector), &hours).take(MOST_SPELLS + 1) {
            let spell = Spell { days: days.unwrap_or(Weekdays::ALL), dates: dates.flatten(), hours: hours.flatten() };
            let is_exact = days.is_some() && dates.is_some() && hours.is_some() && selector.week.is_empty();
            times.at_most.push(spell);
            // Hours that we cannot tell, such as from sunset to sunrise, may run on into the next morning.
            let may_run_on = hours.is_none() && spell != Spell::ALWAYS;
            times.at_most.extend(may_run_on.then_some(Spell { hours: Some(NOON_TO_NOON), ..spell }));
            times.at_least.extend(is_exact.then_some(spell));
        }
        times
    }

    pub fn is_exact(&self) -> bool {
        self.at_most == self.at_least
    }

    pub fn may_be_always(&self) -> bool {
        self.at_most.contains(&Spell::ALWAYS)
    }

    pub fn are_over_by(&self, today: Date) -> bool {
        self.at_most.iter().all(|spell| spell.is_over_by(today))
    }
}

/// A selector with no choices selects everything.
fn or_all<T>(choices: Vec<Choice<T>>, all: T) -> Vec<Choice<T>> {
    if choices.is_empty() { vec![Some(all)] } else { choices }
}

fn weekdays(range: &WeekDayRange) -> Choice<Weekdays> {
    let WeekDayRange::Fixed { range, offset: 0, nth_from_start, nth_from_end } = range else { return None };
    let [first, last] = [range.start(), range.end()].map(|day| day.num_days_from_monday() as i8);
    let is_every_week = !nth_from_start.contains(&false) && !nth_from_end.contains(&false);
    let days = Weekday::from_monday_zero_offset(first).ok()?.cycle_forward();
    is_every_week.then(|| days.take((last - first).rem_euclid(7) as usize + 1).collect())
}

/// The inner `None` stands for the whole day.
fn hours(span: &TimeSpan) -> Choice<Option<Period>> {
    const MINUTES_A_DAY: u16 = 24 * 60;
    let (Time::Fixed(start), Time::Fixed(end)) = (&span.range.start, &span.range.end) else { return None };
    let (start, end) = (start.mins_from_midnight(), end.mins_from_midnight());
    if span.open_end || span.repeats.is_some() || start >= MINUTES_A_DAY || end > start + MINUTES_A_DAY {
        return None;
    }
    let clock = |minutes: u16| civil::Time::new((minutes / 60 % 24) as i8, (minutes % 60) as i8, 0, 0).ok();
    let period = Period { from: clock(start)?, to: clock(end)? };
    Some((start > 0 || period.to != period.from).then_some(period))
}

/// The inner `None` stands for all dates.
fn dates(selector: &DaySelector) -> Vec<Choice<Option<Dates>>> {
    let of_years = |years: &day::YearRange| {
        let (years, step) = years.into_parts();
        let (first, last) = (date(years.start().0, NEW_YEAR)?, date(years.end().0, NEW_YEARS_EVE)?);
        (step == 1 && first <= last).then_some(Dates::Once(first, last))
    };
    let years = or_all(selector.year.iter().map(|years| of_years(years).map(Some)).collect(), None);
    let days = or_all(selector.monthday.iter().map(|days| days_of_months(days).map(Some)).collect(), None);
    let both = |(years, days): (&Choice<Option<Dates>>, &Choice<Option<Dates>>)| match ((*years)?, (*days)?) {
        (None, dates) | (dates, None) | (Some(_), dates @ Some(Dates::Once(..))) => Some(dates),
        (Some(Dates::Once(start, end)), Some(Dates::Yearly(first, last))) if start.year() == end.year() => {
            once(start.year().into(), first, None, last).map(Some)
        }
        (Some(_), Some(_)) => None,
    };
    years.iter().cartesian_product(&days).take(MOST_SPELLS + 1).map(both).collect()
}

const NEW_YEAR: DayOfYear = DayOfYear { month: 1, day: 1 };
const NEW_YEARS_EVE: DayOfYear = DayOfYear { month: 12, day: 31 };

fn days_of_months(range: &MonthdayRange) -> Choice<Dates> {
    let fixed = |(date, offset): &(day::Date, DateOffset)| match *date {
        day::Date::Fixed { year, month, day } if *offset == DateOffset::default() => {
            Some((year.map(|year| year.0), day_of_year(month, day)?))
        }
        _ => None,
    };
    let ((first_year, first), (last_year, last)) = match range {
        MonthdayRange::Month { range, year } => {
            ((year.map(|year| year.0), day_of_year(*range.start(), 1)?), (None, day_of_year(*range.end(), 31)?))
        }
        MonthdayRange::Date { start, end } => (fixed(start)?, fixed(end)?),
    };
    match (first_year, last_year) {
        (None, None) => Some(Dates::Yearly(first, last)),
        (Some(first_year), _) => once(first_year, first, last_year, last),
        (None, Some(last_year)) => once(last_year - i32::from(last < first), first, Some(last_year), last),
    }
}

/// With no year of its own, the last day is the next such after the first.
fn once(year: i32, first: DayOfYear, last_year: Option<i32>, last: DayOfYear) -> Option<Dates> {
    let last_year = last_year.unwrap_or(year + i32::from(last < first));
    let (first, last) = (date(year, first)?, date(last_year, last)?);
    (first <= last).then_some(Dates::Once(first, last))
}

/// A day beyond the end of its month stands for that end.
fn date(year: i32, DayOfYear { month, day }: DayOfYear) -> Option<Date> {
    let first = Date::new(year.try_into().ok()?, month, 1).ok()?;
    Date::new(first.year(), month, day.min(first.days_in_month())).ok()
}

fn day_of_year(month: day::Month, day: u8) -> Option<DayOfYear> {
    // The year 2000 has a 29 February.
    let date = date(2000, DayOfYear { month: month as i8, day: day.try_into().ok()? })?;
    Some(DayOfYear { month: date.month(), day: date.day() })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::weekdays::short_name;

    fn spelt(spells: &[Spell]) -> String {
        let spell = |spell: &Spell| {
            let days = (spell.days != Weekdays::ALL).then(|| spell.days.iter().map(short_name).join(","));
            let parts = [spell.dates.map(|dates| dates.to_string()), days, spell.hours.map(|hours| hours.to_string())];
            parts.into_iter().flatten().join(" ")
        };
        spells.iter().map(spell).join("; ")
    }

    #[test]
    fn hours_weekdays_and_dates_are_read_exactly() {
        for (text, expected) in [
            ("22:00-06:00", "22:00-06:00"),
            ("Fr-Mo 07:00-09:00,16:00-24:00", "mon,fri,sat,sun 07:00-09:00; mon,fri,sat,sun 16:00-00:00"),
            ("Mo 07:00-09:00; Sa", "mon 07:00-09:00; sat"),
            ("Nov-Feb", "11-01..02-29"),
            ("2019 May 06-2019 Aug 30", "2019-05-06..2019-08-30"),
            ("2031 Dec 20-Jan 06 08:00-12:00", "2031-12-20..2032-01-06 08:00-12:00"),
            ("2030-2031", "2030-01-01..2031-12-31"),
        ] {
            let times = Times::parse(text).unwrap();
            assert_eq!((spelt(&times.at_most).as_str(), times.is_exact()), (expected, true), "{text}");
        }
    }

    #[test]
    fn what_cannot_be_known_widens_a_ban_and_narrows_an_exception() {
        for (text, at_most, at_least) in [
            ("Su,PH 10:00-18:00", "sun 10:00-18:00; 10:00-18:00", "sun 10:00-18:00"),
            ("Mo-Tu 07:00-19:00; PH off", "mon,tue 07:00-19:00", ""),
            (
                "Mo-Tu 07:00-19:00; Tu 07:00-08:00",
                "mon,tue 07:00-19:00; tue 07:00-08:00",
                "mon 07:00-19:00; tue 07:00-08:00",
            ),
            ("Sa sunset-sunrise", "sat; sat 12:00-12:00", ""),
        ] {
            let times = Times::parse(text).unwrap();
            assert_eq!([spelt(&times.at_most), spelt(&times.at_least)], [at_most, at_least], "{text}");
        }
        assert_eq!(["wet", "sunset-sunrise", "PH", "", "\"on market days\""].map(Times::parse), [const { None }; 5]);
    }
}
