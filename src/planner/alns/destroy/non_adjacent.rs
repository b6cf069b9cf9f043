//! Non-adjacent links removal (paper, 4.2.2, operator 3): the tasks with the longest drives from
//! the one before and to the one after.

use itertools::Itertools;

use crate::planner::model::{StopId, metres};
use crate::planner::search::Search;

pub(crate) fn remove(search: &mut Search, count: usize) {
    super::remove_highest(search, distances(search), count);
}

/// Returns each served task with its non-adjacent distance: the drives to it and from it together, in metres.
pub(crate) fn distances(search: &Search) -> Vec<(StopId, f64)> {
    let visits = search.model.vehicle_ids().flat_map(|vehicle| search.solution.visits(vehicle).tuple_windows());
    visits.map(|(visit, next)| (visit.stop, metres(visit.gap + next.gap))).collect()
}
