//! Random removal (paper, 4.2.2, operator 1).

use rand::seq::IteratorRandom;

use crate::planner::search::Search;

pub(crate) fn remove(search: &mut Search, count: usize) {
    let served = search.tasks.iter().copied().filter(|&task| search.solution.vehicle_of(task).is_some());
    for task in served.sample(&mut search.rng, count) {
        search.remove(task);
    }
}
