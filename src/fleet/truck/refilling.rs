//! Recognises a refill on the road: from the gauge, or from standing at a water point for long enough.

use super::standstill::Standstill;
use super::{Truck, yard};
use crate::fleet::learning::Measurement;
use crate::fleet::tracking::{Fix, Movement};
use crate::fleet::{Context, Event, Refill, Time};
use crate::planner::{WaterPoint, WaterPointId};
use crate::units::{Metres, Seconds};

/// A truck stands at a water point if it is this near. Where it was not sent, it has to be nearer.
const AT_PLANNED: Metres = Metres(60.0);
const AT_UNPLANNED: Metres = Metres(30.0);
/// It has begun once it has stood this long where it was sent; elsewhere, for longer than a red light lasts.
const BEGUN_AS_PLANNED: Seconds = Seconds(45.0);
const BEGUN_UNPLANNED: Seconds = Seconds(150.0);
/// With no gauge, a truck is full after this share of the water point's time.
const QUICKEST: f64 = 0.8;
/// A gauge that rises by this share of the tank does not merely show the water sloshing.
const RISE: f64 = 0.05;
/// A truck that is still moving this far past a planned refill has driven past it.
const PASSED: Metres = Metres(25.0);
const STANDS_AFTER: Seconds = Seconds(15.0);
const DRY_AFTER: Metres = Metres(400.0);

impl Truck {
    /// Takes a live fix, after the gauge has been read from it. Returns the time of a refill that the truck has left.
    pub(super) fn watch_for_refill(&mut self, fix: &Fix, context: &Context) -> Option<Measurement> {
        if context.district.problem.water_points.is_empty() || self.trip.is_none() {
            self.standstill = None;
            return None;
        }
        let noise = self.tracker.matcher.noise();
        if !self.standstill.as_mut().is_some_and(|standstill| standstill.observe(fix, noise)) {
            let measurement = self.standstill.and_then(|left| self.leave(left, context));
            self.standstill = Some(Standstill::at(fix));
            return measurement;
        }
        self.follow_refill(self.standstill.filter(|standstill| !standstill.is_used)?, fix, context);
        None
    }

    fn follow_refill(&mut self, here: Standstill, fix: &Fix, context: &Context) {
        let (planned, point) = self.water_point_at(here, context);
        // In a pause it stands wherever it is, so that time shows nothing.
        let stood = self.shift.span(here.since, here.until);
        let takes = point.map_or(WaterPoint::USUAL_FILL_TIME, |point| context.estimate.fill_time(point));
        let has_risen = self.has_risen_at(here);
        let is_done = match self.tank.has_gauge() {
            true => self.tank.is_full() && (has_risen || planned.is_some()),
            false => point.is_some_and(|point| stood >= quickest_refill(point, context)),
        };
        let has_begun = has_risen
            || point.is_some() && planned.is_some() && stood >= BEGUN_AS_PLANNED
            || point.is_some() && !self.tank.has_gauge() && stood >= BEGUN_UNPLANNED;
        let ends = self.shift.after(here.since, takes);
        let is_sure = planned.is_some() || self.tank.has_gauge();
        if is_done {
            self.finish_refill(planned, is_sure);
            // The rest of the time is for the hose.
            let listed = point.map_or(takes, |point| context.district.problem.water_points[point].fill_time);
            self.tank.stand_until(ends.min(fix.time + (takes - takes.min(listed) * QUICKEST)));
        } else if has_begun && (fix.time < ends || has_risen && stood < takes * 2.0) {
            self.tank.begin_refill_on_the_road(ends.max(fix.time + BEGUN_AS_PLANNED), is_sure);
        }
    }

    /// The step whose refill the truck stands at, if any, and the water point that it stands at.
    fn water_point_at(&self, here: Standstill, context: &Context) -> (Option<usize>, Option<WaterPointId>) {
        let (district, legs) = (&*context.district, self.trip.as_ref().map_or(&[][..], |trip| trip.legs()));
        let around = self.refill_around().map(|(step, _)| step);
        // Off the street, by the hydrant, the matcher may have lost it. Then it can only be its next refill.
        let next =
            || (legs.len() - self.legs_left().len()..legs.len()).find(|&step| legs[step].refill_ahead().is_some());
        let is_here = |refill: &Refill| {
            let radius = if self.has_yet_to_leave() { yard::RADIUS } else { AT_PLANNED };
            context.water_points.within(here.place, radius).any(|id| id == refill.water_point)
        };
        let step = around.or_else(|| next().filter(|_| self.progress().is_none()));
        match step.and_then(|step| legs[step].refill_ahead()).filter(is_here) {
            Some(refill) => (step, Some(refill.water_point)),
            None => (None, context.water_points.near(here.place, AT_UNPLANNED, district)),
        }
    }

    /// `is_sure` says that more speaks for the refill than the truck's standing by a water point.
    fn finish_refill(&mut self, planned: Option<usize>, is_sure: bool) {
        let before = self.standstill.and_then(|here| here.least_water).unwrap_or(self.tank.level());
        if is_sure {
            self.tank.fill(planned.is_some())
        } else {
            self.tank.presume_filled()
        }
        self.tank.note_refilled(before);
        self.standstill.iter_mut().for_each(|here| (here.is_used, here.was_planned) = (true, planned.is_some()));
        if let Some((trip, step)) = self.trip.as_mut().zip(planned) {
            trip.mark_refilled(step);
        }
    }

    /// The driver says that the tank is full, which may be known already.
    pub(super) fn take_word_of_refill(&mut self, context: &Context, time: Time) {
        if !self.standstill.is_some_and(|here| here.is_used) {
            self.finish_refill(self.standstill.and_then(|here| self.water_point_at(here, context).0), true);
        } else if self.tank.is_in_doubt() {
            self.tank.fill(false);
        }
        self.tank.end_any_refill(time);
    }

    /// The refill that it has just made, once.
    pub(super) fn take_refill(&mut self, context: &Context) -> Option<Event> {
        let (water, district) = (self.tank.taken_in.take()?, &context.district);
        let (map, problem) = (&district.map, &district.problem);
        let on_the_street = || self.tracker.whereabouts().map(|(spot, _)| map.pose(spot.arc, spot.offset).0);
        let away = self.trip.as_ref().and_then(|_| self.standstill.map(|here| here.place).or_else(on_the_street));
        let place = away.unwrap_or(map.point_of(self.home(district)));
        let point = context.water_points.near(place, AT_PLANNED, district).map(|point| &problem.water_points[point].id);
        let water_point = point.or(away.is_none().then(|| &problem.depots[self.depot].id)).cloned();
        Some(Event::Refill { truck: self.id.clone(), water_point, place: map.projection.unproject(place), water })
    }

    /// The driver may have topped the tank up without filling it, or have let it fill during a pause.
    fn leave(&mut self, left: Standstill, context: &Context) -> Option<Measurement> {
        self.tank.end_refill_on_the_road();
        let (took, worked) = (left.until - left.since, self.shift.span(left.since, left.until));
        if took < BEGUN_AS_PLANNED {
            return None;
        }
        let (planned, point) = self.water_point_at(left, context);
        let had_begun = planned.is_some() && worked >= BEGUN_AS_PLANNED;
        let had_time = point.is_some_and(|point| took >= quickest_refill(point, context));
        if !left.is_used && (self.has_risen_at(left) || had_begun && had_time && !self.tank.has_gauge()) {
            self.finish_refill(planned, true);
        }
        // A stop that was too short to be taken for a refill counts too, or a quick hydrant would never be found out.
        let was_for_water = left.was_planned || had_begun || self.has_risen_at(left);
        let point = point.or_else(|| context.water_points.near(left.place, AT_PLANNED, &context.district));
        point.filter(|_| was_for_water && took - worked < Seconds(1.0)).map(|point| Measurement::Refill { point, took })
    }

    /// To be called when its route is about to be replaced, so that each counts once.
    pub(super) fn note_refills_passed(&mut self) {
        // A driver who lacks the last route has not been told again, and has only driven past the same refill.
        let is_held = self.terminal.behind_since().is_none();
        let mut legs = self.trip.iter().filter(|_| is_held).flat_map(|trip| trip.legs()).enumerate();
        if legs.any(|(step, leg)| leg.refill_ahead().is_some() && self.has_driven_past_refill(step)) {
            self.tank.note_refill_passed();
        }
    }

    fn has_risen_at(&self, standstill: Standstill) -> bool {
        standstill.least_water.is_some_and(|least| self.tank.level() - least > self.tank.size * RISE)
    }

    /// Takes a settled movement. A truck with no gauge that leaves street after street dry most likely has
    /// no water, whatever it was thought to have.
    pub(super) fn watch_for_dry_tank(&mut self, movement: &Movement, context: &Context) {
        let planned = movement.stretches.iter().filter(|stretch| stretch.planned == Some(true));
        let is_off = movement.to.spraying == Some(false) && movement.to.other_route.is_none();
        match (movement.to.spraying, self.tank.has_gauge() || context.water_points.in_use.is_empty()) {
            (Some(true), _) | (_, true) => self.left_dry = Metres::ZERO,
            _ => self.left_dry += planned.filter(|_| is_off).map(|stretch| stretch.length()).sum(),
        }
        if self.left_dry > DRY_AFTER {
            self.left_dry = Metres::ZERO;
            self.tank.empty();
        }
    }

    /// The refill of its route that the truck is at, or all but at, with the step that follows it.
    pub(super) fn refill_around(&self) -> Option<(usize, Refill)> {
        let trip = self.trip.as_ref()?;
        let here = self.progress().or(self.has_yet_to_leave().then_some((0, Metres::ZERO)))?;
        let step = trip.refill_around(here)?;
        let is_past = trip.route.distance(here.0, here.1) - trip.route.distance(step, Metres::ZERO) > PASSED;
        let stands = self.standstill.is_some_and(|standstill| standstill.until - standstill.since >= STANDS_AFTER);
        Some((step, trip.legs()[step].refill.filter(|_| stands || !is_past)?))
    }

    /// Whether it has left behind the stop before this step of its route.
    pub(super) fn has_driven_past_refill(&self, step: usize) -> bool {
        self.progress().is_some_and(|(here, _)| step <= here) && self.refill_around().is_none_or(|(at, _)| at != step)
    }

    /// The refills that it has yet to make, each with when it is expected there.
    pub fn refills_ahead(&self) -> Vec<(WaterPointId, Time)> {
        let (legs, delay) = (self.trip.as_ref().map_or(&[][..], |trip| trip.legs()), self.delay());
        let here = legs.len() - self.legs_left().len();
        let ahead = self.refill_around().map_or(here, |(step, _)| step.min(here))..legs.len();
        let refill = |step: usize| {
            let refill = legs[step].refill_ahead().filter(|_| !self.has_driven_past_refill(step))?;
            Some((refill.water_point, self.expected_at(&legs[step], delay - legs[step].refill_lead())))
        };
        ahead.filter_map(refill).collect()
    }

    /// Its trip is about to end in the yard. Even a trip that proved nothing may have emptied the tank.
    pub(super) fn begin_refill_at_home(&mut self, context: &Context, now: Time) {
        let may_lack_water = self.trip.is_some() || self.tank.level() < self.tank.size;
        if let Some(takes) = self.refill_time_at_home(context).filter(|_| may_lack_water) {
            self.tank.begin_refill(now, takes);
        }
    }

    /// How long a refill takes in its yard. With water points, a depot is one only if it is listed.
    fn refill_time_at_home(&self, context: &Context) -> Option<Seconds> {
        let district = &context.district;
        match district.problem.water_points.is_empty() {
            true => Some(context.policy.refill),
            false => {
                let point =
                    context.water_points.near(district.map.point_of(self.home(district)), AT_PLANNED, district)?;
                Some(context.estimate.fill_time(point))
            }
        }
    }

    /// Takes out of its route the refills at water points that are gone or out of use.
    pub fn follow_water_points(&mut self, context: &Context) {
        let (Some(trip), network) = (&mut self.trip, context.district.network()) else { return };
        let mut has_lost_one = false;
        trip.amend(|leg| {
            for (slot, node) in
                [(&mut leg.refill, network.tail(leg.arc)), (&mut leg.last_refill, network.head(leg.arc))]
            {
                let Some(refill) = *slot else { continue };
                let found = context.water_points.at(node, refill.water_point, &context.district);
                has_lost_one |= found.is_none() && !refill.is_done;
                *slot = found.map(|water_point| Refill { water_point, ..refill });
            }
        });
        trip.is_outdated |= has_lost_one;
    }

    /// Until when it is expected to stand at a water point. Its tracker may be off meanwhile.
    pub(super) fn refilling_until(&self) -> Option<Time> {
        let planned = self.refill_around().filter(|(_, refill)| !refill.is_done).zip(self.standstill);
        let by_plan = planned.map(|((_, refill), here)| self.shift.after(here.since, refill.takes));
        self.tank.stands_until().or(by_plan)
    }
}

/// With no gauge, a truck is full after this long. Where refills have proved slow, a quick driver still counts.
fn quickest_refill(point: WaterPointId, context: &Context) -> Seconds {
    context.estimate.fill_time(point).min(context.district.problem.water_points[point].fill_time) * QUICKEST
}
