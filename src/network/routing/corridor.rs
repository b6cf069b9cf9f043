//! The part of a large map that a few trucks need, found without a hierarchy.

use itertools::Itertools;
use rayon::prelude::*;

use super::dijkstra::{Frontier, Hop, VertexSet};
use super::{Goal, NO_PATH, Router, Tariff};
use crate::network::{ArcId, Groups, LinkId, NodeId, Stance};
use crate::units::Metres;

/// All roads this near to a street or a truck are kept, so that short drives have every way that the map has.
const SURROUNDINGS: Metres = Metres(300.0);

/// Where some trucks may have to drive.
pub(crate) struct Places {
    pub starts: Vec<Stance>,
    pub depots: Vec<NodeId>,
    pub streets: Vec<ArcId>,
    /// Those of them that a truck may go to from any other, and go on from to any other.
    pub errands: Vec<ArcId>,
    /// The drives of the plan in force, from one street to the next.
    pub drives: Vec<(ArcId, ArcId)>,
}

impl Router {
    /// Marks the links around `places`, and those of the cheapest paths that join them: from each start to
    /// each street, and from each street to each depot. So what can be served on the map can be served on these.
    pub fn corridor(&self, places: &Places) -> Vec<bool> {
        let graph = &*self.graph;
        let goals =
            places.streets.iter().map(|&arc| Goal::Enter(arc)).chain(places.depots.iter().map(|&at| Goal::Depot(at)));
        let goals = goals.filter_map(|goal| graph.vertex(goal)).collect_vec();
        let starts = places.starts.iter().copied().chain(places.depots.iter().map(|&at| Stance::parked(at)));
        let starts = starts.chain(places.errands.iter().map(|&arc| self.after_entering(arc))).unique().collect_vec();
        let ends = places
            .depots
            .iter()
            .map(|&at| Goal::Depot(at))
            .chain(places.errands.iter().map(|&arc| Goal::Enter(arc)))
            .collect_vec();
        let outward = starts.par_iter().map(|&start| self.tree(&graph.edges, &graph.seeds(start.into()), &goals));
        let (outward, (inward, drives)) = rayon::join(
            || outward.collect::<Vec<_>>(),
            || (self.ways_to(&ends, &goals), self.ways_between(&places.drives)),
        );

        let mut is_kept = vec![false; graph.closed.len()];
        let (pathfinder, hops) = (self.pathfinder(), outward.into_iter().flatten().chain(inward));
        let driven = hops.filter_map(|(from, to)| pathfinder.arc_between(from, to)).chain(drives);
        driven.chain(places.streets.iter().copied()).for_each(|arc| is_kept[arc.link()] = true);
        let centres = places.streets.iter().map(|&arc| graph.network.tail(arc)).chain(starts.iter().map(|at| at.node));
        self.links_around(centres).for_each(|link| is_kept[link] = true);
        is_kept.iter().zip(&graph.closed).map(|(&is_kept, &is_closed)| is_kept && !is_closed).collect()
    }

    /// The edges of the cheapest paths from `seeds` to `goals`.
    fn tree(&self, edges: &Groups<Hop>, seeds: &[Hop], goals: &[u32]) -> Vec<(u32, u32)> {
        let mut frontier = Frontier::new(edges.len());
        frontier.search_all(edges, seeds, &VertexSet::new(goals, edges.len()));
        let (mut tree, mut is_joined) = (Vec::new(), vec![false; edges.len()]);
        for &goal in goals.iter().filter(|&&goal| frontier.cost(goal) != NO_PATH) {
            let hops = frontier.ancestors(goal).tuple_windows().map(|(to, from)| (from, to));
            tree.extend(hops.take_while(|&(_, to)| !std::mem::replace(&mut is_joined[to as usize], true)));
        }
        tree
    }

    fn ways_to(&self, ends: &[Goal], from: &[u32]) -> Vec<(u32, u32)> {
        let (graph, count) = (&*self.graph, self.graph.vertex_count());
        let turned = |tail: usize| {
            graph.edges[tail].iter().map(move |edge| (edge.to as usize, Hop { to: tail as u32, ..*edge }))
        };
        let reversed = Groups::by_key(count, (0..count).flat_map(turned));
        let ends = ends.par_iter().filter_map(|&end| graph.vertex(end));
        let hops = ends.flat_map_iter(|to| self.tree(&reversed, &[Hop { to, cost: 0 }], from));
        hops.map(|(head, tail)| (tail, head)).collect()
    }

    fn ways_between(&self, drives: &[(ArcId, ArcId)]) -> Vec<ArcId> {
        let mut pathfinder = self.pathfinder();
        drives
            .iter()
            .filter_map(|&(from, to)| pathfinder.path(self.after_entering(from), Goal::Enter(to)))
            .flatten()
            .collect()
    }

    /// As one would walk.
    fn links_around(&self, centres: impl Iterator<Item = NodeId>) -> impl Iterator<Item = LinkId> {
        let network = &self.graph.network;
        let (mut frontier, mut links) = (Frontier::<u32>::new(network.nodes().len()), Vec::new());
        frontier.start(centres.map(|node| (node.0, 0)));
        while let Some(hop) = frontier.settle().filter(|hop| hop.cost <= Tariff::ticks(SURROUNDINGS) as u32) {
            for arc in network.arms_of(NodeId(hop.to)) {
                links.push(arc.link());
                frontier.relax(
                    hop.to,
                    network.head(arc).0,
                    hop.cost.saturating_add(Tariff::ticks(network.length(arc)) as u32),
                );
            }
        }
        links.into_iter()
    }
}
