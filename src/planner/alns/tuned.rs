//! One thread of the tuned search: simulated annealing over small, cheap changes.

use std::time::Duration;

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use rand_distr::Exp1;

use super::cooling::Cooling;
use super::destroy::{nearest, strings};
use super::exchange::{Exchange, depots, loops, refills, restore, reversal, tails, tankfuls};
use super::portfolio::{Operator, Portfolio};
use super::pricing::{PHASE, Pricing};
use super::repair::nearby::Nearby;
use super::repair::route_first;
use super::selection;
use super::sweep::Sweep;
use crate::planner::budget::Budget;
use crate::planner::model::{Model, StopId};
use crate::planner::search::{Aim, Search};
use crate::planner::solution::Span;

/// The clock is read once in this many iterations.
const BATCH: u64 = 16;
/// While streets are unserved, the share of iterations that try to serve one.
const RECALL_SHARE: f64 = 0.2;
/// While streets are being selected, this share of the iterations trade served streets for unserved ones.
const TRADE_SHARE: f64 = 0.35;
/// See [`Search::one_direction_chance`].
const ONE_DIRECTION_CHANCE: f64 = 0.05;

pub(super) struct Annealer<'a> {
    pub search: Search<'a>,
    pub iterations: u64,
    pub cooling: Cooling,
    pricing: Pricing,
    portfolio: Portfolio,
    sweep: Sweep,
    nearby: Nearby,
    exchange: Exchange,
}

impl<'a> Annealer<'a> {
    /// About how long an iteration takes.
    pub fn iteration_time(model: &Model) -> Duration {
        Duration::from_micros(if model.is_large() { 14 } else { 6 })
    }

    pub fn new(mut search: Search<'a>, cooling: Cooling) -> Self {
        search.one_direction_chance = ONE_DIRECTION_CHANCE;
        let model = search.model;
        Self {
            search,
            iterations: 0,
            cooling,
            pricing: Pricing::default(),
            portfolio: Portfolio::new(model),
            sweep: Sweep::default(),
            nearby: Nearby::new(model),
            exchange: Exchange::new(model),
        }
    }

    /// Searches until this share of the budget is spent.
    pub fn run(&mut self, budget: &Budget, until: f64) {
        self.nearby.scan(&mut self.search);
        self.search.centre_band();
        loop {
            let progress = budget.progress(self.iterations);
            if progress >= until || self.search.tasks.is_empty() {
                return;
            }
            let temperature = self.cooling.at(progress, self.search.scope.aim);
            for _ in 0..BATCH {
                if let Some(middle) = self.sweep.advance(&mut self.search, progress) {
                    self.nearby.move_to(&mut self.search, middle);
                }
                self.iterate(temperature);
            }
            self.iterations += BATCH;
            if self.iterations.is_multiple_of(PHASE) {
                self.review(progress);
                budget.supervisor.give_way();
            }
        }
    }

    fn iterate(&mut self, temperature: f64) {
        // The annealing threshold is drawn first, so that a change can be dropped as soon as it is sure to fail.
        let allowance = temperature * self.search.rng.sample::<f64, _>(Exp1);
        let search = &mut self.search;
        let mut operator = None;
        let has_unserved = !search.unserved.is_empty();
        let change = if has_unserved && search.is_valid() && search.rng.random_bool(RECALL_SHARE) {
            selection::serve_more(&mut self.nearby, search)
        } else if search.scope.aim == Aim::Selection && search.rng.random_bool(TRADE_SHARE) {
            selection::trade(&mut self.nearby, search, allowance)
        } else {
            let operator = *operator.insert(self.portfolio.choose(&mut search.rng));
            self.apply(operator, allowance)
        };
        let search = &mut self.search;
        let cost = change.map_or(f64::INFINITY, |()| search.cost_of_change());
        if let Some(operator) = operator {
            self.portfolio.record(operator, (-cost).clamp(0.0, 10.0 * temperature), search.solution.stops_touched());
        }
        if cost < allowance && search.has_cause_to_reroute(cost) {
            search.keep();
        } else {
            search.take_back();
        }
        self.pricing.observe(search);
    }

    /// Makes a change with `operator`. Returns `None` if it finds nothing to do that could cost less than `allowance`.
    fn apply(&mut self, operator: Operator, allowance: f64) -> Option<()> {
        let search = &mut self.search;
        let exchange = &mut self.exchange;
        let seed = match operator {
            Operator::Restore => return restore::restore(search, allowance),
            Operator::StringsNearWindow => near_a_window(search),
            Operator::StringsAtRefill => where_a_refill_matters(search),
            _ => self.sweep.any_task(search),
        }?;
        let vehicle = search.solution.vehicle_of(seed)?;
        if !search.may_pay_to_change(vehicle) {
            return None;
        }
        match operator {
            Operator::Restore => return None,
            Operator::Strings | Operator::StringsNearWindow => strings::remove(search, seed, self.nearby.begin()),
            Operator::Nearest => nearest::remove(search, seed, self.nearby.begin()),
            Operator::StringsAtRefill => {
                strings::remove(search, seed, self.nearby.begin());
                refills::refill_at_a_cut(search, self.nearby.spots())?;
            }
            Operator::RouteFirst => {
                strings::remove(search, seed, self.nearby.begin());
                return route_first::repair(search);
            }
            Operator::Tails => return tails::swap(exchange, search, seed, allowance),
            Operator::Reversal => return reversal::reverse(exchange, search, seed, allowance),
            Operator::Loop => return loops::relocate(exchange, search, seed, allowance),
            Operator::Depot => return depots::try_another(exchange, search, seed),
            Operator::ShiftRefill => return refills::shift(search, seed),
            Operator::AddRefill => return refills::add(search, seed),
            Operator::AllRefills => return refills::place_anew(search, seed),
            Operator::Tankful => return tankfuls::relocate(exchange, search, seed),
        }
        // A tankful that the removal has emptied is given up at once, or else has its chance to fill again.
        if search.model.has_refills() && operator != Operator::StringsAtRefill && search.rng.random() {
            search.solution.drop_needless_refills();
        }
        self.nearby.repair(search, seed, allowance)
    }

    fn review(&mut self, progress: f64) {
        self.pricing.review(&mut self.search, self.cooling.share_done(progress));
        self.search.centre_band();
        self.portfolio.review();
        self.nearby.rescan_now_and_then(&mut self.search, PHASE as usize);
    }
}

/// A task at either end of a tankful, or one whose time a refill may decide.
fn where_a_refill_matters(search: &mut Search) -> Option<StopId> {
    if search.model.has_windows && search.rng.random() {
        return near_a_window(search);
    }
    let task = search.any_task().filter(|&task| search.solution.vehicle_of(task).is_some())?;
    let Span { before: opener, behind: closer } = search.solution.bounds(task);
    [search.solution.next(opener), search.solution.prev(closer), task].choose(&mut search.rng).copied()
}

/// A task with a window, or one that is sprayed before it and so holds it up. Starting there has a
/// large fleet searched near the alert first.
fn near_a_window(search: &mut Search) -> Option<StopId> {
    let urgent = *search.model.windowed.choose(&mut search.rng)?;
    let vehicle = search.solution.vehicle_of(urgent)?;
    if search.model.tasks[urgent].is_reviewed && search.solution.price_of_changing(vehicle) > 0.0 {
        return None;
    }
    if search.rng.random() {
        return Some(urgent);
    }
    search.solution.tasks_of(vehicle).take_while(|&task| task != urgent).choose(&mut search.rng).or(Some(urgent))
}
