//! The routes that the trucks have now, as far as their streets are still due.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::network::ArcId;
use crate::network::routing::Tariff;
use crate::planner::model::{Model, StopId, VehicleId};
use crate::planner::solution::{Call, Layout, Solution};

/// Whether each street is sprayed the way that it is now, or the way that costs least.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::planner) enum Directions {
    Kept,
    Free,
}

pub(in crate::planner) fn layout(model: &Model, directions: Directions) -> Layout {
    let mut solution = Solution::empty(model);
    follow(&mut solution, &model.task_ids().collect_vec(), directions);
    solution.layout()
}

/// Gives each truck those of `chosen` that it has now, and its refills.
pub(super) fn follow(solution: &mut Solution, chosen: &[StopId], directions: Directions) {
    let model = solution.model;
    let mut by_arc: FxHashMap<_, Vec<StopId>> = FxHashMap::default();
    for &task in chosen {
        model.tasks[task].arcs.iter().for_each(|&arc| by_arc.entry(arc).or_default().push(task));
    }
    for vehicle in model.vehicle_ids() {
        let stops = follow_streets(solution, vehicle, &by_arc, directions);
        for refill in &model.vehicles[vehicle].truck.current_refills {
            let Some(&before) = stops.get(refill.after_steps) else { continue };
            let detours =
                model.stands.of(refill.water_point).map(|stand| (solution.detour_to_stand(stand, before), stand));
            if let Some((_, stand)) = detours.min().filter(|&(detour, _)| !Tariff::is_impassable(detour.cost())) {
                solution.put(before, [Call::Refill(stand)]);
            }
        }
    }
    solution.drop_needless_refills();
}

/// Returns the stop that the vehicle has come to after each number of its present streets, from none.
fn follow_streets(
    solution: &mut Solution,
    vehicle: VehicleId,
    by_arc: &FxHashMap<ArcId, Vec<StopId>>,
    directions: Directions,
) -> Vec<StopId> {
    let (model, mut last) = (solution.model, solution.model.start(vehicle));
    let mut stops = vec![last];
    for arc in &model.vehicles[vehicle].truck.current {
        if let Some(&task) = by_arc.get(arc).into_iter().flatten().find(|&&task| solution.vehicle_of(task).is_none()) {
            let way = u8::from(model.tasks[task].arcs[0] != *arc);
            if !Tariff::is_impassable(solution.detours(task, last).1[usize::from(way)].cost()) {
                let is_pinned = directions == Directions::Kept || model.tasks[task].window.is_some();
                solution.put(last, [(task, is_pinned.then_some(way))]);
                last = task;
            }
        }
        stops.push(last);
    }
    stops
}
