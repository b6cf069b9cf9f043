//! The exact hub labels of a hierarchy's most important vertices: its core.
//!
//! Nearly all the work of a climb is done among those few, and is the same for all the places of a neighbourhood. With
//! their labels at hand, a place climbs only until it meets them, and merges theirs. The core's labels are made when
//! they are first needed, because an alert in one corner of a city must not wait for those of the other corners.

use std::sync::{Arc, OnceLock};

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::Weight;
use super::dijkstra::Hop;
use super::hierarchy::{Hierarchy, Side};

/// This share of the vertices form the core.
const CORE_SHARE: f64 = 0.05;
/// The core has at least this many vertices, if the graph does.
const SMALLEST_CORE: usize = 16;

#[derive(Debug)]
pub(super) struct CoreLabels<W> {
    /// The label of each rank on each side, which begins with its own vertex. A rank gets its labels only when all the
    /// ranks that its edges lead up to have theirs.
    labels: Vec<OnceLock<[CoreLabel<W>; 2]>>,
}

type CoreLabel<W> = Arc<[Hop<W>]>;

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
    pub fn new(hierarchy: &Hierarchy<W>) -> Self {
        let size = ((hierarchy.len() as f64 * CORE_SHARE) as usize).max(SMALLEST_CORE).min(hierarchy.len());
        Self { labels: vec![OnceLock::new(); size] }
    }

    pub fn len(&self) -> usize {
        self.labels.len()
    }

    /// Merges the labels of the ranks at which a climb has entered the core, and reports their hubs. A few of those may
    /// be needless. Any labels that this needs and that are lacking are made first, which is the costly part.
    pub fn report_hubs(
        &self,
        hierarchy: &Hierarchy<W>,
        side: Side,
        entries: &[Hop<W>],
        merge: &mut Merge<W>,
        report: impl FnMut(Hop<W>),
    ) {
        for rank in self.unlabelled_at_or_above(hierarchy, entries) {
            self.make(hierarchy, rank, merge);
        }
        entries.iter().for_each(|&entry| self.enter(side, merge, entry));
        merge.finish(|hub| hierarchy.upward(side.other(), hub), report);
    }

    /// Shares the labels that `earlier` has for the ranks that are marked as unchanged.
    pub fn carry_over(&self, earlier: &Self, is_unchanged: &[bool]) {
        // Another thread may still be adding to `earlier`. Labels are made from the top down, so reading from the bottom
        // up never finds a rank without those above it. They are stored from the top down for the same reason.
        let ranks = (0..self.len()).rev().filter(|&rank| is_unchanged[rank]);
        let found = ranks.filter_map(|rank| Some((rank, earlier.labels[rank].get()?))).collect_vec();
        for (rank, labels) in found.into_iter().rev() {
            self.labels[rank].get_or_init(|| labels.clone());
        }
    }

    /// The ranks of `entries` and above them that have no labels yet, from the top down.
    fn unlabelled_at_or_above(&self, hierarchy: &Hierarchy<W>, entries: &[Hop<W>]) -> Vec<u32> {
        let mut lacking = FxHashSet::default();
        let mut pending = vec![entries];
        while let Some(hops) = pending.pop() {
            for hop in hops {
                if self.is_lacking(hop.to) && lacking.insert(hop.to) {
                    pending.extend(Side::BOTH.map(|side| hierarchy.upward(side, hop.to)));
                }
            }
        }
        lacking.into_iter().sorted_unstable().collect()
    }

    fn is_lacking(&self, rank: u32) -> bool {
        self.labels[rank as usize].get().is_none()
    }

    /// Makes a rank's labels from those above it. The work is done outside the `OnceLock`, so an alert repeats it and
    /// does not wait for a thread of low priority.
    fn make(&self, hierarchy: &Hierarchy<W>, rank: u32, merge: &mut Merge<W>) {
        if !self.is_lacking(rank) {
            return;
        }
        let labels = Side::BOTH.map(|side| {
            let mut label = vec![Hop { to: rank, cost: W::default() }];
            hierarchy.upward(side, rank).iter().for_each(|&edge| self.enter(side, merge, edge));
            merge.finish(|hub| self.label(side.other(), hub), |hub| label.push(hub));
            label.into()
        });
        self.labels[rank as usize].get_or_init(|| labels);
    }

    #[inline]
    fn label(&self, side: Side, rank: u32) -> &[Hop<W>] {
        debug_assert!(!self.is_lacking(rank), "a label is read before it is made");
        self.labels[rank as usize].get().map_or(&[], |labels| &labels[side as usize])
    }

    /// Adds the label of a vertex that is `entry.cost` away, unless an earlier label has had as good a way there.
    #[inline]
    fn enter(&self, side: Side, merge: &mut Merge<W>, entry: Hop<W>) {
        if merge.weights[entry.to as usize] <= entry.cost {
            return;
        }
        for hub in self.label(side, entry.to) {
            let known = &mut merge.weights[hub.to as usize];
            let through = entry.cost.plus(hub.cost);
            if through < *known && std::mem::replace(known, through) == W::NO_PATH {
                merge.reached.push(hub.to);
            }
        }
    }
}
