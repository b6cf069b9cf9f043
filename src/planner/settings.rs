//! How a problem is to be searched.

use std::num::NonZeroUsize;

use super::Limits;

/// Which search improves the first plan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// The fastest, and the one that the worker uses.
    #[default]
    Tuned,
    /// The algorithm of Yang, Liu, Han and Lei, with their parameters and their stopping rule.
    Paper,
    /// Theirs without its tabu list, shake and pruning: the baseline that they compare it with.
    Classic,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub limits: Limits,
    pub threads: NonZeroUsize,
    pub seed: u64,
    pub algorithm: Algorithm,
}

impl Settings {
    pub fn all_cores() -> NonZeroUsize {
        std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN)
    }
}
