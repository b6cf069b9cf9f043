//! The first plan. Every loop here ends, and what comes out is valid.

mod districts;
mod packing;

use std::cmp::Reverse;

use itertools::Itertools;
use rand::SeedableRng;
use rustc_hash::FxHashMap;

use super::FleetSize;
use super::model::{Load, Model, StopId, VehicleId};
use super::search::{Incumbent, Rng, Search};
use super::solution::{Layout, Solution};
use crate::network::routing::Tariff;

/// Up to this many tasks, every gap is tried for each. Beyond it, only those near the task.
const FEW_TASKS: usize = 400;

pub(super) struct Start {
    /// Where the search sets out from. It may overdraw a tank, for the sake of compact routes.
    pub layout: Layout,
    pub valid: Incumbent,
    /// How many trucks may set out that are not under way already.
    pub may_set_out: usize,
}

pub(super) fn construct(model: &Model, seed: u64) -> Start {
    let mut search = Search::new(model, Rng::seed_from_u64(seed));
    let mut chosen = affordable_tasks(model);
    let needed = vehicles_needed(model, &chosen);
    follow_plan_in_force(&mut search.solution, &chosen);
    // What a truck would reach too late is placed anew (algorithm 1, line 10).
    for vehicle in model.vehicle_ids() {
        let late = search.solution.appointments(vehicle).filter(|&(_, late)| late > 0.0).collect_vec();
        late.into_iter().for_each(|(task, _)| search.remove(task));
    }
    search.take_stock();
    if model.problem.rules.fleet == FleetSize::Fewest {
        search.scope.may_set_out = needed.len().max(search.solution.setting_out());
    }
    if model.vehicles.iter().all(|vehicle| !vehicle.truck.is_under_way() && vehicle.truck.current.is_empty()) {
        districts::lay_out(&mut search, &chosen, &needed);
    }
    // Equation 19 grows with the square of a delay, so the tightest windows choose first.
    let latest = |&task: &StopId| model.tasks[task].window.map_or(f64::INFINITY, |window| window.latest);
    chosen.sort_by(|a, b| latest(a).total_cmp(&latest(b)));
    insert_each(&mut search, &chosen);
    let (compact, compact_shortfall) = (search.solution.layout(), search.shortfall());

    make_valid(&mut search, &chosen);
    let layout = if search.best.rank.shortfall == compact_shortfall { compact } else { search.best.layout.clone() };
    Start { layout, valid: search.best, may_set_out: search.scope.may_set_out }
}

/// The most urgent first and, among equals, as many as possible.
fn by_priority(model: &Model, tasks: impl IntoIterator<Item = StopId>) -> Vec<StopId> {
    tasks.into_iter().sorted_by_key(|&task| (Reverse(model.tasks[task].worth), model.tasks[task].load)).collect()
}

/// The tasks that all the fleet's water together would cover.
fn affordable_tasks(model: &Model) -> Vec<StopId> {
    let mut water = model.vehicles.iter().map(|vehicle| vehicle.capacity).fold(0, Load::saturating_add);
    let largest = model.vehicles.iter().map(|vehicle| vehicle.capacity).max().unwrap_or(0);
    let mut tasks = by_priority(model, model.task_ids());
    tasks.retain(|&task| {
        let fits = model.tasks[task].load <= water.min(largest);
        water -= if fits { model.tasks[task].load } else { 0 };
        fits
    });
    tasks
}

/// The vehicles that are not under way, in the order in which they are called on.
fn reserves(model: &Model) -> Vec<VehicleId> {
    let parked = model.vehicle_ids().filter(|&id| !model.vehicles[id].truck.is_under_way());
    parked.sorted_by_key(|&id| (Reverse(model.vehicles[id].capacity), model.vehicles[id].truck.spare)).collect()
}

/// The fewest vehicles that, with those under way, carry the water for `tasks` (constraint 7).
fn vehicles_needed(model: &Model, tasks: &[StopId]) -> Vec<VehicleId> {
    let under_way = || model.vehicles.iter().filter(|vehicle| vehicle.truck.is_under_way());
    let load: Load = tasks.iter().map(|&task| model.tasks[task].load).sum();
    let mut lacking = under_way().fold(load, |lacking, vehicle| lacking.saturating_sub(vehicle.capacity));
    let mut nobody = !tasks.is_empty() && under_way().next().is_none();
    let mut needed = reserves(model);
    needed.retain(|&id| {
        let is_needed = std::mem::take(&mut nobody) || lacking > 0;
        lacking = lacking.saturating_sub(model.vehicles[id].capacity);
        is_needed
    });
    needed
}

pub(super) fn plan_in_force(model: &Model) -> Layout {
    let mut solution = Solution::empty(model);
    follow_plan_in_force(&mut solution, &model.task_ids().collect_vec());
    solution.layout()
}

/// Gives each truck those of `chosen` that it has now.
fn follow_plan_in_force(solution: &mut Solution, chosen: &[StopId]) {
    let model = solution.model;
    let mut by_arc: FxHashMap<_, Vec<StopId>> = FxHashMap::default();
    for &task in chosen {
        model.tasks[task].arcs.iter().for_each(|&arc| by_arc.entry(arc).or_default().push(task));
    }
    for vehicle in model.vehicle_ids() {
        let mut last = model.start(vehicle);
        for arc in &model.vehicles[vehicle].truck.current {
            let Some(&task) = by_arc.get(arc).into_iter().flatten().find(|&&task| solution.vehicle_of(task).is_none())
            else {
                continue;
            };
            let way = u8::from(model.tasks[task].arcs[0] != *arc);
            if !Tariff::is_impassable(solution.detours(task, last).1[usize::from(way)]) {
                solution.put(last, [(task, model.tasks[task].window.map(|_| way))]);
                last = task;
            }
        }
    }
}

/// Puts each of `tasks` that is on no route where it costs least.
fn insert_each(search: &mut Search, tasks: &[StopId]) {
    let model = search.model;
    for &task in tasks {
        let has_room = |vehicle: &VehicleId| {
            search.solution.route(*vehicle).load + model.tasks[task].load <= model.vehicles[*vehicle].capacity
        };
        let is_hopeless = || search.prices.overload.is_infinite() && !search.scope.vehicles.iter().any(has_room);
        if search.solution.vehicle_of(task).is_some() || is_hopeless() {
            continue;
        }
        let mut offer = None;
        if model.tasks.len() > FEW_TASKS && model.tasks[task].window.is_none() {
            offer = search.best_offer_near(task, (usize::MAX, &[]), f64::INFINITY, |_| false);
        }
        if let Some(offer) = offer.or_else(|| search.best_offer_among(task, model.vehicle_ids())) {
            search.accept(task, offer);
        }
    }
    search.take_stock();
}

/// Gets every load within its tank: by moving streets, else by packing anew, else with more trucks.
fn make_valid(search: &mut Search, chosen: &[StopId]) {
    let model = search.model;
    search.prices.overload = f64::INFINITY;
    for vehicle in model.vehicle_ids() {
        shed_overload(search, vehicle);
    }
    let mut effort = packing::EFFORT;
    loop {
        search.take_stock();
        insert_each(search, &by_priority(model, search.unserved.iter().copied()));
        if chosen.iter().all(|&task| search.solution.vehicle_of(task).is_some())
            || packing::repack(search, chosen, &mut effort)
        {
            return;
        }
        // One more truck is of no use while the last that was allowed stands idle.
        if search.may_send_another() || search.solution.setting_out() == reserves(model).len() {
            return;
        }
        search.scope.may_set_out += 1;
    }
}

/// Takes off the least urgent streets, the last of the route first.
fn shed_overload(search: &mut Search, vehicle: VehicleId) {
    let model = search.model;
    let tasks = search.solution.tasks_of(vehicle).sorted_by_key(|&task| Reverse(model.tasks[task].worth));
    for task in tasks.rev() {
        if search.solution.route(vehicle).overload(model, vehicle) > 0 {
            search.remove(task);
        }
    }
}
