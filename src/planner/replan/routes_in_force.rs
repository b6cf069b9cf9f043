//! Expands the streets that the trucks are to spray into whole routes, with no search.
//!
//! A drive from one street to the next is looked up only the first time, so a city's routes take milliseconds. After a
//! closure, this alone leads all trucks round it. Where there is no way at all, the route has a gap, and the checker
//! then shows that it cannot stay.

use crate::network::routing::{Goal, Origin, Path, Pathfinder, Router, Tariff, Ticks};
use crate::network::{ArcId, NodeId, VehicleState};
use crate::planner::roads::{Drives, Roads};
use crate::planner::{Problem, Refill, Route, Step, Truck};

pub(super) fn routes_in_force(problem: &Problem, roads: &Roads) -> Vec<Route> {
    let mut kept = roads.drives();
    let mut navigator = Navigator {
        problem,
        router: &roads.router,
        pathfinder: None,
        // The drives that no route needs any more are dropped with this.
        former: std::mem::take(&mut kept),
        drives: &mut kept,
    };
    navigator.drives.reserve(navigator.former.len());
    problem.trucks.iter().map(|truck| navigator.route_of(truck)).collect()
}

struct Navigator<'a> {
    problem: &'a Problem,
    router: &'a Router,
    /// Making one takes as long as the map is large, so it is made only when a drive is new.
    pathfinder: Option<Pathfinder<'a>>,
    former: Drives,
    drives: &'a mut Drives,
}

impl Navigator<'_> {
    fn route_of(&mut self, truck: &Truck) -> Route {
        let problem = self.problem;
        let mut route = Route { truck: truck.id.clone(), depot: truck.depot, steps: Vec::new(), refills: Vec::new() };
        let mut origin = Origin::At(problem.start_of(truck));
        let mut refills = truck.current_refills.iter().peekable();
        for step in 0..=truck.current.len() {
            let street = truck.current.get(step).copied();
            let goal = street.map_or(Goal::Depot(problem.home_of(truck)), Goal::Enter);
            while let Some(&refill) = refills.next_if(|refill| refill.after_steps <= step) {
                if let Some(stop) = self.best_stop(origin, problem.water_points[refill.water_point].node, goal) {
                    self.drive(origin, stop, &mut route);
                    origin = Origin::Past(stop);
                }
                route.refills.push(Refill { after_steps: route.steps.len(), ..refill });
            }
            let is_spraying = route.steps.last().is_some_and(|step| step.spray);
            match (origin, street) {
                (Origin::At(vehicle_state), Some(arc)) if self.turns_into(vehicle_state, arc, is_spraying) => {}
                _ => self.drive(origin, goal, &mut route),
            }
            if let Some(arc) = street {
                route.steps.push(Step { arc, spray: true });
                origin = Origin::At(self.router.after_entering(arc));
            }
        }
        route
    }

    /// Whether the truck does best just to turn into the next street. That saves switching the spray, so it may even be
    /// worth a U-turn where the cheapest path is round the block.
    fn turns_into(&mut self, vehicle_state: VehicleState, arc: ArcId, is_spraying: bool) -> bool {
        let switch = if is_spraying { Tariff::ticks(self.problem.rules.switch) } else { 0 };
        let Some(turn) = self.router.turn_into(vehicle_state, Goal::Enter(arc)) else { return false };
        turn == 0 || self.cost(vehicle_state.into(), Goal::Enter(arc)).is_some_and(|drive| turn <= drive + switch)
    }

    /// The heading in which to stop at a water point on the way from `origin` to `goal`.
    fn best_stop(&mut self, origin: Origin, water_point: NodeId, goal: Goal) -> Option<Goal> {
        let stops = self.router.stops_at(water_point).into_iter();
        let costs =
            stops.filter_map(|stop| Some((self.cost(origin, stop)? + self.cost(Origin::Past(stop), goal)?, stop)));
        costs.min_by_key(|&(cost, _)| cost).map(|(_, stop)| stop)
    }

    fn cost(&mut self, origin: Origin, goal: Goal) -> Option<Ticks> {
        self.path(origin, goal).map(|path| path.cost)
    }

    fn drive(&mut self, origin: Origin, goal: Goal, route: &mut Route) {
        let arcs = self.path(origin, goal).into_iter().flat_map(|path| &path.arcs);
        route.steps.extend(arcs.map(|&arc| Step { arc, spray: false }));
    }

    fn path(&mut self, origin: Origin, goal: Goal) -> Option<&Path> {
        let Self { router, pathfinder, former, drives, .. } = self;
        let find = || pathfinder.get_or_insert_with(|| router.pathfinder()).short_path(origin, goal);
        drives.entry((origin, goal)).or_insert_with(|| former.remove(&(origin, goal)).unwrap_or_else(find)).as_ref()
    }
}
