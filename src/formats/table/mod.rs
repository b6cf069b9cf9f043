//! Tables as cities keep them: CSV, XLSX, or the properties of GeoJSON features. A reader says in a [`Form`]
//! which columns it knows, the user may add a [`Mapping`], and the table tells what became of every column.

mod dates;
mod delimited;
mod header;
mod hidden;
mod mapping;
mod numbers;
mod row;
#[cfg(test)]
mod tests;
mod units;
mod workbook;

use std::cell::OnceCell;
use std::fmt::Display;

use geo::Geometry;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

pub(crate) use dates::{parse_time, parse_times};
use header::{Source, Vocabulary, excerpt};
pub(crate) use mapping::Mapping;
pub(crate) use numbers::parse_number;
pub(crate) use row::{Row, yes_or_no};
pub(crate) use units::Quantity;

use super::features::{self, Properties};
use super::{FileKind, Flaw, Remarks, text};

const HEADER_WITHIN: usize = 100;
/// This many cells of a column that is not read are kept, to tell what it may be.
const SAMPLES: usize = 20;
/// As many as a spreadsheet has.
const MOST_COLUMNS: usize = 16_384;
/// A log is refused if a larger share of its rows is bad.
pub(crate) const BAD_ROWS_TOLERATED: f64 = 0.2;
#[rustfmt::skip]
const TOTALS: [&str; 16] = [
    "total", "totals", "grand_total", "subtotal", "sub_total", "sum", "summe", "gesamt", "insgesamt", "totale",
    "totaal", "yhteensä", "итого", "合计", "总计", "小计",
];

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
    /// Columns of yes and no whose headings may be values elsewhere.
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

/// A row of a file.
struct Record {
    line: usize,
    /// Up to the last that is not empty.
    cells: Vec<String>,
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

struct Used {
    source: Source,
    label: String,
    /// What its cells show as a whole, once a number has needed that.
    decimal_mark: OnceCell<Option<char>>,
    first_unit: OnceCell<String>,
}

/// A column that has something in it and is not read, although the user has not said to ignore it.
pub(crate) struct Unread {
    /// As a message shows it.
    pub label: String,
    pub heading: String,
    /// From 1.
    pub number: usize,
    /// Its first cells that are not empty, each with its row's number.
    pub samples: Vec<(usize, String)>,
}

struct Line {
    number: usize,
    /// In the order of [`Table::used`].
    cells: Vec<String>,
    has_extra_cells: bool,
}

pub(crate) struct Table {
    pub option: &'static str,
    used: Vec<Used>,
    /// Each with the reason, if there is more to say.
    unused: Vec<String>,
    pub unread: Vec<Unread>,
    rows: Vec<Line>,
    /// Of each row, in a GeoJSON file.
    pub shapes: Option<Vec<Geometry>>,
    separator: Option<u8>,
    /// What its rows are counted as.
    pub unit: &'static str,
    /// The header or the first row, for a message on a missing column.
    sample: String,
    notes: Vec<String>,
}

/// Lower case, with runs of anything but letters and digits as one `_`.
pub(crate) fn normalise(name: &str) -> String {
    let name: String = name.nfkc().flat_map(char::to_lowercase).collect();
    name.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).join("_")
}

impl Table {
    /// The content tells the format.
    pub fn parse(bytes: &[u8], form: &Form, mapping: &Mapping) -> Result<Self, Flaw> {
        let vocabulary = Vocabulary::new(form, mapping)?;
        if workbook::is_zip(bytes) {
            return Self::of_best(
                workbook::sheets(bytes, mapping.setting(mapping::SHEET), form.kind)?,
                form,
                &vocabulary,
            );
        }
        let text = text::decode_within(bytes, if form.is_log { BAD_ROWS_TOLERATED } else { 0.0 })?;
        match text.trim_start().as_bytes() {
            [b'{', ..] => Self::of_features(features::parse(&text)?, form, &vocabulary),
            [b'<', b'?' | b'!' | b'h' | b'H' | b't' | b'k', ..] => {
                Err(Flaw::new("this is XML or a web page, not a table; open it, and save it as CSV or .xlsx"))
            }
            [b'[', ..] if text.trim_end().ends_with(']') => {
                Err(Flaw::new("this is a JSON list, which is not read; export it as CSV, .xlsx or GeoJSON"))
            }
            _ if form.is_log => {
                Self::of_best(delimited::readings(&delimited::with_quotes_closed(&text)), form, &vocabulary)
            }
            _ => Self::of_best(delimited::readings(&text), form, &vocabulary),
        }
    }

    /// The one whose header names the most columns.
    fn of_best(sheets: Vec<Sheet>, form: &Form, vocabulary: &Vocabulary) -> Result<Self, Flaw> {
        let (names, mut rated) = (sheets.iter().filter_map(|sheet| sheet.name.clone()).collect_vec(), Vec::new());
        for mut sheet in sheets {
            // A fault is left to the reading that is chosen.
            let (top, faults): (Vec<_>, Vec<_>) = sheet.records.by_ref().take(HEADER_WITHIN).partition_result();
            top.iter().try_for_each(|record| check_width(record, form))?;
            rated.push((vocabulary.find_header(&top), top, faults, sheet));
        }
        // Sheets are rated by their headers alone, so that the first of equals is taken.
        let rating = |header: &Result<(header::Rating, _), _>, sheet: &Sheet| {
            header.as_ref().ok().map(|&(rating, _)| (rating.0, sheet.name.is_none().then_some(rating)))
        };
        let best = rated.into_iter().rev().max_by_key(|(header, _, _, sheet)| rating(header, sheet));
        let (header, mut top, faults, sheet) = best.ok_or_else(|| Flaw::new("the workbook is empty"))?;
        faults.into_iter().next().map_or(Ok(()), Err)?;
        let index = header?.1;
        let header = index.and_then(|index| top.drain(..=index).next_back());
        let mut table = Self::new(header.as_ref(), &top, form, vocabulary, false)?;
        (table.separator, table.unit) = (sheet.separator, if sheet.separator.is_some() { "line" } else { "row" });
        if header.is_some() && table.take_units(&top) {
            top.remove(0);
        }
        if let Some(header) = header.as_ref().filter(|_| index > Some(0)) {
            table.notes.push(format!("the header is on {} {}, and nothing above it is read", table.unit, header.line));
        }
        if let Some(name) = sheet.name.filter(|_| names.len() > 1) {
            let others = names.iter().filter(|other| **other != name).map(|other| format!("{other:?}"));
            let others = header::listed(others, names.len() - 1);
            table
                .notes
                .push(format!("read the sheet {name:?}, and not {others}; {} sheet=NAME takes another", form.option));
        }
        table.fill(header.as_ref(), top.into_iter().map(Ok).chain(sheet.records), form, vocabulary)?;
        table.note_hidden(&sheet.hidden_rows);
        Ok(table)
    }

    fn note_hidden(&mut self, hidden_rows: &[usize]) {
        let hidden = self.rows.iter().map(|row| row.number).filter(|row| hidden_rows.binary_search(row).is_ok());
        let hidden = hidden.map(|row| format!("row {row}")).collect_vec();
        if !hidden.is_empty() {
            let rows = header::listed(hidden.iter().cloned(), hidden.len());
            self.notes.push(format!("hidden, and read like the others: {rows}; delete a row that is not to count"));
        }
    }

    /// Properties that differ only in case are one column.
    fn of_features(features: Vec<features::Feature>, form: &Form, vocabulary: &Vocabulary) -> Result<Self, Flaw> {
        let (shapes, properties): (Vec<_>, Vec<Properties>) = features.into_iter().unzip();
        let headings = properties.iter().flatten().map(|(key, _)| key).unique().unique_by(|key| normalise(key));
        let header = Record::new(0, headings.cloned().collect());
        check_width(&header, form)?;
        let positions: FxHashMap<String, usize> = header.cells.iter().map(|key| normalise(key)).zip(0..).collect();
        let record = |(number, properties): (usize, Properties)| {
            let mut cells = vec![String::new(); positions.len()];
            properties.into_iter().for_each(|(key, value)| cells[positions[&normalise(&key)]] = value);
            Ok(Record::new(number, cells))
        };
        let mut table = Self::new(Some(&header), &[], form, vocabulary, true)?;
        (table.shapes, table.unit) = (Some(shapes), "feature");
        table.fill(Some(&header), (1..).zip(properties).map(record), form, vocabulary)?;
        Ok(table)
    }

    /// Each feature may have its own word for a column, so there `keeps_rivals` holds.
    fn new(
        header: Option<&Record>,
        top: &[Record],
        form: &Form,
        vocabulary: &Vocabulary,
        keeps_rivals: bool,
    ) -> Result<Self, Flaw> {
        let headings = header.map_or(&[][..], |header| &header.cells);
        let width = top.iter().chain(header).map(|record| record.width).max().unwrap_or_default();
        let widest = header.or(top.iter().rev().max_by_key(|record| record.cells.len()));
        let shown = widest.map_or(&[][..], |record| &record.cells);
        let sources = vocabulary.assign(headings, width, shown).map_err(Flaw::new)?;
        let may_have_rivals =
            |source: &Source| keeps_rivals || form.rivals.iter().any(|column| column[0] == source.role);
        let sources =
            sources.into_iter().unique_by(|source| (source.role, may_have_rivals(source).then_some(source.position)));
        let used = |source: Source| Used {
            label: label(headings, source.position),
            source,
            decimal_mark: OnceCell::new(),
            first_unit: OnceCell::new(),
        };
        let used = sources.map(used).collect_vec();
        let headless =
            format!("found no header, so every row is data; if there is one, add {} header=LINE", form.option);
        Ok(Self {
            notes: header.is_none().then_some(headless).into_iter().collect(),
            sample: format!(
                "{} {}",
                if header.is_some() { "the header has" } else { "a first row has" },
                header::numbered(shown)
            ),
            option: form.option,
            used,
            unused: Vec::new(),
            unread: Vec::new(),
            rows: Vec::new(),
            shapes: None,
            separator: None,
            unit: "line",
        })
    }

    /// Returns whether the first of these rows only gives the units of the numbers below it.
    fn take_units(&mut self, rows: &[Record]) -> bool {
        let [first, second, ..] = rows else { return false };
        let heads_number = |at: usize| second.cells.get(at).is_none_or(|cell| units::split(cell).1.is_empty());
        let is_unit = |(at, cell): (usize, &String)| {
            ["", "-"].contains(&cell.as_str()) || units::alone(cell).is_some() && heads_number(at)
        };
        if first.cells.len() < 2 || !first.cells.iter().enumerate().all(is_unit) {
            return false;
        }
        for Used { source, .. } in &mut self.used {
            let unit =
                first.cells.get(source.position).and_then(|cell| units::alone(cell)).filter(|unit| !unit.is_empty());
            source.unit = unit.map(str::to_owned).or(source.unit.take());
        }
        self.notes.push(format!("{} {} is taken for the units", self.unit, first.line));
        true
    }

    fn fill(
        &mut self,
        header: Option<&Record>,
        records: impl Iterator<Item = Result<Record, Flaw>>,
        form: &Form,
        vocabulary: &Vocabulary,
    ) -> Result<(), Flaw> {
        let (headings, is_plain) = (header.map_or(&[][..], |header| &header.cells), self.shapes.is_none());
        let (mut has_content, mut totals) =
            (headings.iter().map(|heading| !heading.is_empty()).collect_vec(), Vec::new());
        let mut samples: Vec<Vec<(usize, String)>> = Vec::new();
        for record in records {
            let record = record?;
            check_width(&record, form)?;
            let Record { line, cells, .. } = record;
            let repeats_header = cells.len() == headings.len()
                && cells.iter().zip(headings).all(|(cell, heading)| cell.eq_ignore_ascii_case(heading));
            if is_plain && (repeats_header || is_total(&cells)) {
                totals.extend((!repeats_header).then_some(line));
                continue;
            }
            if self.rows.len() == form.most_rows {
                return Err(form.kind.past(format_args!("it has more than {} rows", form.most_rows)));
            }
            let has_extra_cells = self.separator.is_some() && header.is_some_and(|header| cells.len() > header.width);
            if !has_extra_cells {
                has_content.resize(has_content.len().max(cells.len()), false);
                cells.iter().zip(&mut has_content).for_each(|(cell, has_content)| *has_content |= !cell.is_empty());
                samples.resize(has_content.len(), Vec::new());
                for (cell, samples) in cells.iter().zip(&mut samples).filter(|(cell, _)| !cell.is_empty()) {
                    samples.extend((samples.len() < SAMPLES).then(|| (line, excerpt(cell))));
                }
            }
            let cells = self.used.iter().map(|used| cells.get(used.source.position).cloned().unwrap_or_default());
            self.rows.push(Line { number: line, cells: cells.collect(), has_extra_cells });
        }
        let is_unused = |&position: &usize| self.used.iter().all(|used| used.source.position != position);
        let roles = self.used.iter().map(|used| used.source.role).collect_vec();
        let described =
            |position: usize| match headings.get(position).and_then(|heading| vocabulary.hint(heading, &roles)) {
                Some(hint) => format!("{} ({hint})", label(headings, position)),
                None => label(headings, position),
            };
        self.unused =
            has_content.iter().positions(|&has_content| has_content).filter(is_unused).map(described).collect();
        let ignored = vocabulary.ignored(headings);
        let samples = samples.into_iter().enumerate().filter(|(at, cells)| is_unused(at) && !cells.is_empty());
        let unread = |(position, samples)| Unread {
            label: label(headings, position),
            heading: headings.get(position).map(|heading| excerpt(heading)).unwrap_or_default(),
            number: position + 1,
            samples,
        };
        self.unread = samples.filter(|(position, _)| !ignored.contains(position)).map(unread).collect();
        if !totals.is_empty() {
            let lines = header::listed(totals.iter().map(usize::to_string), totals.len());
            self.notes.push(format!("left out as a total: {} {lines}", self.unit));
        }
        // With no column known, the separator may not be either, and the reader has more to say.
        if form.is_log || self.used.is_empty() { Ok(()) } else { self.rows().try_for_each(|row| row.check_width()) }
    }

    pub fn has(&self, column: Column) -> bool {
        self.used.iter().any(|used| used.source.role == column[0])
    }

    pub fn require(&self, column: Column) -> Result<(), Flaw> {
        let (Self { option, sample, .. }, role) = (self, column[0]);
        self.has(column).then_some(()).ok_or_else(|| {
            Flaw::new(format_args!(
                "no column is called `{role}`, or the like; {sample}; say which it is with {option} {role}=HEADING or {role}=NUMBER"
            ))
        })
    }

    /// A heading such as `day` may stand for something else. If none of a column's cells `fits`, and the user has
    /// not named it, it is not used.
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
            used.source.role = "";
            self.unused.insert(0, format!("{} (another column is the `{}`)", used.label, column[0]));
        }
    }

    /// Unless the user has named it.
    pub fn set_aside(&mut self, column: Column, reason: impl Display) {
        for used in self.used.iter_mut().filter(|used| used.source.role == column[0] && !used.source.is_mapped) {
            used.source.role = "";
            self.unused.insert(0, format!("{} ({reason})", used.label));
        }
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        self.rows.iter().map(|line| Row::new(self, line))
    }

    /// What became of each column.
    pub fn remarks(&self) -> Remarks {
        let described = |Used { source, label, .. }: &Used| match normalise(label) == source.role {
            true => label.clone(),
            false => format!("{label} as {}", source.role),
        };
        let used =
            self.used.iter().filter(|used| !used.source.role.is_empty()).sorted_by_key(|used| used.source.position);
        let (used, mut remarks) = (used.map(described).join(", "), Remarks::default());
        self.notes.iter().for_each(|note| remarks.say(note));
        remarks.say(format_args!("columns used: {}", if used.is_empty() { "none" } else { &used }));
        if !self.unused.is_empty() {
            let unused = header::listed(self.unused.iter().cloned(), self.unused.len());
            remarks.say(format_args!("columns not used: {unused}; {} ROLE=COLUMN has one read", self.option));
        }
        remarks
    }
}

fn label(headings: &[String], position: usize) -> String {
    let heading = headings.get(position).filter(|heading| !heading.is_empty());
    heading.map_or_else(|| format!("number {}", position + 1), |heading| format!("`{}`", excerpt(heading)))
}

fn check_width(record: &Record, form: &Form) -> Result<(), Flaw> {
    let too_wide = || form.kind.past(format_args!("it has more than {MOST_COLUMNS} columns"));
    (record.cells.len() <= MOST_COLUMNS).then_some(()).ok_or_else(too_wide)
}

/// `Total`, or `Total: 12 trucks`.
fn is_total(cells: &[String]) -> bool {
    let first = cells.iter().find(|cell| !cell.is_empty()).and_then(|cell| cell.split([':', '(', '：', '（']).next());
    first.is_some_and(|word| word.len() <= 24 && TOTALS.contains(&normalise(word).as_str()))
}
