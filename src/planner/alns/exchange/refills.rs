//! Operators that move, add and drop refills.

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};

use crate::planner::model::{Load, StationId, StopId};
use crate::planner::refills::{self, Candidate};
use crate::planner::search::Search;
use crate::planner::solution::{Call, Span};

/// This many gaps are priced for a refill on either side of its old place.
const REACH: usize = 24;

/// A gap in a tankful, where a refill could go.
#[derive(Clone, Copy)]
struct Gap {
    before: StopId,
    /// The load that the tankful has sprayed up to the gap.
    load: Load,
}

/// Picks at random one of the refills at the two ends of the tankful of `seed`.
pub(crate) fn refill_beside(search: &mut Search, seed: StopId) -> Option<StopId> {
    let model = search.model;
    let Span { before: opener, behind: closer } = search.solution.bounds(seed);
    [opener, closer].into_iter().filter(|&stop| model.is_refill(stop)).choose(&mut search.rng)
}

/// Moves a refill at an end of the tankful of `seed` to another gap or station, or drops it if none pays.
pub(crate) fn shift(search: &mut Search, seed: StopId) -> Option<()> {
    let refill = refill_beside(search, seed)?;
    let station = search.solution.station_of(refill);
    let before = search.solution.take_refill(refill);
    split_near(search, before, station);
    Some(())
}

/// Refills once more in the tankful of `seed`, if that is overdrawn.
pub(crate) fn add(search: &mut Search, seed: StopId) -> Option<()> {
    let before = if search.rng.random() { seed } else { search.solution.prev(seed) };
    (search.solution.tankful(before).overload() > 0).then(|| split_near(search, before, None))?
}

/// Chooses all refills of the route of `seed` anew.
pub(crate) fn place_anew(search: &mut Search, seed: StopId) -> Option<()> {
    refills::place_anew(search, search.solution.vehicle_of(seed)?);
    Some(())
}

/// Splits a tankful with a refill in the best gap near the one behind `centre`, unless that costs more than the
/// overload that it relieves. The station `avoided` is not tried behind `centre`, because the refill was just taken
/// from there.
fn split_near(search: &mut Search, centre: StopId, avoided: Option<StationId>) -> Option<()> {
    let model = search.model;
    let solution = &search.solution;
    let vehicle = solution.vehicle_of(centre)?;
    let tankful = solution.tankful(centre);
    let opener = solution.opener(centre);
    let (is_first, is_last) = (opener == model.start(vehicle), tankful.closer == model.end(vehicle));
    let capacity_before = solution.capacity(vehicle, is_first, false);
    let capacity_after = solution.capacity(vehicle, false, is_last);
    let load_of = |stop: StopId| model.tasks.get(stop.index()).map_or(0, |task| task.load);
    let overload = |Gap { before, load }: Gap| {
        let after = if solution.next(before) == tankful.closer { 0 } else { tankful.load - load - capacity_after };
        search.prices.of_overload((load - capacity_before).max(0) + after.max(0))
    };
    let here = Gap { before: centre, load: solution.between(opener, solution.next(centre)).map(load_of).sum() };
    let back = |&Gap { before, load }: &Gap| {
        (before != opener).then(|| Gap { before: solution.prev(before), load: load - load_of(before) })
    };
    let on = |&Gap { before, load }: &Gap| {
        let next = solution.next(before);
        (next != tankful.closer).then(|| Gap { before: next, load: load + load_of(next) })
    };
    // In a long tankful the cheap gaps, where the route passes a hydrant, may lie far apart.
    let stride = if tankful.tasks as usize > 2 * REACH { search.rng.random_range(1..=4) } else { 1 };
    let earlier = std::iter::successors(Some(here), back).step_by(stride).take(REACH);
    let later = std::iter::successors(on(&here), on).step_by(stride).take(REACH);

    let mut bound = search.prices.of_overload(tankful.overload());
    let mut best = None;
    for gap @ Gap { before, .. } in earlier.chain(later) {
        let least = overload(gap) + model.problem.rules.refill_cost.0;
        let avoided = avoided.filter(|_| before == centre);
        if least < bound
            && let Some(Candidate { station, price }) = refills::cheapest(search, before, avoided)
            && price + overload(gap) < bound
        {
            bound = price + overload(gap);
            best = Some((before, station));
        }
    }
    let (before, station) = best?;
    search.solution.put(before, [Call::Refill(station)]);
    Some(())
}

/// Refills at one of the `cuts` that a removal has left, in place of a refill near it or as well, so
/// that the streets are put back around it. Adds the gaps on both sides of it to `cuts`.
pub(crate) fn refill_at_a_cut(search: &mut Search, cuts: &mut Vec<StopId>) -> Option<()> {
    let model = search.model;
    let cut = *cuts.choose(&mut search.rng)?;
    let vehicle = search.solution.vehicle_of(cut)?;
    // A truck with little water may do best to refill before anything else.
    let is_low = model.vehicles[vehicle].water < model.vehicles[vehicle].tank;
    let mut before = if is_low && search.rng.random_ratio(1, 4) { model.start(vehicle) } else { cut };
    let given_up = if model.is_refill(before) { Some(before) } else { refill_beside(search, before) };
    if let Some(refill) = given_up.filter(|_| search.rng.random_ratio(3, 4)) {
        let gap = search.solution.take_refill(refill);
        before = if before == refill { gap } else { before };
        cuts.push(gap);
    }
    if given_up.is_some() && search.rng.random_ratio(1, 8) {
        return Some(());
    }
    let by_a_street = search.removed.choose(&mut search.rng).and_then(|&task| model.junction(task));
    let station = match by_a_street.filter(|_| search.rng.random()) {
        Some(junction) => {
            let stations: Vec<_> = model.stations.near(junction, &model.vehicles[vehicle]).collect();
            *stations.choose(&mut search.rng)?
        }
        None => refills::cheapest(search, before, None)?.station,
    };
    search.solution.put(before, [Call::Refill(station)]);
    cuts.extend([before, search.solution.next(before)]);
    Some(())
}
