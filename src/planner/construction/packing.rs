//! Fits the streets into the tanks with no regard to where they lie: the last resort before
//! another truck is sent or a street is left out.

use std::cmp::Reverse;

use itertools::Itertools;

use crate::planner::model::{Load, StopId, VehicleId};
use crate::planner::search::Search;

/// All attempts at packing together may look at this many tanks. It bounds the backtracking.
pub(super) const EFFORT: usize = 2_000_000;

/// Rebuilds the routes so that they serve all of `tasks`, if a way is found.
pub(super) fn repack(search: &mut Search, tasks: &[StopId], reserves: &[VehicleId], effort: &mut usize) -> bool {
    let model = search.model;
    let under_way = model.vehicle_ids().filter(|&id| model.vehicles[id].truck.is_under_way());
    let vehicles = under_way.chain(reserves.iter().copied().take(search.scope.may_set_out)).collect_vec();
    let tasks = tasks.iter().copied().sorted_by_key(|&task| Reverse(model.tasks[task].load)).collect_vec();
    let loads = tasks.iter().map(|&task| model.tasks[task].load).collect_vec();
    let Some(tanks) = pack(&loads, vehicles.iter().map(|&id| model.vehicles[id].water).collect(), effort) else {
        return false;
    };
    for vehicle in model.vehicle_ids() {
        search.clear_route(vehicle);
    }
    for (task, tank) in tasks.into_iter().zip(tanks) {
        let Some(offer) = search.best_offer_among(task, [vehicles[tank]]) else {
            search.take_back();
            return false;
        };
        search.accept(task, offer);
    }
    search.accept_all();
    true
}

/// Chooses a tank for each of `loads`, which come largest first, by first fit with backtracking. Returns `None` if they
/// do not fit, or if `effort` runs out.
fn pack(loads: &[Load], mut rooms: Vec<Load>, effort: &mut usize) -> Option<Vec<usize>> {
    let mut tanks: Vec<usize> = Vec::with_capacity(loads.len());
    let mut untried = 0;
    while let Some(&load) = loads.get(tanks.len()) {
        *effort = effort.checked_sub(rooms.len() + 1)?;
        // A tank with as much room as one that was tried would fail in the same way.
        let is_worth_trying = |&tank: &usize| rooms[tank] >= load && !rooms[..untried].contains(&rooms[tank]);
        if let Some(tank) = (untried..rooms.len()).find(is_worth_trying) {
            rooms[tank] -= load;
            tanks.push(tank);
            untried = 0;
        } else {
            let tank = tanks.pop()?;
            rooms[tank] += loads[tanks.len()];
            untried = tank + 1;
        }
    }
    Some(tanks)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn backtracks_where_first_fit_fails() {
        assert_eq!(pack(&[5, 4, 3, 3, 3, 2], vec![10, 10], &mut 1000), Some(vec![0, 1, 0, 1, 1, 0]));
        assert_eq!(pack(&[6, 6, 6], vec![10, 10], &mut 1000), None);
    }
}
