//! Sets aside the demands that no plan can serve, each with its reason.

use crate::network::ArcId;
use crate::network::routing::Router;
use crate::planner::{DemandId, DepotId, Problem, Reason, Truck};
use crate::units::Litres;

/// A demand and the directions in which it can be served; one direction only stands twice.
pub(super) type Servable = (DemandId, [ArcId; 2]);

pub(super) fn screen(problem: &Problem, router: &Router) -> (Vec<Servable>, Vec<(DemandId, Reason)>) {
    let largest_tanks = largest_tanks(problem, router);
    let (mut servable, mut hopeless) = (Vec::new(), Vec::new());
    for (id, demand) in DemandId::all(problem.demands.len()).zip(&problem.demands) {
        let wanted = problem.network.arcs_of(demand.link).filter(|&arc| demand.direction.admits(arc));
        let usable: Vec<ArcId> = wanted.filter(|&arc| largest_tanks[arc].is_some()).collect();
        let fits = |&arc: &ArcId| Some(problem.water_for(demand)) <= largest_tanks[arc];
        match usable[..] {
            _ if !router.is_open(demand.link.arc(true)) => hopeless.push((id, Reason::Closed)),
            [] => hopeless.push((id, Reason::Unreachable)),
            _ if !usable.iter().any(fits) => hopeless.push((id, Reason::ExceedsTank)),
            [only] => servable.push((id, [only; 2])),
            [forward, backward, ..] => servable.push((id, [forward, backward])),
        }
    }
    (servable, hopeless)
}

/// For each arc, the largest tank among the depots whose trucks can drive it and then get home.
fn largest_tanks(problem: &Problem, router: &Router) -> Vec<Option<Litres>> {
    let mut largest: Vec<Option<Litres>> = vec![None; problem.network.arc_bound()];
    for depot in DepotId::all(problem.depots.len()) {
        let unlisted = problem.trucks.is_empty().then(|| Truck::parked(String::new(), depot));
        let trucks = || problem.trucks.iter().filter(|truck| truck.depot == depot).chain(&unlisted);
        let tanks = trucks().map(|truck| problem.tank_of(truck).max(problem.water_in(truck)));
        let Some(tank) = tanks.reduce(Litres::max) else { continue };
        let starts = trucks().map(|truck| problem.start_of(truck));
        let usable = problem.network.arcs_between(starts, problem.depots[depot].node, |arc| router.is_open(arc));
        for (largest, _) in largest.iter_mut().zip(usable).filter(|&(_, usable)| usable) {
            *largest = Some(largest.map_or(tank, |other| other.max(tank)));
        }
    }
    largest
}
