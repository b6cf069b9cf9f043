//! A truck's terminal: which route it was sent, and which it says that it holds.

use serde::{Deserialize, Serialize};

use super::former_route::FormerRoute;
use super::tracker::Tracker;
use super::trip::Trip;
use crate::fleet::tracking::Fix;
use crate::fleet::{Cause, Leg, Shift, Time};
use crate::units::{Metres, Seconds};

/// A terminal that reports an old version is sent its route again, at most this often.
const RESEND_EVERY: Seconds = Seconds(10.0);
/// For this long after a change, the old route and the new one have the truck do the same.
const IN_TRANSIT: Seconds = Seconds(15.0);
/// A route stays valid this long after its planned end.
const ROUTE_GRACE: Seconds = Seconds(4.0 * 3600.0);
/// At most this many replaced routes are kept for a terminal that may still hold one of them.
const MOST_FORMER_ROUTES: usize = 6;
/// A tracker sends its backlog this soon after it is back in touch.
const BACKLOG_WITHIN: Seconds = Seconds(60.0);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::fleet) struct Terminal {
    /// The version of the last route that was sent.
    pub version: u64,
    pub sent: Time,
    pub(super) causes: Vec<Cause>,
    /// The [`Shift::moments`] that were sent with it.
    #[serde(default)]
    hours: Vec<Time>,
    /// Whether that route's trip is over, so that it must not be driven again.
    pub(super) is_spent: bool,
    /// Whether that trip was ended with some of its way left, which the driver would drive if nothing replaced it.
    #[serde(default)]
    pub(super) is_called_off: bool,
    /// The version that it last said that it holds, and when.
    report: Option<(u64, Time)>,
    /// When the first route that it lacks was sent.
    lacking_since: Option<Time>,
    last_resent: Time,
    /// The replaced routes that the terminal may still hold, the oldest first.
    pub(super) former: Vec<FormerRoute>,
}

impl Terminal {
    pub(super) fn issue(&mut self, causes: &[Cause], shift: &Shift, now: Time) {
        // Versions follow the clock, so that they go on rising even if all stored state is lost.
        self.version = (self.version + 1).max((now.0 * 1000.0) as u64);
        self.sent = now;
        self.causes = causes.to_vec();
        self.is_spent = false;
        self.is_called_off = false;
        self.hours = shift.moments(now);
        self.lacking_since.get_or_insert(now);
    }

    /// Whether its route has the hours that are still to come.
    pub(super) fn has_hours(&self, shift: &Shift, now: Time) -> bool {
        let is_ahead = |&time: &Time| time > now;
        self.hours.iter().copied().filter(is_ahead).eq(shift.moments(self.sent).into_iter().filter(is_ahead))
    }

    /// Keeps the route in force, which is about to be replaced or has come to its end, for as long as the terminal may
    /// hold it. `progress` is where on it the truck is.
    pub(super) fn retire(&mut self, trip: Option<&Trip>, progress: Option<(usize, Metres)>, now: Time) {
        let Some(trip) = trip else { return };
        let progress = progress.or(Some((trip.judged.min(trip.legs().len() - 1), Metres::ZERO)));
        let with_the_same_way = self.former.iter_mut().filter(|former| Some(former.version) == trip.way_of);
        with_the_same_way.for_each(|former| former.progress = progress);
        if trip.is_fallback {
            return;
        }
        self.former.push(FormerRoute { version: self.version, route: trip.route.clone(), progress, replaced: now });
        if self.former.len() > MOST_FORMER_ROUTES {
            // A terminal never goes back to an older route than it has reported. One that is out of touch most likely
            // holds that route or one of the first that it was sent since.
            let has_outgrown_the_oldest = Some(self.former[0].version) < self.version_held();
            self.former.remove(if has_outgrown_the_oldest { 0 } else { MOST_FORMER_ROUTES - 1 });
        }
    }

    /// Drops the former routes that the terminal no longer holds, once any backlog from their time has had its chance
    /// to arrive.
    pub(super) fn forget_old_routes(&mut self, (in_touch_since, heard): (Time, Time)) {
        let held = self.version_held().unwrap_or(u64::MAX);
        self.former
            .retain(|former| heard - former.replaced.max(in_touch_since) < BACKLOG_WITHIN || former.version >= held);
    }

    /// When its route ceases to be valid, if these are the steps that are left of it.
    pub(super) fn expires(&self, legs: &[Leg]) -> Time {
        legs.last().map_or(self.sent, Leg::exit).max(self.sent) + ROUTE_GRACE
    }

    /// Why its route may not be sent again as it is, if it is over or has expired.
    pub(super) fn staleness(&self, legs: &[Leg], now: Time) -> Option<Cause> {
        if self.is_spent {
            return Some(Cause::TripOver);
        }
        (self.version > 0 && self.expires(legs) < now).then_some(Cause::RouteExpired)
    }

    /// Whether the truck stands in its yard with a route that it is no longer to set out on.
    pub fn must_be_called_off(&self, tracker: &Tracker, now: Time) -> bool {
        self.is_called_off && tracker.yard.is_parked_at(now) && !tracker.yard.has_strayed()
    }

    /// Whether the truck has left its yard again on a route whose trip was ended there, before its driver could be told.
    pub fn is_out_on_a_spent_route(&self, tracker: &Tracker) -> bool {
        self.is_called_off && !tracker.yard.is_inside()
    }

    pub fn version_held(&self) -> Option<u64> {
        self.report.map(|(version, _)| version)
    }

    pub fn behind_since(&self) -> Option<Time> {
        self.lacking_since.filter(|_| self.version_held().is_some_and(|held| held < self.version))
    }

    /// Takes the version that came with a live fix. Returns the one held, if it is not the one in force.
    /// A report stands for `patience`, since a truck's tracker may send fixes between its terminal's.
    pub(super) fn hear(&mut self, fix: &Fix, patience: Seconds) -> Option<u64> {
        let version = fix.other_route;
        let time = fix.received;
        if version > self.version_held() && self.report.is_some() {
            self.lacking_since = Some(self.sent);
        }
        self.report =
            version.map(|version| (version, time)).or(self.report.filter(|&(_, last)| time - last <= patience));
        self.lacking_since = self.lacking_since.filter(|_| self.version_held().is_some_and(|held| held < self.version));
        if version.is_some_and(|held| held < self.version) {
            self.lacking_since.get_or_insert(time);
        }
        let is_in_transit =
            (self.sent..=self.sent + IN_TRANSIT).contains(&fix.time) && !self.has_lacked_for(IN_TRANSIT);
        self.version_held().filter(|&held| held < self.version && (held == 0 || !is_in_transit))
    }

    /// Whether it has gone on reporting an old route for this long.
    pub(super) fn has_lacked_for(&self, span: Seconds) -> bool {
        self.behind_since().zip(self.report).is_some_and(|(since, (_, reported))| reported - since > span)
    }

    /// Counts a missing route only from `time`, because a terminal that was out of touch had no chance to take it.
    pub(super) fn excuse_until(&mut self, time: Time) {
        self.lacking_since = self.lacking_since.map(|since| since.max(time));
    }

    /// Whether to send it its route again now.
    pub fn wants_resend(&mut self, now: Time) -> bool {
        let is_due = self.behind_since().is_some() && now - self.sent.max(self.last_resent) >= RESEND_EVERY;
        if is_due {
            self.last_resent = now;
        }
        is_due
    }

    pub(super) fn former_route(&self, version: u64) -> Option<&FormerRoute> {
        self.former.iter().rfind(|former| former.version == version)
    }

    /// Returns the version of the route that was being driven at a fix. The fix's `other_route` must still be the
    /// version that the terminal reported.
    pub(super) fn version_at(&self, fix: &Fix) -> u64 {
        let by_its_time = self.former.iter().find(|former| former.replaced > fix.time).map(|former| former.version);
        fix.other_route.or(by_its_time).or(self.version_held()).unwrap_or(self.version)
    }

    /// Whether a fix was taken too early to say if the last route has arrived.
    pub(super) fn is_too_early_to_tell(&self, fix: &Fix) -> bool {
        fix.time < self.sent + IN_TRANSIT
    }
}
