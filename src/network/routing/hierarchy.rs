//! Queries on a contraction hierarchy: every shortest path climbs in rank and then descends.

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::dijkstra::{Frontier, Hop};
use super::table::Row;
use super::{NO_PATH, Timed, Weight};
use crate::network::Groups;

/// How many rows of a table one sweep fills. The compiler turns the lanes into vector code.
const LANES: usize = 16;

#[derive(Clone, Copy)]
pub(crate) enum Side {
    /// From where a drive starts, along the edges.
    Origin,
    /// From where a drive ends, against them.
    Goal,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Origin, Self::Goal];

    pub fn other(self) -> Self {
        if let Self::Origin = self { Self::Goal } else { Self::Origin }
    }

    /// The ranks of the tail and the head of an upward edge on this side.
    pub(super) fn ends(self, lower: u32, higher: u32) -> [u32; 2] {
        if let Self::Origin = self { [lower, higher] } else { [higher, lower] }
    }

    /// The side that has the edge between two ranks, and then its less and its more important end.
    pub(super) fn of_edge(from: u32, to: u32) -> (Self, u32, u32) {
        if from > to { (Self::Origin, from, to) } else { (Self::Goal, to, from) }
    }
}

/// An edge to a more important rank.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub to: u32,
    pub cost: u32,
    /// The rank that it skips, if it is a shortcut.
    pub middle: Option<u32>,
}

/// Vertices are renumbered by rank, the most important first, so a sweep reads memory in order.
#[derive(Debug)]
pub(crate) struct Hierarchy<W = u32> {
    ranks: Arc<[u32]>,
    vertices: Arc<[u32]>,
    /// Per side and rank, the edges to more important vertices.
    upward: [Groups<Hop<W>>; 2],
    /// The rank that each of `upward` skips, if it is a shortcut.
    middles: Arc<[Groups<Option<u32>>; 2]>,
}

impl Hierarchy {
    /// `middles` has the vertex that each shortcut skips.
    pub fn new(
        least_first: &[u32],
        leaving: &[Vec<Hop>],
        entering: &[Vec<Hop>],
        middles: &FxHashMap<(u32, u32), u32>,
    ) -> Self {
        let vertices: Vec<u32> = least_first.iter().rev().copied().collect();
        let mut ranks = vec![0; vertices.len()];
        (0..).zip(&vertices).for_each(|(rank, &vertex)| ranks[vertex as usize] = rank);
        let upward: [Groups<Hop>; 2] = [leaving, entering].map(|edges| {
            let ranked = |edge: &Hop| Hop { to: ranks[edge.to as usize], cost: edge.cost };
            vertices.iter().map(|&vertex| edges[vertex as usize].iter().map(ranked)).collect()
        });
        let middles = Arc::new(Side::BOTH.map(|side| {
            upward[side as usize].map(|rank, edge| {
                let [from, to] = side.ends(rank as u32, edge.to).map(|rank| vertices[rank as usize]);
                middles.get(&(from, to)).map(|&middle| ranks[middle as usize])
            })
        }));
        Self { ranks: ranks.into(), vertices: vertices.into(), upward, middles }
    }

    /// A copy of its edges that can be changed, for each side and rank.
    pub(super) fn edges(&self) -> [Vec<Vec<Edge>>; 2] {
        [0, 1].map(|side| {
            let edges_of = |rank: usize| {
                let edges = self.upward[side][rank].iter().zip(&self.middles[side][rank]);
                edges.map(|(hop, &middle)| Edge { to: hop.to, cost: hop.cost, middle }).collect()
            };
            (0..self.len()).map(edges_of).collect()
        })
    }

    /// The same order of the vertices, with other edges.
    pub(super) fn with_edges(&self, edges: &[Vec<Vec<Edge>>; 2]) -> Self {
        let hop = |edge: &Edge| Hop { to: edge.to, cost: edge.cost };
        let upward = edges.each_ref().map(|side| side.iter().map(|edges| edges.iter().map(hop)).collect());
        let middles =
            edges.each_ref().map(|side| side.iter().map(|edges| edges.iter().map(|edge| edge.middle)).collect());
        Self { ranks: self.ranks.clone(), vertices: self.vertices.clone(), upward, middles: Arc::new(middles) }
    }

    /// For each rank, the cost from the nearest of `seeds` if they are origins, or to the nearest if they are goals.
    pub(super) fn costs_of_all(&self, side: Side, seeds: &[Hop]) -> Vec<u32> {
        let mut costs = vec![NO_PATH; self.len()];
        self.climb(side, &mut self.frontier(), seeds, |peak| costs[peak.to as usize] = peak.cost);
        for rank in 0..self.len() {
            for edge in self.upward(side.other(), rank as u32) {
                costs[rank] = costs[rank].min(costs[edge.to as usize].saturating_add(edge.cost));
            }
        }
        costs
    }

    /// The same hierarchy over the graph's edges with their times. A shortcut takes as long as its halves, and
    /// those belong to a less important vertex, which is done before.
    pub fn with_times(&self, edges: &Groups<Hop<Timed>>) -> Hierarchy<Timed> {
        let least = |edges: &[Hop<Timed>], to: u32| {
            edges.iter().filter(|edge| edge.to == to).map(|edge| edge.cost).min().unwrap_or(Timed::NO_PATH)
        };
        let mut upward =
            self.upward.each_ref().map(|edges| edges.map(|_, edge| Hop { to: edge.to, cost: Timed::NO_PATH }));
        for rank in (0..self.ranks.len()).rev() {
            for side in Side::BOTH {
                let middles = &self.middles[side as usize][rank];
                for (index, (edge, middle)) in self.upward[side as usize][rank].iter().zip(middles).enumerate() {
                    let [from, to] = side.ends(rank as u32, edge.to);
                    upward[side as usize][rank][index].cost = match *middle {
                        None => least(&edges[self.vertices[from as usize] as usize], self.vertices[to as usize]),
                        Some(middle) => {
                            let half = |side: Side| &upward[side as usize][middle as usize];
                            least(half(Side::Goal), from).plus(least(half(Side::Origin), to))
                        }
                    };
                }
            }
        }
        Hierarchy { ranks: self.ranks.clone(), vertices: self.vertices.clone(), upward, middles: self.middles.clone() }
    }
}

impl<W: Weight> Hierarchy<W> {
    pub fn len(&self) -> usize {
        self.ranks.len()
    }

    pub(super) fn vertex(&self, rank: u32) -> u32 {
        self.vertices[rank as usize]
    }

    pub(super) fn rank(&self, vertex: u32) -> u32 {
        self.ranks[vertex as usize]
    }

    /// Marks each rank from which no edge that differs from `earlier` can be reached by going upward. Returns `None`
    /// unless the two have the same order of the vertices.
    pub(super) fn unchanged_since(&self, earlier: &Self) -> Option<Vec<bool>> {
        if !Arc::ptr_eq(&self.ranks, &earlier.ranks) {
            return None;
        }
        let mut is_unchanged = vec![false; self.len()];
        for rank in 0..self.len() as u32 {
            is_unchanged[rank as usize] = Side::BOTH.into_iter().all(|side| {
                let edges = self.upward(side, rank);
                edges == earlier.upward(side, rank) && edges.iter().all(|edge| is_unchanged[edge.to as usize])
            });
        }
        Some(is_unchanged)
    }

    pub fn frontier(&self) -> Frontier<W> {
        Frontier::new(self.ranks.len())
    }

    /// Climbs from `seeds`, and reports each rank at which a shortest path may peak.
    pub fn climb(&self, side: Side, frontier: &mut Frontier<W>, seeds: &[Hop<W>], report: impl FnMut(Hop<W>)) {
        self.climb_to(0, side, frontier, seeds, report);
    }

    /// Climbs as [`Hierarchy::climb`] does, but stops at each of the `core` most important ranks that it reaches.
    pub fn climb_to(
        &self,
        core: usize,
        side: Side,
        frontier: &mut Frontier<W>,
        seeds: &[Hop<W>],
        mut report: impl FnMut(Hop<W>),
    ) {
        frontier.start(seeds.iter().map(|seed| (self.ranks[seed.to as usize], seed.cost)));
        while let Some(hop) = frontier.settle() {
            // Stall on demand: a vertex that is cheaper to reach from above is on no climb. Being quicker
            // does not count, for the shortcuts were made with no regard to time.
            let from_above = |edge: &Hop<W>| frontier.cost(edge.to).plus(edge.cost).cost() < hop.cost.cost();
            if (hop.to as usize) < core {
                report(hop);
            } else if !self.upward(side.other(), hop.to).iter().any(from_above) {
                report(hop);
                frontier.follow(hop, self.upward(side, hop.to));
            }
        }
    }

    #[inline]
    pub fn upward(&self, side: Side, rank: u32) -> &[Hop<W>] {
        &self.upward[side as usize][rank as usize]
    }

    /// The weight and the vertices of a cheapest path, if there is one.
    pub fn path(&self, [up, down]: &mut [Frontier<W>; 2], seeds: &[Hop<W>], goal: u32) -> Option<(W, Vec<u32>)> {
        if seeds.contains(&Hop { to: goal, cost: W::default() }) {
            return Some((W::default(), vec![goal]));
        }
        self.climb(Side::Origin, up, seeds, |_| {});
        let mut cheapest = W::NO_PATH;
        let mut peak = None;
        self.climb(Side::Goal, down, &[Hop { to: goal, cost: W::default() }], |hop| {
            let cost = hop.cost.plus(up.cost(hop.to));
            if cost < cheapest && cost.cost() != NO_PATH {
                cheapest = cost;
                peak = Some(hop.to);
            }
        });
        let last_first = down.path_to(peak?).into_iter().chain(up.ancestors(peak?).skip(1));
        let mut ahead: Vec<u32> = last_first.collect();
        let mut path = vec![ahead.pop()?];
        // Each shortcut is unpacked into its two halves, until only edges of the graph are left.
        while let (Some(&from), Some(&to)) = (path.last(), ahead.last()) {
            match self.middle_between(from, to) {
                Some(middle) => ahead.push(middle),
                None => path.extend(ahead.pop()),
            }
        }
        Some((cheapest, path.into_iter().map(|rank| self.vertex(rank)).collect()))
    }

    fn middle_between(&self, from: u32, to: u32) -> Option<u32> {
        let (side, lower, higher) = Side::of_edge(from, to);
        let index = self.upward(side, lower).iter().position(|edge| edge.to == higher)?;
        self.middles[side as usize][lower as usize][index]
    }

    /// Fills one of `rows` for each origin: a climb, then one downward sweep over the vertices
    /// that lead to a goal (restricted PHAST; Delling, Goldberg and Werneck, 2011).
    pub fn fill(&self, rows: &mut [Row], origins: &[Vec<Hop<W>>], goals: &[u32]) {
        let (slots, descents) = self.descents_to(goals);
        let slot_of = |&goal: &u32| slots[self.ranks[goal as usize] as usize].unwrap_or(0) as usize;
        let columns: Vec<usize> = goals.iter().map(slot_of).collect();
        let scratch = || (self.frontier(), vec![[W::NO_PATH; LANES]; descents.len()]);
        let batches = rows.par_chunks_mut(LANES).zip(origins.par_chunks(LANES));
        batches.with_min_len(4).for_each_init(scratch, |(frontier, costs), (rows, origins)| {
            costs.fill([W::NO_PATH; LANES]);
            for (lane, seeds) in origins.iter().enumerate() {
                self.climb(Side::Origin, frontier, seeds, |hop| {
                    if let Some(slot) = slots[hop.to as usize] {
                        costs[slot as usize][lane] = hop.cost;
                    }
                });
            }
            for slot in 0..descents.len() {
                let mut best = costs[slot];
                for edge in &descents[slot] {
                    let above = &costs[edge.to as usize];
                    best = std::array::from_fn(|lane| best[lane].min(above[lane].plus(edge.cost)));
                }
                costs[slot] = best;
            }
            for (lane, row) in rows.iter_mut().enumerate() {
                row.fill(columns.iter().map(|&slot| costs[slot][lane]));
            }
        });
    }

    /// Numbers the ranks from which a goal can be reached downhill, and lists the edges into each.
    fn descents_to(&self, goals: &[u32]) -> (Vec<Option<u32>>, Groups<Hop<W>>) {
        let from_above = &self.upward[Side::Goal as usize];
        let mut needed = vec![false; self.ranks.len()];
        goals.iter().for_each(|&goal| needed[self.ranks[goal as usize] as usize] = true);
        for rank in (0..needed.len()).rev() {
            if needed[rank] {
                from_above[rank].iter().for_each(|edge| needed[edge.to as usize] = true);
            }
        }
        let mut numbers = 0..;
        let slots: Vec<_> = needed.iter().map(|&needed| needed.then(|| numbers.next()).flatten()).collect();
        let renumbered = |edge: &Hop<W>| slots[edge.to as usize].map(|to| Hop { to, cost: edge.cost });
        let descents = (0..needed.len()).filter(|&rank| needed[rank]);
        let descents = descents.map(|rank| from_above[rank].iter().filter_map(renumbered)).collect();
        (slots, descents)
    }
}
