//! Gives the vehicles the routes that they have now, as far as their streets are still due.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::network::routing::Tariff;
use crate::planner::Sequence;
use crate::planner::model::{PlannedStop, StopId, VehicleId, planned_stops};
use crate::planner::solution::{Call, Solution};

/// Gives each vehicle the refills of its sequence, and those of its streets that are among `chosen`.
pub(in crate::planner) fn follow(solution: &mut Solution, sequences: &[Sequence], chosen: &[StopId]) {
    let model = solution.model;
    for (vehicle, stops) in model.vehicle_ids().zip(planned_stops(&model.tasks, sequences, chosen)) {
        lay(solution, vehicle, &stops);
    }
    solution.drop_needless_refills();
}

/// Puts `stops` on a vehicle's empty route, but for those that it cannot get to.
pub(in crate::planner) fn lay(solution: &mut Solution, vehicle: VehicleId, stops: &[PlannedStop]) {
    let model = solution.model;
    let (start, end) = (model.start(vehicle), model.end(vehicle));
    let tasks = stops.iter().filter_map(|stop| match *stop {
        PlannedStop::Spray(task, way) => Some((task, way)),
        PlannedStop::Refill(_) => None,
    });
    let pinned = |(task, way): (StopId, u8)| (task, model.tasks[task].window.map(|_| way));
    solution.put(start, tasks.clone().map(pinned));
    if Tariff::is_impassable(solution.route(vehicle).deadhead) {
        solution.take_calls(start, end, drop);
        for (task, way) in tasks {
            let last = solution.prev(end);
            if !Tariff::is_impassable(solution.detours(task, last).1[usize::from(way)].cost()) {
                solution.put(last, [pinned((task, way))]);
            }
        }
    }

    let mut last = start;
    for &stop in stops {
        match stop {
            PlannedStop::Spray(task, _) if solution.vehicle_of(task).is_some() => last = task,
            PlannedStop::Spray(..) => {}
            PlannedStop::Refill(water_point) => {
                let stations =
                    model.stations.of(water_point).filter(|&id| model.stations.all[id].crew.includes(vehicle));
                let detours = stations.map(|station| (solution.detour_to_station(station, last), station));
                if let Some((_, station)) = detours.min().filter(|&(detour, _)| !Tariff::is_impassable(detour.cost())) {
                    solution.put(last, [Call::Refill(station)]);
                }
            }
        }
    }
}

/// The tasks of a route that follow another stop than they do in the plan in force. If the route is free to change, its
/// first task is among them, because the truck may not be where the route was made for.
pub(in crate::planner) fn moved_tasks(solution: &Solution, vehicle: VehicleId) -> Vec<StopId> {
    let model = solution.model;
    let planned = model.vehicles[vehicle].stops_in_force.iter().filter_map(|stop| match *stop {
        PlannedStop::Spray(task, _) => Some(task),
        PlannedStop::Refill(_) => None,
    });
    let start = Some(model.start(vehicle)).filter(|_| model.vehicles[vehicle].reroute > 0.0);
    let pairs: FxHashSet<(StopId, StopId)> = start.into_iter().chain(planned).tuple_windows().collect();
    let route = [model.start(vehicle)].into_iter().chain(solution.tasks_of(vehicle));
    route.tuple_windows().filter(|pair| !pairs.contains(pair)).map(|(_, task)| task).collect()
}
