//! Adapts the hierarchy of the open map to closed streets, in a small part of the time that a new one would take.
//!
//! A hierarchy is right if, for each vertex and each pair of its edges from and to more important vertices, there is a
//! path among the more important vertices that costs no more. A closure can break that only where such a path may have
//! led through the closed street. So only those pairs are tested again, from the least important vertex upward, and get
//! a shortcut where no path is left.

use itertools::iproduct;
use rustc_hash::FxHashMap;

use super::NO_PATH;
use super::dijkstra::{Frontier, Hop};
use super::hierarchy::{Edge, Hierarchy, Side};
use super::turn_graph::TurnGraph;

/// `closed_map` must be `open_map` with some edges taken out, and `hierarchy` must be that of `open_map`.
pub(super) fn repair(hierarchy: &Hierarchy, open_map: &TurnGraph, closed_map: &TurnGraph) -> Hierarchy {
    let mut repair = Repair::new(hierarchy, open_map, closed_map);
    repair.drop_closed_edges(hierarchy, closed_map);
    for rank in (0..hierarchy.len() as u32).rev() {
        repair.test_pairs_at(rank);
    }
    hierarchy.with_edges(&repair.edges)
}

/// All vertices are named by their rank here.
struct Repair {
    /// These are the edges to more important vertices, for each side and rank.
    edges: [Vec<Vec<Edge>>; 2],
    /// A rank is marked if it has an edge that the open map's hierarchy lacks. All of its pairs are then tested.
    has_new_edge: Vec<bool>,
    /// On the open map, these are the costs of getting through the nearest closure, and of going on from its far end.
    to_closure: Vec<u32>,
    from_closure: Vec<u32>,
    /// The climbs that were made so far, for each side. Edges are only added, so an old climb still shows real paths.
    climbs: [FxHashMap<u32, Climb>; 2],
    frontier: Frontier,
    /// This holds the costs of one climb by rank while its pairs are tested, and no path otherwise.
    peaks: Vec<u32>,
}

/// The ranks that can be reached by going upward from one rank, at a cost of up to `radius`, the nearest first.
struct Climb {
    radius: u32,
    peaks: Vec<Hop>,
}

impl Climb {
    fn within(&self, radius: u32) -> impl Iterator<Item = &Hop> {
        self.peaks.iter().take_while(move |peak| peak.cost <= radius)
    }
}

impl Repair {
    fn new(hierarchy: &Hierarchy, open_map: &TurnGraph, closed_map: &TurnGraph) -> Self {
        let mut tails = Vec::new();
        let mut heads = Vec::new();
        for vertex in 0..open_map.vertex_count() {
            for edge in open_map.edges[vertex].iter().filter(|edge| !closed_map.edges[vertex].contains(edge)) {
                tails.push(Hop { to: vertex as u32, cost: edge.cost });
                heads.push(Hop { to: edge.to, cost: 0 });
            }
        }
        Self {
            edges: hierarchy.edges(),
            has_new_edge: vec![false; hierarchy.len()],
            to_closure: hierarchy.costs_of_all(Side::Goal, &tails),
            from_closure: hierarchy.costs_of_all(Side::Origin, &heads),
            climbs: Default::default(),
            frontier: hierarchy.frontier(),
            peaks: vec![NO_PATH; hierarchy.len()],
        }
    }

    /// Whether a path of this cost between two ranks may have led through a closure.
    fn may_be_closed(&self, from: u32, to: u32, cost: u32) -> bool {
        self.to_closure[from as usize].saturating_add(self.from_closure[to as usize]) <= cost
    }

    /// Drops the closed edges and the shortcuts over them. A dearer street that one of those stood for takes its place.
    fn drop_closed_edges(&mut self, hierarchy: &Hierarchy, closed_map: &TurnGraph) {
        let street_between = |from: u32, to: u32| {
            let edges = closed_map.edges[hierarchy.vertex(from) as usize].iter();
            edges.filter(|edge| edge.to == hierarchy.vertex(to)).map(|edge| edge.cost).min()
        };
        let mut dropped = Vec::new();
        for (rank, side) in iproduct!((0..hierarchy.len()).rev(), Side::BOTH) {
            let mut edges = std::mem::take(&mut self.edges[side as usize][rank]);
            edges.retain(|edge| {
                let [from, to] = side.ends(rank as u32, edge.to);
                let is_open = !self.may_be_closed(from, to, edge.cost)
                    || match edge.middle {
                        None => street_between(from, to) == Some(edge.cost),
                        Some(middle) => {
                            self.has_edge(Side::Goal, middle, from) && self.has_edge(Side::Origin, middle, to)
                        }
                    };
                if !is_open {
                    dropped.push([from, to]);
                }
                is_open
            });
            self.edges[side as usize][rank] = edges;
        }
        for [from, to] in dropped {
            if let Some(cost) = street_between(from, to) {
                self.connect(from, to, cost, None);
            }
        }
    }

    fn has_edge(&self, side: Side, rank: u32, other_end: u32) -> bool {
        self.edges[side as usize][rank as usize].iter().any(|edge| edge.to == other_end)
    }

    fn test_pairs_at(&mut self, middle: u32) {
        let tests_all = self.has_new_edge[middle as usize];
        for index in 0..self.edges[Side::Goal as usize][middle as usize].len() {
            let first = self.edges[Side::Goal as usize][middle as usize][index];
            let seconds = self.edges[Side::Origin as usize][middle as usize].iter();
            let in_doubt: Vec<Hop> = seconds
                .map(|second| Hop { to: second.to, cost: first.cost.saturating_add(second.cost) })
                .filter(|pair| pair.to != first.to && (tests_all || self.may_be_closed(first.to, pair.to, pair.cost)))
                .collect();
            for pair in self.without_a_witness(first.to, in_doubt) {
                self.connect(first.to, pair.to, pair.cost, Some(middle));
            }
        }
    }

    /// Returns those of `drives` from the rank `from` for which no other path is as cheap.
    fn without_a_witness(&mut self, from: u32, mut drives: Vec<Hop>) -> Vec<Hop> {
        drives.retain(|drive| !self.is_connected(from, drive.to, drive.cost));
        let Some(dearest) = drives.iter().map(|drive| drive.cost).max() else { return drives };
        self.climb(Side::Origin, from, dearest);
        drives.iter().for_each(|drive| self.climb(Side::Goal, drive.to, drive.cost));
        let [ascents, descents] = &self.climbs;
        let peaks = &mut self.peaks;
        ascents[&from].within(dearest).for_each(|peak| peaks[peak.to as usize] = peak.cost);
        drives.retain(|drive| {
            let mut descent = descents[&drive.to].within(drive.cost);
            descent.all(|peak| peaks[peak.to as usize].saturating_add(peak.cost) > drive.cost)
        });
        ascents[&from].within(dearest).for_each(|peak| peaks[peak.to as usize] = NO_PATH);
        drives
    }

    /// Makes sure of a climb that goes as far as `cost`. Most pairs are a few streets long, and need no climb to the top.
    fn climb(&mut self, side: Side, rank: u32, cost: u32) {
        let Self { edges, climbs, frontier, .. } = self;
        if climbs[side as usize].get(&rank).is_some_and(|climb| climb.radius >= cost) {
            return;
        }
        // The pairs get longer as the repair moves upward, so a climb goes farther than it has to.
        let radius = cost.saturating_add(cost / 2);
        let mut peaks = Vec::new();
        frontier.start([(rank, 0)]);
        while let Some(hop) = frontier.settle().filter(|hop| hop.cost <= radius) {
            peaks.push(hop);
            for edge in &edges[side as usize][hop.to as usize] {
                frontier.relax(hop.to, edge.to, hop.cost.saturating_add(edge.cost));
            }
        }
        climbs[side as usize].insert(rank, Climb { radius, peaks });
    }

    /// Whether there is an edge between two ranks that costs no more than `cost`.
    fn is_connected(&self, from: u32, to: u32, cost: u32) -> bool {
        let (side, lower, higher) = Side::of_edge(from, to);
        self.edges[side as usize][lower as usize].iter().any(|edge| edge.to == higher && edge.cost <= cost)
    }

    /// Adds an edge, unless one as cheap is there already.
    fn connect(&mut self, from: u32, to: u32, cost: u32, middle: Option<u32>) {
        if self.is_connected(from, to, cost) {
            return;
        }
        let (side, lower, higher) = Side::of_edge(from, to);
        let edges = &mut self.edges[side as usize][lower as usize];
        edges.retain(|edge| edge.to != higher);
        edges.push(Edge { to: higher, cost, middle });
        self.has_new_edge[lower as usize] = true;
        self.climbs[side as usize].remove(&lower);
    }
}
