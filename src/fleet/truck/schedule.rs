//! How a truck stands to the times of its route and of its shift.

use super::course::Course;
use crate::fleet::{Context, Leg, Policy, Shift, Time};
use crate::planner::WaterPointId;
use crate::units::{Metres, Seconds};

/// Work that is planned already may eat this much of the margin at the end of a shift before it is taken away.
const TOLERATED: f64 = 2.0 / 3.0;
/// And this share of the time that is left, for the estimate of a long route wavers by about as much.
const WAVERING: f64 = 0.02;
/// A route is held against the bans this far ahead. That leaves time for a new route, and later times are too unsure.
const BANS_WATCHED_FOR: Seconds = Seconds(1200.0);
/// A street is given up if it would be done with less than this to spare before its ban.
const LEAST_BEFORE_A_BAN: Seconds = Seconds(180.0);

pub(in crate::fleet) struct Schedule<'a> {
    pub(super) course: Course<'a>,
    pub(super) shift: &'a Shift,
    /// When its stop at a water point ends, if it is at one.
    pub(super) stands_until: Option<Time>,
}

impl Schedule<'_> {
    /// A point of its route and the time at which it goes on from there, if it was where it is at `seen`.
    /// At a refill that is the far side of the stop, so that the standing does not count as a delay.
    pub(super) fn going_on_from(&self, seen: Time) -> Option<((usize, Metres), Time)> {
        let here = self.course.progress_or_start()?;
        let stands_until = self.stands_until;
        let leaves = stands_until.map_or(seen, |ends| ends.max(seen));
        Some(match self.course.refill_around() {
            Some((step, refill)) if refill.is_done && step <= here.0 && stands_until.is_none() => (here, seen),
            Some((step, refill)) if refill.is_done || stands_until.is_some() => ((step, Metres::ZERO), leaves),
            Some((step, refill)) if step <= here.0 => ((step, Metres::ZERO), self.shift.after(seen, refill.takes)),
            _ => (here, leaves),
        })
    }

    /// How much working time it was behind its plan when last seen.
    pub fn delay(&self) -> Seconds {
        let onward = self.course.tracker.whereabouts().and_then(|(_, seen)| self.going_on_from(seen));
        self.course.trip.zip(onward).map_or(Seconds::ZERO, |(trip, (point, time))| trip.delay(point, time, self.shift))
    }

    /// When it is expected to enter a link, if it is `delay` behind.
    pub fn expected_at(&self, leg: &Leg, delay: Seconds) -> Time {
        self.shift.after(leg.enter, delay)
    }

    /// By when it is very likely to be where it is `expected`.
    pub fn very_likely_by(&self, expected: Time, context: &Context, now: Time) -> Time {
        let from = self.course.trip.map_or(now, |trip| trip.departure().max(now));
        self.shift.after(expected, context.estimate.spread.margin(self.shift.span(from, expected)))
    }

    pub fn finishes(&self) -> Option<Time> {
        self.course.trip.filter(|_| !self.course.legs_left().is_empty())?.finish(self.delay(), self.shift)
    }

    /// Whether too little of the margin at the end of its shift is left, and giving up streets would help.
    pub fn is_short_of_time(&self, policy: &Policy) -> bool {
        let limit = self.shift.ends.map(|ends| ends - policy.home_margin * (1.0 - TOLERATED));
        let left = self.course.legs_left().iter().map(|leg| leg.turn + leg.duration).sum::<Seconds>();
        let tolerated = if policy.learns { left * WAVERING } else { Seconds::ZERO } + Seconds(1.0);
        let is_late =
            self.finishes().zip(limit).is_some_and(|(finishes, limit)| self.shift.span(limit, finishes) > tolerated);
        is_late && self.course.legs_left().iter().skip(1).any(|leg| leg.spray)
    }

    /// Whether it will soon be on a link that is then banned for this kind of truck. The link that it is on does not count.
    pub(super) fn meets_a_ban(&self, kind: Option<&str>, context: &Context, now: Time) -> bool {
        let network = context.district.network();
        if context.bans.is_empty() {
            return false;
        }
        // A truck that has stood since it was last seen, or has yet to leave, is later than its route by that time too.
        let standing = self.going_on_from(now).zip(self.course.trip);
        let delay = standing.map_or(Seconds::ZERO, |((point, time), trip)| trip.delay(point, time, self.shift));
        let is_on_the_first = usize::from(!self.course.tracker.has_yet_to_leave());
        let ahead = self.course.legs_left().iter().skip(is_on_the_first).map(|leg| (leg, self.expected_at(leg, delay)));
        ahead.take_while(|&(_, enters)| enters < now + BANS_WATCHED_FOR).any(|(leg, enters)| {
            let link = leg.arc.link();
            let leaves = enters + leg.duration + if leg.spray { LEAST_BEFORE_A_BAN } else { Seconds::ZERO };
            context.bans.close(link, kind, enters..leaves, network)
        })
    }

    /// By when a new plan has to have it home. New work leaves the margin, but work that fitted before
    /// is not taken away for a few seconds.
    pub(super) fn home_by(&self, policy: &Policy) -> Option<Time> {
        let (ends, in_force) = (self.shift.ends?, self.finishes().filter(|_| !self.is_short_of_time(policy)));
        Some(
            in_force
                .into_iter()
                .map(|finishes| (finishes + Seconds(2.0)).min(ends))
                .fold(ends - policy.home_margin, Time::max),
        )
    }

    /// The refills that it has yet to make, each with when it is expected there.
    pub fn refills_ahead(&self) -> Vec<(WaterPointId, Time)> {
        let legs = self.course.legs();
        let delay = self.delay();
        let here = legs.len() - self.course.legs_left().len();
        let ahead = self.course.refill_around().map_or(here, |(step, _)| step.min(here))..legs.len();
        let refill = |step: usize| {
            let refill = legs[step].refill_ahead().filter(|_| !self.course.has_driven_past_refill(step))?;
            Some((refill.water_point, self.expected_at(&legs[step], delay - legs[step].refill_lead())))
        };
        ahead.filter_map(refill).collect()
    }

    /// Until when it is expected to stand at a water point. Its tracker may be off meanwhile.
    pub(super) fn refilling_until(&self) -> Option<Time> {
        let planned = self.course.refill_around().filter(|(_, refill)| !refill.is_done).zip(self.course.standstill);
        let by_plan = planned.map(|((_, refill), here)| self.shift.after(here.since, refill.takes));
        self.stands_until.or(by_plan)
    }
}
