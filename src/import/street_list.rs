//! `--streets`: which streets are due and when, as a table of names, classes or ids, or as GeoJSON areas and lines.

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::as_read::RowAsRead;
use super::blocks::{self, Block};
use super::pins::note_rivals;
use super::street_columns::{BLOCK, CLASS, FROM, LINK, NAME, SIDE, TO, WAY};
use super::street_shapes::{covered_by, is_area};
use super::street_terms::{self, Terms, TermsReader};
use super::{ListFile, lookalikes, street_schedule};
use crate::formats::table::{Column, Form, Quantity, Row, Table};
use crate::formats::{FileError, FileKind, Flaw, Remarks, bounds, text};
use crate::import::map::BoundingBox;
use crate::network::naming::{Assumption, Found, Gazetteer, Lane, NotFound, Side, Streets};
use crate::network::{LinkId, RoadClasses, StreetMap};
use crate::planner::Truck;

/// The history that a street can be scored by.
pub(super) const FACTORS: [Column; 3] = [
    &["dust", "dust_level", "pm10", "积尘负荷"],
    &["traffic", "traffic_load", "aadt", "车流量"],
    &["population", "population_density", "人口密度"],
];
const OPTION: &str = "--street-column";
const MOST_ROWS: usize = 1_000_000;
/// Only this many of the names that match nothing are compared with all the map's.
const MOST_EXPLAINED: usize = 100;

/// What one row or feature asks for.
pub(super) struct Entry {
    /// Its position in [`Entries::streets`].
    pub streets: usize,
    pub terms: Terms,
    /// Its history, in the order of [`FACTORS`].
    pub factors: [Option<f64>; FACTORS.len()],
}

pub(super) struct Entries {
    pub rows: Vec<Entry>,
    /// Many rows may name the same, and a class of roads may be half the map.
    pub streets: Vec<Vec<Lane>>,
    /// For each row of the file, if that was asked for.
    pub as_read: Vec<RowAsRead>,
}

impl Entries {
    pub fn links_with_a_width(&self) -> FxHashSet<LinkId> {
        let streets = self.rows.iter().filter(|row| row.terms.width.is_some()).map(|row| row.streets).unique();
        streets.flat_map(|streets| &self.streets[streets]).map(|lane| lane.link).collect()
    }
}

/// How a row says which streets it means. The most exact of its columns counts.
#[derive(PartialEq, Eq, Hash)]
enum Choice {
    /// The position of its feature.
    Shape(usize, Option<RoadClasses>, Side),
    Link(String, Side),
    Way(String, Side),
    Named(Streets),
}

impl Choice {
    fn name(&self) -> Option<&str> {
        if let Self::Named(streets) = self { streets.name.as_deref() } else { None }
    }
}

/// Why a row has no links.
enum Missing {
    Named(NotFound),
    Other(String),
}

pub(super) struct StreetList<'a> {
    pub file: ListFile<'a>,
    /// Whether [`Entries::as_read`] is wanted.
    pub tells_each_row: bool,
    table: Table,
    /// Those that differ, and for each row the position of its own.
    choices: Vec<Choice>,
    choice_of: Vec<usize>,
}

impl<'a> StreetList<'a> {
    pub fn read(file: ListFile<'a>) -> Result<Self, FileError> {
        let columns = [&street_terms::COLUMNS[..], &street_schedule::COLUMNS, &FACTORS, &[SIDE]].concat();
        let list = Self::read_columns(file, columns, &street_schedule::TICKS)?;
        lookalikes::check_streets(&list.table).map_err(|flaw| flaw.in_file(file.path))?;
        Ok(list)
    }

    /// Areas say whose streets they are, and nothing else of them is read.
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
            let (mut positions, mut choice_of) = (FxHashMap::default(), Vec::new());
            for (index, row) in table.rows().enumerate() {
                let next = positions.len();
                choice_of.push(*positions.entry(choice(&table, index, row)?).or_insert(next));
            }
            let choices = positions.into_iter().sorted_by_key(|&(_, position)| position).map(|(choice, _)| choice);
            Ok(Self { file, tells_each_row: false, choices: choices.collect(), choice_of, table })
        })
    }

    /// Whether it has a column for the dose or for the width of its streets.
    pub fn speaks_of_areas(&self) -> bool {
        self.table.has(street_terms::DOSE) || self.table.has(street_terms::WIDTH)
    }

    pub fn remarks(&self) -> Remarks {
        self.table.remarks()
    }

    /// For each choice of streets: its links on some map, and whether they were taken wholesale, by area or class.
    /// A street that has no link that `matters` is given none, for finding its blocks takes time.
    pub fn links_on(
        &self,
        map: &StreetMap,
        gazetteer: &Gazetteer,
        matters: impl Fn(LinkId) -> bool,
    ) -> Vec<(Vec<LinkId>, bool)> {
        let is_of_no_matter = |name: &&str| {
            let whole = gazetteer.find(&Streets { name: Some((*name).to_owned()), ..Streets::default() }, map);
            whole.map_or_else(
                |cause| matches!(cause, NotFound::Unknown(_)),
                |found| !found.lanes.iter().any(|lane| matters(lane.link)),
            )
        };
        let skipped: FxHashSet<&str> =
            self.choices.iter().filter_map(Choice::name).unique().filter(is_of_no_matter).collect();
        let links = |(choice, found): (&Choice, Result<Found, _>)| {
            let is_wholesale = match choice {
                Choice::Shape(index, ..) => self.table.shapes.as_ref().is_some_and(|shapes| is_area(&shapes[*index])),
                Choice::Named(streets) => streets.name.is_none(),
                Choice::Link(..) | Choice::Way(..) => false,
            };
            (found.unwrap_or_default().lanes.into_iter().map(|lane| lane.link).dedup().collect(), is_wholesale)
        };
        self.choices.iter().zip(self.look_up(map, gazetteer, &skipped)).map(links).collect()
    }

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
                // A street's name does not mean its tunnel; an id does.
                let mut found = gazetteer.find(streets, map).map_err(Missing::Named)?;
                let (had_any, why) = (
                    !found.lanes.is_empty(),
                    "is a motorway or a tunnel, which only its `osm_way` or `link` makes due",
                );
                found.lanes.retain(|lane| !network.link(lane.link).no_spray);
                let unusable = || Missing::Named(NotFound::Unusable { name: streets.to_string(), why });
                if had_any && found.lanes.is_empty() { Err(unusable()) } else { Ok(found) }
            }
        };
        self.choices.par_iter().map(look_up).collect()
    }

    /// `closed` has a remark for each choice of streets, by its position, that asks for a closed one.
    pub fn entries(
        &self,
        (map, gazetteer): (&StreetMap, &Gazetteer),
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
            let (terms, factors) = (reader.read(row, remarks)?, factors(row)?);
            closed.get(&streets).into_iter().for_each(|remark| {
                remarks.count("with a street that is closed to trucks", remark, |_| row.flaw(remark))
            });
            if self.tells_each_row {
                as_read.push(self.as_read(row, streets, (&results[streets], closed.get(&streets)), terms.clone(), map));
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
        (result, closure): (&Result<Found, Missing>, Option<&String>),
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

fn check_columns(table: &mut Table) -> Result<(), Flaw> {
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

fn goes_by_class(table: &Table, index: usize, row: Row) -> bool {
    let names_nothing = || [NAME, WAY, LINK].iter().all(|column| row.text(column).is_none());
    table.shapes.as_ref().map_or_else(names_nothing, |shapes| is_area(&shapes[index]))
}

fn choice(table: &Table, index: usize, row: Row) -> Result<Choice, Flaw> {
    // One that is not understood is refused once the row is known to matter.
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

fn check_side(row: Row) -> Result<(), Flaw> {
    let side = row.value(SIDE).map(str::parse::<Side>).transpose();
    side.map(drop).map_err(|remedy| row.unreadable(SIDE, remedy))
}

fn factors(row: Row) -> Result<[Option<f64>; FACTORS.len()], Flaw> {
    let mut factors = [None; FACTORS.len()];
    for (factor, column) in factors.iter_mut().zip(FACTORS) {
        *factor = row.amount(column, &Quantity::ANY)?;
        bounds::check(column[0], *factor, 0.0..=1e12).map_err(|cause| row.flaw(cause))?;
    }
    Ok(factors)
}

fn note_missing(row: Row, missing: &Missing, gazetteer: &Gazetteer, remarks: &mut Remarks) {
    let cause = match missing {
        Missing::Named(cause) => cause,
        Missing::Other(cause) => return remarks.count("left out for another cause", cause, |_| row.flaw(cause)),
    };
    let what = match cause {
        NotFound::Unknown(_) => "left out, with a street that is not on the map",
        NotFound::Ambiguous { .. } => "left out, with a name that fits several streets",
        NotFound::Unusable { .. } => "left out, with a street that cannot be sprayed",
        NotFound::UnknownCross { .. } => "left out, with a cross street that is not on the map",
        NotFound::NoJunction { .. } | NotFound::NoBlock { .. } => "left out, with a block that is not on the map",
        NotFound::NoNames | NotFound::NoClass(_) | NotFound::Nothing => "left out for another cause",
    };
    let brief = cause.to_string();
    remarks.count(what, &brief, |earlier| {
        row.flaw(if earlier < MOST_EXPLAINED { gazetteer.explain(cause) } else { brief.clone() })
    });
}

fn note_assumptions(row: Row, assumptions: &[Assumption], remarks: &mut Remarks) {
    let is_spelling = |assumption: &Assumption| matches!(assumption, Assumption::Spelling { .. });
    for (index, assumption) in assumptions.iter().enumerate() {
        let text = match row.text(NAME).filter(|_| !is_spelling(assumption)) {
            Some(name) => format!("{name:?}: {assumption}"),
            None => assumption.to_string(),
        };
        let what = match assumption {
            Assumption::Spelling { .. } => "with a name in another spelling",
            Assumption::ShortestBlock(_) => "with a block that is assumed",
            Assumption::OddSide | Assumption::NoSuchSide | Assumption::NotAgainstOneWay => {
                "with a side that is assumed"
            }
        };
        let is_counted = is_spelling(assumption) && assumptions[..index].iter().any(is_spelling);
        remarks.note(what, usize::from(!is_counted), &text, |_| row.flaw(&text));
    }
}
