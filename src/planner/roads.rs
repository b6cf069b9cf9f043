//! What the planner works out from the map, and keeps from one plan to the next.
//!
//! Each part is dropped only by a change that outdates it:
//!
//! - The junctions around each street, from which neighbour lists are read, last until the map changes.
//! - The streets that each depot can reach last until a street is closed or opened. The hierarchy of shortest paths is
//!   then repaired, and not built again, and the plan in force keeps the stretches that the closure leaves alone.
//! - The labels, from which distances and times are read, last until the travel times change. Closing or opening a street
//!   drops only those that were made from a repaired part of the hierarchy.
//!
//! Trucks that may use different roads have all but the first of these apart, in a layer for each [`Access`].
//!
//! None of this can change a plan. With everything dropped, the planner gives the same plan and only takes longer.

use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::Problem;
use super::plan_in_force::PlanInForce;
use super::surroundings::Surroundings;
use crate::network::routing::{Layer, Router, TimedRouter};
use crate::network::{Access, ArcId, ByAccess, NodeId, TravelTimes, VehicleState};
use crate::units::Metres;

/// A copy shares all that has been worked out.
#[derive(Clone)]
pub(super) struct Roads {
    /// This is the router of a truck that may use every open road.
    pub router: Router,
    /// These are `None` where the cost of a drive tells its time.
    times: Option<Arc<TravelTimes>>,
    layers: Arc<ByAccess<Layer>>,
    pub surroundings: Arc<Surroundings>,
    round_trips: Arc<ByAccess<Arc<RoundTripsByDepot>>>,
    pub plan_in_force: Arc<PlanInForce>,
}

type RoundTripsByDepot = Mutex<FxHashMap<NodeId, Arc<Reach>>>;

/// Where a truck can go, and still get home.
pub(super) struct Reach {
    /// Marks those of [`crate::network::Network::vehicle_states`] that it can drive through.
    pub vehicle_states: Vec<bool>,
    /// Marks the arcs of those, and the arcs under a ban that lead from one of them to another.
    pub arcs: Vec<bool>,
}

impl Roads {
    /// `router` must be that of the problem's streets and closures.
    pub fn new(problem: &Problem, router: &Router) -> Self {
        Self::around(Arc::new(Surroundings::new(problem.network.clone())), problem, router)
    }

    fn around(surroundings: Arc<Surroundings>, problem: &Problem, router: &Router) -> Self {
        Self {
            router: router.clone(),
            times: times_of(problem).cloned().map(Arc::new),
            layers: Arc::default(),
            surroundings,
            round_trips: Arc::default(),
            plan_in_force: Arc::default(),
        }
    }

    /// The roads of the problem as it is now, with all of these that still holds.
    pub fn updated(&self, problem: &Problem, router: &Router) -> Self {
        if !Arc::ptr_eq(&self.surroundings.network, &problem.network) {
            return Self::new(problem, router);
        }
        if !self.router.is_same(router) {
            return self.with_router(problem, router);
        }
        if self.times.as_deref() == times_of(problem) {
            self.clone()
        } else {
            Self { times: times_of(problem).cloned().map(Arc::new), layers: Arc::default(), ..self.clone() }
        }
    }

    fn with_router(&self, problem: &Problem, router: &Router) -> Self {
        let plan_in_force = Arc::new(self.plan_in_force.carried_over(&self.router, router));
        let roads = Self { plan_in_force, ..Self::around(self.surroundings.clone(), problem, router) };
        for access in problem.accesses() {
            if let Some(earlier) = self.layers.get(&access) {
                roads.layer(&access).carry_over_labels(&earlier);
            }
        }
        roads
    }

    /// Whether they are up to date.
    pub fn are_those_of(&self, problem: &Problem, router: &Router) -> bool {
        self.router.is_same(router) && self.times.as_deref() == times_of(problem)
    }

    /// Whether a label that is made for one serves the other.
    pub fn has_labels_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.layers, &other.layers)
    }

    /// Returns the router for an access. It has its hierarchy if [`Roads::router`] has, so that every layer chooses
    /// among equal paths in the same way.
    pub fn router_for(&self, access: &Access) -> Router {
        let router = self.router.for_access(access);
        if self.router.is_prepared() {
            router.prepare();
        }
        router
    }

    pub fn layer(&self, access: &Access) -> Layer {
        self.layers.get_or_make(access, || {
            let router = self.router_for(access);
            let timed = self.times.as_ref().map(|times| Arc::new(TimedRouter::new(&router, times)));
            Layer { router, timed }
        })
    }

    /// Builds the layers that the problem's trucks call for, which is work on the whole map.
    pub fn build_layers(&self, problem: &Problem) {
        for access in problem.accesses() {
            self.layer(&access);
        }
    }

    pub fn round_trips_from(&self, depot: NodeId, access: &Access) -> Arc<Reach> {
        let find = || Arc::new(self.reach(&[VehicleState::parked(depot)], depot, access));
        self.round_trips.get_or_make(access, Arc::default).lock().entry(depot).or_insert_with(find).clone()
    }

    /// The reach of trucks that start at any of `starts`.
    pub fn reach(&self, starts: &[VehicleState], home: NodeId, access: &Access) -> Reach {
        let network = &self.surroundings.network;
        let router = self.router.for_access(access);
        let vehicle_states = network.vehicle_states_between(starts.iter().copied(), home, |arc| router.may_pass(arc));
        let mut arcs = network.arcs_of_vehicle_states(vehicle_states.clone());
        if !access.bans.is_empty() {
            let is_reached = |at: VehicleState| vehicle_states[network.index_of(at)];
            let leads_home = |arc: ArcId| {
                let after = router.after_entering(arc);
                after.node == home || network.onward(after).any(|next| is_reached(network.advance(after, next)))
            };
            let before = network.vehicle_states().filter(|&at| is_reached(at)).chain(starts.iter().copied());
            let banned =
                before.flat_map(|at| network.onward(at)).filter(|&arc| router.is_open(arc) && !router.may_pass(arc));
            banned.filter(|&arc| leads_home(arc)).for_each(|arc| arcs[arc] = true);
        }
        Reach { vehicle_states, arcs }
    }
}

/// Returns `None` where the cost of a drive tells its time.
fn times_of(problem: &Problem) -> Option<&TravelTimes> {
    let are_needed = problem.rules.switch > Metres::ZERO || !problem.times.is_uniform() || problem.network.has_tolls();
    are_needed.then_some(&problem.times)
}
