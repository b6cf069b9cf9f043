//! When a pass that is in a route will be begun.

use rustc_hash::FxHashMap;

use super::{Pass, Time};

/// A pass that is in a truck's route.
#[derive(Clone, Copy, Debug)]
pub(super) struct Promise<'a> {
    pub truck: &'a str,
    /// When it is to begin; `None` while the truck cannot be counted on.
    pub time: Option<Time>,
    /// By when it is very likely to have begun.
    pub latest: Option<Time>,
    /// Whether the last plan had to leave the truck out, because its place was in doubt.
    pub awaits_a_plan: bool,
}

pub(super) type Promises<'a> = FxHashMap<Pass, Promise<'a>>;
