//! Whole tankfuls change their order and their trucks.

use rand::RngExt;
use rand::seq::IteratorRandom;

use super::Exchange;
use super::depots::best_entry;
use crate::planner::model::{StopId, VehicleId};
use crate::planner::refills;
use crate::planner::search::Search;
use crate::planner::solution::Span;

/// Swaps the tankful of `seed` with another one, or moves it next to another one. Sometimes only the part from `seed`
/// on is moved.
pub(crate) fn relocate(exchange: &mut Exchange, search: &mut Search, seed: StopId) -> Option<()> {
    let own = search.solution.bounds(seed);
    let vehicle = host(search)?;
    let other = search.solution.openers(vehicle).filter(|&opener| opener != own.before).choose(&mut search.rng)?;
    let other = search.solution.bounds(other);
    if search.solution.tankful(other.before).tasks > 0 && search.rng.random() {
        for (run, (from, to)) in [(own, other), (other, own)].into_iter().enumerate() {
            let (_, entry) = best_entry(&search.solution, from, to, 0)?;
            exchange.cut_out(search, 0, from, false);
            exchange.enter_at(entry);
            if run == 0 {
                exchange.runs.swap(0, 1);
            }
        }
        exchange.splice_in(search, 0, own.before);
        exchange.splice_in(search, 1, other.before);
        return Some(());
    }
    let from = if search.rng.random_ratio(1, 4) { search.solution.prev(seed) } else { own.before };
    exchange.cut_out(search, 0, Span { before: from, ..own }, false);
    let goes_first = search.rng.random();
    let before = if goes_first { other.before } else { search.solution.prev(other.behind) };
    let behind = search.solution.next(before);
    exchange.splice_in(search, 0, before);
    let seam = if goes_first { search.solution.prev(behind) } else { before };
    refills::add_behind(search, seam)?;
    if search.model.problem.rules.end_full && !goes_first && behind == search.model.end(vehicle) {
        refills::add_behind(search, search.solution.prev(behind))?;
    }
    Some(())
}

/// Picks the vehicle that is to receive a tankful: usually one that has work, and now and then an idle one.
fn host(search: &mut Search) -> Option<VehicleId> {
    let draw = search.rng.random::<u32>() as usize;
    if search.rng.random_ratio(1, 4)
        && let idle @ [_, ..] = search.idle_vehicles()
    {
        return Some(idle[draw % idle.len()]);
    }
    let task = search.any_task()?;
    search.solution.vehicle_of(task)
}
