//! One thread's view of the search: the routes being changed, their prices and the best so far.
//!
//! Every operator works the same way. It changes the solution, and then the change is either kept
//! or taken back.

mod balance;
mod insertion;
mod prices;
mod rank;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;

pub(super) use insertion::Offer;
use insertion::Quotes;
pub(super) use prices::Prices;
pub(super) use rank::{Incumbent, Rank};

use super::model::{Model, StopId, VehicleId, Worth};
use super::solution::{Layout, Solution};
use crate::network::routing::{Tariff, Ticks};

pub(super) type Rng = Xoshiro256PlusPlus;

/// The part of a problem that a search works on.
#[derive(Clone, Debug)]
pub(super) struct Scope {
    pub vehicles: Vec<VehicleId>,
    /// How many of them may set out that are not under way already.
    pub may_set_out: usize,
    /// If not, other searches have the other vehicles, and the unserved tasks are nobody's.
    pub is_whole: bool,
}

impl Scope {
    pub fn whole(model: &Model, may_set_out: usize) -> Self {
        Self { vehicles: model.vehicle_ids().collect(), may_set_out, is_whole: true }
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
    pub whim: f64,
    pub best: Incumbent,
    /// The tasks in scope.
    pub tasks: Vec<StopId>,
    /// The tasks that the change under way has yet to place. What it leaves here is unserved.
    pub removed: Vec<StopId>,
    /// The tasks in scope that were unserved before the change under way.
    pub unserved: Vec<StopId>,
    /// The worth of those among them that the change under way has added to `removed`.
    recalled: Worth,
    tally: Tally,
    quotes: Quotes,
}

/// Totals over the routes in scope, as of the last change that was kept.
#[derive(Clone, Copy, Default)]
struct Tally {
    objective: f64,
    overloaded: usize,
    out_of_band: usize,
    shortfall: Worth,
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
            whim: 0.0,
            tasks: Vec::with_capacity(model.tasks.len()),
            removed: Vec::with_capacity(model.tasks.len()),
            unserved: Vec::with_capacity(model.tasks.len()),
            recalled: 0,
            tally: Tally::default(),
            quotes: Quotes::new(model),
        };
        search.take_stock();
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
        self.take_stock();
    }

    /// Accepts whatever was done to the solution, and counts everything anew.
    pub fn take_stock(&mut self) {
        self.solution.retime();
        self.solution.commit();
        let is_served = |task: &StopId| self.solution.vehicle_of(*task).is_some();
        self.tasks.clear();
        self.tasks.extend(self.model.task_ids().filter(|task| self.scope.is_whole || is_served(task)));
        self.unserved.clear();
        self.unserved.extend(self.tasks.iter().filter(|task| !is_served(task)));
        self.removed.clear();
        self.recalled = 0;
        self.recount();
        self.tally.shortfall = self.worth(&self.unserved);
        self.consider_as_best();
    }

    /// Brings the tally up to date with the prices.
    pub fn recount(&mut self) {
        self.tally = Tally { shortfall: self.tally.shortfall, ..Tally::default() };
        for &vehicle in &self.scope.vehicles {
            let route = self.solution.route(vehicle);
            self.tally.objective += route.objective(self.model, vehicle);
            self.tally.overloaded += usize::from(route.overload(self.model, vehicle) > 0);
            self.tally.out_of_band += usize::from(self.prices.imbalance(self.model, vehicle, route) > 0.0);
        }
    }

    fn worth(&self, tasks: &[StopId]) -> Worth {
        tasks.iter().map(|&task| self.model.tasks[task].worth).sum()
    }

    pub fn is_overloaded(&self) -> bool {
        self.tally.overloaded > 0
    }

    pub fn is_out_of_band(&self) -> bool {
        self.tally.out_of_band > 0
    }

    pub fn objective(&self) -> f64 {
        self.tally.objective
    }

    pub fn shortfall(&self) -> Worth {
        self.tally.shortfall
    }

    /// The objective with the prices of overload and imbalance.
    pub fn priced_objective(&self) -> f64 {
        let price = |&vehicle: &VehicleId| self.prices.route(self.model, vehicle, self.solution.route(vehicle));
        self.scope.vehicles.iter().map(price).sum()
    }

    /// A task in scope, which need not be on a route.
    pub fn any_task(&mut self) -> Option<StopId> {
        self.tasks.choose(&mut self.rng).copied()
    }

    pub fn remove(&mut self, task: StopId) {
        if self.solution.vehicle_of(task).is_some() {
            self.solution.take(task, &mut self.removed);
        }
    }

    /// Gives an unserved task another chance in the change under way.
    pub fn recall(&mut self, task: StopId) {
        if !self.removed.contains(&task) {
            self.recalled += self.model.tasks[task].worth;
            self.removed.push(task);
        }
    }

    /// The least that the change under way can come to cost, whatever is still inserted.
    #[inline]
    pub fn floor(&mut self) -> f64 {
        self.solution.retime();
        let (model, prices) = (self.model, &self.prices);
        let rise = |(vehicle, old): &(VehicleId, _)| {
            prices.without_balance(model, *vehicle, self.solution.route(*vehicle)) - prices.route(model, *vehicle, old)
        };
        self.solution.touched().iter().map(rise).sum()
    }

    /// What the change under way costs at today's prices. It is infinite either way if the change
    /// serves more or less, because that outranks any cost.
    #[inline]
    pub fn cost_of_change(&mut self) -> f64 {
        self.solution.retime();
        let (model, prices) = (self.model, &self.prices);
        let (mut cost, mut deadhead): (f64, Ticks) = (0.0, 0);
        for (vehicle, old) in self.solution.touched() {
            let new = self.solution.route(*vehicle);
            cost += prices.route(model, *vehicle, new) - prices.route(model, *vehicle, old);
            deadhead += new.deadhead - old.deadhead;
        }
        if Tariff::is_impassable(deadhead) || self.solution.setting_out() > self.scope.may_set_out {
            return f64::INFINITY;
        }
        match self.worth(&self.removed).cmp(&self.recalled) {
            std::cmp::Ordering::Less => f64::NEG_INFINITY,
            std::cmp::Ordering::Equal => cost,
            std::cmp::Ordering::Greater => f64::INFINITY,
        }
    }

    /// Keeps the change under way, after [`Search::cost_of_change`]. True if that gives a new best.
    #[inline]
    pub fn keep(&mut self) -> bool {
        let (model, tally) = (self.model, &mut self.tally);
        for (vehicle, old) in self.solution.touched() {
            for (route, sign) in [(self.solution.route(*vehicle), 1), (old, -1)] {
                let step = |count: usize, applies: bool| count.wrapping_add_signed(isize::from(applies) * sign);
                tally.objective += route.objective(model, *vehicle) * sign as f64;
                tally.overloaded = step(tally.overloaded, route.overload(model, *vehicle) > 0);
                tally.out_of_band = step(tally.out_of_band, self.prices.imbalance(model, *vehicle, route) > 0.0);
            }
        }
        if self.recalled > 0 {
            self.tally.shortfall = self.tally.shortfall + self.worth(&self.removed) - self.recalled;
            self.unserved.retain(|task| self.solution.vehicle_of(*task).is_none() && !self.removed.contains(task));
            self.unserved.append(&mut self.removed);
            self.recalled = 0;
        }
        self.solution.commit();
        self.consider_as_best()
    }

    #[inline]
    pub fn take_back(&mut self) {
        self.solution.undo();
        self.removed.clear();
        self.recalled = 0;
    }
}
