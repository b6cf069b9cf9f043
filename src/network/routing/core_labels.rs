//! The exact hub labels of a hierarchy's most important vertices: its core.
//!
//! Nearly all the work of a climb is done among those few, and is the same for all the places of a neighbourhood. With
//! their labels at hand, a place climbs only until it meets them, and merges theirs.

use super::Weight;
use super::dijkstra::Hop;
use super::hierarchy::{Hierarchy, Side};

/// This share of the vertices form the core.
const CORE_SHARE: f64 = 0.05;
/// The core has at least this many vertices, if the graph does.
const SMALLEST_CORE: usize = 16;

#[derive(Debug)]
pub(super) struct CoreLabels<W> {
    /// The label for each side and rank. Each label begins with its own vertex.
    labels: [Vec<Vec<Hop<W>>>; 2],
}

/// The cheapest way to each hub of some labels.
pub(super) struct Merge<W> {
    /// The weight to each hub, by rank. Between merges, every entry is `NO_PATH`.
    weights: Vec<W>,
    reached: Vec<u32>,
}

impl<W: Weight> Merge<W> {
    pub fn new(core_size: usize) -> Self {
        Self { weights: vec![W::NO_PATH; core_size], reached: Vec::new() }
    }

    /// Reports the hubs, and starts afresh. One is left out if it is cheaper to reach by one of its `ways_down`.
    fn finish<'a>(&mut self, ways_down: impl Fn(u32) -> &'a [Hop<W>], mut report: impl FnMut(Hop<W>))
    where
        W: 'a,
    {
        for &to in &self.reached {
            let cost = self.weights[to as usize];
            let is_cheaper = |way: &Hop<W>| self.weights[way.to as usize].plus(way.cost).cost() < cost.cost();
            if !ways_down(to).iter().any(is_cheaper) {
                report(Hop { to, cost });
            }
        }
        self.reached.drain(..).for_each(|rank| self.weights[rank as usize] = W::NO_PATH);
    }
}

impl<W: Weight> CoreLabels<W> {
    /// A label is made of those above it, so they are made from the top down.
    pub fn new(hierarchy: &Hierarchy<W>) -> Self {
        let size = ((hierarchy.len() as f64 * CORE_SHARE) as usize).max(SMALLEST_CORE).min(hierarchy.len());
        let mut core = Self { labels: Default::default() };
        let mut merge = Merge::new(size);
        for rank in 0..size as u32 {
            for side in [Side::Origin, Side::Goal] {
                let mut label = vec![Hop { to: rank, cost: W::default() }];
                hierarchy.upward(side, rank).iter().for_each(|&edge| core.enter(side, &mut merge, edge));
                merge.finish(|hub| &core.labels[side.other() as usize][hub as usize], |hub| label.push(hub));
                core.labels[side as usize].push(label);
            }
        }
        core
    }

    pub fn len(&self) -> usize {
        self.labels[0].len()
    }

    /// Adds the label of a vertex that is `entry.cost` away, unless an earlier label has had as good a way there.
    #[inline]
    pub fn enter(&self, side: Side, merge: &mut Merge<W>, entry: Hop<W>) {
        if merge.weights[entry.to as usize] <= entry.cost {
            return;
        }
        for hub in &self.labels[side as usize][entry.to as usize] {
            let known = &mut merge.weights[hub.to as usize];
            let through = entry.cost.plus(hub.cost);
            if through < *known && std::mem::replace(known, through) == W::NO_PATH {
                merge.reached.push(hub.to);
            }
        }
    }
}

/// Reports the hubs of all that was entered into `merge`. A few of them may be needless.
pub(super) fn finish<W: Weight>(
    hierarchy: &Hierarchy<W>,
    side: Side,
    merge: &mut Merge<W>,
    report: impl FnMut(Hop<W>),
) {
    merge.finish(|hub| hierarchy.upward(side.other(), hub), report);
}
