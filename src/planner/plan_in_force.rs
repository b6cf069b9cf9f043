//! The plan in force, with every link that its trucks drive.
//!
//! A truck's route is given as the streets that it is to spray. The stretch from one of those to the next is found once,
//! and kept for as long as the truck has the two in a row. After a closure, only the stretches that it may have touched
//! are found again, and that alone leads all trucks round it. Where there is no way at all, the route has a gap, and the
//! checker then shows that it cannot stay.

use std::sync::Arc;

use itertools::Itertools;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::{Problem, Refill, Route, Step, Truck};
use crate::network::routing::{Goal, Origin, Path, Pathfinder, Router, Tariff};
use crate::network::{Access, ArcId, NodeId, VehicleState};

/// The stretches that have been found for each truck. They hold for one router and one price of switching the spray.
#[derive(Default)]
pub(super) struct PlanInForce {
    /// By the truck's id, with the access that they were found for. The lock is not held while stretches are found.
    stretches: Mutex<FxHashMap<String, (Access, Arc<Stretches>)>>,
}

type Stretches = FxHashMap<Ends, Stretch>;

/// A sprayed street, the water points that come next, and the street or the depot after those.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Ends {
    street: ArcId,
    water_points: Vec<NodeId>,
    goal: Goal,
}

#[derive(Clone, Default)]
struct Stretch {
    arcs: Vec<ArcId>,
    /// For each water point, how many of `arcs` come before it.
    refills: Vec<usize>,
    /// Whether only closing one of its own links could change it.
    is_local: bool,
}

impl PlanInForce {
    /// The routes of the problem's trucks, in their order.
    pub fn routes(&self, problem: &Problem, router_for: impl Fn(&Access) -> Router) -> Vec<Route> {
        let accesses = problem.trucks.iter().map(|truck| problem.access_of(truck)).collect_vec();
        let routers = accesses.iter().unique().map(|access| (access, router_for(access))).collect_vec();
        let mut navigators: FxHashMap<&Access, Navigator> =
            routers.iter().map(|(access, router)| (*access, Navigator { problem, router, pathfinder: None })).collect();
        let route_of =
            |(truck, access): (&Truck, &Access)| Some(self.route_of(truck, access, navigators.get_mut(access)?));
        problem.trucks.iter().zip(&accesses).filter_map(route_of).collect()
    }

    fn route_of(&self, truck: &Truck, access: &Access, navigator: &mut Navigator) -> Route {
        let problem = navigator.problem;
        let kept = self.stretches.lock().get(&truck.id).filter(|(its_own, _)| its_own == access).cloned();
        let (_, kept) = kept.unwrap_or_default();
        let mut found = Stretches::default();
        let mut route = Route { truck: truck.id.clone(), depot: truck.depot, steps: Vec::new(), refills: Vec::new() };
        for step in 0..=truck.current.len() {
            let (water_points, goal) = destination_of(step, truck, problem);
            let first;
            let stretch = match step.checked_sub(1).map(|before| truck.current[before]) {
                // A truck starts somewhere else each time, so its first stretch is not worth keeping.
                None => {
                    first = navigator.stretch(problem.start_of(truck), false, &water_points, goal);
                    &first
                }
                Some(street) => {
                    let ends = Ends { street, water_points, goal };
                    match kept.get(&ends) {
                        Some(stretch) => stretch,
                        None => found.entry(ends).or_insert_with_key(|ends| navigator.stretch_between(ends)),
                    }
                }
            };
            for (refill, before) in refills_before(step, truck).zip(&stretch.refills) {
                route.refills.push(Refill { after_steps: route.steps.len() + before, ..*refill });
            }
            route.steps.extend(stretch.arcs.iter().map(|&arc| Step { arc, spray: false }));
            route.steps.extend(truck.current.get(step).map(|&arc| Step { arc, spray: true }));
        }
        if !found.is_empty() {
            // The stretches that the truck has no use for any more are dropped here.
            for (before, &street) in truck.current.iter().enumerate() {
                let (water_points, goal) = destination_of(before + 1, truck, problem);
                let still_needed = kept.get_key_value(&Ends { street, water_points, goal });
                found.extend(still_needed.map(|(ends, stretch)| (ends.clone(), stretch.clone())));
            }
            self.stretches.lock().insert(truck.id.clone(), (access.clone(), Arc::new(found)));
        }
        route
    }

    /// What still holds of it, now that the streets are those of `new`. An opened street may shorten any stretch.
    pub fn carried_over(&self, old: &Router, new: &Router) -> Self {
        if !new.closes_all_that(old) {
            return Self::default();
        }
        let is_as_before = |arc: ArcId| new.is_open(arc) && new.after_entering(arc) == old.after_entering(arc);
        let holds = |(ends, stretch): &(&Ends, &Stretch)| {
            let has_its_goal = if let Goal::Enter(arc) = ends.goal { is_as_before(arc) } else { true };
            let is_open = stretch.arcs.iter().all(|&arc| new.is_open(arc));
            stretch.is_local && is_as_before(ends.street) && has_its_goal && is_open
        };
        let carry_over = |(truck, (access, stretches)): (&String, &(Access, Arc<Stretches>))| {
            let holding = stretches.iter().filter(holds).map(|(ends, stretch)| (ends.clone(), stretch.clone()));
            (truck.clone(), (access.clone(), Arc::new(holding.collect())))
        };
        Self { stretches: Mutex::new(self.stretches.lock().iter().map(carry_over).collect()) }
    }
}

/// The refills that a truck makes just before the street with this position, or at the end, before it goes home.
fn refills_before(step: usize, truck: &Truck) -> impl Iterator<Item = &Refill> {
    truck.current_refills.iter().filter(move |refill| refill.after_steps == step)
}

/// The junctions of those refills, and where the truck goes after them.
fn destination_of(step: usize, truck: &Truck, problem: &Problem) -> (Vec<NodeId>, Goal) {
    let water_points = refills_before(step, truck).map(|refill| problem.water_points[refill.water_point].node);
    let goal = truck.current.get(step).map_or(Goal::Depot(problem.home_of(truck)), |&street| Goal::Enter(street));
    (water_points.collect(), goal)
}

struct Navigator<'a> {
    problem: &'a Problem,
    router: &'a Router,
    /// Making one takes as long as the map is large, so it is made only when it is needed.
    pathfinder: Option<Pathfinder<'a>>,
}

impl Navigator<'_> {
    fn stretch_between(&mut self, ends: &Ends) -> Stretch {
        self.stretch(self.router.after_entering(ends.street), true, &ends.water_points, ends.goal)
    }

    fn stretch(&mut self, start: VehicleState, is_spraying: bool, water_points: &[NodeId], goal: Goal) -> Stretch {
        if water_points.is_empty() && self.turns_into(start, goal, is_spraying) {
            return Stretch { is_local: true, ..Stretch::default() };
        }
        let mut stretch = Stretch::default();
        let mut origin = Origin::At(start);
        for &water_point in water_points {
            if let Some(stop) = self.best_stop(origin, water_point, goal) {
                stretch.arcs.extend(self.path(origin, stop).into_iter().flat_map(|path| path.arcs));
                origin = Origin::Past(stop);
            }
            stretch.refills.push(stretch.arcs.len());
        }
        if let Some(path) = self.path(origin, goal) {
            stretch.arcs.extend(path.arcs);
            stretch.is_local = path.is_local && water_points.is_empty();
        }
        stretch
    }

    /// Whether the truck does best just to turn into the next street. That saves switching the spray, so it may even be
    /// worth a U-turn where the cheapest path is round the block.
    fn turns_into(&mut self, start: VehicleState, goal: Goal, is_spraying: bool) -> bool {
        let switch = if is_spraying { Tariff::ticks(self.problem.rules.switch) } else { 0 };
        let turn = self.router.turn_into(start, goal).filter(|_| matches!(goal, Goal::Enter(_)));
        let Some(turn) = turn else { return false };
        turn == 0 || self.path(start.into(), goal).is_some_and(|path| turn <= path.cost + switch)
    }

    /// The heading in which to stop at a water point on the way from `origin` to `goal`.
    fn best_stop(&mut self, origin: Origin, water_point: NodeId, goal: Goal) -> Option<Goal> {
        let stops = self.router.stops_at(water_point).into_iter();
        let costs = stops
            .filter_map(|stop| Some((self.path(origin, stop)?.cost + self.path(Origin::Past(stop), goal)?.cost, stop)));
        costs.min_by_key(|&(cost, _)| cost).map(|(_, stop)| stop)
    }

    fn path(&mut self, origin: Origin, goal: Goal) -> Option<Path> {
        self.pathfinder.get_or_insert_with(|| self.router.pathfinder()).short_path(origin, goal)
    }
}
