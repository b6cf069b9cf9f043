//! From a problem to a checked plan.

use std::num::NonZeroUsize;
use std::time::Duration;

use itertools::Itertools;
use rand::SeedableRng;
use rayon::prelude::*;
use tracing::info_span;

use super::budget::Budget;
use super::calm::calm;
use super::model::{Model, StopId, VehicleId};
use super::search::{Rng, Search};
use super::solution::Solution;
use super::{
    Algorithm, Audit, DemandId, Fault, Limits, Plan, Problem, Reason, Route, Step, Supervisor, Unserved, alns, check,
    construction,
};
use crate::network::routing::{Goal, Pathfinder, Router, Tariff};
use crate::units::Metres;

/// The largest problem that the planner takes on.
const MOST_DEMANDS: usize = 100_000;
const MOST_TRUCKS: usize = 5_000;
const MOST_DEPOTS: usize = 100;

#[derive(Debug, thiserror::Error)]
pub(crate) enum PlanError {
    #[error("the problem has {count} {what}, and the planner takes at most {most}; split the city into districts")]
    TooLarge { what: &'static str, count: usize, most: usize },
    #[error("truck {truck} cannot legally get from node {node} to its depot; correct its place or the streets there")]
    Stranded { truck: String, node: String },
    #[error("cannot start the search threads: {0}; ask for fewer")]
    Threads(#[from] rayon::ThreadPoolBuildError),
    #[error("the plan failed its check, which is a bug in the planner: {}", .0.iter().join("; "))]
    Faulty(Vec<Fault>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub limits: Limits,
    pub threads: NonZeroUsize,
    pub seed: u64,
    pub algorithm: Algorithm,
}

impl Settings {
    pub fn all_cores() -> NonZeroUsize {
        std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Solved {
    pub plan: Plan,
    pub audit: Audit,
    /// Over all threads.
    pub iterations: u64,
    /// When a valid plan was first in hand, on the supervisor's clock.
    pub first_plan_after: Duration,
    pub first_objective: Metres,
}

impl Problem {
    pub(crate) fn check_size(&self) -> Result<(), PlanError> {
        let water: f64 = self.demands.iter().map(|demand| self.water_for(demand).min(self.rules.tank).0).sum();
        let tankfuls = if self.trucks.is_empty() { (water / self.rules.tank.0) as usize } else { 0 };
        let sizes = [
            ("demands", self.demands.len(), MOST_DEMANDS),
            ("trucks", self.trucks.len(), MOST_TRUCKS),
            ("tankfuls of water to spray", tankfuls, MOST_TRUCKS),
            ("depots", self.depots.len(), MOST_DEPOTS),
        ];
        let excess = sizes.into_iter().find(|&(_, count, most)| count > most);
        excess.map_or(Ok(()), |(what, count, most)| Err(PlanError::TooLarge { what, count, most }))
    }
}

/// `router` must be [`Problem::router`] of this problem or of one like it.
pub(crate) fn solve(
    problem: &Problem,
    router: &Router,
    settings: &Settings,
    supervisor: &dyn Supervisor,
) -> Result<Solved, PlanError> {
    problem.check_size()?;
    let threads = rayon::ThreadPoolBuilder::new().num_threads(settings.threads.get());
    let threads = threads.thread_name(|index| format!("search-{index}")).build()?;
    let solve = || {
        let model = Model::new(problem, router)?;
        let start = construction::construct(&model, settings.seed);
        let (first_plan_after, first_objective) = (supervisor.elapsed(), Metres(start.valid.rank.objective));

        let ample = settings.algorithm.ample_iterations(model.tasks.len());
        let budget = Budget::new(supervisor, settings.limits, time_to_finish(&model), ample);
        let (best, iterations) = alns::improve(&model, start, settings, budget);

        let mut search = Search::new(&model, Rng::seed_from_u64(settings.seed));
        let best = calm(&mut search, best);
        search.go_to(&best);
        let plan =
            Plan { routes: spell_out_routes(&search.solution, router), unserved: explain_unserved(&search.solution) };
        Ok::<_, PlanError>((plan, iterations, first_plan_after, first_objective))
    };
    let (plan, iterations, first_plan_after, first_objective) =
        info_span!("search").in_scope(|| threads.install(solve))?;
    let audit = info_span!("check").in_scope(|| check(problem, &plan));
    if !audit.faults.is_empty() {
        return Err(PlanError::Faulty(audit.faults));
    }
    Ok(Solved { plan, audit, iterations, first_plan_after, first_objective })
}

/// What it takes to calm a plan, spell it out, check it and hand it over.
fn time_to_finish(model: &Model) -> Duration {
    let for_the_map = Duration::from_nanos(1200) * model.problem.network.links().len() as u32;
    for_the_map
        + Duration::from_millis(2)
        + Duration::from_micros(6 + model.vehicles.len() as u64 / 8) * model.tasks.len() as u32
}

fn spell_out_routes(solution: &Solution, router: &Router) -> Vec<Route> {
    let (model, listed) = (solution.model, !solution.model.problem.trucks.is_empty());
    let sent = model.vehicle_ids().filter(|&vehicle| listed || solution.route(vehicle).tasks > 0).collect_vec();
    let route = |pathfinder: &mut Pathfinder, (number, &vehicle): (usize, &VehicleId)| {
        let truck = &model.vehicles[vehicle].truck;
        let name = if listed { truck.id.clone() } else { format!("t{}", number + 1) };
        Route { truck: name, depot: truck.depot, steps: steps(solution, vehicle, pathfinder) }
    };
    sent.par_iter().enumerate().with_min_len(8).map_init(|| router.pathfinder(), route).collect()
}

fn steps(solution: &Solution, vehicle: VehicleId, pathfinder: &mut Pathfinder) -> Vec<Step> {
    let (problem, truck) = (solution.model.problem, &solution.model.vehicles[vehicle].truck);
    // The search joins only what a path joins. Were one missing, the check would show a jump.
    let mut drive = |from, to| pathfinder.path(from, to).into_iter().flatten().map(|arc| Step { arc, spray: false });
    let (mut stance, mut steps) = (problem.start_of(truck), Vec::new());
    for arc in solution.arcs_of(vehicle) {
        steps.extend(drive(stance, Goal::Enter(arc)));
        steps.push(Step { arc, spray: true });
        stance = problem.network.after(arc);
    }
    steps.extend(drive(stance, Goal::Depot(problem.home_of(truck))));
    steps
}

fn explain_unserved(solution: &Solution) -> Vec<Unserved> {
    let model = solution.model;
    let reason = |task: StopId| {
        let reaches = |vehicle| !Tariff::is_impassable(model.round_trip(vehicle, task));
        let room = |vehicle: VehicleId| model.vehicles[vehicle].capacity - solution.route(vehicle).load;
        let has_water = model.vehicle_ids().any(|vehicle| room(vehicle) >= model.tasks[task].load && reaches(vehicle));
        if has_water { Reason::NoTruck } else { Reason::NoWater }
    };
    let left_out = model.task_ids().filter(|&task| solution.vehicle_of(task).is_none());
    let entry = |(id, reason): (DemandId, Reason)| {
        let demand = &model.problem.demands[id];
        Unserved { link: demand.link, direction: demand.direction, reason }
    };
    let all = left_out.map(|task| (model.tasks[task].demand, reason(task))).chain(model.hopeless.iter().cloned());
    all.sorted().map(entry).collect()
}
