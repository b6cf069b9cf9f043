//! How much of the work the fleet can do, and with which of its trucks.
//!
//! Water is counted exactly. Time depends on routes that do not exist yet, so it is estimated, and on the
//! hopeful side: the search falls back from a size that proves too small, and not from one too large.

use std::cmp::Reverse;

use itertools::Itertools;

use crate::planner::FleetSize;
use crate::planner::model::{Load, Model, StopId, Task, Vehicle, VehicleId, seconds};
use crate::planner::solution::Solution;

/// The metres driven with the spray off for each metre sprayed, in a good plan for a dense district.
const USUAL_DEADHEAD: f64 = 0.35;
/// The search is expected to leave this share of the empty driving in a first plan.
const LEFT_OF_FIRST: f64 = 0.72;
/// The search is expected to leave this share of the empty driving in the plan in force.
const LEFT_OF_PLAN_IN_FORCE: f64 = 0.95;
/// Work that is estimated at no more than this share of the fleet's time is tried in full.
const WORTH_TRYING: f64 = 1.03;
/// With fewer tasks than this, an average of empty driving means nothing, so none is counted.
const FEW_TASKS: usize = 50;

/// A truck's part of the work.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Share {
    pub vehicle: VehicleId,
    /// The size of the part. Only its ratio to the weights of the other shares matters.
    pub weight: f64,
}

/// The water and the seconds that some vehicles have for their work.
#[derive(Clone, Copy, Default)]
struct Capacity {
    water: Load,
    time: f64,
}

impl Capacity {
    /// The water saturates, because that of a vehicle that can refill is [`Load::MAX`].
    fn plus(self, other: Self) -> Self {
        Self { water: self.water.saturating_add(other.water), time: self.time + other.time }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Sizing<'a> {
    model: &'a Model<'a>,
    /// The empty driving that is expected for each metre sprayed.
    deadhead: f64,
}

impl<'a> Sizing<'a> {
    pub fn guess(model: &'a Model<'a>) -> Self {
        Self { model, deadhead: if model.tasks.len() < FEW_TASKS { 0.0 } else { USUAL_DEADHEAD } }
    }

    /// Estimates the empty driving from routes that exist, which show how far apart the streets lie.
    pub fn measure(solution: &Solution<'a>) -> Self {
        let model = solution.model;
        let mut driving = 0.0;
        let mut sprayed = 0;
        for route in model.vehicle_ids().map(|vehicle| solution.route(vehicle)) {
            driving += route.driving_time(model);
            sprayed += route.sprayed;
        }
        let left = if model.has_plan_in_force { LEFT_OF_PLAN_IN_FORCE } else { LEFT_OF_FIRST };
        match model.tasks.len() >= FEW_TASKS && sprayed > 0 {
            true => Self { model, deadhead: left * driving / model.clock.usual_time(sprayed) },
            false => Self::guess(model),
        }
    }

    fn filling_time(&self, load: Load, vehicle: &Vehicle) -> f64 {
        seconds(self.model.quickest_fill) * load as f64 / vehicle.tank.max(1) as f64
    }

    /// The seconds that each task takes, with its part of the driving and the filling.
    fn task_times(&self) -> Vec<f64> {
        let largest = self.model.vehicles.iter().max_by_key(|vehicle| vehicle.tank);
        let time = |task: &Task| {
            let filling = largest.map_or(0.0, |vehicle| self.filling_time(task.load, vehicle));
            seconds(task.spray_time) + self.deadhead * self.model.clock.usual_time(task.length) + filling
        };
        self.model.tasks.iter().map(time).collect()
    }

    /// Returns the water and the time that a vehicle has. The tasks' times include filling, so the vehicle is credited
    /// with the filling time of the water that it starts with, unless it has to end full.
    fn capacity(&self, id: VehicleId) -> Capacity {
        let model = self.model;
        let vehicle = &self.model.vehicles[id];
        let saved = if model.problem.rules.end_full { 0.0 } else { self.filling_time(vehicle.water, vehicle) };
        if vehicle.hours > 0.0 {
            let water = if model.has_refills() { Load::MAX } else { vehicle.water };
            Capacity { water, time: vehicle.hours / vehicle.truck.time_factor + saved }
        } else {
            Capacity::default()
        }
    }

    fn total_capacity(&self, vehicles: impl Iterator<Item = VehicleId>) -> Capacity {
        vehicles.map(|id| self.capacity(id)).fold(Capacity::default(), Capacity::plus)
    }

    /// The tasks that all the fleet's water and time together would cover. Where that is not all, those
    /// that matter most; among equals those of the plan in force, and then the nearest.
    pub fn affordable_tasks(&self) -> Vec<StopId> {
        let model = self.model;
        let times = self.task_times();
        let Capacity { mut water, mut time } = self.total_capacity(model.vehicle_ids());
        if model.tasks.len() < FEW_TASKS || times.iter().sum::<f64>() <= time * WORTH_TRYING {
            time = f64::INFINITY;
        }
        let refilled = |vehicle: &Vehicle| if model.has_refills() { vehicle.tank } else { 0 };
        let largest = model.vehicles.iter().map(|vehicle| vehicle.water.max(refilled(vehicle))).max().unwrap_or(0);
        let mut tasks = by_importance(model, model.task_ids());
        tasks.retain(|&id| {
            let task = &model.tasks[id];
            let fits = task.load <= water.min(largest) && (times[id] <= time || task.is_held());
            if fits {
                water -= task.load;
                time -= times[id];
            }
            fits
        });
        tasks
    }

    /// The vehicles that are not under way, in the order in which they are called on for `tasks`, each
    /// with the part of them that it could do alone.
    pub fn reserves(&self, tasks: &[StopId]) -> Vec<Share> {
        let model = self.model;
        let (load, time) = self.work(tasks);
        let share = |vehicle: VehicleId| {
            let Capacity { water, time: hours } = self.capacity(vehicle);
            let by_water = water as f64 / load.max(1) as f64;
            let weight =
                if model.problem.has_shifts() { by_water.min(hours / time.max(1e-9)).min(1.0) } else { by_water };
            Share { vehicle, weight }
        };
        let parked = model.vehicle_ids().filter(|&id| !model.vehicles[id].truck.is_under_way());
        let rating = |share: &Share| {
            let vehicle = &model.vehicles[share.vehicle];
            (Reverse(vehicle.is_on_duty), Reverse(share.weight.to_bits()), vehicle.truck.spare, Reverse(vehicle.tank))
        };
        parked.map(share).sorted_by_key(rating).collect()
    }

    /// Returns the water and the seconds that `tasks` are estimated to take.
    fn work(&self, tasks: &[StopId]) -> (Load, f64) {
        let times = self.task_times();
        let load = tasks.iter().map(|&task| self.model.tasks[task].load).sum();
        let time = tasks.iter().map(|&task| times[task]).sum();
        (load, time)
    }

    /// The fewest vehicles that, with those under way, have the water (constraint 7) and the time for `tasks`.
    pub fn vehicles_needed(&self, tasks: &[StopId]) -> Vec<Share> {
        let reserves = self.reserves(tasks);
        let (load, _) = self.work(tasks);
        let in_whole_tankfuls = self.in_whole_tankfuls(&reserves, load);
        let needed = in_whole_tankfuls.unwrap_or_else(|| self.enough_for_all(tasks, &reserves));
        self.with_enough_in_each_crew(needed, tasks, &reserves)
    }

    /// Adds vehicles until those that may spray certain streets have the water and the time for those streets.
    fn with_enough_in_each_crew(&self, mut needed: Vec<Share>, tasks: &[StopId], reserves: &[Share]) -> Vec<Share> {
        let model = self.model;
        let restricted = || tasks.iter().copied().filter(|&task| !model.tasks[task].crew.is_everyone());
        for crew in restricted().map(|task| &model.tasks[task].crew).unique() {
            let (load, time) = self.work(&restricted().filter(|&task| model.tasks[task].crew == *crew).collect_vec());
            for reserve in reserves.iter().filter(|reserve| crew.includes(reserve.vehicle)) {
                let is_sent = |id: VehicleId| needed.iter().any(|share| share.vehicle == id);
                let is_at_work = |&id: &VehicleId| model.vehicles[id].truck.is_under_way() || is_sent(id);
                let at_work = model.vehicle_ids().filter(|&id| crew.includes(id)).filter(is_at_work).collect_vec();
                let capacity = self.total_capacity(at_work.iter().copied());
                if !at_work.is_empty() && capacity.water >= load && capacity.time >= time {
                    break;
                }
                if !is_sent(reserve.vehicle) {
                    // The weights of `needed` may be in any unit.
                    let least = needed.iter().map(|share| share.weight).reduce(f64::min);
                    needed.push(Share { weight: least.unwrap_or(reserve.weight), ..*reserve });
                }
            }
        }
        needed
    }

    /// Takes `reserves` in order until the water and the time reach for `tasks`. A vehicle on duty is always taken.
    fn enough_for_all(&self, tasks: &[StopId], reserves: &[Share]) -> Vec<Share> {
        let model = self.model;
        let (load, time) = self.work(tasks);
        let mut needed = reserves.to_vec();
        let under_way = || model.vehicle_ids().filter(|&id| model.vehicles[id].truck.is_under_way());
        let mut capacity = self.total_capacity(under_way());
        let mut nobody = !tasks.is_empty() && under_way().next().is_none();
        needed.retain(|share| {
            let is_needed = std::mem::take(&mut nobody) || capacity.water < load || capacity.time < time;
            capacity = capacity.plus(self.capacity(share.vehicle));
            is_needed || model.vehicles[share.vehicle].is_on_duty
        });
        needed
    }

    /// Where neither the number of trucks nor their balance counts, a refill that is only half used is a
    /// waste, and each truck gets the whole tankfuls that it has time for. `None` if those are too few.
    fn in_whole_tankfuls(&self, reserves: &[Share], load: Load) -> Option<Vec<Share>> {
        let model = self.model;
        let rules = &self.model.problem.rules;
        if !model.has_refills() || rules.fleet != FleetSize::Free || rules.max_imbalance.is_some() {
            return None;
        }
        let mut lacking = load;
        let mut shares = Vec::new();
        for share in reserves.iter().filter(|share| share.weight > 0.0) {
            let vehicle = &model.vehicles[share.vehicle];
            let possible = (share.weight * load as f64) as Load;
            let refills = |load: Load| (load - vehicle.water).max(0) as f64 / vehicle.tank.max(1) as f64;
            let refills = if possible >= lacking { refills(lacking).ceil() } else { refills(possible).floor() };
            let taken =
                (vehicle.water + refills as Load * vehicle.tank).min(if refills > 0.0 { Load::MAX } else { possible });
            shares.push(Share { weight: taken as f64, ..*share });
            lacking -= taken;
            if lacking <= 0 {
                return (load > 0).then_some(shares);
            }
        }
        None
    }
}

/// Sorts tasks so that those come first that should be served if not all can be.
pub(super) fn by_importance(model: &Model, tasks: impl IntoIterator<Item = StopId>) -> Vec<StopId> {
    let rating = |&id: &StopId| {
        let task = &model.tasks[id];
        // Urgent streets count by their number, so the short ones go first.
        let cost = if task.worth > 0 { task.load } else { model.remoteness[id] };
        (Reverse(model.importance(id)), task.worth == 0 && !task.is_held(), cost)
    };
    tasks.into_iter().sorted_by_cached_key(rating).collect()
}
