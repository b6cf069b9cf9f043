//! The rows of a sheet that are hidden or filtered out. The crate that reads the cells does not tell these.

use std::io::{self, Cursor};

use zip::ZipArchive;

use crate::formats::xml::{self, Piece, Tag};

/// Their numbers, in order. The size of the archive's parts must have been checked.
pub(super) fn rows(workbook: &[u8], sheet: &str) -> Option<Vec<usize>> {
    let mut archive = ZipArchive::new(Cursor::new(workbook)).ok()?;
    let mut part = |path: &str| io::read_to_string(archive.by_name(path).ok()?).ok();
    let id_of_sheet =
        |tag: &Tag| (tag.attribute("name")? == sheet).then(|| Some(tag.attribute("r:id")?.into_owned()))?;
    let id = find(&part("xl/workbook.xml")?, "workbook", id_of_sheet).pop()?;
    let target_of_id = |tag: &Tag| (tag.attribute("Id")? == id).then(|| Some(tag.attribute("Target")?.into_owned()))?;
    let target = find(&part("xl/_rels/workbook.xml.rels")?, "Relationships", target_of_id).pop()?;
    let cells = part(&target.strip_prefix('/').map_or_else(|| format!("xl/{target}"), str::to_owned))?;
    let hidden_row = |tag: &Tag| {
        let is_hidden = tag.name() == "row" && ["1", "true"].contains(&&*tag.attribute("hidden")?);
        tag.number("r").ok().filter(|_| is_hidden)
    };
    let mut rows = if cells.contains("hidden") { find(&cells, "worksheet", hidden_row) } else { Vec::new() };
    rows.sort_unstable();
    Some(rows)
}

/// What `pick` makes of a document's elements. Damage is for the reader of the cells to report.
fn find<T>(document: &str, root: &str, pick: impl Fn(&Tag) -> Option<T>) -> Vec<T> {
    let mut found = Vec::new();
    let _ = xml::walk(document, root, |piece| {
        if let Piece::Start(tag) = piece {
            found.extend(pick(&tag));
        }
        Ok(())
    });
    found
}
