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
    pub fn other(self) -> Self {
        if let Self::Origin = self { Self::Goal } else { Self::Origin }
    }

    /// The ranks of the tail and the head of one of the upward edges of `rank`.
    fn ends(self, rank: usize, edge: &Hop) -> [u32; 2] {
        if let Self::Origin = self { [rank as u32, edge.to] } else { [edge.to, rank as u32] }
    }
}

/// Vertices are renumbered by rank, the most important first, so a sweep reads memory in order.
#[derive(Debug)]
pub(crate) struct Hierarchy<W = u32> {
    ranks: Arc<[u32]>,
    vertices: Arc<[u32]>,
    /// Per side and rank, the edges to more important vertices.
    upward: [Groups<Hop<W>>; 2],
    /// The vertex that each shortcut skips.
    middles: Arc<FxHashMap<(u32, u32), u32>>,
    /// The rank of that vertex, beside each of `upward`. Every re-plan reads them all, which a map is too slow for.
    middle_ranks: Arc<[Groups<Option<u32>>; 2]>,
}

impl Hierarchy {
    pub fn new(
        least_first: &[u32],
        leaving: &[Vec<Hop>],
        entering: &[Vec<Hop>],
        middles: FxHashMap<(u32, u32), u32>,
    ) -> Self {
        let vertices: Vec<u32> = least_first.iter().rev().copied().collect();
        let mut ranks = vec![0; vertices.len()];
        (0..).zip(&vertices).for_each(|(rank, &vertex)| ranks[vertex as usize] = rank);
        let upward: [Groups<Hop>; 2] = [leaving, entering].map(|edges| {
            let ranked = |edge: &Hop| Hop { to: ranks[edge.to as usize], cost: edge.cost };
            vertices.iter().map(|&vertex| edges[vertex as usize].iter().map(ranked)).collect()
        });
        let middle_ranks = Arc::new([Side::Origin, Side::Goal].map(|side| {
            upward[side as usize].map(|rank, edge| {
                let [from, to] = side.ends(rank, edge).map(|rank| vertices[rank as usize]);
                middles.get(&(from, to)).map(|&middle| ranks[middle as usize])
            })
        }));
        Self { ranks: ranks.into(), vertices: vertices.into(), upward, middles: Arc::new(middles), middle_ranks }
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
            for side in [Side::Origin, Side::Goal] {
                let middles = &self.middle_ranks[side as usize][rank];
                for (index, (edge, middle)) in self.upward[side as usize][rank].iter().zip(middles).enumerate() {
                    let [from, to] = side.ends(rank, edge);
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
        let (ranks, vertices) = (self.ranks.clone(), self.vertices.clone());
        Hierarchy { ranks, vertices, upward, middles: self.middles.clone(), middle_ranks: self.middle_ranks.clone() }
    }
}

impl<W: Weight> Hierarchy<W> {
    pub fn len(&self) -> usize {
        self.ranks.len()
    }

    pub fn frontier(&self) -> Frontier<W> {
        Frontier::new(self.ranks.len())
    }

    /// Climbs from `seeds`, and reports each rank at which a shortest path may peak.
    pub fn climb(&self, side: Side, frontier: &mut Frontier<W>, seeds: &[Hop<W>], report: impl FnMut(Hop<W>)) {
        self.climb_to(0, side, frontier, seeds, report);
    }

    /// The same, but it goes no farther from the `core` most important ranks.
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

    pub fn path(&self, [up, down]: &mut [Frontier<W>; 2], seeds: &[Hop<W>], goal: u32) -> Option<Vec<u32>> {
        if seeds.contains(&Hop { to: goal, cost: W::default() }) {
            return Some(vec![goal]);
        }
        self.climb(Side::Origin, up, seeds, |_| {});
        let (mut cheapest, mut peak) = (W::NO_PATH, None);
        self.climb(Side::Goal, down, &[Hop { to: goal, cost: W::default() }], |hop| {
            let cost = hop.cost.plus(up.cost(hop.to));
            if cost < cheapest && cost.cost() != NO_PATH {
                (cheapest, peak) = (cost, Some(hop.to));
            }
        });
        let last_first = down.path_to(peak?).into_iter().chain(up.ancestors(peak?).skip(1));
        let mut ahead: Vec<u32> = last_first.map(|rank| self.vertices[rank as usize]).collect();
        let mut path = vec![ahead.pop()?];
        while let (Some(&from), Some(&to)) = (path.last(), ahead.last()) {
            match self.middles.get(&(from, to)) {
                Some(&middle) => ahead.push(middle),
                None => path.extend(ahead.pop()),
            }
        }
        Some(path)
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
