//! The paper's ALNS (algorithm 3), on the same routes and prices as the tuned search.
//! `docs/algorithm.md` lists where it departs from the text.

mod initial;
mod pairs;
#[cfg(test)]
mod tests;

use std::hash::BuildHasher;

use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashSet};

use self::pairs::{Destroy, Pair, Repair, Score, Weights};
use super::destroy::{random, time_related};
use super::exchange::{Exchange, depots};
use super::repair::noise::Noise;
use super::repair::ranking::RepairOptions;
use crate::planner::budget::Budget;
use crate::planner::construction::Start;
use crate::planner::model::{Model, StopId};
use crate::planner::search::{Aim, Incumbent, Rng, Search};
use crate::planner::solution::Layout;
use crate::planner::{Algorithm, Settings};
use crate::units::Metres;

// These values are from the paper's table 1.
/// The share of the tasks that an iteration removes (gamma).
const REMOVED_SHARE: f64 = 0.1;
/// After this many iterations without a new best plan, the search is perturbed (phi 1).
const STAGNANT_AFTER: u64 = 200;
/// A stagnant search is shaken once in this many iterations (phi 2).
const SHAKE_EVERY: u64 = 100;
/// A run ends after this many iterations without a new best plan (M 1).
const MOST_WITHOUT_GAIN: u64 = 1500;
/// A run ends after this many iterations in all (M 2).
pub(super) const MOST_ITERATIONS: u64 = 3000;
/// The operators' weights are updated once in this many iterations (psi).
const PHASE: u64 = 100;

// The paper gives no values for these.
/// The share of the tasks that a shake removes.
const SHAKEN_SHARE: f64 = 0.3;
/// At first, a plan that is this much worse is accepted half of the time.
const FIRST_TOLERANCE: f64 = 0.004;
/// Each iteration multiplies the temperature by this factor.
const COOLING: f64 = 0.999;
/// The price in metres of each second by which the balance rule (constraint 13) is broken.
const IMBALANCE_PRICE: f64 = 10.0;

/// Each thread makes a run of its own, and the best wins.
pub(super) fn run(model: &Model, start: Start, settings: &Settings, budget: Budget) -> (Layout, u64) {
    let runs = (0..settings.threads.get() as u64).into_par_iter().map(|thread| {
        let mut search = Search::new(model, Rng::seed_from_u64(settings.seed ^ thread << 32));
        search.prices.overload = f64::INFINITY;
        search.resume(&start.valid.layout, start.scope.clone());
        initial::construct(&mut search, &budget);
        let mut run = Run::new(search, settings.algorithm == Algorithm::Paper, &budget);
        run.until_done();
        (run.search.best, run.iterations)
    });
    let mut best: Option<Incumbent> = None;
    let mut total = 0;
    for (own, iterations) in runs.collect::<Vec<_>>() {
        best.get_or_insert_with(|| own.clone()).challenge(&own);
        total += iterations;
    }
    (best.unwrap_or(start.valid).layout, total)
}

struct Run<'a> {
    search: Search<'a>,
    exchange: Exchange,
    budget: &'a Budget<'a>,
    /// Whether the tabu list, the shake and the pruning are used. Without them, the run is the paper's own baseline.
    is_improved: bool,
    weights: Weights,
    /// The deterministic pairs that have been tried on a plan, by the plan's hash.
    tabu: FxHashSet<(u64, Pair)>,
    temperature: f64,
    /// The paper's objective F of the current plan.
    current: f64,
    /// The lowest F so far.
    least: f64,
    /// The plan that was current before this one.
    before: Option<Layout>,
    iterations: u64,
    without_gain: u64,
}

impl<'a> Run<'a> {
    fn new(mut search: Search<'a>, is_improved: bool, budget: &'a Budget<'a>) -> Self {
        search.prices.band.iter_mut().for_each(|band| band.price = IMBALANCE_PRICE);
        let current = value(&mut search);
        Self {
            exchange: Exchange::new(search.model),
            temperature: FIRST_TOLERANCE * search.objective() / std::f64::consts::LN_2,
            search,
            budget,
            is_improved,
            weights: Weights::default(),
            tabu: FxHashSet::default(),
            current,
            least: current,
            before: None,
            iterations: 0,
            without_gain: 0,
        }
    }

    fn until_done(&mut self) {
        while self.without_gain < MOST_WITHOUT_GAIN
            && self.iterations < MOST_ITERATIONS
            && self.budget.progress(self.iterations) < 1.0
        {
            self.iterate();
            if self.is_improved && self.without_gain > STAGNANT_AFTER {
                self.perturb();
            }
            if self.iterations.is_multiple_of(PHASE) {
                self.weights.end_phase();
                self.budget
                    .supervisor
                    .report(self.budget.progress(self.iterations), Metres(self.search.best.rank.objective));
            }
        }
    }

    /// Returns how many tasks make up this share of all, but at least two.
    fn task_count(&self, share: f64) -> usize {
        // A tenth of a handful would be none, and one alone seldom finds a better place.
        ((self.search.tasks.len() as f64 * share).round() as usize).max(2)
    }

    fn options(&self, noise: Noise) -> RepairOptions<'a> {
        RepairOptions { noise, prunes: self.is_improved, budget: self.budget }
    }

    /// Destroys, repairs and judges once (algorithm 3, lines 5 to 16).
    fn iterate(&mut self) {
        let layout = self.search.solution.layout();
        let count = self.task_count(REMOVED_SHARE);
        let pair = self.choose_pair(&layout, count);
        let noise = Noise::new(&self.search, self.iterations as f64 / MOST_ITERATIONS as f64);
        self.search.centre_band();
        pair.destroy.apply(&mut self.search, count);
        if !self.search.unserved.is_empty() {
            let task = self.search.unserved[self.search.rng.random_range(0..self.search.unserved.len())];
            self.search.recall(task);
        }
        self.repair(pair.repair, noise);
        self.iterations += 1;
        self.without_gain += 1;
        self.temperature *= COOLING;
        let score = self.judge(layout);
        self.weights.record(pair, score);
    }

    fn choose_pair(&mut self, layout: &Layout, count: usize) -> Pair {
        let plan = FxBuildHasher.hash_one(layout);
        let pair = self.weights.spin(|pair| !self.tabu.contains(&(plan, pair)), &mut self.search.rng);
        // Time-related removal fills up with random tasks if too few are late.
        let removes_at_random =
            pair.destroy == Destroy::TimeRelated && time_related::late_tasks(&mut self.search).len() < count;
        if self.is_improved && pair.is_deterministic() && !removes_at_random {
            self.tabu.insert((plan, pair));
        }
        pair
    }

    fn repair(&mut self, repair: Repair, noise: Noise) {
        let options = self.options(if repair.is_noisy() { noise } else { Noise::NONE });
        repair.apply(&mut self.search, options);
        depots::choose_for_touched_routes(&mut self.exchange, &mut self.search);
    }

    /// Keeps the change under way or takes it back. `layout` is the plan without it.
    fn judge(&mut self, layout: Layout) -> Option<Score> {
        let verdict = self.search.cost_of_change();
        let new = value(&mut self.search);
        let serves_more = verdict == f64::NEG_INFINITY;
        let is_accepted = verdict < f64::INFINITY
            && (serves_more || self.search.rng.random::<f64>() < ((self.current - new) / self.temperature).exp());
        if !is_accepted {
            self.search.take_back();
            return None;
        }
        self.search.keep();
        let score = match new {
            _ if serves_more || new < self.least - 1e-6 => Score::NewBest,
            _ if new < self.current - 1e-6 => Score::Better,
            _ => Score::Accepted,
        };
        if score == Score::NewBest {
            self.least = new;
            self.without_gain = 0;
        }
        self.current = new;
        self.before = (!serves_more).then_some(layout);
        Some(score)
    }

    /// Shakes a stagnant search, or with even odds returns to the plan before (algorithm 3, lines 17 to 30).
    fn perturb(&mut self) {
        let has_shaken = self.without_gain.is_multiple_of(SHAKE_EVERY) && self.shake().is_some();
        if !has_shaken
            && self.search.rng.random()
            && let Some(before) = self.before.take()
        {
            self.before = Some(self.search.solution.layout());
            self.search.go_to(&before);
            self.current = value(&mut self.search);
        }
    }

    /// Section 4.2.4: a larger removal, mended by the better of greedy and regret insertion.
    fn shake(&mut self) -> Option<Score> {
        let layout = self.search.solution.layout();
        let count = self.task_count(SHAKEN_SHARE);
        random::remove(&mut self.search, count);
        let shaken = self.search.removed.clone();
        let mend = |run: &mut Self, repair: Repair| {
            run.search.take_back();
            shaken.iter().for_each(|&task| run.search.remove(task));
            run.repair(repair, Noise::NONE);
            if run.search.cost_of_change().is_finite() { value(&mut run.search) } else { f64::INFINITY }
        };
        if mend(self, Repair::Greedy) < mend(self, Repair::Regret) {
            mend(self, Repair::Greedy);
        }
        self.judge(layout)
    }
}

/// The objective of the routes as they stand, with the prices of streets left out and of breaking constraint 13.
fn value(search: &mut Search) -> f64 {
    search.solution.retime();
    let objective: f64 =
        search.model.vehicle_ids().map(|vehicle| search.solution.route(vehicle).objective(search.model, vehicle)).sum();
    let is_left_out = |&task: &StopId| search.scope.aim == Aim::Selection && search.solution.vehicle_of(task).is_none();
    let missed: f64 = search.model.task_ids().filter(is_left_out).map(|task| search.model.tasks[task].prize).sum();
    objective + missed + IMBALANCE_PRICE * search.excess_spread()
}
