//! Runs the tuned search on several threads, in rounds.
//!
//! Threads meet only between rounds, so with a limit on iterations the outcome does not depend on
//! how they are scheduled. In a small problem each has the whole plan, and those that lag take up
//! the leader's. In a large one each gets the routes of one area, and the areas change each round.

use itertools::Itertools;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rayon::prelude::*;

use super::cooling::Cooling;
use super::tuned::Annealer;
use crate::planner::Settings;
use crate::planner::budget::Budget;
use crate::planner::construction::Start;
use crate::planner::mending::mend_all;
use crate::planner::model::{Model, VehicleId};
use crate::planner::search::{Aim, Incumbent, Prices, Rng, Scope, Search};
use crate::planner::solution::Layout;
use crate::units::Metres;

/// A plan is split among the threads only if each gets this many routes and tasks. Smaller areas leave too little to
/// trade.
const ROUTES_PER_PART: usize = 6;
const TASKS_PER_PART: usize = 150;
/// A round is meant to give each thread this many iterations for each task.
const ITERATIONS_PER_TASK_AND_ROUND: f64 = 2.0;
/// Threads that work side by side take up the leader's plan this many times. Doing so more often would make their plans
/// too much alike.
const MEETINGS: u32 = 3;
/// The share of the budget after which a search gives up what it has not achieved: serving every street,
/// or doing with the fewest trucks that it hoped for.
const PATIENCE: f64 = 0.4;

/// Returns the best plan with its rank, and the number of iterations that it took.
pub(in crate::planner) fn anneal(model: &Model, start: Start, settings: &Settings, budget: Budget) -> (Incumbent, u64) {
    let mut whole = Search::new(model, Rng::seed_from_u64(settings.seed));
    take_up(&mut whole, &start.layout, start.scope);
    whole.centre_band();
    let threads = settings.threads.get();
    let tasks = whole.tasks.len();
    let routes = model.vehicle_ids().filter(|&vehicle| whole.solution.route(vehicle).tasks > 0).count();
    let is_focused = !whole.scope.focus.is_empty();
    let splits = threads > 1
        && !model.is_replan
        && model.is_large()
        && routes >= ROUTES_PER_PART * threads
        && tasks >= TASKS_PER_PART * threads;
    let expected = budget.expected_iterations(Annealer::iteration_time(model));
    let sharing_threads = if splits { threads as f64 } else { 1.0 };
    let cooling = Cooling::new(model, expected * sharing_threads / tasks.max(1) as f64);
    let member = |_| Annealer::new(whole.fork(), cooling);
    let mut team =
        Team { members: (0..threads).map(member).collect(), whole, best: start.valid, budget, imbalances: Vec::new() };

    // A round begins and ends with a pass over all tasks, which would outweigh the work of a short, focused search.
    let fewest_rounds = if is_focused { f64::from(MEETINGS) } else { 10.0 };
    let rounds = expected / (ITERATIONS_PER_TASK_AND_ROUND * tasks.max(250) as f64);
    let rounds = rounds.clamp(fewest_rounds, 1000.0) as u32;
    for round in 1..=rounds {
        let until = f64::from(round) / f64::from(rounds);
        if splits && team.whole.unserved.is_empty() {
            team.work_in_parts(until);
        } else {
            team.work_side_by_side(until, round.is_multiple_of(rounds / MEETINGS));
        }
        budget.supervisor.report(until, Metres(team.best.rank.objective));
        if team.members.iter().all(|member| budget.is_broken_off(member.iterations)) {
            break;
        }
        team.imbalances.push(team.whole.excess_spread());
        team.review_aim(until);
    }
    team.mend_current();
    (team.best, team.members.iter().map(|member| member.iterations).sum())
}

/// Restarts `search` from `layout`, with prices that suit the aim of `scope`.
fn take_up(search: &mut Search, layout: &Layout, scope: Scope) {
    search.resume(layout, scope);
    if search.scope.aim == Aim::Selection {
        search.prices.break_even_with(search.model, &search.unserved);
    }
}

struct Team<'a> {
    members: Vec<Annealer<'a>>,
    /// The plan that the team last agreed on.
    whole: Search<'a>,
    best: Incumbent,
    budget: Budget<'a>,
    /// By how many seconds the agreed plan was out of balance after each round.
    imbalances: Vec<f64>,
}

impl Team<'_> {
    /// Changes the aim or the number of trucks if the best plan so far calls for it, and then restarts all threads from
    /// that plan.
    fn review_aim(&mut self, progress: f64) {
        let rank = self.best.rank;
        let scope = self.whole.scope.clone();
        let is_overdue = (PATIENCE..1.0).contains(&progress);
        let scope = match scope.aim {
            Aim::Selection if !rank.incomplete && progress < 1.0 => Scope { aim: Aim::Everything, ..scope },
            Aim::Everything if is_overdue && rank.incomplete => Scope { aim: Aim::Selection, ..scope },
            Aim::Everything if is_overdue && rank.trucks > scope.may_set_out => {
                Scope { may_set_out: rank.trucks, ..scope }
            }
            _ => return,
        };
        self.mend_current();
        take_up(&mut self.whole, &self.best.layout, scope.clone());
        for member in &mut self.members {
            member.search.prices = Prices::new(member.search.model);
            take_up(&mut member.search, &self.best.layout, scope.clone());
            member.cooling = member.cooling.restarted_at(progress);
        }
    }

    /// Makes the current plan valid and offers it as the best. A plan that breaks its limits may, once mended, be
    /// better than any valid one that the search has seen.
    fn mend_current(&mut self) {
        if !self.whole.is_valid() && (self.whole.model.has_shifts() || self.best.rank.incomplete) {
            mend_all(&mut self.whole);
            self.best.challenge(&self.whole.best);
        }
    }

    /// Whether a problem with long commutes is close to balance, or still getting closer. In such a problem, balance
    /// takes most of the budget even when all goes well.
    fn is_nearing_balance(&self) -> bool {
        /// A plan is close to balance if it misses it by fewer seconds than this.
        const NEAR: f64 = 300.0;
        let excess = self.whole.excess_spread();
        let earlier = self.imbalances.get(self.imbalances.len() * 3 / 5);
        self.whole.model.long_commutes.is_some()
            && (excess < NEAR || earlier.is_some_and(|earlier| excess < 0.95 * earlier))
    }

    fn work(&mut self, until: f64) {
        // If half the budget has brought no balanced plan, the search assumes that none is worth having.
        let gives_up = self.best.rank.unbalanced && until > 0.5 && !self.is_nearing_balance();
        for search in self.members.iter_mut().map(|member| &mut member.search).chain([&mut self.whole]) {
            search.prices.band.iter_mut().for_each(|band| band.is_given_up = gives_up);
        }
        self.members.par_iter_mut().for_each(|member| member.run(&self.budget, until));
    }

    /// Runs a round in which each thread has the whole plan. If `shares` is set, all then take up the leader's plan.
    fn work_side_by_side(&mut self, until: f64, shares: bool) {
        for member in self.members.iter_mut().filter(|member| !member.search.scope.is_whole) {
            member.search.resume(&self.whole.solution.layout(), self.whole.scope.clone());
        }
        self.work(until);
        self.members.iter().for_each(|member| self.best.challenge(&member.search.best));
        let standing = |member: &Annealer| {
            let search = &member.search;
            let shortfall = member.search.shortfall();
            (
                shortfall.worth,
                if search.scope.aim == Aim::Everything { shortfall.tasks } else { 0 },
                search.priced_objective(),
            )
        };
        let order =
            |a: &&Annealer, b: &&Annealer| standing(a).partial_cmp(&standing(b)).unwrap_or(std::cmp::Ordering::Equal);
        let Some(leader) = self.members.iter().position_min_by(order) else { return };
        let layout = self.members[leader].search.solution.layout();
        self.whole.go_to(&layout);
        if shares {
            for (_, member) in self.members.iter_mut().enumerate().filter(|&(index, _)| index != leader) {
                member.search.go_to(&layout);
            }
        }
    }

    /// Runs a round in which each thread has the routes of one area, and then puts their routes together.
    fn work_in_parts(&mut self, until: f64) {
        self.whole.centre_band();
        let mut current = self.whole.solution.layout();
        let parts = split(&mut self.whole, self.members.len());
        self.members.par_iter_mut().zip(parts).for_each(|(member, part)| {
            let prices = &mut member.search.prices;
            prices.band.iter_mut().zip(self.whole.prices.band).for_each(|(own, band)| own.move_to(&band));
            member.search.resume(&current, part);
        });
        self.work(until);

        let mut best = current.clone();
        for search in self.members.iter().map(|member| &member.search) {
            let own = search.solution.layout();
            let own_best = if search.best.rank.cost.is_finite() { &search.best.layout } else { &own };
            for &vehicle in &search.scope.vehicles {
                current.copy_route(&own, search.model, vehicle);
                best.copy_route(own_best, search.model, vehicle);
            }
        }
        self.whole.go_to(&best);
        self.whole.go_to(&current);
        self.best.challenge(&self.whole.best);
    }
}

/// Splits the routes into `count` parts with about equally many tasks. The routes are ordered by how much nearer they
/// lie to one random street than to another, so that each part covers one area.
fn split(whole: &mut Search, count: usize) -> Vec<Scope> {
    let model = whole.model;
    let (mut busy, idle): (Vec<VehicleId>, Vec<_>) =
        whole.scope.vehicles.iter().partition(|&&id| whole.solution.route(id).tasks > 0);
    let poles = [(); 2].map(|()| whole.tasks.choose(&mut whole.rng).copied());
    if let [Some(north), Some(south)] = poles {
        busy.sort_by_cached_key(|&vehicle| {
            let stride = whole.solution.route(vehicle).tasks.div_ceil(8) as usize;
            let sample = whole.solution.tasks_of(vehicle).step_by(stride);
            let mut sum = 0;
            let mut size = 0;
            for task in sample {
                sum += model.gap(north, task) - model.gap(south, task);
                size += 1;
            }
            sum / size.max(1)
        });
    }
    let mut parts = vec![Scope { vehicles: Vec::new(), is_whole: false, ..Scope::whole(model, 0) }; count];
    let mut dealt = 0;
    for vehicle in busy {
        let route = whole.solution.route(vehicle);
        let part = &mut parts[(dealt + route.tasks as usize / 2) * count / (whole.tasks.len() + 1)];
        part.vehicles.push(vehicle);
        part.may_set_out += usize::from(route.sets_out(model, vehicle));
        dealt += route.tasks as usize;
    }
    let mut unsent = whole.scope.may_set_out.saturating_sub(whole.solution.setting_out());
    for (index, vehicle) in idle.into_iter().enumerate() {
        let part = &mut parts[index % count];
        part.vehicles.push(vehicle);
        part.may_set_out += usize::from(unsent > 0);
        unsent = unsent.saturating_sub(1);
    }
    parts
}
