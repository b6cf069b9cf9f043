//! Finds a column that is not read, although it looks like a schedule, a block or a side.
//!
//! Without it the street would be due every day, or in its whole length, and nobody would be told.

use super::blocks::{Block, parse_block};
use super::frequency::parse_frequency;
use super::shifts::SHIFT;
use super::street_columns::{BLOCK, FROM, SIDE};
use super::street_schedule::{DAY_TICKS, DAYS, HOURS, MONTHS, NO_SPRAY, PASSES, WEEKS};
use crate::formats::Flaw;
use crate::formats::day_time::parse_period;
use crate::formats::seasons::{parse_date, parse_season};
use crate::formats::table::{Column, Table, Unread, normalise, parse_number};
use crate::formats::weekdays::parse_days;
use crate::network::naming::Side;

/// A heading that ends in one of these words numbers or measures something, whatever else it has.
const NOT_A_SCHEDULE: [&str; 12] =
    ["id", "no", "nr", "number", "code", "key", "length", "width", "km", "m", "ft", "miles"];

struct Lookalike {
    role: Column,
    /// Whole words of a heading, or in Chinese any part of it.
    words: &'static [&'static str],
    /// Whether a cell shows it, whatever the heading is.
    fits: fn(&str) -> bool,
}

#[rustfmt::skip]
const OF_STREETS: [Lookalike; 8] = [
    Lookalike { role: NO_SPRAY, words: &["forbidden", "禁止时", "禁洒", "禁喷", "避让"], fits: |_| false },
    Lookalike { role: PASSES, words: &["frequency", "freq", "passes", "häufigkeit", "频", "次数", "遍", "_次"], fits: is_a_frequency },
    Lookalike { role: DAYS, words: &["schedule", "weekday", "weekdays", "days", "day", "wochentag", "星期", "周期"], fits: has_weekdays },
    Lookalike { role: WEEKS, words: &["weeks"], fits: |_| false },
    Lookalike { role: MONTHS, words: &["season", "months", "saison", "月份", "季节"], fits: is_a_season },
    Lookalike { role: HOURS, words: &["hours", "time", "times", "timing", "when", "uhrzeit", "时段", "时间"], fits: are_hours },
    Lookalike { role: BLOCK, words: &["limits", "between", "cross", "extent", "abschnitt", "起止", "起讫"], fits: is_a_block },
    Lookalike { role: SIDE, words: &["side", "seite", "侧"], fits: is_a_side },
];
const OF_TRUCKS: [Lookalike; 2] = [
    Lookalike { role: SHIFT, words: &[], fits: are_hours },
    Lookalike { role: &["working_days"], words: &[], fits: has_weekdays },
];

pub(super) fn check_streets(table: &Table) -> Result<(), Flaw> {
    let has_cells = |column: Column| table.rows().any(|row| row.value(column).is_some());
    // Lists often give the days, the place and the side once more in other words. Other hours or passes are no such copy.
    let is_a_copy = |role: Column| match role {
        DAYS | WEEKS | SIDE => has_cells(role) || role != SIDE && DAY_TICKS.iter().any(|tick| table.has(tick)),
        BLOCK => table.shapes.is_some() || [BLOCK, FROM, &["link"], &["osm_way"]].into_iter().any(has_cells),
        _ => false,
    };
    check(table, &OF_STREETS, is_a_copy)
}

pub(super) fn check_trucks(table: &Table) -> Result<(), Flaw> {
    check(table, &OF_TRUCKS, |_| false)
}

fn check(table: &Table, kinds: &[Lookalike], is_a_copy: impl Fn(Column) -> bool) -> Result<(), Flaw> {
    for column in &table.unread {
        let Some(role) = role_of(column, kinds).filter(|role| !is_a_copy(role)) else { continue };
        let Unread { label, number, samples, .. } = column;
        let Some((row, cell)) = samples.first() else { continue };
        let option = table.option;
        let name = role[0];
        let cause = format!("the column {label} has {cell:?}, so it looks like the `{name}`, and it is not read");
        let remedy = match table.has(role) {
            true => "another column is read as that, so move its cells there or into rows of their own".to_owned(),
            false => format!("if it is, add {option} {name}={number}"),
        };
        let otherwise = format!("to do without it, add {option} ignore={number}");
        return Err(Flaw::at(format!("{} {row}", table.unit), format_args!("{cause}; {remedy}; {otherwise}")));
    }
    Ok(())
}

fn role_of(column: &Unread, kinds: &[Lookalike]) -> Option<Column> {
    let are_mostly = |fits: fn(&str) -> bool| {
        2 * column.samples.iter().filter(|(_, cell)| fits(cell)).count() > column.samples.len()
    };
    let heading = normalise(&with_spaces(&column.heading));
    let words: Vec<&str> = heading.split('_').collect();
    let has = |word: &&str| if word.is_ascii() { words.contains(word) } else { heading.contains(word) };
    let may_be_one = words.last().is_some_and(|last| !NOT_A_SCHEDULE.contains(last)) && !are_mostly(is_a_timestamp);
    // A time that is a bare number says how long something takes.
    let is_a_duration = |kind: &Lookalike| kind.role == HOURS && are_mostly(|cell| parse_number(cell).is_some());
    let by_heading = kinds.iter().find(|kind| may_be_one && kind.words.iter().any(has) && !is_a_duration(kind));
    let by_cells = kinds.iter().find(|kind| are_mostly(kind.fits));
    // Cells cannot show whether hours are wanted or forbidden.
    by_heading.filter(|kind| kind.role == NO_SPRAY).or(by_cells).or(by_heading).map(|kind| kind.role)
}

/// Such a column says when a row was made or changed.
fn is_a_timestamp(text: &str) -> bool {
    text.split([' ', 'T']).next().and_then(parse_date).is_some() || text.matches('/').count() == 2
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

/// Hours may follow them, as in `Mon 7-9am`.
fn has_weekdays(text: &str) -> bool {
    let are_weekdays = |text: &str| {
        let is_a_numeral = text.trim().chars().count() == 1;
        has_a_word(text) && !is_a_numeral && !text.eq_ignore_ascii_case("all") && parse_days(text).is_some()
    };
    let (days, hours) = text.split_at(text.find(|letter: char| letter.is_ascii_digit()).unwrap_or_default());
    are_weekdays(text) || are_weekdays(days) && parse_period(hours).is_some() || text.starts_with("每周")
}

fn is_a_season(text: &str) -> bool {
    has_a_word(text) && text.chars().count() > 3 && parse_season(text).is_some()
}

/// A bare `7-9` may as well be house numbers.
fn are_hours(text: &str) -> bool {
    let is_marked = text.contains([':', '：', '点']) || text.to_lowercase().ends_with('m') || text.starts_with('0');
    is_marked && parse_period(text.split([';', ',', '、']).next().unwrap_or(text)).is_some()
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
