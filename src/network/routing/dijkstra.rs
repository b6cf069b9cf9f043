//! The reusable state of a Dijkstra search.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::NO_PATH;

/// A vertex and a cost: an edge's far end, or where a search starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Hop {
    pub to: u32,
    pub cost: u32,
}

/// Starting again costs as much as the last search touched, not as much as the graph has.
#[derive(Clone, Debug)]
pub(crate) struct Frontier {
    costs: Vec<u32>,
    parents: Vec<u32>,
    touched: Vec<u32>,
    /// Cost in the high half, vertex in the low: one comparison orders them.
    heap: BinaryHeap<Reverse<u64>>,
}

impl Frontier {
    pub fn new(vertex_count: usize) -> Self {
        Self {
            costs: vec![NO_PATH; vertex_count],
            parents: vec![0; vertex_count],
            touched: Vec::new(),
            heap: BinaryHeap::new(),
        }
    }

    pub fn start(&mut self, seeds: impl IntoIterator<Item = (u32, u32)>) {
        for vertex in self.touched.drain(..) {
            self.costs[vertex as usize] = NO_PATH;
        }
        self.heap.clear();
        for (vertex, cost) in seeds {
            self.relax(vertex, vertex, cost);
        }
    }

    pub(super) fn start_at(&mut self, seeds: &[Hop]) {
        self.start(seeds.iter().map(|seed| (seed.to, seed.cost)));
    }

    #[inline]
    pub fn relax(&mut self, from: u32, to: u32, cost: u32) {
        let known = &mut self.costs[to as usize];
        if cost < *known {
            if *known == NO_PATH {
                self.touched.push(to);
            }
            *known = cost;
            self.parents[to as usize] = from;
            self.heap.push(Reverse(u64::from(cost) << 32 | u64::from(to)));
        }
    }

    #[inline]
    pub(super) fn follow(&mut self, from: Hop, edges: &[Hop]) {
        for edge in edges {
            self.relax(from.to, edge.to, from.cost.saturating_add(edge.cost));
        }
    }

    /// The nearest vertex that is not settled yet.
    #[inline]
    pub fn settle(&mut self) -> Option<Hop> {
        while let Some(Reverse(entry)) = self.heap.pop() {
            let hop = Hop { to: entry as u32, cost: (entry >> 32) as u32 };
            if hop.cost == self.cost(hop.to) {
                return Some(hop);
            }
        }
        None
    }

    #[inline]
    pub fn cost(&self, vertex: u32) -> u32 {
        self.costs[vertex as usize]
    }

    /// The vertices from `vertex` back to the seed that it was reached from.
    pub fn trace(&self, vertex: u32) -> Vec<u32> {
        let parent = |&at: &u32| Some(self.parents[at as usize]).filter(|&parent| parent != at);
        std::iter::successors(Some(vertex), parent).collect()
    }
}
