//! Farthest depot removal (paper, 4.2.2, operator 4): the tasks that are farthest from the depot
//! of the truck that has them.

use crate::planner::model::metres;
use crate::planner::search::Search;

pub(crate) fn remove(search: &mut Search, count: usize) {
    let model = search.model;
    let distance = |task| Some((task, metres(model.way_home(search.solution.vehicle_of(task)?, task))));
    super::remove_highest(search, model.task_ids().filter_map(distance).collect(), count);
}
