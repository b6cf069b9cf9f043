//! Gives back their old routes to the trucks that a re-plan changed for next to nothing.
//!
//! The search shuffles every route, because most orders of the same streets cost about the same.
//! A driver who gets a new route for that has been disturbed for no reason.

use itertools::Itertools;

use super::construction::plan_in_force::{self, Directions};
use super::model::{Model, VehicleId};
use super::search::{Rank, Search};
use super::solution::Layout;

/// A new route has to save at least as much as moving this many streets to another truck would cost.
const STREETS_PER_ROUTE: f64 = 5.0;

pub(super) fn restore_old_routes(search: &mut Search, mut best: Layout) -> Layout {
    let model = search.model;
    if model.vehicles.iter().all(|vehicle| vehicle.truck.current.is_empty()) {
        return best;
    }
    // A dead end costs the same sprayed on the way in or out, but to a driver that is another route.
    let old = plan_in_force::layout(model, Directions::Kept);
    let mut rank_of = |layout: &Layout| {
        search.resume(layout, search.scope.clone());
        search.best.rank
    };
    let mut rank = rank_of(&best);
    for group in traders(model, &old, &best) {
        let mut restored = best.clone();
        group.iter().for_each(|&vehicle| restored.copy_route(&old, model, vehicle));
        let price =
            |&id: &VehicleId| model.vehicles[id].reroute.max(STREETS_PER_ROUTE * model.problem.rules.reassign.0);
        let tolerated: f64 = group.iter().map(price).sum();
        let restored_rank = rank_of(&restored);
        // The old routes may rank higher for their balance alone, with an alert's streets still at their far end.
        let is_as_cheap = restored_rank.objective <= rank.objective + tolerated + 1e-3;
        if is_as_cheap && restored_rank <= (Rank { cost: rank.cost + tolerated + 1e-3, ..rank }) {
            (best, rank) = (restored, restored_rank);
        }
    }
    best
}

/// The groups of vehicles whose routes have changed, and that have only traded among themselves.
fn traders(model: &Model, old: &Layout, new: &Layout) -> Vec<Vec<VehicleId>> {
    let owners = |layout: &Layout| {
        let mut owners: Vec<Option<VehicleId>> = vec![None; model.tasks.len()];
        for vehicle in model.vehicle_ids() {
            layout.tasks(model, vehicle).for_each(|task| owners[task] = Some(vehicle));
        }
        owners
    };
    // A street that only one of the plans serves ties nobody; the rank says whether it can be done without.
    let mut groups: Vec<VehicleId> = model.vehicle_ids().collect();
    let trades = owners(old).into_iter().zip(owners(new)).filter_map(|(before, after)| before.zip(after));
    for (before, after) in trades.filter(|(before, after)| before != after).unique() {
        let (one, other) = (groups[before], groups[after]);
        groups.iter_mut().filter(|group| **group == one.max(other)).for_each(|group| *group = one.min(other));
    }
    let changed = model.vehicle_ids().filter(|&vehicle| !old.calls(model, vehicle).eq(new.calls(model, vehicle)));
    let by_group = changed.map(|vehicle| (groups[vehicle], vehicle)).into_group_map();
    by_group.into_values().sorted().collect()
}
