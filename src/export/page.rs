//! An HTML page to print. It needs no other file, and runs nothing.

use std::io::{self, Write};

use super::escaped;
use crate::language::Language;

const STYLE: &str = "\
body{margin:2rem auto;padding:0 1rem;max-width:78rem;color:#1d2733;font:13px/1.4 system-ui,sans-serif}\
h1{font-size:1.5em;margin-bottom:.2em}h2{font-size:1.15em;margin:1.6em 0 .4em;break-after:avoid}\
table{width:100%;border-collapse:collapse}tr,svg{break-inside:avoid}\
th,td{padding:.2em .5em;border-bottom:1px solid #d5d8dc;text-align:left;vertical-align:top;word-break:keep-all}\
th{border-color:#1d2733;vertical-align:bottom}.number{text-align:right;font-variant-numeric:tabular-nums}\
td.number{white-space:nowrap}.marked{font-weight:700;background:#e3f1fa}.warning{padding:.5em;border:2px solid #d55e00}\
dl{display:grid;grid-template-columns:repeat(auto-fill,minmax(9rem,1fr));gap:.7em;margin:0}dt{color:#5d6b7a}\
dd{margin:0;font-size:1.4em;font-weight:600}svg{display:block;width:100%;max-height:38rem}section+section{break-before:page}\
@media print{body{margin:0;font-size:9pt}}";

pub(crate) fn begin(title: &str, language: &Language, out: &mut impl Write) -> io::Result<()> {
    let tag = language.tag;
    let title = escaped(title);
    writeln!(
        out,
        r#"<!doctype html><html lang="{tag}"><meta charset="utf-8"><meta name="viewport" content="width=device-width">"#
    )?;
    writeln!(out, "<title>{title}</title><style>{STYLE}</style>")
}

/// Writes a table. A row is its cells and whether to highlight it. A cell is its text and whether it is a number, which
/// is aligned to the right. Each heading is aligned like the first cell below it.
pub(crate) fn table(
    headings: &[String],
    rows: impl Iterator<Item = (Vec<(String, bool)>, bool)>,
    out: &mut impl Write,
) -> io::Result<()> {
    let cell = |tag, text: &str, is_number| {
        format!("<{tag}{}>{}</{tag}>", if is_number { " class=number" } else { "" }, escaped(text))
    };
    let mut rows = rows.peekable();
    let is_number = |column: usize| rows.peek().is_some_and(|(cells, _)| cells[column].1);
    let numbers: Vec<bool> = (0..headings.len()).map(is_number).collect();
    let header: String =
        headings.iter().zip(numbers).map(|(heading, is_number)| cell("th", heading, is_number)).collect();
    writeln!(out, "<table><thead><tr>{header}</tr></thead><tbody>")?;
    for (cells, is_marked) in rows {
        let cells: String = cells.iter().map(|(text, is_number)| cell("td", text, *is_number)).collect();
        writeln!(out, "<tr{}>{cells}</tr>", if is_marked { " class=marked" } else { "" })?;
    }
    writeln!(out, "</tbody></table>")
}
