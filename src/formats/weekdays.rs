//! Weekdays and weeks of the month, as people write them.

use jiff::civil::Weekday;
use unicode_normalization::UnicodeNormalization;

use crate::calendar::{Weekdays, Weeks};

/// The names of each day, from Monday on. Input may cut a name short to three letters. We write the first name on each
/// line.
#[rustfmt::skip]
const NAMES: [&[&str]; 7] = [
    &["mon", "mondays", "montags", "lunedì", "lunedi", "lundi", "lunes", "segunda", "m", "mo", "一"],
    &["tue", "tuesdays", "dienstags", "martedì", "martedi", "mardi", "martes", "terça", "terca", "tu", "di", "二"],
    &["wed", "wednesdays", "weds", "mittwochs", "mercoledì", "mercoledi", "mercredi", "miércoles", "miercoles", "quarta", "w", "we", "mi", "三"],
    &["thu", "thursdays", "donnerstags", "giovedì", "giovedi", "jeudi", "jueves", "quinta", "th", "do", "四"],
    &["fri", "fridays", "freitags", "venerdì", "venerdi", "vendredi", "viernes", "sexta", "f", "fr", "五"],
    &["sat", "saturdays", "samstags", "sabato", "samedi", "sábado", "sabado", "sa", "六"],
    &["sun", "sundays", "sonntags", "domenica", "dimanche", "domingo", "su", "so", "日", "天"],
];
/// Ranges of days, each with the words that stand for it.
const SPANS: [(&str, &[&str]); 3] = [
    ("mon-sun", &["daily", "every day", "everyday", "all", "all days", "täglich", "每天", "每日", "全周"]),
    ("mon-fri", &["weekdays", "weekday", "workdays", "工作日"]),
    ("sat-sun", &["weekends", "weekend", "周末", "双休日"]),
];
const WEEKS: [&[&str]; 6] =
    [&["1st", "first"], &["2nd", "second"], &["3rd", "third"], &["4th", "fourth"], &["5th", "fifth"], &["last"]];
/// Words that add no meaning, and are skipped.
const FILLERS: [&str; 12] = ["and", "und", "e", "y", "et", "every", "of", "the", "month", "each", "week", "weeks"];

pub(crate) fn short_name(day: Weekday) -> &'static str {
    NAMES[day.to_monday_zero_offset() as usize][0]
}

pub(crate) fn parse_day(text: &str) -> Option<Weekday> {
    let text = text.trim().trim_end_matches('.').to_lowercase();
    let is_called = |name: &&str| *name == text || text.chars().count() >= 3 && name.starts_with(&text);
    Weekday::from_monday_zero_offset(NAMES.iter().position(|names| names.iter().any(is_called))? as i8).ok()
}

/// Reads days such as `Mon`, `Mon-Fri`, `Tue & Thu`, `daily`, `周一至周五`, or `1,3,5` counted from Monday.
/// They may come with weeks of the month, as in `1st and 3rd Monday`.
pub(crate) fn parse_days(text: &str) -> Option<(Weekdays, Option<Weeks>)> {
    let text = text.trim().nfkc().collect::<String>().to_lowercase();
    let text = SPANS.iter().find(|(_, names)| names.contains(&text.as_str())).map_or(text.as_str(), |(span, _)| span);
    let spaced: String =
        ["星期", "礼拜", "每周", "周"].iter().fold(text.replace("-feira", ""), |text, word| text.replace(word, " "));
    let (weeks, days): (Vec<_>, Vec<_>) = words(&spaced).into_iter().partition(|word| week_named(word).is_some());
    let number = |word: &str| {
        let day = parse_day(word).or_else(|| Weekday::from_monday_one_offset(word.parse().ok()?).ok())?;
        Some(day.to_monday_one_offset())
    };
    let days =
        expand_ranges(&days, number, 7)?.into_iter().filter_map(|number| Weekday::from_monday_one_offset(number).ok());
    let weeks = Weeks::of(weeks.iter().filter_map(|word| week_named(word))).filter(|&weeks| weeks != Weeks::NONE);
    Some((days.collect(), weeks))
}

/// Reads weeks of the month, such as `1,3`, `2nd & 4th`, `1-4`, `last` or `all`.
pub(crate) fn parse_weeks(text: &str) -> Option<Weeks> {
    let text = text.trim().nfkc().collect::<String>().to_lowercase();
    if ["all", "every", "every week", "weekly", "每周"].contains(&text.as_str()) {
        return Some(Weeks::ALL);
    }
    let number = |word: &str| week_named(word).or_else(|| word.parse().ok().filter(|number| (1..=5).contains(number)));
    Weeks::of(expand_ranges(&words(&text.replace(['第', '周'], " ")), number, 5)?)
}

fn week_named(word: &str) -> Option<i8> {
    WEEKS.iter().zip(Weeks::NUMBERS).find(|(names, _)| names.contains(&word)).map(|(_, number)| number)
}

/// Splits text into words. Anything that marks a range becomes the word `-`, and each Chinese character is a word of
/// its own.
fn words(text: &str) -> Vec<String> {
    let spaced = |letter: char| match letter {
        '-' | '–' | '—' | '~' | '至' | '到' => " - ".to_owned(),
        '\u{4e00}'..='\u{9fff}' => format!(" {letter} "),
        _ if letter.is_alphanumeric() => letter.to_string(),
        _ => " ".to_owned(),
    };
    let text: String = text.chars().map(spaced).collect();
    let words = text.split_whitespace().filter(|word| !FILLERS.contains(word));
    words.map(|word| if ["to", "through", "thru", "bis"].contains(&word) { "-" } else { word }.to_owned()).collect()
}

/// Returns the numbers that `words` name, with ranges filled in. A range may wrap round from `most` to 1. Returns
/// `None` if there is no word, or one that is not understood.
fn expand_ranges(words: &[String], number: impl Fn(&str) -> Option<i8>, most: i8) -> Option<Vec<i8>> {
    // "Mon-Wed-Fri" is a list.
    let is_list = words.windows(3).any(|three| three[0] == "-" && three[2] == "-");
    let mut numbers = Vec::<i8>::new();
    let mut words = words.iter().filter(|word| !is_list || *word != "-");
    while let Some(word) = words.next() {
        if word == "-" {
            let first = *numbers.last()?;
            let last = number(words.next()?).filter(|&last| last > 0)?;
            numbers.extend((1..=(last - first).rem_euclid(most)).map(|step| (first + step - 1) % most + 1));
        } else {
            numbers.push(number(word)?);
        }
    }
    (!numbers.is_empty()).then_some(numbers)
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    fn read(text: &str) -> Option<String> {
        let (days, weeks) = parse_days(text)?;
        Some(
            days.iter()
                .map(|day| short_name(day).to_owned())
                .chain(weeks.iter().flat_map(|weeks| weeks.iter()).map(|week| week.to_string()))
                .join(" "),
        )
    }

    #[test]
    fn days_are_read_as_people_write_them() {
        for text in [
            "Mon, Wed & Fri",
            "M/W/F",
            "mon-wed-fri",
            "1,3,5",
            "周一、三、五",
            "Mo Mi Fr",
            "segunda-feira, quarta e sexta",
        ] {
            assert_eq!(read(text).as_deref(), Some("mon wed fri"), "{text}");
        }
        for text in ["Mon-Fri", "Monday to Friday", "weekdays", "周一至周五", "Mo–Fr", "1-5"] {
            assert_eq!(read(text).as_deref(), Some("mon tue wed thu fri"), "{text}");
        }
        assert_eq!(read("Sat-Mon").as_deref(), Some("mon sat sun"));
        assert_eq!(read("2nd & last Thursday of the month").as_deref(), Some("thu 2 -1"));
        assert_eq!(
            ["T", "S", "Mon-", "0", "8", "Mon or so so", "2027-01-04", "1st", ""].map(read),
            [const { None }; 9]
        );
    }

    #[test]
    fn weeks_are_read_as_people_write_them() {
        assert_eq!(["1,3", "1st and 3rd", "Week 1 & 3", "第1、3周"].map(parse_weeks), [Weeks::of([1, 3]); 4]);
        assert_eq!(["1-5", "all"].map(parse_weeks), [Some(Weeks::ALL); 2]);
        assert_eq!(["6", "odd", "A"].map(parse_weeks), [None; 3]);
    }
}
