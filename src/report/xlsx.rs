//! All tables in one workbook. Its rows wait in temporary files, not in memory.

use std::io::Write;

use anyhow::Context;
use jiff::civil::{self, DateTime};
use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};

use super::tables::Cell;
use super::tally::Tally;
use super::{Entries, Gap, Report, Table};

/// A sheet holds no more rows than this, so a longer table goes on in another sheet.
const MOST_ROWS: u32 = 1_048_576;
/// A text is cut to this many bytes, because a cell holds at most 32,767 characters.
const LONGEST_TEXT: usize = 32_000;

/// The sheets of one table.
struct Sheets {
    name: String,
    headings: Vec<String>,
    sheets: Vec<Worksheet>,
    next_row: u32,
    day: Format,
    time: Format,
}

impl Sheets {
    fn new(name: &str, headings: Vec<String>, workbook: &mut Workbook) -> Result<Self, XlsxError> {
        let [day, time] = ["yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"].map(|format| Format::new().set_num_format(format));
        let mut sheets = Self { name: name.to_owned(), headings, sheets: Vec::new(), next_row: 0, day, time };
        sheets.add_sheet(workbook)?;
        Ok(sheets)
    }

    fn add_sheet(&mut self, workbook: &mut Workbook) -> Result<(), XlsxError> {
        let mut sheet = workbook.new_worksheet_with_constant_memory()?;
        let bold = Format::new().set_bold();
        sheet.set_name(if self.sheets.is_empty() {
            self.name.clone()
        } else {
            format!("{} {}", self.name, self.sheets.len() + 1)
        })?;
        for (column, heading) in (0..).zip(&self.headings) {
            let least_width = if column == 0 { 26.0 } else { 18.0 };
            sheet.set_column_width(column, (heading.len() as f64 + 2.0).clamp(least_width, 60.0))?;
            sheet.write_string_with_format(0, column, heading, &bold)?;
        }
        sheet.set_freeze_panes(1, 0)?;
        self.sheets.push(sheet);
        self.next_row = 1;
        Ok(())
    }

    fn add_row(&mut self, cells: &[Cell], workbook: &mut Workbook) -> Result<(), XlsxError> {
        if self.next_row == MOST_ROWS {
            self.add_sheet(workbook)?;
        }
        let Some(sheet) = self.sheets.last_mut() else { return Ok(()) };
        let row = self.next_row;
        self.next_row += 1;
        for (column, cell) in (0..).zip(cells) {
            match cell {
                Cell::Empty => continue,
                Cell::Text(text) => sheet.write_string(row, column, &text[..text.floor_char_boundary(LONGEST_TEXT)]),
                Cell::Number(value, _) => sheet.write_number(row, column, *value),
                Cell::Day(day) => sheet.write_number_with_format(row, column, serial((*day).into()), &self.day),
                Cell::Time(time) => sheet.write_number_with_format(row, column, serial(*time), &self.time),
            }?;
        }
        Ok(())
    }
}

/// Converts a time to a spreadsheet's serial number, which counts the days since 30 December 1899.
fn serial(time: DateTime) -> f64 {
    time.duration_since(civil::date(1899, 12, 30).into()).as_secs_f64() / 86_400.0
}

pub(super) fn write(
    report: &Report,
    entries: impl Entries,
    gaps: &[Gap],
    out: impl Write + Send,
) -> anyhow::Result<()> {
    let workbook = &mut Workbook::new();
    let sheets_for =
        |table, workbook: &mut Workbook| Sheets::new(report.name_of(table), report.headings(table), workbook);
    let mut passes = sheets_for(Table::Passes, workbook)
        .context("cannot make a temporary file; set TMPDIR to a folder that can be written")?;
    let tally = Tally::of(entries, report, |entry| {
        Ok(report.pass_row(entry).map_or(Ok(()), |row| passes.add_row(&row, workbook))?)
    })?;

    let mut summary = Sheets::new(report.language.word("report", "summary"), vec![report.title()], workbook)?;
    for line in report.preface().into_iter().chain(gaps.iter().map(|gap| gap.in_words(report.language))) {
        summary.add_row(&[Cell::Text(line.into())], workbook)?;
    }
    for (heading, cell) in report.totals(&tally) {
        summary.add_row(&[Cell::Text(heading.into()), cell], workbook)?;
    }
    let mut all = vec![summary];
    for table in Report::summed_tables(&tally) {
        let sheets = all.push_mut(sheets_for(table, workbook)?);
        report.rows(table, &tally).iter().try_for_each(|row| sheets.add_row(row, workbook))?;
    }
    all.push(passes);
    for sheet in all.into_iter().flat_map(|table| table.sheets) {
        workbook.push_worksheet(sheet);
    }
    Ok(workbook.set_zip_compression_level(2).save_to_writer(out)?)
}
