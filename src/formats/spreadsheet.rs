//! Writes CSV that a spreadsheet will open rightly.

use std::io::{self, Write};

pub(crate) fn csv_writer<W: Write>(mut out: W) -> io::Result<csv::Writer<W>> {
    // Without this mark, Excel takes the file to be in the system's own code page.
    out.write_all("\u{feff}".as_bytes())?;
    Ok(csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(out))
}

/// A cell that a spreadsheet will show as it is.
pub(crate) fn as_text(text: &str) -> String {
    if would_be_converted(text) { format!("'{text}") } else { never_a_formula(text) }
}

/// A spreadsheet runs a cell that starts with one of these; a leading apostrophe marks it as text.
pub(crate) fn never_a_formula(text: &str) -> String {
    if text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r', '\n']) {
        format!("'{text}")
    } else {
        text.to_owned()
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
