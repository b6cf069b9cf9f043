//! Remembers what the hub labels have answered, for the search asks for the same few pairs again and again.
//!
//! Each origin has a row, in which a goal's number picks the slot. Places that are near each other have numbers that
//! are, so they seldom share a slot, and work on one area stays in the processor's cache. The layers of
//! a matrix share the rows, because a street is mostly asked about for the truck that has it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::labels::{LAYER_STRIDE, Labels};
use super::{Port, Timed, Weight};

const ROW: usize = 256;
/// An entry is one word, so that threads share it without locks: the cost, the time, and a tag for the layer and
/// the rest of the goal's number. What does not fit is not remembered.
const TAG_BITS: u32 = 11;
const TIME_BITS: u32 = 32 - TAG_BITS;

#[derive(Debug)]
pub(super) struct LabelCache {
    /// One for each layer.
    labels: Vec<Labels>,
    /// The rows, and then the depots' own. Those are asked about every place, so each has a slot for all.
    entries: Vec<AtomicU64>,
    /// The first so many origins and goals are those of depots.
    depots: [Port; 2],
    ports: [usize; 2],
}

impl LabelCache {
    pub fn new(labels: Vec<Labels>, ports @ [origins, goals]: [usize; 2], depots: [Port; 2]) -> Self {
        let count = origins * (ROW + depots[1] as usize) + goals * depots[0] as usize;
        let entries = (0..count).into_par_iter().with_min_len(1 << 16).map(|_| AtomicU64::new(0)).collect();
        Self { labels, entries, depots, ports }
    }

    #[inline(always)]
    fn entry(&self, origin: Port, goal: Port) -> &AtomicU64 {
        let (from, to, [origins, goals]) = (origin as usize, goal as usize, self.ports);
        &self.entries[match () {
            () if goal < self.depots[1] => origins * (ROW + to) + from,
            () if origin < self.depots[0] => origins * (ROW + self.depots[1] as usize) + goals * from + to,
            () => from * ROW + to % ROW,
        }]
    }

    /// Both origins must be of one layer.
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
