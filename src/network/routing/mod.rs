//! Shortest paths that respect one-way streets, banned turns and the price of a U-turn.
//!
//! A [`Router`] answers with plain Dijkstra searches until one request is large enough to pay for
//! a contraction hierarchy. From then on it keeps the hierarchy, so a worker builds it once.

mod contraction;
mod dijkstra;
mod gaps;
mod hierarchy;
mod labels;
#[cfg(test)]
mod tests;
mod ticks;
mod turn_graph;

use std::sync::{Arc, OnceLock};

pub(crate) use dijkstra::Frontier;
pub(crate) use gaps::{Gaps, Port, Ports};
use hierarchy::Hierarchy;
pub(crate) use ticks::{NO_PATH, Tariff, Ticks};
use turn_graph::TurnGraph;

use super::{ArcId, LinkId, Network, NodeId, Stance};
use crate::units::Metres;

/// Where a drive ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Goal {
    /// About to drive this arc, with the turn into it paid for.
    Enter(ArcId),
    /// At this depot, facing any way.
    Depot(NodeId),
}

/// Where a drive starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    At(Stance),
    /// Where an earlier drive ended, so that a stop on the way does not turn the truck round for free.
    Past(Goal),
}

impl From<Stance> for Origin {
    fn from(stance: Stance) -> Self {
        Self::At(stance)
    }
}

#[derive(Debug)]
pub(crate) struct Router {
    graph: TurnGraph,
    hierarchy: OnceLock<Hierarchy>,
}

impl Router {
    pub fn new(network: Arc<Network>, u_turn: Metres, depots: &[NodeId], closed: &[LinkId]) -> Self {
        let graph = TurnGraph::new(network, Tariff::new(u_turn), depots, closed);
        Self { graph, hierarchy: OnceLock::new() }
    }

    pub fn tariff(&self) -> Tariff {
        self.graph.tariff
    }

    pub fn is_open(&self, arc: ArcId) -> bool {
        !self.graph.closed[arc.link()]
    }

    /// The ways in which a truck can stop at a junction: one for each way on, where they differ.
    pub fn stops_at(&self, node: NodeId) -> Vec<Goal> {
        self.graph.stops_at(node)
    }

    /// Builds the hierarchy now, so that no later request has to.
    pub fn prepare(&self) {
        self.hierarchy();
    }

    fn hierarchy(&self) -> &Hierarchy {
        self.hierarchy.get_or_init(|| contraction::contract(&self.graph))
    }

    /// Scratch space for a series of path queries.
    pub fn pathfinder(&self) -> Pathfinder<'_> {
        Pathfinder { router: self, frontiers: [(); 2].map(|()| Frontier::new(self.graph.vertex_count())) }
    }
}

pub(crate) struct Pathfinder<'a> {
    router: &'a Router,
    frontiers: [Frontier; 2],
}

impl Pathfinder<'_> {
    /// The arcs of a cheapest drive, if there is one.
    pub fn path(&mut self, from: impl Into<Origin>, to: Goal) -> Option<Vec<ArcId>> {
        let graph = &self.router.graph;
        let (seeds, goal) = (graph.seeds(from.into()), graph.vertex(to)?);
        let vertices = match self.router.hierarchy.get() {
            Some(hierarchy) => hierarchy.path(&mut self.frontiers, &seeds, goal),
            None => graph.path(&mut self.frontiers[0], &seeds, goal),
        };
        vertices?.windows(2).map(|hop| graph.arc_between(hop[0], hop[1])).collect()
    }
}
