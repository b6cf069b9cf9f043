//! Costs between any two of very many places, in memory that grows with their number only.
//!
//! Each place keeps the peaks that it can climb to in the hierarchy, as its hub label. The cost
//! between two places is that of their cheapest common hub.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use itertools::Itertools;
use rayon::prelude::*;

use super::dijkstra::Hop;
use super::hierarchy::{Hierarchy, Side};
use super::{Timed, Weight};

/// The search asks for the same few pairs again and again; 2^23 of them are remembered (64 MB).
const CACHE_BITS: u32 = 23;
/// A pair of ports is a key of twice this many bits.
const PORT_BITS: u32 = 24;

#[derive(Debug)]
pub(super) struct Labels {
    origins: Vec<Box<[Hub]>>,
    goals: Vec<Box<[Hub]>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Hub {
    rank: u32,
    cost: u32,
    time: u32,
}

impl Labels {
    pub fn new<W: Weight>(hierarchy: &Hierarchy<W>, origins: &[Vec<Hop<W>>], goals: &[u32]) -> Self {
        let label_all = |side: Side, places: &[Vec<Hop<W>>]| {
            let label = |frontier: &mut _, seeds: &Vec<Hop<W>>| {
                let mut hubs = Vec::new();
                let add = |Hop { to, cost }: Hop<W>| hubs.push(Hub { rank: to, cost: cost.cost(), time: cost.time() });
                hierarchy.climb(side, frontier, seeds, add);
                hubs.sort_unstable();
                hubs.into_boxed_slice()
            };
            places.par_iter().with_min_len(512).map_init(|| hierarchy.frontier(), label).collect()
        };
        let goals: Vec<_> = goals.iter().map(|&to| vec![Hop { to, cost: W::default() }]).collect();
        Self { origins: label_all(Side::Origin, origins), goals: label_all(Side::Goal, &goals) }
    }

    /// Joins an origin to a goal directly, through a hub that is that goal's alone.
    pub fn offer(&mut self, origin: usize, goal: usize, weight: impl Weight) {
        let hub = Hub { rank: u32::MAX - goal as u32, cost: weight.cost(), time: weight.time() };
        for (label, hub) in [(&mut self.origins[origin], hub), (&mut self.goals[goal], Hub { cost: 0, time: 0, ..hub })]
        {
            *label = label.iter().copied().merge([hub]).dedup().collect();
        }
    }

    fn cheapest_common_hub(&self, origin: u32, goal: u32) -> Timed {
        let (up, down) = (&self.origins[origin as usize], &self.goals[goal as usize]);
        let (mut i, mut j, mut cheapest) = (0, 0, Timed::NO_PATH);
        while let (Some(a), Some(b)) = (up.get(i), down.get(j)) {
            let through = Timed::new(a.cost, a.time).plus(Timed::new(b.cost, b.time));
            cheapest = cheapest.min(if a.rank == b.rank { through } else { Timed::NO_PATH });
            i += usize::from(a.rank <= b.rank);
            j += usize::from(b.rank <= a.rank);
        }
        cheapest
    }
}

/// The costs of paths, or their times.
#[derive(Debug)]
pub(super) struct CachedLabels {
    labels: Arc<Labels>,
    part: fn(Timed) -> u32,
    /// A tag in the high half and the value in the low: one word, so threads share it without locks.
    cache: Vec<AtomicU64>,
}

impl CachedLabels {
    pub fn new(labels: Arc<Labels>, part: fn(Timed) -> u32) -> Self {
        Self { labels, part, cache: (0..1 << CACHE_BITS).map(|_| AtomicU64::new(0)).collect() }
    }

    pub fn get(&self, origin: u32, goal: u32) -> u32 {
        // The goal's low bits pick a word within a cache line and the rest is scattered by an odd
        // multiplier. That is a bijection, so slot and tag together identify the pair exactly.
        const LINE_BITS: u32 = 3;
        const REST_BITS: u32 = 2 * PORT_BITS - LINE_BITS;
        const TAG_BITS: u32 = 2 * PORT_BITS - CACHE_BITS;
        let key = u64::from(origin) << PORT_BITS | u64::from(goal);
        let scattered = (key >> LINE_BITS).wrapping_mul(0x9E37_79B9_7F4A_7C15) % (1 << REST_BITS);
        let slot = &self.cache[((scattered >> TAG_BITS) << LINE_BITS | (key % (1 << LINE_BITS))) as usize];
        let tag = scattered % (1 << TAG_BITS) + 1;
        let entry = slot.load(Relaxed);
        if entry >> 32 == tag {
            return entry as u32;
        }
        let value = (self.part)(self.labels.cheapest_common_hub(origin, goal));
        slot.store(tag << 32 | u64::from(value), Relaxed);
        value
    }
}
