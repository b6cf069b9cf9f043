//! Holidays from an iCalendar file (RFC 5545).

use icalendar::parser::{Component, read_calendar, unfold};
use itertools::Itertools;
use jiff::civil::{Date, Weekday};
use rustc_hash::FxHashMap;

use super::Flaw;
use super::days_off::MOST_DATES;
use super::weekdays::parse_day;
use crate::calendar::Dates;

/// A yearly event is followed through these years.
const YEARS: std::ops::RangeInclusive<i16> = 2020..=2100;
/// The parser calls itself for each component within another, and no calendar has them deeper than this.
const DEEPEST: usize = 8;
/// Chinese calendars list the weekends that are worked among the holidays, and mark them with one of these.
const WORKED: [&str; 7] = ["补班", "補班", "上班", "(班)", "（班）", "working day", "workday"];
/// These say the opposite, as in "Non-working day".
const NEGATIONS: [&str; 7] = ["不", "无需", "停止", "non-", "non ", "not ", "no "];
/// Published calendars also have days that are marked and worked all the same, such as Mother's Day.
const NO_HOLIDAY: &str = "observance";

#[derive(Debug, Default, PartialEq)]
pub(crate) struct Holidays {
    pub free: Vec<Dates>,
    pub worked: Vec<Dates>,
}

pub(crate) fn parse(text: &str) -> Result<Holidays, Flaw> {
    // The parser takes only one kind of line end, and no space before it. A space before a fold is part of the text.
    let unfolded = unfold(&text.trim().lines().join("\r\n")).lines().map(str::trim_end).join("\r\n");
    check_nesting(&unfolded)?;
    // The parser's own report quotes the whole rest of the file.
    let calendar = read_calendar(&unfolded).map_err(|_| damaged())?;
    let events = calendar.components.iter().filter(|part| part.name.as_str().eq_ignore_ascii_case("VEVENT"));
    let mut holidays = Holidays::default();
    for (number, event) in (1..).zip(events.map(Event)) {
        let title = event.value("SUMMARY").unwrap_or_default();
        let is_cancelled = event.value("STATUS").is_some_and(|status| status.eq_ignore_ascii_case("CANCELLED"));
        let description = event.value("DESCRIPTION").unwrap_or_default().to_lowercase();
        if is_cancelled || description.starts_with(NO_HOLIDAY) {
            continue;
        }
        let says = |words: &[&str]| words.iter().any(|word| title.to_lowercase().contains(word));
        let is_worked = says(&WORKED) && !says(&NEGATIONS);
        let shown: String = title.chars().take(60).collect();
        let dates = event.dates(is_worked).map_err(|cause| Flaw::at(format!("event {number}, {shown:?}"), cause))?;
        if is_worked { &mut holidays.worked } else { &mut holidays.free }.extend(dates);
        if holidays.free.len() + holidays.worked.len() > MOST_DATES {
            return Err(Flaw::new(format_args!("it has more than {MOST_DATES} dates; export only the holidays")));
        }
    }
    match holidays == Holidays::default() {
        true => Err(Flaw::new("it has no event; export the calendar of holidays again")),
        false => Ok(holidays),
    }
}

fn damaged() -> Flaw {
    Flaw::new("this is no whole iCalendar file; export it again, as .ics")
}

fn check_nesting(text: &str) -> Result<(), Flaw> {
    let mut depth = 0usize;
    for (name, _) in text.lines().filter_map(|line| line.trim_start().split_once(':')) {
        depth += usize::from(name.eq_ignore_ascii_case("BEGIN"));
        depth = depth.checked_sub(usize::from(name.eq_ignore_ascii_case("END"))).ok_or_else(damaged)?;
        if depth > DEEPEST {
            return Err(damaged());
        }
    }
    if depth == 0 { Ok(()) } else { Err(damaged()) }
}

struct Event<'a>(&'a Component<'a>);

impl Event<'_> {
    fn values(&self, name: &str) -> impl Iterator<Item = &str> {
        let named = self.0.properties.iter().filter(move |property| property.name.as_str().eq_ignore_ascii_case(name));
        named.map(|property| property.val.as_str().trim())
    }

    fn value(&self, name: &str) -> Option<&str> {
        self.values(name).next()
    }

    fn listed_dates(&self, name: &str) -> Result<Vec<Date>, String> {
        self.values(name).flat_map(|value| value.split(',')).map(date_of).collect()
    }

    /// A day that is worked is often given with its office hours, and is taken whole.
    fn dates(&self, may_have_hours: bool) -> Result<Vec<Dates>, String> {
        let start = self.value("DTSTART").ok_or("it has no DTSTART; export the calendar again")?;
        let end = self.value("DTEND");
        let takes_whole_days = is_midnight(start) && end.is_none_or(|end| is_midnight(end) || is_end_of_day(end));
        if !may_have_hours && !takes_whole_days {
            return Err("it takes only a part of a day; make it an all-day event, or remove it".into());
        }
        let first = date_of(start)?;
        let days = match (end, self.value("DURATION")) {
            (Some(end), _) => date_of(end)?.duration_since(first).as_hours() / 24 + i64::from(!is_midnight(end)),
            (None, Some(duration)) => days_in(duration).ok_or("its DURATION is not in whole days or weeks")?,
            (None, None) => 1,
        };
        let further_days = jiff::Span::new().try_days(days.max(1) - 1).map_err(|_| "it is too long")?;
        let mut starts = self.value("RRULE").map_or(Ok(vec![first]), |rule| yearly_starts(first, rule))?;
        starts.extend(self.listed_dates("RDATE")?);
        let left_out = self.listed_dates("EXDATE")?;
        starts.retain(|start| !left_out.contains(start));
        Ok(starts.into_iter().map(|start| Dates::Once(start, start.saturating_add(further_days))).collect())
    }
}

fn date_of(value: &str) -> Result<Date, String> {
    let digits = value.trim().get(..8).unwrap_or_default();
    Date::strptime("%Y%m%d", digits).map_err(|_| format!("{digits:?} is no date; export the calendar again"))
}

fn is_midnight(value: &str) -> bool {
    value.split_once('T').is_none_or(|(_, time)| time.starts_with("000000"))
}

fn is_end_of_day(value: &str) -> bool {
    value.split_once('T').is_some_and(|(_, time)| time.starts_with("2359"))
}

fn days_in(duration: &str) -> Option<i64> {
    let span: jiff::Span = duration.parse().ok()?;
    let days = i64::from(span.get_weeks()) * 7 + i64::from(span.get_days()) + i64::from(span.get_hours()) / 24;
    Some(days).filter(|&days| days > 0)
}

/// A holiday comes on the same date each year, or on a weekday such as the fourth Thursday of its month.
fn yearly_starts(first: Date, rule: &str) -> Result<Vec<Date>, String> {
    let unknown = || "it repeats other than by the year; give weekdays in the setting itself, as \"Sun\"".to_owned();
    let mut parts: FxHashMap<&str, &str> = rule.split(';').filter_map(|part| part.split_once('=')).collect();
    parts.remove("WKST");
    let is_yearly = parts.remove("FREQ") == Some("YEARLY") && parts.remove("INTERVAL").is_none_or(|every| every == "1");
    let is_as_first = |value: Option<&str>, own: i8| value.is_none_or(|value| value.parse() == Ok(own));
    let keeps_its_date =
        is_as_first(parts.remove("BYMONTH"), first.month()) && is_as_first(parts.remove("BYMONTHDAY"), first.day());
    let until = parts.remove("UNTIL").map(date_of).transpose()?;
    let count = parts.remove("COUNT").map_or(Some(usize::MAX), |count| count.parse().ok()).ok_or_else(unknown)?;
    let position = parts.remove("BYSETPOS").unwrap_or_default();
    let weekday = parts.remove("BYDAY").map(|day| nth_weekday(&format!("{position}{day}")).ok_or_else(unknown));
    let weekday = weekday.transpose()?;
    if !is_yearly || !keeps_its_date || !parts.is_empty() {
        return Err(unknown());
    }
    let in_year = |year: i16| match weekday {
        Some((nth, weekday)) => Date::new(year, first.month(), 1).ok()?.nth_weekday_of_month(nth, weekday).ok(),
        None => Date::new(year, first.month(), first.day()).ok(),
    };
    let starts = (first.year()..=*YEARS.end()).filter_map(in_year).take(count);
    Ok(starts.filter(|&start| start.year() >= *YEARS.start() && until.is_none_or(|until| start <= until)).collect())
}

/// Such as `4TH` or `-1MO`.
fn nth_weekday(text: &str) -> Option<(i8, Weekday)> {
    let (nth, weekday) = text.split_at_checked(text.len().checked_sub(2)?)?;
    Some((nth.parse().ok()?, parse_day(weekday)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(events: &[&str]) -> Result<[String; 2], String> {
        let events = events.iter().map(|event| format!("BEGIN:VEVENT|{event}|END:VEVENT|")).join("");
        let text = format!("BEGIN:VCALENDAR|VERSION:2.0|{events}END:VCALENDAR|").replace('|', "\r\n");
        let Holidays { free, worked } = parse(&text).map_err(|flaw| flaw.to_string())?;
        Ok([free, worked].map(|dates| dates.iter().join(" ")))
    }

    #[test]
    fn a_holiday_ends_the_day_before_its_end_and_a_worked_weekend_is_told_apart() {
        let holiday = "SUMMARY:国庆节（休）|DTSTART;VALUE=DATE:20271001|DTEND;VALUE=DATE:20271008";
        let worked = "SUMMARY:国庆节 补| 班|DTSTART:20271009T090000|DTEND:20271009T180000";
        let cancelled = "STATUS:CANCELLED|DTSTART;VALUE=DATE:20271224";
        assert_eq!(read(&[holiday, worked, cancelled]).unwrap(), ["2027-10-01..2027-10-07", "2027-10-09..2027-10-09"]);
    }

    #[test]
    fn a_file_that_was_edited_by_hand_may_have_mixed_line_ends_and_spaces_before_them() {
        let edited =
            "SUMMARY:Spring\nDTSTART;VALUE=DATE:20270405 \nEND:VEVENT |BEGIN:VEVENT\nDTSTART;VALUE=DATE:20270501";
        assert_eq!(read(&[edited]).unwrap(), ["2027-04-05..2027-04-05 2027-05-01..2027-05-01", ""]);
    }

    #[test]
    fn a_day_that_is_said_not_to_be_worked_is_free() {
        for title in ["Non-working day", "元旦 不上班"] {
            let event = format!("SUMMARY:{title}|DTSTART;VALUE=DATE:20270105");
            assert_eq!(read(&[&event]).unwrap(), ["2027-01-05..2027-01-05", ""]);
        }
    }

    #[test]
    fn yearly_rules_are_followed() {
        let thanksgiving = "DTSTART;VALUE=DATE:20261126|RRULE:FREQ=YEARLY;BYMONTH=11;BYDAY=4TH;COUNT=2";
        let may_day = "DTSTART;VALUE=DATE:20260501|RRULE:FREQ=YEARLY;UNTIL=20280101|EXDATE;VALUE=DATE:20260501";
        let free = "2026-11-26..2026-11-26 2027-11-25..2027-11-25 2027-05-01..2027-05-01";
        assert_eq!(read(&[thanksgiving, may_day]).unwrap()[0], free);
    }

    #[test]
    fn what_cannot_be_read_as_whole_days_is_refused_by_its_name() {
        let meeting = read(&["SUMMARY:Meeting|DTSTART:20270104T100000Z|DTEND:20270104T110000Z"]).unwrap_err();
        assert!(meeting.contains("\"Meeting\"") && meeting.contains("all-day"), "{meeting}");
        assert!(read(&["DTSTART;VALUE=DATE:20270103|RRULE:FREQ=WEEKLY"]).unwrap_err().contains("by the year"));
        assert!(read(&[]).unwrap_err().contains("no event"));
        assert!(parse(&"BEGIN:VEVENT\n".repeat(100_000)).is_err());
    }
}
