//! Gives each truck a compact district with its share of the water, and a route through it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use itertools::Itertools;

use crate::network::routing::{Tariff, Ticks};
use crate::planner::model::{Load, StopId, VehicleId};
use crate::planner::search::{Offer, Search};

/// Districts grow from the outside in, so that the scraps left between them lie near a depot.
/// Only the size of the tanks is taken from `needed`; the nearest such truck gets the district.
pub(super) fn lay_out(search: &mut Search, tasks: &[StopId], needed: &[VehicleId]) {
    let model = search.model;
    let mut waiting = tasks.iter().copied().filter(|&task| model.tasks[task].window.is_none()).collect_vec();
    waiting.sort_by_key(|&task| model.remoteness[task]);
    let mut is_waiting = vec![false; model.tasks.len()];
    waiting.iter().for_each(|&task| is_waiting[task] = true);

    let mut load: f64 = waiting.iter().map(|&task| model.tasks[task].load as f64).sum();
    let mut water: f64 = needed.iter().map(|&id| model.vehicles[id].capacity as f64).sum();
    for &like in needed {
        waiting.retain(|&task| is_waiting[task]);
        let (Some(&seed), capacity) = (waiting.last(), model.vehicles[like].capacity) else { return };
        let idle = search.idle_vehicles().iter().copied().filter(|&id| model.vehicles[id].capacity == capacity);
        let rating = |&id: &VehicleId| (model.vehicles[id].truck.spare, model.round_trip(id, seed));
        let reaching = idle.filter(|&id| !Tariff::is_impassable(model.round_trip(id, seed)));
        if let Some(vehicle) = reaching.min_by_key(rating) {
            let share = (capacity as f64 * load / water.max(1.0)) as Load;
            grow(search, vehicle, share, (&waiting, &mut is_waiting));
            load -= search.solution.route(vehicle).load as f64;
        }
        water -= capacity as f64;
    }
}

/// Adds the waiting tasks to a route in order of their distance from the last of them.
fn grow(search: &mut Search, vehicle: VehicleId, share: Load, (waiting, is_waiting): (&[StopId], &mut Vec<bool>)) {
    const NEAREST: usize = 24;
    const LANDINGS: usize = 500;
    let model = search.model;
    let Some(&seed) = waiting.last() else { return };
    let distance = |task: StopId| model.gap(seed, task).min(model.gap(task, seed));
    let mut frontier: BinaryHeap<Reverse<(Ticks, StopId)>> = [Reverse((0, seed))].into();
    let mut is_queued = vec![false; model.tasks.len()];
    is_queued[seed] = true;
    while let Some(Reverse((_, task))) = frontier.pop() {
        let load = search.solution.route(vehicle).load;
        if load + model.tasks[task].load / 2 > share {
            return;
        }
        let ends = [model.start(vehicle), search.solution.prev(model.end(vehicle))];
        let offer = search.best_offer_on(task, vehicle, (NEAREST, &ends));
        if let Some(offer) = offer {
            search.accept(task, offer);
            is_waiting[task] = false;
        }
        let mut enqueue = |frontier: &mut BinaryHeap<_>, other: StopId| {
            if is_waiting[other] && !std::mem::replace(&mut is_queued[other], true) {
                frontier.push(Reverse((distance(other), other)));
            }
        };
        model.neighbours[task.index()].iter().take(NEAREST).for_each(|&other| enqueue(&mut frontier, other));
        if frontier.is_empty() {
            // The district is walled in by others, and has to jump.
            waiting.iter().step_by(waiting.len().div_ceil(LANDINGS)).for_each(|&other| enqueue(&mut frontier, other));
        }
    }
}

impl Search<'_> {
    fn best_offer_on(
        &mut self,
        task: StopId,
        vehicle: VehicleId,
        (nearest, ends): (usize, &[StopId]),
    ) -> Option<Offer> {
        self.open_enquiry();
        let mut best: Option<Offer> = None;
        for &stop in self.model.neighbours[task.index()].iter().take(nearest).chain(ends) {
            if self.solution.vehicle_of(stop) == Some(vehicle) {
                for before in [stop, self.solution.prev(stop)] {
                    best = self.quote(task, (vehicle, before), best.map_or(f64::INFINITY, |best| best.price)).or(best);
                }
            }
        }
        best
    }
}
