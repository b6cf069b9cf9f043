//! `--streets`: which streets are due and when, as a table of names, classes or ids, or as GeoJSON areas and lines.

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::as_read::RowAsRead;
use super::pins::note_rivals;
use super::street_choice::{Choice, check_columns, check_side, read_choice};
use super::street_columns::{BLOCK, CLASS, FROM, LINK, NAME, SIDE, TO, WAY};
use super::street_remarks::{Missing, note_assumptions, note_missing};
use super::street_shapes::{covered_by, is_area};
use super::street_terms::{self, Terms, TermsReader};
use super::{ListFile, lookalikes, street_schedule};
use crate::formats::table::{Column, Form, Quantity, Row, Table};
use crate::formats::{FileError, FileKind, Flaw, Remarks, bounds, text};
use crate::import::map::BoundingBox;
use crate::network::naming::{Found, Gazetteer, Lane, NotFound, Side, Streets};
use crate::network::{LinkId, StreetMap};
use crate::planner::Truck;

/// The history that a street can be scored by.
pub(super) const FACTORS: [Column; 3] = [
    &["dust", "dust_level", "pm10", "积尘负荷"],
    &["traffic", "traffic_load", "aadt", "车流量"],
    &["population", "population_density", "人口密度"],
];
const OPTION: &str = "--street-column";
const MOST_ROWS: usize = 1_000_000;

/// What one row or feature asks for.
pub(super) struct Entry {
    /// The position of the entry's streets in [`Entries::streets`].
    pub streets: usize,
    pub terms: Terms,
    /// Its history, in the order of [`FACTORS`].
    pub factors: [Option<f64>; FACTORS.len()],
}

pub(super) struct Entries {
    pub rows: Vec<Entry>,
    /// The lanes of each distinct choice of streets. They are stored once, because many rows may name the same streets,
    /// and a class of roads may be half the map.
    pub streets: Vec<Vec<Lane>>,
    /// How each row was understood. This is empty unless [`StreetList::tells_each_row`] is set.
    pub as_read: Vec<RowAsRead>,
}

impl Entries {
    pub fn links_with_a_width(&self) -> FxHashSet<LinkId> {
        let streets = self.rows.iter().filter(|row| row.terms.width.is_some()).map(|row| row.streets).unique();
        streets.flat_map(|streets| &self.streets[streets]).map(|lane| lane.link).collect()
    }
}

/// The links that one choice of streets stands for.
pub(super) struct ChosenLinks {
    pub links: Vec<LinkId>,
    /// Whether they were chosen by an area or a class, and not street by street.
    pub is_area: bool,
}

pub(super) struct StreetList<'a> {
    pub file: ListFile<'a>,
    /// Whether [`Entries::as_read`] is wanted.
    pub tells_each_row: bool,
    table: Table,
    /// The distinct choices of streets that the rows make.
    choices: Vec<Choice>,
    /// For each row, the position of its choice in `choices`.
    choice_of: Vec<usize>,
}

impl<'a> StreetList<'a> {
    pub fn read(file: ListFile<'a>) -> Result<Self, FileError> {
        let columns = [&street_terms::COLUMNS[..], &street_schedule::COLUMNS, &FACTORS, &[SIDE]].concat();
        let list = Self::read_columns(file, columns, &street_schedule::TICKS)?;
        lookalikes::check_streets(&list.table).map_err(|flaw| flaw.in_file(file.path))?;
        Ok(list)
    }

    /// Reads a list of areas. It only pins streets to trucks, so its other columns are not read.
    pub fn read_areas(file: ListFile<'a>) -> Result<Self, FileError> {
        Self::read_columns(file, vec![super::pins::TRUCK], &[])
    }

    fn read_columns(file: ListFile<'a>, others: Vec<Column>, ticks: &'static [Column]) -> Result<Self, FileError> {
        let columns = [&[NAME, FROM, TO, BLOCK, CLASS, WAY, LINK][..], &others].concat();
        let form = Form { ticks, ..Form::list(OPTION, MOST_ROWS, columns) };
        text::read_bytes_with(file.path, FileKind::LIST, |bytes| {
            let mut table = Table::parse(bytes, &form, file.mapping)?;
            check_columns(&mut table)?;
            if table.shapes.is_none() {
                table.require([LINK, WAY, CLASS].into_iter().find(|&column| table.has(column)).unwrap_or(NAME))?;
            }
            let mut positions = FxHashMap::default();
            let mut choice_of = Vec::new();
            for (index, row) in table.rows().enumerate() {
                let next = positions.len();
                choice_of.push(*positions.entry(read_choice(&table, index, row)?).or_insert(next));
            }
            let choices = positions.into_iter().sorted_by_key(|&(_, position)| position).map(|(choice, _)| choice);
            Ok(Self { file, tells_each_row: false, choices: choices.collect(), choice_of, table })
        })
    }

    /// Whether it has a column for the dose or for the width of its streets.
    pub fn has_dose_or_width(&self) -> bool {
        self.table.has(street_terms::DOSE) || self.table.has(street_terms::WIDTH)
    }

    pub fn remarks(&self) -> Remarks {
        self.table.remarks()
    }

    /// Returns the links of each choice of streets on `map`. A named street of which no link `matters` gets no links at
    /// all, because finding its blocks takes time.
    pub fn links_on(
        &self,
        map: &StreetMap,
        gazetteer: &Gazetteer,
        matters: impl Fn(LinkId) -> bool,
    ) -> Vec<ChosenLinks> {
        let can_be_skipped = |name: &&str| {
            let whole = gazetteer.find(&Streets { name: Some((*name).to_owned()), ..Streets::default() }, map);
            whole.map_or_else(
                |cause| matches!(cause, NotFound::Unknown(_)),
                |found| !found.lanes.iter().any(|lane| matters(lane.link)),
            )
        };
        let skipped: FxHashSet<&str> =
            self.choices.iter().filter_map(Choice::name).unique().filter(can_be_skipped).collect();
        let links = |(choice, found): (&Choice, Result<Found, _>)| {
            let is_wholesale = match choice {
                Choice::Shape(index, ..) => self.table.shapes.as_ref().is_some_and(|shapes| is_area(&shapes[*index])),
                Choice::Named(streets) => streets.name.is_none(),
                Choice::Link(..) | Choice::Way(..) => false,
            };
            let links = found.unwrap_or_default().lanes.into_iter().map(|lane| lane.link).dedup().collect();
            ChosenLinks { links, is_area: is_wholesale }
        };
        self.choices.iter().zip(self.look_up(map, gazetteer, &skipped)).map(links).collect()
    }

    /// Finds the lanes of each choice. A choice whose street's name is among `skipped` gets none.
    fn look_up(
        &self,
        map: &StreetMap,
        gazetteer: &Gazetteer,
        skipped: &FxHashSet<&str>,
    ) -> Vec<Result<Found, Missing>> {
        let network = &map.network;
        let ways = LinkId::all(network.links().len()).filter_map(|link| Some((network.link(link).osm_way?, link)));
        let by_way = ways.into_group_map();
        let on_side = |links: &[LinkId], side: &Side| {
            let (lanes, assumption) =
                gazetteer.on_side(&links.iter().copied().map(Lane::any).collect_vec(), *side, map);
            Found { lanes, assumptions: assumption.into_iter().collect() }
        };
        let shapes = self.table.shapes.as_deref().unwrap_or_default();
        let look_up = |choice: &Choice| match choice {
            _ if choice.name().is_some_and(|name| skipped.contains(name)) => Ok(Found::default()),
            Choice::Shape(index, classes, side) => {
                let mut links = covered_by(&shapes[*index], map).map_err(Missing::Other)?;
                links.retain(|&link| classes.is_none_or(|classes| classes.contains(network.link(link).class)));
                links.first().ok_or_else(|| Missing::Other("the area has no road of that class".into()))?;
                Ok(on_side(&links, side))
            }
            Choice::Link(id, side) => network
                .find_link(id)
                .map(|link| on_side(&[link], side))
                .ok_or_else(|| Missing::Other(format!("there is no link {id:?}"))),
            Choice::Way(text, side) => {
                let digits =
                    text.trim_start_matches(['w', 'W', 'a', 'y', '/']).trim_end_matches(".0").replace([',', ' '], "");
                let links = digits.parse().ok().and_then(|way: i64| by_way.get(&way));
                links
                    .map(|links| on_side(links, side))
                    .ok_or_else(|| Missing::Other(format!("there is no way {text:?} that a truck may use")))
            }
            Choice::Named(streets) => {
                // A name leaves out the street's tunnels and motorway parts. Only an id makes those due.
                let mut found = gazetteer.find(streets, map).map_err(Missing::Named)?;
                let had_any = !found.lanes.is_empty();
                let why = "is a motorway or a tunnel, which only its `osm_way` or `link` makes due";
                found.lanes.retain(|lane| !network.link(lane.link).no_spray);
                let unusable = || Missing::Named(NotFound::Unusable { name: streets.to_string(), why });
                if had_any && found.lanes.is_empty() { Err(unusable()) } else { Ok(found) }
            }
        };
        self.choices.par_iter().map(look_up).collect()
    }

    /// Matches every row to the map. `closed` has a remark for each choice that asks for a closed street, by the
    /// choice's position.
    pub fn entries(
        &self,
        map: &StreetMap,
        gazetteer: &Gazetteer,
        bbox: Option<BoundingBox>,
        closed: &FxHashMap<usize, String>,
        trucks: &[Truck],
        remarks: &mut Remarks,
    ) -> Result<Entries, Flaw> {
        let is_within =
            LinkId::all(map.network.links().len()).map(|link| super::is_within(bbox, map, link)).collect_vec();
        let mut results = self.look_up(map, gazetteer, &FxHashSet::default());
        for result in &mut results {
            if let Ok(Found { lanes, .. }) = result
                && !lanes.is_empty()
            {
                lanes.retain(|lane| is_within[lane.link]);
                if lanes.is_empty() {
                    *result = Err(Missing::Other("it lies outside --bbox".into()));
                }
            }
        }
        let reader = TermsReader::new(&self.table, trucks, remarks)?;
        let mut rows = Vec::new();
        let mut as_read = Vec::new();
        for (row, &streets) in self.table.rows().zip(&self.choice_of) {
            let terms = reader.read(row, remarks)?;
            let factors = factors(row)?;
            if let Some(remark) = closed.get(&streets) {
                remarks.count("with a street that is closed to trucks", remark, |_| row.flaw(remark));
            }
            if self.tells_each_row {
                as_read.push(self.as_read(row, streets, &results[streets], closed.get(&streets), terms.clone(), map));
            }
            match (&results[streets], terms) {
                (_, None) => remarks.count("left out, with no day or no pass", &row.label(), |_| row.label()),
                (Err(_), _) if closed.contains_key(&streets) => {}
                (Err(missing), _) => note_missing(row, missing, gazetteer, remarks),
                (Ok(found), Some(terms)) => {
                    check_side(row)?;
                    note_assumptions(row, &found.assumptions, remarks);
                    rows.extend((!found.lanes.is_empty()).then_some(Entry { streets, terms, factors }));
                }
            }
        }
        note_rivals(rows.iter().map(|row| (row.streets, row.terms.trucks.as_slice())), remarks);
        remarks.say(format_args!("{} of {} rows match", rows.len(), self.choice_of.len()));
        if rows.is_empty() {
            let remarks = remarks.titled("Streets").to_string();
            return Err(Flaw::new(format_args!(
                "nothing in it matches a street that a truck may use\n{}",
                remarks.trim_end()
            )));
        }
        let streets = results.into_iter().map(|found| found.unwrap_or_default().lanes).collect();
        Ok(Entries { rows, streets, as_read })
    }

    fn as_read(
        &self,
        row: Row,
        choice: usize,
        result: &Result<Found, Missing>,
        closure: Option<&String>,
        terms: Option<Terms>,
        map: &StreetMap,
    ) -> RowAsRead {
        let (block, side) = match &self.choices[choice] {
            Choice::Named(streets) => (streets.from.clone().zip(streets.to.clone()), streets.side),
            Choice::Shape(.., side) | Choice::Link(_, side) | Choice::Way(_, side) => (None, *side),
        };
        let (lanes, remarks) = match result {
            Ok(found) => (&found.lanes[..], found.assumptions.iter().map(ToString::to_string).collect()),
            Err(Missing::Named(cause)) => (&[][..], vec![cause.to_string()]),
            Err(Missing::Other(cause)) => (&[][..], vec![cause.clone()]),
        };
        let links = lanes.iter().map(|lane| lane.link).dedup().map(|link| map.network.link(link));
        RowAsRead {
            row: row.label(),
            listed_as: [LINK, WAY, NAME, CLASS]
                .iter()
                .find_map(|column| row.text(column))
                .unwrap_or_default()
                .to_owned(),
            on_the_map: RowAsRead::names_of(links.clone()),
            length: links.map(|link| link.length).sum(),
            remarks: closure.cloned().into_iter().chain(remarks).join("; "),
            block,
            side,
            terms,
        }
    }
}

fn factors(row: Row) -> Result<[Option<f64>; FACTORS.len()], Flaw> {
    let mut factors = [None; FACTORS.len()];
    for (factor, column) in factors.iter_mut().zip(FACTORS) {
        *factor = row.amount(column, &Quantity::ANY)?;
        bounds::check(column[0], *factor, 0.0..=1e12).map_err(|cause| row.flaw(cause))?;
    }
    Ok(factors)
}
