//! Two tankfuls that meet swap what follows (2-opt*): the rest of each tankful, or the rest of each
//! route with its refills. Crosswise, one's tail changes places with the other's head, and both are
//! driven backwards.

use itertools::Itertools;
use rand::RngExt;

use super::Exchange;
use crate::network::routing::Ticks;
use crate::planner::model::{StopId, VehicleId, metres};
use crate::planner::search::Search;
use crate::planner::solution::{Solution, Span, Summary};

/// This many neighbours of the seed are tried as the place of the second cut.
const NEIGHBOURS: usize = 12;

/// A gap at which a route is cut, with the ends of the stretch that the swap may move.
#[derive(Clone, Copy)]
struct Cut {
    vehicle: VehicleId,
    /// The stop that opens the tankful in which the gap lies.
    opener: StopId,
    /// The stop before the gap.
    before: StopId,
    /// The stop behind the gap.
    behind: StopId,
    /// The stop at which the tail ends: the end of the tankful, or the end of the route.
    end: StopId,
}

/// The totals of the stops on one side of a cut: those within its tankful, and all that the swap would move.
#[derive(Clone, Copy)]
struct Part {
    in_tankful: Summary,
    whole: Summary,
}

/// Makes the swap next to `seed` whose estimated cost is lowest, if that cost is below `allowance`.
pub(crate) fn swap(exchange: &mut Exchange, search: &mut Search, seed: StopId, allowance: f64) -> Option<()> {
    let model = search.model;
    let solution = &search.solution;
    let to_the_depot = model.has_refills() && search.rng.random_ratio(1, 3);
    let cut = |vehicle, before| {
        let Span { before: opener, behind: closer } = solution.bounds(before);
        let end = if to_the_depot { model.end(vehicle) } else { closer };
        Cut { vehicle, opener, before, behind: solution.next(before), end }
    };
    let own = cut(solution.vehicle_of(seed)?, if search.rng.random() { seed } else { solution.prev(seed) });
    let penalty = |cut: Cut| {
        search.prices.of_overload(solution.tankful(cut.before).overload())
            + search.prices.of_duration(model, cut.vehicle, solution.route(cut.vehicle))
    };
    let mut bound = allowance;
    let mut best = None;
    let mut own_tail = None;
    for &task in model.neighbours[seed.index()].iter().take(NEIGHBOURS) {
        let Some(vehicle) = solution.vehicle_of(task) else { continue };
        if solution.opener(task) == own.opener || to_the_depot && vehicle == own.vehicle {
            continue;
        }
        let new_routes = [own.vehicle, vehicle].into_iter().dedup().filter(|&id| !search.may_pay_to_change(id));
        let price: f64 = new_routes.map(|id| solution.price_of_changing(id)).sum();
        let relief = penalty(own) + penalty(cut(vehicle, task)) - price;
        for other in [cut(vehicle, task), cut(vehicle, solution.prev(task))] {
            for crosswise in [false, true].into_iter().filter(|&crosswise| !(crosswise && to_the_depot)) {
                let Some(detour) =
                    detour(solution, own, other, crosswise).filter(|&detour| metres(detour) - relief < bound)
                else {
                    continue;
                };
                // Only now is it worth walking the routes to see what they would carry.
                let given = *own_tail.get_or_insert_with(|| tail(solution, own));
                let received = if crosswise { head(solution, other) } else { tail(solution, other) };
                let moved = if vehicle == own.vehicle { 0 } else { given.whole.tasks + received.whole.tasks };
                let price_per_task = if model.has_plan_in_force { model.problem.rules.reassign.0 / 2.0 } else { 0.0 };
                let estimate = metres(detour)
                    + price
                    + f64::from(moved) * price_per_task
                    + rise_in_penalties(search, own, (given, received), moved > 0)
                    + rise_in_penalties(search, other, (received, given), moved > 0);
                if estimate < bound {
                    bound = estimate;
                    best = Some((other, crosswise));
                }
            }
        }
    }
    let (other, crosswise) = best?;
    let part = if crosswise {
        Span { before: other.opener, behind: other.behind }
    } else {
        Span { before: other.before, behind: other.end }
    };
    exchange.cut_out(search, 0, Span { before: own.before, behind: own.end }, crosswise);
    exchange.cut_out(search, 1, part, crosswise);
    exchange.splice_in(search, 0, part.before);
    exchange.splice_in(search, 1, own.before);
    Some(())
}

fn tail(solution: &Solution, cut: Cut) -> Part {
    let closer = solution.tankful(cut.before).closer;
    let in_tankful = solution.totals_between(cut.before, closer);
    Part {
        in_tankful,
        whole: if closer == cut.end { in_tankful } else { solution.totals_between(cut.before, cut.end) },
    }
}

fn head(solution: &Solution, cut: Cut) -> Part {
    let in_tankful = solution.totals_between(cut.opener, cut.behind);
    Part { in_tankful, whole: in_tankful }
}

#[inline]
fn rise_in_penalties(search: &Search, cut: Cut, (given, received): (Part, Part), changes_time: bool) -> f64 {
    let model = search.model;
    let prices = &search.prices;
    let route = search.solution.route(cut.vehicle);
    let tasks = received.in_tankful.tasks.wrapping_sub(given.in_tankful.tasks).cast_signed();
    let overload =
        search.solution.tankful(cut.before).overload_added(tasks, received.in_tankful.load - given.in_tankful.load);
    let of_duration = |route: &Summary| prices.of_duration(model, cut.vehicle, route);
    let for_time = if changes_time {
        of_duration(&route.trading(&given.whole, &received.whole)) - of_duration(route)
    } else {
        0.0
    };
    prices.of_overload(overload) + for_time
}

/// Returns how much more the two routes would drive after the swap, or `None` if a crosswise swap would begin with a
/// stop that cannot be reversed.
#[inline]
fn detour(solution: &Solution, own: Cut, other: Cut, crosswise: bool) -> Option<Ticks> {
    let model = solution.model;
    let opened = solution.gap_before(own.behind) + solution.gap_before(other.behind);
    if crosswise {
        let is_reversible = |stop: StopId| model.tasks.get(stop.index()).is_some_and(|task| task.is_two_way());
        if !is_reversible(other.before) || !is_reversible(own.behind) {
            return None;
        }
        let mut joins = solution.join_heads(own.before, other.before) + solution.join_tails(own.behind, other.behind);
        if model.has_refills() || model.vehicles[own.vehicle].family != model.vehicles[other.vehicle].family {
            let (first, last) = (solution.next(other.opener), solution.prev(own.end));
            joins += solution.join_tails(first, own.end) + solution.join_heads(other.opener, last);
            joins -= solution.gap_before(first) + solution.gap_before(own.end);
        }
        return Some(joins - opened);
    }
    // Each tail ends where the other did; with no tail, the head goes there itself.
    let onto = |head: Cut, tail: Cut| match tail.behind == tail.end {
        true => solution.join(head.before, head.end),
        false if solution.is_same_goal(head.end, tail.end) => solution.join(head.before, tail.behind),
        false => {
            solution.join(head.before, tail.behind) + solution.join(solution.prev(tail.end), head.end)
                - solution.gap_before(tail.end)
        }
    };
    Some(onto(own, other) + onto(other, own) - opened)
}
