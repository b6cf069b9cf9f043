//! The streets that a contractor has given to certain trucks, by a `truck` column or property.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::formats::table::{Column, Row, Table};
use crate::formats::{Flaw, Remarks};
use crate::planner::Truck;

pub(super) const TRUCK: Column =
    &["truck", "trucks", "truck_id", "vehicle", "vehicle_id", "车辆", "车辆编号", "责任车辆"];

/// Reads the `truck` column of one table.
pub(super) struct PinReader {
    /// The trucks' ids, by their ids and plates as they may be spelt. It is empty if the column is not used.
    trucks: FxHashMap<String, String>,
    /// Two ids may differ only in their spelling, and then the exact one counts.
    ids: FxHashSet<String>,
}

impl PinReader {
    /// A column of that name may also say something else, such as whether a street is a truck route. So it counts only if
    /// it names a listed truck somewhere.
    pub fn new(table: &Table, trucks: &[Truck], remarks: &mut Remarks) -> Self {
        let plates = trucks.iter().filter_map(|truck| Some((bare(truck.plate.as_ref()?), truck.id.clone())));
        let ids = trucks.iter().map(|truck| (bare(&truck.id), truck.id.clone()));
        let exact_ids = trucks.iter().map(|truck| truck.id.clone()).collect();
        let mut trucks: FxHashMap<String, String> = plates.chain(ids).collect();
        let mut names = table.rows().flat_map(names_in);
        if table.has(TRUCK) && !names.any(|name| trucks.contains_key(&bare(name))) {
            remarks.say("the column `truck` is not used, because it names no truck of --trucks");
            trucks.clear();
        }
        Self { trucks, ids: exact_ids }
    }

    /// The ids of the trucks that a row names. With none, any truck may spray its streets.
    pub fn read(&self, row: Row) -> Result<Vec<String>, Flaw> {
        let find = |name: &str| {
            let unknown = || row.flaw(format_args!("there is no truck {name:?}; give an id or a plate from --trucks"));
            let exactly = self.ids.get(name);
            exactly.or(self.trucks.get(&bare(name))).cloned().ok_or_else(unknown)
        };
        names_in(row).filter(|_| !self.trucks.is_empty()).map(find).collect()
    }
}

/// A plate is written with and without spaces, dots and hyphens.
fn bare(name: &str) -> String {
    name.replace(|letter: char| !letter.is_alphanumeric(), "").to_uppercase()
}

/// Tells of rows that pin the same streets to different trucks, as a list by weekday may.
/// Each row comes with the number of its choice of streets.
pub(super) fn note_rivals<'a>(rows: impl Iterator<Item = (usize, &'a [String])>, remarks: &mut Remarks) {
    let by_streets = rows.filter(|(_, trucks)| !trucks.is_empty()).into_group_map();
    if by_streets.values().any(|trucks| !trucks.iter().all_equal()) {
        remarks.say("some streets have different trucks in different rows; a pin holds on all days, so any of those may spray them");
    }
}

fn names_in(row: Row<'_>) -> impl Iterator<Item = &str> {
    let names = row.text(TRUCK).unwrap_or_default().split([',', ';', '、', '，', '；', '\n']);
    names.map(str::trim).filter(|name| !name.is_empty())
}

/// The value of [`crate::planner::Demand::trucks`] for a street that these trucks are named for.
pub(super) fn pinned_to<'a>(trucks: impl IntoIterator<Item = &'a String>) -> Option<Arc<[String]>> {
    let trucks: Arc<[String]> = trucks.into_iter().sorted().dedup().cloned().collect();
    (!trucks.is_empty()).then_some(trucks)
}
