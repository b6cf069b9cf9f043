//! The choice of depot (paper, section 4.2.3). A route is a loop that any idle vehicle can take
//! over, entering it where its own depot is nearest.

use rand::RngExt;

use super::Exchange;
use crate::network::routing::Ticks;
use crate::planner::model::{StopId, VehicleId};
use crate::planner::search::Search;
use crate::planner::solution::{Solution, Span};

/// Treats the tasks of `own` as a loop, and finds the task at which to enter it if it is to lie between
/// the ends of `host`. The first `skipped` tasks are not tried. Returns the cost of joining the loop in, and that task.
pub(super) fn best_entry(solution: &Solution, own: Span, host: Span, skipped: usize) -> Option<(Ticks, StopId)> {
    let cost = |entry: StopId| {
        let exit = Some(solution.prev(entry)).filter(|&stop| stop != own.before).unwrap_or(solution.prev(own.behind));
        solution.join(host.before, entry) + solution.join(exit, host.behind) - solution.join(exit, entry)
    };
    solution.after(own.before).skip(skipped).map(|entry| (cost(entry), entry)).min()
}

fn whole_route(search: &Search, vehicle: VehicleId) -> Span {
    Span { before: search.model.start(vehicle), behind: search.model.end(vehicle) }
}

/// Moves the tasks of `own` behind `host`, rotated so that they begin with `entry`.
fn hand_over(exchange: &mut Exchange, search: &mut Search, own: Span, host: StopId, entry: StopId) {
    exchange.cut_out(search, 0, own, false);
    exchange.enter_at(entry);
    exchange.splice_in(search, 0, host);
}

/// Gives the route of `seed` to a random idle vehicle, or has its own vehicle enter the tankful at another street.
pub(crate) fn try_another(exchange: &mut Exchange, search: &mut Search, seed: StopId) -> Option<()> {
    let own = search.solution.vehicle_of(seed)?;
    let draw = search.rng.random::<u32>() as usize;
    let idle = search.idle_vehicles();
    let vehicle = idle.get(draw % (idle.len() + 1)).copied().unwrap_or(own);
    let tankful = search.solution.bounds(seed);
    if vehicle != own && search.solution.route(own).refills > 0 {
        exchange.cut_out(search, 0, whole_route(search, own), false);
        exchange.splice_in(search, 0, search.model.start(vehicle));
        return Some(());
    }
    let host = if vehicle == own { tankful } else { whole_route(search, vehicle) };
    let (_, entry) = best_entry(&search.solution, tankful, host, usize::from(vehicle == own))?;
    hand_over(exchange, search, tankful, host.before, entry);
    Some(())
}

/// Gives the route of `own` to the one of `vehicles` that drives it most cheaply, if that is a gain.
pub(crate) fn move_if_cheaper(exchange: &mut Exchange, search: &mut Search, own: VehicleId, vehicles: &[VehicleId]) {
    let model = search.model;
    let solution = &search.solution;
    let (first, last) = (solution.next(model.start(own)), solution.prev(model.end(own)));
    let present = solution.gap_before(first) + solution.gap_before(model.end(own)) - solution.join(last, first);
    let entry_for = |vehicle| best_entry(solution, whole_route(search, own), whole_route(search, vehicle), 0);
    let offers = vehicles.iter().filter_map(|&vehicle| Some((entry_for(vehicle)?, vehicle)));
    if let Some(((_, entry), vehicle)) = offers.min().filter(|&((cost, _), _)| cost < present) {
        hand_over(exchange, search, whole_route(search, own), model.start(vehicle), entry);
    }
}

/// Chooses the best depot for each route that the change has touched, as the paper does after each repair in stage 1.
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
