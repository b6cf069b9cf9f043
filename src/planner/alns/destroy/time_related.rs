//! Time-related removal (paper, 4.2.2, operator 5): the tasks that are latest, and random ones if
//! too few are late.

use crate::planner::model::StopId;
use crate::planner::search::Search;

pub(crate) fn remove(search: &mut Search, count: usize) {
    let late = late_tasks(search);
    let lacking = count.saturating_sub(late.len());
    super::remove_highest(search, late, count);
    super::random::remove(search, lacking);
}

/// Returns the tasks that are begun late, each with the seconds by which it is late.
pub(crate) fn late_tasks(search: &mut Search) -> Vec<(StopId, f64)> {
    let mut late = Vec::new();
    for vehicle in search.model.vehicle_ids() {
        late.extend(search.solution.appointments(vehicle).filter(|&(_, seconds)| seconds > 0.0));
    }
    late
}
