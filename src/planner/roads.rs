//! What the planner works out from the map, and keeps from one plan to the next.
//!
//! Each part is dropped only by a change that outdates it:
//!
//! - The junctions around each street, from which neighbour lists are read, last until the map changes.
//! - The streets that each depot can reach last until a street is closed or opened. The hierarchy of shortest paths is
//!   then repaired, and not built again, and the plan in force keeps the stretches that the closure leaves alone.
//! - The labels, from which distances and times are read, also last only until the travel times change.
//!
//! None of this can change a plan. With everything dropped, the planner gives the same plan and only takes longer.

use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::Problem;
use super::plan_in_force::PlanInForce;
use super::surroundings::Surroundings;
use crate::network::routing::{Router, TimedRouter};
use crate::network::{NodeId, VehicleState};
use crate::units::Metres;

/// A copy shares all that has been worked out.
#[derive(Clone)]
pub(super) struct Roads {
    pub router: Router,
    /// This is `None` where the cost of a drive tells its time: at one speed, with no tolls or other prices.
    pub timed: Option<Arc<TimedRouter>>,
    pub surroundings: Arc<Surroundings>,
    round_trips: Arc<Mutex<FxHashMap<NodeId, Arc<[bool]>>>>,
    pub plan_in_force: Arc<PlanInForce>,
}

impl Roads {
    /// `router` must be that of the problem's streets and closures.
    pub fn new(problem: &Problem, router: &Router) -> Self {
        Self::around(Arc::new(Surroundings::new(problem.network.clone())), problem, router)
    }

    fn around(surroundings: Arc<Surroundings>, problem: &Problem, router: &Router) -> Self {
        Self {
            router: router.clone(),
            timed: timed_router(problem, router),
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
            let plan_in_force = Arc::new(self.plan_in_force.carried_over(&self.router, router));
            return Self { plan_in_force, ..Self::around(self.surroundings.clone(), problem, router) };
        }
        if self.has_times_of(problem) {
            self.clone()
        } else {
            Self { timed: timed_router(problem, router), ..self.clone() }
        }
    }

    /// Whether they are up to date.
    pub fn are_those_of(&self, problem: &Problem, router: &Router) -> bool {
        self.router.is_same(router) && self.has_times_of(problem)
    }

    fn has_times_of(&self, problem: &Problem) -> bool {
        self.timed.as_ref().map(|timed| timed.times()) == needs_times(problem).then_some(&problem.times)
    }

    /// Whether a label that is made for one serves the other.
    pub fn has_labels_of(&self, other: &Self) -> bool {
        self.router.is_same(&other.router)
            && self.timed.as_ref().map(Arc::as_ptr) == other.timed.as_ref().map(Arc::as_ptr)
    }

    /// Marks those of [`crate::network::Network::vehicle_states`] that lie on a round trip from a depot's junction.
    pub fn round_trips_from(&self, depot: NodeId) -> Arc<[bool]> {
        let network = &self.surroundings.network;
        let find = || {
            network.vehicle_states_between([VehicleState::parked(depot)], depot, |arc| self.router.is_open(arc)).into()
        };
        self.round_trips.lock().entry(depot).or_insert_with(find).clone()
    }
}

fn needs_times(problem: &Problem) -> bool {
    problem.rules.switch > Metres::ZERO || !problem.times.is_uniform() || problem.network.has_tolls()
}

fn timed_router(problem: &Problem, router: &Router) -> Option<Arc<TimedRouter>> {
    needs_times(problem).then(|| Arc::new(TimedRouter::new(router, &problem.times)))
}
