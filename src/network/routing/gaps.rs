//! The cost of driving from any of a set of stances to any of a set of goals.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::dijkstra::{Frontier, Hop};
use super::labels::Labels;
use super::{Goal, NO_PATH, Origin, Router, Ticks};

/// Up to this many pairs (256 MB) a full table is kept; beyond it, hub labels.
const LARGEST_TABLE: usize = 64_000_000;

/// The number of a stance or goal within [`Gaps`].
pub(crate) type Port = u32;

/// Numbers stances and goals as they are named. Those that cost the same share a port.
pub(crate) struct Ports<'a> {
    router: &'a Router,
    origin_ports: FxHashMap<Origin, Port>,
    origins: Vec<Vec<Hop>>,
    goal_ports: FxHashMap<u32, Port>,
    goals: Vec<u32>,
}

impl<'a> Ports<'a> {
    pub fn new(router: &'a Router) -> Self {
        Self {
            router,
            origin_ports: FxHashMap::default(),
            origins: Vec::new(),
            goal_ports: FxHashMap::default(),
            goals: Vec::new(),
        }
    }

    pub fn origin(&mut self, origin: impl Into<Origin>) -> Port {
        let (graph, origin) = (&self.router.graph, origin.into());
        *self.origin_ports.entry(graph.simplest(origin)).or_insert_with(|| {
            self.origins.push(graph.seeds(origin));
            self.origins.len() as Port - 1
        })
    }

    /// `None` for a goal that is not part of the router's graph, such as a closed street.
    pub fn goal(&mut self, goal: Goal) -> Option<Port> {
        let vertex = self.router.graph.vertex(goal)?;
        Some(*self.goal_ports.entry(vertex).or_insert_with(|| {
            self.goals.push(vertex);
            self.goals.len() as Port - 1
        }))
    }

    /// Works on the threads of the current rayon pool.
    pub fn measure(&self) -> Gaps {
        if self.origins.len() * self.goals.len() > LARGEST_TABLE { self.label() } else { self.tabulate() }
    }

    pub(super) fn label(&self) -> Gaps {
        Gaps::Labels(Labels::new(self.router.hierarchy(), &self.origins, &self.goals))
    }

    fn tabulate(&self) -> Gaps {
        let (graph, width) = (&self.router.graph, self.goals.len());
        let mut costs = vec![0; self.origins.len() * width];
        if costs.is_empty() {
            return Gaps::Table { costs, width };
        }
        let mut is_goal = vec![false; graph.vertex_count()];
        self.goals.iter().for_each(|&goal| is_goal[goal as usize] = true);
        let search = |frontier: &mut Frontier, seeds: &[Hop]| {
            let mut left = width;
            graph.search(frontier, seeds, |vertex| {
                left -= usize::from(is_goal[vertex as usize]);
                left == 0
            })
        };
        let frontier = || Frontier::new(graph.vertex_count());
        let stride = self.origins.len().div_ceil(4);
        let plain_effort =
            || self.origins.iter().step_by(stride).map(|seeds| search(&mut frontier(), seeds) * stride).sum::<usize>();
        if self.router.hierarchy.get().is_some()
            || plain_effort() > contraction_effort(graph.vertex_count()) * rayon::current_num_threads()
        {
            self.router.hierarchy().fill(&mut costs, &self.origins, &self.goals);
        } else {
            let rows = costs.par_chunks_mut(width).zip(&self.origins).with_min_len(16);
            rows.for_each_init(frontier, |frontier, (row, seeds)| {
                search(frontier, seeds);
                row.iter_mut().zip(&self.goals).for_each(|(cell, &goal)| *cell = frontier.cost(goal));
            });
        }
        Gaps::Table { costs, width }
    }
}

/// How many vertices a plain search settles in the time that building a hierarchy takes.
fn contraction_effort(vertices: usize) -> usize {
    20 * vertices.isqrt().isqrt() * vertices
}

#[derive(Debug)]
pub(crate) enum Gaps {
    Table { costs: Vec<u32>, width: usize },
    Labels(Labels),
}

impl Gaps {
    /// `None` where there is no path.
    pub fn cost(&self, origin: Port, goal: Port) -> Option<Ticks> {
        let cost = self.block([origin; 2], [goal; 2])[0][0];
        (cost != Ticks::from(NO_PATH)).then_some(cost)
    }

    /// The four costs from two origins to two goals, [`NO_PATH`] among them: what it takes to go
    /// from one street to the next in either direction of each.
    #[inline(always)]
    pub fn block(&self, origins: [Port; 2], goals: [Port; 2]) -> [[Ticks; 2]; 2] {
        match self {
            Self::Table { costs, width } => {
                let cell = |origin: Port, goal: Port| Ticks::from(costs[origin as usize * width + goal as usize]);
                let row = |origin| [cell(origin, goals[0]), cell(origin, goals[1])];
                [row(origins[0]), row(origins[1])]
            }
            Self::Labels(labels) => labelled_block(labels, origins, goals),
        }
    }
}

#[inline(never)]
fn labelled_block(labels: &Labels, origins: [Port; 2], goals: [Port; 2]) -> [[Ticks; 2]; 2] {
    origins.map(|origin| goals.map(|goal| Ticks::from(labels.cost(origin, goal))))
}
