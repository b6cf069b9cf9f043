//! String removal (Christiaens and Vanden Berghe, 2020): a few runs of consecutive streets that
//! pass near one another. Their routes gain room at the same place, and so can trade streets.

use rand::RngExt;

use crate::planner::model::StopId;
use crate::planner::search::Search;

/// The chance that a string is split, which means that a run in its middle stays on the route.
const SPLIT_SHARE: f64 = 0.25;
/// The most tasks that stay in the middle of a split string.
const MOST_SPARED: u32 = 10;

/// Removes strings through `seed` and its nearest neighbours. Adds the stop before each cut to `cuts`.
pub(crate) fn remove(search: &mut Search, seed: StopId, cuts: &mut Vec<StopId>) {
    let model = search.model;
    let tuning = search.model.tuning;
    let mut strings = search.rng.random_range(tuning.fewest_strings..=tuning.most_strings);
    let distinct_tankfuls = search.rng.random_bool(tuning.distinct_share);
    for &task in [seed].iter().chain(&model.neighbours[seed.index()]) {
        if search.solution.vehicle_of(task).is_none() || distinct_tankfuls && search.solution.is_touched(task) {
            continue;
        }
        let tasks = search.solution.tankful(task).tasks;
        let length = search.rng.random_range(1..=tasks.min(tuning.longest_string));
        let spared = if length > 1 && length < tasks && search.rng.random_bool(SPLIT_SHARE) {
            search.rng.random_range(1..=(tasks - length).min(MOST_SPARED))
        } else {
            0
        };
        let mut before = stop_before_string(search, task, length + spared);
        let first = if spared > 0 { search.rng.random_range(1..length) } else { length };
        for (skipped, taken) in [(0, first), (spared, length - first)].into_iter().filter(|&(_, taken)| taken > 0) {
            before = ahead(search, before, skipped);
            search.solution.take_between(before, ahead(search, before, taken + 1), &mut search.removed);
            cuts.push(before);
        }
        strings -= 1;
        if strings == 0 {
            return;
        }
    }
}

fn ahead(search: &Search, stop: StopId, steps: u32) -> StopId {
    (0..steps).fold(stop, |at, _| search.solution.next(at))
}

/// Places a string of `length` tasks at random over `task`, within its tankful, and returns the stop before it.
fn stop_before_string(search: &mut Search, task: StopId, length: u32) -> StopId {
    let wanted_after = search.rng.random_range(0..length);
    let after = search.solution.after(task).take(wanted_after as usize).count() as u32;
    let back = |at| if search.model.is_task(at) { search.solution.prev(at) } else { at };
    (0..length - after).fold(task, |at, _| back(at))
}
