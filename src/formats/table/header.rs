//! Finds a table's header, and which of its columns is which.

use std::cmp::Reverse;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::mapping::{HEADER, IGNORE, Mapping};
use super::{Column, Form, Record, normalise, parse_number};
use crate::formats::Flaw;
use crate::suggest::nearest;

/// A longer cell is no heading.
const LONGEST_HEADING: usize = 200;
const MOST_LISTED: usize = 40;

/// A column that is read.
#[derive(Debug)]
pub(super) struct Source {
    pub role: &'static str,
    pub position: usize,
    /// As in `Tank (m³)`.
    pub unit: Option<String>,
    /// Whether the user has named it.
    pub is_mapped: bool,
}

/// Of several readings of one file, the best has the highest.
pub(super) type Rating = (usize, Reverse<usize>, usize);

/// The headings that a form knows, and those that the user has added.
pub(super) struct Vocabulary<'a> {
    form: &'a Form,
    mapping: &'a Mapping,
    /// With how far down its role's list each stands.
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

    /// Its column and rank, and the unit that it states in brackets.
    fn look_up<'h>(&self, heading: &'h str) -> Option<(Column, usize, Option<&'h str>)> {
        let find = |name: &str| self.known.get(normalise(name).as_str()).copied();
        let whole = Some(heading).filter(|heading| heading.len() <= LONGEST_HEADING).map(find)?;
        let stem = || split_unit(heading).and_then(|(stem, unit)| Some((find(stem)?, Some(unit))));
        whole.map(|found| (found, None)).or_else(stem).map(|((column, rank), unit)| (column, rank, unit))
    }

    /// How many of its cells look like headings. A tick's heading, such as `Mon`, may as well be a value.
    fn recognised(&self, cells: &[String]) -> usize {
        let columns = cells.iter().filter_map(|cell| self.look_up(cell)).map(|(column, ..)| column);
        let named =
            self.mapping.columns().filter(|(_, name)| number_in(name).is_none() && by_heading(cells, name).is_some());
        columns.filter(|column| !self.form.ticks.contains(column)).map(|column| column[0]).unique().count()
            + 2 * named.count()
    }

    /// Which of the first rows is the header; `None` if all are data.
    pub fn find_header(&self, top: &[Record]) -> Result<(Rating, Option<usize>), Flaw> {
        let usual_width = top.iter().map(|record| record.cells.len()).sorted().nth(top.len() / 2).unwrap_or_default();
        let headless = ((0, Reverse(0), usual_width), None);
        let rate =
            |index: usize| ((self.recognised(&top[index].cells), Reverse(index), top[index].cells.len()), Some(index));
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
        let Some(best @ ((recognised, ..), Some(index))) = (0..top.len()).map(rate).max() else { return Ok(headless) };
        let numbered = self.mapping.columns().filter_map(|(_, column)| number_in(column)?.checked_sub(1)).collect_vec();
        let cell = |row: usize, position: usize| top.get(row)?.cells.get(position);
        let is_heading = |&at: &usize| cell(index, at).is_some_and(|cell| self.look_up(cell).is_some());
        let is_number = |row, at| cell(row, at).map(|cell| parse_number(cell).is_some());
        let heads_numbers = |&at: &usize| is_number(0, at) == Some(false) && is_number(1, at) == Some(true);
        // One word, such as `Road`, may as well be a value, if the rows above it are no mere titles.
        let filled = |record: &Record| record.cells.iter().filter(|cell| !cell.is_empty()).count();
        let is_below_titles = top[..index].iter().all(|record| filled(record) < filled(&top[index]).max(3));
        // With no header, the user would have had to give the number of the form's main column too.
        let is_the_first_column = |role: &str| self.form.columns.first().is_some_and(|column| column[0] == role);
        let names_the_first = top[index]
            .cells
            .iter()
            .filter_map(|cell| self.look_up(cell))
            .any(|(column, ..)| is_the_first_column(column[0]));
        let needs_its_headings = numbered.is_empty()
            || names_the_first && !self.mapping.columns().any(|(role, _)| is_the_first_column(role));
        Ok(match recognised {
            2.. => best,
            1 if is_below_titles && (needs_its_headings || numbered.iter().any(is_heading)) => best,
            _ if numbered.iter().any(heads_numbers) => (headless.0, Some(0)),
            _ => headless,
        })
    }

    /// Of two columns with one meaning, the one with the more usual heading comes first. `shown` is for a message.
    pub fn assign(&self, headings: &[String], width: usize, shown: &[String]) -> Result<Vec<Source>, String> {
        let (mut sources, mut taken) = (Vec::new(), Vec::new());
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
        let found = found.filter(|((column, ..), _)| sources.iter().all(|source| source.role != column[0]));
        let found = found.sorted_by_key(|&((_, rank, unit), position)| (rank, unit.is_some(), position)).collect_vec();
        if let Some(((column, ..), _)) =
            found.iter().duplicates_by(|(_, position)| normalise(&headings[*position])).next()
        {
            let (role, option) = (column[0], self.form.option);
            return Err(format!("two columns are called `{role}`; remove one, or choose with {option} {role}=NUMBER"));
        }
        let source = |((column, _, unit), position): ((Column, _, Option<&str>), _)| Source {
            role: column[0],
            position,
            unit: unit.map(str::to_owned),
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

    /// Why a column with this heading may have been meant to be read.
    pub fn hint(&self, heading: &str, roles_read: &[&str]) -> Option<String> {
        let is_read = |role: &str| roles_read.contains(&role);
        if let Some((column, ..)) = self.look_up(heading) {
            return is_read(column[0]).then(|| format!("another column is the `{}`", column[0]));
        }
        let missing = self.form.columns.iter().map(|column| column[0]).filter(|role| !is_read(role));
        let is_a_slip = |role: &&str| strsim::damerau_levenshtein(role, &normalise(heading)) <= role.len() / 5;
        let heading = Some(heading).filter(|heading| heading.len() <= LONGEST_HEADING)?;
        nearest(&normalise(heading), missing).filter(is_a_slip).map(|role| format!("did you mean `{role}`?"))
    }
}

fn split_unit(heading: &str) -> Option<(&str, &str)> {
    heading.strip_suffix([')', ']', '）'])?.rsplit_once(['(', '[', '（'])
}

fn number_in(text: &str) -> Option<usize> {
    text.parse().ok()
}

fn by_heading(headings: &[String], name: &str) -> Option<usize> {
    let (name, is_short) = (normalise(name), |heading: &String| heading.len() <= LONGEST_HEADING);
    headings.iter().position(|heading| is_short(heading) && !name.is_empty() && normalise(heading) == name)
}

/// A cell as a message may show it.
pub(super) fn excerpt(cell: &str) -> String {
    let shown: String = cell.chars().take(60).map(|letter| if letter.is_control() { ' ' } else { letter }).collect();
    if shown.chars().count() < cell.chars().count() { shown + "…" } else { shown }
}

pub(super) fn numbered(cells: &[String]) -> String {
    listed(
        (1..).zip(cells).map(|(number, cell)| format!("{number} {:?}", excerpt(cell))).take(MOST_LISTED),
        cells.len(),
    )
}

pub(super) fn listed(items: impl Iterator<Item = String>, count: usize) -> String {
    let more = if count > MOST_LISTED { format!(", and {} more", count - MOST_LISTED) } else { String::new() };
    items.take(MOST_LISTED).join(", ") + &more
}
