//! Shortest paths that respect one-way streets, banned turns and paths, tolls and the price of a U-turn.
//!
//! A [`Router`] answers with plain Dijkstra searches until one request is large enough to pay for
//! a contraction hierarchy. From then on it keeps the hierarchy, so a worker builds it once. Closed streets only
//! call for a [`repair`] of it, and so do bans. Each kind of truck has a hierarchy of its own.

mod contraction;
mod core_labels;
mod dijkstra;
mod hierarchy;
mod label_cache;
mod labels;
mod matrix;
mod repair;
mod table;
#[cfg(test)]
mod tests;
mod ticks;
mod timed;
mod turn_graph;
mod weight;

use std::sync::{Arc, OnceLock};

pub(crate) use dijkstra::Frontier;
use dijkstra::Hop;
use hierarchy::Hierarchy;
use labels::LabelStore;
pub(crate) use matrix::{DistanceMatrix, Ports};
pub(crate) use ticks::{Drive, NO_PATH, Tariff, Ticks};
pub(crate) use timed::TimedRouter;
use turn_graph::TurnGraph;
use weight::{Timed, Weight};

use super::{Access, ArcId, ByAccess, Groups, LinkId, Network, NodeId, VehicleState};
use crate::units::Metres;

/// The number of a vehicle state or goal within [`DistanceMatrix`].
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
    At(VehicleState),
    /// Where an earlier drive ended, so that a stop on the way does not turn the truck round for free.
    Past(Goal),
}

impl From<VehicleState> for Origin {
    fn from(vehicle_state: VehicleState) -> Self {
        Self::At(vehicle_state)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TurnRules {
    /// The price of a U-turn.
    pub u_turn: Metres,
    /// Whether turns take time, so that the graph has to tell them apart even if they have no price.
    pub take_time: bool,
}

impl TurnRules {
    fn differ(self) -> bool {
        self.take_time || self.u_turn > Metres::ZERO
    }
}

/// Finds shortest paths on one map. A clone shares all that the router has worked out.
#[derive(Clone, Debug)]
pub(crate) struct Router {
    graph: Arc<TurnGraph>,
    hierarchy: Arc<OnceLock<Hierarchy>>,
    labels: Arc<LabelStore<u32>>,
    /// If streets are closed or banned, this is the router of the map with all of them open.
    open_map: Option<Arc<Router>>,
    by_access: Arc<ByAccess<Router>>,
}

impl Router {
    pub fn new(network: Arc<Network>, turns: TurnRules, depots: &[NodeId], closed: &[LinkId]) -> Self {
        Self::on(TurnGraph::new(network, turns, depots, &[]), None).with_closed(closed)
    }

    fn on(graph: TurnGraph, open_map: Option<Arc<Router>>) -> Self {
        Self {
            graph: Arc::new(graph),
            hierarchy: Arc::default(),
            labels: Arc::default(),
            open_map,
            by_access: Arc::default(),
        }
    }

    /// A router for the same map, with these links closed and all others open.
    pub fn with_closed(&self, closed: &[LinkId]) -> Self {
        let open_map = self.open_map.as_deref().unwrap_or(self).clone();
        if closed.is_empty() { open_map } else { Self::on(self.graph.with_closed(closed), Some(Arc::new(open_map))) }
    }

    /// Returns the router of a truck with this access. Call it only on a router that was not itself made for an access.
    pub fn for_access(&self, access: &Access) -> Self {
        if access.is_unrestricted() {
            return self.clone();
        }
        self.by_access.get_or_make(access, || {
            let has_only_a_kind = self.open_map.is_none() && access.bans.is_empty();
            let open_map = (!has_only_a_kind).then(|| {
                let of_its_kind = self.open_map.as_deref().unwrap_or(self).for_access(&Access::of_kind(access.kind));
                // If it shared this router's list, the two would keep each other alive for ever.
                Arc::new(Self { by_access: Arc::default(), ..of_its_kind })
            });
            Self::on(self.graph.for_access(access), open_map)
        })
    }

    /// Whether one is a copy of the other.
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.graph, &other.graph)
    }

    /// Whether this router closes every link that `other` closes. Both must be routers of the same map.
    pub fn closes_all_that(&self, other: &Self) -> bool {
        self.graph.closed.iter().zip(&other.graph.closed).all(|(&here, &there)| here || !there)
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

    /// Whether a path may lead through `arc`, which must be neither closed nor banned.
    pub fn may_pass(&self, arc: ArcId) -> bool {
        self.is_open(arc) && !self.graph.is_banned[arc.link()]
    }

    /// Where a truck stands that has driven to [`Goal::Enter`] of `arc`, and on along it.
    pub fn after_entering(&self, arc: ArcId) -> VehicleState {
        self.graph.after_entering(arc)
    }

    /// The price of the turn, if a truck can get to `goal` without driving.
    pub fn turn_into(&self, from: VehicleState, goal: Goal) -> Option<Ticks> {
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

    pub fn is_prepared(&self) -> bool {
        self.hierarchy.get().is_some()
    }

    pub fn pathfinder(&self) -> Pathfinder<'_> {
        Pathfinder::new(self)
    }
}

/// The paths of the trucks that have one [`Access`].
#[derive(Clone)]
pub(crate) struct Layer {
    pub router: Router,
    /// This is `None` where the cost of a drive tells its time: at one speed, with no tolls or other prices.
    pub timed: Option<Arc<TimedRouter>>,
}

impl Layer {
    /// Shares the labels of `earlier` that still hold, now that streets have been closed or opened.
    pub fn carry_over_labels(&self, earlier: &Self) {
        match self.timed.as_deref().zip(earlier.timed.as_deref()) {
            Some((timed, earlier)) => labels::carry_over(timed, earlier),
            None => labels::carry_over(&self.router, &earlier.router),
        }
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
    /// Returns the hierarchy, and builds it first if need be.
    fn hierarchy(&self) -> &Hierarchy<Self::Weight>;
    fn labels(&self) -> &LabelStore<Self::Weight>;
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
        self.hierarchy.get_or_init(|| match &self.open_map {
            Some(open_map) => repair::repair(open_map.hierarchy(), &open_map.graph, &self.graph),
            None => contraction::contract(&self.graph),
        })
    }

    fn labels(&self) -> &LabelStore<u32> {
        &self.labels
    }
}

/// A cheapest drive.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    pub cost: Ticks,
    pub arcs: Vec<ArcId>,
    /// Whether a plain search has found it. With other links closed, that search would find the very same path.
    pub is_local: bool,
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
        self.path_with_cost(from.into(), to).map(|path| path.arcs)
    }

    pub fn path_with_cost(&mut self, from: Origin, to: Goal) -> Option<Path> {
        let seeds = self.paths.seeds(from);
        let goal = self.paths.graph().vertex(to)?;
        let (weight, vertices) = match self.paths.built_hierarchy() {
            Some(hierarchy) => hierarchy.path(&mut self.frontiers, &seeds, goal),
            None => self.plain_path(&seeds, goal, usize::MAX),
        }?;
        self.along(weight, &vertices)
    }

    /// Finds a drive that is probably short, as most are between two streets of a route. A plain search finds such a
    /// path several times as fast as the hierarchy. Of two paths that cost the same, it may choose another than the
    /// hierarchy.
    pub fn short_path(&mut self, from: Origin, to: Goal) -> Option<Path> {
        /// A search of the hierarchy takes about as long as settling this many vertices.
        const NEAR: usize = 250;
        let goal = self.paths.graph().vertex(to)?;
        match self.plain_path(&self.paths.seeds(from), goal, NEAR) {
            Some((weight, vertices)) => self.along(weight, &vertices).map(|path| Path { is_local: true, ..path }),
            None => self.path_with_cost(from, to),
        }
    }

    /// Finds a path by Dijkstra's search, and gives up after settling `most_steps` vertices.
    fn plain_path(&mut self, seeds: &[Hop<P::Weight>], goal: u32, most_steps: usize) -> Option<(P::Weight, Vec<u32>)> {
        let frontier = &mut self.frontiers[0];
        let mut steps = 0;
        let mut is_found = false;
        frontier.search(self.paths.edges(), seeds, |vertex| {
            steps += 1;
            is_found = vertex == goal;
            is_found || steps >= most_steps
        });
        is_found.then(|| (frontier.cost(goal), frontier.path_to(goal)))
    }

    fn along(&self, weight: P::Weight, vertices: &[u32]) -> Option<Path> {
        let arcs: Option<Vec<ArcId>> = vertices.windows(2).map(|hop| self.arc_between(hop[0], hop[1])).collect();
        Some(Path { cost: weight.cost().into(), arcs: arcs?, is_local: false })
    }

    /// The cheapest of the arcs that lead from one vertex to the other.
    fn arc_between(&self, from: u32, to: u32) -> Option<ArcId> {
        let edges = self.paths.edges()[from as usize].iter().zip(&self.paths.graph().arcs[from as usize]);
        edges.filter(|(edge, _)| edge.to == to).min_by_key(|(edge, _)| edge.cost).map(|(_, &arc)| arc)
    }
}
