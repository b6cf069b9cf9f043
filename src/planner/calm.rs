//! Gives back their old routes to the trucks that a re-plan changed for next to nothing.
//!
//! The search shuffles every route, because most orders of the same streets cost about the same.
//! A driver who gets a new route for that has been disturbed for no reason.

use itertools::Itertools;

use super::construction::plan_in_force;
use super::model::{Model, VehicleId};
use super::search::{Rank, Search};
use super::solution::Layout;

/// A new route has to save as much as moving this many streets to another truck would cost.
const STREETS_PER_ROUTE: f64 = 5.0;

pub(super) fn calm(search: &mut Search, mut best: Layout) -> Layout {
    let model = search.model;
    if model.vehicles.iter().all(|vehicle| vehicle.truck.current.is_empty()) {
        return best;
    }
    let old = plan_in_force(model);
    let mut rank_of = |layout: &Layout| {
        search.resume(layout, search.scope.clone());
        search.best.rank
    };
    let mut rank = rank_of(&best);
    for group in traders(model, &old, &best) {
        let mut calmer = best.clone();
        group.iter().for_each(|&vehicle| calmer.copy_route(&old, model, vehicle));
        let tolerated = STREETS_PER_ROUTE * model.problem.rules.reassign.0 * group.len() as f64;
        let calmer_rank = rank_of(&calmer);
        if calmer_rank <= (Rank { cost: rank.cost + tolerated + 1e-3, ..rank }) {
            (best, rank) = (calmer, calmer_rank);
        }
    }
    best
}

/// The groups of vehicles whose routes have changed, and that have only traded among themselves.
fn traders(model: &Model, old: &Layout, new: &Layout) -> Vec<Vec<VehicleId>> {
    let owners = |layout: &Layout| {
        let mut owners = vec![None; model.tasks.len()];
        for vehicle in model.vehicle_ids() {
            layout.run(model, vehicle).for_each(|(task, _)| owners[task] = Some(vehicle));
        }
        owners
    };
    // `None` stands for new and unserved streets; a group that is tied to it cannot go back.
    let mut groups: Vec<Option<VehicleId>> = model.vehicle_ids().map(Some).collect();
    for (before, after) in owners(old).into_iter().zip(owners(new)).filter(|(before, after)| before != after).unique() {
        let [one, other] = [before, after].map(|owner| owner.and_then(|vehicle| groups[vehicle]));
        groups.iter_mut().filter(|group| **group == one.max(other)).for_each(|group| *group = one.min(other));
    }
    let changed = model.vehicle_ids().filter(|&vehicle| !old.run(model, vehicle).eq(new.run(model, vehicle)));
    let by_group = changed.filter_map(|vehicle| Some((groups[vehicle]?, vehicle))).into_group_map();
    by_group.into_values().sorted().collect()
}
