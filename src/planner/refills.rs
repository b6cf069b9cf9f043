//! Where a route refills, for a given order of its streets.

use std::collections::VecDeque;

use itertools::Itertools;

use super::model::{Load, StationId, StopId, VehicleId, metres, seconds};
use super::search::Search;
use super::solution::{Call, Solution};
use crate::network::routing::Tariff;

/// While a truck has time to spare, a second is worth only enough to prefer the quicker hydrant.
const IDLE_SECOND: f64 = 1e-3;
/// Where overtime is forbidden, this stands in for its infinite price.
const DEAREST_SECOND: f64 = 1e3;

/// A refill that could be made in a gap.
#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    pub station: StationId,
    pub price: f64,
}

/// The stations that are worth trying in the gap behind `before`.
pub(super) fn stations_around<'a>(
    solution: &Solution<'a>,
    before: StopId,
) -> impl Iterator<Item = StationId> + use<'a> {
    let model = solution.model;
    let vehicle = solution.vehicle_of(before).map(|vehicle| &model.vehicles[vehicle]);
    let near = |stop| {
        let place = model.junction(stop).zip(vehicle);
        place.into_iter().flat_map(|(junction, vehicle)| model.stations.near(junction, vehicle))
    };
    let here = near(before);
    let there = near(solution.next(before));
    here.clone().chain(there.filter(move |station| !here.clone().contains(station)))
}

/// The cheapest refill behind `before` at any station but `avoided`.
pub(super) fn cheapest(search: &Search, before: StopId, avoided: Option<StationId>) -> Option<Candidate> {
    let model = search.model;
    let solution = &search.solution;
    let vehicle = solution.vehicle_of(before)?;
    let time_left = model.vehicles[vehicle].hours - solution.route(vehicle).duration(model, vehicle);
    let offer = |station: StationId| {
        let detour = solution.detour_to_station(station, before);
        let driving = model.clock.time(detour) * model.vehicles[vehicle].truck.time_factor;
        let time = driving + seconds(model.stations.all[station].fill_time);
        let overtime = (time - time_left.max(0.0)).max(0.0) * search.prices.overtime.min(DEAREST_SECOND);
        let price = metres(detour.cost()) + model.problem.rules.refill_cost.0 + time * IDLE_SECOND + overtime;
        (!Tariff::is_impassable(detour.cost())).then_some(Candidate { station, price })
    };
    let offers = stations_around(solution, before).filter(|&station| Some(station) != avoided).filter_map(offer);
    offers.min_by(|a, b| a.price.total_cmp(&b.price))
}

/// Refills behind `before` at the cheapest station. Returns the refill, if there is a way to one.
pub(super) fn add_behind(search: &mut Search, before: StopId) -> Option<StopId> {
    let station = cheapest(search, before, None)?.station;
    search.solution.put(before, [Call::Refill(station)]);
    Some(search.solution.next(before))
}

/// Takes all refills off a vehicle's route.
pub(super) fn take_all(search: &mut Search, vehicle: VehicleId) {
    // From the front, each task joins the first tankful once and for all.
    for refill in search.solution.openers(vehicle).skip(1).collect_vec() {
        search.solution.take_refill(refill);
    }
}

/// Gives a route the cheapest refills that overdraw no tankful, as far as there are any.
pub(super) fn place_anew(search: &mut Search, id: VehicleId) {
    let model = search.model;
    let vehicle = &search.model.vehicles[id];
    take_all(search, id);
    let stops = [model.start(id)].into_iter().chain(search.solution.tasks_of(id)).collect_vec();
    let gap = |&stop: &StopId| {
        let load = model.tasks.get(stop.index()).map_or(0, |task| task.load.min(vehicle.tank.max(vehicle.water)));
        (load, cheapest(search, stop, None).map_or(f64::INFINITY, |candidate| candidate.price))
    };
    let gaps = stops.iter().map(gap).collect_vec();
    for index in split(&gaps, (vehicle.water, vehicle.tank), model.problem.rules.end_full) {
        add_behind(search, stops[index]);
    }
}

/// Returns the gaps in which to refill, the last first. Each of `gaps` is the load sprayed just before it, and the
/// price of refilling there. This is the shortest path of a route-first split, in linear time (Vidal, 2016).
fn split(gaps: &[(Load, f64)], (water, tank): (Load, Load), ends_full: bool) -> Vec<usize> {
    /// The cheapest choice of refills whose last one is in `gap`. With no gap, the truck has not refilled yet.
    #[derive(Clone, Copy)]
    struct Filled {
        gap: Option<usize>,
        price: f64,
        /// The total load that can be sprayed before the tank is empty again.
        lasts: Load,
    }
    let unfilled = Filled { gap: None, price: 0.0, lasts: water };
    let mut load = 0;
    // The choices that still have water. From front to back they cost more and last longer.
    let mut open: VecDeque<Filled> = VecDeque::new();
    let mut previous = Vec::with_capacity(gaps.len());
    for (gap, &(sprayed, price)) in gaps.iter().enumerate() {
        load += sprayed;
        while open.pop_front_if(|filled| filled.lasts < load).is_some() {}
        let Some(&best) = (load <= water).then_some(&unfilled).or(open.front()) else { return Vec::new() };
        previous.push(best.gap);
        let here = Filled { gap: Some(gap), price: best.price + price, lasts: load + tank };
        if here.price.is_finite() {
            while open.pop_back_if(|filled| filled.price >= here.price).is_some() {}
            open.push_back(here);
        }
    }
    let last = if ends_full { gaps.len().checked_sub(1) } else { previous.last().copied().flatten() };
    std::iter::successors(last, |&gap| previous[gap]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_cheap_refills_beat_one_dear_one() {
        let gaps = |middle| [(0, 9.0), (4, 1.0), (4, middle), (4, 1.0), (4, 9.0)];
        assert_eq!(split(&gaps(5.0), (8, 8), false), [3, 1]);
        assert_eq!(split(&gaps(1.5), (8, 8), false), [2]);
        assert_eq!(split(&gaps(1.5), (8, 8), true), [4, 2]);
        assert_eq!(split(&gaps(1.5), (3, 16), false), [0]);
        assert_eq!(split(&gaps(1.5), (16, 8), false), [0_usize; 0]);
    }
}
