//! Sets aside the demands that no plan can serve, each with its reason.

use std::borrow::Cow;

use super::tasks::Servable;
use super::{Micros, Model, StopId, Task, VehicleId, seconds};
use crate::network::ArcId;
use crate::network::routing::{Router, Tariff};
use crate::planner::{DemandId, DepotId, Problem, Reason, Truck};
use crate::units::Litres;

pub(super) fn screen(problem: &Problem, router: &Router) -> (Vec<Servable>, Vec<(DemandId, Reason)>) {
    let largest_tanks = largest_tanks(problem, router);
    let (mut servable, mut unservable) = (Vec::new(), Vec::new());
    for (id, demand) in DemandId::all(problem.demands.len()).zip(&problem.demands) {
        let wanted = problem.network.arcs_of(demand.link).filter(|&arc| demand.direction.admits(arc));
        let usable: Vec<ArcId> = wanted.filter(|&arc| largest_tanks[arc].is_some()).collect();
        let fits = |&arc: &ArcId| Some(problem.water_for(demand)) <= largest_tanks[arc];
        match usable[..] {
            _ if !router.is_open(demand.link.arc(true)) => unservable.push((id, Reason::Closed)),
            [] => unservable.push((id, Reason::Unreachable)),
            _ if !usable.iter().any(fits) => unservable.push((id, Reason::ExceedsTank)),
            [only] => servable.push((id, [only; 2])),
            [forward, backward, ..] => servable.push((id, [forward, backward])),
        }
    }
    (servable, unservable)
}

/// For each arc, the largest tank among the depots whose trucks can drive it and then get home.
fn largest_tanks(problem: &Problem, router: &Router) -> Vec<Option<Litres>> {
    let mut largest: Vec<Option<Litres>> = vec![None; problem.network.arc_bound()];
    for depot in DepotId::all(problem.depots.len()) {
        let tanks = trucks_of(problem, depot).map(|truck| problem.tank_of(&truck).max(problem.water_in(&truck)));
        let Some((tank, usable)) = tanks.reduce(Litres::max).zip(arcs_for(problem, router, depot)) else { continue };
        for (largest, _) in largest.iter_mut().zip(usable).filter(|&(_, usable)| usable) {
            *largest = Some(largest.map_or(tank, |other| other.max(tank)));
        }
    }
    largest
}

/// Marks the arcs that a depot's trucks can drive and then get home; `None` if it has no trucks.
pub(super) fn arcs_for(problem: &Problem, router: &Router, depot: DepotId) -> Option<Vec<bool>> {
    let starts: Vec<_> = trucks_of(problem, depot).map(|truck| problem.start_of(&truck)).collect();
    let home = problem.depots[depot].node;
    (!starts.is_empty()).then(|| problem.network.arcs_between(starts, home, |arc| router.is_open(arc)))
}

fn trucks_of(problem: &Problem, depot: DepotId) -> impl Iterator<Item = Cow<'_, Truck>> {
    let unlisted = problem.trucks.is_empty().then(|| Cow::Owned(Truck::parked(String::new(), depot)));
    problem.trucks.iter().filter(move |truck| truck.depot == depot).map(Cow::Borrowed).chain(unlisted)
}

/// Whether some vehicle could serve `task`, if it had nothing else to do, and be home in time.
pub(super) fn fits_a_shift(model: &Model, vehicles: &[VehicleId], task: StopId) -> bool {
    let Task { load, spray_time, window, entry, exit, .. } = model.tasks[task];
    let quickest_fill = model.quickest_fill;
    let mut able = vehicles.iter().filter(|&&id| !Tariff::is_impassable(model.round_trip(id, task))).peekable();
    let fits = |&id: &VehicleId| {
        let vehicle = &model.vehicles[id];
        let refills = Micros::from(load > vehicle.water) + Micros::from(model.problem.rules.end_full);
        let opens = window.map_or(0.0, |window| vehicle.working(window.earliest) - vehicle.ready);
        let there = model.gaps.drives::<true>([vehicle.start; 2], entry)[0];
        let back = model.gaps.drives::<true>(exit, [vehicle.home; 2]).map(|[back, _]| back);
        let factor = vehicle.truck.time_factor;
        let ways = there.into_iter().zip(back).filter(|&(there, back)| !Tariff::is_impassable((there + back).cost()));
        ways.into_iter().any(|(there, back)| {
            let begins = (model.clock.time(there) * factor + seconds(refills * quickest_fill)).max(opens);
            begins + (seconds(spray_time) + model.clock.time(back)) * factor <= vehicle.hours
        })
    };
    // Where no vehicle gets there at all, time is not the reason.
    able.peek().is_none() || able.any(fits)
}
