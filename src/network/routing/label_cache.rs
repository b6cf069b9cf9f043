//! Remembers what the hub labels have answered, for the search asks for the same few pairs again and again.
//!
//! Each origin has a row, in which a goal's number picks the slot. Places that lie near each other have close numbers,
//! so they seldom share a slot, and work on one area stays in the processor's cache. The layers of a matrix share the
//! rows, because a street is mostly asked about for the truck that has it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::labels::{LAYER_STRIDE, Labels};
use super::{Port, Timed, Weight};

/// The number of slots in an origin's row.
const ROW: usize = 256;
/// An entry is one word, so that threads share it without locks: the cost, the time, and a tag for the layer and
/// the rest of the goal's number. What does not fit is not remembered.
const TAG_BITS: u32 = 11;
const TIME_BITS: u32 = 32 - TAG_BITS;

#[derive(Debug)]
pub(super) struct LabelCache {
    /// The labels of each layer.
    labels: Vec<Labels>,
    /// The origins' rows come first, and then those of the depots. A depot is asked about with every place, so its row
    /// has a slot for each.
    entries: Vec<AtomicU64>,
    origins: usize,
    goals: usize,
    /// The origins below this number are those of depots.
    depot_origins: Port,
    /// The goals below this number are those of depots.
    depot_goals: Port,
}

impl LabelCache {
    pub fn new(labels: Vec<Labels>, [origins, goals]: [usize; 2], [depot_origins, depot_goals]: [Port; 2]) -> Self {
        let count = origins * (ROW + depot_goals as usize) + goals * depot_origins as usize;
        let entries = (0..count).into_par_iter().with_min_len(1 << 16).map(|_| AtomicU64::new(0)).collect();
        Self { labels, entries, origins, goals, depot_origins, depot_goals }
    }

    #[inline(always)]
    fn entry(&self, origin: Port, goal: Port) -> &AtomicU64 {
        let (from, to) = (origin as usize, goal as usize);
        let slot = if goal < self.depot_goals {
            self.origins * (ROW + to) + from
        } else if origin < self.depot_origins {
            self.origins * (ROW + self.depot_goals as usize) + self.goals * from + to
        } else {
            from * ROW + to % ROW
        };
        &self.entries[slot]
    }

    /// Returns the weight from each of two origins to each of two goals. Both origins must be of one layer.
    #[inline(never)]
    pub fn block(&self, origins: [Port; 2], goals: [Port; 2]) -> [[Timed; 2]; 2] {
        let layer = (origins[0] / LAYER_STRIDE) as usize;
        let origins = origins.map(|origin| origin % LAYER_STRIDE);
        let tags = goals.map(|goal| (goal as usize / ROW * self.labels.len() + layer + 1) as u64);
        let row = |origin| [self.entry(origin, goals[0]).load(Relaxed), self.entry(origin, goals[1]).load(Relaxed)];
        let words = [row(origins[0]), row(origins[1])];
        let is_known = |row: &[u64; 2]| row[0] % (1 << TAG_BITS) == tags[0] && row[1] % (1 << TAG_BITS) == tags[1];
        if !words.iter().all(is_known) {
            return self.look_up(layer, origins, goals, tags);
        }
        let weight = |word: u64| Timed::new((word >> 32) as u32, word as u32 >> TAG_BITS);
        [[weight(words[0][0]), weight(words[0][1])], [weight(words[1][0]), weight(words[1][1])]]
    }

    #[cold]
    fn look_up(&self, layer: usize, origins: [Port; 2], goals: [Port; 2], tags: [u64; 2]) -> [[Timed; 2]; 2] {
        let found = self.labels[layer].between(origins, goals);
        for (origin, row) in origins.into_iter().zip(found) {
            for ((goal, tag), weight) in goals.into_iter().zip(tags).zip(row) {
                if tag < 1 << TAG_BITS && weight.time() < 1 << TIME_BITS {
                    let word = u64::from(weight.cost()) << 32 | u64::from(weight.time()) << TAG_BITS | tag;
                    self.entry(origin, goal).store(word, Relaxed);
                }
            }
        }
        found
    }
}
