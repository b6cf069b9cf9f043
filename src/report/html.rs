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

/// A table is cut off after this many rows, because a longer one is of no use on paper.
const MOST_ROWS: usize = 1500;
/// The length of the map's longer side, in the units of the SVG.
const MAP_SIZE: f64 = 1000.0;

/// What has become of a link's passes over the report's days, which decides how it is drawn.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Coverage {
    Neither,
    AllSprayed,
    PartlyMissed,
    AllMissed,
}

impl Coverage {
    /// The kinds in the order in which they are drawn, so the last lies on top.
    const ALL: [Self; 4] = [Self::Neither, Self::AllSprayed, Self::PartlyMissed, Self::AllMissed];

    /// The key of the words in the map's legend.
    fn word(self) -> &'static str {
        match self {
            Self::Neither => "neither",
            Self::AllSprayed => "all_sprayed",
            Self::PartlyMissed => "partly_missed",
            Self::AllMissed => "all_missed",
        }
    }

    /// The strokes differ in weight and dash as well as in colour, for a page that is printed in grey.
    fn stroke(self) -> &'static str {
        match self {
            Self::Neither => r##"stroke="#a89a80" stroke-width="1""##,
            Self::AllSprayed => r##"stroke="#56b4e9" stroke-width="3""##,
            Self::PartlyMissed => r##"stroke="#d55e00" stroke-width="3" stroke-dasharray="6 3""##,
            Self::AllMissed => r##"stroke="#1d2733" stroke-width="4" stroke-dasharray="2 3""##,
        }
    }
}

struct Link {
    line: String,
    made: usize,
    /// The passes that were missed, less those that were made up for.
    missed: isize,
}

impl Link {
    fn coverage(&self) -> Coverage {
        match (self.made > 0, self.missed > 0) {
            (false, false) => Coverage::Neither,
            (true, false) => Coverage::AllSprayed,
            (true, true) => Coverage::PartlyMissed,
            (false, true) => Coverage::AllMissed,
        }
    }
}

/// The links to draw, by id and length. The length tells apart two links of different maps that have the same id.
#[derive(Default)]
struct Links(FxHashMap<(String, u64), Link>);

pub(super) fn write(report: &Report, entries: impl Entries, gaps: &[Gap], mut out: impl Write) -> anyhow::Result<()> {
    let language = report.language;
    let mut links = Links::default();
    let mut curves = Curves::new(report);
    let tally = Tally::of(entries, report, |entry| {
        links.add(entry);
        curves.add(entry);
        Ok(())
    })?;
    page::begin(&report.title(), language, &mut out)?;
    // The report is printed in landscape, because its tables are too wide for an upright page.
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
        let (id, length, line) = match &entry.what {
            Some(What::Pass(pass) | What::Unproved(pass)) => (&pass.link, pass.length_m, &pass.line),
            Some(What::Miss(miss) | What::Due(miss)) => (&miss.link, miss.length_m, &miss.line),
            _ => return,
        };
        let key = (id.clone(), length.to_bits());
        let link = self.0.entry(key).or_insert_with(|| Link { line: line.clone(), made: 0, missed: 0 });
        match &entry.what {
            Some(What::Pass(_)) => {
                link.made += 1;
                if is_make_up {
                    link.missed -= 1;
                }
            }
            // A miss that the weather has caused is no failure, and a pass that is missed again was counted before.
            Some(What::Miss(miss)) if !is_weather(miss.reason()) && !is_make_up => link.missed += 1,
            _ => {}
        }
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
        let (west, east) = range(|point| point.east);
        let (south, north) = range(|point| point.north);
        let scale = MAP_SIZE / (east - west).max(north - south).max(100.0);
        let (width, height) = ((east - west) * scale + 20.0, (north - south) * scale + 20.0);
        writeln!(
            out,
            r#"<h2>{}</h2><svg viewBox="-10 -10 {width:.0} {height:.0}" fill="none" stroke-linejoin="round">"#,
            language.word("report", "map")
        )?;
        let corner = |point: &Point| format!("{:.1} {:.1}", (point.east - west) * scale, (north - point.north) * scale);
        for coverage in Coverage::ALL {
            let own = lines.iter().zip(&links).filter(|(_, link)| link.coverage() == coverage);
            let path = own.map(|(line, _)| format!("M{}", line.iter().map(corner).join(" "))).join("");
            writeln!(out, r#"<path {} d="{path}"/>"#, coverage.stroke())?;
        }
        let legend_entry = |coverage: Coverage| {
            let stroke = coverage.stroke();
            let sample = format!(
                r#"<svg viewBox="0 0 30 8" style="display:inline;width:30px"><path {stroke} d="M0 4h30"/></svg>"#
            );
            format!("{sample} {}", language.word("report", coverage.word()))
        };
        writeln!(out, "</svg><p>{}</p>", Coverage::ALL.into_iter().map(legend_entry).join(" &emsp; "))
    }
}
