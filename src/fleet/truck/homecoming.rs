//! When a truck's trip is over.

use super::course::Course;
use super::yard::{PARKED_AFTER, Presence, RADIUS};
use crate::fleet::Time;
use crate::units::{Metres, Seconds};

/// A truck that has been at the end of its route for this long has arrived.
pub(super) const ARRIVING: Seconds = Seconds(30.0);
/// A truck that passes the yard has to stand there this much longer to have come home.
const STAY_WHEN_PASSING: Seconds = Seconds(180.0);
/// With more of its route left than this, a truck in the yard has not just stopped short of the depot.
const A_LONG_WAY: Metres = Metres(RADIUS.0 * 1.5);

impl Course<'_> {
    /// Whether a driver who kept to the route would set out again from where the trip is being ended.
    pub(super) fn has_a_way_left(&self) -> bool {
        let Some(trip) = self.trip else { return false };
        let is_unbegun = trip.judged == 0 && !self.tracker.yard.has_been_out;
        // For a truck that is off its route, the step at which it left counts as driven.
        let last_judged = trip.judged.min(trip.legs().len() - 1);
        let reached = self.progress().unwrap_or((last_judged, trip.legs()[last_judged].length));
        is_unbegun || trip.distance_left(reached) > A_LONG_WAY
    }

    pub(super) fn has_come_home(&self, route_sent: Time, now: Time) -> bool {
        let tracker = self.tracker;
        let progress = self.progress();
        let yard = &tracker.yard;
        let is_seen_parked = tracker.last_heard().is_some_and(|heard| yard.is_parked_at(heard));
        match self.trip {
            _ if yard.presence() != Presence::Inside => false,
            // A truck that turns up after a silence, near where it vanished, may be driving off again.
            _ if tracker.has_just_turned_up(now) => false,
            None => yard.has_been_out && is_seen_parked,
            Some(trip) if trip.near_the_end_since.is_some_and(|since| now - since >= ARRIVING) => true,
            // A tracker may be switched off as soon as the truck is parked at the end of a route that its driver knew.
            Some(_) if !is_seen_parked && tracker.last_heard() < Some(route_sent) => false,
            Some(trip) if !trip.has_work_after(progress) => {
                // With a long way still to go, it is more likely waiting at a light or in a jam by the yard.
                let is_passing = progress.is_some_and(|progress| trip.distance_left(progress) > A_LONG_WAY);
                let has_stayed = yard.is_parked_at(now - STAY_WHEN_PASSING)
                    && tracker.headway.driven_after(now - STAY_WHEN_PASSING) < tracker.doubt();
                let has_nothing_to_leave_for = trip.legs().iter().all(|leg| !leg.spray && leg.refill.is_none());
                (yard.has_been_out || trip.judged > 0 || has_nothing_to_leave_for && has_stayed)
                    && if is_passing { has_stayed && is_seen_parked } else { yard.is_parked_at(now) }
            }
            // A truck that is parked with streets left has given up, unless it only pauses on a street by the yard.
            Some(_) => {
                let is_on_course = progress.is_some()
                    && tracker.whereabouts().map(|(_, seen)| seen + PARKED_AFTER) >= tracker.last_heard();
                !is_on_course && yard.has_been_out && is_seen_parked
            }
        }
    }
}
