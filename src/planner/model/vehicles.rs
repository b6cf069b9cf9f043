//! A vehicle: a listed truck, or one that the planner may send from a depot.

use super::{Load, Task, load_of};
use crate::network::routing::{Goal, Port, Ports};
use crate::planner::{DepotId, Problem, Truck};

#[derive(Clone, Debug)]
pub(crate) struct Vehicle {
    pub truck: Truck,
    pub start: Port,
    pub home: Port,
    pub capacity: Load,
    /// Vehicles of one kind are interchangeable, so the search tries only one idle vehicle of each.
    pub kind: usize,
}

/// Listed trucks keep their positions in the problem.
pub(super) fn muster(problem: &Problem, tasks: &[Task], ports: &mut Ports) -> Vec<Vehicle> {
    let trucks = if problem.trucks.is_empty() { unlisted_trucks(problem, tasks) } else { problem.trucks.clone() };
    let mut vehicles: Vec<Vehicle> = Vec::with_capacity(trucks.len());
    for truck in trucks {
        let mut vehicle = Vehicle {
            start: ports.origin(problem.start_of(&truck)),
            // Every depot has a port.
            home: ports.goal(Goal::Depot(problem.home_of(&truck))).unwrap_or(0),
            capacity: load_of(problem.water_in(&truck)),
            kind: vehicles.len(),
            truck,
        };
        if let Some(twin) = vehicles.iter().rev().find(|other| other.is_like(&vehicle)) {
            vehicle.kind = twin.kind;
        }
        vehicles.push(vehicle);
    }
    vehicles
}

impl Vehicle {
    fn is_like(&self, other: &Self) -> bool {
        let traits = |v: &Self| (v.start, v.truck.depot, v.capacity, v.truck.ready, v.truck.spare);
        let is_fresh = |v: &Self| !v.truck.is_under_way() && v.truck.current.is_empty();
        is_fresh(self) && is_fresh(other) && traits(self) == traits(other)
    }
}

/// Enough at every depot for that depot to do all the work alone.
fn unlisted_trucks(problem: &Problem, tasks: &[Task]) -> Vec<Truck> {
    let (tank, mut needed, mut room) = (load_of(problem.rules.tank), 0, -1);
    // Filling one tank after another is a poor packing, and so a safe count.
    for task in tasks {
        if task.load > room {
            (needed, room) = (needed + 1, tank);
        }
        room -= task.load;
    }
    let each = (needed + needed / 8 + 3).min(tasks.len());
    let depots = DepotId::all(problem.depots.len());
    depots.flat_map(|depot| std::iter::repeat_n(Truck::parked(String::new(), depot), each)).collect()
}
