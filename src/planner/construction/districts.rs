//! Gives each truck a compact district for each of its tankfuls, and a route through them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use itertools::Itertools;

use super::sizing::Share;
use crate::network::routing::{Tariff, Ticks};
use crate::planner::model::{Crew, Load, Micros, Model, StopId, VehicleId};
use crate::planner::refills;
use crate::planner::search::{Offer, Search};

/// A district grows through this many nearest neighbours of each task, and a task is tried next to as many.
const NEAREST: usize = 24;
/// How many of the waiting tasks are looked at when a district has to jump, or the next has to be sited.
const SAMPLE_SIZE: usize = 500;
/// A district ends when it has its share of the water, or this much more than its share of the time.
const TIME_LEEWAY: f64 = 1.1;

/// An amount of spraying, in the units of [`Load`] and [`Micros`].
#[derive(Clone, Copy, Default)]
struct Work {
    load: f64,
    time: f64,
}

/// The tasks that have no district yet, the most remote last.
struct Waiting {
    tasks: Vec<StopId>,
    is_waiting: Vec<bool>,
}

impl Waiting {
    fn sample(&self) -> impl Iterator<Item = StopId> {
        self.tasks.iter().step_by(self.tasks.len().div_ceil(SAMPLE_SIZE).max(1)).copied()
    }

    fn most_remote_for(&self, vehicle: VehicleId, model: &Model) -> Option<StopId> {
        self.tasks.iter().copied().rfind(|&task| model.tasks[task].is_open_to(vehicle))
    }

    /// Picks the task that is most nearly on the way to `far`, among the tenth of the tasks that lie nearest to a
    /// depot.
    fn on_the_way_to(&self, far: StopId, model: &Model) -> Option<StopId> {
        let nearest_tenth = self.tasks.iter().take(self.tasks.len().div_ceil(10));
        let near = nearest_tenth.step_by(self.tasks.len() / 1000 + 1);
        near.copied().min_by_key(|&task| model.remoteness[task] + model.gap(task, far))
    }

    fn refresh(&mut self) {
        self.tasks.retain(|&task| self.is_waiting[task]);
    }

    /// Returns the load and the spraying time of all waiting tasks together.
    fn work(&self, model: &Model) -> Work {
        let mut work = Work::default();
        for &task in &self.tasks {
            work.load += model.tasks[task].load as f64;
            work.time += model.tasks[task].spray_time as f64;
        }
        work
    }
}

/// Districts grow from the outside in, so that the scraps left between them lie near a depot.
/// A share says only what sort of truck is wanted. Of the idle trucks that can do the same work, the nearest gets the
/// district.
pub(super) fn lay_out(search: &mut Search, tasks: &[StopId], shares: &[Share]) {
    let model = search.model;
    let routine =
        tasks.iter().copied().filter(|&task| model.tasks[task].window.is_none() && !model.tasks[task].is_for_few());
    let mut waiting = Waiting {
        tasks: routine.sorted_by_key(|&task| model.remoteness[task]).collect(),
        is_waiting: vec![false; model.tasks.len()],
    };
    waiting.tasks.iter().for_each(|&task| waiting.is_waiting[task] = true);

    let shares = less_reserved_work(model, tasks, shares);
    let mut weight: f64 = shares.iter().map(|share| share.weight).sum();
    let nominal_load = waiting.work(model).load / weight.max(f64::MIN_POSITIVE);
    for share in shares {
        let like = &model.vehicles[share.vehicle];
        let Some(seed) = waiting.most_remote_for(share.vehicle, model) else {
            weight -= share.weight;
            continue;
        };
        let idle = search.idle_vehicles().iter().copied().filter(|&id| model.vehicles[id].can_do_the_work_of(like));
        let rating = |&id: &VehicleId| (model.vehicles[id].truck.spare, model.round_trip(id, seed));
        let reaching = idle.filter(|&id| !Tariff::is_impassable(model.round_trip(id, seed)));
        if let Some(vehicle) = reaching.min_by_key(rating) {
            let part = share.weight / weight.max(share.weight).max(f64::MIN_POSITIVE);
            let left = waiting.work(model);
            let time = if model.has_hours { left.time * part * TIME_LEEWAY } else { f64::INFINITY };
            let work = Work { load: left.load * part, time };
            let lacking = (nominal_load * share.weight - like.water as f64).max(0.0);
            let refills = if model.has_refills() { (lacking / like.tank.max(1) as f64).ceil() as usize } else { 0 };
            lay_out_route(search, vehicle, refills.min(waiting.tasks.len()), work, &mut waiting);
        }
        weight -= share.weight;
    }
}

/// The streets that only a few trucks can spray belong to no district, and are put into their routes later. So those
/// trucks get smaller districts, or none.
fn less_reserved_work(model: &Model, tasks: &[StopId], shares: &[Share]) -> Vec<Share> {
    let tasks = || tasks.iter().map(|&task| &model.tasks[task]);
    let reserved = tasks().filter(|task| !task.is_pinned && task.crew.is_small());
    let loads = reserved.map(|task| (&task.crew, task.load)).into_grouping_map().sum();
    if loads.is_empty() {
        return shares.to_vec();
    }
    let whole_load = tasks().map(|task| task.load).sum::<Load>().max(1) as f64;
    let weight_of = |crew: &Crew| -> f64 {
        shares.iter().filter(|share| crew.includes(share.vehicle)).map(|share| share.weight).sum()
    };
    let reduce = |share: &Share| {
        // The trucks of a crew share its work by their weights, so it takes the same part of the time of each.
        let own = loads.iter().filter(|(crew, _)| crew.includes(share.vehicle));
        let parts = own.map(|(crew, &load)| load as f64 / whole_load * weight_of(&Crew::default()) / weight_of(crew));
        let taken: f64 = parts.sorted_by(f64::total_cmp).sum();
        Share { weight: share.weight * (1.0 - taken), ..*share }
    };
    shares.iter().map(reduce).filter(|share| share.weight > 0.0).collect()
}

/// Gives a vehicle this load and time, in districts side by side that use its tankfuls evenly.
fn lay_out_route(search: &mut Search, id: VehicleId, refills: usize, work: Work, waiting: &mut Waiting) {
    let model = search.model;
    let vehicle = &search.model.vehicles[id];
    let capacities = [vehicle.water].into_iter().chain(std::iter::repeat_n(vehicle.tank, refills));
    let total = capacities.clone().map(|capacity| capacity as f64).sum::<f64>().max(1.0);
    let mut so_far = 0.0;
    let mut opener = model.start(id);
    let mut seed = waiting.most_remote_for(id, model);
    for (index, capacity) in capacities.enumerate() {
        let Some(mut centre) = seed else { return };
        so_far += capacity as f64;
        let load = (work.load * so_far / total) as Load - search.solution.route(id).load;
        let mut time = (work.time * capacity as f64 / total) as Micros;
        if let Some(commutes) = model.long_commutes {
            let far_time = (time as f64 * commutes.far_share) as Micros;
            let far_load = (load as f64 * commutes.far_share) as Load;
            grow(search, opener, centre, far_load, far_time, waiting);
            waiting.refresh();
            time -= far_time;
            centre = waiting.on_the_way_to(centre, model).unwrap_or(centre);
        }
        if waiting.is_waiting[centre] {
            grow(search, opener, centre, load, time, waiting);
        }
        waiting.refresh();
        if index < refills || model.problem.rules.end_full {
            let last = search.solution.prev(model.end(id));
            let Some(refill) = refills::add_behind(search, last) else { return };
            opener = refill;
        }
        seed = waiting.sample().max_by_key(|&task| model.remoteness[task] / 2 - model.gap(centre, task));
    }
}

/// Adds the waiting tasks to a tankful in order of their distance from `seed`, up to this load or time.
fn grow(search: &mut Search, opener: StopId, seed: StopId, load: Load, mut time: Micros, waiting: &mut Waiting) {
    let model = search.model;
    let distance = |task: StopId| model.gap(seed, task).min(model.gap(task, seed));
    let mut frontier: BinaryHeap<Reverse<(Ticks, StopId)>> = [Reverse((0, seed))].into();
    let mut is_queued = vec![false; model.tasks.len()];
    is_queued[seed] = true;
    while let Some(Reverse((_, task))) = frontier.pop() {
        if search.solution.tankful(opener).load + model.tasks[task].load / 2 > load || time < 0 {
            return;
        }
        if let Some(offer) = best_offer_in(search, task, opener) {
            search.accept(task, offer);
            waiting.is_waiting[task] = false;
            time -= model.tasks[task].spray_time;
        }
        let mut enqueue = |frontier: &mut BinaryHeap<_>, other: StopId| {
            if waiting.is_waiting[other] && !std::mem::replace(&mut is_queued[other], true) {
                frontier.push(Reverse((distance(other), other)));
            }
        };
        model.neighbours[task.index()].iter().take(NEAREST).for_each(|&other| enqueue(&mut frontier, other));
        if frontier.is_empty() {
            // The district is walled in by others, and has to jump.
            waiting.sample().for_each(|other| enqueue(&mut frontier, other));
        }
    }
}

/// Returns the cheapest offer within the tankful that `opener` opens: next to a neighbour of `task`, or at either end.
fn best_offer_in(search: &mut Search, task: StopId, opener: StopId) -> Option<Offer> {
    let model = search.model;
    let vehicle = search.solution.vehicle_of(opener)?;
    let ends = [opener, search.solution.prev(search.solution.tankful(opener).closer)];
    let mut best: Option<Offer> = None;
    search.begin_quotes();
    for &stop in model.neighbours[task.index()].iter().take(NEAREST).chain(&ends) {
        for before in [stop, search.solution.prev(stop)] {
            if search.solution.vehicle_of(stop).is_some() && search.solution.opener(before) == opener {
                best = search.quote(task, (vehicle, before), best.map_or(f64::INFINITY, |best| best.price)).or(best);
            }
        }
    }
    best
}
