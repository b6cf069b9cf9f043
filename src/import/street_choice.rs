//! Reads which streets a row of a street list means: a shape, a link, a way, a class, or a name with its block.

use super::blocks::{self, Block};
use super::street_columns::{BLOCK, CLASS, FROM, LINK, NAME, SIDE, TO, WAY};
use super::street_shapes::is_area;
use super::street_terms;
use crate::formats::Flaw;
use crate::formats::table::{Row, Table};
use crate::network::RoadClasses;
use crate::network::naming::{Side, Streets};

/// How a row says which streets it means. The most exact of its columns counts.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Choice {
    /// A GeoJSON feature, by its position in the file.
    Shape(usize, Option<RoadClasses>, Side),
    Link(String, Side),
    Way(String, Side),
    Named(Streets),
}

impl Choice {
    pub fn name(&self) -> Option<&str> {
        if let Self::Named(streets) = self { streets.name.as_deref() } else { None }
    }
}

/// Sets aside the columns that cannot mean what their headings suggest, and refuses cross streets that cannot be read.
pub(super) fn check_columns(table: &mut Table) -> Result<(), Flaw> {
    street_terms::check_columns(table);
    if table.shapes.is_some() {
        for column in [NAME, FROM, TO, BLOCK, WAY, LINK] {
            table.set_aside(column, "the shape says where");
        }
        // Centre lines have a `direction` of their own, which is the code for a one-way street.
        table.use_only_if(SIDE, "side", |text| text.parse::<i8>().is_err());
    } else if !table.has(NAME) {
        [FROM, TO, BLOCK].into_iter().for_each(|column| table.set_aside(column, "no column names the street"));
    }
    for (one, other) in [(FROM, TO), (TO, FROM)] {
        let cells = || table.rows().filter_map(|row| Some((row, row.value(one)?)));
        let has_no_street = !cells().any(|(_, text)| blocks::is_a_cross_street(text));
        match cells().next() {
            Some((row, _)) if has_no_street => return Err(row.unreadable(one, "name a cross street")),
            Some((row, _)) if !table.has(other) => {
                return Err(row.unreadable(one, &format!("add a column `{}` with the block's other end", other[0])));
            }
            _ => {}
        }
    }
    if table.rows().enumerate().all(|(index, row)| !goes_by_class(table, index, row)) {
        table.set_aside(CLASS, "each row names its own street");
    } else if table.has(NAME) || table.shapes.is_some() {
        table.use_only_if(CLASS, "class of road", |text| text.parse::<RoadClasses>().is_ok());
    }
    Ok(())
}

/// Whether a row's class of road counts, which it does for an area and for a row that names no street.
fn goes_by_class(table: &Table, index: usize, row: Row) -> bool {
    let names_nothing = || [NAME, WAY, LINK].iter().all(|column| row.text(column).is_none());
    table.shapes.as_ref().map_or_else(names_nothing, |shapes| is_area(&shapes[index]))
}

pub(super) fn read_choice(table: &Table, index: usize, row: Row) -> Result<Choice, Flaw> {
    // A side that is not understood is let through here. `check_side` refuses it once the row is known to matter.
    let side = row.value(SIDE).and_then(|text| text.parse().ok()).unwrap_or_default();
    let class = row.value(CLASS).filter(|_| goes_by_class(table, index, row));
    let classes =
        class.map(str::parse).transpose().map_err(|remedy| row.bad_cell(CLASS, format_args!("; {remedy}")))?;
    Ok(match (&table.shapes, row.id(LINK)?, row.id(WAY)?) {
        (Some(_), ..) => Choice::Shape(index, classes, side),
        (_, Some(id), _) => Choice::Link(id.to_owned(), side),
        (_, _, Some(id)) => Choice::Way(id.to_owned(), side),
        _ => Choice::Named(Streets { classes, side, ..named_block(row)? }),
    })
}

/// The cross streets may have a column each, share one, or stand in brackets after the name.
fn named_block(row: Row) -> Result<Streets, Flaw> {
    let [name, from, to] = [NAME, FROM, TO].map(|column| row.value(column).map(str::to_owned));
    if from.is_some() || to.is_some() {
        return Ok(Streets { name, from, to, ..Streets::default() });
    }
    let unreadable = || row.unreadable(BLOCK, "name two cross streets, like 1st Ave to 3rd Ave");
    let (name, block) = match (row.value(BLOCK), row.value(NAME).and_then(blocks::split_name)) {
        (Some(text), _) => (name, blocks::parse_block(text).ok_or_else(unreadable)?),
        (None, Some((name, block))) => (Some(name.to_owned()), block),
        (None, None) => (name, Block::WholeStreet),
    };
    Ok(match block {
        Block::WholeStreet => Streets { name, ..Streets::default() },
        Block::Between(from, to) => Streets { name, from: Some(from), to: Some(to), ..Streets::default() },
    })
}

pub(super) fn check_side(row: Row) -> Result<(), Flaw> {
    let side = row.value(SIDE).map(str::parse::<Side>).transpose();
    side.map(drop).map_err(|remedy| row.unreadable(SIDE, remedy))
}
