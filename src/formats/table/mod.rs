//! CSV as people and spreadsheets save it: any usual separator, a title above the header, any
//! letter case, stray spaces and empty rows.

mod dates;
mod numbers;
#[cfg(test)]
mod tests;

use std::fmt::Display;

use itertools::Itertools;

pub(super) use dates::{parse_time, parse_times};
pub(super) use numbers::parse_number;

use super::Flaw;
use super::error::nearest;
use super::features::Properties;
use crate::network::LonLat;

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
const HEADER_WITHIN: usize = 30;

/// A column's own name, then the others that it goes by.
pub(super) type Column = &'static [&'static str];

pub(super) const LON: Column = &["lon", "longitude", "lng", "long", "x", "depot_lon", "经度"];
pub(super) const LAT: Column = &["lat", "latitude", "y", "depot_lat", "纬度"];

pub(super) struct Table {
    /// For each position, the column that it is, by its own name.
    header: Vec<Option<&'static str>>,
    rows: Vec<(usize, Vec<String>)>,
    separator: u8,
    /// What its rows are counted as.
    unit: &'static str,
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    table: &'a Table,
    pub line: usize,
    cells: &'a [String],
}

/// Lower case, with runs of anything but letters and digits as one `_`.
pub(super) fn normalise(name: &str) -> String {
    name.to_lowercase().split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).join("_")
}

impl Table {
    /// The header is the row that names the most of `columns`.
    pub fn parse(text: &str, columns: &[Column]) -> Result<Self, Flaw> {
        let known =
            |cell: &str| columns.iter().find(|names| names.contains(&normalise(cell).as_str())).map(|names| names[0]);
        let candidates = SEPARATORS.into_iter().flat_map(|separator| {
            records(text, separator)
                .take(HEADER_WITHIN)
                .enumerate()
                .map(move |(index, record)| (separator, index, record))
        });
        let rated = candidates.map(|(separator, index, (line, cells))| {
            let recognised = cells.iter().filter(|cell| known(cell).is_some()).count();
            ((recognised, std::cmp::Reverse(index), cells.len()), separator, index, line, cells)
        });
        let best = rated
            .min_by_key(|(rating, ..)| std::cmp::Reverse(*rating))
            .filter(|((recognised, ..), ..)| *recognised > 0);
        let Some((_, separator, index, line, cells)) = best else {
            let names = columns.iter().map(|names| format!("`{}`", names[0])).join(", ");
            return Err(Flaw::new(format_args!(
                "found no header; start with a row that names the columns, among {names}"
            )));
        };
        let header: Vec<_> = cells.iter().map(|cell| known(cell)).collect();
        if let Some(name) = header.iter().flatten().duplicates().next() {
            return Err(Flaw::on_line(line, format_args!("two columns mean `{name}`; remove or rename one")));
        }
        for (cell, _) in cells.iter().zip(&header).filter(|(cell, column)| column.is_none() && !cell.is_empty()) {
            let missing = columns.iter().map(|names| names[0]).filter(|name| !header.contains(&Some(name)));
            if let Some(name) = nearest(&normalise(cell), missing) {
                tracing::warn!("line {line}: the column {cell:?} is not read; did you mean `{name}`?");
            }
        }
        let repeats_header =
            |row: &[String]| row.iter().map(|cell| normalise(cell)).eq(cells.iter().map(|cell| normalise(cell)));
        let rows: Vec<_> = records(text, separator).skip(index + 1).filter(|(_, row)| !repeats_header(row)).collect();
        if let Some((line, _)) = rows.iter().find(|(_, row)| row.iter().skip(header.len()).any(|cell| !cell.is_empty()))
        {
            let remedy = "put quotes around a value that has the separator or a decimal comma in it";
            return Err(Flaw::on_line(*line, format_args!("the row has more cells than the header; {remedy}")));
        }
        Ok(Self { header, rows, separator, unit: "line" })
    }

    /// The properties of GeoJSON features, a row to each.
    pub fn of_features(features: Vec<Properties>, columns: &[Column]) -> Self {
        let cell = |properties: &Properties, names: Column| {
            properties
                .iter()
                .find(|(key, _)| names.contains(&normalise(key).as_str()))
                .map(|(_, value)| value.clone())
                .unwrap_or_default()
        };
        let rows = (1..)
            .zip(features)
            .map(|(number, properties)| (number, columns.iter().map(|names| cell(&properties, names)).collect()));
        Self {
            header: columns.iter().map(|names| Some(names[0])).collect(),
            rows: rows.collect(),
            separator: b',',
            unit: "feature",
        }
    }

    pub fn has(&self, column: Column) -> bool {
        self.header.contains(&Some(column[0]))
    }

    pub fn require(&self, column: Column) -> Result<(), Flaw> {
        self.has(column)
            .then_some(())
            .ok_or_else(|| Flaw::new(format_args!("there is no `{}` column; add it to the header", column[0])))
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        self.rows.iter().map(|(line, cells)| Row { table: self, line: *line, cells })
    }
}

/// The rows that are neither empty nor comments, with their line numbers.
fn records(text: &str, separator: u8) -> impl Iterator<Item = (usize, Vec<String>)> {
    let reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    // The reader's own count of lines leaves out empty ones, and ends of line that are a bare CR.
    let (mut line, mut counted) = (1, 0);
    let rows = reader.into_records().map_while(Result::ok).map(move |record| {
        let start = record.position().map_or(counted, |position| position.byte() as usize);
        let start = start + text.as_bytes()[start..].iter().take_while(|byte| b"\r\n".contains(byte)).count();
        let passed = &text.as_bytes()[counted..start];
        line += passed
            .iter()
            .filter(|&&byte| byte == b'\n')
            .count()
            .max(passed.iter().filter(|&&byte| byte == b'\r').count());
        counted = start;
        (line, record.iter().map(tidy).collect_vec())
    });
    rows.filter(|(_, cells)| cells.iter().any(|cell| !cell.is_empty()) && !cells[0].starts_with("# "))
}

/// Also undoes quotes that follow a space, and a spreadsheet's `="007"`.
fn tidy(cell: &str) -> String {
    let cell = cell
        .trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{200b}' | '\u{1a}'));
    let quoted = cell.strip_prefix('=').unwrap_or(cell).strip_prefix('"').and_then(|cell| cell.strip_suffix('"'));
    quoted.unwrap_or(cell).trim().to_owned()
}

impl<'a> Row<'a> {
    pub fn flaw(&self, cause: impl Display) -> Flaw {
        Flaw::at(format_args!("{} {}", self.table.unit, self.line), cause)
    }

    /// `None` if the cell is empty or the column is missing.
    pub fn text(&self, column: Column) -> Option<&'a str> {
        let position = self.table.header.iter().position(|name| *name == Some(column[0]))?;
        self.cells.get(position).map(String::as_str).filter(|cell| !cell.is_empty())
    }

    pub fn required(&self, column: Column) -> Result<&'a str, Flaw> {
        self.text(column)
            .ok_or_else(|| self.flaw(format_args!("`{}` is empty; fill it in, or remove the row", column[0])))
    }

    /// For a number that is never in the thousands, so that a lone mark must be the decimal one.
    pub fn decimal(&self, column: Column) -> Result<Option<f64>, Flaw> {
        self.number(column, false)
    }

    /// For a number that may be. Another cell of the column may show which mark is which.
    pub fn amount(&self, column: Column) -> Result<Option<f64>, Flaw> {
        self.number(column, true)
    }

    fn number(&self, column: Column, may_be_thousands: bool) -> Result<Option<f64>, Flaw> {
        let is_blank = |text: &&str| ["-", "n/a", "na", "null", "#n/a"].contains(&text.to_lowercase().as_str());
        let Some(text) = self.text(column).filter(|text| !is_blank(text)) else { return Ok(None) };
        let mark = || self.table.rows().find_map(|row| numbers::decimal_mark(row.text(column)?));
        let mark =
            || mark().or((self.table.separator == b',' && text.contains('.') && !text.ends_with("000")).then_some('.'));
        let number = numbers::parse(text, may_be_thousands.then_some(mark));
        number.map(Some).map_err(|cause| self.flaw(format_args!("`{}` is {text:?}, {cause}", column[0])))
    }

    pub fn yes_or_no(&self, column: Column) -> Result<Option<bool>, Flaw> {
        self.text(column)
            .map(|text| {
                yes_or_no(text).ok_or_else(|| self.flaw(format_args!("`{}` is {text:?}; write yes or no", column[0])))
            })
            .transpose()
    }

    pub fn place(&self) -> Result<Option<LonLat>, Flaw> {
        match (self.decimal(LON)?, self.decimal(LAT)?) {
            (Some(lon), Some(lat)) => super::bounds::place(lon, lat).map(Some).map_err(|cause| self.flaw(cause)),
            (None, None) => Ok(None),
            _ => Err(self.flaw("`lon` and `lat` go together, and one is empty")),
        }
    }
}

pub(super) fn yes_or_no(text: &str) -> Option<bool> {
    match text.trim().to_lowercase().as_str() {
        "yes" | "y" | "true" | "t" | "1" | "1.0" | "1e0" | "x" | "on" | "ja" | "wahr" | "oui" | "vrai" | "是" => {
            Some(true)
        }
        "no" | "n" | "false" | "f" | "0" | "0.0" | "0e0" | "off" | "nein" | "falsch" | "non" | "faux" | "否" => {
            Some(false)
        }
        _ => None,
    }
}
