//! Finds a table's header, and which of its columns is which.

use std::cmp::Reverse;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::mapping::{HEADER, IGNORE, Mapping};
use super::{Column, Form, Record, normalise, parse_number};
use crate::formats::Flaw;
use crate::suggest::nearest;

/// A cell with more bytes than this is not taken for a heading.
const LONGEST_HEADING: usize = 200;
/// A message lists at most this many columns, rows or sheets.
const MOST_LISTED: usize = 40;

/// A column that is read.
#[derive(Debug)]
pub(super) struct Source {
    pub role: &'static str,
    pub position: usize,
    /// The unit that the heading states, as in `Tank (m³)`.
    pub unit: Option<String>,
    /// Whether the user has named the column in the [`Mapping`].
    pub is_mapped: bool,
}

/// How much a row looks like a header. Ratings are compared field by field, and the highest is the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rating {
    pub known_headings: usize,
    /// The row's position, reversed so that an earlier row is better.
    position: Reverse<usize>,
    width: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct HeaderChoice {
    pub rating: Rating,
    /// The header's position among the first rows, or `None` if all of them are data.
    pub row: Option<usize>,
}

/// A heading that the form knows.
#[derive(Clone, Copy)]
struct KnownHeading<'h> {
    column: Column,
    /// The heading's position among the column's names. The more usual names have the lower ranks.
    rank: usize,
    /// The unit that the heading states in brackets.
    unit: Option<&'h str>,
}

/// The headings that a form knows, and those that the user has added.
pub(super) struct Vocabulary<'a> {
    form: &'a Form,
    mapping: &'a Mapping,
    /// The column that each name stands for, and the name's position among that column's names.
    known: FxHashMap<&'static str, (Column, usize)>,
}

impl<'a> Vocabulary<'a> {
    pub fn new(form: &'a Form, mapping: &'a Mapping) -> Result<Self, Flaw> {
        let all = form.columns.iter().chain(form.ticks).rev();
        let known = all.flat_map(|&column| column.iter().zip(0..).map(move |(&name, rank)| (name, (column, rank))));
        let vocabulary = Self { form, mapping, known: known.collect() };
        match mapping.columns().find(|(role, _)| *role != IGNORE && !vocabulary.known.contains_key(role)) {
            Some((role, _)) => {
                let roles = form.columns.iter().chain(form.ticks).map(|column| column[0]).join(", ");
                Err(Flaw::at(form.option, format_args!("`{role}` is none of {roles}, ignore, header and sheet")))
            }
            None => Ok(vocabulary),
        }
    }

    /// Looks up a heading as a whole, and then without a unit in brackets at its end.
    fn look_up<'h>(&self, heading: &'h str) -> Option<KnownHeading<'h>> {
        if heading.len() > LONGEST_HEADING {
            return None;
        }
        let find = |name: &str, unit| {
            let &(column, rank) = self.known.get(normalise(name).as_str())?;
            Some(KnownHeading { column, rank, unit })
        };
        find(heading, None).or_else(|| {
            let (stem, unit) = split_unit(heading)?;
            find(stem, Some(unit))
        })
    }

    /// Counts the cells of a row that look like headings. One that the user has named counts two more. A tick column's
    /// heading, such as `Mon`, does not count, because it may as well be a value.
    fn count_known_headings(&self, cells: &[String]) -> usize {
        let columns = cells.iter().filter_map(|cell| self.look_up(cell)).map(|known| known.column);
        let roles = columns.filter(|column| !self.form.ticks.contains(column)).map(|column| column[0]);
        let named =
            self.mapping.columns().filter(|(_, name)| number_in(name).is_none() && by_heading(cells, name).is_some());
        roles.unique().count() + 2 * named.count()
    }

    /// Chooses the header among the first rows of a sheet.
    pub fn find_header(&self, top: &[Record]) -> Result<HeaderChoice, Flaw> {
        let usual_width = top.iter().map(|record| record.cells.len()).sorted().nth(top.len() / 2).unwrap_or_default();
        let lowest_rating = Rating { known_headings: 0, position: Reverse(0), width: usual_width };
        let headless = HeaderChoice { rating: lowest_rating, row: None };
        let rate = |index: usize| {
            let cells = &top[index].cells;
            let known_headings = self.count_known_headings(cells);
            let rating = Rating { known_headings, position: Reverse(index), width: cells.len() };
            HeaderChoice { rating, row: Some(index) }
        };
        if let Some(stated) = self.mapping.setting(HEADER) {
            let unknown = || {
                Flaw::at(self.form.option, format_args!("header={stated} is neither `none` nor a line near the top"))
            };
            let index = top.iter().position(|record| Some(record.line) == number_in(stated));
            return if ["none", "no", "0"].contains(&stated) {
                Ok(headless)
            } else {
                index.map(rate).ok_or_else(unknown)
            };
        }
        let Some(best @ HeaderChoice { row: Some(index), .. }) = (0..top.len()).map(rate).max() else {
            return Ok(headless);
        };
        let mapped_by_number =
            self.mapping.columns().filter_map(|(_, column)| number_in(column)?.checked_sub(1)).collect_vec();
        let cell = |row: usize, position: usize| top.get(row)?.cells.get(position);
        let is_heading = |&at: &usize| cell(index, at).is_some_and(|cell| self.look_up(cell).is_some());
        let is_number = |row, at| cell(row, at).map(|cell| parse_number(cell).is_some());
        let heads_numbers = |&at: &usize| is_number(0, at) == Some(false) && is_number(1, at) == Some(true);
        // A single known word, such as `Road`, may as well be a value. It makes a header only if the rows above it have
        // so few cells that they look like titles.
        let filled = |record: &Record| record.cells.iter().filter(|cell| !cell.is_empty()).count();
        let is_below_titles = top[..index].iter().all(|record| filled(record) < filled(&top[index]).max(3));
        // With no header, the user would have had to give the number of the form's main column too.
        let is_the_first_column = |role: &str| self.form.columns.first().is_some_and(|column| column[0] == role);
        let names_the_first = top[index]
            .cells
            .iter()
            .filter_map(|cell| self.look_up(cell))
            .any(|known| is_the_first_column(known.column[0]));
        let needs_its_headings = mapped_by_number.is_empty()
            || names_the_first && !self.mapping.columns().any(|(role, _)| is_the_first_column(role));
        Ok(match best.rating.known_headings {
            2.. => best,
            1 if is_below_titles && (needs_its_headings || mapped_by_number.iter().any(is_heading)) => best,
            _ if mapped_by_number.iter().any(heads_numbers) => HeaderChoice { rating: lowest_rating, row: Some(0) },
            _ => headless,
        })
    }

    /// Gives the columns their roles: first those that the user has mapped, and then those with known headings, the
    /// more usual heading first. `shown` is the row that an error message quotes.
    pub fn assign(&self, headings: &[String], width: usize, shown: &[String]) -> Result<Vec<Source>, String> {
        let mut sources = Vec::new();
        let mut taken = Vec::new();
        for (role, column) in self.mapping.columns() {
            let by_number = || number_in(column)?.checked_sub(1).filter(|&position| position < width);
            let position = by_heading(headings, column).or_else(by_number).ok_or_else(|| {
                format!("{} {role}={column} names no column; there are {width}: {}", self.form.option, numbered(shown))
            })?;
            taken.push(position);
            let unit = headings.get(position).and_then(|heading| split_unit(heading)).map(|(_, unit)| unit.to_owned());
            let source = |&(column, _): &(Column, _)| Source { role: column[0], position, unit, is_mapped: true };
            sources.extend(self.known.get(role).map(source));
        }
        let free = headings.iter().enumerate().filter(|(position, _)| !taken.contains(position));
        let found = free.filter_map(|(position, heading)| Some((self.look_up(heading)?, position)));
        let found = found.filter(|(known, _)| sources.iter().all(|source| source.role != known.column[0]));
        let found =
            found.sorted_by_key(|&(known, position)| (known.rank, known.unit.is_some(), position)).collect_vec();
        if let Some((known, _)) = found.iter().duplicates_by(|(_, position)| normalise(&headings[*position])).next() {
            let role = known.column[0];
            let option = self.form.option;
            return Err(format!("two columns are called `{role}`; remove one, or choose with {option} {role}=NUMBER"));
        }
        let source = |(known, position): (KnownHeading, usize)| Source {
            role: known.column[0],
            position,
            unit: known.unit.map(str::to_owned),
            is_mapped: false,
        };
        sources.extend(found.into_iter().map(source));
        Ok(sources)
    }

    /// The positions of the columns that the user has said to ignore.
    pub fn ignored(&self, headings: &[String]) -> Vec<usize> {
        let ignored = self.mapping.columns().filter(|&(role, _)| role == IGNORE);
        ignored
            .filter_map(|(_, column)| by_heading(headings, column).or_else(|| number_in(column)?.checked_sub(1)))
            .collect()
    }

    /// Returns a hint about an unused column: that another column has its role, or that its heading looks misspelt.
    pub fn hint(&self, heading: &str, roles_read: &[&str]) -> Option<String> {
        let is_read = |role: &str| roles_read.contains(&role);
        if let Some(KnownHeading { column, .. }) = self.look_up(heading) {
            return is_read(column[0]).then(|| format!("another column is the `{}`", column[0]));
        }
        let missing = self.form.columns.iter().map(|column| column[0]).filter(|role| !is_read(role));
        let is_a_typo = |role: &&str| strsim::damerau_levenshtein(role, &normalise(heading)) <= role.len() / 5;
        let heading = Some(heading).filter(|heading| heading.len() <= LONGEST_HEADING)?;
        nearest(&normalise(heading), missing).filter(is_a_typo).map(|role| format!("did you mean `{role}`?"))
    }
}

fn split_unit(heading: &str) -> Option<(&str, &str)> {
    heading.strip_suffix([')', ']', '）'])?.rsplit_once(['(', '[', '（'])
}

fn number_in(text: &str) -> Option<usize> {
    text.parse().ok()
}

fn by_heading(headings: &[String], name: &str) -> Option<usize> {
    let name = normalise(name);
    let is_short = |heading: &String| heading.len() <= LONGEST_HEADING;
    headings.iter().position(|heading| is_short(heading) && !name.is_empty() && normalise(heading) == name)
}

/// Shortens a cell for a message, and blanks out its control characters.
pub(super) fn excerpt(cell: &str) -> String {
    let shown: String = cell.chars().take(60).map(|letter| if letter.is_control() { ' ' } else { letter }).collect();
    if shown.chars().count() < cell.chars().count() { shown + "…" } else { shown }
}

/// Lists a row's cells for a message, each with its column's number.
pub(super) fn numbered(cells: &[String]) -> String {
    listed(
        (1..).zip(cells).map(|(number, cell)| format!("{number} {:?}", excerpt(cell))).take(MOST_LISTED),
        cells.len(),
    )
}

/// Joins the first of `count` items with commas, and says how many more there are.
pub(super) fn listed(items: impl Iterator<Item = String>, count: usize) -> String {
    let more = if count > MOST_LISTED { format!(", and {} more", count - MOST_LISTED) } else { String::new() };
    items.take(MOST_LISTED).join(", ") + &more
}
