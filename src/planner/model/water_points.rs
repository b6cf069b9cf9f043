//! Which water points the search considers, and which lie near which junction. Distances are as one would walk.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use itertools::Itertools;

use super::screening::arcs_for;
use crate::network::routing::{Router, Tariff, Ticks};
use crate::network::{Network, NodeId};
use crate::planner::{DepotId, Problem, WaterPointId};

/// How many water points are tried for a refill at each junction.
const NEAREST: usize = 3;
/// Each adds a few rows to the table of gaps. With this many spread over a district, a route passes one
/// every few hundred metres, and more would gain it nothing.
const MOST_SPREAD: usize = 300;

pub(super) fn worth_considering(problem: &Problem, router: &Router) -> Vec<WaterPointId> {
    let usable = usable(problem, router);
    if usable.len() > MOST_SPREAD { thinned(problem, &usable) } else { usable }
}

/// Those that some truck can get to and get home from; of several at one junction, the quickest.
fn usable(problem: &Problem, router: &Router) -> Vec<WaterPointId> {
    let (network, points) = (&problem.network, &problem.water_points);
    let mut is_usable = vec![false; network.nodes().len()];
    for depot in DepotId::all(problem.depots.len()).filter(|_| !points.is_empty()) {
        let Some(arcs) = arcs_for(problem, router, depot) else { continue };
        for node in NodeId::all(network.nodes().len()) {
            is_usable[node] |= network.leaving(node).iter().chain(network.entering(node)).any(|&arc| arcs[arc]);
        }
    }
    let usable = WaterPointId::all(points.len()).filter(|&id| is_usable[points[id].node]);
    let quickest_first = usable.sorted_by(|&a, &b| points[a].fill_time.0.total_cmp(&points[b].fill_time.0));
    quickest_first.unique_by(|&id| points[id].node).collect()
}

/// Keeps those of the plan in force and those next to a truck, a depot or an urgent street. Then, of those
/// next to any street that is due, always the one that lies farthest from all that are kept.
fn thinned(problem: &Problem, usable: &[WaterPointId]) -> Vec<WaterPointId> {
    let (network, points, nearest) = (&problem.network, &problem.water_points, nearest(problem, usable));
    let streets = |only_urgent: bool| {
        let demands = problem.demands.iter().filter(move |demand| !only_urgent || demand.latest.is_some());
        demands.map(|demand| network.link(demand.link).from)
    };
    let trucks = problem.trucks.iter().map(|truck| problem.start_of(truck).node);
    let by_trucks = trucks.chain(problem.depots.iter().map(|depot| depot.node)).flat_map(|node| &nearest[node]);
    let by_urgent = streets(true).filter_map(|node| nearest[node].first()).unique().take(MOST_SPREAD);
    let in_force = problem.trucks.iter().flat_map(|truck| &truck.current_refills).map(|refill| &refill.water_point);
    let mut kept = in_force.chain(by_trucks).chain(by_urgent).copied().unique().collect_vec();

    let candidates = streets(false).flat_map(|node| &nearest[node]).copied().unique().collect_vec();
    let mut distances = vec![Ticks::MAX; network.nodes().len()];
    kept.iter().for_each(|&id| lower_distances(network, points[id].node, &mut distances));
    for _ in 0..MOST_SPREAD {
        // A hydrant that is twice as quick counts as twice as far.
        let merit = |id: WaterPointId| distances[points[id].node] as f64 / (points[id].fill_time.0 + 1.0);
        let best =
            candidates.iter().copied().filter(|&id| merit(id) > 0.0).max_by(|&a, &b| merit(a).total_cmp(&merit(b)));
        let Some(best) = best else { break };
        lower_distances(network, points[best].node, &mut distances);
        kept.push(best);
    }
    kept
}

/// Lowers each junction's distance to that from `source`.
fn lower_distances(network: &Network, source: NodeId, distances: &mut [Ticks]) {
    let mut frontier = BinaryHeap::from([Reverse((0, source))]);
    while let Some(Reverse((distance, node))) = frontier.pop() {
        if distance < distances[node.index()] {
            distances[node.index()] = distance;
            frontier.extend(walks_from(network, node).map(|(length, next)| Reverse((distance + length, next))));
        }
    }
}

/// For each junction the nearest of `points`: one search from all at once, in which a junction lets only
/// the first few through.
pub(super) fn nearest(problem: &Problem, points: &[WaterPointId]) -> Vec<Vec<WaterPointId>> {
    let network = &problem.network;
    let mut nearest: Vec<Vec<WaterPointId>> = vec![Vec::new(); network.nodes().len()];
    let mut frontier: BinaryHeap<Reverse<(Ticks, NodeId, WaterPointId)>> =
        points.iter().map(|&point| Reverse((0, problem.water_points[point].node, point))).collect();
    while let Some(Reverse((distance, node, point))) = frontier.pop() {
        let wants = |found: &Vec<WaterPointId>| found.len() < NEAREST && !found.contains(&point);
        if wants(&nearest[node]) {
            nearest[node].push(point);
            let onward = walks_from(network, node).filter(|&(_, next)| wants(&nearest[next]));
            frontier.extend(onward.map(|(length, next)| Reverse((distance + length, next, point))));
        }
    }
    nearest
}

fn walks_from(network: &Network, node: NodeId) -> impl Iterator<Item = (Ticks, NodeId)> {
    network.arms_of(node).map(|arc| (Tariff::ticks(network.length(arc)), network.head(arc)))
}
