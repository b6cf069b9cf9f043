//! Answers a small change with new routes for as few trucks as will do.
//!
//! The search sees only the routes that have to change. Other trucks join it while streets are late or left out, or
//! the balance is off, and stay only if they mend that. What they would save in distance counts for nothing.

use std::sync::Arc;

use itertools::Itertools;
use rand::SeedableRng;

use super::budget::Budget;
use super::construction::Start;
use super::construction::rerouted::{Rerouted, offers};
use super::model::{Model, StopId, Vehicle, VehicleId};
use super::search::{Aim, Kept, Rank, Rng, Scope, Search};
use super::solution::Layout;
use super::{Settings, alns};

/// The share of the budget for the trucks concerned, where they may need help.
const FIRST_SHARE: f64 = 0.3;
/// For each further search: its share of what is left, and how many trucks join it for a street that is late and for
/// one that is left out.
const HELP: [(f64, usize, usize); 3] = [(0.35, 1, 1), (0.5, 1, 1), (1.0, 2, usize::MAX)];

/// Where a search may stop early, it is made of ever longer ones, with these shares of the budget. It ends with the
/// first that betters the one before by less than this share of the whole fleet's objective.
const TRIALS: [f64; 4] = [0.04, 0.06, 0.1, 0.2];
const NEXT_TO_NOTHING: f64 = 0.002;

/// Returns the best plan and the number of iterations that it took.
pub(super) fn improve(model: &Model, start: Start, settings: &Settings, budget: Budget) -> (Layout, u64) {
    let mut stages =
        Stages { whole: Search::new(model, Rng::seed_from_u64(settings.seed)), settings, budget, iterations: 0 };
    let first = stages.judge(start.valid.layout);
    let rerouted = Rerouted::by(model, &start.layout).with(Rerouted::by(model, &first.layout).those(true));
    let share = if first.needs_help(model) { FIRST_SHARE } else { 1.0 };
    let mut best = stages.search(&rerouted, (&start.layout, &first.layout), start.scope.clone(), share);
    let mut tried = Vec::new();
    for (share, for_lateness, for_a_street) in HELP {
        if !best.needs_help(model) || budget.is_out_of_time() {
            break;
        }
        let (rerouted, Rank { incomplete, unbalanced, trucks, .. }) = (Rerouted::by(model, &best.layout), best.rank);
        let may_set_out = if incomplete { usize::MAX } else { start.scope.may_set_out.max(trucks) };
        let count = if incomplete { for_a_street } else { for_lateness };
        let helpers = match unbalanced || count == usize::MAX {
            true => rerouted.those(false).collect(),
            false => stages.helpers(&best, &rerouted.clone().with(tried.clone()), count, may_set_out),
        };
        let scope = Scope { may_set_out, ..start.scope.clone() };
        let wider = stages.search(&rerouted.clone().with(helpers.clone()), (&best.layout, &best.layout), scope, share);
        let wider = stages.restore_reordered(wider, &best, helpers.iter().copied().filter(|&id| !rerouted.has(id)));
        let added = Rerouted::by(model, &wider.layout);
        let price: f64 = added.those(true).map(|vehicle| rerouted.price_of_adding(model, vehicle)).sum();
        if wider.rank < best.rank && (price == 0.0 || wider.standing(price) < best.standing(0.0)) {
            best = wider;
        } else {
            tried.extend(helpers);
        }
    }
    (best.layout, stages.iterations)
}

/// A valid plan for the whole fleet.
struct Judged {
    layout: Layout,
    rank: Rank,
    /// What it pays for lateness, and for the streets that it leaves out.
    lateness: f64,
    missed: f64,
    /// The most urgent of those, or else the latest street.
    worst: Option<StopId>,
}

impl Judged {
    fn needs_help(&self, model: &Model) -> bool {
        let is_worth_a_route = |vehicle: &Vehicle| vehicle.reroute > 0.0 && self.lateness > vehicle.reroute;
        self.rank.incomplete || self.rank.unbalanced || model.vehicles.iter().any(is_worth_a_route)
    }

    /// Its rank by all but the driving.
    fn standing(&self, surcharge: f64) -> Rank {
        Rank { cost: self.lateness + self.missed + surcharge, objective: 0.0, ..self.rank }
    }
}

struct Stages<'a> {
    whole: Search<'a>,
    settings: &'a Settings,
    budget: Budget<'a>,
    /// Over all threads.
    iterations: u64,
}

impl Stages<'_> {
    fn judge(&mut self, layout: Layout) -> Judged {
        let (model, search) = (self.whole.model, &mut self.whole);
        search.resume(&layout, Scope::whole(model, usize::MAX));
        let appointments = model.vehicle_ids().flat_map(|vehicle| search.solution.appointments(vehicle).collect_vec());
        let latest = appointments.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(task, _)| task);
        Judged {
            layout,
            rank: search.best.rank,
            lateness: model.vehicle_ids().map(|vehicle| search.solution.route(vehicle).lateness).sum(),
            missed: search.shortfall().price,
            worst: search.unserved.iter().copied().max_by_key(|&task| model.importance(task)).or(latest),
        }
    }

    /// The `count` vehicles that would take its worst street for least, other than those in `tried`; and the one that
    /// has it.
    fn helpers(&mut self, plan: &Judged, tried: &Rerouted, count: usize, may_set_out: usize) -> Vec<VehicleId> {
        let Some(task) = plan.worst else { return Vec::new() };
        let search = &mut self.whole;
        search.resume(&plan.layout, Scope::whole(search.model, may_set_out));
        let holder = search.solution.vehicle_of(task);
        search.remove(task);
        let offers = offers(search, task, tried.those(false));
        search.take_back();
        let cheapest = offers.into_iter().k_smallest_by(count, |a, b| a.1.price.total_cmp(&b.1.price));
        cheapest.map(|(vehicle, _)| vehicle).chain(holder).collect()
    }

    /// Gives those of `helpers` their routes of `old` back that have kept their streets, unless that makes the plan
    /// later or spoils its balance.
    fn restore_reordered(
        &mut self,
        mut plan: Judged,
        old: &Judged,
        helpers: impl Iterator<Item = VehicleId>,
    ) -> Judged {
        let model = self.whole.model;
        for vehicle in helpers {
            if old.layout.tasks(model, vehicle).sorted().eq(plan.layout.tasks(model, vehicle).sorted()) {
                let mut layout = plan.layout.clone();
                layout.copy_route(&old.layout, model, vehicle);
                let restored = self.judge(layout);
                if restored.standing(0.0) <= plan.standing(model.vehicles[vehicle].reroute) {
                    plan = restored;
                }
            }
        }
        plan
    }

    /// Takes at most `share` of what is left of the budget.
    fn run(&mut self, mut start: Start, share: f64, fleet_objective: f64) -> Layout {
        let trials = if self.settings.limits.may_stop_early { &TRIALS[..] } else { &[] };
        let mut spent = 0.0;
        for (number, &trial) in (1..).zip(trials) {
            if spent + 2.0 * trial > share {
                break;
            }
            let (scope, before) = (start.scope.clone(), start.valid.rank);
            let layout = self.improve(start, trial / (1.0 - spent), number);
            self.whole.resume(&layout, scope.clone());
            let valid = self.whole.best.clone();
            let (little, solution) = (NEXT_TO_NOTHING * fleet_objective, &self.whole.solution);
            // Lateness falls in rare, large steps, so a short search that gains nothing says little about a long one.
            let lateness: f64 = scope.vehicles.iter().map(|&vehicle| solution.route(vehicle).lateness).sum();
            if number > 1 && lateness <= little && (Rank { cost: valid.rank.cost + little, ..valid.rank }) >= before {
                return layout;
            }
            (start, spent) = (Start { layout, scope, valid }, spent + trial);
        }
        self.improve(start, (share - spent) / (1.0 - spent), 0)
    }

    fn improve(&mut self, start: Start, share: f64, trial: u64) -> Layout {
        let settings = Settings { seed: self.settings.seed.wrapping_add(trial << 32), ..*self.settings };
        let budget = self.budget.part(self.iterations / settings.threads.get() as u64, share);
        let (found, iterations) = alns::improve(self.whole.model, start, &settings, budget);
        self.iterations += iterations;
        found
    }

    /// Searches the routes of `rerouted` from the layout `from`, which need not be valid, for a better plan than
    /// `valid`.
    fn search(&mut self, rerouted: &Rerouted, (from, valid): (&Layout, &Layout), scope: Scope, share: f64) -> Judged {
        let (model, search) = (self.whole.model, &mut self.whole);
        search.resume(valid, Scope::whole(model, usize::MAX));
        let fleet_objective = search.objective();
        let kept = || rerouted.those(false).map(|vehicle| (vehicle, search.solution.route(vehicle)));
        let is_kept = |task| search.solution.vehicle_of(task).is_some_and(|vehicle| !rerouted.has(vehicle));
        let scope = Scope {
            vehicles: rerouted.those(true).collect(),
            may_set_out: scope
                .may_set_out
                .saturating_sub(kept().filter(|(id, route)| route.sets_out(model, *id)).count()),
            aim: if search.unserved.is_empty() { Aim::Everything } else { scope.aim },
            kept: Some(Arc::new(Kept {
                has_task: model.task_ids().map(is_kept).collect(),
                working_times: kept().filter_map(|(id, route)| route.balanced_time(model, id)).collect(),
            })),
            ..scope
        };
        search.resume(valid, scope.clone());
        let start = Start { layout: from.clone(), scope, valid: search.best.clone() };
        let found = self.run(start, share, fleet_objective);
        let mut layout = valid.clone();
        rerouted.those(true).for_each(|vehicle| layout.copy_route(&found, model, vehicle));
        self.judge(layout)
    }
}
