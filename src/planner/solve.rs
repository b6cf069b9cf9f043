//! From a problem to a checked plan.

use std::time::Duration;

use rand::SeedableRng;
use tracing::info_span;

use super::budget::Budget;
use super::model::Model;
use super::restoring::restore_old_routes;
use super::search::{Rng, Search};
use super::spelling::spell_out;
use super::{
    Algorithm, Audit, Plan, PlanError, Problem, Settings, Supervisor, alns, check, construction, narrowing, rerouting,
};
use crate::network::routing::Router;
use crate::units::Metres;

/// The largest problem that the planner takes on.
const MOST_DEMANDS: usize = 100_000;
const MOST_TRUCKS: usize = 5_000;
const MOST_DEPOTS: usize = 100;
const MOST_WATER_POINTS: usize = 20_000;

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
            ("water points", self.water_points.len(), MOST_WATER_POINTS),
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
    if problem.has_shifts() && settings.algorithm != Algorithm::Tuned {
        return Err(PlanError::BeyondThePaper);
    }
    let threads = rayon::ThreadPoolBuilder::new().num_threads(settings.threads.get());
    let threads = threads.thread_name(|index| format!("search-{index}")).build()?;
    let solve = || {
        let time_left = settings.limits.deadline.map(|deadline| deadline.saturating_sub(supervisor.elapsed()));
        let narrow = time_left.and_then(|time_left| narrowing::narrowed(problem, router, time_left));
        let router = narrow.as_ref().unwrap_or(router);
        let model = Model::new(problem, router)?;
        let start = construction::construct(&model, settings.seed);
        let (first_plan_after, first_objective) = (supervisor.elapsed(), Metres(start.valid.rank.objective));

        let ample = settings.algorithm.ample_iterations(model.tasks.len());
        let budget = Budget::new(supervisor, settings.limits, time_to_finish(&model), ample);
        let reroutes_few = model.reroutes_few && settings.algorithm == Algorithm::Tuned;
        let improve = if reroutes_few { rerouting::improve } else { alns::improve };
        supervisor.note_improving(true);
        let (best, iterations) = improve(&model, start, settings, budget);
        supervisor.note_improving(false);

        let mut search = Search::new(&model, Rng::seed_from_u64(settings.seed));
        let best = restore_old_routes(&mut search, best);
        search.go_to(&best);
        let plan = spell_out(&search.solution, router);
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

/// What it takes to restore old routes, spell the plan out, check it and hand it over.
fn time_to_finish(model: &Model) -> Duration {
    let (links, tasks) = (model.problem.network.links().len() as u32, model.tasks.len() as u32);
    // A path takes longer to find on a larger map, and each route that is given back is judged by all the others.
    let for_restoring =
        if model.has_holders { model.vehicles.len() as u32 / 8 + 3 * u32::from(model.reroutes_few) } else { 0 };
    Duration::from_millis(3)
        + Duration::from_nanos(1200) * links
        + Duration::from_micros(1) * (5 + links / 6000 + for_restoring) * tasks
}
