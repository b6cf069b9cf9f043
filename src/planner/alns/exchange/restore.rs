//! Gives a truck its route in force back, and so saves the price of a new one. The streets that it had gained go to
//! other trucks. No other operator would ever come upon the very same order of streets again.

use itertools::Itertools;
use rand::seq::IteratorRandom;

use crate::planner::construction::plan_in_force;
use crate::planner::model::{PlannedStop, StopId, VehicleId};
use crate::planner::search::Search;

/// A route that has gained more streets than this was changed for good reason.
const MOST_GAINED: usize = 30;

pub(crate) fn restore(search: &mut Search, allowance: f64) -> Option<()> {
    let model = search.model;
    let pays = |&&id: &&VehicleId| model.vehicles[id].reroute > 0.0 && search.solution.route(id).is_rerouted();
    let vehicle = *search.scope.vehicles.iter().filter(pays).choose(&mut search.rng)?;
    let stops = &model.vehicles[vehicle].stops_in_force;
    let is_gained = |&task: &StopId| !model.tasks[task].is_held() || model.tasks[task].is_reassigned_to(vehicle);
    if search.solution.tasks_of(vehicle).filter(is_gained).count() > MOST_GAINED {
        return None;
    }

    for stop in stops {
        if let PlannedStop::Spray(task, _) = *stop {
            // A task that is on no route is left out, or belongs to the part of another thread.
            if search.solution.vehicle_of(task)? != vehicle {
                search.remove(task);
            }
        }
    }
    search.clear_route(vehicle);
    plan_in_force::lay(&mut search.solution, vehicle, stops);
    search.removed.retain(|&task| search.solution.vehicle_of(task).is_none());

    let others = search.scope.vehicles.iter().copied().filter(|&other| other != vehicle).collect_vec();
    while let Some(task) = search.removed.pop() {
        if search.lower_bound() >= allowance {
            return None;
        }
        let offer = search.best_offer_among(task, others.iter().copied())?;
        search.accept(task, offer);
    }
    Some(())
}
