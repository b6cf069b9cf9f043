//! One table, as a spreadsheet will open it rightly.

use std::borrow::Cow;
use std::io::Write;

use super::tables::Cell;
use super::tally::Tally;
use super::{Entries, Report, Table};
use crate::export::record::never_a_formula;

pub(super) fn write(report: &Report, table: Table, entries: impl Entries, mut out: impl Write) -> anyhow::Result<()> {
    // Without this mark, Excel takes the file to be in the system's own code page.
    out.write_all("\u{feff}".as_bytes())?;
    let mut csv = ::csv::WriterBuilder::new().terminator(::csv::Terminator::CRLF).from_writer(out);
    csv.write_record(report.headings(table))?;
    let mut write = |row: &[Cell]| {
        row.iter().try_for_each(|cell| csv.write_field(field(cell).as_bytes()))?;
        Ok(csv.write_record(None::<&[u8]>)?)
    };
    let tally = Tally::of(entries, report, |entry| {
        (table == Table::Passes).then(|| report.pass_row(entry)).flatten().map_or(Ok(()), |row| write(&row))
    })?;
    report.rows(table, &tally).iter().try_for_each(|row| write(row))?;
    Ok(csv.flush()?)
}

fn field<'a>(cell: &'a Cell) -> Cow<'a, str> {
    match cell {
        Cell::Text(text) if would_be_converted(text) => format!("'{text}").into(),
        Cell::Text(text) => never_a_formula(text).into(),
        _ => cell.show(),
    }
}

/// Whether a spreadsheet would make a date of it, or a number that looks different.
fn would_be_converted(text: &str) -> bool {
    let is_number = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let is_part_of_a_date = |part: &str| is_number(part) && part.len() <= 4 && part != "0";
    let is_plain = is_number(text) && text.len() <= 11 && (text == "0" || !text.starts_with('0'));
    let is_numeric =
        text.starts_with(|first: char| first.is_ascii_digit() || first == '.') && text.parse::<f64>().is_ok();
    !is_plain && (is_numeric || text.split(['-', '/', ':']).all(is_part_of_a_date))
}
