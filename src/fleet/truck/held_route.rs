//! Follows a truck whose terminal has missed a route.
//!
//! A route shares its first steps with the one before, and can be taken up only while the truck is on those. After
//! that the driver is somewhere along the old route, so the truck is followed on the old route again, and is planned
//! from there. A route that the truck can no longer take up is never sent again.

use super::trip::Trip;
use super::{Truck, yard};
use crate::fleet::tracking::{Fix, Spot};
use crate::fleet::{Context, Leg, Time};
use crate::units::Metres;

/// The matcher's places lie within this many steps of where the truck was last known to be on the old route.
const STEPS_AROUND: usize = 6;

impl Truck {
    /// Whether a terminal that lacks the last route could still take it up. This is asked before a fix is matched.
    fn can_take_up_its_route(&self, held: u64, fix: &Fix, was_in_sight: bool, context: &Context) -> bool {
        let Context { district, policy, .. } = context;
        let is_in_yard = fix.point.distance_to(district.map.point_of(self.home(district))) <= yard::RADIUS;
        let has_stayed = self.tracker.yard.has_stayed_parked_until(fix.received);
        // The first fix after a gap may be a wild one that happens to lie in the yard.
        let is_parked = is_in_yard && has_stayed && !self.tracker.is_first_after_gap;

        // A route with the same way fits wherever the truck is, until its times are too old to find the truck by.
        let has_the_same_way = self.trip.as_ref().is_some_and(|trip| trip.way_of == Some(held));
        let fits_for = if has_the_same_way { policy.silent_after } else { policy.delivery };
        // A route that was made while the truck was out of sight may have missed it from the start.
        is_parked || was_in_sight && fix.received - self.terminal.sent <= fits_for
    }

    /// Whether its terminal has missed the last route for good, so that a new one has to be made.
    pub fn has_fallen_back(&self) -> bool {
        self.trip.as_ref().is_some_and(|trip| trip.is_fallback)
    }

    /// Whether it is surely on its route or in its yard, so that the route would fit it if that were sent again.
    pub(super) fn is_where_its_route_has_it(&self, now: Time) -> bool {
        !self.is_place_in_doubt(now) && !self.may_be_off_route()
    }

    /// Makes the route that the terminal holds the truck's trip again, if it is too late for the one that it missed.
    /// Returns whether there is still time to send that one again.
    pub(super) fn follow_held_route(&mut self, fix: &Fix, was_in_sight: bool, context: &Context) -> bool {
        let Some(held) = self.terminal.version_held() else { return false };
        let is_followed_already = match self.trip.as_ref().filter(|trip| trip.is_fallback) {
            Some(fallback) => fallback.way_of == Some(held),
            None if held >= self.terminal.version => true,
            None if self.can_take_up_its_route(held, fix, was_in_sight, context) => return true,
            None => false,
        };
        if !is_followed_already {
            self.fall_back_to(held, fix.received);
        }
        false
    }

    fn fall_back_to(&mut self, held: u64, now: Time) {
        let Some(former) = self.terminal.former_route(held).filter(|former| !former.route.legs().is_empty()) else {
            // The driver has no route, or one that is no longer kept. The fixes alone must show the truck's way.
            self.retire_route(now);
            if let Some(trip) = &mut self.trip {
                trip.way_of = None;
                trip.is_fallback = true;
                trip.is_outdated = true;
            }
            return;
        };

        // The streets that the missed route took from the truck belong to others now.
        let is_still_its_own = |leg: &Leg| self.trip.as_ref().is_some_and(|trip| trip.route.sprays(leg.arc));
        let trimmed = |leg: &Leg| {
            let spray = leg.spray && is_still_its_own(leg);
            Leg { spray, urgent: leg.urgent && spray, ..*leg }
        };
        let legs: Vec<Leg> = former.route.legs().iter().map(trimmed).collect();
        let reached = former.progress.map_or(0, |(step, _)| step).min(legs.len() - 1);
        let set_out = self.trip.as_ref().map_or(now, |trip| trip.set_out.min(now));
        let mut fallback = Trip::new(legs, set_out);
        fallback.judged = reached;
        fallback.first_sent = reached;
        fallback.way_of = Some(held);
        fallback.is_fallback = true;
        fallback.is_outdated = true;

        self.retire_route(now);
        let step_of = |spot: Spot| {
            let around = reached.saturating_sub(STEPS_AROUND)..fallback.legs().len().min(reached + STEPS_AROUND);
            around.filter(|&step| fallback.legs()[step].arc == spot.arc).min_by_key(|step| step.abs_diff(reached))
        };
        self.tracker.matcher.change_route(step_of, reached);
        self.stopwatch.stop();
        self.trip = Some(fallback);
    }

    /// Keeps the route of its trip, which is about to be replaced, for as long as the terminal may hold it.
    pub(super) fn retire_route(&mut self, now: Time) {
        let Some(trip) = &self.trip else { return };
        let progress = self.progress().or(Some((trip.judged.min(trip.legs().len() - 1), Metres::ZERO)));
        if let Some(version) = trip.way_of {
            self.terminal.note_progress(version, progress);
        }
        if !trip.is_fallback {
            self.terminal.remember(trip.route.clone(), progress, now);
        }
    }
}
