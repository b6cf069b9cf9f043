//! Improves a re-plan in short rounds of the ALNS, each of which reaches a little farther from the change.
//!
//! The figures here were chosen on re-plans of real districts. "Alerts" in `docs/benchmarks.md` shows what they give.

use std::time::Duration;

use itertools::Itertools;
use rand::SeedableRng;

use crate::planner::budget::Budget;
use crate::planner::construction::{self, Start, plan_in_force};
use crate::planner::model::{Model, StopId};
use crate::planner::search::{Aim, Incumbent, Rank, Rng, Scope, Search};
use crate::planner::solution::Solution;
use crate::planner::{Algorithm, Limits, Sequence, Settings, Supervisor, alns};
use crate::units::Metres;

/// A round has this many iterations, or this many for each street in its focus if that is more. After a round that has
/// gained nothing, the next is twice as long.
const ROUND: u64 = 600;
const ITERATIONS_PER_STREET: u64 = 3;
/// The first round looks at this many neighbours of each changed street, and each later round at this many more.
const FIRST_NEIGHBOURS: usize = 4;
const MORE_NEIGHBOURS: usize = 2;
/// The first round has gained if it lowers the objective by this share. The answer is awaited, so each later round has
/// to gain this much more.
const LEAST_GAIN: f64 = 0.0006;
const RISE_OF_LEAST_GAIN: f64 = 0.0002;
/// The search ends when its iterations without a gain, times the number of streets, come to this. A small problem thus
/// gets more iterations. They are quicker there, and one misplaced street is a larger share of its objective.
const PATIENCE: u64 = 1_200_000;
/// However small the problem, its patience is at most this many iterations.
const MOST_PATIENCE: u64 = 9000;
/// While a street is late or left out, the search has this many times the patience. Lateness falls in rare, large
/// steps.
const IN_TROUBLE: u64 = 3;
/// Trucks that are behind with earlier alerts cannot keep every window, however long the search goes on. A new alert is
/// then answered after this many iterations.
const BRIEF: u64 = 400;

pub(super) struct Rounds<'a> {
    settings: &'a Settings,
    supervisor: &'a dyn Supervisor,
    /// The iterations so far, over all threads. Building a wider problem counts as one on each.
    pub iterations: u64,
    /// The metres by which the rounds have lowered the objective.
    pub gain: f64,
    fleet_distance: Metres,
    limits: Limits,
    /// Whether the search is ended for the sake of an alert's answer, although it may still gain.
    pub is_broken_off: bool,
    is_first_problem: bool,
    /// The rank of the routes that the present problem began with, if an earlier problem has made them.
    before: Option<Rank>,
}

impl<'a> Rounds<'a> {
    pub fn new(settings: &'a Settings, supervisor: &'a dyn Supervisor, fleet_distance: Metres) -> Self {
        Self {
            settings,
            supervisor,
            iterations: 0,
            gain: 0.0,
            fleet_distance,
            limits: settings.limits,
            is_broken_off: false,
            is_first_problem: true,
            before: None,
        }
    }

    fn budget(&self, model: &Model) -> Budget<'a> {
        let budget = Budget::new(self.supervisor, self.limits, model.time_to_finish());
        budget.after(self.iterations_per_thread())
    }

    /// A limit on iterations holds for each thread.
    fn iterations_per_thread(&self) -> u64 {
        self.iterations / self.settings.threads.get() as u64
    }

    /// Whether there are iterations left, and time for them after `delay`.
    pub fn may_go_on(&self, model: &Model, delay: Duration) -> bool {
        let budget = self.budget(model);
        !budget.is_spent(0) && budget.time_left() > delay
    }

    /// Gives the vehicles these routes, and inserts what is late or lacking.
    pub fn start(&mut self, model: &Model, sequences: &[Sequence]) -> Start {
        let mut start = construction::construct(model, sequences, self.settings.seed);
        if !std::mem::take(&mut self.is_first_problem) {
            // What the earlier rounds have found must not be lost.
            let mut search = self.search(model);
            plan_in_force::follow(&mut search.solution, sequences, &model.task_ids().collect_vec());
            search.resume(&search.solution.layout(), start.scope.clone());
            if search.best.rank < start.valid.rank {
                start.layout = search.best.layout.clone();
                start.valid = search.best.clone();
            }
            self.before = Some(search.best.rank);
            self.iterations += self.settings.threads.get() as u64;
        }
        start
    }

    fn search<'m>(&self, model: &'m Model) -> Search<'m> {
        Search::new(model, Rng::seed_from_u64(self.settings.seed))
    }

    /// Returns the best plan, and whether it is a gain on the plan of the problem before. The first problem's always
    /// is. `are_behind` says that its trucks were behind with earlier alerts before the change.
    pub fn improve<'m>(&mut self, model: &'m Model, mut start: Start, are_behind: bool) -> (Solution<'m>, bool) {
        let mut search = self.search(model);
        let first_objective = start.valid.rank.objective;
        let ample = Algorithm::Tuned.ample_iterations(model.tasks.len());
        let patience = (PATIENCE / model.tasks.len().max(1) as u64).min(MOST_PATIENCE).min(ample);
        let mut without_gain = 0;
        self.supervisor.note_improving(true);
        search.go_to(&start.valid.layout);
        if self.limits.is_awaited && are_behind && !has_new_left_out(&search) {
            self.is_broken_off = true;
            let brief = self.iterations_per_thread() + BRIEF;
            self.limits.iterations = Some(self.limits.iterations.map_or(brief, |limit| limit.min(brief)));
        }
        for round in 0.. {
            let focus = focus(&mut search, FIRST_NEIGHBOURS + MORE_NEIGHBOURS * round);
            let length = (ROUND + without_gain).max(ITERATIONS_PER_STREET * focus.len() as u64);
            let before = start.valid.rank;
            start.scope.focus = focus.into();
            start = self.anneal(model, start, self.budget(model).round(length));
            search.go_to(&start.valid.layout);

            without_gain = if self.is_gain(before, start.valid.rank, round) { 0 } else { without_gain + length };
            let patience = if is_in_trouble(&mut search) { patience.max(ROUND) * IN_TROUBLE } else { patience };
            if without_gain > 0 && without_gain >= patience || self.budget(model).is_spent(0) {
                break;
            }
        }
        if !self.settings.limits.may_stop_early {
            start.scope.focus = Vec::new().into();
            start = self.anneal(model, start, self.budget(model).at_most(ample));
            search.go_to(&start.valid.layout);
        }
        self.is_broken_off |= self.limits.is_awaited && self.budget(model).is_out_of_time();
        self.supervisor.note_improving(false);
        self.gain += first_objective - start.valid.rank.objective;
        (search.solution, self.before.is_none_or(|before| self.is_gain(before, start.valid.rank, 0)))
    }

    /// Returns the start of the next round.
    fn anneal(&mut self, model: &Model, start: Start, budget: Budget) -> Start {
        if budget.is_spent(0) {
            return start;
        }
        let scope = start.scope.clone();
        let seed = self.settings.seed.wrapping_add(self.iterations << 24);
        let (best, iterations) = alns::anneal(model, start, &Settings { seed, ..*self.settings }, budget);
        self.iterations += iterations;
        let Incumbent { rank, layout } = &best;
        let aim = if rank.incomplete { Aim::Selection } else { Aim::Everything };
        let scope = Scope { aim, may_set_out: scope.may_set_out.max(rank.trucks), ..scope };
        Start { layout: layout.clone(), scope, valid: best }
    }

    /// In a large fleet, the gain is held against the geometric mean of these routes and of all. Against all routes, a
    /// detour of kilometres would count for nothing. Against these alone, the search would go on for trifles.
    fn is_gain(&self, before: Rank, after: Rank, round: usize) -> bool {
        let scale = (after.objective * self.fleet_distance.0.max(after.objective)).sqrt();
        let least_gain = (LEAST_GAIN + RISE_OF_LEAST_GAIN * round as f64) * scale;
        Rank { cost: after.cost + least_gain, ..after } < before
    }
}

/// The streets that are left out or begun late, but for those that an earlier plan has done its best for.
fn late_or_left_out(search: &mut Search) -> Vec<(StopId, f64)> {
    let model = search.model;
    let mut streets = search.unserved.iter().map(|&task| (task, f64::INFINITY)).collect_vec();
    for vehicle in model.vehicle_ids() {
        streets.extend(search.solution.late_tasks(vehicle));
    }
    streets.retain(|&(task, _)| !model.tasks[task].is_reviewed);
    streets
}

fn has_new_left_out(search: &Search) -> bool {
    search.unserved.iter().any(|&task| !search.model.tasks[task].is_reviewed)
}

/// Whether the balance is off, or one of those streets costs more than a new route would.
fn is_in_trouble(search: &mut Search) -> bool {
    let price = search.model.problem.rules.reroute.0;
    search.excess_spread() > 0.0 || late_or_left_out(search).into_iter().any(|(_, penalty)| penalty > price)
}

/// The streets that are late, left out or in another place than in the plan in force, each with `width` of its
/// neighbours. While the balance is off, it is all streets.
fn focus(search: &mut Search, width: usize) -> Vec<StopId> {
    let model = search.model;
    let mut changed = late_or_left_out(search).into_iter().map(|(task, _)| task).collect_vec();
    for vehicle in model.vehicle_ids() {
        changed.extend(plan_in_force::moved_tasks(&search.solution, vehicle));
    }
    if changed.is_empty() || search.excess_spread() > 0.0 {
        return model.task_ids().collect();
    }
    let neighbours = changed.iter().flat_map(|task| model.neighbours[task.index()].iter().take(width));
    changed.iter().chain(neighbours).copied().sorted_unstable().dedup().collect()
}
