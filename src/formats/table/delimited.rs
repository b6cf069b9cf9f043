//! CSV as people and spreadsheets save it.

use std::borrow::Cow;

use itertools::Itertools;

use super::{Record, Sheet};
use crate::formats::Flaw;

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];

/// Returns one reading of the text for each usual separator. Its rows are parsed only as they are asked for.
pub(super) fn readings(text: &str) -> Vec<Sheet<'_>> {
    let sheet = |separator| Sheet {
        name: None,
        separator: Some(separator),
        hidden_rows: Vec::new(),
        records: Box::new(records(text, separator)),
    };
    SEPARATORS.map(sheet).into()
}

/// Replaces the quotes in each line that has an odd number of them. In a log every line is a row, so a quote that does
/// not close must not swallow the rows after it.
pub(super) fn without_unclosed_quotes(text: &str) -> Cow<'_, str> {
    let is_open = |line: &str| line.matches('"').count() % 2 == 1;
    let mend = |line| if is_open(line) { Cow::Owned(line.replace('"', "\u{fffd}")) } else { Cow::Borrowed(line) };
    if text.lines().any(is_open) { text.lines().map(mend).join("\n").into() } else { text.into() }
}

/// Returns the rows that are neither empty nor comments.
fn records(text: &str, separator: u8) -> impl Iterator<Item = Result<Record, Flaw>> {
    let bytes = text.as_bytes();
    let mut reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(bytes);
    let mut record = csv::StringRecord::new();
    // Lines are counted here, because the reader's own count leaves out empty lines and those that end in a bare CR.
    let mut line = 1;
    let mut counted_up_to = 0;
    let rows = std::iter::from_fn(move || {
        reader.read_record(&mut record).ok().filter(|&has_read| has_read)?;
        let start = record.position().map_or(counted_up_to, |position| position.byte() as usize);
        let start = start + bytes[start..].iter().take_while(|byte| b"\r\n".contains(byte)).count();
        let count = |wanted: u8, within: &[u8]| within.iter().filter(|&&byte| byte == wanted).count();
        line += count(b'\n', &bytes[counted_up_to..start]).max(count(b'\r', &bytes[counted_up_to..start]));
        counted_up_to = start;
        let raw = bytes.get(start..reader.position().byte() as usize).unwrap_or_default();
        if record.iter().any(|cell| cell.trim_end().contains('\n')) && count(b'"', raw) % 2 == 1 {
            return Some(Err(Flaw::on_line(line, "a quote opens here and does not close; remove it, or close it")));
        }
        let width = record.len() - record.iter().rev().take_while(|cell| tidy(cell).is_empty()).count();
        let cells = record.iter().take(width.min(super::MOST_COLUMNS + 1)).map(|cell| tidy(cell).to_owned());
        Some(Ok(Record { line, cells: cells.collect(), width: record.len() }))
    });
    rows.filter_ok(|record| {
        record.cells.first().is_some_and(|first| !first.starts_with("# ") && !first.starts_with("```"))
    })
}

/// Trims white space and invisible characters from a cell. It also removes quotes that follow a space, and turns a
/// spreadsheet's `="007"` into `007`.
pub(super) fn tidy(cell: &str) -> &str {
    let cell = cell
        .trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{200b}' | '\u{1a}'));
    let quoted = cell.strip_prefix('=').unwrap_or(cell).strip_prefix('"').and_then(|cell| cell.strip_suffix('"'));
    quoted.unwrap_or(cell).trim()
}
