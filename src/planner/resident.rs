//! The planner of a fleet, which lives from one plan to the next.

use std::sync::Arc;

use parking_lot::Mutex;

use super::model::Setup;
use super::roads::Roads;
use super::solve::solve_on;
use super::{PlanError, Problem, Settings, Solved, Supervisor};
use crate::network::routing::Router;

/// It keeps its [`Roads`], and is given the problem as it is at each moment. So it is never stored: a new one gives the
/// same plans. Copies share what it keeps, and may plan at the same time.
#[derive(Clone, Default)]
pub(crate) struct Planner {
    roads: Arc<Mutex<Option<Roads>>>,
}

impl Planner {
    /// Does the work that new closures or travel times call for, so that the next plan need not wait for it.
    pub fn prepare(&self, problem: &Problem, router: &Router) {
        let roads = self.roads_of(problem, router);
        roads.timed.iter().for_each(|timed| timed.prepare());
        problem.depots_in_use().for_each(|depot| drop(roads.round_trips_from(depot)));
    }

    /// Works on the threads of the current rayon pool. `router` must be that of the problem's streets and closures.
    pub fn plan(
        &self,
        problem: &Problem,
        router: &Router,
        settings: &Settings,
        supervisor: &dyn Supervisor,
    ) -> Result<Solved, PlanError> {
        solve_on(&self.roads_of(problem, router), Setup::RESIDENT, problem, settings, supervisor)
    }

    fn roads_of(&self, problem: &Problem, router: &Router) -> Roads {
        router.prepare();
        let mut kept = self.roads.lock();
        let roads = match kept.take() {
            Some(roads) => roads.updated(problem, router),
            None => Roads::new(problem, router),
        };
        kept.insert(roads).clone()
    }
}
