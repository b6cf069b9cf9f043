//! The part of a route that a re-plan must leave alone, and the joining of a new route to it.

use std::ops::RangeInclusive;

use super::tank::Tank;
use super::trip::Trip;
use super::yard::Presence;
use super::{HASTE, Truck, way_out, yard};
use crate::fleet::itinerary::{sequence_of, soonest_along};
use crate::fleet::tracking::{LONGEST_GAP, Spot};
use crate::fleet::{Cause, Context, District, Leg, Time};
use crate::network::{Access, ArcId, VehicleState, turn_between};
use crate::planner::{self, Sequence};
use crate::units::{Litres, Metres, Seconds};

/// The way of a truck that is off its route is guessed for at most this many steps.
const MOST_GUESSED_STEPS: usize = 30;

/// The steps that a truck will drive before a new route can reach it, and its state at their end.
#[derive(Clone, Debug)]
pub(in crate::fleet) struct Commitment {
    /// What the truck will drive whatever the new plan says, with today's times. It begins behind the
    /// truck, and is empty if that is parked.
    pub legs: Vec<Leg>,
    /// The step of the route in force that the first of `legs` is; `None` if they are no part of it.
    continues_from: Option<usize>,
    /// Whether it has the spray off where that route has it on.
    has_dropped_streets: bool,
    /// Whether the route in force was a legal way on from its end to the truck's depot when it was made.
    pub is_on_course: bool,
    /// When the truck was last heard, if that was too long ago to say where on `legs` it is.
    unheard_since: Option<Time>,
    /// Where the truck is at the end of `legs`, which is where the new plan starts it.
    pub vehicle_state: VehicleState,
    /// When the truck can set out from there.
    pub ready: Time,
    /// The water that the new plan may count on.
    pub water: Litres,
}

impl Commitment {
    /// Commits the truck up to a junction that it cannot pass before a route sent at `sent` is in
    /// its driver's hands.
    pub fn new(truck: &Truck, sent: Time, context: &Context, now: Time) -> Self {
        let usual = Self::unblocked(truck, sent, context, now);
        let way_out = usual.legs.first().and_then(|_| way_out::legs(truck, usual.vehicle_state, context, now));
        let Some((last, legs)) = way_out.and_then(|legs| Some((*legs.last()?, legs))) else { return usual };
        Self {
            legs,
            continues_from: None,
            is_on_course: false,
            vehicle_state: way_out::state_after(last.arc, context.district.network()),
            ready: last.exit().max(sent),
            ..usual
        }
    }

    /// Makes the commitment of a truck that has no blocked street in its way.
    fn unblocked(truck: &Truck, sent: Time, context: &Context, now: Time) -> Self {
        let Context { district, policy, .. } = context;
        let in_drivers_hands = sent + policy.delivery;
        let mut tank = truck.supply(district).tank().expected();
        let shift = &truck.shift;
        let mut has_dropped_streets = false;
        let (legs, continues_from) = match (truck.tracker.whereabouts(), &truck.trip, truck.course().progress()) {
            _ if is_parked(truck, in_drivers_hands, policy.silent_after, now) => (Vec::new(), None),
            (None, ..) => (Vec::new(), None),
            (Some((_, seen)), Some(trip), Some((step, offset))) => {
                // A truck may have driven on since it was seen, but one that is long unheard of is not reckoned on.
                let seen = if now - truck.tracker.comes_at(seen) > policy.silent_after { now } else { seen };
                let earliest = truck.tracker.earliest_step(&trip.route, (step, offset), &district.map).min(trip.judged);
                let has_gap = |steps: RangeInclusive<usize>| has_gap(&trip.legs()[steps], district);
                let first = (earliest + 1..=step).rfind(|&next| has_gap(next - 1..=next)).unwrap_or(earliest);
                let (point, leaves) = truck.schedule().going_on_from(seen).unwrap_or(((step, offset), seen));
                // A truck that waits at the mouth of a street for the end of its ban has not gone in.
                let is_banned = |leg: &Leg| truck.is_banned_from(leg.arc, now..in_drivers_hands, context);
                let has_a_ban = |steps: RangeInclusive<usize>| trip.legs()[steps].iter().skip(1).any(is_banned);
                // A route may pass one place twice, and after a gap the fixes cannot always tell which time this is.
                let plausible = truck
                    .tracker
                    .matcher
                    .plausible_progress()
                    .filter(|&(other, _)| (step..trip.legs().len()).contains(&other) && !has_gap(step..=other))
                    .filter(|&(other, _)| !has_a_ban(step..=other));
                let further = |one: (usize, Metres), other: (usize, Metres)| if other.0 > one.0 { other } else { one };
                let (from, into) = plausible.chain([point]).fold((step, offset), further);
                let horizon = (in_drivers_hands - seen) * HASTE;
                let in_reach = steps_in_reach(truck, &trip.legs()[from..], into, horizon, context);
                let last = from + trip.legs()[from + 1..][..in_reach].iter().take_while(|leg| !is_banned(leg)).count();
                let delay = trip.delay(point, leaves, shift);
                let leg = |index: usize| {
                    let leg = trip.legs()[index].delayed(delay, shift);
                    Leg { refill: leg.refill.filter(|_| !truck.course().has_driven_past_refill(index)), ..leg }
                };
                let mut legs: Vec<Leg> = (first..=last).map(leg).collect();
                (tank, has_dropped_streets) = spray_what_fits(
                    truck.supply(district).tank_to_go_on_with(),
                    &mut legs[step - first..],
                    offset,
                    district,
                );
                (legs, Some(first))
            }
            (Some((spot, seen)), ..) => {
                let seen = seen.max(now - policy.delivery);
                let horizon = ((in_drivers_hands - seen) * HASTE).min(policy.delivery * 3.0);
                (guess_ahead(truck, spot, seen, horizon, context), None)
            }
        };
        let (vehicle_state, ready) = match legs.last() {
            Some(last) => {
                // The map may have been changed under the truck, so that it drives against a one-way rule.
                let network = district.network();
                let exit = shift.after(last.enter, last.duration).max(now);
                let vehicle_state = if network.is_legal(last.arc) {
                    // A banned path may have begun on the route behind the commitment.
                    let before =
                        continues_from.zip(truck.trip.as_ref()).map_or(&[][..], |(first, trip)| &trip.legs()[..first]);
                    let driven = before.iter().chain(&legs).map(|leg| leg.arc);
                    driven.fold(VehicleState::parked(truck.home(district)), |at, arc| network.advance(at, arc))
                } else {
                    VehicleState::parked(network.head(last.arc))
                };
                (vehicle_state, truck.tank.stands_until().map_or(exit, |ends| ends.max(exit)))
            }
            None => {
                let vehicle_state = truck.station.unwrap_or(VehicleState::parked(truck.home(district)));
                (vehicle_state, truck.tank.busy_until().into_iter().fold(sent.max(shift.starts), Time::max))
            }
        };
        let unheard_since = truck.tracker.last_heard().filter(|&heard| now - heard > truck.tracker.longest_usual_gap());
        let mut commitment = Self {
            legs,
            continues_from,
            has_dropped_streets,
            is_on_course: false,
            unheard_since,
            vehicle_state,
            ready,
            water: Litres::ZERO,
        };
        commitment.is_on_course = commitment.joins_route()
            && context.leads_home(truck.kind(district), vehicle_state, commitment.rest_of(truck), truck.home(district))
            && !truck.is_heading_into_a_ban(context, now);
        commitment.water = tank.budget(commitment.rest_of(truck), district, policy);
        commitment
    }

    /// The roads that a plan made `now` will let the truck drive through.
    pub fn access(&self, truck: &Truck, context: &Context, now: Time) -> Access {
        let kind = truck.kind(&context.district);
        if context.bans.is_empty() {
            return Access::of_kind(kind);
        }
        let until = truck.schedule().home_by(&context.policy).map(|time| time - now);
        let on_the_road = planner::time_on_the_road(self.ready - now, until);
        context.bans.access((kind, truck.kind.as_deref()), on_the_road, now)
    }

    /// Those of its steps whose spraying is not judged yet.
    pub fn open_legs(&self, truck: &Truck) -> &[Leg] {
        let judged =
            self.continues_from.zip(truck.trip.as_ref()).map_or(0, |(first, trip)| trip.judged.saturating_sub(first));
        self.legs.get(judged..).unwrap_or_default()
    }

    /// What the route in force has after the commitment.
    pub fn rest_of<'a>(&self, truck: &'a Truck) -> &'a [Leg] {
        match self.continues_from.zip(truck.trip.as_ref()) {
            Some((first, trip)) => trip.legs().get(first + self.legs.len()..).unwrap_or_default(),
            None => truck.course().open_legs(),
        }
    }

    /// Whether the route in force goes on from where it ends.
    fn joins_route(&self) -> bool {
        self.continues_from.is_some() || self.legs.is_empty()
    }

    /// Whether the truck can go on along the route in force.
    fn can_go_on(&self, truck: &Truck) -> bool {
        let is_sound = match &truck.trip {
            Some(trip) => !trip.is_outdated && self.is_on_course,
            None => !truck.terminal.is_out_on_a_spent_route(&truck.tracker),
        };
        is_sound && !self.has_dropped_streets
    }

    /// Whether doing `rest` next is just what the truck is doing anyway.
    pub fn is_unchanged_by(&self, truck: &Truck, rest: &Sequence) -> bool {
        sequence_of(self.rest_of(truck)) == *rest && self.can_go_on(truck)
    }

    /// Whether the route in force can be driven as it is, with the water and the time that the truck has.
    pub fn still_does(&self, truck: &Truck, context: &Context) -> bool {
        self.can_go_on(truck)
            && !truck.supply(&context.district).is_short(&context.policy)
            && !truck.schedule().is_short_of_time(&context.policy)
    }

    /// Whether the truck has neither passed the point from which it was planned, nor turned up after a gap.
    pub fn holds(&self, truck: &Truck) -> bool {
        if self.unheard_since.is_some_and(|since| truck.tracker.last_heard() > Some(since)) && !self.legs.is_empty() {
            return false;
        }
        match (self.continues_from, truck.tracker.whereabouts()) {
            (Some(first), _) => {
                truck.course().progress().is_some_and(|(step, _)| (first..first + self.legs.len()).contains(&step))
            }
            (None, Some((spot, _))) if !self.legs.is_empty() => self.legs.iter().any(|leg| leg.arc == spot.arc),
            (None, Some(_)) => truck.tracker.yard.is_inside(),
            (None, None) => true,
        }
    }

    /// The truck as the planner is to see it, with times counted from `now`.
    pub fn as_listed(&self, truck: &Truck, context: &Context, now: Time) -> planner::Truck {
        let policy = &context.policy;
        let in_use = &context.water_points.in_use;
        let work = sequence_of(self.rest_of(truck));
        let under_way = truck.trip.as_ref().filter(|_| !self.legs.is_empty());
        let is_at_home =
            self.legs.is_empty() && self.vehicle_state == VehicleState::parked(truck.home(&context.district));
        planner::Truck {
            tank: Some(if in_use.is_empty() {
                truck.tank.size / truck.tank.water_factor
            } else {
                truck.tank.usable(policy)
            }),
            kind: truck.kind.clone(),
            spray_width: truck.spray_width,
            time_factor: context.estimate.time_factor(&truck.id),
            spare: !truck.is_in_balance,
            start: (!is_at_home).then_some(self.vehicle_state),
            ready: self.ready - now,
            worked: under_way
                .map_or(Seconds::ZERO, |trip| truck.shift.span(trip.set_out, self.ready).max(Seconds(1.0))),
            water: Some(self.water),
            until: truck.schedule().home_by(policy).map(|time| time - now),
            pauses: Some(truck.shift.pauses_from(now)).filter(|pauses| !pauses.is_empty()),
            current_refills: context.water_points.for_the_planner(&work.refills),
            current: work.streets,
            ..planner::Truck::parked(truck.id.clone(), truck.depot)
        }
    }

    /// Makes the commitment and `rest` the truck's route, under a new version.
    pub fn reroute(&self, truck: &mut Truck, rest: &[Leg], causes: &[Cause], context: &Context, now: Time) {
        let legs = [&self.legs, rest].concat();
        let kept = self.legs.len();
        let progress = truck.course().progress();
        // A driver who lacks the last route has not been told again, and has only driven past the same refill.
        if truck.terminal.behind_since().is_none() && truck.course().has_driven_past_any_refill() {
            truck.tank.note_refill_passed();
        }
        truck.terminal.retire(truck.trip.as_ref(), progress, now);
        match self.continues_from {
            Some(first) => truck.stopwatch.renumber(first, kept),
            None => truck.stopwatch.stop(),
        }
        let old = truck.trip.take();
        let matcher = &mut truck.tracker.matcher;
        if let Some(&first) = legs.first() {
            // A truck that should have left already keeps its time of setting out, so a new route does not restart the
            // wait for it.
            let set_out = old
                .as_ref()
                .map(|old| old.set_out)
                .filter(|&set_out| kept > 0 || set_out <= now && self.ready - now < yard::PARKED_AFTER);
            let mut trip = Trip::new(legs, set_out.unwrap_or(first.enter.max(now)));
            match self.continues_from.zip(old.as_ref()) {
                Some((from, old)) => {
                    let renumber = |step: usize| step.checked_sub(from).filter(|&step| step < kept);
                    let here = progress.and_then(|(step, offset)| Some((renumber(step)?, offset)));
                    matcher.change_route(|spot| renumber(spot.step?), here.map_or(kept - 1, |(step, _)| step));
                    trip.judged = old.judged.saturating_sub(from).min(kept - 1);
                    let map = &context.district.map;
                    trip.first_sent = here.map_or(0, |here| truck.tracker.earliest_step(&trip.route, here, map));
                }
                None if kept == 0 => matcher.assume_start(first.arc, &context.district.map, first.enter),
                None => matcher.change_route(|spot| self.legs.iter().position(|leg| leg.arc == spot.arc), 0),
            }
            let starts_afresh = set_out.is_none_or(|_| causes.iter().any(Cause::starts_work) && kept == 0);
            let is_unheard = truck.tracker.last_heard().is_some_and(|heard| now - heard > LONGEST_GAP);
            if starts_afresh && !(is_unheard && truck.is_on_the_road()) {
                truck.tracker.headway.excuse_until(trip.set_out);
            }
            truck.trip = Some(trip);
        } else {
            matcher.change_route(|_| None, 0);
            // The refill of a truck that was sent out is taken to be broken off, so one that stays begins it again.
            if old.is_some() && truck.tank.busy_until().is_none() {
                truck.refilling(context).begin_at_home(now);
            }
        }
        truck.terminal.issue(causes, &truck.shift, now);
    }
}

/// Switches off the spray on those of `legs` that the water will not last for. It is too late to change the way itself.
/// Returns the tank after them, and whether it has dropped a street.
fn spray_what_fits(mut tank: Tank, legs: &mut [Leg], offset: Metres, district: &District) -> (Tank, bool) {
    let mut has_dropped_streets = false;
    for (step, leg) in legs.iter_mut().enumerate() {
        let driven = if step == 0 { offset } else { Metres::ZERO };
        if step > 0 && leg.refill_ahead().is_some() {
            tank = tank.filled();
        }
        let after = tank.after(&[*leg], driven, district);
        if leg.spray && !after.has_lasted_for(leg, driven, district) {
            leg.spray = false;
            leg.urgent = false;
            has_dropped_streets = true;
        } else {
            tank = after;
        }
    }
    (tank, has_dropped_streets)
}

/// Whether a new route can start afresh from where the truck is kept.
fn is_parked(truck: &Truck, in_drivers_hands: Time, silent_after: Seconds, now: Time) -> bool {
    let yard = &truck.tracker.yard;
    let progress = truck.course().progress();
    let Some(trip) = &truck.trip else { return yard.is_inside() };
    // A truck may turn up in the yard after a silence, and there the matcher has no street to put it on.
    let is_unmatched = |heard: Time| truck.tracker.matched_at().is_some_and(|matched| heard - matched > LONGEST_GAP);
    let is_lost = yard.presence() == Presence::Inside && truck.tracker.matcher.has_lost_the_truck();
    if is_lost || yard.is_inside() && truck.tracker.last_heard().is_some_and(is_unmatched) {
        return true;
    }
    // One fix that puts it outside and off its route may be wild.
    if yard.presence() == Presence::Leaving && !yard.has_been_out && progress.is_none() {
        return true;
    }
    let is_at_the_start =
        progress.is_none_or(|(step, offset)| trip.route.distance(step, offset) < truck.tracker.doubt());
    // A truck that has not been heard since it was due out may well have left, until it counts as silent.
    let known_until = truck.tracker.last_heard().filter(|&heard| now - heard <= silent_after).unwrap_or(now);
    let is_overdue = known_until - trip.departure() > yard::PARKED_AFTER;
    let has_failed_to_leave = (progress.is_none() || is_overdue) && yard.is_parked_at(now);
    yard.has_yet_to_leave() && is_at_the_start && (trip.departure() > in_drivers_hands || has_failed_to_leave)
}

/// Whether one of `legs` does not follow on from the one before, as on a route that was taken over to a new map.
fn has_gap(legs: &[Leg], district: &District) -> bool {
    let network = district.network();
    legs.windows(2).any(|pair| network.onward(network.after(pair[0].arc)).all(|arc| arc != pair[1].arc))
}

/// How many of `legs`, after the first, the truck may enter within `horizon`.
fn steps_in_reach(truck: &Truck, legs: &[Leg], offset: Metres, horizon: Seconds, context: &Context) -> usize {
    let times = &context.district.problem.times;
    let here = legs[0].unhindered(times);
    // The fix may have put the truck some way behind where it is.
    let offset = offset + truck.tracker.matcher.noise() * 2.0;
    let reach = here.time_to(offset).min(here.duration + horizon) + horizon;
    let kind = truck.kind(&context.district);
    let may_follow = |from: &Leg, to: &Leg| context.may_enter(kind, context.district.network().after(from.arc), to.arc);
    let entries = legs.windows(2).zip(soonest_along(legs, times).skip(1));
    entries.take_while(|&(pair, time)| time < reach && may_follow(&pair[0], &pair[1])).count()
}

/// Off its route, a truck is taken to follow the route that its terminal shows if that has its street,
/// and otherwise to drive as straight on as it may.
fn guess_ahead(truck: &Truck, spot: Spot, seen: Time, horizon: Seconds, context: &Context) -> Vec<Leg> {
    let district = &context.district;
    let network = district.network();
    let kind = truck.kind(district);
    let is_banned = |arc: ArcId| truck.is_banned_from(arc, seen..seen + horizon, context);
    let may_enter = |from: ArcId, to: ArcId| context.may_enter(kind, network.after(from), to) && !is_banned(to);
    let straight_on = |&from: &ArcId| {
        let bearing = district.map.pose(from, network.length(from)).1;
        let bend = |to: &ArcId| turn_between(bearing, district.map.pose(*to, Metres::ZERO).1);
        let onward = network
            .onward(network.after(from))
            .filter(|&to| to != from.reversed() && may_enter(from, to) && district.is_on_round_trip(kind, to));
        onward.min_by(|a, b| bend(a).total_cmp(&bend(b)))
    };
    let behind = truck.tracker.arcs_behind(spot, context);
    let driven = spot.offset + behind.iter().map(|&arc| network.length(arc)).sum();
    let held = truck.terminal.version_held().and_then(|version| truck.terminal.former_route(version));
    let (route, reached) = match (held, &truck.trip) {
        (Some(held), _) => (held.route.legs(), held.progress.map_or(0, |(step, _)| step)),
        (None, Some(trip)) => (trip.legs(), trip.judged),
        (None, None) => (&[][..], 0),
    };
    // Where a route has a street twice, the driver may have taken it up at the earlier time.
    let is_here = |&step: &usize| route[step].arc == spot.arc;
    let here = (reached..route.len()).find(is_here).or_else(|| (0..reached).rfind(is_here));
    let mut shown = here.into_iter().flat_map(|step| &route[step + 1..]).map(|leg| leg.arc);
    let next = |from: &ArcId| shown.next().filter(|&to| may_enter(*from, to)).or_else(|| straight_on(from));
    let ahead = std::iter::successors(Some(spot.arc), next).take(MOST_GUESSED_STEPS);
    let start = seen - district.problem.times.driving.time_for(driven);
    let legs = Leg::driving(&district.problem, behind.iter().rev().copied().chain(ahead), start).enumerate();
    legs.take_while(|(index, leg)| *index <= behind.len() || leg.enter < seen + horizon).map(|(_, leg)| leg).collect()
}
