//! A vehicle: a listed truck, or one that the planner may send from a depot.

use rustc_hash::FxHashSet;

use super::{Clock, Load, Model, PlannedStop, StopId, load_of, seconds};
use crate::network::Access;
use crate::network::routing::{Goal, Port, Ports};
use crate::planner::{FleetSize, Pauses, Problem, Truck};
use crate::units::Seconds;

/// The most trucks that the planner sends from one depot.
const MOST_UNLISTED: usize = 6_000;

#[derive(Clone, Debug)]
pub(crate) struct Vehicle {
    pub truck: Truck,
    /// The position of the vehicle's access among [`Model::layers`].
    pub layer: u8,
    /// The position of the water points that it may use among the supplies of the stations.
    pub supply: usize,
    /// The port at which its route starts, in the vehicle's own layer.
    pub start: Port,
    pub home: Port,
    /// The water that the vehicle starts with.
    pub water: Load,
    /// The water that it has after a refill.
    pub tank: Load,
    pauses: Pauses,
    /// When the vehicle starts, on its working clock.
    pub ready: f64,
    /// For how many seconds it may work from then on.
    pub hours: f64,
    /// Whether it counts in the balance even with nothing to spray.
    pub is_on_duty: bool,
    /// Whether some street is pinned to it.
    has_own_streets: bool,
    /// Whether it waits at its depot for the hours of its first street, and pays nothing for that.
    pub may_leave_later: bool,
    /// The price of a new route for it, in metres. This and the next two are set only in a re-plan.
    pub reroute: f64,
    pub stops_in_force: Vec<PlannedStop>,
    pub fingerprint: u64,
    /// Vehicles of one family are interchangeable, so the search tries only one idle vehicle of each.
    pub family: usize,
}

impl Vehicle {
    /// Converts a time of day to the vehicle's working clock, which stops in its pauses.
    #[inline]
    pub fn working(&self, wall: f64) -> f64 {
        self.pauses.working(Seconds(wall)).0
    }

    /// Converts a time on the vehicle's working clock to a time of day.
    #[inline]
    pub fn wall(&self, working: f64) -> f64 {
        self.pauses.wall(Seconds(working)).0
    }

    /// Whether the two can do the same work, wherever they are.
    pub fn can_do_the_work_of(&self, other: &Self) -> bool {
        let abilities =
            |v: &Self| (v.water, v.tank, v.hours, v.truck.time_factor, v.layer, v.supply, v.truck.spray_width);
        abilities(self) == abilities(other) && self.truck.kind == other.truck.kind
    }

    fn is_like(&self, other: &Self) -> bool {
        let traits = |v: &Self| (v.start, v.truck.depot, v.ready, v.truck.spare, v.may_leave_later);
        let is_fresh = |v: &Self| !v.truck.is_under_way() && v.truck.current.is_empty() && !v.has_own_streets;
        is_fresh(self)
            && is_fresh(other)
            && traits(self) == traits(other)
            && self.can_do_the_work_of(other)
            && self.pauses == other.pauses
    }
}

/// Makes a vehicle of each listed truck, in order. With no list, it makes one at each depot, which [`multiply`] copies
/// later. The vehicles' starts are still ports of the first layer.
pub(super) fn compile(problem: &Problem, clock: &Clock, accesses: &[Access], ports: &mut Ports) -> Vec<Vehicle> {
    let trucks = problem.trucks_or_one_per_depot().into_owned();
    let mut vehicles: Vec<Vehicle> = Vec::with_capacity(trucks.len());
    let margin = clock.margin(&problem.network);
    let pins: FxHashSet<&[String]> = problem.demands.iter().filter_map(|demand| demand.trucks.as_deref()).collect();
    for truck in trucks {
        let is_needed = pins.contains(std::slice::from_ref(&truck.id));
        let pauses = problem.pauses_of(&truck).clone();
        let ready = pauses.working(truck.ready);
        let shares_work = problem.rules.fleet == FleetSize::All && !problem.trucks.is_empty();
        let access = problem.access_of(&truck);
        vehicles.push(Vehicle {
            layer: accesses.iter().position(|other| *other == access).unwrap_or(0) as u8,
            supply: 0,
            start: ports.origin(problem.start_of(&truck)),
            // Every depot has a port.
            home: ports.goal(Goal::Depot(problem.home_of(&truck))).unwrap_or(0),
            water: load_of(problem.water_in(&truck)),
            tank: load_of(problem.tank_of(&truck)),
            ready: ready.0,
            hours: problem.until_of(&truck).map_or(f64::INFINITY, |until| (pauses.working(until) - ready - margin).0),
            pauses,
            is_on_duty: truck.is_under_way() || shares_work && !truck.spare || is_needed,
            has_own_streets: pins.iter().any(|pinned_to| pinned_to.contains(&truck.id)),
            may_leave_later: problem.may_leave_later(&truck),
            reroute: 0.0,
            stops_in_force: Vec::new(),
            fingerprint: 0,
            family: 0,
            truck,
        });
    }
    vehicles
}

pub(super) fn sort_into_families(vehicles: &mut [Vehicle]) {
    for position in 0..vehicles.len() {
        let twin = vehicles[..position].iter().rev().find(|other| other.is_like(&vehicles[position]));
        vehicles[position].family = twin.map_or(position, |twin| twin.family);
    }
}

/// Copies the one unlisted vehicle at each depot, so that each depot has enough to do all the work alone.
pub(super) fn multiply(model: &Model) -> Vec<Vehicle> {
    let Some(like) = model.vehicles.first() else { return Vec::new() };
    let needed = tankfuls_at_most(model, like).max(shifts_at_most(model, like));
    let each = (needed + needed / 8 + 3).min(model.tasks.len()).min(MOST_UNLISTED);
    model.vehicles.iter().flat_map(|vehicle| std::iter::repeat_n(vehicle.clone(), each)).collect()
}

/// Returns an upper bound on the tankfuls that the tasks need, or 0 if trucks can refill. It fills one tank after
/// another, which is a poor packing and so a safe count.
fn tankfuls_at_most(model: &Model, like: &Vehicle) -> usize {
    let mut needed = 0;
    let mut room = -1;
    for task in model.tasks.iter().filter(|_| !model.has_refills()) {
        if task.load > room {
            needed += 1;
            room = like.tank;
        }
        room -= task.load;
    }
    needed
}

/// Returns a generous estimate of the shifts that the tasks need. Each task is given twice its own time, out of what
/// the drive there and back leaves of a shift.
fn shifts_at_most(model: &Model, like: &Vehicle) -> usize {
    let share = |id: StopId| {
        let task = &model.tasks[id];
        let there_and_back = model.clock.usual_time(model.remoteness[id]);
        let next = model.neighbours[id.index()].get(1).map_or(0, |&other| model.gap(id, other));
        let filling = seconds(model.quickest_fill) * task.load as f64 / like.tank.max(1) as f64;
        let own = 2.0 * (seconds(task.spray_time) + filling) + model.clock.usual_time(next);
        own / (like.hours - there_and_back - seconds(model.quickest_fill)).max(own + 1e-9)
    };
    model.task_ids().map(share).sum::<f64>().ceil() as usize
}
