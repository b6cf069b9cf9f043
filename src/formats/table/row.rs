//! The cells of one row, as text, numbers and places.

use std::fmt::Display;

use itertools::Itertools;

use super::units::{self, Quantity};
use super::{Column, LAT, LON, StoredRow, Table, UsedColumn, excerpt, normalise, numbers};
use crate::formats::{Flaw, bounds, seasons};
use crate::network::LonLat;

const AMBIGUOUS: &str =
    "where the mark may be for decimals or for thousands; write it without the mark, or with more or fewer decimals";

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    table: &'a Table,
    stored: &'a StoredRow,
}

impl<'a> Row<'a> {
    pub(super) fn new(table: &'a Table, stored: &'a StoredRow) -> Self {
        Self { table, stored }
    }

    /// Names the row for a message, as in "line 7".
    pub fn label(&self) -> String {
        format!("{} {}", self.table.unit, self.stored.number)
    }

    pub fn flaw(&self, cause: impl Display) -> Flaw {
        Flaw::at(self.label(), cause)
    }

    /// The error for a cell that cannot be read. `remedy` follows the quoted cell, so it begins with its own
    /// punctuation.
    pub fn bad_cell(&self, column: Column, remedy: impl Display) -> Flaw {
        self.flaw(format_args!("`{}` is {:?}{remedy}", column[0], excerpt(self.text(column).unwrap_or_default())))
    }

    /// Like [`Self::bad_cell`], for a cell that says when, where or on which side. Such a cell is never passed over in
    /// silence, so the message also says how to have its column ignored.
    pub fn unreadable(&self, column: Column, example: &str) -> Flaw {
        let Some((used, text)) = self.cell(column) else { return self.bad_cell(column, "") };
        let cause = match is_a_date(text) {
            true => "; a spreadsheet may have turned something like 1-3 into this date, so format the column as text",
            false => "",
        };
        let option = self.table.option;
        let number = used.source.position + 1;
        let heading = if normalise(&used.label) == column[0] { String::new() } else { format!(" {}", used.label) };
        let otherwise = format!("if the column{heading} means something else, add {option} ignore={number}");
        self.bad_cell(column, format_args!("{cause}; {example}, or {otherwise}"))
    }

    /// Whether a cell is a date, which is what a spreadsheet makes of a range such as `4-11`.
    pub fn has_a_date(&self, column: Column) -> bool {
        self.text(column).is_some_and(is_a_date)
    }

    /// Returns the column's heading as a message shows it, or "" if this row's cell is empty.
    pub fn heading(&self, column: Column) -> &'a str {
        self.cell(column).map_or("", |(used, _)| &used.label)
    }

    /// Reads a cell that has to be exact, and refuses one that a spreadsheet has rounded or turned into a date.
    pub fn id(&self, column: Column) -> Result<Option<&'a str>, Flaw> {
        let harm = match self.text(column) {
            Some(text) if is_rounded(text) => "has rounded it",
            // An id such as `Mar-1` may be meant as it stands.
            Some(text) if is_a_date(text) && text.starts_with(char::is_numeric) => "has turned it into a date",
            text => return Ok(text),
        };
        Err(self
            .bad_cell(column, format_args!(", so a spreadsheet {harm}; format the column as text, and enter it again")))
    }

    pub fn check_width(&self) -> Result<(), Flaw> {
        let remedy = "put quotes around a value that has the separator or a decimal comma in it";
        let too_wide = || self.flaw(format_args!("the row has more cells than the header; {remedy}"));
        (!self.stored.has_extra_cells).then_some(()).ok_or_else(too_wide)
    }

    fn cell(&self, column: Column) -> Option<(&'a UsedColumn, &'a str)> {
        let mut cells = self.table.used.iter().zip(&self.stored.cells);
        cells.find(|(used, cell)| !cell.is_empty() && used.source.role == column[0]).map(|(used, cell)| (used, &**cell))
    }

    /// Returns a cell's text, or `None` if the cell is empty or the column is missing.
    pub fn text(&self, column: Column) -> Option<&'a str> {
        self.cell(column).map(|(_, text)| text)
    }

    /// Returns a cell's time. If that is only a time of day, the date is put before it from a column of its own.
    pub fn dated_time(&self, column: Column, date: Column) -> Option<String> {
        /// A time of day has at most this many bytes, as in `10:30:00.000 PM`.
        const LONGEST_TIME_OF_DAY: usize = 15;
        let time = self.text(column)?;
        let is_a_time_of_day = time.contains(':') && time.len() <= LONGEST_TIME_OF_DAY;
        let date = self.text(date).filter(|date| is_a_time_of_day && !time.contains(date));
        Some(date.map_or_else(|| time.to_owned(), |date| format!("{date} {time}")))
    }

    /// Like [`Self::text`], but a placeholder such as a dash or `n/a` also counts as empty.
    pub fn value(&self, column: Column) -> Option<&'a str> {
        let is_blank = |text: &str| {
            ["-", "–", "—", "/", "n/a", "na", "null", "#n/a"].iter().any(|blank| blank.eq_ignore_ascii_case(text))
        };
        self.text(column).filter(|text| !is_blank(text))
    }

    pub fn required(&self, column: Column) -> Result<&'a str, Flaw> {
        self.text(column)
            .ok_or_else(|| self.flaw(format_args!("`{}` is empty; fill it in, or remove the row", column[0])))
    }

    /// Reads a number, and converts it from the unit that the cell or its heading states to the quantity's own unit.
    pub fn amount(&self, column: Column, quantity: &Quantity) -> Result<Option<f64>, Flaw> {
        let Some((used, text)) = self.value(column).and(self.cell(column)) else { return Ok(None) };
        let bad = |cause: &str| self.bad_cell(column, format_args!(", {cause}"));
        let (digits, unit) = units::split(text);
        let mark =
            || used.decimal_mark.get_or_init(|| self.table.decimal_mark(used, column, quantity)).ok_or(AMBIGUOUS);
        let number = numbers::parse(digits, mark).map_err(bad)?;
        if quantity.takes_any_unit() && !unit.is_empty() {
            let first_unit = || {
                self.table
                    .rows()
                    .map(|row| units::split(row.value(column).unwrap_or_default()).1)
                    .find(|unit| !unit.is_empty())
            };
            if !used.first_unit.get_or_init(|| first_unit().unwrap_or_default().to_owned()).eq_ignore_ascii_case(unit) {
                return Err(bad("in another unit than the rows above; use one for the whole column"));
            }
        }
        let size = quantity.size_of(used.unit_of(text)).map_err(|cause| bad(&cause))?;
        Ok(Some(number * size))
    }

    /// Whether the cell or its heading states a unit.
    pub fn has_unit(&self, column: Column) -> bool {
        self.cell(column).is_some_and(|(used, text)| !used.unit_of(text).is_empty())
    }

    pub fn yes_or_no(&self, column: Column) -> Result<Option<bool>, Flaw> {
        self.value(column)
            .map(|text| yes_or_no(text).ok_or_else(|| self.bad_cell(column, "; write yes or no")))
            .transpose()
    }

    pub fn place(&self) -> Result<Option<LonLat>, Flaw> {
        let degrees = |column| {
            let read = |text| {
                numbers::parse_number(text)
                    .ok_or_else(|| self.bad_cell(column, format_args!(", {}", numbers::NOT_A_NUMBER)))
            };
            self.value(column).map(read).transpose()
        };
        match (degrees(LON)?, degrees(LAT)?) {
            (Some(lon), Some(lat)) => bounds::place(lon, lat).map(Some).map_err(|cause| self.flaw(cause)),
            (None, None) => Ok(None),
            _ => Err(self.flaw("`lon` and `lat` go together, and one is empty")),
        }
    }
}

impl UsedColumn {
    fn unit_of<'a>(&'a self, cell: &'a str) -> &'a str {
        Some(units::split(cell).1).filter(|unit| !unit.is_empty()).or(self.source.unit.as_deref()).unwrap_or_default()
    }
}

impl Table {
    /// Works out the decimal mark of a column that has an ambiguous number, such as `8.000`. The surest sign is tried
    /// first: a cell that shows the mark, then a plausible size, then the file's separator, then the other cells'
    /// sizes.
    fn decimal_mark(&self, used: &UsedColumn, column: Column, quantity: &Quantity) -> Option<char> {
        let cells = || self.rows().filter_map(|row| row.value(column));
        let digits = || cells().map(|cell| units::split(cell).0.trim());
        let by_size = |cell: &str| {
            let digits = units::split(cell).0;
            let size = quantity.size_of(used.unit_of(cell)).ok()?;
            let fits = |&mark: &char| {
                let number = numbers::parse(digits, || Ok(mark));
                number.is_ok_and(|number| {
                    quantity.plausible.as_ref().is_some_and(|range| range.contains(&(number * size)))
                })
            };
            ['.', ','].into_iter().filter(fits).exactly_one().ok()
        };
        // A program that writes commas between cells writes no marks between thousands.
        let by_separator = || {
            let has_decimals = |digits: &str| digits.contains('.') && !digits.ends_with("000");
            (matches!(self.separator, Some(b',')) && digits().any(has_decimals)).then_some('.')
        };
        // In a column that also has 950, the mark in 1.200 is taken to separate thousands.
        let by_neighbours = || {
            let (marked, plain): (Vec<_>, Vec<_>) = digits().partition(|digits| digits.contains(['.', ',']));
            let has_commas = marked.iter().map(|digits| digits.contains(',')).all_equal_value().ok()?;
            let longest_plain = plain.iter().map(|digits| digits.len()).max();
            (longest_plain == Some(3)).then_some(if has_commas { '.' } else { ',' })
        };
        let shown = digits().find_map(numbers::decimal_mark);
        shown.or_else(|| cells().find_map(by_size)).or_else(by_separator).or_else(by_neighbours)
    }
}

/// Whether the text is a long number that a spreadsheet has rounded, such as `8.61234E+14`.
fn is_rounded(text: &str) -> bool {
    let is_number =
        |part: &str| !part.is_empty() && part.chars().all(|letter| letter.is_ascii_digit() || ".,".contains(letter));
    text.to_uppercase().split_once("E+").is_some_and(|(digits, exponent)| is_number(digits) && is_number(exponent))
}

/// Whether the text is a date such as `2027-01-03`, `3-Jan` or `1月3日`, which is what spreadsheets make of `1-3`.
fn is_a_date(text: &str) -> bool {
    let is_number = |part: &str| part.parse::<u8>().is_ok();
    let is_month = |part: &str| part.len() == 3 && !is_number(part) && seasons::parse_season(part).is_some();
    let in_english = text
        .split_once('-')
        .is_some_and(|(one, other)| is_number(one) && is_month(other) || is_month(one) && is_number(other));
    let in_chinese = text.strip_suffix('日').and_then(|text| text.split_once('月'));
    seasons::parse_date(text).is_some()
        || in_english
        || in_chinese.is_some_and(|(month, day)| is_number(month) && is_number(day))
}

pub(crate) fn yes_or_no(text: &str) -> Option<bool> {
    match text.trim().to_lowercase().as_str() {
        "yes" | "y" | "true" | "t" | "1" | "1.0" | "1e0" | "x" | "on" | "ja" | "wahr" | "oui" | "vrai" | "是" | "✓"
        | "✔" | "√" => Some(true),
        "no" | "n" | "false" | "f" | "0" | "0.0" | "0e0" | "off" | "nein" | "falsch" | "non" | "faux" | "否" => {
            Some(false)
        }
        _ => None,
    }
}
