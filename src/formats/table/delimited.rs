//! CSV as people and spreadsheets save it.

use std::borrow::Cow;

use itertools::Itertools;

use super::{Record, Sheet};
use crate::formats::Flaw;

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];

/// The text as it reads with each usual separator.
pub(super) fn readings(text: &str) -> Vec<Sheet<'_>> {
    let sheet = |separator| Sheet {
        name: None,
        separator: Some(separator),
        hidden_rows: Vec::new(),
        records: Box::new(records(text, separator)),
    };
    SEPARATORS.map(sheet).into()
}

/// In a log, a row is a line. A quote that does not close in it must not swallow the rows after it.
pub(super) fn with_quotes_closed(text: &str) -> Cow<'_, str> {
    let is_open = |line: &str| line.matches('"').count() % 2 == 1;
    let mend = |line| if is_open(line) { Cow::Owned(line.replace('"', "\u{fffd}")) } else { Cow::Borrowed(line) };
    if text.lines().any(is_open) { text.lines().map(mend).join("\n").into() } else { text.into() }
}

/// The rows that are neither empty nor comments.
fn records(text: &str, separator: u8) -> impl Iterator<Item = Result<Record, Flaw>> {
    let bytes = text.as_bytes();
    let mut reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(bytes);
    // The reader's own count of lines leaves out empty ones, and ends of line that are a bare CR.
    let (mut record, mut line, mut counted) = (csv::StringRecord::new(), 1, 0);
    let rows = std::iter::from_fn(move || {
        reader.read_record(&mut record).ok().filter(|&has_read| has_read)?;
        let start = record.position().map_or(counted, |position| position.byte() as usize);
        let start = start + bytes[start..].iter().take_while(|byte| b"\r\n".contains(byte)).count();
        let count = |wanted: u8, within: &[u8]| within.iter().filter(|&&byte| byte == wanted).count();
        line += count(b'\n', &bytes[counted..start]).max(count(b'\r', &bytes[counted..start]));
        counted = start;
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

/// Also undoes quotes that follow a space, and a spreadsheet's `="007"`.
pub(super) fn tidy(cell: &str) -> &str {
    let cell = cell
        .trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{200b}' | '\u{1a}'));
    let quoted = cell.strip_prefix('=').unwrap_or(cell).strip_prefix('"').and_then(|cell| cell.strip_suffix('"'));
    quoted.unwrap_or(cell).trim()
}
