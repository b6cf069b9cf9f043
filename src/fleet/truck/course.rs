//! Where a truck is on its route. That follows from its trip, its tracker and where it has been standing.

use super::standstill::Standstill;
use super::tracker::Tracker;
use super::trip::Trip;
use crate::fleet::{Leg, Refill, Time};
use crate::units::{Metres, Seconds};

/// Off the route for a shorter time than this may be noise, or a way round a parked van.
const OFF_ROUTE_AFTER: Seconds = Seconds(25.0);
/// A truck that is still moving this far past a planned refill has driven past it.
const PASSED: Metres = Metres(25.0);
const STANDS_AFTER: Seconds = Seconds(15.0);

#[derive(Clone, Copy)]
pub(in crate::fleet) struct Course<'a> {
    pub(super) trip: Option<&'a Trip>,
    pub(super) tracker: &'a Tracker,
    pub(super) standstill: Option<&'a Standstill>,
}

impl<'a> Course<'a> {
    /// Its step and how far into it, while it follows its route.
    pub fn progress(&self) -> Option<(usize, Metres)> {
        let (spot, _) = self.tracker.whereabouts().filter(|_| self.trip.is_some())?;
        Some((spot.step?, spot.offset))
    }

    /// The same, but a truck that has yet to leave its yard is at the start of its route.
    pub(super) fn progress_or_start(&self) -> Option<(usize, Metres)> {
        self.progress().or(self.tracker.yard.has_yet_to_leave().then_some((0, Metres::ZERO)))
    }

    pub fn may_be_off_route(&self) -> bool {
        self.trip.is_some_and(|trip| trip.off_route_since.is_some())
    }

    pub fn is_off_route(&self, now: Time) -> bool {
        let since = self.trip.and_then(|trip| trip.off_route_since);
        // It takes a second fix to be sure, however long ago the first was.
        since.is_some_and(|since| self.tracker.last_heard() > Some(since) && now - since >= OFF_ROUTE_AFTER)
    }

    /// All steps of its route, those behind it too.
    pub(super) fn legs(&self) -> &'a [Leg] {
        self.trip.map_or(&[], Trip::legs)
    }

    /// The steps that it has yet to drive, or whose spraying is not judged yet.
    pub fn open_legs(&self) -> &'a [Leg] {
        self.trip.map_or(&[], Trip::open_legs)
    }

    /// The step that it is on and those after it.
    pub fn legs_left(&self) -> &'a [Leg] {
        self.trip.zip(self.progress()).map_or(self.open_legs(), |(trip, (step, _))| &trip.legs()[step..])
    }

    pub fn legs_on_terminal(&self) -> &'a [Leg] {
        self.trip.map_or(&[], Trip::legs_sent)
    }

    /// The steps of its terminal, with the times that the terminal is to show. A delay moves the times of all steps,
    /// so a long stop would otherwise date a street in the future that the truck has entered already.
    pub fn legs_as_dated(&self) -> Vec<Leg> {
        let mut legs = self.legs_on_terminal().to_vec();
        let is_under_way = self.progress().is_some() && !self.tracker.has_yet_to_leave();
        if let Some((_, seen)) = self.tracker.whereabouts().filter(|_| is_under_way) {
            let entered = legs.iter_mut().take(self.step_on_terminal() + 1);
            // A truck that waits or fills at the mouth of a street has not gone in.
            for leg in entered.filter(|leg| leg.wait.is_none() && leg.refill_ahead().is_none()) {
                leg.enter = leg.enter.min(seen);
            }
        }
        legs
    }

    /// The position among the steps that it was sent of the one that it is on.
    pub fn step_on_terminal(&self) -> usize {
        self.legs_on_terminal().len().saturating_sub(self.legs_left().len())
    }

    /// The refill of its route that the truck is at, or all but at, with the step that follows it.
    pub(super) fn refill_around(&self) -> Option<(usize, Refill)> {
        let trip = self.trip?;
        let here = self.progress_or_start()?;
        let step = trip.refill_around(here)?;
        let is_past = trip.route.distance(here.0, here.1) - trip.route.distance(step, Metres::ZERO) > PASSED;
        let stands = self.standstill.is_some_and(|standstill| standstill.until - standstill.since >= STANDS_AFTER);
        Some((step, trip.legs()[step].refill.filter(|_| stands || !is_past)?))
    }

    /// Whether it has left behind the stop before this step of its route.
    pub(super) fn has_driven_past_refill(&self, step: usize) -> bool {
        self.progress().is_some_and(|(here, _)| step <= here) && self.refill_around().is_none_or(|(at, _)| at != step)
    }

    pub(super) fn has_driven_past_any_refill(&self) -> bool {
        let mut legs = self.legs().iter().enumerate();
        legs.any(|(step, leg)| leg.refill_ahead().is_some() && self.has_driven_past_refill(step))
    }

    /// Whether its terminal has missed the last route for good, so that a new one has to be made.
    pub fn has_fallen_back(&self) -> bool {
        self.trip.is_some_and(|trip| trip.is_fallback)
    }
}
