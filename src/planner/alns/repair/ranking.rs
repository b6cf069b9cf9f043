//! The two best offers for each removed task, kept up to date from one insertion to the next.

use super::noise::Noise;
use crate::planner::budget::Budget;
use crate::planner::model::{StopId, VehicleId};
use crate::planner::search::{Offer, Search};

/// A depot is far from a task if it is this many times as far as the nearest one.
const FAR: i64 = 3;

/// How the paper's repair operators gather their offers.
#[derive(Clone, Copy)]
pub(crate) struct RepairOptions<'a> {
    pub noise: Noise,
    /// Whether to pass over the routes of far depots (the paper's accelerated approach).
    pub prunes: bool,
    /// A repair that runs out of time leaves the rest of its tasks unserved, and so is rejected.
    pub budget: &'a Budget<'a>,
}

/// The best offer, and then the second best.
pub(super) type BestTwo = [Option<Offer>; 2];

/// The insertion with the highest priority so far.
#[derive(Clone, Copy)]
struct Choice {
    rating: f64,
    /// The position of the task among those that are pending.
    index: usize,
    offer: Offer,
}

/// Keeps `offer` if it is among the two best.
fn enter(offers: &mut BestTwo, offer: Offer) {
    if offers[0].is_none_or(|best| offer.price < best.price) {
        *offers = [Some(offer), offers[0]];
    } else if offers[1].is_none_or(|second| offer.price < second.price) {
        offers[1] = Some(offer);
    }
}

/// Inserts the removed tasks one by one: next, always the one whose offers `priority` rates highest.
pub(super) fn insert_by_priority(
    search: &mut Search,
    options: RepairOptions,
    priority: impl Fn(Offer, Option<Offer>) -> f64,
) {
    // Each task has its best offers on each vehicle's route. They are forgotten when that route changes.
    let mut pending: Vec<(StopId, Vec<Option<BestTwo>>)> =
        search.removed.iter().map(|&task| (task, vec![None; search.model.vehicles.len()])).collect();
    loop {
        let vehicles = candidates(search);
        let mut winner: Option<Choice> = None;
        for (index, (task, known)) in pending.iter_mut().enumerate() {
            if options.budget.is_out_of_time() {
                return;
            }
            let mut gather = |prunes: bool| {
                let mut offers = BestTwo::default();
                search.begin_quotes();
                for vehicle in within_reach(search, *task, &vehicles, prunes) {
                    let own = *known[vehicle].get_or_insert_with(|| best_two_on(search, *task, vehicle, options.noise));
                    own.into_iter().flatten().for_each(|offer| enter(&mut offers, offer));
                }
                Some((offers[0]?, offers[1]))
            };
            let Some((best, second)) = gather(options.prunes).or_else(|| gather(false)) else { continue };
            let rating = priority(best, second);
            if winner.is_none_or(|winner| rating > winner.rating) {
                winner = Some(Choice { rating, index, offer: best });
            }
        }
        let Some(Choice { index, offer, .. }) = winner else { return };
        let (task, _) = pending.remove(index);
        search.accept(task, offer);
        search.removed.retain(|&other| other != task);
        for (_, known) in &mut pending {
            if let Some(vehicle) = search.solution.vehicle_of(task) {
                known[vehicle] = None;
            }
        }
    }
}

/// Returns the vehicles that may take a task: all that have tasks, and one idle vehicle of each family that may be
/// sent.
pub(super) fn candidates(search: &mut Search) -> Vec<VehicleId> {
    let model = search.model;
    let may_send = search.may_send_another();
    let mut vehicles = search.idle_vehicles().to_vec();
    vehicles.retain(|&vehicle| may_send || model.vehicles[vehicle].truck.is_under_way());
    vehicles.extend(model.vehicle_ids().filter(|&vehicle| search.solution.route(vehicle).tasks > 0));
    vehicles
}

fn within_reach(search: &Search, task: StopId, vehicles: &[VehicleId], prunes: bool) -> Vec<VehicleId> {
    let distance = |&vehicle: &VehicleId| search.model.way_home(vehicle, task) + search.model.tasks[task].length;
    let limit = prunes.then(|| vehicles.iter().map(distance).min()).flatten();
    vehicles.iter().copied().filter(|vehicle| limit.is_none_or(|nearest| distance(vehicle) <= FAR * nearest)).collect()
}

fn best_two_on(search: &mut Search, task: StopId, vehicle: VehicleId, noise: Noise) -> BestTwo {
    let mut offers = BestTwo::default();
    search.quote_route(task, vehicle, f64::INFINITY, |offer, rng| {
        enter(&mut offers, Offer { price: offer.price + noise.draw(rng), ..offer });
        offers[1].map_or(f64::INFINITY, |second| second.price)
    });
    offers
}
