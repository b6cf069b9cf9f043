//! One thread's view of the search: the routes being changed, their prices and the best so far.
//!
//! Every operator works the same way. It changes the solution, and then the change is either kept
//! or taken back.

mod balance;
mod insertion;
mod prices;
mod rank;
mod rerouting;
mod shortfall;

use std::sync::Arc;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;

pub(super) use insertion::Offer;
use insertion::Quotes;
pub(super) use prices::Prices;
pub(super) use rank::{Incumbent, Rank};
pub(super) use shortfall::{Aim, Shortfall};

use super::model::{Model, StopId, VehicleId};
use super::solution::{Layout, Solution, Summary};
use crate::network::routing::{Tariff, Ticks};

pub(super) type Rng = Xoshiro256PlusPlus;

/// The part of a problem that a search works on.
#[derive(Clone, Debug)]
pub(super) struct Scope {
    pub vehicles: Vec<VehicleId>,
    /// How many of those vehicles may set out, not counting the ones that are under way already.
    pub may_set_out: usize,
    /// Whether this is the whole problem. If not, other searches have the other vehicles, and none has the unserved
    /// tasks.
    pub is_whole: bool,
    pub aim: Aim,
    /// The tasks at which changes begin, in order. If there are none, changes begin anywhere.
    pub focus: Arc<[StopId]>,
}

impl Scope {
    pub fn whole(model: &Model, may_set_out: usize) -> Self {
        let vehicles = model.vehicle_ids().collect();
        Self { vehicles, may_set_out, is_whole: true, aim: Aim::Everything, focus: Arc::default() }
    }
}

#[derive(Clone)]
pub(super) struct Search<'a> {
    pub model: &'a Model<'a>,
    pub solution: Solution<'a>,
    pub scope: Scope,
    pub prices: Prices,
    pub rng: Rng,
    /// The chance that a street with a window is offered in one direction only.
    pub one_direction_chance: f64,
    pub best: Incumbent,
    /// The tasks in scope.
    pub tasks: Vec<StopId>,
    /// The tasks that the change under way has yet to place. What it leaves here is unserved.
    pub removed: Vec<StopId>,
    /// The tasks in scope that were unserved before the change under way.
    pub unserved: Vec<StopId>,
    /// The unserved tasks that the change under way has added to `removed`, in sum.
    recalled: Shortfall,
    tally: Tally,
    quotes: Quotes,
}

/// By how much some routes exceed their limits, together.
#[derive(Clone, Copy, Default)]
pub(super) struct Excess {
    /// The water beyond their tanks, in the unit of a task's load.
    pub overload: f64,
    /// The seconds beyond their hours.
    pub overtime: f64,
}

/// Totals over the routes in scope, as of the last change that was kept.
#[derive(Clone, Copy, Default)]
struct Tally {
    objective: f64,
    /// How many routes break each rule.
    overloaded: usize,
    overtime: usize,
    out_of_band: usize,
    shortfall: Shortfall,
}

impl Tally {
    /// Adds a route to the totals if `sign` is 1, and takes it off them if `sign` is -1.
    #[inline]
    fn count(&mut self, model: &Model, prices: &Prices, vehicle: VehicleId, route: &Summary, sign: isize) {
        let step = |count: usize, applies: bool| count.wrapping_add_signed(isize::from(applies) * sign);
        self.objective += route.objective(model, vehicle) * sign as f64;
        self.overloaded = step(self.overloaded, route.overload > 0);
        self.overtime = step(self.overtime, route.overtime(model, vehicle) > 0.0);
        self.out_of_band = step(self.out_of_band, prices.imbalance(model, vehicle, route) > 0.0);
    }
}

impl<'a> Search<'a> {
    pub fn new(model: &'a Model<'a>, rng: Rng) -> Self {
        let solution = Solution::empty(model);
        let mut search = Self {
            model,
            best: Incumbent { rank: Rank::NONE, layout: solution.layout() },
            solution,
            scope: Scope::whole(model, usize::MAX),
            prices: Prices::new(model),
            rng,
            one_direction_chance: 0.0,
            tasks: Vec::with_capacity(model.tasks.len()),
            removed: Vec::with_capacity(model.tasks.len()),
            unserved: Vec::with_capacity(model.tasks.len()),
            recalled: Shortfall::default(),
            tally: Tally::default(),
            quotes: Quotes::new(model),
        };
        search.accept_all();
        search
    }

    /// A copy that makes its own random choices.
    pub fn fork(&mut self) -> Self {
        Self { rng: Rng::from_rng(&mut self.rng), ..self.clone() }
    }

    /// Starts afresh from `layout`, and forgets the best so far.
    pub fn resume(&mut self, layout: &Layout, scope: Scope) {
        self.scope = scope;
        self.best.rank = Rank::NONE;
        self.go_to(layout);
    }

    /// Continues from `layout`.
    pub fn go_to(&mut self, layout: &Layout) {
        self.solution.load(layout, self.scope.vehicles.iter().copied());
        self.accept_all();
    }

    /// Accepts whatever was done to the solution, and counts everything anew.
    pub fn accept_all(&mut self) {
        self.solution.drop_needless_refills();
        self.solution.retime();
        self.solution.commit();
        let is_served = |task: &StopId| self.solution.vehicle_of(*task).is_some();
        self.tasks.clear();
        let is_in_scope = |task: &StopId| is_served(task) || self.scope.is_whole;
        self.tasks.extend(self.model.task_ids().filter(is_in_scope));
        self.unserved.clear();
        self.unserved.extend(self.tasks.iter().filter(|task| !is_served(task)));
        self.removed.clear();
        self.recalled = Shortfall::default();
        self.recount();
        self.tally.shortfall = Shortfall::of(self.model, &self.unserved);
        self.consider_as_best();
    }

    /// Brings the tally up to date with the prices.
    pub fn recount(&mut self) {
        self.tally = Tally { shortfall: self.tally.shortfall, ..Tally::default() };
        for &vehicle in &self.scope.vehicles {
            self.tally.count(self.model, &self.prices, vehicle, self.solution.route(vehicle), 1);
        }
    }

    pub fn is_overloaded(&self) -> bool {
        self.tally.overloaded > 0
    }

    pub fn has_overtime(&self) -> bool {
        self.tally.overtime > 0
    }

    /// The overload and the overtime of all routes together.
    pub fn excess(&self) -> Excess {
        let mut excess = Excess::default();
        for &vehicle in &self.scope.vehicles {
            let route = self.solution.route(vehicle);
            excess.overload += route.overload as f64;
            excess.overtime += route.overtime(self.model, vehicle);
        }
        excess
    }

    pub fn is_valid(&self) -> bool {
        !self.is_overloaded() && !self.has_overtime()
    }

    pub fn is_out_of_band(&self) -> bool {
        self.tally.out_of_band > 0
    }

    pub fn objective(&self) -> f64 {
        self.tally.objective
    }

    pub fn shortfall(&self) -> Shortfall {
        self.tally.shortfall
    }

    /// The objective with the prices of the rules that are broken, and of the streets that are left out.
    pub fn priced_objective(&self) -> f64 {
        let price = |&vehicle: &VehicleId| self.prices.route(self.model, vehicle, self.solution.route(vehicle));
        self.scope.vehicles.iter().map(price).sum::<f64>() + self.tally.shortfall.price
    }

    /// The tasks at which changes begin, in order. They need not be on a route.
    #[inline]
    pub fn focus(&self) -> &[StopId] {
        if self.scope.focus.is_empty() { &self.tasks } else { &self.scope.focus }
    }

    /// Picks one of the tasks in [`Search::focus`] at random.
    pub fn any_task(&mut self) -> Option<StopId> {
        let focus: &[StopId] = if self.scope.focus.is_empty() { &self.tasks } else { &self.scope.focus };
        focus.choose(&mut self.rng).copied()
    }

    pub fn is_unserved(&self, task: StopId) -> bool {
        self.solution.vehicle_of(task).is_none()
    }

    pub fn remove(&mut self, task: StopId) {
        if self.solution.vehicle_of(task).is_some() {
            self.solution.take(task, &mut self.removed);
        }
    }

    /// Gives an unserved task another chance in the change under way.
    pub fn recall(&mut self, task: StopId) {
        if !self.removed.contains(&task) {
            self.recalled += Shortfall::of(self.model, &[task]);
            self.removed.push(task);
        }
    }

    /// Takes all tasks and refills off a route.
    pub fn clear_route(&mut self, vehicle: VehicleId) {
        self.solution.take_between(self.model.start(vehicle), self.model.end(vehicle), &mut self.removed);
    }

    /// Returns a lower bound on the cost of the change under way. It leaves out the tolls and the switches of the spray
    /// that insertions may still save.
    #[inline]
    pub fn lower_bound(&mut self) -> f64 {
        self.solution.retime();
        let model = self.model;
        let prices = &self.prices;
        let rise = |(vehicle, old): &(VehicleId, _)| {
            prices.lower_bound_of(model, *vehicle, self.solution.route(*vehicle)) - prices.route(model, *vehicle, old)
        };
        self.solution.touched().iter().map(rise).sum()
    }

    /// Returns what the change under way costs at the present prices. Where serving streets outranks any cost, a change
    /// that serves more costs minus infinity, and one that serves less costs infinity. So does one that is not allowed.
    #[inline]
    pub fn cost_of_change(&mut self) -> f64 {
        self.solution.drop_needless_refills();
        self.solution.retime();
        let model = self.model;
        let prices = &self.prices;
        let (mut cost, mut deadhead): (f64, Ticks) = (0.0, 0);
        for (vehicle, old) in self.solution.touched() {
            let new = self.solution.route(*vehicle);
            if new.misplaced > 0 {
                return f64::INFINITY;
            }
            cost += prices.route(model, *vehicle, new) - prices.route(model, *vehicle, old);
            deadhead += new.deadhead - old.deadhead;
        }
        if Tariff::is_impassable(deadhead) || self.solution.setting_out() > self.scope.may_set_out {
            return f64::INFINITY;
        }
        let (lost, won) = (Shortfall::of(model, &self.removed), self.recalled);
        let counted = |shortfall: Shortfall| if self.scope.aim == Aim::Everything { shortfall.tasks } else { 0 };
        match (lost.worth, counted(lost)).cmp(&(won.worth, counted(won))) {
            std::cmp::Ordering::Less => f64::NEG_INFINITY,
            std::cmp::Ordering::Equal => cost + lost.price - won.price,
            std::cmp::Ordering::Greater => f64::INFINITY,
        }
    }

    /// Keeps the change under way. Call it after [`Search::cost_of_change`]. Returns whether the plan is a new best.
    #[inline]
    pub fn keep(&mut self) -> bool {
        for (vehicle, old) in self.solution.touched() {
            self.tally.count(self.model, &self.prices, *vehicle, self.solution.route(*vehicle), 1);
            self.tally.count(self.model, &self.prices, *vehicle, old, -1);
        }
        if self.recalled.tasks > 0 || !self.removed.is_empty() {
            let recalled = std::mem::take(&mut self.recalled);
            self.tally.shortfall = self.tally.shortfall + Shortfall::of(self.model, &self.removed) - recalled;
            self.removed.retain(|task| !self.unserved.contains(task));
            if recalled.tasks > 0 {
                self.unserved.retain(|&task| self.solution.vehicle_of(task).is_none());
            }
            self.unserved.append(&mut self.removed);
        }
        self.solution.commit();
        self.consider_as_best()
    }

    #[inline]
    pub fn take_back(&mut self) {
        self.solution.undo();
        self.removed.clear();
        self.recalled = Shortfall::default();
    }
}
