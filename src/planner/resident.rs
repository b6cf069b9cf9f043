//! The planner of a fleet, which lives from one plan to the next.

use std::sync::Arc;

use itertools::Itertools;
use parking_lot::Mutex;

use super::change::Situation;
use super::model::{Screen, Setup};
use super::roads::Roads;
use super::solve::solve_on;
use super::{Change, Plan, PlanError, Problem, Rules, Settings, Solved, Supervisor, change};
use crate::network::routing::{Ports, Router};
use crate::network::{Network, TravelTimes};

/// The labels of this many streets are made in one go, which takes some ten milliseconds.
const STREETS_AT_A_TIME: usize = 200;

/// It keeps the problem as the [`Change`]s have left it, and all that it has worked out from that: its [`Roads`], with
/// the distances, the surroundings of each street and the plan in force.
///
/// It is never stored, because a new one that is told the same problem gives the same plans. A copy keeps the problem of
/// its moment and shares the rest, so a cycle's long search can go on while an alert is answered.
#[derive(Clone)]
pub(crate) struct Planner {
    situation: Situation,
    kept: Arc<Mutex<KeptRoads>>,
}

#[derive(Default)]
struct KeptRoads {
    present: Option<Roads>,
    /// These are for travel times that have been announced.
    to_come: Option<Roads>,
}

/// A plan, and the problem whose demands, trucks and water points it names by their positions.
#[derive(Debug)]
pub(crate) struct Answer {
    pub problem: Arc<Problem>,
    pub solved: Solved,
}

impl Default for Planner {
    /// It knows no street until it is told [`Change::Everything`].
    fn default() -> Self {
        let nowhere = Network::new(Vec::new(), Vec::new(), []);
        let problem = Problem::new(Arc::new(nowhere), Vec::new(), Rules::default());
        let situation = Situation { router: problem.router(), problem: Arc::new(problem), times_to_come: None };
        Self { situation, kept: Arc::default() }
    }
}

impl Planner {
    pub fn new(problem: Problem) -> Self {
        let mut planner = Self::default();
        let router = problem.router();
        planner.apply([Change::Everything(Box::new(problem), router)]);
        planner
    }

    pub fn problem(&self) -> &Arc<Problem> {
        &self.situation.problem
    }

    pub fn router(&self) -> &Router {
        &self.situation.router
    }

    /// This only takes note. What the changes call for is worked out when it is needed.
    pub fn apply(&mut self, changes: impl IntoIterator<Item = Change>) {
        change::apply(changes, &mut self.situation);
    }

    /// Works on the threads of the current rayon pool.
    pub fn plan(&self, settings: &Settings, supervisor: &dyn Supervisor) -> Result<Answer, PlanError> {
        let solved = solve_on(&self.roads(), Setup::RESIDENT, self.problem(), settings, supervisor)?;
        Ok(Answer { problem: self.problem().clone(), solved })
    }

    /// Does the work on the whole map that new closures or travel times call for. No plan can do without it.
    pub fn prepare(&self) {
        let roads = self.roads();
        let problem = self.problem();
        roads.build_layers(problem);
        for truck in problem.trucks_or_one_per_depot().iter() {
            roads.round_trips_from(problem.home_of(truck), &problem.access_of(truck));
        }
    }

    /// Makes the labels of all due streets, for the times to come if some are announced. That spares each later re-plan
    /// the making of its own. It takes seconds in a city, and ends early if the roads change again. It is for a thread
    /// that has nothing else to do.
    pub fn measure_ahead(&self) {
        let Some(roads) = self.roads_to_measure() else { return };
        let problem = self.problem();
        let screen = Screen::new(problem, &roads);
        let layers = problem.accesses().iter().map(|access| roads.layer(access)).collect_vec();
        for demands in problem.demands.chunks(STREETS_AT_A_TIME) {
            let kept = self.kept.lock();
            if !kept.present.iter().chain(&kept.to_come).any(|kept| kept.has_labels_of(&roads)) {
                return;
            }
            drop(kept);
            let mut ports = Ports::new(&roads.router, problem.rules.switch, []);
            for arc in demands.iter().filter_map(|demand| screen.admit(demand).ok()).flat_map(|way| way.arcs) {
                ports.spraying(arc);
            }
            layers.iter().for_each(|layer| ports.make_labels(layer));
        }
    }

    fn roads_to_measure(&self) -> Option<Roads> {
        let Situation { problem, router, times_to_come } = &self.situation;
        let present = self.kept.lock().present.clone().filter(|roads| roads.are_those_of(problem, router))?;
        let Some(times) = times_to_come else { return Some(present) };
        let to_come = present.updated(&Problem { times: TravelTimes::clone(times), ..Problem::clone(problem) }, router);
        // They are offered only now, or an alert might have to wait for this thread to finish them.
        to_come.build_layers(problem);
        self.kept.lock().to_come = Some(to_come.clone());
        Some(to_come)
    }

    /// Finds the drives of a plan that is about to come into force, so that the first alert after it need not.
    pub fn keep_drives_of(&self, plan: &Plan) {
        let Some(roads) = self.kept.lock().present.clone() else { return };
        if roads.router.is_same(self.router()) {
            let mut problem = Problem::clone(self.problem());
            problem.put_in_force(plan);
            roads.plan_in_force.routes(&problem, |access| roads.router_for(access));
        }
    }

    pub(super) fn roads(&self) -> Roads {
        let Situation { problem, router, times_to_come } = &self.situation;
        router.prepare();
        let mut kept = self.kept.lock();
        let ready =
            kept.to_come.take_if(|_| times_to_come.is_none()).filter(|roads| roads.are_those_of(problem, router));
        let roads = match (ready, &kept.present) {
            (Some(ready), _) => ready,
            (None, Some(present)) => present.updated(problem, router),
            (None, None) => Roads::new(problem, router),
        };
        kept.present.insert(roads).clone()
    }
}
