//! What a truck's fixes and the passing of time mean: streets sprayed, streets missed, a detour, the
//! return to the depot.

use super::homecoming::ARRIVING;
use super::terminal::Terminal;
use super::tracker::Report;
use super::trip::NEAR_THE_END;
use super::yard::Presence;
use super::{Availability, Truck};
use crate::fleet::itinerary::Itinerary;
use crate::fleet::learning::Measurement;
use crate::fleet::proof::{LONGEST_GAP, Sign, SprayReader, Spraying};
use crate::fleet::tracking::{Admitted, Fix, Movement, Roads, Stretch};
use crate::fleet::{BadFix, Context, District, Event, Notice, Position, Time};
use crate::network::routing::Frontier;
use crate::network::{ArcId, Point};
use crate::units::{Metres, Seconds};

/// A link is too short for a fix to prove if it is under this many deviations of the noise, or this length.
const STUB_DEVIATIONS: f64 = 2.0;
const STUB: Metres = Metres(15.0);
/// The fix that ends a gap waits until no more of a backlog has come for this long, or until a plan needs it.
const WAIT_FOR_BACKLOG: Seconds = Seconds(2.0);
/// A backlog that comes later holds nothing up, so it is given longer.
const WAIT_FOR_LATE_BACKLOG: Seconds = Seconds(10.0);

/// What following a truck has brought to light.
#[derive(Default)]
pub(in crate::fleet) struct Findings {
    pub sprayings: Vec<Spraying>,
    /// The steps with the spray on that the truck has left behind, and when.
    pub passed: Vec<(ArcId, Time)>,
    /// Each with when it was measured.
    pub measurements: Vec<(Measurement, Time)>,
    pub refill: Option<(Time, Event)>,
    pub notices: Vec<Notice>,
    /// Whether the terminal has reported an old route, and can still take up the one that it lacks.
    pub wants_resend: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Fix,
    Heartbeat,
}

/// One look at a truck.
pub(in crate::fleet) struct Observation<'a> {
    truck: &'a mut Truck,
    context: &'a Context,
    roads: Roads<'a>,
    pub findings: Findings,
}

impl<'a> Observation<'a> {
    pub fn new(truck: &'a mut Truck, context: &'a Context, frontier: &'a mut Frontier) -> Self {
        Self { truck, context, roads: Roads { map: &context.district.map, frontier }, findings: Findings::default() }
    }

    pub fn take_position(&mut self, position: &Position) -> Result<(), BadFix> {
        let Truck { id, tracker, trip, .. } = &mut *self.truck;
        match tracker.admit(id, position, self.context, &mut self.findings.notices)? {
            Report::Fix(Admitted::Late(fix)) if !tracker.outage.is_empty() && Some(fix.time) > tracker.last_heard() => {
                tracker.outage.push(fix);
            }
            Report::Fix(Admitted::Late(fix)) => {
                // The fix that waits in `outage` will renew the contact, and must still be seen to end a gap.
                if tracker.outage.is_empty() {
                    tracker.note_contact(fix.received);
                }
                tracker.backlog.push(fix);
            }
            Report::Fix(Admitted::Live(fix)) => {
                let due = trip.as_ref().map(|trip| trip.departure());
                self.follow_outage();
                if self.truck.tracker.ends_a_gap(&fix, due) {
                    self.truck.tracker.outage.push(fix);
                } else {
                    self.follow(fix, Kind::Fix);
                }
            }
            Report::Heartbeat(fix, reason) => {
                self.follow_outage();
                self.follow(fix, Kind::Heartbeat);
                return Err(reason);
            }
        }
        self.read_complete_backlogs(position.received);
        Ok(())
    }

    fn read_complete_backlogs(&mut self, now: Time) {
        if self.truck.tracker.outage.is_complete(WAIT_FOR_BACKLOG, now) {
            self.follow_outage();
        }
        if self.truck.tracker.backlog.is_complete(WAIT_FOR_LATE_BACKLOG, now) {
            self.read_backlog();
        }
    }

    /// Follows the fixes that wait for the rest of their backlog, as if they had come in order.
    pub fn follow_outage(&mut self) {
        for fix in self.truck.tracker.outage.take_in_order() {
            self.follow(fix, Kind::Fix);
        }
    }

    fn follow(&mut self, fix: Fix, kind: Kind) {
        let Truck { tracker, terminal, .. } = &mut *self.truck;
        let patience = self.context.policy.silent_after;
        if tracker.last_heard().is_none_or(|last| fix.received - last > LONGEST_GAP.max(patience / 2.0)) {
            terminal.excuse_until(fix.received);
        }
        let was_in_sight = !tracker.ends_a_gap(&fix, None) && fix.received - fix.time <= tracker.longest_usual_gap();
        tracker.note_heard(fix.received);
        let has_version = fix.other_route.is_some();
        let mut fix = Fix { other_route: terminal.hear(&fix, patience), ..fix };
        // A tracker that sends heartbeats may have lost its signal, so they do not account for the water.
        if kind == Kind::Fix {
            self.truck.charge_for_gap(fix, &self.context.district);
        }
        let is_in_time = self.truck.follow_held_route(&fix, was_in_sight, self.context);
        if self.truck.has_fallen_back() {
            fix.other_route = self.truck.terminal.version_held();
        }
        self.place(fix);
        self.findings.wants_resend = has_version && is_in_time && self.truck.is_where_its_route_has_it(fix.received);
    }

    fn place(&mut self, fix: Fix) {
        let district = &self.context.district;
        let depot = district.map.point_of(self.truck.home(district));
        let Truck { tracker, trip, tank, .. } = &mut *self.truck;
        let is_due_out = trip.as_ref().is_some_and(|trip| fix.received + ARRIVING >= trip.departure());
        tracker.note_fix(&fix, (depot, is_due_out), self.context.policy.stalled_after);
        tank.read(fix.water, fix.time);
        let refill = self.truck.watch_for_refill(&fix, self.context);
        self.findings.measurements.extend(refill.map(|measurement| (measurement, fix.time)));
        if !self.is_only_about_the_yard(&fix, depot, is_due_out) {
            self.match_to_streets(fix);
        }
        self.truck.review_place(&fix, self.context);
    }

    fn match_to_streets(&mut self, fix: Fix) {
        let Truck { tracker, trip, .. } = &mut *self.truck;
        let (mut settled, none) = (Vec::new(), Itinerary::default());
        tracker.matcher.observe(fix, &mut self.roads, trip.as_ref().map_or(&none, |trip| &trip.route), &mut settled);
        self.book(settled);
        self.watch_course(fix.received);
    }

    /// Whether to keep a fix from the matcher: standing in a corner of the yard is no part of a trip,
    /// however like one of its streets that looks, and neither is a wild fix from there.
    fn is_only_about_the_yard(&mut self, fix: &Fix, depot: Point, is_due_out: bool) -> bool {
        let (Truck { tracker, trip, .. }, map) = (&mut *self.truck, self.roads.map);
        let Some(trip) = trip else { return tracker.yard.presence() == Presence::Leaving };
        let parking_place = tracker.yard.parking_place_in_use(tracker.matcher.noise());
        let is_parked_aside =
            parking_place.is_some_and(|parking_place| parking_place.distance_to(depot) > tracker.doubt());
        let is_parked = tracker.yard.has_yet_to_leave() && tracker.yard.is_parked_at(fix.time);
        let has_begun = tracker.matcher.latest().is_some();
        match tracker.yard.presence() {
            _ if !is_parked => false,
            Presence::Inside if is_parked_aside => {
                tracker.matcher.assume_start(trip.legs()[0].arc, map, trip.departure().max(fix.time));
                true
            }
            Presence::Inside => !has_begun && !is_due_out,
            Presence::Leaving => !is_due_out || !has_begun && is_parked_aside,
            Presence::Outside => false,
        }
    }

    fn book(&mut self, settled: Vec<Movement>) {
        let (district, noise) = (&self.context.district, self.truck.tracker.matcher.noise());
        for movement in settled {
            self.truck.watch_for_dry_tank(&movement, self.context);
            self.time_lap(&movement);
            let Truck { tracker, trip, tank, terminal, water_meter, .. } = &mut *self.truck;
            tracker.note_settled(&movement, self.context.policy.stalled_after);
            let none = Itinerary::default();
            let (route, judged) = trip.as_ref().map_or((&none, 0), |trip| (&trip.route, trip.judged));
            let mut sprayings = read_spray(&mut tracker.spray, &movement, (route, judged, terminal), district, noise);
            let has_water = tank.can_vouch_for_spraying();
            if !has_water {
                doubt_inferences(&mut sprayings);
            }
            tank.charge(&sprayings, district);
            let rate = water_meter.observe(&movement, &sprayings, tank.size, district);
            self.findings.measurements.extend(rate.map(|measurement| (measurement, movement.to.time)));
            self.findings.sprayings.extend(sprayings);

            // A driver who does not have the route has not passed over its streets.
            let has_the_route = movement.to.other_route.is_none();
            let Some((behind, is_through)) = trip.as_mut().map(|trip| trip.advance(&movement)) else { continue };
            // Turning round and waiting at lights are headway too.
            let turning: Seconds = behind.iter().map(|leg| leg.turn).sum();
            let worth = district.problem.times.spraying.distance_in(turning);
            tracker.headway.add(movement.to.time, worth, self.context.policy.stalled_after);
            let stub_sign = tracker
                .spray
                .sign_for_stub(&movement)
                .filter(|&sign| is_through && (has_water || sign == Sign::Confirmed));
            for leg in behind.iter().filter(|leg| leg.spray && has_the_route) {
                self.findings.passed.push((leg.arc, movement.to.time));
                if let Some(sign) = stub_sign.filter(|_| leg.length <= STUB.max(noise * STUB_DEVIATIONS)) {
                    let stretch = Stretch { arc: leg.arc, from: Metres::ZERO, to: leg.length, planned: Some(true) };
                    self.findings.sprayings.push(Spraying { stretch, start: movement.from.time, took: None, sign });
                }
            }
        }
    }

    fn time_lap(&mut self, movement: &Movement) {
        let Truck { trip, stopwatch, shift, availability, tracker, .. } = &mut *self.truck;
        let is_at_work = *availability == Availability::Working && !tracker.yard.has_yet_to_leave();
        let Some(trip) = trip.as_ref().filter(|_| is_at_work) else { return stopwatch.stop() };
        let lap = stopwatch.observe(movement, &trip.route, shift, &self.context.district);
        self.findings.measurements.extend(lap.map(|measurement| (measurement, movement.to.time)));
    }

    fn watch_course(&mut self, now: Time) {
        let progress = self.truck.progress();
        let Truck { tracker, station, trip: Some(trip), .. } = &mut *self.truck else { return };
        let is_near_the_end = progress.is_some_and(|progress| trip.distance_left(progress) <= NEAR_THE_END);
        // On its way to the start of its route or from the end, a truck may cross the yard as it likes.
        let is_free = tracker.yard.has_yet_to_leave() || tracker.yard.is_inside() && !trip.has_work_after(None);
        // A truck that has left its yard before its time is at work, and has to be heard and to move like any other.
        if tracker.yard.has_been_out && station.is_none() {
            trip.set_out = trip.set_out.min(now);
            tracker.headway.excuse_until(tracker.headway.since().min(now));
        }
        trip.near_the_end_since = is_near_the_end.then(|| trip.near_the_end_since.unwrap_or(now));
        trip.off_route_since = (progress.is_none() && !is_free).then(|| trip.off_route_since.unwrap_or(now));
        if progress.is_some_and(|progress| trip.is_waiting(progress, now)) {
            tracker.headway.excuse_until(now);
        }
    }

    /// Lets time pass without a fix.
    pub fn wait_until(&mut self, now: Time) {
        self.read_complete_backlogs(now);
        let mut settled = Vec::new();
        self.truck.tracker.matcher.settle_by(now, &mut settled);
        self.book(settled);
        if self.truck.has_come_home(now) {
            self.end_trip(now);
        }
        let Truck { tracker, tank, terminal, trip, .. } = &mut *self.truck;
        // A truck whose route has it under way is not at the hose, even if its streets are all near the depot.
        let is_sent_out = trip.as_ref().is_some_and(|trip| trip.departure() <= now);
        tank.continue_refill(!tracker.yard.has_been_out && !is_sent_out, now);
        tracker.contact().into_iter().for_each(|contact| terminal.forget_old_routes(contact));
        self.findings.refill = self.truck.take_refill(self.context).map(|refill| (now, refill));
    }

    fn end_trip(&mut self, now: Time) {
        let mut settled = Vec::new();
        let Truck { tracker, trip, .. } = &mut *self.truck;
        match trip.as_ref().filter(|trip| trip.near_the_end_since.is_some()) {
            Some(trip) => tracker.matcher.finish(&trip.route, &mut settled),
            None => tracker.matcher.settle_all(&mut settled),
        }
        self.book(settled);
        let truck = &mut *self.truck;
        truck.begin_refill_at_home(self.context, now);
        truck.retire_route(now);
        truck.terminal.is_called_off = truck.has_a_way_left();
        if let Some(trip) = truck.trip.take() {
            self.findings.passed.extend(trip.open_legs().iter().filter(|leg| leg.spray).map(|leg| (leg.arc, now)));
            truck.terminal.is_spent = true;
        }
        truck.tracker.matcher.change_route(|_| None, 0);
        (truck.tracker.yard.has_been_out, truck.station, truck.is_in_balance) = (false, None, false);
        self.findings.notices.push(Notice::Returned(truck.id.clone()));
    }

    /// Closes the truck's past, for it is about to be planned from scratch or moved to another map.
    pub fn settle(&mut self) {
        self.follow_outage();
        let mut settled = Vec::new();
        self.truck.tracker.matcher.settle_all(&mut settled);
        self.book(settled);
    }

    fn read_backlog(&mut self) {
        let Truck { tracker, trip, terminal, .. } = &mut *self.truck;
        let Some(first) = tracker.backlog.oldest() else { return };
        let none = Itinerary::default();
        let (route, version) = match terminal.route_at(&first) {
            Some(former) => (&former.route, former.version),
            None => (trip.as_ref().map_or(&none, |trip| &trip.route), terminal.version),
        };
        let (mut spray, noise) = (SprayReader::default(), tracker.matcher.noise());
        let (period, mut sprayings) = (tracker.backlog.period(), Vec::new());
        for movement in tracker.backlog.replay(&mut self.roads, route, version) {
            sprayings.extend(read_spray(&mut spray, &movement, (route, 0, terminal), &self.context.district, noise));
        }
        let wet = self.truck.tank.lasts_through_backlog(&period, &sprayings, &self.context.district);
        doubt_inferences(&mut sprayings[wet..]);
        self.truck.tank.correct_unheard(period, &sprayings, &self.context.district);
        self.findings.sprayings.extend(sprayings);
    }
}

/// With the tank empty by the estimate, a drive along the route no longer suggests that the spray was on.
fn doubt_inferences(sprayings: &mut [Spraying]) {
    let inferred = sprayings.iter_mut().filter(|spraying| spraying.sign == Sign::Inferred);
    inferred.for_each(|spraying| spraying.sign = Sign::Possible);
}

/// Reads a movement by the route that the terminal held at the time. It was matched against `route`,
/// from the step `first` on.
fn read_spray(
    reader: &mut SprayReader,
    movement: &Movement,
    (route, first, terminal): (&Itinerary, usize, &Terminal),
    district: &District,
    noise: Metres,
) -> Vec<Spraying> {
    let (mut movement, mut is_route_unknown) = (movement.clone(), false);
    if let Some(version) = movement.to.other_route {
        let held = terminal.former_route(version);
        for stretch in &mut movement.stretches {
            stretch.planned = held.is_some_and(|held| held.route.sprays(stretch.arc)).then_some(true);
        }
        is_route_unknown = held.is_none() && version > 0;
    }
    // A driver who has strayed may be back on the route before the matcher believes it.
    let may_spray = |arc| is_route_unknown || route.legs()[first..].iter().any(|leg| leg.spray && leg.arc == arc);
    reader.read((&movement, route), &district.problem, noise, may_spray)
}
