//! Costs between any two of very many places, in memory that grows with their number only.
//!
//! Each place keeps the peaks that it can climb to in the hierarchy, as its hub label. The cost
//! between two places is that of their cheapest common hub.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::NO_PATH;
use super::dijkstra::Hop;
use super::hierarchy::{Hierarchy, Side};

/// The search asks for the same few pairs again and again; 2^23 of them are remembered (64 MB).
const CACHE_BITS: u32 = 23;
/// A pair of ports is a key of twice this many bits.
const PORT_BITS: u32 = 24;

#[derive(Debug)]
pub(crate) struct Labels {
    origins: Vec<Box<[Hop]>>,
    goals: Vec<Box<[Hop]>>,
    /// A tag in the high half and the cost in the low: one word, so threads share it without locks.
    cache: Vec<AtomicU64>,
}

impl Labels {
    pub(super) fn new(hierarchy: &Hierarchy, origins: &[Vec<Hop>], goals: &[u32]) -> Self {
        let label_all = |side: Side, places: &[Vec<Hop>]| {
            let label = |frontier: &mut _, seeds: &Vec<Hop>| {
                let mut hubs = Vec::new();
                hierarchy.climb(side, frontier, seeds, |hop| hubs.push(hop));
                hubs.sort_unstable();
                hubs.into_boxed_slice()
            };
            places.par_iter().with_min_len(512).map_init(|| hierarchy.frontier(), label).collect()
        };
        let goals: Vec<_> = goals.iter().map(|&to| vec![Hop { to, cost: 0 }]).collect();
        Self {
            origins: label_all(Side::Origin, origins),
            goals: label_all(Side::Goal, &goals),
            cache: (0..1 << CACHE_BITS).map(|_| AtomicU64::new(0)).collect(),
        }
    }

    pub(super) fn cost(&self, origin: u32, goal: u32) -> u32 {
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
        let cost = cheapest_common_hub(&self.origins[origin as usize], &self.goals[goal as usize]);
        slot.store(tag << 32 | u64::from(cost), Relaxed);
        cost
    }
}

fn cheapest_common_hub(up: &[Hop], down: &[Hop]) -> u32 {
    let (mut i, mut j, mut cheapest) = (0, 0, NO_PATH);
    while let (Some(a), Some(b)) = (up.get(i), down.get(j)) {
        let through = if a.to == b.to { a.cost.saturating_add(b.cost) } else { NO_PATH };
        cheapest = cheapest.min(through);
        i += usize::from(a.to <= b.to);
        j += usize::from(b.to <= a.to);
    }
    cheapest
}
