//! Costs between any two of very many places, in memory that grows with their number only.
//!
//! Each place keeps the peaks that it can climb to in the hierarchy, as its hub label. The cost
//! between two places is that of their cheapest common hub.

use std::cell::RefCell;

use rayon::prelude::*;

use super::core_labels::{CoreLabels, Merge};
use super::dijkstra::Hop;
use super::hierarchy::{Hierarchy, Side};
use super::{Timed, Weight};

#[derive(Debug)]
pub(super) struct Labels {
    origins: Vec<Vec<Hub>>,
    goals: Vec<Vec<Hub>>,
    /// The hubs of the hierarchy. After them each goal has one of its own.
    ranks: usize,
}

#[derive(Clone, Copy, Debug)]
struct Hub {
    rank: u32,
    cost: u32,
    time: u32,
}

impl Hub {
    fn new(rank: u32, weight: impl Weight) -> Self {
        Self { rank, cost: weight.cost(), time: weight.time() }
    }

    #[inline(always)]
    fn weight(self) -> Timed {
        Timed::new(self.cost, self.time)
    }
}

thread_local! {
    /// By rank. It holds no path between queries.
    static SPREAD: RefCell<Vec<Timed>> = const { RefCell::new(Vec::new()) };
}

impl Labels {
    pub fn new<W: Weight>(hierarchy: &Hierarchy<W>, origins: &[Vec<Hop<W>>], goals: &[u32]) -> Self {
        let core = CoreLabels::new(hierarchy);
        let label_all = |side: Side, places: &[Vec<Hop<W>>]| {
            let size = core.len();
            let label = |(frontier, merge, hubs): &mut (_, _, Vec<Hub>), seeds: &Vec<Hop<W>>| {
                hubs.clear();
                hierarchy.climb_to(size, side, frontier, seeds, |hop| match (hop.to as usize) < size {
                    true => core.enter(side, merge, hop),
                    false => hubs.push(Hub::new(hop.to, hop.cost)),
                });
                core.finish(side, merge, |hop| hubs.push(Hub::new(hop.to, hop.cost)));
                hubs.clone()
            };
            let room = || (hierarchy.frontier(), Merge::new(size), Vec::new());
            places.par_iter().with_min_len(512).map_init(room, label).collect()
        };
        let goals: Vec<_> = goals.iter().map(|&to| vec![Hop { to, cost: W::default() }]).collect();
        Self { origins: label_all(Side::Origin, origins), goals: label_all(Side::Goal, &goals), ranks: hierarchy.len() }
    }

    /// Joins an origin to a goal directly, through the hub that is that goal's alone.
    pub fn offer(&mut self, origin: usize, goal: usize, weight: impl Weight) {
        let hub = Hub::new((self.ranks + goal) as u32, weight);
        for (label, hub) in [(&mut self.origins[origin], hub), (&mut self.goals[goal], Hub::new(hub.rank, 0))] {
            if label.last().is_none_or(|last| last.rank != hub.rank) {
                label.reserve_exact(1);
                label.push(hub);
            }
        }
    }

    /// Spreading one label over an array and reading the others against it is several times as fast as merging two
    /// sorted lists, each step of which waits for the one before.
    pub fn between(&self, origin: u32, goals: [u32; 2]) -> [Timed; 2] {
        SPREAD.with_borrow_mut(|spread| {
            if spread.len() < self.ranks + self.goals.len() {
                spread.resize(self.ranks + self.goals.len(), Timed::NO_PATH);
            }
            let up = &self.origins[origin as usize];
            up.iter().for_each(|hub| spread[hub.rank as usize] = hub.weight());
            let through = |hub: &Hub| spread[hub.rank as usize].plus(hub.weight());
            let to = |goal: u32| self.goals[goal as usize].iter().map(through).fold(Timed::NO_PATH, Timed::min);
            let first = to(goals[0]);
            let found = [first, if goals[1] == goals[0] { first } else { to(goals[1]) }];
            up.iter().for_each(|hub| spread[hub.rank as usize] = Timed::NO_PATH);
            found
        })
    }
}
