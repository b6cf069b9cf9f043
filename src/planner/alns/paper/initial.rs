//! The paper's first plan (algorithm 2).

use itertools::Itertools;
use rand::seq::IndexedRandom;

use crate::network::routing::Tariff;
use crate::planner::alns::exchange::{Exchange, depots};
use crate::planner::budget::Budget;
use crate::planner::model::{Load, Model, StopId, VehicleId};
use crate::planner::search::Search;
use crate::planner::solution::Call;

/// Replaces the search's valid plan with algorithm 2's. The plan stays where that algorithm does not
/// apply (listed trucks, and stage 2, whose start is algorithm 1's) or cannot finish.
pub(super) fn construct(search: &mut Search, budget: &Budget) {
    let model = search.model;
    if !model.problem.trucks.is_empty() || !search.unserved.is_empty() {
        return;
    }
    let load: Load = model.tasks.iter().map(|task| task.load).sum();
    let Some(tank) = model.vehicles.first().map(|vehicle| vehicle.water) else { return };
    let fewest = ((load + tank - 1) / tank).max(1) as usize;
    let mut counts =
        (fewest..=search.scope.may_set_out.min(model.tasks.len())).take_while(|_| !budget.is_out_of_time());
    let Some(runs) = counts.find_map(|count| deal(search, count, tank, budget)) else { return };

    let fallback = search.solution.layout();
    for vehicle in model.vehicle_ids() {
        search.clear_route(vehicle);
    }
    search.removed.clear();
    let mut exchange = Exchange::new(model);
    let is_placed = runs.iter().all(|run| place(search, &mut exchange, run).is_some());
    if is_placed && search.cost_of_change().is_finite() {
        search.accept_all();
        even_out(search, budget);
        search.resume(&search.solution.layout(), search.scope.clone());
    } else {
        search.go_to(&fallback);
    }
}

/// Algorithm 2, lines 4 to 20. Starts `count` routes at seeds that lie far apart, and then gives each route in turn the
/// task nearest to its last. Returns `None` if some task fits no route, or if time runs out.
pub(super) fn deal(search: &mut Search, count: usize, tank: Load, budget: &Budget) -> Option<Vec<Vec<StopId>>> {
    let model: &Model = search.model;
    let first = *search.tasks.choose(&mut search.rng)?;
    let mut waiting = model.task_ids().filter(|&task| task != first).collect_vec();
    let mut runs = vec![(vec![first], model.tasks[first].load)];
    while runs.len() < count && !budget.is_out_of_time() {
        let farthest = waiting
            .iter()
            .position_max_by_key(|&task| runs.iter().map(|(run, _)| model.gap(task, run[0])).sum::<i64>())?;
        let seed = waiting.remove(farthest);
        runs.push((vec![seed], model.tasks[seed].load));
    }
    while !waiting.is_empty() {
        let left = waiting.len();
        for (run, load) in runs.iter_mut().take_while(|_| !budget.is_out_of_time()) {
            // The paper's line 14 can loop for ever. Choosing only among the tasks that fit prevents that.
            let fitting = waiting.iter().enumerate().filter(|&(_, &task)| *load + model.tasks[task].load <= tank);
            if let Some((index, _)) = fitting.min_by_key(|&(_, &task)| model.gap(run[run.len() - 1], task)) {
                *load += model.tasks[waiting[index]].load;
                run.push(waiting.remove(index));
            }
        }
        if waiting.len() == left {
            return None;
        }
    }
    Some(runs.into_iter().map(|(run, _)| run).collect())
}

/// Algorithm 2, lines 22 to 25. Gives a route to the depot that is nearest to its tasks in sum, and enters the route
/// where that costs least.
fn place(search: &mut Search, exchange: &mut Exchange, run: &[StopId]) -> Option<()> {
    let model = search.model;
    let distance = |&vehicle: &VehicleId| run.iter().map(|&task| model.way_home(vehicle, task)).sum::<i64>();
    let vehicle = search.idle_vehicles().iter().copied().min_by_key(distance)?;
    search.solution.put(model.start(vehicle), run.iter().map(|&task| Call::Spray(task, None)));
    depots::move_if_cheaper(exchange, search, vehicle, &[vehicle]);
    (!Tariff::is_impassable(search.solution.route(vehicle).deadhead)).then_some(())
}

/// Lines 26 to 31: the longest route gives its farthest task to the shortest. The paper's loop may
/// never end; this one stops at the first move that does not help.
fn even_out(search: &mut Search, budget: &Budget) {
    let model = search.model;
    while search.excess_spread() > 0.0 && !budget.is_out_of_time() {
        let times =
            model.vehicle_ids().filter_map(|id| Some((id, search.solution.route(id).balanced_time(model, id)?)));
        let Some(((shortest, _), (longest, time))) = times.minmax_by(|a, b| a.1.total_cmp(&b.1)).into_option() else {
            return;
        };
        let Some(task) = search.solution.tasks_of(longest).max_by_key(|&task| model.way_home(longest, task)) else {
            return;
        };
        search.remove(task);
        if let Some(offer) = search.best_offer_among(task, [shortest]) {
            search.removed.clear();
            search.accept(task, offer);
        }
        if !search.cost_of_change().is_finite() || search.solution.route(shortest).working_time(model, shortest) >= time
        {
            return search.take_back();
        }
        search.keep();
    }
}
