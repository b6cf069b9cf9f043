//! Finds out which column of a GIS file says what, and turns each row into tags.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::classes::{self, Class};
use super::noding::Levels;
use super::one_way::Scheme;
use super::options::GisOptions;
use super::roles::{
    CLASS, FROM_LEVEL, IGNORE, LEFT_NUMBER, LEVEL, NAME, ONE_WAY, RIGHT_NUMBER, ROLES, TO_LEVEL, TRUCK_BAN,
};
use crate::formats::Flaw;
use crate::formats::features::Properties;
use crate::formats::table::{normalise, yes_or_no};
use crate::import::map::findings::{Findings, Kind};
use crate::import::map::rules;

/// In an export of OpenStreetMap, a line with one of these and no `highway` is something else.
#[rustfmt::skip]
const OTHER_LINES: [&str; 12] = [
    "waterway", "railway", "aerialway", "aeroway", "boundary", "building", "barrier", "power", "natural",
    "landuse", "man_made", "route",
];
const OSM_IDS: [&str; 3] = ["osm_id", "@id", "osmid"];

struct Column {
    heading: String,
    /// The cells by row. Empty ones are not stored, because an export of OpenStreetMap has hundreds of columns that are
    /// nearly all empty.
    cells: BTreeMap<usize, String>,
    rows: usize,
}

pub(super) struct Columns {
    /// The columns that are read, by their role or their OpenStreetMap key.
    used: BTreeMap<String, Column>,
    unused: Vec<Column>,
    scheme: Scheme,
}

/// Reduces a heading to its letters and digits in lower case, which is the form of the names in [`ROLES`].
fn squeezed(heading: &str) -> String {
    normalise(heading).replace('_', "")
}

impl Columns {
    pub fn find(features: Vec<Properties>, options: &GisOptions) -> Result<Self, Flaw> {
        let mut columns = Self { used: BTreeMap::new(), unused: tabulate(features), scheme: Scheme::Usual };
        let mut ignored = Vec::new();
        for named in &options.columns {
            let Some(at) = columns.unused.iter().position(|column| column.heading.eq_ignore_ascii_case(&named.column))
            else {
                let cause =
                    format!("no column {:?} is left to use; the file has {}", named.column, headings(&columns.unused));
                return Err(Flaw::at("--map-column", cause));
            };
            let column = columns.unused.remove(at);
            match named.role.as_str() {
                IGNORE => ignored.push(column),
                role => {
                    columns.unused.extend(columns.used.insert(role.to_owned(), column.with_meanings(role, options)))
                }
            }
        }
        for (role, names) in ROLES {
            columns.look_for(role, names, options);
        }
        let is_a_tag = |column: &mut Column| {
            rules::is_read(&column.heading.to_lowercase()) && !columns.used.contains_key(&column.heading.to_lowercase())
        };
        for column in columns.unused.extract_if(.., is_a_tag).collect_vec() {
            let key = column.heading.to_lowercase();
            columns.used.insert(key.clone(), column.with_meanings(&key, options));
        }
        columns.unused.extend(ignored);
        columns.check(options).map(|()| columns)
    }

    /// Gives `role` to the first unused column that has one of `names`. A name such as `DIR` or `TYPE` may stand for
    /// something else, so the values have to fit too, unless the name begins with `oneway`.
    fn look_for(&mut self, role: &str, names: &[&str], options: &GisOptions) {
        // An export of OpenStreetMap needs no levels: its lines meet wherever they share a point, whatever their
        // layers.
        if self.used.contains_key(role) || role == LEVEL && self.is_from_osm() {
            return;
        }
        for name in names {
            let Some(at) = self.unused.iter().position(|column| column.is_called(name)) else { continue };
            let column = self.unused[at].with_meanings(role, options);
            if column.fits(role) || name.starts_with(ONE_WAY) {
                self.unused.remove(at);
                self.used.insert(role.to_owned(), column);
                return;
            }
        }
    }

    fn is_from_osm(&self) -> bool {
        self.unused.iter().any(|column| OSM_IDS.contains(&column.heading.to_lowercase().as_str()))
            || self
                .used
                .get(CLASS)
                .is_some_and(|class| ["highway", "fclass"].contains(&squeezed(&class.heading).as_str()))
    }

    fn check(&mut self, options: &GisOptions) -> Result<(), Flaw> {
        if let Some(meaning) = options.values.iter().find(|meaning| !self.used.contains_key(&meaning.role)) {
            return Err(Flaw::at(
                "--map-value",
                format_args!("no column is used for `{0}`; name it with --map-column {0}=COLUMN", meaning.role),
            ));
        }
        if self.used.contains_key(FROM_LEVEL) != self.used.contains_key(TO_LEVEL) {
            return Err(Flaw::new(
                "there is a column for the level at only one end of a line; name both with --map-column from_level=COLUMN and to_level=COLUMN",
            ));
        }
        let Some(column) = self.used.get(ONE_WAY) else { return Ok(()) };
        self.scheme = column.scheme();
        let mut unknown = column.values().filter(|cell| self.scheme.read(cell).is_none()).unique().take(8);
        (column.cells.is_empty() || column.fits(ONE_WAY)).then_some(()).ok_or_else(|| {
            Flaw::new(format_args!(
                "the one-way column `{}` has the codes {:?}; say what each means, as in --map-value oneway:CODE=forward (or backward, both, closed)",
                column.heading,
                unknown.join(", ")
            ))
        })
    }

    fn cell(&self, role: &str, row: usize) -> Option<&str> {
        self.used.get(role)?.cell(row)
    }

    /// Translates a row into OpenStreetMap's tags.
    pub fn tags(&self, row: usize, findings: &mut Findings) -> Vec<(&str, String)> {
        let mut tags: Vec<(&str, String)> = self.class_tags(row, findings);
        let mut add = |(key, value): (&'static str, &str)| tags.push((key, value.to_owned()));
        for key in [NAME, LEFT_NUMBER, RIGHT_NUMBER] {
            if let Some(cell) = self.cell(key, row) {
                add((key, cell));
            }
        }
        // An unknown code is passed on to the map's rules, which report it and leave the road out.
        if let Some(cell) = self.cell(ONE_WAY, row) {
            add(self.scheme.read(cell).map_or(("oneway", &format!("code {cell}")), |traffic| traffic.tag()));
        }
        if let Some(cell) = self.cell(TRUCK_BAN, row).filter(|cell| yes_or_no(cell) != Some(false)) {
            add(("hgv", if yes_or_no(cell).is_some() { "no" } else { cell }));
        }
        let is_own_tag = |key: &&String| ROLES.iter().all(|(role, _)| role != key);
        for (key, cell) in
            self.used.keys().filter(is_own_tag).filter_map(|key| Some((key.as_str(), self.cell(key, row)?)))
        {
            // Tables write 0 where there is no limit, so such a cell gives no tag.
            let is_an_amount = key.starts_with("max") || key == "width";
            let value = yes_or_no(cell).filter(|_| !is_an_amount).map_or(cell, |yes| if yes { "yes" } else { "no" });
            tags.extend((!is_an_amount || cell != "0").then(|| (key, value.to_lowercase())));
        }
        tags
    }

    fn class_tags(&self, row: usize, findings: &mut Findings) -> Vec<(&'static str, String)> {
        let street = || vec![("highway", "unclassified".to_owned())];
        let no_road = Kind::Ignored("lines that are no roads");
        let Some((column, cell)) = self.used.get(CLASS).zip(self.cell(CLASS, row)) else {
            // In a city's own file, `ROUTE` is a road's number and `BOUNDARY` a street along the town's edge.
            let kinds = if self.is_from_osm() { &OTHER_LINES[..] } else { &OTHER_LINES[..2] };
            let is_other = |(heading, cell): &(&String, &str)| {
                kinds.contains(&heading.to_lowercase().as_str()) && yes_or_no(cell) != Some(false)
            };
            let other =
                self.unused.iter().filter_map(|column| Some((&column.heading, column.cell(row)?))).find(is_other);
            match other {
                Some((heading, cell)) => findings.add(no_road.because(heading, cell)),
                None if self.used.contains_key(CLASS) => {
                    findings.add(Kind::NotUnderstood("lines with no class, taken for streets"))
                }
                None => {}
            }
            return if other.is_some() { Vec::new() } else { street() };
        };
        match classes::read(cell) {
            Some(Class::Highway(highway)) => vec![("highway", highway)],
            Some(Class::Private) => [street(), vec![("access", "private".to_owned())]].concat(),
            Some(Class::NoRoad) => {
                findings.add(no_road.because(&column.heading, cell));
                Vec::new()
            }
            None => {
                let unknown = Kind::NotUnderstood(
                    "classes, taken for streets unless --map-value class:CODE=footway or the like says otherwise",
                );
                findings.add(unknown.because(&column.heading, cell));
                street()
            }
        }
    }

    pub fn has_levels(&self) -> bool {
        self.used.contains_key(FROM_LEVEL) || self.used.contains_key(LEVEL)
    }

    pub fn levels(&self, row: usize) -> Levels {
        // Some cities have letters for levels. The sum of a cell's bytes turns them into numbers.
        let level = |role| {
            self.cell(role, row).map_or(0, |cell| cell.parse().unwrap_or(cell.bytes().take(64).map(i32::from).sum()))
        };
        match self.used.contains_key(FROM_LEVEL) {
            true => Levels::AtTheEnds(level(FROM_LEVEL), level(TO_LEVEL)),
            false => Levels::Whole(level(LEVEL)),
        }
    }

    pub fn remarks(&self) -> Vec<String> {
        let used = self.used.iter().map(|(role, column)| {
            let meaning = |cell: &str| Some(format!("{} {}", cell.escape_debug(), self.scheme.read(cell)?.words()));
            let codes = column.values().unique().sorted().filter(|_| role == ONE_WAY).filter_map(meaning).join(", ");
            let codes = if codes.is_empty() { codes } else { format!(" ({codes})") };
            format!("`{}` as {role}{codes}", column.heading.escape_debug())
        });
        let used = if self.used.is_empty() { "none".into() } else { used.format("; ").to_string() };
        let mut remarks = vec![format!("Columns used: {used}")];
        remarks.extend((!self.unused.is_empty()).then(|| format!("Columns not used: {}", headings(&self.unused))));
        remarks.extend(self.used.get(ONE_WAY).is_none_or(|column| column.cells.is_empty()).then(|| {
            "WARNING: found no one-way column, so EVERY street is taken to be two-way, and routes may run against the traffic; name the column with --map-column oneway=COLUMN".to_owned()
        }));
        remarks
    }
}

impl Column {
    fn values(&self) -> impl Iterator<Item = &str> + Clone {
        self.cells.values().map(String::as_str)
    }

    fn cell(&self, row: usize) -> Option<&str> {
        self.cells.get(&row).map(String::as_str)
    }

    fn scheme(&self) -> Scheme {
        Scheme::of(&self.values().unique().collect_vec(), self.rows, self.cells.len() == self.rows)
    }

    /// Whether the heading is `name`, or `name` cut off after ten letters, as a Shapefile does.
    fn is_called(&self, name: &str) -> bool {
        let own = squeezed(&self.heading);
        own == name || self.heading.len() == 10 && own.len() >= 8 && name.starts_with(&own)
    }

    /// Returns a copy in which each code that `--map-value` explains for `role` is replaced by its meaning.
    fn with_meanings(&self, role: &str, options: &GisOptions) -> Self {
        let meant = |(&row, cell): (&usize, &String)| {
            let stated =
                options.values.iter().find(|stated| stated.role == role && stated.value.eq_ignore_ascii_case(cell));
            (row, stated.map_or(cell, |stated| &stated.meaning).clone())
        };
        Self { heading: self.heading.clone(), cells: self.cells.iter().map(meant).collect(), rows: self.rows }
    }

    /// Whether enough of the column's values make sense for `role`.
    fn fits(&self, role: &str) -> bool {
        let share = |is_understood: &dyn Fn(&str) -> bool| {
            self.values().filter(|cell| is_understood(cell)).count() as f64 / self.values().count() as f64
        };
        let scheme = self.scheme();
        match role {
            ONE_WAY => share(&|cell| scheme.read(cell).is_some()) >= 0.9,
            CLASS => share(&|cell| classes::read(cell).is_some()) >= 0.5,
            TRUCK_BAN => share(&|cell| yes_or_no(cell).is_some()) >= 0.9,
            // Levels are small numbers or single letters. That rules out heights above the sea, and the layers of a
            // drawing.
            FROM_LEVEL | TO_LEVEL | LEVEL => share(&|cell| cell.parse::<i8>().is_ok() || cell.len() == 1) >= 0.9,
            _ => self.values().next().is_some(),
        }
    }
}

fn headings(columns: &[Column]) -> String {
    columns.iter().map(|column| format!("`{}`", column.heading.escape_debug())).join(", ")
}

/// Turns the features' properties into columns. Headings that differ only in case are one column. Numbers are rewritten
/// in their plain form, as in `1` and `2.2`.
fn tabulate(features: Vec<Properties>) -> Vec<Column> {
    let count = features.len();
    let mut columns = BTreeMap::<String, Column>::new();
    for (row, properties) in features.into_iter().enumerate() {
        for (heading, cell) in properties.into_iter().flat_map(expand_other_tags) {
            let is_number =
                cell.contains(['e', '.']) && cell.starts_with(|letter: char| letter.is_ascii_digit() || letter == '-');
            let cell = cell.parse::<f64>().ok().filter(|_| is_number).map_or(cell, |number| number.to_string());
            let new = || Column { heading: heading.trim().to_owned(), cells: BTreeMap::new(), rows: count };
            let column = columns.entry(heading.trim().to_lowercase()).or_insert_with(new);
            column.cells.extend((!cell.is_empty()).then_some((row, cell)));
        }
    }
    columns.into_values().collect()
}

/// GDAL puts most of OpenStreetMap's tags into one cell, as in `"oneway"=>"yes","lanes"=>"2"`.
fn expand_other_tags((heading, cell): (String, String)) -> Properties {
    if heading != "other_tags" {
        return vec![(heading, cell)];
    }
    let tags = cell.trim_matches('"').split("\",\"").filter_map(|tag| tag.split_once("\"=>\""));
    let read = tags.filter(|(key, _)| rules::is_read(key) || OTHER_LINES.contains(key));
    read.map(|(key, value)| (key.to_owned(), value.replace("\\\"", "\""))).collect()
}
