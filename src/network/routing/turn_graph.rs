//! The graph on which paths are searched.
//!
//! A junction where every turn is free is one vertex. Any other has a vertex for each arc that
//! leaves it, so that the cost of a turn can sit on the edge that leads there. An arc in the
//! middle of a banned path has one more for each way of coming along that path. A closed street keeps its
//! vertices and loses its edges, so the vertices have the same numbers whatever is closed. A street
//! under a ban also keeps the way into it, because it can still be sprayed at a time that the planner makes sure of.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::dijkstra::Hop;
use super::{Goal, NO_PATH, Origin, Tariff, Ticks, TurnRules};
use crate::network::{Access, ArcId, Groups, LinkId, Network, NodeId, VehicleState};

/// Whether a vehicle state can be reached, and whether it can be left, without a U-turn. Of two such values, the one
/// with the straight way in is the greater.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
struct Straightness {
    way_in: bool,
    way_out: bool,
}

#[derive(Debug)]
pub(crate) struct TurnGraph {
    pub network: Arc<Network>,
    turn_rules: TurnRules,
    depots: Vec<NodeId>,
    pub tariff: Tariff,
    /// Whether turns differ in their cost or in their time.
    pub tells_turns_apart: bool,
    pub closed: Vec<bool>,
    /// For each link, whether a ban keeps paths from leading through it.
    pub is_banned: Vec<bool>,
    pub edges: Groups<Hop>,
    /// The arc that each of `edges` drives.
    pub arcs: Groups<ArcId>,
    /// Per vertex, the arc that it leads into, unless it is a whole junction or a depot.
    pub entered: Vec<Option<ArcId>>,
    /// For each of [`Network::vehicle_states`], the vertex from which its arc is entered.
    entrances: Vec<Option<u32>>,
    /// The arcs that are sprayed part of the way along a banned path, with the vehicle state after that.
    sprayed_midway: FxHashMap<ArcId, VehicleState>,
    /// Per node, the vertex at which a truck may stop: that of a free junction, or a depot's own.
    stops: Vec<Option<u32>>,
}

impl TurnGraph {
    pub fn new(network: Arc<Network>, turns: TurnRules, depots: &[NodeId], closed: &[LinkId]) -> Self {
        let mut is_closed = vec![false; network.links().len()];
        closed.iter().for_each(|&link| is_closed[link] = true);
        let is_banned = vec![false; network.links().len()];
        let mut graph = Self::without_approaches(network, turns, depots, is_closed, is_banned);
        graph.choose_approaches(depots);
        graph
    }

    /// The same map as a truck with this access has it. Its streets are come to as they are here, so that one set of
    /// ports serves all trucks.
    pub fn for_access(&self, access: &Access) -> Self {
        let network = &self.network;
        let links = || LinkId::all(network.links().len());
        let closed = links().map(|link| self.closed[link] || !network.admits(access.kind, link)).collect();
        let banned = links().map(|link| network.is_banned_for(access, link)).collect();
        let graph = Self::without_approaches(network.clone(), self.turn_rules, &self.depots, closed, banned);
        Self { sprayed_midway: self.sprayed_midway.clone(), ..graph }
    }

    fn without_approaches(
        network: Arc<Network>,
        turns: TurnRules,
        depots: &[NodeId],
        closed: Vec<bool>,
        is_banned: Vec<bool>,
    ) -> Self {
        let mut graph = Self {
            turn_rules: turns,
            depots: depots.to_vec(),
            tariff: Tariff::new(turns.u_turn),
            tells_turns_apart: turns.differ(),
            entered: Vec::new(),
            closed,
            is_banned,
            edges: Groups::by_key(0, []),
            arcs: Groups::by_key(0, []),
            entrances: vec![None; network.arc_bound()],
            sprayed_midway: FxHashMap::default(),
            stops: vec![None; network.nodes().len()],
            network: network.clone(),
        };

        let mut vertices = 0..;
        for node in NodeId::all(network.nodes().len()) {
            let free = graph.is_free(node);
            graph.stops[node] = (free || depots.contains(&node)).then(|| vertices.next()).flatten();
            for &arc in network.leaving(node) {
                let entrance = if free { graph.stops[node] } else { vertices.next() };
                graph.entrances[arc] = entrance.filter(|_| !graph.closed[arc.link()]);
            }
        }

        for vehicle_state in network.midways() {
            let is_open = vehicle_state.arrived_by.is_some_and(|arc| !graph.closed[arc.link()]);
            graph.entrances.push(vertices.next().filter(|_| is_open));
        }

        let mut edges = Vec::new();
        let count = vertices.start as usize;
        graph.entered = vec![None; count];
        for (index, vehicle_state) in network.vehicle_states().enumerate() {
            let Some((from, arc)) = graph.entrances[index].zip(vehicle_state.arrived_by) else { continue };
            graph.entered[from as usize] = (!graph.is_free(network.tail(arc))).then_some(arc);
            if graph.is_banned[arc.link()] {
                continue;
            }
            let along = Tariff::ticks(network.length(arc)) + Tariff::ticks(network.link(arc.link()).toll);
            for seed in graph.turns(vehicle_state) {
                edges.push((from as usize, Hop { to: seed.to, cost: saturate(along + Ticks::from(seed.cost)) }, arc));
            }
        }
        graph.edges = Groups::by_key(count, edges.iter().map(|&(from, hop, _)| (from, hop)));
        graph.arcs = Groups::by_key(count, edges.iter().map(|&(from, _, arc)| (from, arc)));
        graph
    }

    /// The same map with only these links closed.
    pub fn with_closed(&self, closed: &[LinkId]) -> Self {
        Self::new(self.network.clone(), self.turn_rules, &self.depots, closed)
    }

    /// The search prices the drives to and from a street apart, so it must be settled how a street in the middle
    /// of a banned path is come to when it is sprayed. The choice is a way that lies on a round trip, with no
    /// U-turn on either side if that can be had, and else the one that leaves every way on open.
    fn choose_approaches(&mut self, depots: &[NodeId]) {
        let network = &self.network;
        if network.midways().is_empty() {
            return;
        }
        let trips = |&depot: &NodeId| {
            network.vehicle_states_between([VehicleState::parked(depot)], depot, |arc| !self.closed[arc.link()])
        };
        let trips = depots.iter().unique().map(trips).collect_vec();
        let mut straightness = vec![Straightness::default(); self.entrances.len()];
        let is_on_a_trip = |index: usize| trips.iter().any(|trip| trip[index]);
        for (index, vehicle_state) in network.vehicle_states().enumerate().filter(|&(index, _)| is_on_a_trip(index)) {
            let straight_on = |&to: &ArcId| vehicle_state.arrived_by.is_some_and(|from| !network.turns_round(from, to));
            for arc in network.onward(vehicle_state).filter(straight_on) {
                let next = network.index_of(network.advance(vehicle_state, arc));
                straightness[index].way_out = true;
                straightness[next].way_in = true;
            }
        }
        let merit = |vehicle_state| {
            let index = network.index_of(vehicle_state);
            (trips.iter().filter(|trip| trip[index]).count(), straightness[index])
        };
        let mut chosen = FxHashMap::default();
        for &vehicle_state in network.midways() {
            let Some(arc) = vehicle_state.arrived_by else { continue };
            if merit(vehicle_state) > merit(chosen.get(&arc).copied().unwrap_or(network.after(arc))) {
                chosen.insert(arc, vehicle_state);
            }
        }
        self.sprayed_midway = chosen;
    }

    /// Where a truck stands that has driven to [`Goal::Enter`] of `arc`, and on along it.
    pub fn after_entering(&self, arc: ArcId) -> VehicleState {
        self.sprayed_midway.get(&arc).copied().unwrap_or(self.network.after(arc))
    }

    pub fn vertex_count(&self) -> usize {
        self.edges.len()
    }

    /// Whether all turns at a junction are allowed and alike, so that one vertex can stand for it.
    fn is_free(&self, node: NodeId) -> bool {
        !self.tells_turns_apart && !self.network.has_banned_turn(node)
    }

    /// Returns `origin` without its heading, at a junction where the heading makes no difference.
    pub fn simplest(&self, origin: Origin) -> Origin {
        match origin {
            Origin::At(VehicleState { node, .. }) | Origin::Past(Goal::Depot(node)) if self.is_free(node) => {
                VehicleState::parked(node).into()
            }
            _ => origin,
        }
    }

    pub fn stops_at(&self, node: NodeId) -> Vec<Goal> {
        let ways_on = self.network.leaving(node).iter().filter(|_| !self.is_free(node)).map(|&arc| Goal::Enter(arc));
        ways_on.chain([Goal::Depot(node)]).filter(|&goal| self.vertex(goal).is_some()).collect()
    }

    pub fn seeds(&self, origin: Origin) -> Vec<Hop> {
        match origin {
            Origin::At(vehicle_state) => self.turns(vehicle_state),
            Origin::Past(goal) => self.vertex(goal).map(|to| Hop { to, cost: 0 }).into_iter().collect(),
        }
    }

    /// The vertices that a truck gets to from `vehicle_state` without driving, with the price of the turn.
    fn turns(&self, vehicle_state: VehicleState) -> Vec<Hop> {
        let mut seeds: Vec<Hop> = self.stops[vehicle_state.node].map(|to| Hop { to, cost: 0 }).into_iter().collect();
        if !self.is_free(vehicle_state.node) {
            seeds.extend(self.network.onward(vehicle_state).filter_map(|arc| {
                let turns_round = vehicle_state.arrived_by.is_some_and(|from| self.network.turns_round(from, arc));
                let cost = if turns_round { saturate(self.tariff.u_turn) } else { 0 };
                self.entrances[self.network.index_of(self.network.advance(vehicle_state, arc))]
                    .map(|to| Hop { to, cost })
            }));
        }
        seeds
    }

    pub fn vertex(&self, goal: Goal) -> Option<u32> {
        match goal {
            Goal::Enter(arc) => self.entrances[self.network.index_of(self.after_entering(arc))],
            Goal::Depot(node) => self.stops[node],
        }
    }
}

fn saturate(ticks: Ticks) -> u32 {
    u32::try_from(ticks).unwrap_or(NO_PATH)
}
