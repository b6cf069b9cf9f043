//! Shortest paths that respect one-way streets, banned turns and paths, tolls and the price of a U-turn.
//!
//! A [`Router`] answers with plain Dijkstra searches until one request is large enough to pay for
//! a contraction hierarchy. From then on it keeps the hierarchy, so a worker builds it once.

mod contraction;
mod core_labels;
mod corridor;
mod dijkstra;
mod gaps;
mod hierarchy;
mod label_cache;
mod labels;
mod table;
#[cfg(test)]
mod tests;
mod ticks;
mod timed;
mod turn_graph;
mod weight;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

pub(crate) use corridor::Places;
pub(crate) use dijkstra::Frontier;
use dijkstra::Hop;
pub(crate) use gaps::{Gaps, Ports};
use hierarchy::Hierarchy;
pub(crate) use ticks::{Drive, NO_PATH, Tariff, Ticks};
pub(crate) use timed::TimedRouter;
use turn_graph::TurnGraph;
use weight::{Timed, Weight};

use super::{ArcId, Groups, LinkId, Network, NodeId, Stance};
use crate::units::Metres;

/// The number of a stance or goal within [`Gaps`].
pub(crate) type Port = u32;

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

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TurnRules {
    /// The price of a U-turn.
    pub u_turn: Metres,
    pub take_time: bool,
}

impl TurnRules {
    fn differ(self) -> bool {
        self.take_time || self.u_turn > Metres::ZERO
    }
}

/// A copy shares the graph and the hierarchy.
#[derive(Clone, Debug)]
pub(crate) struct Router {
    graph: Arc<TurnGraph>,
    hierarchy: Arc<OnceLock<Hierarchy>>,
}

impl Router {
    pub fn new(network: Arc<Network>, turns: TurnRules, depots: &[NodeId], closed: &[LinkId]) -> Self {
        Self { graph: Arc::new(TurnGraph::new(network, turns, depots, closed)), hierarchy: Arc::default() }
    }

    /// Whether a [`TimedRouter`] can charge for its turns.
    pub fn tells_turns_apart(&self) -> bool {
        self.graph.tells_turns_apart
    }

    pub fn tariff(&self) -> Tariff {
        self.graph.tariff
    }

    pub fn is_open(&self, arc: ArcId) -> bool {
        !self.graph.closed[arc.link()]
    }

    /// Where a truck stands that has driven to [`Goal::Enter`] of `arc`, and on along it.
    pub fn after_entering(&self, arc: ArcId) -> Stance {
        self.graph.after_entering(arc)
    }

    /// The price of the turn, if a truck can get to `goal` without driving.
    pub fn turn_into(&self, from: Stance, goal: Goal) -> Option<Ticks> {
        let vertex = self.graph.vertex(goal)?;
        self.graph.seeds(from.into()).into_iter().find(|seed| seed.to == vertex).map(|seed| seed.cost.into())
    }

    /// The ways in which a truck can stop at a junction: one for each way on, where they differ.
    pub fn stops_at(&self, node: NodeId) -> Vec<Goal> {
        self.graph.stops_at(node)
    }

    /// Builds the hierarchy now, so that no later request has to.
    pub fn prepare(&self) {
        self.hierarchy();
    }

    /// About how long [`Router::prepare`] would take.
    pub fn time_to_prepare(&self) -> Duration {
        const PER_VERTEX: Duration = Duration::from_micros(20);
        if self.hierarchy.get().is_some() { Duration::ZERO } else { PER_VERTEX * self.graph.vertex_count() as u32 }
    }

    pub fn pathfinder(&self) -> Pathfinder<'_> {
        Pathfinder::new(self)
    }
}

/// The turn graph with a weight on each edge.
pub(crate) trait Paths: Sync {
    type Weight: Weight;

    fn graph(&self) -> &TurnGraph;
    fn edges(&self) -> &Groups<Hop<Self::Weight>>;
    /// The vertices that a truck gets to without driving.
    fn seeds(&self, origin: Origin) -> Vec<Hop<Self::Weight>>;
    fn built_hierarchy(&self) -> Option<&Hierarchy<Self::Weight>>;
    /// Builds it if need be.
    fn hierarchy(&self) -> &Hierarchy<Self::Weight>;
}

impl Paths for Router {
    type Weight = u32;

    fn graph(&self) -> &TurnGraph {
        &self.graph
    }

    fn edges(&self) -> &Groups<Hop> {
        &self.graph.edges
    }

    fn seeds(&self, origin: Origin) -> Vec<Hop> {
        self.graph.seeds(origin)
    }

    fn built_hierarchy(&self) -> Option<&Hierarchy> {
        self.hierarchy.get()
    }

    fn hierarchy(&self) -> &Hierarchy {
        self.hierarchy.get_or_init(|| contraction::contract(&self.graph))
    }
}

/// Scratch space for a series of path queries.
pub(crate) struct Pathfinder<'a, P: Paths = Router> {
    paths: &'a P,
    frontiers: [Frontier<P::Weight>; 2],
}

impl<'a, P: Paths> Pathfinder<'a, P> {
    pub fn new(paths: &'a P) -> Self {
        Self { paths, frontiers: [(); 2].map(|()| Frontier::new(paths.graph().vertex_count())) }
    }

    /// The arcs of a cheapest drive, if there is one.
    pub fn path(&mut self, from: impl Into<Origin>, to: Goal) -> Option<Vec<ArcId>> {
        let (seeds, goal) = (self.paths.seeds(from.into()), self.paths.graph().vertex(to)?);
        let vertices = match self.paths.built_hierarchy() {
            Some(hierarchy) => hierarchy.path(&mut self.frontiers, &seeds, goal),
            None => self.plain_path(&seeds, goal),
        };
        vertices?.windows(2).map(|hop| self.arc_between(hop[0], hop[1])).collect()
    }

    fn plain_path(&mut self, seeds: &[Hop<P::Weight>], goal: u32) -> Option<Vec<u32>> {
        let frontier = &mut self.frontiers[0];
        frontier.search(self.paths.edges(), seeds, |vertex| vertex == goal);
        (frontier.cost(goal).cost() != NO_PATH).then(|| frontier.path_to(goal))
    }

    /// The cheapest of the arcs that lead from one vertex to the other.
    fn arc_between(&self, from: u32, to: u32) -> Option<ArcId> {
        let edges = self.paths.edges()[from as usize].iter().zip(&self.paths.graph().arcs[from as usize]);
        edges.filter(|(edge, _)| edge.to == to).min_by_key(|(edge, _)| edge.cost).map(|(_, &arc)| arc)
    }
}
