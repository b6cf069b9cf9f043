//! The reusable state of a Dijkstra search.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Weight;
use crate::network::Groups;

/// A vertex and a cost: an edge's far end, or where a search starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Hop<W = u32> {
    pub to: u32,
    pub cost: W,
}

pub(super) struct VertexSet {
    has: Vec<bool>,
    count: usize,
}

impl VertexSet {
    pub fn new(members: &[u32], vertex_count: usize) -> Self {
        let mut has = vec![false; vertex_count];
        let count = members.iter().filter(|&&member| !std::mem::replace(&mut has[member as usize], true)).count();
        Self { has, count }
    }
}

/// The state of a search. Starting again takes time only for the vertices that the last search touched.
#[derive(Clone, Debug)]
pub(crate) struct Frontier<W: Weight = u32> {
    costs: Vec<W>,
    parents: Vec<u32>,
    touched: Vec<u32>,
    heap: BinaryHeap<Reverse<W::Key>>,
}

impl<W: Weight> Frontier<W> {
    pub fn new(vertex_count: usize) -> Self {
        Self {
            costs: vec![W::NO_PATH; vertex_count],
            parents: vec![0; vertex_count],
            touched: Vec::new(),
            heap: BinaryHeap::new(),
        }
    }

    pub fn start(&mut self, seeds: impl IntoIterator<Item = (u32, W)>) {
        for vertex in self.touched.drain(..) {
            self.costs[vertex as usize] = W::NO_PATH;
        }
        self.heap.clear();
        for (vertex, cost) in seeds {
            self.relax(vertex, vertex, cost);
        }
    }

    #[inline]
    pub fn relax(&mut self, from: u32, to: u32, cost: W) {
        let known = &mut self.costs[to as usize];
        if cost < *known {
            if *known == W::NO_PATH {
                self.touched.push(to);
            }
            *known = cost;
            self.parents[to as usize] = from;
            self.heap.push(Reverse(cost.key(to)));
        }
    }

    #[inline]
    pub(super) fn follow(&mut self, from: Hop<W>, edges: &[Hop<W>]) {
        for edge in edges {
            self.relax(from.to, edge.to, from.cost.plus(edge.cost));
        }
    }

    /// The nearest vertex that is not settled yet.
    #[inline]
    pub fn settle(&mut self) -> Option<Hop<W>> {
        while let Some(Reverse(entry)) = self.heap.pop() {
            let (cost, to) = W::from_key(entry);
            if cost == self.cost(to) {
                return Some(Hop { to, cost });
            }
        }
        None
    }

    /// Searches `edges` from `seeds` until `is_done` says so of a settled vertex. Returns how many it settled.
    pub(super) fn search(
        &mut self,
        edges: &Groups<Hop<W>>,
        seeds: &[Hop<W>],
        mut is_done: impl FnMut(u32) -> bool,
    ) -> usize {
        self.start(seeds.iter().map(|seed| (seed.to, seed.cost)));
        let mut settled = 0;
        while let Some(hop) = self.settle() {
            settled += 1;
            if is_done(hop.to) {
                break;
            }
            self.follow(hop, &edges[hop.to as usize]);
        }
        settled
    }

    /// Searches `edges` from `seeds` until all of `goals` are settled. Returns how many vertices it settled.
    pub(super) fn search_all(&mut self, edges: &Groups<Hop<W>>, seeds: &[Hop<W>], goals: &VertexSet) -> usize {
        let mut left = goals.count;
        self.search(edges, seeds, |vertex| {
            left -= usize::from(goals.has[vertex as usize]);
            left == 0
        })
    }

    #[inline]
    pub fn cost(&self, vertex: u32) -> W {
        self.costs[vertex as usize]
    }

    /// The vertices from its seed to `vertex`.
    pub fn path_to(&self, vertex: u32) -> Vec<u32> {
        let mut path: Vec<u32> = self.ancestors(vertex).collect();
        path.reverse();
        path
    }

    /// The vertices from `vertex` back to the seed that it was reached from.
    pub fn ancestors(&self, vertex: u32) -> impl Iterator<Item = u32> {
        let parent = |&at: &u32| Some(self.parents[at as usize]).filter(|&parent| parent != at);
        std::iter::successors(Some(vertex), parent)
    }
}
