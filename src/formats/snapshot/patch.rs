//! The bytes of a state, told as changes to an earlier one.
//!
//! The new bytes are compared with the base until they differ. A window then slides over them, a byte at a time, until
//! it shows a place of the base again, as in rsync. A patch is a list of records: the start and the length of a run of
//! the base, and the length of the new bytes that follow it, each in four bytes.

use rustc_hash::FxHashMap;

/// A state is made of many records that differ only in an id. A window is longer than any of them.
const WINDOW: usize = 256;
/// The base can be found again at places that are this far apart.
const STRIDE: usize = 1024;
/// The factor of the rolling hash. Any large odd number will do.
const FACTOR: u64 = 0x9E37_79B9_7F4A_7C15;
const FILTER_BITS: u32 = 19;

pub(super) struct Base {
    bytes: Vec<u8>,
    /// Where the window with each hash begins.
    windows: FxHashMap<u64, usize>,
    /// Says which first bits those hashes have. It spares nearly every step of the window a look into the map.
    filter: Vec<bool>,
}

fn roll(hash: u64, byte: u8) -> u64 {
    hash.wrapping_add(byte.into()).wrapping_mul(FACTOR)
}

fn hash_of(window: &[u8]) -> u64 {
    window.iter().copied().fold(0, roll)
}

fn first_bits(hash: u64) -> usize {
    (hash >> (u64::BITS - FILTER_BITS)) as usize
}

impl Base {
    pub fn new(bytes: Vec<u8>) -> Self {
        let mut windows = FxHashMap::default();
        let mut filter = vec![false; 1 << FILTER_BITS];
        for (start, window) in bytes.windows(WINDOW).enumerate().step_by(STRIDE) {
            let hash = hash_of(window);
            windows.entry(hash).or_insert(start);
            filter[first_bits(hash)] = true;
        }
        Self { bytes, windows, filter }
    }

    /// The patch that makes `new` of it, or `None` if that would have more than `largest` bytes.
    pub fn patch_to(&self, mut new: &[u8], largest: usize) -> Option<Vec<u8>> {
        let mut patch = Vec::new();
        let mut start = 0;
        loop {
            let pairs = self.bytes[start..].chunks(WINDOW).zip(new.chunks(WINDOW));
            let kept: usize = pairs.take_while(|(old, new)| old == new).map(|(old, _)| old.len()).sum();
            new = &new[kept..];
            let next = self.find_in(&new[..new.len().min(largest.saturating_add(WINDOW))]);
            let added = next.map_or(new.len(), |(in_new, _)| in_new);
            patch.extend([start, kept, added].map(|number| (number as u32).to_le_bytes()).as_flattened());
            if patch.len() + added > largest {
                return None;
            }
            patch.extend(&new[..added]);
            let Some((_, in_base)) = next else { return Some(patch) };
            new = &new[added..];
            start = in_base;
        }
    }

    /// Where the first of the base's windows that `new` has begins: in `new`, and in the base.
    fn find_in(&self, new: &[u8]) -> Option<(usize, usize)> {
        let weight_of_the_oldest = FACTOR.wrapping_pow(WINDOW as u32);
        let mut hash = hash_of(new.get(..WINDOW - 1)?);
        for (in_new, window) in new.windows(WINDOW).enumerate() {
            hash = roll(hash, window[WINDOW - 1]);
            if self.filter[first_bits(hash)]
                && let Some(&in_base) = self.windows.get(&hash)
                && self.bytes[in_base..].starts_with(window)
            {
                return Some((in_new, in_base));
            }
            hash = hash.wrapping_sub(weight_of_the_oldest.wrapping_mul(window[0].into()));
        }
        None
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
            let patch = base.patch_to(&new, usize::MAX).unwrap();
            assert!(patch.len() <= 12 + edits * 6000, "{} bytes for {edits} edits", patch.len());
            assert_eq!(apply(old.clone(), &patch, usize::MAX), Some(new));
        }
    }

    #[test]
    fn an_edit_among_records_that_are_nearly_alike_gives_a_small_patch_whatever_they_have_in_common() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        for _ in 0..100 {
            let common: [u8; 130] = rng.random();
            let old: Vec<u8> = (0..1000_u16).flat_map(|id| id.to_le_bytes().into_iter().chain(common)).collect();
            let new = [&old[..1320], &old[1452..]].concat();
            let patch = Base::new(old.clone()).patch_to(&new, 2 * STRIDE).unwrap();
            assert_eq!(apply(old, &patch, usize::MAX), Some(new));
        }
    }

    #[test]
    fn a_patch_that_is_cut_short_or_is_for_another_base_is_refused() {
        let patch = Base::new(vec![1; 5000]).patch_to(&[vec![1; 4096], vec![2; 9]].concat(), 5000).unwrap();
        assert!(apply(vec![1; 5000], &patch, 5000).is_some());
        assert_eq!(apply(vec![1; 5000], &patch[..patch.len() - 1], 5000), None);
        assert_eq!(apply(vec![1; 100], &patch, 5000), None);
        assert_eq!(apply(vec![1; 5000], &patch, 4000), None);
    }
}
