//! XLSX workbooks, with each cell as the text that a CSV file would have.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Dimensions, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::delimited::tidy;
use super::{MOST_COLUMNS, Record, Sheet, hidden};
use crate::formats::{FileKind, Flaw};

/// The limit on a workbook's cells. Empty cells to the left of filled ones count, because they take memory too.
const MOST_CELLS: usize = 30_000_000;

type Rows = BTreeMap<u32, Vec<String>>;

pub(super) fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// Reads the `wanted` sheet, given by name or number, or else all visible sheets. Empty sheets are left out.
pub(super) fn sheets(bytes: &[u8], wanted: Option<&str>, kind: FileKind) -> Result<Vec<Sheet<'static>>, Flaw> {
    check_archive(bytes, kind)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let all = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let all: Vec<_> = all.cloned().collect();
    let names: Vec<&String> = match wanted {
        None => all.iter().filter(|sheet| sheet.visible == SheetVisible::Visible).map(|sheet| &sheet.name).collect(),
        Some(wanted) => {
            let by_name = all.iter().find(|sheet| sheet.name.trim().to_lowercase() == wanted.to_lowercase());
            let sheet =
                by_name.or_else(|| all.get(wanted.parse::<usize>().ok()?.checked_sub(1)?)).ok_or_else(|| {
                    let names: Vec<_> = all.iter().map(|sheet| &sheet.name).collect();
                    Flaw::new(format_args!("there is no sheet {wanted:?}; the workbook has {names:?}"))
                })?;
            vec![&sheet.name]
        }
    };
    let mut sheets = Vec::new();
    let mut budget = Budget { cells: MOST_CELLS, bytes: kind.most_bytes as usize, kind };
    for name in names {
        let mut rows = Rows::new();
        let mut reader = workbook.worksheet_cells_reader(name).map_err(damaged)?;
        while let Some(cell) = reader.next_cell().map_err(damaged)? {
            let (row, column) = cell.get_position();
            budget.put(rows.entry(row).or_default(), column as usize, &text_of(cell.get_value()))?;
        }
        drop(reader);
        for merged in workbook.merge_cells_by_sheet_name(name).map_err(damaged)? {
            fill_down(&mut rows, merged, &mut budget)?;
        }
        rows.retain(|_, cells| !cells.is_empty());
        if !rows.is_empty() {
            let record = |(row, cells): (u32, Vec<String>)| Ok(Record::new(row as usize + 1, cells));
            sheets.push(Sheet {
                name: Some(name.clone()),
                separator: None,
                hidden_rows: hidden::rows(bytes, name).unwrap_or_default(),
                records: Box::new(rows.into_iter().map(record)),
            });
        }
    }
    Ok(sheets)
}

fn damaged(error: impl std::fmt::Display) -> Flaw {
    Flaw::new(format_args!("the workbook is damaged or cut short ({error}); open it and save it again"))
}

/// Refuses an archive that is no workbook, or that unpacks to more than the limit. The sizes that an archive states
/// cannot be trusted, so it is unpacked once just to count the bytes.
fn check_archive(bytes: &[u8], kind: FileKind) -> Result<(), Flaw> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut room = kind.most_bytes;
    let mut is_workbook = false;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        is_workbook |= part.name().is_ok_and(|name| name.to_lowercase().ends_with("workbook.xml"));
        let size = io::copy(&mut part.take(room + 1), &mut io::sink()).map_err(damaged)?;
        room = room.checked_sub(size).ok_or_else(|| kind.too_large("unpacks to"))?;
    }
    let cause = "this is a zip archive, or a document other than .xlsx; unpack it, or save it as .xlsx or CSV";
    is_workbook.then_some(()).ok_or_else(|| Flaw::new(cause))
}

/// How many more cells and bytes the table may take. A workbook can store one long text once and use it in a million
/// cells, so the size of the file does not bound that of the table.
struct Budget {
    cells: usize,
    bytes: usize,
    kind: FileKind,
}

impl Budget {
    fn put(&mut self, row: &mut Vec<String>, column: usize, text: &str) -> Result<(), Flaw> {
        if text.is_empty() {
            return Ok(());
        }
        let column = column.min(MOST_COLUMNS);
        let cells = self.cells.checked_sub((column + 1).saturating_sub(row.len()).max(1));
        self.cells = cells.ok_or_else(|| self.kind.past(format_args!("it has more than {MOST_CELLS} cells")))?;
        self.bytes = self.bytes.checked_sub(text.len()).ok_or_else(|| self.kind.too_large("unpacks to"))?;
        row.resize(row.len().max(column + 1), String::new());
        text.clone_into(&mut row[column]);
        Ok(())
    }
}

/// Copies the text of a merged cell into each further row that it spans, unless that row is empty.
fn fill_down(
    rows: &mut Rows,
    Dimensions { start: (top, column), end: (bottom, _) }: Dimensions,
    budget: &mut Budget,
) -> Result<(), Flaw> {
    let text = rows.get(&top).and_then(|cells| cells.get(column as usize)).cloned().unwrap_or_default();
    let below = rows.range_mut(top..=bottom.max(top)).skip(1).filter(|(_, cells)| !cells.is_empty());
    below.take_while(|_| !text.is_empty()).try_for_each(|(_, cells)| budget.put(cells, column as usize, &text))
}

fn text_of(value: &DataRef) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(number) => number.to_string(),
        // A spreadsheet keeps only fifteen digits. The exponent shows that the rest is lost, so `Row::id` refuses the
        // number.
        DataRef::Float(number) if *number >= 1e15 => format!("{number:E}").replace('E', "E+"),
        DataRef::Float(number) => {
            // Three decimals get a fourth, so that the point cannot be taken for a thousands separator.
            let text = number.to_string();
            if text.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3) { text + "0" } else { text }
        }
        DataRef::Bool(is_true) => is_true.to_string(),
        DataRef::SharedString(text) => tidy(text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => tidy(text).to_owned(),
        DataRef::DateTime(moment) => time_of(moment),
        DataRef::Error(error) => error.to_string(),
    }
}

fn time_of(moment: &ExcelDateTime) -> String {
    let days = moment.as_f64();
    if (0.0..=1.0).contains(&days) {
        let seconds = (days * 86_400.0).round() as u32;
        return format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    }
    // A number that is negative, or lies beyond the year 9999, is no date.
    if !(1.0..2_958_466.0).contains(&days) {
        return days.to_string();
    }
    let (year, month, day, hour, minute, second, millisecond) = moment.to_ymd_hms_milli();
    match days.fract() == 0.0 {
        true => format!("{year:04}-{month:02}-{day:02}"),
        false => format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{millisecond:03}"),
    }
}
