//! A problem in the form that the search reads: tasks, vehicles and the distances between them.

mod clock;
mod commutes;
mod in_force;
mod neighbours;
mod screening;
mod setup;
mod stations;
mod tasks;
mod time_enough;
mod tuning;
mod vehicles;
mod water_points;

use std::time::Duration;

pub(super) use clock::{Clock, TimeUnits};
use commutes::LongCommutes;
pub(super) use in_force::{PlannedStop, StopKey, fingerprint, planned_stops};
use itertools::Itertools;
pub(super) use screening::Screen;
pub(super) use setup::Setup;
pub(super) use stations::{Station, StationId, Stations};
pub(super) use tasks::{Crew, Task, Window, Worth};
pub(super) use tuning::Tuning;
pub(super) use vehicles::Vehicle;

use super::roads::Roads;
use super::{DemandId, PlanError, Problem, Reason};
use crate::network::routing::{DistanceMatrix, Layer, Ports, Tariff, Ticks};
use crate::network::{Groups, NodeId};
use crate::units::{Litres, Metres, Seconds, index_type};

index_type!(
    /// A task; or, numbered after the tasks, the start or the end of a vehicle's route; or, numbered
    /// after those, a refill.
    StopId
);
index_type!(
    /// A position in [`Model::vehicles`].
    VehicleId
);

/// With more tasks than this, what the search reads no longer fits in the processor's cache.
const LARGE: usize = 800;

/// Water in microlitres, so that loads add up exactly however often a street is moved.
pub(super) type Load = i64;

pub(super) fn load_of(water: Litres) -> Load {
    (water.0 * 1e6).round() as Load
}

/// Time in microseconds, so that times add up exactly however often a street is moved.
pub(super) type Micros = i64;

fn micros_of(time: Seconds) -> Micros {
    (time.0 * 1e6).round() as Micros
}

#[inline]
pub(super) fn seconds(time: Micros) -> f64 {
    time as f64 * 1e-6
}

pub(super) struct Model<'a> {
    pub problem: &'a Problem,
    pub tasks: Vec<Task>,
    pub vehicles: Vec<Vehicle>,
    pub stations: Stations,
    pub quickest_fill: Micros,
    /// The demands that no plan can serve.
    pub unservable: Vec<(DemandId, Reason)>,
    /// The paths of each access that some vehicle has. `distances` has a layer for each.
    pub layers: Vec<Layer>,
    pub distances: DistanceMatrix,
    /// For each task the nearest others, nearest first.
    pub neighbours: Groups<StopId>,
    /// For the first and then the second end of each task, the other tasks there. Empty unless overlap has a price.
    adjacent: Groups<StopId>,
    pub tariff: Tariff,
    pub clock: Clock,
    pub tuning: Tuning,
    /// Whether some vehicle has to be home by a time, or some street has to be begun before its ban.
    pub has_hours: bool,
    pub has_windows: bool,
    /// The metres that a second of waiting on the way costs, if waiting is not working time.
    pub wait_price: Option<f64>,
    /// Whether there is a plan in force.
    pub has_plan_in_force: bool,
    /// Whether the search improves on the plan in force, and pays for each route that it changes.
    pub is_replan: bool,
    pub long_commutes: Option<LongCommutes>,
    /// The tasks that have a window.
    pub windowed: Vec<StopId>,
    /// For each task, the cheapest trip there and back to a depot.
    pub remoteness: Vec<Ticks>,
}

impl<'a> Model<'a> {
    /// A model in which every route is free to change.
    pub fn new(problem: &'a Problem, roads: &Roads, setup: Setup) -> Result<Self, PlanError> {
        let router = &roads.router;
        let screen = Screen::new(problem, roads);
        let (mut servable, unservable) = screen.sort_demands();
        let links: Vec<_> = servable.iter().map(|(id, _)| problem.demands[*id].link).collect();
        let mut neighbours = neighbours::nearest(&roads.surroundings, &links, setup);
        let mut port_order = neighbours::clustered_order(&neighbours);
        if servable.len() > LARGE {
            (servable, neighbours) = neighbours::renumbered(&servable, &neighbours, &port_order);
            port_order = StopId::all(servable.len()).collect();
        }

        let mut ports = Ports::new(router, problem.rules.switch, problem.depots_in_use());
        let accesses = problem.accesses();
        let layers = accesses.iter().map(|access| roads.layer(access)).collect_vec();
        // A problem has a depot, and so at least one access.
        let clock = Clock::new(problem, &roads.layer(&accesses.first().cloned().unwrap_or_default()));
        let tasks = tasks::compile(problem, &clock, &servable, &port_order, &mut ports);
        let mut vehicles = vehicles::compile(problem, &clock, &accesses, &mut ports);
        let stations = Stations::new(problem, &screen, roads, &accesses, &mut vehicles, &mut ports);
        let distances = ports.measure(&layers, setup.table_room);
        for vehicle in &mut vehicles {
            vehicle.start = distances.shift([vehicle.start; 2], vehicle.layer)[0];
        }
        vehicles::sort_into_families(&mut vehicles);
        if let Some(stranded) = vehicles.iter().find(|vehicle| distances.cost(vehicle.start, vehicle.home).is_none()) {
            return Err(PlanError::Stranded {
                truck: stranded.truck.id.clone(),
                node: problem.network.node(problem.start_of(&stranded.truck).node).id.clone(),
            });
        }
        let mut model = Self {
            problem,
            has_hours: vehicles.iter().any(|vehicle| vehicle.hours.is_finite())
                || tasks.iter().any(Task::has_last_start),
            has_windows: false,
            wait_price: problem.rules.wait.map(|per_minute| per_minute.0 / 60.0),
            long_commutes: None,
            has_plan_in_force: problem.trucks.iter().any(|truck| !truck.current.is_empty()),
            is_replan: false,
            adjacent: Groups::by_key(0, []),
            windowed: Vec::new(),
            remoteness: Vec::new(),
            quickest_fill: stations.all.iter().map(|station| station.fill_time).min().unwrap_or(0),
            tasks,
            vehicles,
            stations,
            unservable,
            layers,
            distances,
            neighbours,
            tariff: router.tariff(),
            clock,
            tuning: Tuning::LONG_ROUTES,
        };
        if model.has_hours {
            model.set_aside_tasks_too_long();
        }
        if problem.rules.overlap > Metres::ZERO {
            let links = model.tasks.iter().map(|task| task.arcs[0].link()).collect_vec();
            model.adjacent = neighbours::adjacent(&problem.network, &links);
        }
        model.windowed = model.task_ids().filter(|&task| model.tasks[task].window.is_some()).collect();
        model.has_windows = !model.windowed.is_empty();
        let depot_and_layer = |&id: &VehicleId| (model.vehicles[id].home, model.vehicles[id].layer);
        let one_per_depot = model.vehicle_ids().unique_by(depot_and_layer).collect_vec();
        let remoteness = |task| one_per_depot.iter().map(|&vehicle| model.round_trip(vehicle, task)).min();
        model.remoteness = model.task_ids().map(|task| remoteness(task).unwrap_or(0)).collect();
        model.tuning = Tuning::of(&model);
        model.long_commutes = LongCommutes::of(&model);
        if problem.trucks.is_empty() {
            model.vehicles = vehicles::multiply(&model);
        }
        Ok(model)
    }

    /// A model in which a route has its price once it differs from the one in force.
    pub fn for_replan(problem: &'a Problem, roads: &Roads, setup: Setup) -> Result<Self, PlanError> {
        let mut model = Self { is_replan: true, ..Self::new(problem, roads, setup)? };
        let routes = planned_stops(&model.tasks, &problem.sequences_in_force(), &model.task_ids().collect_vec());
        for (id, stops) in model.vehicle_ids().zip(routes) {
            let [start, end] = [model.start(id), model.end(id)].map(|stop| StopKey::of_stop(stop, None));
            let keys = stops.iter().map(|&stop| StopKey::of_planned(stop, &model.tasks));
            let vehicle = &mut model.vehicles[id];
            vehicle.fingerprint = fingerprint([start].into_iter().chain(keys).chain([end]));
            // A route that has lost a street cannot stay.
            if stops.len() == vehicle.truck.current.len() + vehicle.truck.current_refills.len() {
                vehicle.reroute = problem.price_of_rerouting(&vehicle.truck).0;
            }
            vehicle.stops_in_force = stops;
        }
        Ok(model)
    }

    /// Estimates the time to expand a plan, check it and hand it over. A path takes longer to find on a larger map.
    pub fn time_to_finish(&self) -> Duration {
        let links = self.problem.network.links().len() as u32;
        let for_each_task = Duration::from_micros(1) * (5 + links / 6000);
        Duration::from_millis(3) + Duration::from_nanos(1200) * links + for_each_task * self.tasks.len() as u32
    }

    /// Lists as unservable the tasks that fit no vehicle's shift, and renumbers the rest. The screening cannot do this,
    /// because it needs the distances.
    fn set_aside_tasks_too_long(&mut self) {
        let one_of_each_family = self.vehicle_ids().unique_by(|&id| self.vehicles[id].family).collect_vec();
        let mut numbers = StopId::all(self.tasks.len());
        let renumber =
            |task| time_enough::fits_a_shift(self, &one_of_each_family, task).then(|| numbers.next()).flatten();
        let new_ids = self.task_ids().map(renumber).collect_vec();
        let kept = self.task_ids().filter(|&task| new_ids[task].is_some());
        self.neighbours =
            kept.map(|task| self.neighbours[task.index()].iter().filter_map(|&other| new_ids[other])).collect();
        for (task, new_id) in std::mem::take(&mut self.tasks).into_iter().zip(&new_ids) {
            match new_id {
                Some(_) => self.tasks.push(task),
                None if task.has_last_start() => self.unservable.push((task.demand, Reason::Banned)),
                None => self.unservable.push((task.demand, Reason::NoTime)),
            }
        }
    }

    /// The tasks of a large problem are numbered cluster by cluster, and it is searched one area at a time.
    pub fn is_large(&self) -> bool {
        self.tasks.len() > LARGE
    }

    /// Whether a route can be invalid for anything but the water in one tank.
    pub fn has_shifts(&self) -> bool {
        self.has_hours || self.problem.has_shifts()
    }

    pub fn task_ids(&self) -> impl Iterator<Item = StopId> + Clone + use<> {
        StopId::all(self.tasks.len())
    }

    pub fn vehicle_ids(&self) -> impl Iterator<Item = VehicleId> + Clone + use<> {
        VehicleId::all(self.vehicles.len())
    }

    /// Returns the number of stops that are not refills: the tasks, and the starts and ends of the routes.
    #[inline]
    pub fn fixed_stop_count(&self) -> usize {
        self.tasks.len() + 2 * self.vehicles.len()
    }

    /// Returns the number of all stops. It leaves room for a refill behind each fixed stop, which no plan exceeds.
    pub fn stop_count(&self) -> usize {
        self.fixed_stop_count() * if self.has_refills() { 2 } else { 1 }
    }

    #[inline]
    pub fn has_refills(&self) -> bool {
        !self.stations.is_empty()
    }

    #[inline]
    pub fn is_refill(&self, stop: StopId) -> bool {
        stop.index() >= self.fixed_stop_count()
    }

    /// The junction that a task, or the start or the end of a route, lies at.
    pub fn junction(&self, stop: StopId) -> Option<NodeId> {
        let Some(terminal) = stop.index().checked_sub(self.tasks.len()) else {
            return Some(self.problem.network.head(self.tasks[stop].arcs[0]));
        };
        let truck = &self.vehicles.get(terminal / 2)?.truck;
        Some(if terminal.is_multiple_of(2) { self.problem.start_of(truck).node } else { self.problem.home_of(truck) })
    }

    /// For each end of a task, the other tasks there. Only for a model that [`Model::prices_overlap`].
    #[inline]
    pub fn adjacent_to(&self, task: StopId) -> [&[StopId]; 2] {
        [&self.adjacent[2 * task.index()], &self.adjacent[2 * task.index() + 1]]
    }

    #[inline]
    pub fn prices_overlap(&self) -> bool {
        self.adjacent.len() > 0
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

    /// Orders tasks by how much a metre of them matters.
    pub fn importance(&self, task: StopId) -> impl Ord + use<> {
        // The bits of numbers that are not negative sort as the numbers do.
        (self.tasks[task].worth, self.problem.demands[self.tasks[task].demand].priority.to_bits())
    }

    /// The cost of driving from a vehicle's start to `task` and from there to its depot.
    pub fn round_trip(&self, vehicle: VehicleId, task: StopId) -> Ticks {
        let vehicle = &self.vehicles[vehicle];
        let task = &self.tasks[task];
        let there = self.distances.block([vehicle.start; 2], task.entry)[0];
        let back = self.distances.block(self.distances.shift(task.exit, vehicle.layer), [vehicle.home; 2]);
        (there[0] + back[0][0]).min(there[1] + back[1][0])
    }

    /// Whether a vehicle may spray `task`, and has a way there and home.
    pub fn can_serve(&self, vehicle: VehicleId, task: StopId) -> bool {
        self.tasks[task].is_open_to(vehicle) && !Tariff::is_impassable(self.round_trip(vehicle, task))
    }

    /// The cost of driving from `task` to a vehicle's depot.
    pub fn way_home(&self, vehicle: VehicleId, task: StopId) -> Ticks {
        let vehicle = &self.vehicles[vehicle];
        let exit = self.distances.shift(self.tasks[task].exit, vehicle.layer);
        let [[forward, _], [backward, _]] = self.distances.block(exit, [vehicle.home; 2]);
        forward.min(backward)
    }

    /// The cost of driving from one task to another, in the best directions and for the best placed kind of truck.
    pub fn gap(&self, from: StopId, to: StopId) -> Ticks {
        let in_layer = |layer: usize| {
            let exit = self.distances.shift(self.tasks[from].exit, layer as u8);
            let [[a, b], [c, d]] = self.distances.block(exit, self.tasks[to].entry);
            a.min(b).min(c.min(d))
        };
        (0..self.layers.len()).map(in_layer).min().unwrap_or_default()
    }
}

#[inline]
pub(super) fn metres(ticks: Ticks) -> f64 {
    ticks as f64 * (1.0 / Tariff::TICKS_PER_METRE)
}
