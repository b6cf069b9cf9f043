//! Writes one table as CSV, in a form that a spreadsheet opens without changing its values.

use std::borrow::Cow;
use std::io::Write;

use super::tables::Cell;
use super::tally::Tally;
use super::{Entries, Report, Table};
use crate::formats::spreadsheet;

pub(super) fn write(report: &Report, table: Table, entries: impl Entries, out: impl Write) -> anyhow::Result<()> {
    let mut csv = spreadsheet::csv_writer(out)?;
    csv.write_record(report.headings(table))?;
    let mut write = |row: &[Cell]| {
        row.iter().try_for_each(|cell| csv.write_field(field(cell).as_bytes()))?;
        Ok(csv.write_record(None::<&[u8]>)?)
    };
    let tally = Tally::of(entries, report, |entry| match table {
        Table::Passes => report.pass_row(entry).map_or(Ok(()), |row| write(&row)),
        Table::Readings => report.reading_rows(entry).iter().try_for_each(|row| write(row)),
        _ => Ok(()),
    })?;
    report.rows(table, &tally).iter().try_for_each(|row| write(row))?;
    Ok(csv.flush()?)
}

fn field<'a>(cell: &'a Cell) -> Cow<'a, str> {
    match cell {
        Cell::Text(text) => spreadsheet::as_text(text).into(),
        _ => cell.show(),
    }
}
