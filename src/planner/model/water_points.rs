//! Which water points the search considers.

use itertools::Itertools;

use crate::network::NodeId;
use crate::network::routing::Ticks;
use crate::planner::surroundings::{NearestPlaces, Surroundings};
use crate::planner::{Problem, WaterPoint, WaterPointId};

/// Each adds a few rows to the distance matrix. With this many spread over a district, a route passes one
/// every few hundred metres, and more would gain it nothing.
const MOST_SPREAD: usize = 300;

/// The water points for which a model has stations.
pub(super) struct Considered {
    /// The list that `nearest` names by position. A point that no junction of the problem has among its nearest is `None`.
    pub points: Vec<Option<WaterPointId>>,
    pub nearest: NearestPlaces,
}

pub(super) fn worth_considering(
    problem: &Problem,
    is_usable: impl Fn(&WaterPoint) -> bool,
    surroundings: &Surroundings,
) -> Considered {
    let usable = usable(problem, is_usable);
    let nearest = surroundings.nearest_water(junctions_of(problem, &usable));
    if usable.len() <= MOST_SPREAD {
        return Considered { points: usable.into_iter().map(Some).collect(), nearest };
    }
    // A re-plan in a city has a few routes, and those pass few of the city's water points.
    let at_hand = at_hand(problem, &usable, &nearest);
    if at_hand.iter().flatten().count() <= MOST_SPREAD {
        return Considered { points: at_hand, nearest };
    }
    let spread = thinned(problem, surroundings, &usable, &nearest);
    let nearest = surroundings.nearest_water(junctions_of(problem, &spread));
    Considered { points: spread.into_iter().map(Some).collect(), nearest }
}

fn junctions_of(problem: &Problem, points: &[WaterPointId]) -> Vec<NodeId> {
    points.iter().map(|&id| problem.water_points[id].node).collect()
}

/// Marks those that are in the plan in force, or next to a truck, a depot or a street that is due.
fn at_hand(problem: &Problem, usable: &[WaterPointId], nearest: &NearestPlaces) -> Vec<Option<WaterPointId>> {
    let network = &problem.network;
    let streets = problem.demands.iter().flat_map(|demand| [true, false].map(|way| network.head(demand.link.arc(way))));
    let trucks = problem.trucks.iter().map(|truck| problem.start_of(truck).node);
    let depots = problem.depots.iter().map(|depot| depot.node);
    let refills = problem.trucks.iter().flat_map(|truck| &truck.current_refills);
    let in_force = refills.map(|refill| problem.water_points[refill.water_point].node);
    let mut at_hand = vec![None; usable.len()];
    for junction in streets.chain(trucks).chain(depots).chain(in_force) {
        for &position in &nearest[junction.index()] {
            at_hand[position as usize] = Some(usable[position as usize]);
        }
    }
    at_hand
}

/// Returns the usable water points, the quickest first. Of several at one junction, only the quickest is kept.
fn usable(problem: &Problem, is_usable: impl Fn(&WaterPoint) -> bool) -> Vec<WaterPointId> {
    let points = &problem.water_points;
    let usable = WaterPointId::all(points.len()).filter(|&id| is_usable(&points[id]));
    let quickest_first = usable.sorted_by(|&a, &b| points[a].fill_time.0.total_cmp(&points[b].fill_time.0));
    quickest_first.unique_by(|&id| points[id].node).collect()
}

/// Thins the water points out. It keeps those of the plan in force and those next to a truck, a depot or an urgent
/// street. Then it adds points next to any street that is due, each time the one that lies farthest from all that are
/// kept.
fn thinned(
    problem: &Problem,
    surroundings: &Surroundings,
    usable: &[WaterPointId],
    nearest: &NearestPlaces,
) -> Vec<WaterPointId> {
    let network = &problem.network;
    let points = &problem.water_points;
    let near = |junction: NodeId| nearest[junction.index()].iter().map(|&position| &usable[position as usize]);
    let streets = |only_urgent: bool| {
        let demands = problem.demands.iter().filter(move |demand| !only_urgent || demand.latest.is_some());
        demands.map(|demand| network.link(demand.link).from)
    };
    let trucks = problem.trucks.iter().map(|truck| problem.start_of(truck).node);
    let by_trucks = trucks.chain(problem.depots.iter().map(|depot| depot.node)).flat_map(near);
    let by_urgent = streets(true).filter_map(|node| near(node).next()).unique().take(MOST_SPREAD);
    let in_force = problem.trucks.iter().flat_map(|truck| &truck.current_refills).map(|refill| &refill.water_point);
    let in_force = in_force.filter(|id| usable.contains(id));
    let mut kept = in_force.chain(by_trucks).chain(by_urgent).copied().unique().collect_vec();

    let candidates = streets(false).flat_map(near).copied().unique().collect_vec();
    let mut distances = vec![Ticks::MAX; network.nodes().len()];
    kept.iter().for_each(|&id| surroundings.lower_distances(points[id].node, &mut distances));
    for _ in 0..MOST_SPREAD {
        // A hydrant that is twice as quick counts as twice as far.
        let merit = |id: WaterPointId| distances[points[id].node] as f64 / (points[id].fill_time.0 + 1.0);
        let best =
            candidates.iter().copied().filter(|&id| merit(id) > 0.0).max_by(|&a, &b| merit(a).total_cmp(&merit(b)));
        let Some(best) = best else { break };
        surroundings.lower_distances(points[best].node, &mut distances);
        kept.push(best);
    }
    kept
}
