//! Two routes that meet swap what follows (2-opt*).

use rand::RngExt;

use super::Exchange;
use crate::planner::model::{Load, StopId, VehicleId, metres};
use crate::planner::search::Search;
use crate::planner::tune;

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
    let tail_load = |cut: Cut| solution.after(cut.before).map(|task| model.tasks[task].load).sum::<Load>();
    let overload = |vehicle: VehicleId, load: Load| search.prices.of_overload(load - model.vehicles[vehicle].capacity);
    let (own_load, mut own_tail) = (solution.route(own.vehicle).load, None);
    let (mut bound, mut best) = (allowance, None);
    for &task in model.neighbours[seed.index()].iter().take(tune!(KT, 12) as usize) {
        let Some(vehicle) = solution.vehicle_of(task).filter(|&vehicle| vehicle != own.vehicle) else { continue };
        let load = solution.route(vehicle).load;
        let relief = overload(own.vehicle, own_load) + overload(vehicle, load);
        for other in [cut(vehicle, task), cut(vehicle, solution.prev(task))] {
            let opened = solution.gap_before(own.behind) + solution.gap_before(other.behind);
            for crosswise in [false, true] {
                let joins = if !crosswise {
                    solution.join(own.before, other.behind) + solution.join(other.before, own.behind)
                } else if model.is_task(other.before)
                    && model.is_task(own.behind)
                    && model.tasks[other.before].is_two_way()
                    && model.tasks[own.behind].is_two_way()
                {
                    solution.join_heads(own.before, other.before) + solution.join_tails(own.behind, other.behind)
                } else {
                    continue;
                };
                let estimate = metres(joins - opened) - relief;
                if estimate >= bound {
                    continue;
                }
                let given = *own_tail.get_or_insert_with(|| tail_load(own));
                let received = if crosswise { load - tail_load(other) } else { tail_load(other) };
                let estimate = estimate
                    + overload(own.vehicle, own_load - given + received)
                    + overload(vehicle, load + given - received);
                if estimate < bound {
                    (bound, best) = (estimate, Some((other, crosswise)));
                }
            }
        }
    }
    let (other, crosswise) = best?;
    let other_before = if crosswise { model.start(other.vehicle) } else { other.before };
    let other_behind = if crosswise { other.behind } else { model.end(other.vehicle) };
    exchange.lift(search, 0, (own.before, model.end(own.vehicle)), crosswise);
    exchange.lift(search, 1, (other_before, other_behind), crosswise);
    exchange.lay(search, 0, other_before);
    exchange.lay(search, 1, own.before);
    Some(())
}
