//! Tables as cities keep them: CSV, XLSX, or the properties of GeoJSON features. A reader says in a [`Form`]
//! which columns it knows, the user may add a [`Mapping`], and the table tells what became of every column.

mod dates;
mod delimited;
mod header;
mod hidden;
mod mapping;
mod numbers;
mod reading;
mod row;
#[cfg(test)]
mod tests;
mod units;
mod workbook;

use std::cell::OnceCell;
use std::fmt::Display;

use geo::Geometry;
use itertools::Itertools;
use unicode_normalization::UnicodeNormalization;

pub(crate) use dates::{parse_time, parse_times};
use header::{Source, excerpt};
pub(crate) use mapping::Mapping;
pub(crate) use numbers::parse_number;
pub(crate) use row::{Row, yes_or_no};
pub(crate) use units::Quantity;

use super::{FileKind, Flaw, Remarks};

/// A table may have as many columns as a spreadsheet can.
const MOST_COLUMNS: usize = 16_384;
/// The role of a column that has been set aside.
const NO_ROLE: &str = "";
/// A log is refused if a larger share of its rows is bad.
pub(crate) const BAD_ROWS_TOLERATED: f64 = 0.2;

/// A column's own name, then the others that it goes by, the more usual first.
pub(crate) type Column = &'static [&'static str];

pub(crate) const LON: Column = &["lon", "longitude", "lng", "long", "x", "depot_lon", "经度"];
pub(crate) const LAT: Column = &["lat", "latitude", "y", "depot_lat", "纬度"];

/// What a reader takes from a table.
pub(crate) struct Form {
    pub kind: FileKind,
    pub most_rows: usize,
    /// The flag or setting with which the user maps columns.
    pub option: &'static str,
    pub columns: Vec<Column>,
    /// Columns of yes and no, such as `Mon`, whose headings may be values in other columns.
    pub ticks: &'static [Column],
    /// Columns that a file may have several of. The reader chooses with [`Table::keep_most_varied`].
    pub rivals: &'static [Column],
    /// A log is written by a machine, line by line, and may have bad rows.
    pub is_log: bool,
}

impl Form {
    pub fn list(option: &'static str, most_rows: usize, columns: Vec<Column>) -> Self {
        Self { kind: FileKind::LIST, most_rows, option, columns, ticks: &[], rivals: &[], is_log: false }
    }
}

/// A row as the file has it, with all its columns.
struct Record {
    line: usize,
    /// The cells up to the last one that is not empty.
    cells: Vec<String>,
    /// The number of cells, with the empty ones at the end.
    width: usize,
}

impl Record {
    fn new(line: usize, cells: Vec<String>) -> Self {
        Self { line, width: cells.len(), cells }
    }
}

/// One way to read a file: a sheet of a workbook, or a text with one separator.
struct Sheet<'a> {
    name: Option<String>,
    separator: Option<u8>,
    /// The numbers of the rows that a spreadsheet does not show.
    hidden_rows: Vec<usize>,
    records: Box<dyn Iterator<Item = Result<Record, Flaw>> + 'a>,
}

/// A column that has been given a role.
struct UsedColumn {
    source: Source,
    label: String,
    /// The column's decimal mark. It is worked out from all its cells when a number first needs it.
    decimal_mark: OnceCell<Option<char>>,
    /// The first unit that any of the column's cells states.
    first_unit: OnceCell<String>,
}

/// A column that has something in it and is not read, although the user has not said to ignore it.
pub(crate) struct Unread {
    /// The column's name as a message shows it.
    pub label: String,
    pub heading: String,
    /// The column's number, counted from 1.
    pub number: usize,
    /// Its first cells that are not empty, each with its row's number.
    pub samples: Vec<(usize, String)>,
}

/// A row of data, with only the columns that are used.
struct StoredRow {
    number: usize,
    /// The cells, in the order of [`Table::used`].
    cells: Vec<String>,
    has_extra_cells: bool,
}

pub(crate) struct Table {
    pub option: &'static str,
    used: Vec<UsedColumn>,
    /// The labels of the columns that are not used, each with the reason if one is known.
    unused: Vec<String>,
    pub unread: Vec<Unread>,
    rows: Vec<StoredRow>,
    /// The shape of each row, if the file is GeoJSON.
    pub shapes: Option<Vec<Geometry>>,
    separator: Option<u8>,
    /// What a message calls a row: "line", "row" or "feature".
    pub unit: &'static str,
    /// The header or the first row, for a message on a missing column.
    sample: String,
    notes: Vec<String>,
}

/// Puts a name in lower case, and joins its runs of letters and digits with `_`.
pub(crate) fn normalise(name: &str) -> String {
    let name: String = name.nfkc().flat_map(char::to_lowercase).collect();
    name.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).join("_")
}

impl Table {
    pub fn has(&self, column: Column) -> bool {
        self.used.iter().any(|used| used.source.role == column[0])
    }

    pub fn require(&self, column: Column) -> Result<(), Flaw> {
        let Self { option, sample, .. } = self;
        let role = column[0];
        self.has(column).then_some(()).ok_or_else(|| {
            Flaw::new(format_args!(
                "no column is called `{role}`, or the like; {sample}; say which it is with {option} {role}=HEADING or {role}=NUMBER"
            ))
        })
    }

    /// Sets a column aside if none of its cells `fits`, because a heading such as `day` may stand for something else.
    /// `what` names the expected kind of value for the remark.
    pub fn use_only_if(&mut self, column: Column, what: &str, fits: impl Fn(&str) -> bool) {
        let cells = || self.rows().filter_map(|row| row.text(column));
        let Some(first) = cells().next().filter(|_| !cells().any(fits)).map(excerpt) else { return };
        self.set_aside(column, format_args!("{first:?} is no {what}"));
    }

    /// Of several columns with one role, keeps the one with the most usual heading, unless another tells more than twice
    /// as many rows apart.
    pub fn keep_most_varied(&mut self, column: Column) {
        let rivals = self.used.iter().positions(|used| used.source.role == column[0]).collect_vec();
        let [usual, _, ..] = rivals[..] else { return };
        let variety = |position: usize| self.rows.iter().map(|row| &row.cells[position]).unique().count();
        let weight = |position: usize| variety(position) * if position == usual { 2 } else { 1 };
        let kept = rivals.iter().copied().rev().max_by_key(|&position| weight(position));
        for position in rivals.into_iter().filter(|&position| Some(position) != kept) {
            let used = &mut self.used[position];
            used.source.role = NO_ROLE;
            self.unused.insert(0, format!("{} (another column is the `{}`)", used.label, column[0]));
        }
    }

    /// Stops using a column, unless the user has named it in the mapping. The remarks give the `reason`.
    pub fn set_aside(&mut self, column: Column, reason: impl Display) {
        for used in self.used.iter_mut().filter(|used| used.source.role == column[0] && !used.source.is_mapped) {
            used.source.role = NO_ROLE;
            self.unused.insert(0, format!("{} ({reason})", used.label));
        }
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        self.rows.iter().map(|line| Row::new(self, line))
    }

    /// Tells the user what became of each column.
    pub fn remarks(&self) -> Remarks {
        let described = |UsedColumn { source, label, .. }: &UsedColumn| match normalise(label) == source.role {
            true => label.clone(),
            false => format!("{label} as {}", source.role),
        };
        let used =
            self.used.iter().filter(|used| used.source.role != NO_ROLE).sorted_by_key(|used| used.source.position);
        let used = used.map(described).join(", ");
        let mut remarks = Remarks::default();
        self.notes.iter().for_each(|note| remarks.say(note));
        remarks.say(format_args!("columns used: {}", if used.is_empty() { "none" } else { &used }));
        if !self.unused.is_empty() {
            let unused = header::listed(self.unused.iter().cloned(), self.unused.len());
            remarks.say(format_args!("columns not used: {unused}; to use one, give {} ROLE=COLUMN", self.option));
        }
        remarks
    }
}
