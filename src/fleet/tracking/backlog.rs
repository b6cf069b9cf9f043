//! Fixes that a tracker held back during an outage and sends after newer ones.
//!
//! A tracker that is back in touch sends its place first, and then its backlog. So the fix that ends a gap waits for a
//! moment, and the backlog is followed before it. A backlog that comes later than that is read apart from the live
//! fixes, so it can prove past spraying and can never move the truck.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Fix;
use crate::fleet::Time;
use crate::network::Point;
use crate::units::Seconds;

/// A backlog of this many fixes counts as complete, even if more are coming.
const MOST_FIXES: usize = 2000;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Backlog(Vec<Fix>);

impl Backlog {
    pub fn push(&mut self, fix: Fix) {
        self.0.push(fix);
    }

    pub fn is_full(&self) -> bool {
        self.0.len() >= MOST_FIXES
    }

    pub fn reproject(&mut self, project: impl Fn(Point) -> Point) {
        self.0.iter_mut().for_each(|fix| fix.point = project(fix.point));
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// A backlog may come in any order, so it counts as complete once no more of it has come for this long.
    pub fn is_complete(&self, quiet: Seconds, now: Time) -> bool {
        self.is_full() || self.0.last().is_some_and(|last| now - last.received >= quiet)
    }

    pub fn newest(&self) -> Option<Fix> {
        self.0.iter().max_by(|a, b| a.time.0.total_cmp(&b.time.0)).copied()
    }

    /// Empties it, and returns its fixes in the order in which they were taken.
    pub fn take_in_order(&mut self) -> Vec<Fix> {
        let mut fixes = std::mem::take(&mut self.0);
        fixes.sort_by(|a, b| a.time.0.total_cmp(&b.time.0));
        fixes.dedup_by_key(|fix| fix.time);
        fixes
    }

    /// Returns the time from the backlog's earliest fix to its latest.
    pub fn period(&self) -> Range<Time> {
        let times = || self.0.iter().map(|fix| fix.time);
        times().reduce(Time::min).unwrap_or_default()..times().reduce(Time::max).unwrap_or_default()
    }
}
