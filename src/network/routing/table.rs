//! The costs, and the times if they are wanted, from each of some origins to each of some goals.

use rayon::prelude::*;

use super::dijkstra::{Frontier, Hop, VertexSet};
use super::{Paths, Weight};

/// A distance table, stored row by row. Times are kept apart, because the search reads many costs for each time.
#[derive(Debug, Default)]
pub(super) struct Table {
    pub costs: Vec<u32>,
    pub times: Vec<u32>,
}

pub(crate) struct Row<'a> {
    costs: &'a mut [u32],
    times: &'a mut [u32],
}

impl Row<'_> {
    #[inline]
    pub(super) fn fill<W: Weight>(&mut self, weights: impl Iterator<Item = W> + Clone) {
        self.costs.iter_mut().zip(weights.clone()).for_each(|(cell, weight)| *cell = weight.cost());
        self.times.iter_mut().zip(weights).for_each(|(cell, weight)| *cell = weight.time());
    }
}

impl Table {
    /// Works on the threads of the current rayon pool.
    pub fn measure<P: Paths>(paths: &P, origins: &[Vec<Hop<P::Weight>>], goals: &[u32], with_times: bool) -> Self {
        let cells = origins.len() * goals.len();
        let width = goals.len();
        let mut table = Self { costs: vec![0; cells], times: vec![0; if with_times { cells } else { 0 }] };
        if cells > 0 {
            let mut times = table.times.chunks_mut(width);
            let rows =
                table.costs.chunks_mut(width).map(|costs| Row { costs, times: times.next().unwrap_or_default() });
            fill(&mut rows.collect::<Vec<_>>(), paths, origins, goals);
        }
        table
    }

    pub fn followed_by(mut self, next: Self) -> Self {
        self.costs.extend(next.costs);
        self.times.extend(next.times);
        self
    }

    /// Writes `weight` to a cell, unless the cell already has a lower cost.
    pub fn offer(&mut self, cell: usize, weight: impl Weight) {
        if weight.cost() <= self.costs[cell] {
            self.costs[cell] = weight.cost();
            if let Some(time) = self.times.get_mut(cell) {
                *time = weight.time();
            }
        }
    }
}

/// Fills the rows by plain searches, or from the hierarchy if that exists or is quicker to build. The effort of the
/// plain searches is estimated from up to four of them.
fn fill<P: Paths>(rows: &mut [Row], paths: &P, origins: &[Vec<Hop<P::Weight>>], goals: &[u32]) {
    let vertices = paths.graph().vertex_count();
    let wanted = VertexSet::new(goals, vertices);
    let search = |frontier: &mut Frontier<_>, seeds: &[Hop<_>]| frontier.search_all(paths.edges(), seeds, &wanted);
    let frontier = || Frontier::new(vertices);
    let stride = origins.len().div_ceil(4);
    let plain_effort =
        || origins.iter().step_by(stride).map(|seeds| search(&mut frontier(), seeds) * stride).sum::<usize>();
    if paths.built_hierarchy().is_some() || plain_effort() > contraction_effort(vertices) * rayon::current_num_threads()
    {
        paths.hierarchy().fill(rows, origins, goals);
    } else {
        rows.par_iter_mut().zip(origins).with_min_len(16).for_each_init(frontier, |frontier, (row, seeds)| {
            search(frontier, seeds);
            row.fill(goals.iter().map(|&goal| frontier.cost(goal)));
        });
    }
}

/// How many vertices a plain search settles in the time that building a hierarchy takes.
fn contraction_effort(vertices: usize) -> usize {
    20 * vertices.isqrt().isqrt() * vertices
}
