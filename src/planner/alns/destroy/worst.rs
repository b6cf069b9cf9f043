//! Worst removal (paper, 4.2.2, operator 2): the tasks without which the objective falls most.

use crate::planner::search::Search;

/// This removal must be the first step of a change, because it tries each task and then takes the whole change back.
pub(crate) fn remove(search: &mut Search, count: usize) {
    let mut savings = Vec::with_capacity(search.tasks.len());
    for task in search.model.task_ids() {
        let Some(vehicle) = search.solution.vehicle_of(task) else { continue };
        let with = search.solution.route(vehicle).objective(search.model, vehicle);
        search.remove(task);
        search.solution.retime();
        savings.push((task, with - search.solution.route(vehicle).objective(search.model, vehicle)));
        search.take_back();
    }
    super::remove_highest(search, savings, count);
}
