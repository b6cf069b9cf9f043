//! Whether a truck's place is sure enough to make a new route from it.
//!
//! A route that starts from the wrong street is worse than none. So while the fixes leave the truck's street or its
//! direction open, plans leave the truck alone, and it is owed a plan as soon as the next fixes have settled that.

use super::course::Course;
use super::terminal::Terminal;
use super::yard::Presence;
use crate::fleet::tracking::Fix;
use crate::fleet::{Context, Shift, Time};
use crate::units::Seconds;

/// In this time even a truck that crawls in a jam shows its way. One that stands may be waiting for a route.
const LONGEST_DOUBT: Seconds = Seconds(300.0);
/// Most trackers send a fix at least every 30 s. With none for longer than this, there is nothing to wait for.
const LONGEST_INTERVAL: Seconds = Seconds(45.0);

pub(in crate::fleet) struct Placing<'a> {
    pub(super) course: Course<'a>,
    pub(super) shift: &'a Shift,
    pub(super) doubted_since: Option<Time>,
}

impl Placing<'_> {
    pub fn is_in_doubt(&self, now: Time) -> bool {
        let are_fixes_coming = self.course.tracker.last_heard().is_some_and(|heard| now - heard <= LONGEST_INTERVAL);
        // In a pause a truck cannot show its way, so that time does not count.
        are_fixes_coming && self.doubted_since.is_some_and(|since| self.shift.span(since, now) < LONGEST_DOUBT)
    }

    /// Whether a route from its most likely place would do more harm than a wait, even if no other truck can work.
    pub fn is_unknown(&self, now: Time) -> bool {
        let is_parked = self.course.tracker.yard.has_stayed_parked_until(now);
        let is_on_route = self.course.progress().is_some() && !self.course.tracker.matcher.suspects_a_stray();
        self.is_in_doubt(now) && !is_parked && !is_on_route
    }

    #[cfg(test)]
    pub fn describe(&self, network: &crate::network::Network, now: Time) -> String {
        let account = |(spot, cost): (crate::fleet::tracking::Spot, f64)| {
            let link = &network.link(spot.arc.link()).id;
            let backwards = if spot.arc.is_forward() { "" } else { "'" };
            let step = spot.step.map(|step| format!("#{step}")).unwrap_or_default();
            format!("{link}{backwards}{step}@{:.0}={cost:.1}", spot.offset.0)
        };
        let accounts: Vec<String> = self.course.tracker.matcher.accounts().take(4).map(account).collect();
        let doubt = if self.is_in_doubt(now) { ", in doubt" } else { "" };
        let fallback = if self.course.has_fallen_back() { ", on its old route" } else { "" };
        let proof = self.course.tracker.prover.describe(network);
        format!("{:?}{doubt}{fallback} [{}] proof [{proof}]", self.course.tracker.yard.presence(), accounts.join(" "))
    }

    /// Since when its place has been in doubt, given what the fix that has just been followed leaves open.
    pub(super) fn doubt_after(&self, fix: &Fix, terminal: &Terminal, context: &Context) -> Option<Time> {
        let now = fix.received;
        let tracker = self.course.tracker;
        let is_torn = || {
            let off_route = tracker.whereabouts().filter(|(spot, _)| spot.step.is_none());
            tracker.matcher.is_torn(&off_route.map(|(spot, _)| tracker.arcs_behind(spot, context)).unwrap_or_default())
        };
        let yard = &tracker.yard;
        let is_matched = tracker.matcher.latest().is_some_and(|latest| latest.time >= fix.time);
        let is_seen_on_its_route = is_matched && self.course.progress().is_some();
        // The driver may still have a trip that was ended in a silence. A doubt about that outlasts the next route.
        let may_be_on_its_way = terminal.is_called_off || self.doubted_since.is_some();
        let is_in_doubt = match yard.presence() {
            // A truck that has never had a route has none that it could be left on.
            _ if terminal.version == 0 => false,
            // A tracker often wakes as its truck drives on, so the first fixes after a silence do not show that it stays.
            Presence::Inside if may_be_on_its_way && tracker.has_just_turned_up(now) => true,
            // A truck that stands with no route is waiting for one, and shows no more of its way until it has one.
            Presence::Inside | Presence::Outside if self.course.trip.is_none() && !tracker.matcher.is_driving() => {
                false
            }
            Presence::Inside if self.course.trip.is_none() => true,
            // It came back during a gap. The fixes so far cannot show whether it has stayed or is setting off again.
            Presence::Inside if tracker.has_just_turned_up(now) && !yard.has_yet_to_leave() => true,
            // One fix away from its parking place may be wild, or the first of its trip.
            _ if yard.has_stayed_parked_until(now) => yard.has_strayed(),
            // In and by the yard a truck moves as it likes, so there it has to be parked or be seen on its route.
            Presence::Inside | Presence::Leaving if !is_seen_on_its_route => true,
            Presence::Inside if yard.has_yet_to_leave() && !tracker.matcher.is_driving() => false,
            _ => tracker.last_placed().is_none() || is_torn(),
        };
        is_in_doubt.then(|| self.doubted_since.unwrap_or(now))
    }
}
