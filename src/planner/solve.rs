//! From a problem to a checked plan.

use std::num::NonZeroUsize;

use rand::SeedableRng;
use rayon::ThreadPool;
use tracing::info_span;

use super::budget::Budget;
use super::model::{Model, Setup};
use super::roads::Roads;
use super::search::{Rng, Search};
use super::{
    Algorithm, PlanError, Problem, Settings, Solved, Supervisor, alns, check, construction, expansion, replan,
};
use crate::network::routing::Router;
use crate::units::Metres;

// These limits give the largest problem that the planner takes on.
const MOST_DEMANDS: usize = 100_000;
const MOST_TRUCKS: usize = 5_000;
const MOST_DEPOTS: usize = 100;
const MOST_WATER_POINTS: usize = 20_000;
/// Accesses are limited because each has a layer of distances of its own.
const MOST_ACCESSES: usize = 64;

impl Problem {
    pub(crate) fn check_size(&self) -> Result<(), PlanError> {
        let passes = self.demands.iter().map(|demand| usize::from(demand.count)).sum();
        let water =
            self.demands.iter().map(|demand| self.water_for(demand).min(self.rules.tank).0 * f64::from(demand.count));
        let tankfuls = if self.trucks.is_empty() { (water.sum::<f64>() / self.rules.tank.0) as usize } else { 0 };
        let sizes = [
            ("demands", self.demands.len(), MOST_DEMANDS),
            ("passes to make", passes, MOST_DEMANDS),
            ("groups of trucks that differ in their kinds and their bans", self.accesses().len(), MOST_ACCESSES),
            ("trucks", self.trucks.len(), MOST_TRUCKS),
            ("tankfuls of water to spray", tankfuls, MOST_TRUCKS),
            ("water points", self.water_points.len(), MOST_WATER_POINTS),
            ("depots", self.depots.len(), MOST_DEPOTS),
        ];
        let excess = sizes.into_iter().find(|&(_, count, most)| count > most);
        excess.map_or(Ok(()), |(what, count, most)| Err(PlanError::TooLarge { what, count, most }))
    }
}

/// Makes one plan, and keeps nothing. `router` must be [`Problem::router`] of this problem or of one like it.
pub(crate) fn solve(
    problem: &Problem,
    router: &Router,
    settings: &Settings,
    supervisor: &dyn Supervisor,
) -> Result<Solved, PlanError> {
    // The map is not prepared for a problem that is going to be refused.
    problem.check_size()?;
    if settings.limits.may_stop_early {
        // A resident planner has its hierarchy, and this is to give the very plan that such a planner would.
        router.prepare();
    }
    let solve = || solve_on(&Roads::new(problem, router), Setup::ONE_PLAN, problem, settings, supervisor);
    search_threads(settings.threads)?.install(solve)
}

pub(crate) fn search_threads(count: NonZeroUsize) -> Result<ThreadPool, PlanError> {
    Ok(rayon::ThreadPoolBuilder::new()
        .num_threads(count.get())
        .thread_name(|index| format!("search-{index}"))
        .build()?)
}

/// `setup` holds for a search that takes all of its time.
pub(super) fn solve_on(
    roads: &Roads,
    setup: Setup,
    problem: &Problem,
    settings: &Settings,
    supervisor: &dyn Supervisor,
) -> Result<Solved, PlanError> {
    problem.check_size()?;
    if settings.algorithm != Algorithm::Tuned && (problem.has_shifts() || problem.has_pinned_streets()) {
        return Err(PlanError::BeyondThePaper);
    }
    let is_quick = settings.limits.may_stop_early;
    let has_routes_to_keep = problem.trucks.iter().any(|truck| !truck.current.is_empty())
        && problem.trucks.iter().any(|truck| problem.price_of_rerouting(truck) > Metres::ZERO);
    let is_replan =
        settings.algorithm == Algorithm::Tuned && !problem.trucks.is_empty() && (is_quick || has_routes_to_keep);
    let solved = match is_replan {
        true => replan::replan(problem, roads, if is_quick { Setup::QUICK } else { setup }, settings, supervisor)?,
        false => plan_all_routes(problem, roads, setup, settings, supervisor)?,
    };
    if solved.audit.faults.is_empty() { Ok(solved) } else { Err(PlanError::Faulty(solved.audit.faults)) }
}

/// Every route is free to change, and one search has all of the time.
fn plan_all_routes(
    problem: &Problem,
    roads: &Roads,
    setup: Setup,
    settings: &Settings,
    supervisor: &dyn Supervisor,
) -> Result<Solved, PlanError> {
    let searching = info_span!("search").entered();
    let model = Model::new(problem, roads, setup)?;
    let start = construction::construct(&model, &problem.sequences_in_force(), settings.seed);
    let first_plan_after = supervisor.elapsed();
    let first_objective = Metres(start.valid.rank.objective);

    let budget = Budget::new(supervisor, settings.limits, model.time_to_finish());
    let budget = budget.at_most(settings.algorithm.ample_iterations(model.tasks.len()));
    supervisor.note_improving(true);
    let (best, iterations) = alns::improve(&model, start, settings, budget);
    supervisor.note_improving(false);

    let mut search = Search::new(&model, Rng::seed_from_u64(settings.seed));
    search.go_to(&best);
    let plan = expansion::expand(&search.solution, |_| None);
    drop(searching);

    let audit = info_span!("check").in_scope(|| check(problem, &plan));
    Ok(Solved {
        plan,
        audit,
        not_searched: Vec::new(),
        broken_off: Vec::new(),
        iterations,
        first_plan_after,
        first_objective,
    })
}
