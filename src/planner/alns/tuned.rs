//! One thread of the tuned search: simulated annealing over small, cheap changes.

use std::time::Duration;

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use rand_distr::Exp1;

use super::cooling::Cooling;
use super::destroy::{nearest, strings};
use super::exchange::{Exchange, depots, loops, reversal, tails};
use super::portfolio::{Operator, Portfolio};
use super::repair::nearby::Nearby;
use crate::planner::budget::Budget;
use crate::planner::model::StopId;
use crate::planner::search::Search;

/// Iterations between looks at the clock, and between reviews of prices and weights.
const BATCH: u64 = 16;
const PHASE: u64 = 128;
/// The share of the time for which the prices are to keep the plan within each rule.
const VALID_SHARE: f64 = 0.35;
/// How far the logarithms of the prices of overload and imbalance can move in a whole search. In a
/// short one, each phase must move them more, or they would never get to where plans are valid.
const PRICE_TRAVELS: [f64; 2] = [120.0, 300.0];
/// While streets are unserved, the share of iterations that try to serve one.
const RECALL_SHARE: f64 = 0.2;
const WHIM: f64 = 0.05;

pub(super) struct Annealer<'a> {
    pub search: Search<'a>,
    pub iterations: u64,
    cooling: Cooling,
    price_steps: [f64; 2],
    portfolio: Portfolio,
    nearby: Nearby,
    exchange: Exchange,
    /// For how many iterations of this phase each rule was kept.
    within_tanks: u32,
    within_band: u32,
}

impl<'a> Annealer<'a> {
    /// About how long an iteration takes.
    pub const ITERATION: Duration = Duration::from_micros(6);

    pub fn new(mut search: Search<'a>, cooling: Cooling, expected_iterations: f64) -> Self {
        search.whim = WHIM;
        let model = search.model;
        Self {
            search,
            iterations: 0,
            cooling,
            price_steps: PRICE_TRAVELS
                .map(|travel| (travel * PHASE as f64 / expected_iterations).clamp(0.1, 2.0).exp()),
            portfolio: Portfolio::new(model),
            nearby: Nearby::new(model),
            exchange: Exchange::new(model),
            within_tanks: 0,
            within_band: 0,
        }
    }

    /// Searches until this share of the budget is spent.
    pub fn run(&mut self, budget: &Budget, until: f64) {
        self.nearby.survey(&mut self.search);
        self.search.centre_band();
        loop {
            let progress = budget.progress(self.iterations);
            if progress >= until || self.search.tasks.is_empty() {
                return;
            }
            let temperature = self.cooling.at(progress);
            for _ in 0..BATCH {
                self.iterate(temperature);
            }
            self.iterations += BATCH;
            if self.iterations.is_multiple_of(PHASE) {
                self.review();
            }
        }
    }

    fn iterate(&mut self, temperature: f64) {
        // Drawing the verdict first lets a change be dropped as soon as it is sure to fail.
        let allowance = temperature * self.search.rng.sample::<f64, _>(Exp1);
        let operator = self.portfolio.choose(&mut self.search.rng);
        let may_recall = !self.search.unserved.is_empty() && !self.search.is_overloaded();
        let change = if may_recall && self.search.rng.random_bool(RECALL_SHARE) {
            self.serve_more()
        } else {
            self.apply(operator, allowance)
        };
        let search = &mut self.search;
        let cost = change.map_or(f64::INFINITY, |()| search.cost_of_change());
        self.portfolio.record(operator, (-cost).clamp(0.0, 10.0 * temperature), search.solution.stops_touched());
        if cost < allowance {
            search.keep();
        } else {
            search.take_back();
        }
        self.within_tanks += u32::from(!search.is_overloaded());
        self.within_band += u32::from(!search.is_out_of_band());
    }

    /// `None` if the operator finds nothing to do that could cost less than `allowance`.
    fn apply(&mut self, operator: Operator, allowance: f64) -> Option<()> {
        let (search, exchange) = (&mut self.search, &mut self.exchange);
        let seed = if operator == Operator::StringsNearWindow { near_a_window(search) } else { search.any_task() }?;
        search.solution.vehicle_of(seed)?;
        match operator {
            Operator::Strings | Operator::StringsNearWindow => strings::remove(search, seed, self.nearby.begin()),
            Operator::Nearest => nearest::remove(search, seed, self.nearby.begin()),
            Operator::Tails => return tails::swap(exchange, search, seed, allowance),
            Operator::Reversal => return reversal::reverse(exchange, search, seed, allowance),
            Operator::Loop => return loops::relocate(exchange, search, seed, allowance),
            Operator::Depot => return depots::try_another(exchange, search, seed),
        }
        self.nearby.repair(search, seed, allowance)
    }

    /// Makes room for an unserved task or a few, and leaves out whatever then does not fit.
    fn serve_more(&mut self) -> Option<()> {
        let search = &mut self.search;
        let task = *search.unserved.choose(&mut search.rng)?;
        let seed = if search.rng.random() { task } else { search.any_task()? };
        strings::remove(search, seed, self.nearby.begin());
        search.recall(task);
        while search.rng.random_bool(0.4) {
            let another = *search.unserved.choose(&mut search.rng)?;
            search.recall(another);
        }
        self.nearby.repair_within_tanks(search, task);
        Some(())
    }

    fn review(&mut self) {
        let factor =
            |step: f64, kept: &mut u32| step.powf(VALID_SHARE - f64::from(std::mem::take(kept)) / PHASE as f64);
        let (for_tanks, for_band) =
            (factor(self.price_steps[0], &mut self.within_tanks), factor(self.price_steps[1], &mut self.within_band));
        self.search.prices.scale_overload(for_tanks);
        self.search.prices.band.iter_mut().for_each(|band| band.scale_price(for_band));
        self.search.centre_band();
        self.portfolio.review();
        self.nearby.survey_now_and_then(&mut self.search, PHASE as usize);
    }
}

/// A task with a window, or one that is sprayed before it and so holds it up. Starting there has a
/// large fleet searched near the alert first.
fn near_a_window(search: &mut Search) -> Option<StopId> {
    let urgent = *search.model.windowed.choose(&mut search.rng)?;
    let vehicle = search.solution.vehicle_of(urgent)?;
    if search.rng.random() {
        return Some(urgent);
    }
    search.solution.tasks_of(vehicle).take_while(|&task| task != urgent).choose(&mut search.rng).or(Some(urgent))
}
