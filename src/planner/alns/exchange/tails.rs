//! Two routes that meet swap what follows (2-opt*). Crosswise, one's tail changes places with the
//! other's head, and both are driven backwards.

use rand::RngExt;

use super::Exchange;
use crate::network::routing::Ticks;
use crate::planner::model::{StopId, VehicleId, metres};
use crate::planner::search::Search;
use crate::planner::solution::{Solution, Summary};

const NEIGHBOURS: usize = 12;

/// A gap of a route.
#[derive(Clone, Copy)]
struct Cut {
    vehicle: VehicleId,
    before: StopId,
    behind: StopId,
}

pub(crate) fn swap(exchange: &mut Exchange, search: &mut Search, seed: StopId, allowance: f64) -> Option<()> {
    let (model, solution) = (search.model, &search.solution);
    let cut = |vehicle, before| Cut { vehicle, before, behind: solution.next(before) };
    let own = cut(solution.vehicle_of(seed)?, if search.rng.random() { seed } else { solution.prev(seed) });
    let penalty = |vehicle, route: &Summary| {
        search.prices.of_overload(route.overload(model, vehicle)) + search.prices.imbalance(model, vehicle, route)
    };
    let (own_route, mut own_tail) = (solution.route(own.vehicle), None);
    let (mut bound, mut best) = (allowance, None);
    for &task in model.neighbours[seed.index()].iter().take(NEIGHBOURS) {
        let Some(vehicle) = solution.vehicle_of(task).filter(|&vehicle| vehicle != own.vehicle) else { continue };
        let route = solution.route(vehicle);
        let relief = penalty(own.vehicle, own_route) + penalty(vehicle, route);
        for other in [cut(vehicle, task), cut(vehicle, solution.prev(task))] {
            for crosswise in [false, true] {
                let Some(detour) =
                    detour(solution, own, other, crosswise).filter(|&detour| metres(detour) - relief < bound)
                else {
                    continue;
                };
                // Only now is it worth walking the routes to see what they would carry.
                let given = *own_tail.get_or_insert_with(|| solution.totals_after(own.before));
                let tail = solution.totals_after(other.before);
                let received = if crosswise { route.trading(&tail, &Summary::default()) } else { tail };
                let estimate = metres(detour) - relief
                    + f64::from(given.tasks + received.tasks)
                        * if model.has_holders { model.problem.rules.reassign.0 / 2.0 } else { 0.0 }
                    + penalty(own.vehicle, &own_route.trading(&given, &received))
                    + penalty(vehicle, &route.trading(&received, &given));
                if estimate < bound {
                    (bound, best) = (estimate, Some((other, crosswise)));
                }
            }
        }
    }
    let (other, crosswise) = best?;
    let part =
        if crosswise { (model.start(other.vehicle), other.behind) } else { (other.before, model.end(other.vehicle)) };
    exchange.lift(search, 0, (own.before, model.end(own.vehicle)), crosswise);
    exchange.lift(search, 1, part, crosswise);
    exchange.lay(search, 0, part.0);
    exchange.lay(search, 1, own.before);
    Some(())
}

/// How much more the two routes would drive.
#[inline]
fn detour(solution: &Solution, own: Cut, other: Cut, crosswise: bool) -> Option<Ticks> {
    let model = solution.model;
    let (own_end, other_start, other_end) =
        (model.end(own.vehicle), model.start(other.vehicle), model.end(other.vehicle));
    let opened = solution.gap_before(own.behind) + solution.gap_before(other.behind);
    let (one, two) = (&model.vehicles[own.vehicle], &model.vehicles[other.vehicle]);
    if crosswise {
        let is_reversible = |stop: StopId| model.tasks.get(stop.index()).is_some_and(|task| task.is_two_way());
        if !is_reversible(other.before) || !is_reversible(own.behind) {
            return None;
        }
        let mut joins = solution.join_heads(own.before, other.before) + solution.join_tails(own.behind, other.behind);
        if one.kind != two.kind {
            let (first, last) = (solution.next(other_start), solution.prev(own_end));
            joins += solution.join_tails(first, own_end) + solution.join_heads(other_start, last);
            joins -= solution.gap_before(first) + solution.gap_before(own_end);
        }
        return Some(joins - opened);
    }
    // Each tail ends at its new vehicle's depot; with no tail, the head goes there itself.
    let onto = |head: Cut, tail: Cut, (end, tail_end): (StopId, StopId)| match tail.behind == tail_end {
        true => solution.join(head.before, end),
        false if one.home == two.home => solution.join(head.before, tail.behind),
        false => {
            solution.join(head.before, tail.behind) + solution.join(solution.prev(tail_end), end)
                - solution.gap_before(tail_end)
        }
    };
    Some(onto(own, other, (own_end, other_end)) + onto(other, own, (other_end, own_end)) - opened)
}
