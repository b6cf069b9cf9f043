//! What a resident planner is told between two plans.

use std::sync::Arc;

use itertools::Itertools;

use super::{Demand, Direction, Problem, Rules, Truck, WaterPoint};
use crate::network::routing::Router;
use crate::network::{LinkId, TravelTimes};

#[derive(Clone, Debug)]
pub(crate) enum Change {
    /// All that the planner was told before is void. The router is that of the problem's streets and closures.
    Everything(Box<Problem>, Router),
    /// A pass is due, or is due on other terms than before.
    Due(Demand),
    /// A pass is done, or is not the planner's to place any more.
    NotDue(LinkId, Direction),
    /// The truck with this id is now committed up to here, with this much water. One that is not known yet joins.
    Truck(Truck),
    /// These are all the trucks that can be given work.
    Trucks(Vec<Truck>),
    Rules(Rules),
    WaterPoints(Vec<WaterPoint>),
    /// These links are closed, and all others are open. The router is that of the streets as they now are.
    Closed(Vec<LinkId>, Router),
    TravelTimes(TravelTimes),
    /// These will soon be the travel times. That changes no plan, and lets the planner get ready for them.
    TimesToCome(TravelTimes),
}

impl Change {
    /// Whether the planner has to measure distances or times again.
    pub fn concerns_the_roads(&self) -> bool {
        matches!(self, Self::Everything(..) | Self::Closed(..) | Self::TravelTimes(_) | Self::TimesToCome(_))
    }
}

/// What a planner has been told.
#[derive(Clone)]
pub(super) struct Situation {
    pub problem: Arc<Problem>,
    pub router: Router,
    pub times_to_come: Option<Arc<TravelTimes>>,
}

/// Applies the changes in order. The demands are kept in the order of their links, so a problem is the same whatever
/// changes have led to it.
pub(super) fn apply(changes: impl IntoIterator<Item = Change>, situation: &mut Situation) {
    let Situation { problem, router, times_to_come } = situation;
    let problem = Arc::make_mut(problem);
    let mut passes: Vec<(Place, Option<Demand>)> = Vec::new();
    for change in changes {
        match change {
            Change::Everything(whole, its_router) => {
                passes.clear();
                *times_to_come = None;
                *problem = *whole;
                problem.demands.sort_by_key(place_of);
                *router = its_router;
            }
            Change::Due(demand) => passes.push((place_of(&demand), Some(demand))),
            Change::NotDue(link, direction) => passes.push(((link, direction), None)),
            Change::Truck(truck) => match problem.trucks.iter_mut().find(|known| known.id == truck.id) {
                Some(known) => *known = truck,
                None => problem.trucks.push(truck),
            },
            Change::Trucks(trucks) => problem.trucks = trucks,
            Change::Rules(rules) => problem.rules = rules,
            Change::WaterPoints(water_points) => problem.water_points = water_points,
            Change::Closed(closed, its_router) => {
                problem.closed = closed;
                *router = its_router;
            }
            Change::TravelTimes(times) => {
                problem.times = times;
                *times_to_come = None;
            }
            Change::TimesToCome(times) => *times_to_come = Some(Arc::new(times)),
        }
    }
    replace_demands(&mut problem.demands, passes);
}

type Place = (LinkId, Direction);

fn place_of(demand: &Demand) -> Place {
    (demand.link, demand.direction)
}

/// Applies the last change to each pass. Most changes only put a pass on other terms, and those move no other demand.
fn replace_demands(demands: &mut Vec<Demand>, passes: Vec<(Place, Option<Demand>)>) {
    let mut dropped = Vec::new();
    let mut added = Vec::new();
    for (place, demand) in passes.into_iter().rev().unique_by(|(place, _)| *place) {
        match (demands.binary_search_by_key(&place, place_of), demand) {
            (Ok(index), Some(demand)) => demands[index] = demand,
            (Ok(_), None) => dropped.push(place),
            (Err(_), Some(demand)) => added.push(demand),
            (Err(_), None) => {}
        }
    }
    if dropped.is_empty() && added.is_empty() {
        return;
    }
    dropped.sort_unstable();
    added.sort_unstable_by_key(place_of);
    let mut dropped = dropped.into_iter().peekable();
    let mut merged = Vec::with_capacity(demands.len() + added.len());
    let kept = demands.drain(..).filter(|demand| dropped.next_if_eq(&place_of(demand)).is_none());
    merged.extend(kept.merge_by(added, |old, new| place_of(old) < place_of(new)));
    *demands = merged;
}
