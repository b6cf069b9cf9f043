//! The choice of depot (paper, section 4.2.3). A route is a loop that any idle vehicle can take
//! over, entering it where its own depot is nearest.

use rand::RngExt;

use super::Exchange;
use crate::network::routing::Ticks;
use crate::planner::model::{StopId, VehicleId};
use crate::planner::search::Search;

/// Where `vehicle` should enter the route of `own`, leaving out the first `skipped` tasks, and what
/// the drives from and to its depot then cost.
fn best_entry(search: &Search, own: VehicleId, vehicle: VehicleId, skipped: usize) -> Option<(Ticks, StopId)> {
    let (model, solution) = (search.model, &search.solution);
    let (start, end, last) = (model.start(vehicle), model.end(vehicle), solution.prev(model.end(own)));
    let cost = |entry: StopId| {
        let exit = Some(solution.prev(entry)).filter(|&stop| model.is_task(stop)).unwrap_or(last);
        solution.join(start, entry) + solution.join(exit, end) - solution.join(exit, entry)
    };
    solution.tasks_of(own).skip(skipped).map(|entry| (cost(entry), entry)).min()
}

fn hand_over(exchange: &mut Exchange, search: &mut Search, own: VehicleId, vehicle: VehicleId, entry: StopId) {
    exchange.lift(search, 0, (search.model.start(own), search.model.end(own)), false);
    exchange.enter_at(entry);
    exchange.lay(search, 0, search.model.start(vehicle));
}

/// Offers the route of `seed` to a random idle vehicle, or has its own enter it elsewhere.
pub(crate) fn try_another(exchange: &mut Exchange, search: &mut Search, seed: StopId) -> Option<()> {
    let (own, lot) = (search.solution.vehicle_of(seed)?, search.rng.random::<u32>() as usize);
    let idle = search.idle_vehicles();
    let vehicle = idle.get(lot % (idle.len() + 1)).copied().unwrap_or(own);
    let (_, entry) = best_entry(search, own, vehicle, usize::from(vehicle == own))?;
    hand_over(exchange, search, own, vehicle, entry);
    Some(())
}

/// Gives the route of `own` to whichever of `vehicles` drives it shortest, if any betters it.
pub(crate) fn move_if_cheaper(exchange: &mut Exchange, search: &mut Search, own: VehicleId, vehicles: &[VehicleId]) {
    let (model, solution) = (search.model, &search.solution);
    let (first, last) = (solution.next(model.start(own)), solution.prev(model.end(own)));
    let present = solution.gap_before(first) + solution.gap_before(model.end(own)) - solution.join(last, first);
    let offers = vehicles.iter().filter_map(|&vehicle| Some((best_entry(search, own, vehicle, 0)?, vehicle)));
    if let Some(((_, entry), vehicle)) = offers.min().filter(|&((cost, _), _)| cost < present) {
        hand_over(exchange, search, own, vehicle, entry);
    }
}

/// What the paper does after each repair in stage 1.
pub(crate) fn choose_for_touched_routes(exchange: &mut Exchange, search: &mut Search) {
    if !search.model.problem.trucks.is_empty() || search.model.has_windows {
        return;
    }
    for index in 0..search.solution.touched().len() {
        let (own, _) = search.solution.touched()[index];
        let vehicles = [&[own], search.idle_vehicles()].concat();
        move_if_cheaper(exchange, search, own, &vehicles);
    }
}
