//! One page to print: the totals, a map, and the sums.

use std::io::{self, Write};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::curves::Curves;
use super::tables::Cell;
use super::tally::{Tally, is_weather};
use super::{Entries, Gap, Report, Table};
use crate::export::{escaped, page};
use crate::language::Language;
use crate::network::{Point, Projection};
use crate::wire::decode_line;
use crate::wire::v1::{self, AskedBy, record_entry::What};

/// A longer table is of no use on paper.
const MOST_ROWS: usize = 1500;
const MAP_SIZE: f64 = 1000.0;
/// They differ in weight and dash too, for a page that is printed in grey.
const STROKES: [(&str, &str); 4] = [
    ("neither", r##"stroke="#a89a80" stroke-width="1""##),
    ("all_sprayed", r##"stroke="#56b4e9" stroke-width="3""##),
    ("partly_missed", r##"stroke="#d55e00" stroke-width="3" stroke-dasharray="6 3""##),
    ("all_missed", r##"stroke="#1d2733" stroke-width="4" stroke-dasharray="2 3""##),
];

struct Link {
    line: String,
    made: usize,
    /// Less those that were made up for.
    missed: isize,
}

/// By id and length, which tells a link from another map's of the same id.
#[derive(Default)]
struct Links(FxHashMap<(String, u64), Link>);

pub(super) fn write(report: &Report, entries: impl Entries, gaps: &[Gap], mut out: impl Write) -> anyhow::Result<()> {
    let (language, mut links) = (report.language, Links::default());
    let mut curves = Curves::new(report);
    let tally = Tally::of(entries, report, |entry| {
        links.add(entry);
        curves.add(entry);
        Ok(())
    })?;
    page::begin(&report.title(), language, &mut out)?;
    // Its tables are too wide for an upright page.
    writeln!(out, "<style>@page{{size:landscape;margin:1cm}}@media print{{table{{font-size:7.5pt}}}}</style>")?;
    writeln!(out, "<h1>{}</h1>", escaped(&report.title()))?;
    report.preface().iter().try_for_each(|line| writeln!(out, "<p>{}</p>", escaped(line)))?;
    gaps.iter().try_for_each(|gap| writeln!(out, "<p class=warning>{}</p>", escaped(&gap.in_words(language))))?;
    writeln!(out, "<h2>{}</h2><dl>", language.word("report", "summary"))?;
    for (heading, cell) in report.totals(&tally).filter(|(_, cell)| !matches!(cell, Cell::Empty)) {
        let width = if matches!(cell, Cell::Text(_)) { r#" style="grid-column:1/-1""# } else { "" };
        writeln!(out, "<div{width}><dt>{}</dt><dd>{}</dd></div>", escaped(&heading), escaped(&cell.show()))?;
    }
    writeln!(out, "</dl>")?;
    links.draw(language, &mut out)?;
    for table in Report::summed_tables(&tally).filter(|&table| ![Table::Refills, Table::Stops].contains(&table)) {
        writeln!(out, "<h2>{}</h2>", report.name_of(table))?;
        let rows = report.rows(table, &tally);
        let cell = |cell: &Cell| (cell.show().into_owned(), matches!(cell, Cell::Number(..)));
        let shown = rows.iter().take(MOST_ROWS).map(|row| (row.iter().map(cell).collect(), false));
        match rows.len() {
            0 => writeln!(out, "<p>{}</p>", language.word("report", "none"))?,
            _ => page::table(&report.headings(table), shown, &mut out)?,
        }
        if rows.len() > MOST_ROWS {
            writeln!(
                out,
                "<p class=warning>{}</p>",
                language.say("report", "more_rows", &[&(rows.len() - MOST_ROWS)])
            )?;
        }
    }
    Ok(curves.draw(&mut out)?)
}

impl Links {
    fn add(&mut self, entry: &v1::RecordEntry) {
        let is_make_up = entry.asked_by() == AskedBy::Arrears;
        let (id, length, line, made, missed) = match &entry.what {
            Some(What::Pass(pass)) => (&pass.link, pass.length_m, &pass.line, 1, -isize::from(is_make_up)),
            Some(What::Miss(miss)) if is_weather(miss.reason()) => (&miss.link, miss.length_m, &miss.line, 0, 0),
            Some(What::Unproved(pass)) => (&pass.link, pass.length_m, &pass.line, 0, 0),
            Some(What::Miss(miss)) => (&miss.link, miss.length_m, &miss.line, 0, isize::from(!is_make_up)),
            Some(What::Due(due)) => (&due.link, due.length_m, &due.line, 0, 0),
            _ => return,
        };
        let link = self.0.entry((id.clone(), length.to_bits())).or_insert_with(|| Link {
            line: line.clone(),
            made: 0,
            missed: 0,
        });
        (link.made, link.missed) = (link.made + made, link.missed + missed);
    }

    fn draw(&self, language: &Language, out: &mut impl Write) -> io::Result<()> {
        let links = self.0.iter().sorted_by_key(|&(key, _)| key).map(|(_, link)| link).collect_vec();
        let Some(around) = links.iter().find_map(|link| decode_line(&link.line).pop()).map(Projection::around) else {
            return Ok(());
        };
        let project =
            |link: &&Link| decode_line(&link.line).into_iter().map(|place| around.project(place)).collect_vec();
        let lines = links.iter().map(project).collect_vec();
        let range = |of: fn(&Point) -> f64| lines.iter().flatten().map(of).minmax().into_option().unwrap_or_default();
        let ((west, east), (south, north)) = (range(|point| point.east), range(|point| point.north));
        let scale = MAP_SIZE / (east - west).max(north - south).max(100.0);
        let (width, height) = ((east - west) * scale + 20.0, (north - south) * scale + 20.0);
        writeln!(
            out,
            r#"<h2>{}</h2><svg viewBox="-10 -10 {width:.0} {height:.0}" fill="none" stroke-linejoin="round">"#,
            language.word("report", "map")
        )?;
        let corner = |point: &Point| format!("{:.1} {:.1}", (point.east - west) * scale, (north - point.north) * scale);
        let kind_of = |link: &Link| [[0, 3], [1, 2]][usize::from(link.made > 0)][usize::from(link.missed > 0)];
        for (kind, (_, stroke)) in STROKES.iter().enumerate() {
            let own = lines.iter().zip(&links).filter(|(_, link)| kind_of(link) == kind);
            writeln!(
                out,
                r#"<path {stroke} d="{}"/>"#,
                own.map(|(line, _)| format!("M{}", line.iter().map(corner).join(" "))).join("")
            )?;
        }
        let key = |(word, stroke): &(&str, &str)| {
            let sample = format!(
                r#"<svg viewBox="0 0 30 8" style="display:inline;width:30px"><path {stroke} d="M0 4h30"/></svg>"#
            );
            format!("{sample} {}", language.word("report", word))
        };
        writeln!(out, "</svg><p>{}</p>", STROKES.iter().map(key).join(" &emsp; "))
    }
}
