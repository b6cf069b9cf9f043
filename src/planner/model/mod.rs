//! A problem in the form that the search reads: tasks, vehicles and the gaps between them.

mod neighbours;
mod screening;
mod tasks;
mod vehicles;

use itertools::Itertools;
pub(super) use tasks::{Task, Window, Worth};
pub(super) use vehicles::Vehicle;

use super::{DemandId, PlanError, Problem, Reason};
use crate::network::Groups;
use crate::network::routing::{Gaps, Ports, Router, Tariff, Ticks};
use crate::units::{Litres, index_type};

index_type!(
    /// A task; or, numbered after the tasks, the start or the end of a vehicle's route.
    StopId
);
index_type!(
    /// A position in [`Model::vehicles`].
    VehicleId
);

/// Water in microlitres, so that loads add up exactly however often a street is moved.
pub(super) type Load = i64;

pub(super) fn load_of(water: Litres) -> Load {
    (water.0 * 1e6).round() as Load
}

pub(super) struct Model<'a> {
    pub problem: &'a Problem,
    pub tasks: Vec<Task>,
    pub vehicles: Vec<Vehicle>,
    /// The demands that no plan can serve.
    pub hopeless: Vec<(DemandId, Reason)>,
    pub gaps: Gaps,
    /// For each task the nearest others, nearest first.
    pub neighbours: Groups<StopId>,
    pub tariff: Tariff,
    /// Seconds per tick of distance.
    pub driving_pace: f64,
    pub spraying_pace: f64,
    pub has_windows: bool,
    /// Whether there is a plan in force.
    pub has_holders: bool,
    /// The tasks that have a window.
    pub windowed: Vec<StopId>,
    /// For each task, the cheapest trip there and back to a depot.
    pub remoteness: Vec<Ticks>,
}

impl<'a> Model<'a> {
    pub fn new(problem: &'a Problem, router: &Router) -> Result<Self, PlanError> {
        let (servable, hopeless) = screening::screen(problem, router);
        let links: Vec<_> = servable.iter().map(|(id, _)| problem.demands[*id].link).collect();
        let neighbours = neighbours::nearest(&problem.network, &links);

        let mut ports = Ports::new(router);
        let tasks = tasks::compile(problem, &servable, &neighbours, &mut ports);
        let vehicles = vehicles::muster(problem, &tasks, &mut ports);
        let gaps = ports.measure();
        if let Some(stranded) = vehicles.iter().find(|vehicle| gaps.cost(vehicle.start, vehicle.home).is_none()) {
            return Err(PlanError::Stranded {
                truck: stranded.truck.id.clone(),
                node: problem.network.node(problem.start_of(&stranded.truck).node).id.clone(),
            });
        }
        let pace = |spraying| 3.6 / problem.rules.speed(spraying).0 / Tariff::TICKS_PER_METRE;
        let windowed = StopId::all(tasks.len()).filter(|&task| tasks[task].window.is_some()).collect_vec();
        let mut model = Self {
            problem,
            has_windows: !windowed.is_empty(),
            has_holders: problem.trucks.iter().any(|truck| !truck.current.is_empty()),
            windowed,
            remoteness: Vec::new(),
            tasks,
            vehicles,
            hopeless,
            gaps,
            neighbours,
            tariff: router.tariff(),
            driving_pace: pace(false),
            spraying_pace: pace(true),
        };
        let one_per_depot = model.vehicle_ids().unique_by(|&id| model.vehicles[id].home).collect_vec();
        let remoteness = |task| one_per_depot.iter().map(|&vehicle| model.round_trip(vehicle, task)).min();
        model.remoteness = model.task_ids().map(|task| remoteness(task).unwrap_or(0)).collect();
        Ok(model)
    }

    pub fn task_ids(&self) -> impl Iterator<Item = StopId> + Clone + use<> {
        StopId::all(self.tasks.len())
    }

    pub fn vehicle_ids(&self) -> impl Iterator<Item = VehicleId> + Clone + use<> {
        VehicleId::all(self.vehicles.len())
    }

    pub fn stop_count(&self) -> usize {
        self.tasks.len() + 2 * self.vehicles.len()
    }

    #[inline]
    pub fn is_task(&self, stop: StopId) -> bool {
        stop.index() < self.tasks.len()
    }

    #[inline]
    pub fn start(&self, vehicle: VehicleId) -> StopId {
        StopId::new(self.tasks.len() + 2 * vehicle.index())
    }

    #[inline]
    pub fn end(&self, vehicle: VehicleId) -> StopId {
        StopId(self.start(vehicle).0 + 1)
    }

    /// The cost of driving from a vehicle's start to `task` and from there to its depot.
    pub fn round_trip(&self, vehicle: VehicleId, task: StopId) -> Ticks {
        let (vehicle, task) = (&self.vehicles[vehicle], &self.tasks[task]);
        let there = self.gaps.block([vehicle.start; 2], task.entry)[0];
        let back = self.gaps.block(task.exit, [vehicle.home; 2]);
        (there[0] + back[0][0]).min(there[1] + back[1][0])
    }

    /// The cost of driving from `task` to a vehicle's depot.
    pub fn way_home(&self, vehicle: VehicleId, task: StopId) -> Ticks {
        let [[forward, _], [backward, _]] = self.gaps.block(self.tasks[task].exit, [self.vehicles[vehicle].home; 2]);
        forward.min(backward)
    }

    /// The cost of driving from one task to another, in the best directions.
    pub fn gap(&self, from: StopId, to: StopId) -> Ticks {
        let [[a, b], [c, d]] = self.gaps.block(self.tasks[from].exit, self.tasks[to].entry);
        a.min(b).min(c.min(d))
    }

    /// The penalty, in metres, for starting to spray `seconds` after the window (equation 19).
    #[inline]
    pub fn lateness(&self, seconds: f64) -> f64 {
        let minutes = seconds.max(0.0) * (1.0 / 60.0);
        self.problem.rules.lateness_weight * minutes * minutes
    }
}

#[inline]
pub(super) fn metres(ticks: Ticks) -> f64 {
    ticks as f64 * (1.0 / Tariff::TICKS_PER_METRE)
}
