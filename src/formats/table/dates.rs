//! Times in their many spellings. One without a zone is read as UTC: in a track, only the time
//! between the fixes matters.

use std::ops::Range;

use itertools::Itertools;
use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use jiff::{Timestamp, civil};

use super::parse_number;
use crate::fleet::Time;

const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
/// Unix times above this are in milliseconds.
const MILLISECONDS_FROM: f64 = 1e11;
const DAY: f64 = 86_400.0;
/// A spreadsheet stores a time as days since 1900. This is its number for 1970-01-01.
const SPREADSHEET_UNIX_EPOCH: f64 = 25_569.0;
/// The spreadsheet's numbers for the days from 1954 to 2119.
const SPREADSHEET_DAYS: Range<f64> = 20_000.0..80_000.0;
/// Numbers are taken for a spreadsheet's days only if the median step between them is below this, about 14 minutes.
const LONGEST_STEP_IN_DAYS: f64 = 0.01;

/// Reads a time that needs no context: ISO 8601, or Unix seconds or milliseconds.
pub(crate) fn parse_time(text: &str) -> Option<Time> {
    let unix = |number: f64| Time(if number.abs() >= MILLISECONDS_FROM { number / 1000.0 } else { number });
    text.trim().parse::<Timestamp>().ok().map(Time::from).or_else(|| parse_number(text).map(unix))
}

/// Reads a whole column of times, because one cell may show how to read the others. A cell that is no time gives
/// `None`. The error is the position of a date that may have either its day or its month first.
pub(crate) fn parse_times(cells: &[&str]) -> Result<Vec<Option<Time>>, usize> {
    let read = |day_first: bool| -> Vec<(usize, Time)> {
        let one = |cell: &str| parse_written_time(cell, day_first).or_else(|| parse_time(cell));
        cells.iter().enumerate().filter_map(|(index, cell)| Some((index, one(cell)?))).collect()
    };
    let day_first = read(true);
    let month_first = read(false);
    // If both orders read as many cells, the choice matters only where it changes the time between two of them.
    if day_first.len() == month_first.len() {
        let shifts = day_first.iter().zip(&month_first).map(|(&(index, one), &(_, other))| (index, one - other));
        for ((_, shift_before), (index, shift)) in shifts.tuple_windows() {
            if (shift_before - shift).abs().0 > 1.0 {
                return Err(index);
            }
        }
    }
    let better = if month_first.len() > day_first.len() { month_first } else { day_first };
    let (positions, mut times): (Vec<usize>, Vec<Time>) = better.into_iter().unzip();
    if are_spreadsheet_days(&times) {
        for time in &mut times {
            time.0 = ((time.0 - SPREADSHEET_UNIX_EPOCH) * DAY * 1000.0).round() / 1000.0;
        }
    }
    // Times of day without a date start again at midnight, so each is moved to the day nearest to the time before it.
    if positions.iter().all(|&index| cells[index].contains(':'))
        && times.iter().all(|time| (0.0..DAY).contains(&time.0))
    {
        for index in 1..times.len() {
            times[index].0 += ((times[index - 1].0 - times[index].0) / DAY).round() * DAY;
        }
    }
    let mut all = vec![None; cells.len()];
    for (index, time) in positions.into_iter().zip(times) {
        all[index] = Some(time);
    }
    Ok(all)
}

/// Whether numbers that were read as Unix seconds are really a spreadsheet's days, in which fixes are small fractions
/// apart.
fn are_spreadsheet_days(times: &[Time]) -> bool {
    let steps = times.iter().tuple_windows().map(|(&from, &to)| (to - from).0.abs());
    let median_step = steps.sorted_by(f64::total_cmp).nth(times.len() / 2);
    times.iter().all(|time| SPREADSHEET_DAYS.contains(&time.0))
        && median_step.is_some_and(|step| step > 0.0 && step < LONGEST_STEP_IN_DAYS)
}

/// Reads a date, a time of day, or both. `day_first` says how to read a date such as `01/02/2027`.
fn parse_written_time(text: &str, day_first: bool) -> Option<Time> {
    if let Some(timestamp) =
        text.parse::<Timestamp>().ok().or_else(|| Some(jiff::fmt::rfc2822::parse(text).ok()?.timestamp()))
    {
        return Some(timestamp.into());
    }
    let utc = |moment: DateTime| TimeZone::UTC.to_timestamp(moment).ok().map(Time::from);
    let Some(colon) = text.find(':') else {
        // A workbook gives a time at midnight as a date alone.
        if let Some(day) = text.parse::<Date>().ok().filter(|_| text.len() == 10 && text.contains('-')) {
            return utc(day.into());
        }
        let digits = text.replace(['T', 'Z', ' ', '_'], "");
        return DateTime::strptime("%Y%m%d%H%M%S", &digits).ok().filter(|_| digits.len() == 14).and_then(utc);
    };
    let hour_starts = text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit()).len();
    let (date, clock) = text.split_at(hour_starts);
    let (clock, rest) = clock.split_at(
        clock.find(|letter: char| !letter.is_ascii_digit() && !":.,".contains(letter)).unwrap_or(clock.len()),
    );
    let parts: Vec<f64> = clock.split(':').map(parse_number).collect::<Option<_>>()?;
    let lower = text.to_lowercase().replace(".m.", "m");
    let is_morning = lower.contains("am") || lower.contains("上午");
    let is_afternoon = lower.contains("pm") || lower.contains("下午");
    let mut hour = parts[0];
    if is_morning || is_afternoon {
        hour = hour % 12.0 + if is_afternoon { 12.0 } else { 0.0 };
    }
    let minute = *parts.get(1)?;
    let second = parts.get(2).copied().unwrap_or(0.0);
    // The offset from UTC is applied because it changes within a track if the clocks do. Midnight of 1970-01-01 at that
    // offset is, in Unix time, the number of seconds to add.
    let offset =
        rest.rfind(['+', '-']).and_then(|sign| format!("1970-01-01T00:00{}", &rest[sign..]).parse::<Timestamp>().ok());
    let day = if date.trim().is_empty() { civil::date(1970, 1, 1) } else { day_of(date, day_first)? };
    let seconds = hour * 3600.0 + minute * 60.0 + second + offset.map_or(0.0, |shifted| shifted.as_second() as f64);
    (hour < 24.0 && minute < 60.0 && second < 61.0 && parts.len() <= 3).then_some(Time(utc(day.into())?.0 + seconds))
}

fn day_of(text: &str, day_first: bool) -> Option<Date> {
    let digits = text.trim().trim_end_matches(['T', '_', '-']);
    if let Some(day) = Date::strptime("%Y%m%d", digits).ok().filter(|_| digits.len() == 8) {
        return Some(day);
    }
    let numbers = text.split(|letter: char| !letter.is_ascii_digit()).filter(|word| !word.is_empty());
    let numbers: Vec<i16> = numbers.map(|word| word.parse().ok()).collect::<Option<_>>()?;
    let named = MONTHS.iter().position(|month| text.to_lowercase().contains(month)).map(|index| index as i16 + 1);
    let (year, month, day) = match (named, &numbers[..]) {
        (Some(month), &[year, day]) if year > 31 => (year, month, day),
        (Some(month), &[day, year]) => (year, month, day),
        (None, &[year, month, day]) if year > 31 => (year, month, day),
        (None, &[day, month, year]) if day_first || text.contains('.') => (year, month, day),
        (None, &[month, day, year]) => (year, month, day),
        _ => return None,
    };
    Date::new(if year < 100 { year + 2000 } else { year }, month.try_into().ok()?, day.try_into().ok()?).ok()
}
