//! Whether a truck's place is sure enough to make a new route from it.
//!
//! A route that starts from the wrong street is worse than none. So while the fixes leave the truck's street or its
//! direction open, plans leave the truck alone, and it is owed a plan as soon as the next fixes have settled that.

use super::Truck;
use super::yard::Presence;
use crate::fleet::{Context, Time};
use crate::units::Seconds;

/// In this time even a truck that crawls in a jam shows its way. One that stands may be waiting for a route.
const LONGEST_DOUBT: Seconds = Seconds(300.0);
/// Most trackers send a fix at least every 30 s. With none for longer than this, there is nothing to wait for.
const LONGEST_INTERVAL: Seconds = Seconds(45.0);

impl Truck {
    pub fn is_place_in_doubt(&self, now: Time) -> bool {
        let are_fixes_coming = self.tracker.last_heard().is_some_and(|heard| now - heard <= LONGEST_INTERVAL);
        // In a pause a truck cannot show its way, so that time does not count.
        are_fixes_coming && self.doubted_since.is_some_and(|since| self.shift.span(since, now) < LONGEST_DOUBT)
    }

    #[cfg(test)]
    pub fn describe_place(&self, network: &crate::network::Network, now: Time) -> String {
        let account = |(spot, cost): (crate::fleet::tracking::Spot, f64)| {
            let link = &network.link(spot.arc.link()).id;
            let backwards = if spot.arc.is_forward() { "" } else { "'" };
            let step = spot.step.map(|step| format!("#{step}")).unwrap_or_default();
            format!("{link}{backwards}{step}@{:.0}={cost:.1}", spot.offset.0)
        };
        let accounts: Vec<String> = self.tracker.matcher.accounts().take(4).map(account).collect();
        let doubt = if self.is_place_in_doubt(now) { ", in doubt" } else { "" };
        let fallback = if self.has_fallen_back() { ", on its old route" } else { "" };
        format!("{:?}{doubt}{fallback} [{}]", self.tracker.yard.presence(), accounts.join(" "))
    }

    /// Takes note of what the fix that has just been followed leaves open.
    pub(super) fn review_place(&mut self, context: &Context, now: Time) {
        let tracker = &self.tracker;
        let is_torn = || {
            let off_route = tracker.whereabouts().filter(|(spot, _)| spot.step.is_none());
            tracker.matcher.is_torn(&off_route.map(|(spot, _)| tracker.arcs_behind(spot, context)).unwrap_or_default())
        };
        let is_in_doubt = match tracker.yard.presence() {
            // A truck with no route has none that it could be left on.
            Presence::Inside | Presence::Outside if self.trip.is_none() => false,
            Presence::Inside if tracker.yard.is_parked_at(now) && self.has_yet_to_leave() => false,
            Presence::Leaving if self.progress().is_none() || tracker.last_placed().is_none() => true,
            _ => tracker.last_placed().is_none() || is_torn(),
        };
        self.doubted_since = is_in_doubt.then(|| self.doubted_since.unwrap_or(now));
    }
}
