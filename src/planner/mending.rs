//! Brings a route within its tank and its hours, at the cost of streets if need be.

use itertools::Itertools;

use super::model::{StopId, VehicleId};
use super::refills;
use super::search::Search;

/// Makes a route valid. The streets that it has to take off stay in `Search::removed`. Those that matter least go
/// first, and among equals the last of the route.
pub(super) fn mend(search: &mut Search, vehicle: VehicleId) {
    let model = search.model;
    if search.solution.route(vehicle).overload > 0 && model.has_refills() {
        refills::place_anew(search, vehicle);
    }
    let is_valid = |search: &mut Search| {
        search.solution.drop_needless_refills();
        search.solution.retime();
        search.solution.route(vehicle).is_valid(model, vehicle)
    };
    // Taking off one street can lengthen the drive to another, so one pass may not do.
    while !is_valid(search) {
        if let Some(task) = search.solution.task_past_its_last_start(vehicle) {
            search.remove(task);
            continue;
        }
        let matters_more = |&a: &StopId, &b: &StopId| model.importance(b).cmp(&model.importance(a));
        for task in search.solution.tasks_of(vehicle).sorted_by(matters_more).rev() {
            if is_valid(search) {
                return;
            }
            let is_late = search.solution.route(vehicle).overtime(model, vehicle) > 0.0;
            if is_late || search.solution.tankful(task).overload() > 0 {
                search.remove(task);
            }
        }
    }
}

/// Mends every route in scope, and accepts the result.
pub(super) fn mend_all(search: &mut Search) {
    for vehicle in search.scope.vehicles.clone() {
        mend(search, vehicle);
    }
    search.accept_all();
}
