//! The bytes of a state, told as changes to an earlier one.
//!
//! Both are cut where their content says, so an insertion moves no cut behind it. A patch is a list of records: the
//! start and the length of a run of the base, and the length of the new bytes that follow it, each in four bytes.

use std::hash::BuildHasher;
use std::ops::Range;

use fastcdc::v2020::FastCDC;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub(super) struct Base {
    bytes: Vec<u8>,
    /// Where the chunk with each hash begins.
    chunks: FxHashMap<u64, usize>,
    /// Where each chunk ends, in order.
    ends: Vec<usize>,
}

fn chunks(bytes: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    FastCDC::new(bytes, 256, 1024, 4096).map(|chunk| (chunk.offset, &bytes[chunk.offset..][..chunk.length]))
}

impl Base {
    pub fn new(bytes: Vec<u8>) -> Self {
        let (chunks, ends) =
            chunks(&bytes).map(|(start, chunk)| ((FxBuildHasher.hash_one(chunk), start), start + chunk.len())).unzip();
        Self { bytes, chunks, ends }
    }

    /// The patch that makes `new` of it.
    pub fn patch_to(&self, mut new: &[u8]) -> Vec<u8> {
        let mut patch = Vec::new();
        let mut kept = 0..0;
        loop {
            // Comparing the chunks that follow in the base is far quicker than cutting the new bytes.
            for &end in &self.ends[self.ends.partition_point(|&end| end <= kept.end)..] {
                let Some(rest) = new.strip_prefix(&self.bytes[kept.end..end]) else { break };
                new = rest;
                kept.end = end;
            }
            let next = chunks(new).find_map(|(start, chunk)| Some((start, self.find(chunk)?)));
            let added = next.as_ref().map_or(new.len(), |(start, _)| *start);
            patch.extend([kept.start, kept.len(), added].map(|number| (number as u32).to_le_bytes()).as_flattened());
            patch.extend(&new[..added]);
            let Some((_, found)) = next else { return patch };
            new = &new[added + found.len()..];
            kept = found;
        }
    }

    fn find(&self, chunk: &[u8]) -> Option<Range<usize>> {
        let start = *self.chunks.get(&FxBuildHasher.hash_one(chunk))?;
        self.bytes[start..].starts_with(chunk).then_some(start..start + chunk.len())
    }
}

/// `None` if the patch is not one of this base, or gives more than `largest` bytes. An empty one changes nothing.
pub(super) fn apply(base: Vec<u8>, mut patch: &[u8], largest: usize) -> Option<Vec<u8>> {
    if patch.is_empty() {
        return Some(base);
    }
    let mut new = Vec::with_capacity(base.len());
    while !patch.is_empty() && new.len() <= largest {
        let mut number = || Some(u32::from_le_bytes(patch.split_off(..4)?.try_into().ok()?) as usize);
        let (start, kept, added) = (number()?, number()?, number()?);
        new.extend(base.get(start..)?.get(..kept)?);
        new.extend(patch.split_off(..added)?);
    }
    (new.len() <= largest).then_some(new)
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn a_few_edits_give_a_small_patch_that_restores_them() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let old: Vec<u8> = (0..400_000).map(|_| rng.random()).collect();
        let base = Base::new(old.clone());
        for edits in 0..20 {
            let mut new = old.clone();
            for _ in 0..edits {
                let (at, removed, added) =
                    (rng.random_range(0..new.len()), rng.random_range(0..300), rng.random_range(0..300));
                new.splice(at..new.len().min(at + removed), vec![7; added]);
            }
            let patch = base.patch_to(&new);
            assert!(patch.len() <= 12 + edits * 6000, "{} bytes for {edits} edits", patch.len());
            assert_eq!(apply(old.clone(), &patch, usize::MAX), Some(new));
        }
    }

    #[test]
    fn a_patch_that_is_cut_short_or_is_for_another_base_is_refused() {
        let patch = Base::new(vec![1; 5000]).patch_to(&[vec![1; 4096], vec![2; 9]].concat());
        assert!(apply(vec![1; 5000], &patch, 5000).is_some());
        assert_eq!(apply(vec![1; 5000], &patch[..patch.len() - 1], 5000), None);
        assert_eq!(apply(vec![1; 100], &patch, 5000), None);
        assert_eq!(apply(vec![1; 5000], &patch, 4000), None);
    }
}
