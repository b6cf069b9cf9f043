//! What a truck's fixes and the passing of time mean: streets sprayed, streets missed, a detour, the
//! return to the depot.

use super::gap::Gap;
use super::held_route::{HeldRoute, Uptake};
use super::homecoming::ARRIVING;
use super::logbook::Whereabouts;
use super::outflow::Outflow;
use super::terminal::Terminal;
use super::tracker::Report;
use super::trip::{NEAR_THE_END, Trip};
use super::yard::Presence;
use super::{Availability, Truck};
use crate::fleet::itinerary::Itinerary;
use crate::fleet::learning::Measurement;
use crate::fleet::proof::Spraying;
use crate::fleet::tracking::{Admitted, Fix, LONGEST_GAP, Movement, Roads, Signs, TrackerFault};
use crate::fleet::{Activity, BadFix, Context, District, Event, Leg, Notice, Position, Time};
use crate::network::routing::Frontier;
use crate::network::{ArcId, Point};
use crate::units::{Litres, Seconds};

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
    pub refills: Vec<(Time, Event)>,
    pub notices: Vec<Notice>,
    pub dropped: Vec<BadFix>,
    /// The pages of the logbook that are full.
    pub activities: Vec<Activity>,
    /// The fixes that belong in the truck's track, in the order in which they came.
    pub admitted: Vec<Fix>,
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
        let kind = truck.kind(&context.district);
        let signs = Signs { kind, name_of_kind: truck.kind.clone(), bans: Some(&context.bans) };
        let roads = Roads { map: &context.district.map, signs, frontier };
        Self { truck, context, roads, findings: Findings::default() }
    }

    /// An error is about this position. It may also release others, which have waited for a verdict on their clock.
    pub fn take_position(&mut self, position: &Position) -> Result<(), BadFix> {
        let Truck { id, tracker, .. } = &mut *self.truck;
        let fault_before = tracker.clock.fault();
        let released = tracker.clock.admit(position, self.context.policy.clock_offsets.get(id).copied());
        if let Some(fault) = tracker.clock.fault().filter(|_| fault_before.is_none()) {
            self.findings.notices.push(Notice::TrackerFault(id.clone(), TrackerFault::Clock(fault)));
        }
        self.take_dated(&released)
    }

    /// Returns what has become of the last.
    fn take_dated(&mut self, positions: &[Position]) -> Result<(), BadFix> {
        let mut taken = Ok(());
        for position in positions {
            taken = self.take(position);
            self.findings.dropped.extend(taken.err());
        }
        taken
    }

    fn take(&mut self, position: &Position) -> Result<(), BadFix> {
        let Truck { id, tracker, trip, .. } = &mut *self.truck;
        let report = tracker.admit(id, position, self.context, &mut self.findings.notices)?;
        let (Report::Fix(Admitted::Live(fix) | Admitted::Late(fix)) | Report::Heartbeat(fix, _)) = report;
        self.findings.admitted.push(fix);
        match report {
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
            self.findings.sprayings.extend(self.truck.proving().prove_backlog(&self.context.district));
        }
    }

    /// Follows the fixes that wait for the rest of their backlog, as if they had come in order.
    pub fn follow_outage(&mut self) {
        for fix in self.truck.tracker.outage.take_in_order() {
            self.follow(fix, Kind::Fix);
        }
    }

    fn follow(&mut self, reported: Fix, kind: Kind) {
        // The fixes of a backlog come with no tick between them, and a refill among them must keep its time and place.
        if let Some(before) = self.truck.tracker.accounted {
            self.book_refill(before.time);
        }
        let Truck { tracker, terminal, .. } = &mut *self.truck;
        // The fixes of a slow link go on naming the old route long after the terminal has the new one.
        let is_outdated = tracker.clock.lag() > Seconds::ZERO && terminal.is_too_early_to_tell(&reported);
        let fix = Fix {
            other_route: reported.other_route.map(|held| if is_outdated { terminal.version } else { held }),
            ..reported
        };
        let patience = self.context.policy.silent_after;
        if tracker.last_heard().is_none_or(|last| fix.received - last > LONGEST_GAP.max(patience / 2.0)) {
            terminal.excuse_until(fix.received);
        }
        let was_in_sight =
            !tracker.ends_a_gap(&fix, None) && fix.received - tracker.comes_at(fix.time) <= tracker.longest_usual_gap();
        tracker.note_heard(fix.received);
        let has_version = fix.other_route.is_some();
        let mut fix = Fix { other_route: terminal.hear(&fix, patience), ..fix };
        // A tracker that sends heartbeats may have lost its signal, so they do not account for the water.
        if kind == Kind::Fix {
            self.charge_for_gap(fix);
        }
        let uptake = self.follow_held_route(&fix, was_in_sight);
        if self.truck.course().has_fallen_back() {
            fix.other_route = self.truck.terminal.version_held();
        }
        if self.place(fix) && !self.is_idle_in_the_yard(&fix) {
            let Truck { id, tracker, .. } = &mut *self.truck;
            let fault = tracker.prover.latest().and_then(|before| tracker.note_interval(before, reported));
            self.findings.notices.extend(fault.map(|fault| Notice::TrackerFault(id.clone(), fault)));
            self.findings.sprayings.extend(self.truck.proving().prove(&reported, &self.context.district));
        }
        // A route that is sent again fits only a truck that is surely on it, or in its yard.
        let would_fit = !self.truck.placing().is_in_doubt(fix.received) && !self.truck.course().may_be_off_route();
        self.findings.wants_resend = has_version && uptake == Uptake::StillPossible && would_fit;
    }

    fn charge_for_gap(&mut self, fix: Fix) {
        let previous = self.truck.tracker.accounted.replace(fix);
        let (began, place) = previous.map_or((Time::default(), self.depot()), |fix| (fix.time, fix.point));
        let gap = Gap { began, place, ended_by: fix };
        if let Some(water) = gap.water_used(self.truck.course(), &self.truck.terminal, &self.context.district) {
            self.truck.tank.charge_unheard(began..fix.time, water);
            // A truck that is charged for a trip has to come home from it too, or it would never be taken to fill up.
            self.truck.tracker.yard.has_been_out |= water > Litres::ZERO && self.truck.trip.is_none();
        }
    }

    fn follow_held_route(&mut self, fix: &Fix, was_in_sight: bool) -> Uptake {
        let depot = self.depot();
        let progress = self.truck.course().progress();
        let Truck { terminal, trip, tracker, stopwatch, .. } = &mut *self.truck;
        let held_route = HeldRoute { terminal, trip, tracker, progress, depot };
        let uptake = held_route.follow(fix, was_in_sight, &self.context.policy);
        if uptake == Uptake::Missed {
            stopwatch.stop();
        }
        uptake
    }

    fn depot(&self) -> Point {
        let district = &self.context.district;
        district.map.point_of(self.truck.home(district))
    }

    /// Hours of such fixes would leave the proof sure of a street and a direction, which they say nothing of.
    fn is_idle_in_the_yard(&self, fix: &Fix) -> bool {
        let Truck { tracker, trip, .. } = &*self.truck;
        trip.is_none() && fix.spraying != Some(true) && tracker.yard.is_parked_at(tracker.comes_at(fix.time))
    }

    /// Returns whether the fix may be part of a trip.
    fn place(&mut self, fix: Fix) -> bool {
        let depot = self.depot();
        let Truck { tracker, trip, tank, logbook, .. } = &mut *self.truck;
        let is_due_out = trip.as_ref().is_some_and(|trip| fix.received + ARRIVING >= trip.departure());
        tracker.note_fix(&fix, (depot, is_due_out), self.context.policy.stalled_after);
        tank.read(fix.water, fix.time);
        let whereabouts = match tracker.yard.presence() {
            Presence::Outside => Whereabouts::OnTheRoad,
            _ if tracker.yard.is_parked_at(tracker.comes_at(fix.time)) => Whereabouts::Parked,
            _ => Whereabouts::InTheYard,
        };
        logbook.note_fix(&fix, whereabouts, trip.as_ref().map(Trip::departure), tracker.matcher.noise());
        let refill = self.truck.refilling(self.context).observe(&fix);
        self.findings.measurements.extend(refill.map(|measurement| (measurement, fix.time)));
        let may_be_on_a_trip = !self.is_only_about_the_yard(&fix, depot, is_due_out);
        if may_be_on_a_trip {
            self.match_to_streets(fix);
        }
        self.truck.doubted_since = self.truck.placing().doubt_after(&fix, &self.truck.terminal, self.context);
        may_be_on_a_trip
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
        let is_parked = tracker.yard.has_stayed_parked_until(tracker.comes_at(fix.time));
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
        for movement in settled {
            self.truck.dry_spell.observe(&movement, &mut self.truck.tank, self.context);
            self.time_lap(&movement);
            self.truck.tracker.note_settled(&movement, self.context.policy.stalled_after);
            self.charge_tank(&movement);
            self.leave_steps_behind(&movement);
        }
    }

    fn charge_tank(&mut self, movement: &Movement) {
        let district = &self.context.district;
        let Truck { trip, tank, terminal, water_meter, .. } = &mut *self.truck;
        let outflows = outflows(movement, trip.as_ref().map_or(&[], Trip::open_legs), terminal, district);
        tank.charge(&outflows, district);
        let rate = water_meter.observe(movement, &outflows, tank.size, district);
        self.findings.measurements.extend(rate.map(|measurement| (measurement, movement.to.time)));
    }

    fn leave_steps_behind(&mut self, movement: &Movement) {
        let Truck { tracker, trip: Some(trip), .. } = &mut *self.truck else { return };
        let Some(step) = movement.spot.step else { return };
        let behind = trip.judge_up_to(step);
        // Turning round and waiting at lights are headway too.
        let turning: Seconds = behind.iter().map(|leg| leg.turn).sum();
        let worth = self.context.district.problem.times.spraying.distance_in(turning);
        tracker.headway.add(tracker.comes_at(movement.to.time), worth, self.context.policy.stalled_after);
        // A driver who does not have the route has not passed over its streets.
        if movement.to.other_route.is_none() {
            let to_spray = behind.iter().filter(|leg| leg.is_to_be_credited());
            self.findings.passed.extend(to_spray.map(|leg| (leg.arc, movement.to.time)));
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
        let progress = self.truck.course().progress();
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
        let overdue = self.truck.tracker.clock.release_overdue(now);
        // Their reasons for being dropped are among the findings.
        let _ = self.take_dated(&overdue);
        self.read_complete_backlogs(now);
        let decided = self.truck.tracker.prover.wait_until(now);
        self.note_decided(decided);
        self.findings.activities = self.truck.logbook.take_full(now - self.truck.tracker.clock.lag());
        let mut settled = Vec::new();
        self.truck.tracker.matcher.settle_by(now, &mut settled);
        self.book(settled);
        if self.truck.course().has_come_home(self.truck.terminal.sent, now) {
            self.end_trip(now);
        }
        let Truck { tracker, tank, terminal, trip, .. } = &mut *self.truck;
        // A truck whose route has it under way is not at the hose, even if its streets are all near the depot.
        let is_sent_out = trip.as_ref().is_some_and(|trip| trip.departure() <= now);
        tank.continue_refill(!tracker.yard.has_been_out && !is_sent_out, now);
        tracker.contact().into_iter().for_each(|contact| terminal.forget_old_routes(contact));
        self.book_refill(now);
    }

    /// Hands the record the refill that the truck has just made, if there is one.
    pub fn book_refill(&mut self, time: Time) {
        if self.truck.tank.taken_in.is_some() {
            let refill = self.truck.refilling(self.context).take_event();
            self.findings.refills.extend(refill.map(|refill| (time, refill)));
        }
    }

    fn end_trip(&mut self, now: Time) {
        let mut settled = Vec::new();
        let Truck { tracker, trip, .. } = &mut *self.truck;
        match trip.as_ref().filter(|trip| trip.near_the_end_since.is_some()) {
            Some(trip) => tracker.matcher.finish(&trip.route, &mut settled),
            None => tracker.matcher.settle_all(&mut settled),
        }
        self.book(settled);
        self.close_proof();
        let truck = &mut *self.truck;
        truck.refilling(self.context).begin_at_home(now);
        let progress = truck.course().progress();
        truck.terminal.retire(truck.trip.as_ref(), progress, now);
        truck.terminal.is_called_off = truck.course().has_a_way_left();
        if let Some(trip) = truck.trip.take() {
            let to_spray = trip.open_legs().iter().filter(|leg| leg.is_to_be_credited());
            self.findings.passed.extend(to_spray.map(|leg| (leg.arc, now)));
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

    /// A snapshot of an earlier release has no prover. The fixes that it had yet to credit are with its matcher.
    pub fn begin_proof(&mut self) {
        if self.truck.tracker.prover.latest().is_none() {
            for fix in self.truck.tracker.matcher.recent_fixes() {
                self.findings.sprayings.extend(self.truck.proving().prove(&fix, &self.context.district));
            }
        }
    }

    /// Decides what is still disputed, for no later fix will bear on it.
    pub fn close_proof(&mut self) {
        let decided = self.truck.tracker.prover.decide_all();
        self.note_decided(decided);
    }

    fn note_decided(&mut self, sprayings: Vec<Spraying>) {
        self.truck.logbook.note_sprayed(&sprayings);
        self.findings.sprayings.extend(sprayings);
    }
}

/// Reads a movement by the route that the terminal held at the time. `ahead` is the rest of the route in force.
fn outflows(movement: &Movement, ahead: &[Leg], terminal: &Terminal, district: &District) -> Vec<Outflow> {
    let mut movement = movement.clone();
    let mut is_route_unknown = false;
    if let Some(version) = movement.to.other_route {
        let held = terminal.former_route(version);
        for stretch in &mut movement.stretches {
            stretch.planned = held.is_some_and(|held| held.route.sprays(stretch.arc)).then_some(true);
        }
        is_route_unknown = held.is_none() && version > 0;
    }
    // A driver who has strayed may be back on the route before the matcher believes it.
    let may_spray = |arc| is_route_unknown || ahead.iter().any(|leg| leg.spray && leg.arc == arc);
    Outflow::along(&movement, district, may_spray)
}
