//! Times of day and the periods between them, as people write them.

use jiff::civil;
use unicode_normalization::UnicodeNormalization;

use super::numerals::with_digits;
use crate::calendar::Period;

/// The words for a half of the day that stand before a time. Those for the night may be either.
const HALVES: [(&[&str], Half); 4] = [
    (&["上午", "早上", "早晨", "清晨", "凌晨", "早"], Half::Morning),
    (&["下午", "傍晚", "午后"], Half::Afternoon),
    (&["中午"], Half::AroundNoon),
    (&["晚上", "晚间", "夜间", "夜里", "晚", "夜"], Half::Night),
];
const NEXT_DAY: [&str; 7] = ["次日", "翌日", "第二天", "(next day)", "next day", "(+1)", "+1"];
/// A spreadsheet counts times from one of these days, and may show the day of a time that has passed 24:00.
const DAYS_OF_A_SPREADSHEET: [&str; 5] = ["1899-12-30 ", "1899-12-31 ", "1900-01-01 ", "1900/1/1 ", "1/1/1900 "];
const BETWEEN: [&str; 10] = ["--", "——", "-", "–", "—", "~", "至", "到", " to ", " bis "];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Half {
    Morning,
    Afternoon,
    AroundNoon,
    Night,
}

/// A time as it is written, which may not say yet in which half of the day it lies.
#[derive(Clone, Copy)]
struct Written {
    time: civil::Time,
    /// Whether it may as well be twelve hours later or earlier, as "3:00" may, and "03:00" and "3 pm" may not.
    is_of_either_half: bool,
    names_its_half: bool,
    is_next_day: bool,
}

impl Written {
    fn in_the_other_half(self) -> civil::Time {
        self.time.wrapping_add(jiff::SignedDuration::from_hours(12))
    }
}

/// `06:30`, `6:30:00`, `6.30`, `6h30`, `0630`, `6`, `6:30 pm`, `24:00` or `下午6点半`.
pub(crate) fn parse_time(text: &str) -> Option<civil::Time> {
    Some(read(&plain(text))?.time)
}

/// `06:00-14:00`. One that ends before it begins runs over midnight. In `1-3pm`, the half of the day that one end names
/// counts for the other too.
pub(crate) fn parse_period(text: &str) -> Option<Period> {
    let (from, to) = read_ends(text)?;
    let as_written = Period { from: from.time, to: to.time };
    let other = match (from.names_its_half, to.names_its_half) {
        (false, true) if from.is_of_either_half => Period { from: from.in_the_other_half(), ..as_written },
        (true, false) if to.is_of_either_half && !to.is_next_day => Period { to: to.in_the_other_half(), ..as_written },
        _ => as_written,
    };
    Some(if other.length() < as_written.length() { other } else { as_written })
}

/// Whether a period such as `9-5` may end in the afternoon as well as on the next morning.
pub(crate) fn is_doubtful_period(text: &str) -> bool {
    read_ends(text).is_some_and(|(from, to)| {
        let is_morning = !from.names_its_half && from.time.hour() <= 12;
        is_morning && to.is_of_either_half && !to.is_next_day && to.time < from.time
    })
}

/// Several periods of one cell. They are refused if one may lie in the other half of the day: as `2:00-5:00` may when it
/// follows `8:00-11:00`, and `1-3` before `4-6pm`. `8-11` before `4-6pm` is sure, since the evening would be out of order.
pub(crate) fn parse_sure_periods(texts: &[&str]) -> Option<Vec<Period>> {
    let ends: Vec<(Written, Written)> = texts.iter().map(|text| read_ends(text)).collect::<Option<_>>()?;
    let periods: Vec<Period> =
        texts.iter().map(|text| parse_period(text).filter(|_| !is_doubtful_period(text))).collect::<Option<_>>()?;
    let is_on_the_twelve_hour_clock = ends.iter().any(|(from, to)| from.names_its_half || to.names_its_half);
    let is_doubtful = |(index, (from, to)): (usize, &(Written, Written))| {
        let is_out_of_order = periods[..index].last().is_some_and(|before| periods[index].from < before.from);
        let fits_the_other_half = periods.get(index + 1).is_none_or(|next| from.in_the_other_half() < next.from);
        let is_of_either_half = from.is_of_either_half && to.is_of_either_half;
        is_of_either_half && (is_out_of_order || (is_on_the_twelve_hour_clock && fits_the_other_half))
    };
    let is_sure = !ends.iter().enumerate().any(is_doubtful);
    is_sure.then_some(periods)
}

fn plain(text: &str) -> String {
    text.trim().nfkc().collect::<String>().to_lowercase().replace(".m.", "m")
}

fn read_ends(text: &str) -> Option<(Written, Written)> {
    let text = plain(text);
    let text = text.trim_start_matches("from ");
    let (from, to) = BETWEEN.iter().find_map(|word| text.split_once(word))?;
    Some((read(from)?, read(to)?))
}

fn read(text: &str) -> Option<Written> {
    let is_next_day = NEXT_DAY.iter().any(|word| text.contains(word));
    let text = NEXT_DAY.iter().fold(text.to_owned(), |text, word| text.replace(word, ""));
    let text = text.trim().trim_start_matches("当日").trim_end_matches(" uhr").trim_end_matches(".000");
    let text = DAYS_OF_A_SPREADSHEET.iter().find_map(|day| text.strip_prefix(day)).unwrap_or(text);
    let (clock, half) = split_half(text);
    let (hour, minute, second) = read_clock(clock)?;
    let hour = match (half, hour) {
        (None, 24) if minute == 0 && second == 0 => 0,
        (None, _) => hour,
        // "下午14:00" says the same twice, but "13 pm" is a slip.
        (Some(_), 0 | 13..) if text.is_ascii() => return None,
        (Some(Half::Morning), ..=12) if text.is_ascii() || text.starts_with("凌晨") => hour % 12,
        (Some(Half::Morning), ..=12) | (Some(Half::AroundNoon), 10..) | (Some(Half::Night), ..=4) => hour,
        (Some(Half::Morning), _) => return None,
        (Some(Half::Night), 12 | 24) => 0,
        (Some(_), _) => hour % 12 + 12,
    };
    Some(Written {
        time: civil::Time::new(hour, minute, second, 0).ok()?,
        is_of_either_half: half.is_none() && (1..=12).contains(&hour) && !clock.starts_with('0'),
        names_its_half: half.is_some(),
        is_next_day,
    })
}

fn split_half(text: &str) -> (&str, Option<Half>) {
    let before =
        HALVES.iter().find_map(|(words, half)| Some((words.iter().find_map(|word| text.strip_prefix(word))?, *half)));
    match (text, text.strip_suffix("am"), text.strip_suffix("pm"), before) {
        ("noon" | "12 noon", ..) => ("12", Some(Half::Afternoon)),
        ("midnight", ..) => ("12", Some(Half::Morning)),
        (_, Some(clock), ..) => (clock.trim(), Some(Half::Morning)),
        (_, _, Some(clock), _) => (clock.trim(), Some(Half::Afternoon)),
        (.., Some((clock, half))) => (clock.trim(), Some(half)),
        _ => (text, None),
    }
}

/// The hour, the minute and the second.
fn read_clock(text: &str) -> Option<(i8, i8, i8)> {
    let text = with_digits(text).replace('半', "30").replace(['点', '时'], "h");
    let clock = text.trim_end_matches(['分', '整', '钟']).trim_end_matches('h');
    let parts: Vec<&str> = match clock.split_at_checked(2).filter(|_| clock.len() == 4 && clock.parse::<u16>().is_ok())
    {
        Some((hour, minute)) => vec![hour, minute],
        None => clock.split([':', '.', 'h']).collect(),
    };
    // "6.5" may be half past six, and "0.25" is how a spreadsheet keeps 06:00.
    if clock.starts_with("0.") || parts.iter().skip(1).any(|part| part.len() != 2) {
        return None;
    }
    let number = |part: &&str| part.parse::<u8>().ok()?.try_into().ok();
    match parts.iter().map(number).collect::<Option<Vec<i8>>>()?[..] {
        [hour] => Some((hour, 0, 0)),
        [hour, minute] => Some((hour, minute, 0)),
        [hour, minute, second] => Some((hour, minute, second)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_as_people_write_them_and_never_guessed() {
        for text in [
            "18:30",
            "18:30:00",
            "18.30",
            "18h30",
            "1830",
            "6:30 PM",
            "6:30p.m.",
            "18：30",
            "下午6点半",
            "晚上六点三十分",
        ] {
            assert_eq!(parse_time(text), Some(civil::time(18, 30, 0, 0)), "{text}");
        }
        assert_eq!(["12 am", "24:00", "0"].map(parse_time), [Some(civil::Time::midnight()); 3]);
        assert_eq!(["6.5", "0.25", "25:00", "13 pm", "dusk", "", "6:-5", "é1é"].map(parse_time), [None; 8]);
        assert_eq!(parse_period("22:00 – 6").map(|period| period.length().0), Some(8.0 * 3600.0));
        assert_eq!(parse_time("1900-01-01 06:00:00.000"), Some(civil::time(6, 0, 0, 0)));
    }

    #[test]
    fn the_half_of_the_day_that_one_end_names_counts_for_the_other() {
        for (text, meant) in [
            ("1-3pm", "13:00-15:00"),
            ("7:30 - 9:30 PM", "19:30-21:30"),
            ("11-1 PM", "11:00-13:00"),
            ("12-2pm", "12:00-14:00"),
            ("9-12pm", "09:00-12:00"),
            ("10-2am", "22:00-02:00"),
            ("1pm-3", "13:00-15:00"),
            ("10pm-2", "22:00-02:00"),
            ("06:00-9pm", "06:00-21:00"),
            ("8 to noon", "08:00-12:00"),
            ("下午2点-5点", "14:00-17:00"),
            ("23:00至次日4:00", "23:00-04:00"),
            ("晚10点至次日凌晨5点", "22:00-05:00"),
        ] {
            assert_eq!(parse_period(text).map(|period| period.to_string()).as_deref(), Some(meant), "{text}");
            assert!(!is_doubtful_period(text), "{text}");
        }
        assert_eq!(["9-5", "08:00-5:00", "22-6", "9:00-05:00"].map(is_doubtful_period), [true, true, false, false]);
    }

    #[test]
    fn one_of_several_periods_is_refused_if_it_may_lie_in_the_other_half_of_the_day() {
        let is_read = |texts: [&str; 2]| parse_sure_periods(&texts).is_some();
        assert_eq!(
            [["下午1:00-2:00", "3:00-4:00"], ["1-3", "4-6pm"], ["8:00-11:00", "2:00-5:00"]].map(is_read),
            [false; 3]
        );
        assert_eq!(
            [["7:00-9:00", "10:00-11:00"], ["22:00-23:00", "02:00-03:00"], ["7-9am", "1-3pm"]].map(is_read),
            [true; 3]
        );
        assert!(is_read(["7:30-11:00", "下午1点-3点"]));
    }
}
