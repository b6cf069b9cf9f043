//! Recognises a refill on the road: from the gauge, or from standing at a water point for long enough.

use super::course::Course;
use super::standstill::Standstill;
use super::tank::Tank;
use super::tracker::Tracker;
use super::trip::Trip;
use super::yard;
use crate::fleet::learning::Measurement;
use crate::fleet::tracking::Fix;
use crate::fleet::{Context, Event, Refill, Shift, Time};
use crate::network::Point;
use crate::planner::{Depot, WaterPoint, WaterPointId};
use crate::units::{Metres, Seconds};

/// A truck stands at a water point if it is this near. Where it was not sent, it has to be nearer.
const PLANNED_RADIUS: Metres = Metres(60.0);
const UNPLANNED_RADIUS: Metres = Metres(30.0);
/// A planned refill has begun once the truck has stood at the water point for this long.
const BEGUN_AS_PLANNED: Seconds = Seconds(45.0);
/// An unplanned refill has begun once the truck has stood for this long, which is longer than a red light lasts.
const BEGUN_UNPLANNED: Seconds = Seconds(150.0);
/// With no gauge, a truck is full after this share of the water point's time.
const LEAST_SHARE_OF_FILL_TIME: f64 = 0.8;
/// A gauge that rises by this share of the tank does not merely show the water sloshing.
const LEAST_RISE: f64 = 0.05;

/// The parts of a truck that are needed to recognise and book a refill.
pub(super) struct Refilling<'a> {
    pub truck: &'a str,
    pub tank: &'a mut Tank,
    pub standstill: &'a mut Option<Standstill>,
    pub trip: Option<&'a mut Trip>,
    pub tracker: &'a Tracker,
    pub shift: &'a Shift,
    pub depot: &'a Depot,
    pub context: &'a Context,
}

impl Refilling<'_> {
    fn course(&self) -> Course<'_> {
        Course { trip: self.trip.as_deref(), tracker: self.tracker, standstill: self.standstill.as_ref() }
    }

    /// Takes a live fix, after the gauge has been read from it. Returns the time of a refill that the truck has left.
    pub fn observe(&mut self, fix: &Fix) -> Option<Measurement> {
        if self.context.district.problem.water_points.is_empty() || self.trip.is_none() {
            *self.standstill = None;
            return None;
        }
        let noise = self.tracker.matcher.noise();
        if !self.standstill.as_mut().is_some_and(|standstill| standstill.observe(fix, noise)) {
            let measurement = self.standstill.and_then(|left| self.leave(left));
            *self.standstill = Some(Standstill::at(fix));
            return measurement;
        }
        self.follow_refill(self.standstill.filter(|standstill| !standstill.is_used)?, fix);
        None
    }

    fn follow_refill(&mut self, here: Standstill, fix: &Fix) {
        let (planned, point) = self.water_point_at(here);
        // In a pause a truck stands wherever it is, so only working time counts as a sign of a refill.
        let stood = self.shift.span(here.since, here.until);
        let takes = point.map_or(WaterPoint::USUAL_FILL_TIME, |point| self.context.estimate.fill_time(point));
        let has_risen = self.has_risen_at(here);
        let is_done = match self.tank.has_gauge() {
            true => self.tank.is_full() && (has_risen || planned.is_some()),
            false => point.is_some_and(|point| stood >= quickest_refill(point, self.context)),
        };
        let has_begun = has_risen
            || point.is_some() && planned.is_some() && stood >= BEGUN_AS_PLANNED
            || point.is_some() && !self.tank.has_gauge() && stood >= BEGUN_UNPLANNED;
        let ends = self.shift.after(here.since, takes);
        let is_sure = planned.is_some() || self.tank.has_gauge();
        if is_done {
            self.finish_refill(planned, is_sure);
            // The rest of the time is for the hose.
            let listed = point.map_or(takes, |point| self.context.district.problem.water_points[point].fill_time);
            self.tank.stand_until(ends.min(fix.time + (takes - takes.min(listed) * LEAST_SHARE_OF_FILL_TIME)));
        } else if has_begun && (fix.time < ends || has_risen && stood < takes * 2.0) {
            self.tank.begin_refill_on_the_road(ends.max(fix.time + BEGUN_AS_PLANNED), is_sure);
        }
    }

    fn water_point_near(&self, place: Point, radius: Metres) -> Option<WaterPointId> {
        self.context.water_points.near(place, radius, self.truck, &self.context.district)
    }

    /// The step whose refill the truck stands at, if any, and the water point that it stands at.
    fn water_point_at(&self, here: Standstill) -> (Option<usize>, Option<WaterPointId>) {
        let legs = self.course().legs();
        let around = self.course().refill_around().map(|(step, _)| step);
        // The matcher may lose a truck that is off the street, by the hydrant. The refill can then only be its next
        // one.
        let next = || {
            (legs.len() - self.course().legs_left().len()..legs.len()).find(|&step| legs[step].refill_ahead().is_some())
        };
        let is_here = |refill: &Refill| {
            let radius = if self.tracker.yard.has_yet_to_leave() { yard::RADIUS } else { PLANNED_RADIUS };
            self.context.water_points.within(here.place, radius).any(|id| id == refill.water_point)
        };
        let step = around.or_else(|| next().filter(|_| self.course().progress().is_none()));
        match step.and_then(|step| legs[step].refill_ahead()).filter(is_here) {
            Some(refill) => (step, Some(refill.water_point)),
            None => (None, self.water_point_near(here.place, UNPLANNED_RADIUS)),
        }
    }

    /// Books a refill as done. `is_sure` says that there is more evidence for it than the truck's standing by a water
    /// point.
    fn finish_refill(&mut self, planned: Option<usize>, is_sure: bool) {
        let before = self.standstill.and_then(|here| here.least_water).unwrap_or(self.tank.level());
        if is_sure {
            self.tank.fill(planned.is_some())
        } else {
            self.tank.presume_filled()
        }
        self.tank.note_refilled(before);
        if let Some(here) = self.standstill.as_mut() {
            here.is_used = true;
            here.was_planned = planned.is_some();
        }
        if let Some((trip, step)) = self.trip.as_mut().zip(planned) {
            trip.mark_refilled(step);
        }
    }

    /// The driver says that the tank is full, which may be known already.
    pub fn take_drivers_word(&mut self, time: Time) {
        if !self.standstill.is_some_and(|here| here.is_used) {
            self.finish_refill(self.standstill.and_then(|here| self.water_point_at(here).0), true);
        } else if self.tank.is_in_doubt() {
            self.tank.fill(false);
        }
        self.tank.end_any_refill(time);
    }

    /// Returns the record's event for a refill that the truck has just made. Each refill is returned only once.
    pub fn take_event(&mut self) -> Option<Event> {
        let water = self.tank.taken_in.take()?;
        let district = &self.context.district;
        let map = &district.map;
        let problem = &district.problem;
        let on_the_street = || self.tracker.whereabouts().map(|(spot, _)| map.pose(spot.arc, spot.offset).0);
        let away = self.trip.as_ref().and_then(|_| self.standstill.map(|here| here.place).or_else(on_the_street));
        let place = away.unwrap_or(map.point_of(self.depot.node));
        let point = self.water_point_near(place, PLANNED_RADIUS).map(|point| &problem.water_points[point].id);
        let water_point = point.or(away.is_none().then_some(&self.depot.id)).cloned();
        Some(Event::Refill { truck: self.truck.to_owned(), water_point, place: map.projection.unproject(place), water })
    }

    /// Ends a standstill, and returns how long it took if it was for water. The driver may have topped the tank up
    /// without filling it, or have let it fill during a pause.
    fn leave(&mut self, left: Standstill) -> Option<Measurement> {
        self.tank.end_refill_on_the_road();
        let took = left.until - left.since;
        let worked = self.shift.span(left.since, left.until);
        if took < BEGUN_AS_PLANNED {
            return None;
        }
        let (planned, point) = self.water_point_at(left);
        let had_begun = planned.is_some() && worked >= BEGUN_AS_PLANNED;
        let had_time = point.is_some_and(|point| took >= quickest_refill(point, self.context));
        if !left.is_used && (self.has_risen_at(left) || had_begun && had_time && !self.tank.has_gauge()) {
            self.finish_refill(planned, true);
        }
        // A stop that was too short to be taken for a refill counts too, or a quick hydrant would never be found out.
        let was_for_water = left.was_planned || had_begun || self.has_risen_at(left);
        let point = point.or_else(|| self.water_point_near(left.place, PLANNED_RADIUS));
        point.filter(|_| was_for_water && took - worked < Seconds(1.0)).map(|point| Measurement::Refill { point, took })
    }

    fn has_risen_at(&self, standstill: Standstill) -> bool {
        standstill.least_water.is_some_and(|least| self.tank.level() - least > self.tank.size * LEAST_RISE)
    }

    /// Begins the refill of a truck whose trip ends in the yard. Even a trip that proved nothing may have emptied the
    /// tank.
    pub fn begin_at_home(&mut self, now: Time) {
        let may_lack_water = self.trip.is_some() || self.tank.level() < self.tank.size;
        if let Some(takes) = self.refill_time_at_home().filter(|_| may_lack_water) {
            let legs = self.course().legs().iter().filter(|leg| leg.spray);
            let for_its_route = legs.map(|leg| self.context.district.water_for(leg.arc, leg.length)).sum();
            self.tank.begin_refill(now, takes * self.tank.share_of_a_refill(for_its_route));
        }
    }

    /// How long a refill takes in its yard. With water points, a depot is one only if it is listed.
    fn refill_time_at_home(&self) -> Option<Seconds> {
        let district = &self.context.district;
        match district.problem.water_points.is_empty() {
            true => Some(self.context.policy.refill),
            false => {
                let point = self.water_point_near(district.map.point_of(self.depot.node), PLANNED_RADIUS)?;
                Some(self.context.estimate.fill_time(point))
            }
        }
    }
}

/// Returns how long a truck with no gauge must stand at a water point to count as full. It goes by the shorter of the
/// learnt and the listed time, so a quick driver still counts where refills have proved slow.
fn quickest_refill(point: WaterPointId, context: &Context) -> Seconds {
    context.estimate.fill_time(point).min(context.district.problem.water_points[point].fill_time)
        * LEAST_SHARE_OF_FILL_TIME
}
