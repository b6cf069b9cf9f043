//! What a search adds up along a path: its cost, or its cost and its time.

use std::fmt::Debug;

use super::NO_PATH;

pub(crate) trait Weight: Copy + Ord + Default + Debug + Send + Sync {
    const NO_PATH: Self;
    /// A weight and a vertex, in the form in which a heap compares them fastest.
    type Key: Copy + Ord + Debug + Send;

    /// Returns a weight that has this cost and takes no time.
    fn costing(cost: u32) -> Self;
    /// Adds two weights. The sum saturates at [`Weight::NO_PATH`].
    fn plus(self, other: Self) -> Self;
    fn cost(self) -> u32;
    fn time(self) -> u32;
    fn key(self, vertex: u32) -> Self::Key;
    fn from_key(key: Self::Key) -> (Self, u32);
}

impl Weight for u32 {
    const NO_PATH: Self = NO_PATH;
    type Key = u64;

    fn costing(cost: u32) -> Self {
        cost
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self.saturating_add(other)
    }

    #[inline(always)]
    fn cost(self) -> u32 {
        self
    }

    fn time(self) -> u32 {
        0
    }

    #[inline(always)]
    fn key(self, vertex: u32) -> u64 {
        u64::from(self) << 32 | u64::from(vertex)
    }

    #[inline(always)]
    fn from_key(key: u64) -> (Self, u32) {
        ((key >> 32) as u32, key as u32)
    }
}

/// Cost in the high half and time in the low, so of two paths that cost the same the quicker wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Timed(u64);

impl Timed {
    #[inline(always)]
    pub fn new(cost: u32, time: u32) -> Self {
        Self(u64::from(cost) << 32 | u64::from(time))
    }
}

impl Weight for Timed {
    const NO_PATH: Self = Self(u64::MAX);
    type Key = (Self, u32);

    fn costing(cost: u32) -> Self {
        Self::new(cost, 0)
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }

    #[inline(always)]
    fn cost(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline(always)]
    fn time(self) -> u32 {
        self.0 as u32
    }

    #[inline(always)]
    fn key(self, vertex: u32) -> Self::Key {
        (self, vertex)
    }

    #[inline(always)]
    fn from_key(key: Self::Key) -> (Self, u32) {
        key
    }
}
