//! Expands orders of streets into routes that have every link to be driven, and says why each unserved street is left.

use itertools::Itertools;
use rayon::prelude::*;

use super::model::{Load, Model, StopId, Vehicle, VehicleId};
use super::solution::Solution;
use super::{DemandId, Plan, Reason, Refill, Route, Step, Unserved};
use crate::network::ArcId;
use crate::network::routing::{Goal, Origin, Pathfinder, Paths};
use crate::units::Metres;

/// With less than this share of their water left, it is water that the trucks lack and not time.
const DRY: f64 = 0.05;

/// Turns a solution into a plan. A vehicle for which `unchanged` returns a route keeps that route.
pub(super) fn expand(solution: &Solution, unchanged: impl Fn(VehicleId) -> Option<Route> + Sync) -> Plan {
    let layers = &solution.model.layers;
    let routes = match layers.iter().map(|layer| layer.timed.as_deref()).collect::<Option<Vec<_>>>() {
        Some(timed) => routes(solution, &timed, &unchanged),
        None => routes(solution, &layers.iter().map(|layer| &layer.router).collect_vec(), &unchanged),
    };
    Plan { routes, unserved: explain_unserved(solution) }
}

/// Expands the route of each vehicle that is listed or sent. `layers` has the paths for each of the model's layers.
fn routes<'a, P: Paths>(
    solution: &Solution,
    layers: &[&'a P],
    unchanged: &(dyn Fn(VehicleId) -> Option<Route> + Sync),
) -> Vec<Route> {
    let model = solution.model;
    let listed = !solution.model.problem.trucks.is_empty();
    let sent = model.vehicle_ids().filter(|&vehicle| listed || solution.route(vehicle).tasks > 0).collect_vec();
    let named_route = |pathfinders: &mut Vec<Option<Pathfinder<'a, P>>>, (number, &vehicle): (usize, &VehicleId)| {
        let layer = usize::from(model.vehicles[vehicle].layer);
        let route = unchanged(vehicle).unwrap_or_else(|| {
            let pathfinder = pathfinders[layer].get_or_insert_with(|| Pathfinder::new(layers[layer]));
            route(solution, vehicle, pathfinder)
        });
        if listed { route } else { Route { truck: format!("t{}", number + 1), ..route } }
    };
    let no_pathfinders = || layers.iter().map(|_| None).collect();
    sent.par_iter().enumerate().with_min_len(8).map_init(no_pathfinders, named_route).collect()
}

fn route(solution: &Solution, vehicle: VehicleId, pathfinder: &mut Pathfinder<impl Paths>) -> Route {
    let model = solution.model;
    let problem = solution.model.problem;
    let Vehicle { truck, layer, .. } = &model.vehicles[vehicle];
    let router = &model.layers[usize::from(*layer)].router;
    let mut route = Route { truck: truck.id.clone(), depot: truck.depot, steps: Vec::new(), refills: Vec::new() };
    let mut origin = Origin::At(problem.start_of(truck));
    let mut sprayed = None;
    for visit in solution.visits(vehicle) {
        let station = solution.station_of(visit.stop).map(|station| &model.stations.all[station]);
        let goal = visit.arc.map(Goal::Enter).or(station.map(|station| station.goals[visit.way]));
        let goal = goal.unwrap_or(Goal::Depot(problem.home_of(truck)));
        let sprays = visit.arc.map(|arc| (visit.stop, arc));
        let sprayed_before = std::mem::replace(&mut sprayed, sprays);
        let is_run_on = sprayed_before.zip(sprays).is_some_and(|(from, to)| runs_on(model, *layer, from, to));
        if !is_run_on {
            // The search joins only what a path joins. Were one missing, the check would show a jump.
            let path = pathfinder.short_path(origin, goal).into_iter().flat_map(|path| path.arcs);
            route.steps.extend(path.map(|arc| Step { arc, spray: false }));
        }
        route.steps.extend(visit.arc.map(|arc| Step { arc, spray: true }));
        if let Some(station) = station {
            route.refills.push(Refill { after_steps: route.steps.len(), water_point: station.water_point });
        }
        origin = visit.arc.map_or(Origin::Past(goal), |arc| Origin::At(router.after_entering(arc)));
    }
    route
}

/// Whether the truck just turns from one street into the next. To keep the spray on, it may do so by a U-turn
/// where the cheapest path is round the block.
fn runs_on(model: &Model, layer: u8, from: (StopId, ArcId), to: (StopId, ArcId)) -> bool {
    let way = |(task, arc): (StopId, ArcId)| usize::from(model.tasks[task].arcs[0] != arc);
    let router = &model.layers[usize::from(layer)].router;
    let exits = model.distances.shift(model.tasks[from.0].exit, layer);
    let cost = || model.distances.cost(exits[way(from)], model.tasks[to.0].entry[way(to)]);
    model.problem.rules.switch > Metres::ZERO
        && router.turn_into(router.after_entering(from.1), Goal::Enter(to.1)).is_some_and(|turn| Some(turn) == cost())
}

fn explain_unserved(solution: &Solution) -> Vec<Unserved> {
    let model = solution.model;
    let room = |vehicle: VehicleId| match model.stations.has_any_for(&model.vehicles[vehicle]) {
        true => model.vehicles[vehicle].tank,
        false => model.vehicles[vehicle].water - solution.route(vehicle).load,
    };
    let total = |loads: &mut dyn Iterator<Item = Load>| loads.map(|load| load as f64).sum::<f64>();
    let water = total(&mut model.vehicles.iter().map(|vehicle| vehicle.water));
    let is_dry = !model.has_refills()
        && total(&mut model.tasks.iter().map(|task| task.load)) > water
        && (!model.has_hours || total(&mut model.vehicle_ids().map(room)) < DRY * water);
    let reason = |task: StopId| {
        if !model.vehicle_ids().any(|vehicle| model.can_serve(vehicle, task)) {
            return Reason::Unreachable;
        }
        let could_serve = |vehicle| room(vehicle) >= model.tasks[task].load && model.can_serve(vehicle, task);
        match model.vehicle_ids().any(could_serve) {
            true if !is_dry && model.tasks[task].has_last_start() => Reason::Banned,
            true if !is_dry && model.has_hours => Reason::NoTime,
            true if !is_dry => Reason::NoTruck,
            _ => Reason::NoWater,
        }
    };
    let left_out = model.task_ids().filter(|&task| solution.vehicle_of(task).is_none());
    let entry = |(id, reason): (DemandId, Reason)| {
        let demand = &model.problem.demands[id];
        Unserved { link: demand.link, direction: demand.direction, reason }
    };
    let all = left_out.map(|task| (model.tasks[task].demand, reason(task))).chain(model.unservable.iter().cloned());
    all.sorted().dedup_by(|one, other| one.0 == other.0).map(entry).collect()
}
