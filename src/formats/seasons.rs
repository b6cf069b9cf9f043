//! Dates, months and seasons, as people write them.

use jiff::civil::Date;
use unicode_normalization::UnicodeNormalization;

use crate::calendar::{Dates, DayOfYear};

#[rustfmt::skip]
const MONTHS: [&[&str]; 12] = [
    &["january", "januar", "一"], &["february", "februar", "二"], &["march", "märz", "三"], &["april", "四"],
    &["may", "mai", "五"], &["june", "juni", "六"], &["july", "juli", "七"], &["august", "八"], &["september", "九"],
    &["october", "oktober", "十"], &["november", "十一"], &["december", "dezember", "十二"],
];
const ALL_YEAR: [&str; 9] =
    ["all", "all year", "all year round", "year round", "year-round", "ganzjährig", "全年", "常年", "每月"];
/// A bare hyphen is tried last, because dates have hyphens of their own.
const BETWEEN: [&str; 11] = ["..", " to ", " through ", " until ", " bis ", " - ", "–", "—", "~", "至", "到"];

fn plain(text: &str) -> String {
    text.trim().nfkc().collect::<String>().to_lowercase()
}

/// `2027-01-04`, `2027/1/4` or `2027年1月4日`. The year has to come first, or day and month could not be told apart.
pub(crate) fn parse_date(text: &str) -> Option<Date> {
    let text = plain(text);
    let text = text.trim_end_matches(" 00:00:00").trim_end_matches(['日', '号']);
    let [year, month, day] = text.split(['-', '/', '.', '年', '月']).collect::<Vec<_>>()[..] else { return None };
    let year = year.trim().parse().ok().filter(|year| (1900..=2200).contains(year))?;
    Date::new(year, month.trim().parse().ok()?, day.trim().parse().ok()?).ok()
}

/// One date or a span of them. Without a year, they come each year.
pub(crate) fn parse_dates(text: &str) -> Result<Dates, String> {
    let plain = plain(text);
    let (first, last) = ends(&plain).unwrap_or((&plain, &plain));
    match parse_date(first).zip(parse_date(last)) {
        Some((first, last)) if first <= last => Ok(Dates::Once(first, last)),
        _ => text.parse().or_else(|cause| yearly(&plain, false).ok_or(cause)),
    }
}

/// `Apr-Nov`, `4-11`, `Apr 15 to Oct 31`, `4月至11月`, or several of those. All year is none.
pub(crate) fn parse_season(text: &str) -> Option<Vec<Dates>> {
    let text = plain(text);
    if ALL_YEAR.contains(&text.as_str()) {
        return Some(Vec::new());
    }
    // A single date is what a spreadsheet has made of "4-11".
    let span = |part: &str| ends(part).and_then(|_| parse_dates(part).ok());
    let parts = text.split([',', ';', '、', '&']).map(str::trim).filter(|part| !part.is_empty());
    let season: Vec<Dates> = parts.map(|part| yearly(part, true).or_else(|| span(part))).collect::<Option<_>>()?;
    (!season.is_empty()).then_some(season)
}

fn ends(text: &str) -> Option<(&str, &str)> {
    BETWEEN.iter().find_map(|word| text.split_once(word))
}

/// From the start of one month or day to the end of another.
fn yearly(text: &str, takes_numbers: bool) -> Option<Dates> {
    let text = text.trim_start_matches("每年");
    let (first, last) = ends(text).or_else(|| text.split_once('-')).unwrap_or((text, text));
    let (first_month, first_day) = month_and_day(first, takes_numbers)?;
    let (last_month, last_day) = month_and_day(last.trim_start_matches("次年"), takes_numbers)?;
    // The year 2000 has a 29 February.
    let in_leap_year = |month, day| Date::new(2000, month, day).ok();
    let first = in_leap_year(first_month, first_day.unwrap_or(1))?;
    let last = in_leap_year(last_month, last_day.unwrap_or(in_leap_year(last_month, 1)?.days_in_month()))?;
    let day_of_year = |date: Date| DayOfYear { month: date.month(), day: date.day() };
    Some(Dates::Yearly(day_of_year(first), day_of_year(last)))
}

fn month_and_day(text: &str, takes_numbers: bool) -> Option<(i8, Option<i8>)> {
    let text = text.trim().trim_end_matches(['日', '号', '份']);
    if let Some((month, day)) = text.split_once('月') {
        let day = if day.is_empty() { None } else { Some(day.parse().ok()?) };
        return Some((month.parse().ok().or_else(|| month_named(month))?, day));
    }
    let day = |word: &str| word.trim_end_matches(['s', 't', 'n', 'd', 'r', 'h', '.']).parse().ok();
    match text.split_whitespace().collect::<Vec<_>>()[..] {
        [month] => Some((month_named(month).or_else(|| month.parse().ok().filter(|_| takes_numbers))?, None)),
        [one, other] => match month_named(one) {
            Some(month) => Some((month, Some(day(other)?))),
            None => Some((month_named(other)?, Some(day(one)?))),
        },
        _ => None,
    }
}

/// A name may be cut short to three letters.
fn month_named(word: &str) -> Option<i8> {
    let word = word.trim_end_matches('.');
    let is_called = |name: &&str| *name == word || word.chars().count() >= 3 && name.starts_with(word);
    (1..).zip(MONTHS).find(|(_, names)| names.iter().any(is_called)).map(|(month, _)| month)
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    fn season(text: &str) -> Option<String> {
        parse_season(text).map(|dates| dates.iter().join(" "))
    }

    #[test]
    fn seasons_are_read_as_people_write_them() {
        for text in ["Apr-Nov", "April to November", "4-11", "4月至11月", "4-11月", "四月-十一月", "04-01..11-30"]
        {
            assert_eq!(season(text).as_deref(), Some("04-01..11-30"), "{text}");
        }
        for text in ["Nov 15 - Mar 1", "15th November to 1 March", "每年11月15日至次年3月1日"] {
            assert_eq!(season(text).as_deref(), Some("11-15..03-01"), "{text}");
        }
        assert_eq!(season("Feb, 6").as_deref(), Some("02-01..02-29 06-01..06-30"));
        assert_eq!(season("全年").as_deref(), Some(""));
        assert_eq!(["summer", "13", "2027-04-11", "Apr 31", "Ju", ""].map(season), [const { None }; 6]);
    }

    #[test]
    fn a_date_needs_its_year_first() {
        for text in ["2027-02-01..2027-02-10", "2027/2/1 to 2027/2/10", "2027年2月1日至2027年2月10日"] {
            assert_eq!(parse_dates(text).unwrap().to_string(), "2027-02-01..2027-02-10");
        }
        assert_eq!(parse_dates("12-25").unwrap().to_string(), "12-25..12-25");
        assert!(["1/2/2027", "2027-02-10..2027-02-01", "5", "soon"].iter().all(|text| parse_dates(text).is_err()));
    }
}
