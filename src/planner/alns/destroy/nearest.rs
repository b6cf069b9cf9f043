//! Radial removal: the tasks around one, whichever routes they are on.

use rand::RngExt;

use crate::planner::model::StopId;
use crate::planner::search::Search;

/// One removal takes from two up to this many tasks.
const MOST_TASKS: usize = 15;

/// Removes `seed` and a random number of its nearest neighbours. Adds the stop before each cut to `cuts`.
pub(crate) fn remove(search: &mut Search, seed: StopId, cuts: &mut Vec<StopId>) {
    let count = search.rng.random_range(2..=MOST_TASKS);
    for &task in [seed].iter().chain(&search.model.neighbours[seed.index()]).take(count) {
        let before = search.solution.prev(task);
        if search.solution.vehicle_of(task).is_some() && !cuts.contains(&before) {
            cuts.push(before);
        }
        search.remove(task);
    }
}
