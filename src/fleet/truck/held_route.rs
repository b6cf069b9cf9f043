//! Follows a truck whose terminal has missed a route.
//!
//! A route shares its first steps with the one before, and can be taken up only while the truck is on those. After
//! that the driver is somewhere along the old route, so the truck is followed on the old route again, and is planned
//! from there. A route that the truck can no longer take up is never sent again.

use super::terminal::Terminal;
use super::tracker::Tracker;
use super::trip::Trip;
use super::yard;
use crate::fleet::tracking::{Fix, Spot};
use crate::fleet::{Policy, Time};
use crate::network::Point;
use crate::units::Metres;

/// The matcher's places lie within this many steps of where the truck was last known to be on the old route.
const STEPS_AROUND: usize = 6;

pub(super) struct HeldRoute<'a> {
    pub terminal: &'a mut Terminal,
    pub trip: &'a mut Option<Trip>,
    pub tracker: &'a mut Tracker,
    /// Where on the route in force the truck is.
    pub progress: Option<(usize, Metres)>,
    pub depot: Point,
}

/// What the version that a terminal reports means for the route in force.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Uptake {
    /// The terminal has it, or is known to have missed it already.
    NoNews,
    /// The terminal lacks it, and there is still time to send it again.
    StillPossible,
    /// It is too late for that, so the truck is followed on its old route from now on.
    Missed,
}

impl HeldRoute<'_> {
    /// Whether a terminal that lacks the last route could still take it up. This is asked before a fix is matched.
    fn can_take_up_its_route(&self, held: u64, fix: &Fix, was_in_sight: bool, policy: &Policy) -> bool {
        let is_in_yard = fix.point.distance_to(self.depot) <= yard::RADIUS;
        let has_stayed = self.tracker.yard.has_stayed_parked_until(fix.received);
        // The first fix after a gap may be a wild one that happens to lie in the yard.
        let is_parked = is_in_yard && has_stayed && !self.tracker.is_first_after_gap;

        // A route with the same way fits wherever the truck is, until its times are too old to find the truck by.
        let has_the_same_way = self.trip.as_ref().is_some_and(|trip| trip.way_of == Some(held));
        let fits_for = if has_the_same_way { policy.silent_after } else { policy.delivery };
        // A route that was made while the truck was out of sight may have missed it from the start.
        is_parked || was_in_sight && fix.received - self.terminal.sent <= fits_for
    }

    /// Makes the route that the terminal holds the truck's trip again, if it is too late for the one that it missed.
    pub fn follow(mut self, fix: &Fix, was_in_sight: bool, policy: &Policy) -> Uptake {
        let Some(held) = self.terminal.version_held() else { return Uptake::NoNews };
        let is_followed_already = match self.trip.as_ref().filter(|trip| trip.is_fallback) {
            Some(fallback) => fallback.way_of == Some(held),
            None if held >= self.terminal.version => true,
            None if self.can_take_up_its_route(held, fix, was_in_sight, policy) => return Uptake::StillPossible,
            None => false,
        };
        if is_followed_already {
            return Uptake::NoNews;
        }
        self.fall_back_to(held, fix.received);
        Uptake::Missed
    }

    fn fall_back_to(&mut self, held: u64, now: Time) {
        let Some(former) = self.terminal.former_route(held).filter(|former| !former.route.legs().is_empty()) else {
            // The driver has no route, or one that is no longer kept. The fixes alone must show the truck's way.
            self.terminal.retire(self.trip.as_ref(), self.progress, now);
            if let Some(trip) = self.trip {
                trip.way_of = None;
                trip.is_fallback = true;
                trip.is_outdated = true;
            }
            return;
        };

        let fallback = Trip::fallback(former, self.trip.as_ref(), now);
        let reached = fallback.judged;
        self.terminal.retire(self.trip.as_ref(), self.progress, now);
        let step_of = |spot: Spot| {
            let around = reached.saturating_sub(STEPS_AROUND)..fallback.legs().len().min(reached + STEPS_AROUND);
            around.filter(|&step| fallback.legs()[step].arc == spot.arc).min_by_key(|step| step.abs_diff(reached))
        };
        self.tracker.matcher.change_route(step_of, reached);
        *self.trip = Some(fallback);
    }
}
