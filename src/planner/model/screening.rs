//! Sets aside the demands that no plan can serve, each with its reason.

use std::borrow::Cow;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::tasks::Servable;
use super::{Micros, Model, StopId, Task, VehicleId, seconds};
use crate::network::routing::{Router, Tariff};
use crate::network::{ArcId, NodeId, VehicleState};
use crate::planner::roads::Roads;
use crate::planner::{Demand, DemandId, DepotId, Problem, Reason, Truck};
use crate::units::Litres;

pub(crate) struct Screen<'a> {
    problem: &'a Problem,
    router: &'a Router,
    /// One for each depot that has trucks.
    depots: Vec<DepotReach>,
    trucks: FxHashSet<&'a str>,
}

struct DepotReach {
    largest_tank: Litres,
    /// Marks the arcs that the depot's trucks can drive and then get home.
    arcs: Vec<bool>,
}

impl<'a> Screen<'a> {
    pub fn new(problem: &'a Problem, roads: &'a Roads) -> Self {
        let depots = DepotId::all(problem.depots.len()).filter_map(|depot| DepotReach::new(problem, roads, depot));
        let trucks = problem.trucks.iter().map(|truck| truck.id.as_str()).collect();
        Self { problem, router: &roads.router, depots: depots.collect(), trucks }
    }

    /// The arcs by which a demand can be served, or the reason why there are none. A single one stands twice.
    pub fn directions(&self, demand: &Demand) -> Result<[ArcId; 2], Reason> {
        if !self.router.is_open(demand.link.arc(true)) {
            return Err(Reason::Closed);
        }
        if demand.trucks.as_ref().is_some_and(|pinned_to| !pinned_to.iter().any(|id| self.trucks.contains(id.as_str())))
        {
            return Err(Reason::NoTruck);
        }
        let depots_at = |arc: ArcId| self.depots.iter().filter(move |depot| depot.arcs[arc]);
        let wanted = self.problem.network.arcs_of(demand.link).filter(|&arc| demand.direction.admits(arc));
        let mut usable = wanted.filter(|&arc| depots_at(arc).next().is_some());
        let first = usable.next().ok_or(Reason::Unreachable)?;
        let arcs = [first, usable.next().unwrap_or(first)];
        let fits =
            arcs.into_iter().flat_map(depots_at).any(|depot| self.problem.water_for(demand) <= depot.largest_tank);
        if fits { Ok(arcs) } else { Err(Reason::ExceedsTank) }
    }

    pub(super) fn sort_demands(&self) -> (Vec<Servable>, Vec<(DemandId, Reason)>) {
        let demands = DemandId::all(self.problem.demands.len()).zip(&self.problem.demands);
        let sort = |(id, demand)| self.directions(demand).map(|arcs| (id, arcs)).map_err(|reason| (id, reason));
        demands.map(sort).partition_result()
    }

    /// Whether some truck can get to a junction, and home from there.
    pub(super) fn reaches(&self, junction: NodeId) -> bool {
        let network = &self.problem.network;
        let mut arcs = network.leaving(junction).iter().chain(network.entering(junction));
        arcs.any(|&arc| self.depots.iter().any(|depot| depot.arcs[arc]))
    }
}

impl DepotReach {
    fn new(problem: &Problem, roads: &Roads, depot: DepotId) -> Option<Self> {
        let network = &problem.network;
        let home = problem.depots[depot].node;
        let tanks = trucks_of(problem, depot).map(|truck| problem.tank_of(&truck).max(problem.water_in(&truck)));
        let largest_tank = tanks.reduce(Litres::max)?;

        // A truck is nearly always on a round trip from its depot, and then it reaches just what those do.
        let round_trips = roads.round_trips_from(home);
        let is_on_one = |start: &VehicleState| match start.arrived_by {
            Some(_) => round_trips[network.index_of(*start)],
            None => start.node == home,
        };
        let (on_one, astray): (Vec<VehicleState>, Vec<VehicleState>) =
            trucks_of(problem, depot).map(|truck| problem.start_of(&truck)).partition(is_on_one);
        let arcs = match astray.is_empty() {
            true => network.arcs_of_vehicle_states(round_trips.to_vec()),
            false => network.arcs_between(on_one.into_iter().chain(astray), home, |arc| roads.router.is_open(arc)),
        };
        Some(Self { largest_tank, arcs })
    }
}

fn trucks_of(problem: &Problem, depot: DepotId) -> impl Iterator<Item = Cow<'_, Truck>> {
    let unlisted = problem.trucks.is_empty().then(|| Cow::Owned(Truck::parked(String::new(), depot)));
    problem.trucks.iter().filter(move |truck| truck.depot == depot).map(Cow::Borrowed).chain(unlisted)
}

/// Whether some vehicle could serve `task`, if it had nothing else to do, and be home in time.
pub(super) fn fits_a_shift(model: &Model, vehicles: &[VehicleId], task: StopId) -> bool {
    let Task { load, spray_time, window, entry, exit, .. } = model.tasks[task];
    let quickest_fill = model.quickest_fill;
    let mut able = vehicles.iter().filter(|&&id| model.can_serve(id, task)).peekable();
    let fits = |&id: &VehicleId| {
        let vehicle = &model.vehicles[id];
        let refills = Micros::from(load > vehicle.water) + Micros::from(model.problem.rules.end_full);
        let opens = window.map_or(0.0, |window| vehicle.working(window.earliest) - vehicle.ready);
        let there = model.distances.drives::<true>([vehicle.start; 2], entry)[0];
        let back = model.distances.drives::<true>(exit, [vehicle.home; 2]).map(|[back, _]| back);
        let factor = vehicle.truck.time_factor;
        let ways = there.into_iter().zip(back).filter(|&(there, back)| !Tariff::is_impassable((there + back).cost()));
        ways.into_iter().any(|(there, back)| {
            let begins = (model.clock.time(there) * factor + seconds(refills * quickest_fill)).max(opens);
            begins + (seconds(spray_time) + model.clock.time(back)) * factor <= vehicle.hours
        })
    };
    // Where no vehicle gets there at all, time is not the reason.
    able.peek().is_none() || able.any(fits)
}
