//! Builds a contraction hierarchy (Geisberger, Sanders, Schultes and Delling, 2008).
//!
//! Vertices are taken out one by one, the least important first. Where that would lengthen a path
//! between two neighbours, a shortcut takes the vertex's place.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::dijkstra::{Frontier, Hop};
use super::hierarchy::Hierarchy;
use super::turn_graph::TurnGraph;

/// While a vertex's importance is estimated, a search for a way round it (a witness search) gives up after this many
/// steps. Giving up adds a needless shortcut, never a wrong one.
const ESTIMATE_STEPS: usize = 20;
/// When the vertex is taken out, a witness search gives up after this many steps.
const WITNESS_STEPS: usize = 500;

pub(super) fn contract(graph: &TurnGraph) -> Hierarchy {
    let count = graph.vertex_count();
    let mut remaining = Remaining::new(graph);
    let mut queue: BinaryHeap<_> =
        (0..count as u32).map(|vertex| Reverse((remaining.first_guess(vertex), vertex))).collect();
    let mut order = Vec::with_capacity(count);
    while let Some(Reverse((expected, vertex))) = queue.pop() {
        // Importance changes as neighbours go, and is only brought up to date here.
        let is_exact = remaining.find_shortcuts(vertex, ESTIMATE_STEPS);
        let importance = remaining.score(vertex, remaining.shortcuts.len());
        if importance > expected && queue.peek().is_some_and(|&Reverse((next, _))| importance > next) {
            queue.push(Reverse((importance, vertex)));
        } else {
            if !is_exact {
                remaining.find_shortcuts(vertex, WITNESS_STEPS);
            }
            remaining.take_out(vertex);
            order.push(vertex);
        }
    }
    Hierarchy::new(&order, &remaining.leaving, &remaining.entering, &remaining.middles)
}

/// The graph that is left. A vertex that is out keeps the edges that it had when it went.
struct Remaining {
    leaving: Vec<Vec<Hop>>,
    entering: Vec<Vec<Hop>>,
    /// The vertex that each shortcut skips.
    middles: FxHashMap<(u32, u32), u32>,
    depth: Vec<u32>,
    frontier: Frontier,
    /// What the vertex last given to `find_shortcuts` would need.
    shortcuts: Vec<(u32, Hop)>,
}

impl Remaining {
    fn new(graph: &TurnGraph) -> Self {
        let count = graph.vertex_count();
        let mut remaining = Self {
            leaving: vec![Vec::new(); count],
            entering: vec![Vec::new(); count],
            middles: FxHashMap::default(),
            depth: vec![0; count],
            frontier: Frontier::new(count),
            shortcuts: Vec::new(),
        };
        for from in 0..count as u32 {
            for &edge in graph.edges[from as usize].iter().filter(|edge| edge.to != from) {
                remaining.connect(from, edge);
            }
        }
        remaining
    }

    /// Adds the edge, unless one as cheap is there already. Returns whether it was added.
    fn connect(&mut self, from: u32, edge: Hop) -> bool {
        let lower = |edges: &mut Vec<Hop>, new: Hop| match edges.iter_mut().find(|old| old.to == new.to) {
            Some(old) if old.cost <= new.cost => false,
            Some(old) => {
                *old = new;
                true
            }
            None => {
                edges.push(new);
                true
            }
        };
        lower(&mut self.leaving[from as usize], edge)
            && lower(&mut self.entering[edge.to as usize], Hop { to: from, cost: edge.cost })
    }

    fn first_guess(&self, vertex: u32) -> u32 {
        self.score(vertex, self.entering[vertex as usize].len() * self.leaving[vertex as usize].len() / 2)
    }

    /// Returns the importance of a vertex. Those that need few shortcuts for their edges go first, which keeps the
    /// graph sparse, and so do those of low depth, which keeps searches short.
    fn score(&self, vertex: u32, shortcuts: usize) -> u32 {
        let degree = self.entering[vertex as usize].len() + self.leaving[vertex as usize].len();
        (shortcuts * 400 / degree.max(1)) as u32 + self.depth[vertex as usize] * 40
    }

    /// Fills `shortcuts` with those that taking `vertex` out would need. Returns whether every witness search has come
    /// to its end within `steps`.
    fn find_shortcuts(&mut self, vertex: u32, steps: usize) -> bool {
        self.shortcuts.clear();
        let mut is_exact = true;
        let onward = &self.leaving[vertex as usize];
        for before in &self.entering[vertex as usize] {
            let through = |after: &Hop| before.cost.saturating_add(after.cost);
            self.frontier.start([(before.to, 0)]);
            let mut horizon = onward.iter().map(through).max();
            for step in 0..steps {
                let Some(hop) = self.frontier.settle().filter(|hop| Some(hop.cost) <= horizon) else { break };
                is_exact &= step + 1 < steps;
                if hop.to != vertex {
                    self.frontier.follow(hop, &self.leaving[hop.to as usize]);
                }
                if step % 4 == 0 {
                    let open = onward.iter().filter(|after| self.frontier.cost(after.to) > through(after));
                    horizon = open.map(through).max();
                }
            }
            let needed = onward.iter().filter(|after| self.frontier.cost(after.to) > through(after));
            self.shortcuts.extend(needed.map(|after| (before.to, Hop { to: after.to, cost: through(after) })));
        }
        is_exact
    }

    fn take_out(&mut self, vertex: u32) {
        let depth = self.depth[vertex as usize] + 1;
        let mut detach = |own: &[Vec<Hop>], theirs: &mut [Vec<Hop>]| {
            for neighbour in own[vertex as usize].iter().map(|edge| edge.to as usize) {
                theirs[neighbour].retain(|edge| edge.to != vertex);
                self.depth[neighbour] = self.depth[neighbour].max(depth);
            }
        };
        detach(&self.leaving, &mut self.entering);
        detach(&self.entering, &mut self.leaving);
        while let Some((from, edge)) = self.shortcuts.pop() {
            if self.connect(from, edge) {
                self.middles.insert((from, edge.to), vertex);
            }
        }
    }
}
