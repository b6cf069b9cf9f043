//! A router's paths with the time that each takes.
//!
//! Paths are chosen by cost, so new travel times change none of them. They are laid over the router's graph
//! and hierarchy in one pass, and a worker whose estimates change with every plan never builds those again.

use std::sync::OnceLock;

use super::dijkstra::Hop;
use super::hierarchy::Hierarchy;
use super::labels::LabelStore;
use super::turn_graph::TurnGraph;
use super::{Origin, Paths, Router, Timed};
use crate::network::{ArcId, Groups, TravelTimes};
use crate::units::Seconds;

/// All the streets and turns of the map together take this many time units, so that no sum of a few paths overflows.
const TIME_UNITS_IN_ALL: f64 = (1 << 29) as f64;

pub(crate) struct TimedRouter {
    pub(super) router: Router,
    times: TravelTimes,
    /// The unit of time: a fraction of a millisecond in a district.
    pub time_unit: Seconds,
    edges: Groups<Hop<Timed>>,
    hierarchy: OnceLock<Hierarchy<Timed>>,
    labels: LabelStore<Timed>,
}

impl TimedRouter {
    /// Turns take time only if `router` was made to tell them apart.
    pub fn new(router: &Router, times: &TravelTimes) -> Self {
        let graph = &*router.graph;
        let network = &*router.graph.network;
        let at_most =
            |arc: ArcId| times.along(network, arc.link(), false) + times.delay(network.head(arc)) + times.u_turn;
        let total: Seconds = ArcId::all(network.arc_bound()).map(at_most).sum();
        let mut timed = Self {
            router: router.clone(),
            times: times.clone(),
            time_unit: total.max(Seconds(1.0)) / TIME_UNITS_IN_ALL,
            edges: Groups::by_key(0, []),
            hierarchy: OnceLock::new(),
            labels: LabelStore::default(),
        };
        let mut arcs = (0..graph.vertex_count()).flat_map(|vertex| &graph.arcs[vertex]);
        timed.edges = graph.edges.map(|_, &edge| {
            let arc = arcs.next().copied();
            timed.hop(edge, arc, arc.map_or(Seconds::ZERO, |arc| times.along(network, arc.link(), false)))
        });
        // Whether to use the hierarchy is decided here, once. If it appeared between the making of a table and the
        // search for a path, the two might break a tie differently.
        if router.is_prepared() {
            timed.hierarchy();
        }
        timed
    }

    /// Converts a time to time units. It rounds up, so that a route is never home later than the search thinks.
    pub fn time_units(&self, time: Seconds) -> u32 {
        (time.0 / self.time_unit.0).ceil() as u32
    }

    /// Adds a time to `hop`: that of `driving`, and that of the turn from the arc `from` into the arc where the hop
    /// ends.
    fn hop(&self, hop: Hop, from: Option<ArcId>, driving: Seconds) -> Hop<Timed> {
        let graph = &self.router.graph;
        let turn = graph.entered[hop.to as usize].map(|to| self.times.turn(&graph.network, from, to));
        Hop { to: hop.to, cost: Timed::new(hop.cost, self.time_units(driving + turn.unwrap_or_default())) }
    }
}

impl Paths for TimedRouter {
    type Weight = Timed;

    fn graph(&self) -> &TurnGraph {
        &self.router.graph
    }

    fn edges(&self) -> &Groups<Hop<Timed>> {
        &self.edges
    }

    fn seeds(&self, origin: Origin) -> Vec<Hop<Timed>> {
        let from = if let Origin::At(vehicle_state) = origin { vehicle_state.arrived_by } else { None };
        self.router.seeds(origin).into_iter().map(|seed| self.hop(seed, from, Seconds::ZERO)).collect()
    }

    fn built_hierarchy(&self) -> Option<&Hierarchy<Timed>> {
        self.hierarchy.get()
    }

    fn hierarchy(&self) -> &Hierarchy<Timed> {
        self.hierarchy.get_or_init(|| self.router.hierarchy().with_times(&self.edges))
    }

    fn labels(&self) -> &LabelStore<Timed> {
        &self.labels
    }
}
