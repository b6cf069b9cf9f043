//! Where a tankful comes back to where it was, the streets between form a loop. A loop can be entered
//! at any of its junctions, by any route that passes one.

use rand::RngExt;

use super::Exchange;
use crate::planner::model::{Load, StopId, metres};
use crate::planner::search::Search;
use crate::planner::solution::Span;

/// This many neighbours of the seed are tried as the other end of a loop.
const CLOSING_NEIGHBOURS: usize = 12;
/// At most this many junctions of a loop are tried as its entry.
const JUNCTIONS: usize = 30;
/// At each of those junctions, this many neighbours are tried as the place for the loop.
const HOST_NEIGHBOURS: usize = 6;

/// Cuts out a loop that starts or ends at `seed`, and splices it in where it costs least.
pub(crate) fn relocate(exchange: &mut Exchange, search: &mut Search, seed: StopId, allowance: f64) -> Option<()> {
    let Loop { before, last, closing_cost } = find_loop(search, seed, allowance)?;
    let model = search.model;
    let solution = &search.solution;
    let own = solution.opener(seed);
    let first = solution.next(before);
    let behind = solution.next(last);
    let members = || solution.after(before).take_while(|&task| task != behind);
    exchange.mark += 1;
    let mut load: Load = 0;
    let mut length: usize = 0;
    for task in members() {
        exchange.marks[task] = exchange.mark;
        load += model.tasks[task].load;
        length += 1;
    }
    let overload = |stop, sign: i32| {
        search.prices.of_overload(solution.tankful(stop).overload_added(sign * length as i32, Load::from(sign) * load))
    };
    let relief = overload(seed, -1);

    let mut bound = allowance - closing_cost;
    let mut best = None;
    let mut ties = 0;
    let skipped = search.rng.random_range(0..length);
    for exit in members().skip(skipped).chain(members()).take(length.min(JUNCTIONS)) {
        let entry = if exit == last { first } else { solution.next(exit) };
        let opened = solution.join(exit, entry);
        for &task in model.neighbours[exit.index()].iter().take(HOST_NEIGHBOURS) {
            let Some(host) = solution.vehicle_of(task).filter(|_| exchange.marks[task] != exchange.mark) else {
                continue;
            };
            let surcharge = if solution.opener(task) == own {
                0.0
            } else {
                relief + overload(task, 1) + solution.price_of_changing(host)
            };
            for (from, to) in [(task, solution.next(task)), (solution.prev(task), task)] {
                let (from, to) = if from == last || to == first { (before, behind) } else { (from, to) };
                if from == before && exit == last {
                    continue;
                }
                let gap = if from == before { solution.join(from, to) } else { solution.gap_before(to) };
                let estimate = surcharge + metres(solution.join(from, entry) + solution.join(exit, to) - opened - gap);
                if estimate <= bound {
                    // Each of several equally good places has the same chance (reservoir sampling).
                    ties = if estimate < bound { 1 } else { ties + 1 };
                    if ties == 1 || search.rng.random_ratio(1, ties) {
                        bound = estimate;
                        best = Some((from, entry));
                    }
                }
            }
        }
    }
    let (host, entry) = best?;
    exchange.cut_out(search, 0, Span { before, behind }, false);
    exchange.enter_at(entry);
    exchange.splice_in(search, 0, host);
    Some(())
}

/// A run of tasks that ends near where it begins.
struct Loop {
    /// The stop before the loop's first task.
    before: StopId,
    last: StopId,
    /// The cost of closing both the loop and the gap that it leaves in its route, in metres.
    closing_cost: f64,
}

/// Finds the loop with an end next to `seed` that is cheapest to close, if that costs less than `allowance`.
fn find_loop(search: &mut Search, seed: StopId, allowance: f64) -> Option<Loop> {
    let model = search.model;
    let solution = &search.solution;
    let opener = solution.opener(seed);
    let own = if search.rng.random() { seed } else { solution.prev(seed) };
    let mut bound = allowance;
    let mut best = None;
    for &task in model.neighbours[seed.index()].iter().take(CLOSING_NEIGHBOURS) {
        if solution.vehicle_of(task).is_none() || solution.opener(task) != opener {
            continue;
        }
        for other in [task, solution.prev(task)].into_iter().filter(|&other| other != own) {
            let (own_next, other_next) = (solution.next(own), solution.next(other));
            if other_next == own || own_next == other {
                continue;
            }
            let joins = solution.join(own, other_next) + solution.join(other, own_next);
            let cost = metres(joins - solution.gap_before(own_next) - solution.gap_before(other_next));
            if cost < bound {
                bound = cost;
                best = Some(other);
            }
        }
    }
    let other = best?;
    // Walking on from both at once finds which is first in as many steps as the loop is long.
    let (mut a, mut b) = (own, other);
    loop {
        (a, b) = (solution.next(a), solution.next(b));
        if a == other || !model.is_task(b) {
            return Some(Loop { before: own, last: other, closing_cost: bound });
        }
        if b == own || !model.is_task(a) {
            return Some(Loop { before: other, last: own, closing_cost: bound });
        }
    }
}
