//! The first plan. Every loop here ends, and what comes out is valid.

mod districts;
mod packing;
pub(super) mod plan_in_force;
mod sizing;

use itertools::Itertools;
use rand::SeedableRng;

use self::sizing::{Share, Sizing, by_importance};
use super::mending::{mend, mend_all};
use super::model::{Model, StopId, VehicleId, metres};
use super::search::{Aim, Incumbent, Offer, Rng, Scope, Search};
use super::solution::Layout;
use super::{FleetSize, Sequence, refills};

/// In a problem of up to this many tasks, each task is tried in every gap. In a larger one, the gaps next to its
/// neighbours are tried first.
const FEW_TASKS: usize = 400;
/// A route that is overdrawn by more than this share of its tank lacks a refill, and not only a better order.
const LACKS_A_REFILL: f64 = 0.15;

/// No deadline can stop construction, so one pass over the tasks that have no place beside a neighbour may try this many
/// gaps. That takes a few seconds, and only the plan of a whole city comes near it.
const MOST_GAPS_TRIED: usize = 5_000_000;

pub(super) struct Start {
    /// The plan that the search starts from. For the sake of compact routes and few trucks, it may overdraw a tank or
    /// overrun a shift.
    pub layout: Layout,
    pub scope: Scope,
    /// A plan that breaks no rule, in case the search finds no better one.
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

/// Builds the first plan. The vehicles begin with the routes of `sequences`, as far as there are any.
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
    let mut search = fresh();
    let outline = Outline::new(sizing);
    lay_out(&mut search, sequences, &outline);
    let compact = search.solution.layout();
    let left_out = search.unserved.len();
    let hoped_for = search.scope.may_set_out;

    let reserves = sizing.reserves(&outline.tasks).into_iter().map(|share| share.vehicle).collect_vec();
    make_valid(&mut search, &outline.tasks, &reserves);
    let valid = search.best;
    let mut scope = search.scope;
    scope.aim = if outline.tasks.len() < model.tasks.len() { Aim::Selection } else { Aim::Everything };
    if valid.rank.incomplete {
        scope.may_set_out = usize::MAX;
    } else if model.has_hours {
        scope.may_set_out = hoped_for;
    }
    // The search starts from the compact plan only if it can hope to make that valid. Better routes save time, but they
    // save no water.
    let is_within_reach = search.unserved.len() == left_out || model.has_hours && left_out == 0;
    Start { layout: if is_within_reach { compact } else { valid.layout.clone() }, scope, valid }
}

/// Puts the tasks of `outline` on routes, which may still overdraw a tank or overrun a shift.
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
    let latest =
        |&task: &StopId| model.tasks[task].window.map_or(f64::INFINITY, |window| window.latest.min(window.last_start));
    let overload = search.prices.overload;
    search.prices.overload = if model.has_refills() && model.has_plan_in_force { 0.0 } else { overload };
    let tightest_first = new_tasks.into_iter().sorted_by(|a, b| latest(a).total_cmp(&latest(b))).collect_vec();
    insert_each(search, &tightest_first);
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
        let vehicles = vehicles_near(search, task);
        search.remove(task);
        let offer = search.best_offer_among(task, vehicles);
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

/// The vehicle that has an urgent task, and those whose routes pass nearest to it before it would be very late.
fn vehicles_near(search: &mut Search, task: StopId) -> Vec<VehicleId> {
    /// A burst of alerts brings in some twenty routes, of which a few are near each alert.
    const MOST_VEHICLES: usize = 6;
    /// A route is looked at only this many streets apart, which is about a kilometre.
    const STRIDE: usize = 12;
    let model = search.model;
    let Some(window) = model.tasks[task].window.filter(|_| model.vehicles.len() > MOST_VEHICLES) else {
        return model.vehicle_ids().collect();
    };
    let own = search.solution.vehicle_of(task);
    let rough_cost = |&vehicle: &VehicleId| {
        let stops = [model.start(vehicle)].into_iter().chain(search.solution.tasks_of(vehicle));
        let mut least = f64::INFINITY;
        for stop in stops.step_by(STRIDE).collect_vec() {
            let distance = search.solution.distance_to(task, stop);
            let drive = model.clock.usual_time(distance);
            let Some((lateness, _)) = search.solution.appointment_after((vehicle, stop), drive, window, least) else {
                break;
            };
            least = least.min(2.0 * metres(distance) + lateness);
        }
        // The bits of numbers that are not negative sort as the numbers do.
        (Some(vehicle) != own, !model.tasks[task].is_open_to(vehicle), least.to_bits())
    };
    model.vehicle_ids().sorted_by_cached_key(rough_cost).take(MOST_VEHICLES).collect()
}

/// Puts each of `tasks` that is on no route where it costs least.
fn insert_each(search: &mut Search, tasks: &[StopId]) {
    let model = search.model;
    let mut scans_left = most_scans(model);
    for &task in tasks {
        if search.solution.vehicle_of(task).is_some() {
            continue;
        }
        let mut offer = None;
        if model.tasks.len() > FEW_TASKS && model.tasks[task].window.is_none() {
            offer = search.best_offer_near(task, usize::MAX, &[], f64::INFINITY, |_| false);
        }
        // A route that changes anyway may be cheaper than a near one that would not.
        let is_dear = |offer: &Offer| {
            search.solution.vehicle_of(offer.before).is_some_and(|id| search.solution.price_of_changing(id) > 0.0)
        };
        // An urgent street is worth any search, and one for certain trucks has few routes to look at.
        let is_rationed = model.tasks[task].window.is_none() && !model.tasks[task].is_for_few();
        if is_rationed && scans_left == 0 {
            offer = offer.or_else(|| best_offer_at_the_ends(search, task));
        } else if offer.is_none_or(|offer| is_dear(&offer)) {
            scans_left -= usize::from(is_rationed);
            offer = search.best_offer_among(task, model.vehicle_ids());
        }
        if let Some(offer) = offer {
            search.accept(task, offer);
        }
    }
    search.accept_all();
}

/// How often all routes may be searched for a place in one pass.
fn most_scans(model: &Model) -> usize {
    MOST_GAPS_TRIED / model.tasks.len().max(1)
}

/// The cheapest offer before the first street of a route, or after its last.
fn best_offer_at_the_ends(search: &mut Search, task: StopId) -> Option<Offer> {
    let model = search.model;
    let ends_of = |vehicle| [model.start(vehicle), search.solution.prev(model.end(vehicle))];
    let ends = model.vehicle_ids().flat_map(ends_of).collect_vec();
    search.best_offer_near(task, 0, &ends, f64::INFINITY, |_| false)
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
        // An insertion does not foresee all waiting, so a route may have overtime again.
        mend_all(search);
        if !missing_any(search) || !model.has_shifts() && packing::repack(search, chosen, reserves, &mut effort) {
            return;
        }
        // One more truck is of no use while the last that was allowed stands idle.
        if search.may_send_another() || search.solution.setting_out() == reserves.len() {
            return;
        }
        search.scope.may_set_out += 1;
    }
}

/// Gives a vehicle those of `tasks` that it has the time for, and then the refills that they need. The refills may push
/// some tasks out of its shift again.
fn extend_with_refills(search: &mut Search, vehicle: VehicleId, tasks: &[StopId]) {
    let strict = std::mem::replace(&mut search.prices.overload, 0.0);
    // A failure on each of the routes comes to one scan of them all.
    let mut failures_left = most_scans(search.model);
    let model = search.model;
    for &task in tasks.iter().filter(|&&task| model.tasks[task].is_open_to(vehicle)) {
        match search.best_offer_among(task, [vehicle]) {
            Some(offer) => search.accept(task, offer),
            None if failures_left == 0 => break,
            None => failures_left -= 1,
        }
    }
    search.prices.overload = strict;
    mend(search, vehicle);
}
