//! The first plan. Every loop here ends, and what comes out is valid.

mod districts;
mod packing;
pub(super) mod plan_in_force;
mod sizing;

use itertools::Itertools;
use rand::SeedableRng;

use self::sizing::{Share, Sizing, by_importance};
use super::mending::{mend, mend_all};
use super::model::{Model, StopId, VehicleId};
use super::search::{Aim, Incumbent, Offer, Rng, Scope, Search};
use super::solution::Layout;
use super::{FleetSize, Sequence, refills};

/// Up to this many tasks, every gap is tried for each. Beyond it, only those near the task.
const FEW_TASKS: usize = 400;
/// A route that is overdrawn by more than this share of its tank lacks a refill, and not only a better order.
const LACKS_A_REFILL: f64 = 0.15;

pub(super) struct Start {
    /// Where the search sets out from. For the sake of compact routes and few trucks, it may overdraw a
    /// tank or overrun a shift.
    pub layout: Layout,
    pub scope: Scope,
    pub valid: Incumbent,
}

/// The tasks to be served, and the trucks to be sent.
#[derive(PartialEq)]
struct Outline {
    tasks: Vec<StopId>,
    shares: Vec<Share>,
}

impl Outline {
    fn new(sizing: Sizing) -> Self {
        let tasks = sizing.affordable_tasks();
        Self { shares: sizing.vehicles_needed(&tasks), tasks }
    }
}

/// The vehicles begin with the routes of `sequences`, as far as there are any.
pub(super) fn construct(model: &Model, sequences: &[Sequence], seed: u64) -> Start {
    let fresh = || Search::new(model, Rng::seed_from_u64(seed));
    let mut sizing = Sizing::guess(model);
    if model.has_hours {
        let mut trial = fresh();
        match sequences.iter().any(|sequence| !sequence.streets.is_empty()) {
            true => plan_in_force::follow(&mut trial.solution, sequences, &model.task_ids().collect_vec()),
            false => lay_out(&mut trial, sequences, &Outline::new(sizing)),
        }
        sizing = Sizing::measure(&trial.solution);
    }
    let (mut search, outline) = (fresh(), Outline::new(sizing));
    lay_out(&mut search, sequences, &outline);
    let (compact, left_out, hoped_for) = (search.solution.layout(), search.unserved.len(), search.scope.may_set_out);

    let reserves = sizing.reserves(&outline.tasks).into_iter().map(|share| share.vehicle).collect_vec();
    make_valid(&mut search, &outline.tasks, &reserves);
    let (valid, mut scope) = (search.best, search.scope);
    scope.aim = if outline.tasks.len() < model.tasks.len() { Aim::Selection } else { Aim::Everything };
    if valid.rank.incomplete {
        scope.may_set_out = usize::MAX;
    } else if model.has_hours {
        scope.may_set_out = hoped_for;
    }
    // Better routes save time, but they save no water.
    let is_within_reach = search.unserved.len() == left_out || model.has_hours && left_out == 0;
    Start { layout: if is_within_reach { compact } else { valid.layout.clone() }, scope, valid }
}

fn lay_out(search: &mut Search, sequences: &[Sequence], outline: &Outline) {
    let model = search.model;
    plan_in_force::follow(&mut search.solution, sequences, &outline.tasks);
    // What a truck would reach too late is placed anew (algorithm 1, line 10).
    if !model.is_replan {
        late_tasks(search).into_iter().for_each(|task| search.remove(task));
    }
    search.accept_all();
    if model.problem.rules.fleet == FleetSize::Fewest {
        search.scope.may_set_out = outline.shares.len().max(search.solution.setting_out());
    }
    let is_new = |task: &&StopId| search.solution.vehicle_of(**task).is_none();
    let new_tasks = outline.tasks.iter().filter(is_new).copied().collect_vec();
    let is_fresh = model.vehicles.iter().all(|vehicle| !vehicle.truck.is_under_way());
    if is_fresh && sequences.iter().all(|sequence| sequence.streets.is_empty()) {
        districts::lay_out(search, &new_tasks, &outline.shares);
    }
    // Equation 19 grows with the square of a delay, so the tightest windows choose first.
    let latest = |&task: &StopId| model.tasks[task].window.map_or(f64::INFINITY, |window| window.latest);
    let overload = search.prices.overload;
    search.prices.overload = if model.has_refills() && model.has_holders { 0.0 } else { overload };
    insert_each(search, &new_tasks.into_iter().sorted_by(|a, b| latest(a).total_cmp(&latest(b))).collect_vec());
    if model.is_replan {
        bring_forward(search);
    }
    search.prices.overload = overload;
    for id in model.vehicle_ids().filter(|_| model.has_refills()) {
        if search.solution.route(id).overload as f64 > LACKS_A_REFILL * model.vehicles[id].tank as f64 {
            refills::place_anew(search, id);
        }
    }
    search.accept_all();
}

/// The tasks that are begun late, the dearest first.
fn late_tasks(search: &mut Search) -> Vec<StopId> {
    let model = search.model;
    let mut late = Vec::new();
    for vehicle in model.vehicle_ids() {
        late.extend(search.solution.late_tasks(vehicle));
    }
    late.into_iter().sorted_by(|a, b| b.1.total_cmp(&a.1)).map(|(task, _)| task).collect()
}

/// Moves the late tasks to their best places one by one, where that is a gain. Placing them all anew would throw away
/// the work of earlier searches.
fn bring_forward(search: &mut Search) {
    const MOST_FAILURES_IN_A_ROW: usize = 10;
    /// No deadline can stop this step, so it is bounded. Ten alerts have about as many streets.
    const MOST_TRIED: usize = 100;
    let model = search.model;
    let mut failures = 0;
    for task in late_tasks(search).into_iter().filter(|&task| !model.tasks[task].is_reviewed).take(MOST_TRIED) {
        search.remove(task);
        let offer = search.best_offer_among(task, search.model.vehicle_ids());
        if let Some(offer) = offer {
            search.removed.clear();
            search.accept(task, offer);
        }
        if offer.is_some() && search.cost_of_change() < -1.0 {
            search.keep();
            failures = 0;
        } else {
            search.take_back();
            failures += 1;
        }
        if failures == MOST_FAILURES_IN_A_ROW {
            return;
        }
    }
}

/// Puts each of `tasks` that is on no route where it costs least.
fn insert_each(search: &mut Search, tasks: &[StopId]) {
    let model = search.model;
    for &task in tasks {
        if search.solution.vehicle_of(task).is_some() {
            continue;
        }
        let mut offer = None;
        if model.tasks.len() > FEW_TASKS && model.tasks[task].window.is_none() {
            offer = search.best_offer_near(task, (usize::MAX, &[]), f64::INFINITY, |_| false);
        }
        // A route that changes anyway may be cheaper than a near one that would not.
        let is_dear = |offer: &Offer| {
            search.solution.vehicle_of(offer.before).is_some_and(|id| search.solution.price_of_changing(id) > 0.0)
        };
        let offer = offer.filter(|offer| !is_dear(offer));
        if let Some(offer) = offer.or_else(|| search.best_offer_among(task, model.vehicle_ids())) {
            search.accept(task, offer);
        }
    }
    search.accept_all();
}

/// Gets every route within its tank and its hours: by moving streets, else by packing anew, else with
/// more of `reserves`.
fn make_valid(search: &mut Search, chosen: &[StopId], reserves: &[VehicleId]) {
    let model = search.model;
    search.prices = search.prices.strict();
    mend_all(search);
    let missing = |search: &Search| {
        by_importance(model, chosen.iter().copied().filter(|&task| search.solution.vehicle_of(task).is_none()))
    };
    let missing_any = |search: &Search| chosen.iter().any(|&task| search.solution.vehicle_of(task).is_none());
    let mut effort = packing::EFFORT;
    loop {
        for vehicle in model.vehicle_ids().filter(|_| model.has_refills()) {
            if !missing_any(search) {
                break;
            }
            extend_with_refills(search, vehicle, &missing(search));
        }
        insert_each(search, &missing(search));
        // An insertion does not foresee all waiting.
        mend_all(search);
        if !missing_any(search) || !model.problem.has_shifts() && packing::repack(search, chosen, reserves, &mut effort)
        {
            return;
        }
        // One more truck is of no use while the last that was allowed stands idle.
        if search.may_send_another() || search.solution.setting_out() == reserves.len() {
            return;
        }
        search.scope.may_set_out += 1;
    }
}

/// Gives a vehicle those of `tasks` that it has the time for, and the refills that they take. Those may
/// push some out of its shift again.
fn extend_with_refills(search: &mut Search, vehicle: VehicleId, tasks: &[StopId]) {
    let strict = std::mem::replace(&mut search.prices.overload, 0.0);
    for &task in tasks {
        if let Some(offer) = search.best_offer_among(task, [vehicle]) {
            search.accept(task, offer);
        }
    }
    search.prices.overload = strict;
    mend(search, vehicle);
}
