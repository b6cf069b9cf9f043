//! How a truck stands to the times of its route and of its shift.

use super::Truck;
use crate::fleet::{Context, Leg, Policy, Time};
use crate::units::{Metres, Seconds};

/// Work that is planned already may eat this much of the margin at the end of a shift before it is taken away.
const TOLERATED: f64 = 2.0 / 3.0;
/// And this share of the time that is left, for the estimate of a long route wavers by about as much.
const WAVERING: f64 = 0.02;

impl Truck {
    /// A point of its route and the time at which it goes on from there, if it was where it is at `seen`.
    /// At a refill that is the far side of the stop, so that the standing does not count as a delay.
    pub(super) fn going_on_from(&self, seen: Time) -> Option<((usize, Metres), Time)> {
        let here = self.progress().or(self.has_yet_to_leave().then_some((0, Metres::ZERO)))?;
        let stands_until = self.tank.stands_until();
        let leaves = stands_until.map_or(seen, |ends| ends.max(seen));
        Some(match self.refill_around() {
            Some((step, refill)) if refill.is_done && step <= here.0 && stands_until.is_none() => (here, seen),
            Some((step, refill)) if refill.is_done || stands_until.is_some() => ((step, Metres::ZERO), leaves),
            Some((step, refill)) if step <= here.0 => ((step, Metres::ZERO), self.shift.after(seen, refill.takes)),
            _ => (here, leaves),
        })
    }

    /// How much working time it was behind its plan when last seen.
    pub fn delay(&self) -> Seconds {
        let onward = self.tracker.whereabouts().and_then(|(_, seen)| self.going_on_from(seen));
        self.trip
            .as_ref()
            .zip(onward)
            .map_or(Seconds::ZERO, |(trip, (point, time))| trip.delay(point, time, &self.shift))
    }

    /// When it is expected to enter a link, if it is `delay` behind.
    pub fn expected_at(&self, leg: &Leg, delay: Seconds) -> Time {
        self.shift.after(leg.enter, delay)
    }

    /// By when it is very likely to be where it is `expected`.
    pub fn very_likely_by(&self, expected: Time, context: &Context, now: Time) -> Time {
        let from = self.trip.as_ref().map_or(now, |trip| trip.departure().max(now));
        self.shift.after(expected, context.estimate.spread.margin(self.shift.span(from, expected)))
    }

    /// Gives the steps ahead the times that they are now expected to take. The terminal is not told.
    pub fn retime(&mut self, Context { district, estimate, .. }: &Context) {
        let (here, at_refill) = (self.progress().map(|(step, _)| step), self.refill_around().map(|(step, _)| step));
        let Some(trip) = &mut self.trip else { return };
        let (network, factor, here) = (district.network(), estimate.time_factor(&self.id), here.unwrap_or(trip.judged));
        let (mut steps, mut before) = (0.., None::<Leg>);
        trip.amend(|leg| {
            let step = steps.next();
            if let Some(before) = before.filter(|_| step > Some(here)) {
                let own = district.own_spray_time(leg.arc).filter(|_| leg.spray);
                leg.duration = own.unwrap_or(estimate.times.along(network, leg.arc.link(), leg.spray)) * factor;
                leg.turn = estimate.times.turn(network, Some(before.arc), leg.arc) * factor;
                for refill in leg.refill.iter_mut().chain(&mut leg.last_refill).filter(|_| step != at_refill) {
                    refill.takes = estimate.fill_time(refill.water_point);
                }
                let filling = leg.refill.map_or(Seconds::ZERO, |refill| refill.takes);
                let arrives = self.shift.after(before.enter, before.duration + filling + leg.turn);
                leg.enter = if leg.wait.is_some() { leg.enter.max(arrives) } else { arrives };
                leg.wait = leg.wait.map(|_| self.shift.span(arrives, leg.enter));
            }
            before = Some(*leg);
        });
    }

    pub fn finishes(&self) -> Option<Time> {
        self.trip.as_ref().filter(|_| !self.legs_left().is_empty())?.finish(self.delay(), &self.shift)
    }

    /// Whether too little of the margin at the end of its shift is left, and giving up streets would help.
    pub fn is_short_of_time(&self, policy: &Policy) -> bool {
        let limit = self.shift.ends.map(|ends| ends - policy.home_margin * (1.0 - TOLERATED));
        let left = self.legs_left().iter().map(|leg| leg.turn + leg.duration).sum::<Seconds>();
        let tolerated = if policy.learns { left * WAVERING } else { Seconds::ZERO } + Seconds(1.0);
        let is_late =
            self.finishes().zip(limit).is_some_and(|(finishes, limit)| self.shift.span(limit, finishes) > tolerated);
        is_late && self.legs_left().iter().skip(1).any(|leg| leg.spray)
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
}
