//! Finds a column that is not read, although it looks like a schedule, a block or a side.
//!
//! Without it the street would be due every day, or in its whole length, and nobody would be told.

use super::blocks::{Block, parse_block};
use super::frequency::parse_frequency;
use super::street_list::{BLOCK, FROM, SIDE};
use super::street_schedule::{DAY_TICKS, DAYS, HOURS, MONTHS, PASSES, WEEKS, periods};
use crate::formats::Flaw;
use crate::formats::seasons::parse_season;
use crate::formats::table::{Column, Table, Unread, normalise};
use crate::formats::weekdays::parse_days;
use crate::network::naming::Side;

/// A heading that ends in one of these words numbers or measures something, whatever else it has.
const NOT_A_SCHEDULE: [&str; 12] =
    ["id", "no", "nr", "number", "code", "key", "length", "width", "km", "m", "ft", "miles"];

struct Lookalike {
    role: Column,
    /// Whole words, or in Chinese any part of a heading.
    words: &'static [&'static str],
    fits: fn(&str) -> bool,
}

const LOOKALIKES: [Lookalike; 7] = [
    Lookalike {
        role: PASSES,
        words: &["frequency", "freq", "passes", "häufigkeit", "频次", "频率", "次数", "遍数"],
        fits: is_a_frequency,
    },
    Lookalike {
        role: DAYS,
        words: &["schedule", "weekday", "weekdays", "days", "day", "wochentag", "星期", "周期"],
        fits: are_weekdays,
    },
    Lookalike { role: WEEKS, words: &["weeks"], fits: |_| false },
    Lookalike { role: MONTHS, words: &["season", "months", "saison", "月份", "季节"], fits: is_a_season },
    Lookalike { role: HOURS, words: &["hours", "uhrzeit", "时段"], fits: are_hours },
    Lookalike {
        role: BLOCK, words: &["limits", "between", "cross", "abschnitt", "起止", "起讫"], fits: is_a_block
    },
    Lookalike { role: SIDE, words: &["side", "seite", "侧"], fits: is_a_side },
];

pub(super) fn check(table: &Table, option: &str) -> Result<(), Flaw> {
    let is_read = |role: Column| {
        let by_another = match role {
            DAYS => DAY_TICKS.iter().any(|tick| table.has(tick)),
            HOURS => table.has(&["start_time"]),
            BLOCK => table.has(FROM) || table.shapes.is_some() || table.has(&["link"]) || table.has(&["osm_way"]),
            _ => false,
        };
        table.has(role) || by_another
    };
    for column in &table.unread {
        let Some(role) = role_of(column).filter(|role| !is_read(role)).map(|role| role[0]) else { continue };
        let Unread { label, number, samples, .. } = column;
        let Some((row, cell)) = samples.first() else { continue };
        let cause = format!("the column {label} has {cell:?}, so it looks like the `{role}`, and it is not read");
        let remedy = format!("add {option} {role}={number} to have it read, or {option} ignore={number} if it is not");
        return Err(Flaw::at(format!("{} {row}", table.unit), format_args!("{cause}; {remedy}")));
    }
    Ok(())
}

/// Its cells are the surer sign, and its heading the other.
fn role_of(column: &Unread) -> Option<Column> {
    let fit_mostly = |kind: &&Lookalike| {
        2 * column.samples.iter().filter(|(_, cell)| (kind.fits)(cell)).count() > column.samples.len()
    };
    let heading = normalise(&with_spaces(&column.heading));
    let words: Vec<&str> = heading.split('_').collect();
    let has = |word: &&str| if word.is_ascii() { words.contains(word) } else { heading.contains(word) };
    let may_be_one = words.last().is_some_and(|last| !NOT_A_SCHEDULE.contains(last));
    let by_heading = || LOOKALIKES.iter().find(|kind| may_be_one && kind.words.iter().any(has));
    LOOKALIKES.iter().find(fit_mostly).or_else(by_heading).map(|kind| kind.role)
}

/// `SweepDay` becomes `Sweep Day`.
fn with_spaces(heading: &str) -> String {
    let mut spaced = String::new();
    for letter in heading.chars() {
        if letter.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(letter);
    }
    spaced
}

/// A bare number or a single letter could be anything.
fn has_a_word(text: &str) -> bool {
    text.chars().filter(|letter| letter.is_alphabetic()).map(char::len_utf8).sum::<usize>() >= 3
}

fn is_a_frequency(text: &str) -> bool {
    has_a_word(text) && parse_frequency(text).is_some()
}

fn are_weekdays(text: &str) -> bool {
    let is_a_numeral = text.chars().count() == 1;
    has_a_word(text) && !is_a_numeral && !text.eq_ignore_ascii_case("all") && parse_days(text).is_some()
}

fn is_a_season(text: &str) -> bool {
    has_a_word(text) && text.chars().count() > 3 && parse_season(text).is_some()
}

fn are_hours(text: &str) -> bool {
    (text.contains([':', '：', '点']) || text.to_lowercase().ends_with('m')) && periods(text).is_some()
}

/// A bare hyphen or slash is no sign of one, for districts and depots have such names too.
fn is_a_block(text: &str) -> bool {
    let ends_in_a_road = |name: &str| {
        let name = normalise(name);
        ["_st", "_street", "_ave", "_avenue", "_rd", "_road", "straße", "路", "街", "道"]
            .iter()
            .any(|word| name.ends_with(word))
    };
    matches!(parse_block(text), Some(Block::Between(from, to)) if ends_in_a_road(&from) && ends_in_a_road(&to))
}

/// A point of the compass alone may as well be a district.
fn is_a_side(text: &str) -> bool {
    let says_so = text.ends_with('侧') || text.to_lowercase().contains("side");
    has_a_word(text) && text.parse().is_ok_and(|side| says_so || matches!(side, Side::Both | Side::Numbers { .. }))
}
