//! Builds a [`Table`] from a file: recognises the format, chooses the sheet and the header, and stores the rows.

use std::cell::OnceCell;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::header::{self, HeaderChoice, Rating, Source, Vocabulary, excerpt};
use super::mapping::{self, Mapping};
use super::{
    BAD_ROWS_TOLERATED, Form, MOST_COLUMNS, Record, Sheet, StoredRow, Table, Unread, UsedColumn, delimited, normalise,
    units, workbook,
};
use crate::formats::features::{self, Properties};
use crate::formats::{Flaw, text};

/// The header is looked for among this many rows at the top.
const HEADER_WITHIN: usize = 100;
/// This many cells of a column that is not read are kept, to tell what it may be.
const SAMPLES: usize = 20;
/// The words with which a row of totals begins.
#[rustfmt::skip]
const TOTALS: [&str; 16] = [
    "total", "totals", "grand_total", "subtotal", "sub_total", "sum", "summe", "gesamt", "insgesamt", "totale",
    "totaal", "yhteensä", "итого", "合计", "总计", "小计",
];

/// A sheet whose first rows have been read, so that it can be compared with the others.
struct Candidate<'a> {
    header: Result<HeaderChoice, Flaw>,
    top: Vec<Record>,
    /// The errors in the first rows. They are reported only if this sheet is chosen.
    faults: Vec<Flaw>,
    sheet: Sheet<'a>,
}

impl Candidate<'_> {
    /// The candidate with the highest rank is read. A workbook's sheets are ranked by their known headings alone, so
    /// that the first of equals is taken. Between the readings of a text, the rest of the rating breaks a tie.
    fn rank(&self) -> Option<(usize, Option<Rating>)> {
        let rating = self.header.as_ref().ok()?.rating;
        let is_text = self.sheet.name.is_none();
        Some((rating.known_headings, is_text.then_some(rating)))
    }
}

impl Table {
    /// Reads a table. Its format is recognised by the content, and not by the file's name.
    pub fn parse(bytes: &[u8], form: &Form, mapping: &Mapping) -> Result<Self, Flaw> {
        let vocabulary = Vocabulary::new(form, mapping)?;
        if workbook::is_zip(bytes) {
            let sheets = workbook::sheets(bytes, mapping.setting(mapping::SHEET), form.kind)?;
            return Self::of_best_sheet(sheets, form, &vocabulary);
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
                Self::of_best_sheet(delimited::readings(&delimited::without_unclosed_quotes(&text)), form, &vocabulary)
            }
            _ => Self::of_best_sheet(delimited::readings(&text), form, &vocabulary),
        }
    }

    /// Reads the sheet whose header has the most known headings. Of equally good sheets, the first is taken.
    fn of_best_sheet(sheets: Vec<Sheet>, form: &Form, vocabulary: &Vocabulary) -> Result<Self, Flaw> {
        let names = sheets.iter().filter_map(|sheet| sheet.name.clone()).collect_vec();
        let mut candidates = Vec::new();
        for mut sheet in sheets {
            let (top, faults): (Vec<_>, Vec<_>) = sheet.records.by_ref().take(HEADER_WITHIN).partition_result();
            top.iter().try_for_each(|record| check_width(record, form))?;
            candidates.push(Candidate { header: vocabulary.find_header(&top), top, faults, sheet });
        }
        let best = candidates.into_iter().rev().max_by_key(Candidate::rank);
        let Candidate { header, mut top, faults, sheet } = best.ok_or_else(|| Flaw::new("the workbook is empty"))?;
        if let Some(fault) = faults.into_iter().next() {
            return Err(fault);
        }
        let index = header?.row;
        let header = index.and_then(|index| top.drain(..=index).next_back());
        let mut table = Self::new(header.as_ref(), &top, form, vocabulary, false)?;
        table.separator = sheet.separator;
        table.unit = if sheet.separator.is_some() { "line" } else { "row" };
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

    /// Makes a row of each GeoJSON feature. Properties whose names differ only in case or punctuation are one column.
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
        table.shapes = Some(shapes);
        table.unit = "feature";
        table.fill(Some(&header), (1..).zip(properties).map(record), form, vocabulary)?;
        Ok(table)
    }

    /// Makes a table with its columns and no rows yet. With `keeps_rivals`, any role may have several columns. GeoJSON
    /// needs that, because each feature may have its own word for a property.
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
        let used = |source: Source| UsedColumn {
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

    /// If the first of `rows` only gives the units of the numbers below it, takes them for the columns and returns
    /// true.
    fn take_units(&mut self, rows: &[Record]) -> bool {
        let [first, second, ..] = rows else { return false };
        let heads_number = |at: usize| second.cells.get(at).is_none_or(|cell| units::split(cell).1.is_empty());
        let is_unit = |(at, cell): (usize, &String)| {
            ["", "-"].contains(&cell.as_str()) || units::alone(cell).is_some() && heads_number(at)
        };
        if first.cells.len() < 2 || !first.cells.iter().enumerate().all(is_unit) {
            return false;
        }
        for UsedColumn { source, .. } in &mut self.used {
            let unit =
                first.cells.get(source.position).and_then(|cell| units::alone(cell)).filter(|unit| !unit.is_empty());
            source.unit = unit.map(str::to_owned).or(source.unit.take());
        }
        self.notes.push(format!("{} {} is taken for the units", self.unit, first.line));
        true
    }

    /// Stores the rows, except totals and repeats of the header, and notes which columns are not used.
    fn fill(
        &mut self,
        header: Option<&Record>,
        records: impl Iterator<Item = Result<Record, Flaw>>,
        form: &Form,
        vocabulary: &Vocabulary,
    ) -> Result<(), Flaw> {
        let headings = header.map_or(&[][..], |header| &header.cells);
        let has_shapes = self.shapes.is_some();
        let mut has_content = headings.iter().map(|heading| !heading.is_empty()).collect_vec();
        let mut totals = Vec::new();
        let mut samples: Vec<Vec<(usize, String)>> = Vec::new();
        for record in records {
            let record = record?;
            check_width(&record, form)?;
            let Record { line, cells, .. } = record;
            let repeats_header = cells.len() == headings.len()
                && cells.iter().zip(headings).all(|(cell, heading)| cell.eq_ignore_ascii_case(heading));
            if !has_shapes && (repeats_header || is_total(&cells)) {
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
            self.rows.push(StoredRow { number: line, cells: cells.collect(), has_extra_cells });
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
        // If no column is known, the separator may be wrong too. The caller's complaint about a missing column is then
        // more useful than one about a row's width.
        if form.is_log || self.used.is_empty() { Ok(()) } else { self.rows().try_for_each(|row| row.check_width()) }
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

/// Whether a row is a total: its first filled cell is like `Total`, or `Total: 12 trucks`.
fn is_total(cells: &[String]) -> bool {
    let first = cells.iter().find(|cell| !cell.is_empty()).and_then(|cell| cell.split([':', '(', '：', '（']).next());
    first.is_some_and(|word| word.len() <= 24 && TOTALS.contains(&normalise(word).as_str()))
}
