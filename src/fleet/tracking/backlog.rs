//! Fixes that a tracker held back during an outage and sends after newer ones.
//!
//! They are matched apart from the live fixes, so they can prove past spraying and can never move
//! the truck.

use serde::{Deserialize, Serialize};

use super::{Fix, Matcher, Movement, Roads};
use crate::fleet::Time;
use crate::fleet::itinerary::Itinerary;
use crate::units::Seconds;

/// A backlog may come in any order, so it is read once no more of it has come for this long.
const QUIET: Seconds = Seconds(10.0);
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

    /// The time of its first fix, once it is complete.
    pub fn ready(&self, now: Time) -> Option<Time> {
        let is_ready = self.is_full() || now - self.0.last()?.received >= QUIET;
        self.0.iter().map(|fix| fix.time).reduce(Time::min).filter(|_| is_ready)
    }

    pub fn replay(&mut self, roads: &mut Roads, route: &Itinerary) -> Vec<Movement> {
        let mut fixes = std::mem::take(&mut self.0);
        fixes.sort_by(|a, b| a.time.0.total_cmp(&b.time.0));
        fixes.dedup_by_key(|fix| fix.time);
        let (mut matcher, mut movements) = (Matcher::default(), Vec::new());
        for fix in fixes {
            matcher.observe(fix, roads, route, &mut movements);
        }
        matcher.settle_all(&mut movements);
        movements
    }
}
