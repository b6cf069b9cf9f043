//! How often a street is to be sprayed, as lists put it: `3`, `twice a week`, `每天3次`, `every other Monday`.

use std::num::NonZeroU8;

use jiff::civil::Date;
use unicode_normalization::UnicodeNormalization;

use crate::calendar::Interval;
use crate::formats::numerals::with_digits;
use crate::formats::seasons::parse_date;
use crate::formats::table::parse_number;

/// Each is replaced in turn, which leaves a number of times, a slash, and a period.
#[rustfmt::skip]
const REWORDED: [(&str, &str); 20] = [
    ("at least", ""), ("不少于", ""), ("不低于", ""), ("至少", ""), ("≥", ""), (">=", ""), ("以上", ""), ("洒水", ""), ("作业", ""),
    ("once", "1x"), ("twice", "2x"), ("three", "3"), ("four", "4"), ("two", "2"), ("times", "x"), ("time", "x"),
    ("passes", "x"), ("pass", "x"), ("遍", "次"), ("趟", "次"),
];
const OF_A_DAY: [&str; 9] = ["", "day", "d", "daily", "every day", "täglich", "天", "日", "1天"];
const OF_A_WEEK: [&str; 6] = ["week", "weekly", "wk", "周", "星期", "1周"];
const OF_A_MONTH: [&str; 3] = ["month", "monthly", "月"];
#[rustfmt::skip]
const EVERY_OTHER_WEEK: [&str; 9] = [
    "every other week", "every second week", "fortnightly", "alternate weeks", "every fortnight", "隔周", "每两周", "每隔一周",
    "every other",
];
const EVERY_OTHER_DAY: [&str; 6] = ["every other day", "every second day", "alternate days", "隔日", "隔天", "每两天"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Frequency {
    /// So many passes on each of its days, which may come at an interval.
    Daily(u32, Option<Interval>),
    /// Other columns have to say on which days.
    Weekly(u32),
    Monthly(u32),
}

pub(super) fn parse_frequency(text: &str) -> Option<Frequency> {
    let (interval, _, rest) = split_interval(text);
    let text = REWORDED.iter().fold(rest, |text, (word, plain)| text.replace(word, plain));
    let text = with_digits(&text);
    let (times, period) = times_and_period(text.trim())?;
    let period = period.trim().trim_start_matches(['/', '每']).trim();
    let period = ["per ", "a ", "each "].iter().find_map(|word| period.strip_prefix(word)).unwrap_or(period);
    let is_of = |words: &[&str]| words.contains(&period) || words.contains(&format!("1{period}").as_str());
    match interval {
        _ if is_of(&OF_A_DAY) || period == "1日" => Some(Frequency::Daily(times, interval)),
        None if is_of(&OF_A_WEEK) => Some(Frequency::Weekly(times)),
        None if is_of(&OF_A_MONTH) => Some(Frequency::Monthly(times)),
        _ => None,
    }
}

/// In `2x a day` the number comes first, and in `每天2次` last. A bare `daily` is once.
fn times_and_period(text: &str) -> Option<(u32, String)> {
    let whole = |digits: &str| parse_number(digits).filter(|number| number.fract() == 0.0 && *number >= 0.0);
    if let Some(times) = whole(text) {
        return Some((times as u32, String::new()));
    }
    let is_digit = |letter: char| letter.is_ascii_digit();
    match text.split_once(['x', '×', '次']) {
        Some((before, after)) => {
            let period = before.trim_end().trim_end_matches(is_digit);
            Some((before[period.len()..].trim().parse().ok()?, format!("{period}{after}")))
        }
        None => {
            let period = text.trim_start_matches(is_digit);
            let digits = &text[..text.len() - period.len()];
            // "3天" and "3 days" count days, and not passes.
            if !digits.is_empty() && ["天", "日", "day", "d", "周", "week", "月", "month"].contains(&period.trim())
            {
                return None;
            }
            Some((if digits.is_empty() { 1 } else { digits.parse().ok()? }, period.to_owned()))
        }
    }
}

/// Takes the interval and the first day out of a phrase such as `every other Monday from 2027-01-04`, and returns the rest.
pub(super) fn split_interval(text: &str) -> (Option<Interval>, Option<Date>, String) {
    let text = text.trim().nfkc().collect::<String>().to_lowercase();
    let with_date = [" from ", " starting ", " since "].iter().find_map(|word| {
        let (phrase, date) = text.rsplit_once(word)?;
        Some((phrase, parse_date(date)?))
    });
    let (text, first_day) = with_date.map_or((text.as_str(), None), |(phrase, date)| (phrase, Some(date)));
    let after = |phrases: &[&str]| phrases.iter().find_map(|phrase| text.strip_prefix(phrase));
    let two = NonZeroU8::MIN.saturating_add(1);
    let (interval, rest) = match (after(&EVERY_OTHER_DAY), after(&EVERY_OTHER_WEEK), numbered_interval(text)) {
        (Some(rest), ..) => (Some(Interval::Days(two)), rest),
        (_, Some(rest), _) => (Some(Interval::Weeks(two)), rest),
        (.., Some((interval, rest))) => (Some(interval), rest),
        _ => (None, text),
    };
    (interval, first_day, rest.trim().trim_start_matches("on ").to_owned())
}

/// `every 3 weeks`, or `每3天`.
fn numbered_interval(text: &str) -> Option<(Interval, &str)> {
    let text = text.strip_prefix("every ").or_else(|| text.strip_prefix('每'))?;
    let unit = text.trim_start_matches(|letter: char| letter.is_ascii_digit());
    let count: NonZeroU8 = text[..text.len() - unit.len()].parse().ok().filter(|&count| count > NonZeroU8::MIN)?;
    let after = |words: [&str; 2]| words.iter().find_map(|word| unit.trim_start().strip_prefix(word));
    let in_days = after(["days", "天"]).map(|rest| (Interval::Days(count), rest));
    in_days.or(after(["weeks", "周"]).map(|rest| (Interval::Weeks(count), rest)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frequency_is_read_with_its_period() {
        for text in [
            "2",
            "2.0",
            "2x",
            "2/day",
            "twice a day",
            "2 times per day",
            "每天2次",
            "每日两遍",
            "一天两次",
            "不少于2次/日",
        ] {
            assert_eq!(parse_frequency(text), Some(Frequency::Daily(2, None)), "{text}");
        }
        for text in ["twice a week", "2x weekly", "每周2次", "每周二次", "2次/周"] {
            assert_eq!(parse_frequency(text), Some(Frequency::Weekly(2)), "{text}");
        }
        let every_other_day = Frequency::Daily(1, NonZeroU8::new(2).map(Interval::Days));
        assert_eq!(["隔日一次", "every other day", "every 2 days"].map(parse_frequency), [Some(every_other_day); 3]);
        assert_eq!(
            ["daily", "weekly"].map(parse_frequency),
            [Some(Frequency::Daily(1, None)), Some(Frequency::Weekly(1))]
        );
        assert_eq!(
            ["2-3次", "1.5", "-1", "often", "按需", "2 an hour", "2027-02-03", "3天"].map(parse_frequency),
            [None; 8]
        );
    }
}
