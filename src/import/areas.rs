//! `--areas`: polygons whose streets are pinned to a truck.

use rustc_hash::FxHashMap;

use super::pins::pinned_to;
use super::street_list::Entries;
use crate::formats::{Flaw, Remarks};
use crate::network::LinkId;
use crate::planner::Demand;

/// Pins each street to the trucks of the areas that it lies in, unless the street list has named its own.
pub(super) fn pin_to_areas(demands: &mut [Demand], areas: &Entries, remarks: &mut Remarks) -> Result<(), Flaw> {
    let without_a_truck = areas.rows.iter().filter(|area| area.terms.trucks.is_empty()).count();
    if without_a_truck > 0 {
        remarks.say(format_args!("{without_a_truck} of them name no `truck`, and pin nothing"));
    }
    let mut trucks_of: FxHashMap<LinkId, Vec<&String>> = FxHashMap::default();
    for area in &areas.rows {
        for lane in &areas.streets[area.streets] {
            trucks_of.entry(lane.link).or_default().extend(&area.terms.trucks);
        }
    }
    if trucks_of.values().all(Vec::is_empty) {
        return Err(Flaw::new(
            "no area names a truck; give each a property `truck` with an id or a plate from --trucks",
        ));
    }
    for demand in demands.iter_mut().filter(|demand| demand.trucks.is_none()) {
        demand.trucks = pinned_to(trucks_of.get(&demand.link).into_iter().flatten().copied());
    }
    Ok(())
}
