//! Operators that change which streets are served.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::destroy::{nearest, strings};
use super::exchange::refills::refill_at_a_cut;
use super::repair::nearby::Nearby;
use super::repair::route_first;
use crate::planner::mending::mend;
use crate::planner::model::StopId;
use crate::planner::search::Search;

/// A trade takes on the unserved streets among at most this many neighbours of its seed.
const WIDEST: usize = 24;
/// A task is at the edge of what is served if one of this many nearest neighbours is on the other side.
const EDGE_NEIGHBOURS: usize = 6;

/// Makes room for an unserved task or a few, anywhere, and leaves out whatever then does not fit. It
/// goes from one valid plan to another.
pub(super) fn serve_more(nearby: &mut Nearby, search: &mut Search) -> Option<()> {
    let model = search.model;
    let task = *search.unserved.choose(&mut search.rng)?;
    let seed = if search.rng.random() { task } else { search.any_task()? };
    strings::remove(search, seed, nearby.begin());
    search.recall(task);
    while search.rng.random_bool(0.4) {
        let another = *search.unserved.choose(&mut search.rng)?;
        search.recall(another);
    }
    if model.has_refills() && search.rng.random_bool((2.0 / model.tasks.len() as f64).min(0.5)) {
        route_first::repair(search)?;
    } else {
        if model.has_refills() && search.rng.random_ratio(1, 4) {
            refill_at_a_cut(search, nearby.spots());
        }
        nearby.repair_strictly(search, task);
    }
    // An insertion foresees neither all waiting nor what a new refill pushes out of the shift.
    for index in (0..search.solution.touched().len()).filter(|_| model.has_shifts()) {
        mend(search, search.solution.touched()[index].0);
    }
    Some(())
}

/// Takes on the unserved streets around one place, gives up streets at another, or both.
pub(super) fn trade(nearby: &mut Nearby, search: &mut Search, allowance: f64) -> Option<()> {
    let model = search.model;
    let (takes, gives) = *[(true, false), (false, true), (true, true)].choose(&mut search.rng)?;
    let mut given = Vec::new();
    if gives {
        let seed = at_the_edge(search, true)?;
        match search.rng.random() {
            true => strings::remove(search, seed, nearby.begin()),
            false => nearest::remove(search, seed, nearby.begin()),
        }
        // Streets that still pay for themselves are put back. A negative generosity keeps only the most profitable.
        let generosity = if search.rng.random() { 0.0 } else { -allowance.max(model.tasks[seed].prize) };
        nearby.repair_what_pays(search, seed, generosity);
        given = std::mem::take(&mut search.removed);
    }
    if takes {
        let seed = at_the_edge(search, false).filter(|seed| !given.contains(seed))?;
        let width = search.rng.random_range(0..=WIDEST);
        let cuts = nearby.begin();
        let around = || [seed].into_iter().chain(model.neighbours[seed.index()].iter().take(width).copied());
        // An urgent street would be taken on whatever the overload, and could never be given up again.
        let is_unserved =
            |&task: &StopId| search.is_unserved(task) && model.tasks[task].worth == 0 && !given.contains(&task);
        let taken: Vec<StopId> = around().filter(is_unserved).collect();
        if search.rng.random() {
            strings::remove(search, seed, cuts);
        }
        taken.into_iter().for_each(|task| search.recall(task));
        // The first street of a new loop does not pay for the way there, though all together may.
        let generosity = if search.rng.random() { 0.0 } else { f64::INFINITY };
        nearby.repair_what_pays(search, seed, generosity);
    }
    search.removed.append(&mut given);
    Some(())
}

/// Picks a served or an unserved task, as `is_served` says. It prefers one with a near neighbour of the other kind, and
/// gives up looking for that after a few tries.
fn at_the_edge(search: &mut Search, is_served: bool) -> Option<StopId> {
    const TRIES: usize = 12;
    let mut found = None;
    for _ in 0..TRIES {
        let task = if is_served { search.any_task()? } else { *search.unserved.choose(&mut search.rng)? };
        let is_like = |&task: &StopId| search.is_unserved(task) != is_served;
        if is_like(&task) {
            found = Some(task);
            if !search.model.neighbours[task.index()].iter().take(EDGE_NEIGHBOURS).all(is_like) {
                break;
            }
        }
    }
    found
}
