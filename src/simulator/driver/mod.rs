//! A truck and its driver, who follows the route that the terminal shows.

mod cheating;
mod handover;
mod refilling;

use std::collections::VecDeque;

use rand::RngExt;
use rand::seq::IteratorRandom;

use super::quirks::{Habits, happens};
use super::route::{Hours, Move, moves};
use super::tank::Tank;
use super::truth::{Moment, Pass, Truth};
use super::{Quirks, Rng, World};
use crate::fleet::Time;
use crate::network::routing::Goal;
use crate::network::{Access, ArcId, Kind, LinkId, NodeId, TravelTimes, VehicleState};
use crate::planner::Problem;
use crate::units::{Kmh, Litres, Metres, Seconds};
use crate::wire::v1;

/// A driver this near the depot finds the way to a route that starts there, and fills up during a long stop.
const YARD: Metres = Metres(190.0);
/// Lengths that differ by less than this differ only by the rounding of their sums.
const ROUNDING: Metres = Metres(1e-3);

/// The move under way.
#[derive(Clone, Copy, Debug)]
struct Progress {
    step: Move,
    entered: Moment,
    offset: Metres,
    wet: Metres,
    /// Whether the route has the spray on here, and the tank was empty when the truck entered.
    has_no_water: bool,
    /// Whether the route has the spray on here, whatever the driver does.
    is_asked_for: bool,
    /// How far into the link the driver will turn back.
    turns_at: Option<Metres>,
}

/// Where a truck is and what it does, as its tracker finds it.
pub(super) struct Motion {
    pub arc: ArcId,
    pub offset: Metres,
    pub speed: Kmh,
    pub is_spraying: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct Jam {
    speed: Kmh,
    ends: Time,
}

pub(super) struct Driver {
    pub truth: Truth,
    truck: String,
    /// A driver who strays still heeds the signs that are for this truck.
    kind: Kind,
    /// The version of the route that the terminal shows.
    pub version: u64,
    pub tank: Tank,
    pub habits: Habits,
    /// The refill that the driver has left out since the tank was last filled.
    skipped_refill: Option<Moment>,
    /// How long the truck has been by water points that it was sent to, since the tank was last filled.
    lingered: Seconds,
    /// When the first of the routes was sent that the terminal has missed since it last took one.
    first_missed: Option<Time>,
    /// Whether the tank has run dry since it was last filled.
    has_run_dry: bool,
    /// How long a refill takes in its yard, if there is water.
    refill_at_home: Option<Seconds>,
    hours: Hours,
    home: NodeId,
    vehicle_state: VehicleState,
    current: Option<Progress>,
    ahead: VecDeque<Move>,
    /// All the links of the route that the terminal shows.
    links_shown: Vec<LinkId>,
    /// Whether the last link that it drove was the driver's own idea.
    was_improvising: bool,
    /// Whether the spray was to be on along the last link.
    was_to_spray: bool,
    /// How far the truck has yet to go before the driver remembers to switch the spray on.
    forgets_for: Metres,
    stopped_until: Time,
    broken_until: Time,
    jam: Jam,
    /// Whether it has been decided how late the next trip starts.
    is_start_drawn: bool,
    /// Whether the next trip was planned to follow a refill, which the driver then sees through.
    fills_first: bool,
    in_yard_since: Option<Time>,
    out_since: Option<Time>,
    quirks: Quirks,
    rng: Rng,
}

impl Driver {
    /// Returns `None` for a route with no step on the map.
    pub fn new(route: &v1::Route, world: &World, quirks: Quirks, habits: Habits, rng: Rng) -> Option<Self> {
        let problem = &world.district.problem;
        let listed = problem.trucks.iter().find(|truck| truck.id == route.truck);
        let home = problem.depots.iter().find(|depot| depot.id == route.depot)?.node;
        let size = listed.map_or(problem.rules.tank, |truck| problem.tank_of(truck));
        let first_step = *moves(route, world).front()?;
        Some(Self {
            truth: Truth::default(),
            truck: route.truck.clone(),
            kind: problem.network.kind(listed.and_then(|truck| truck.kind.as_deref())),
            version: 0,
            tank: Tank::new(size, listed.map_or(size, |truck| problem.water_in(truck))),
            habits,
            skipped_refill: None,
            lingered: Seconds::ZERO,
            first_missed: None,
            has_run_dry: false,
            refill_at_home: world.refill_at_home(home, &route.truck),
            hours: Hours::default(),
            home,
            vehicle_state: VehicleState::parked(problem.network.tail(first_step.arc)),
            current: None,
            ahead: VecDeque::new(),
            links_shown: Vec::new(),
            was_improvising: false,
            was_to_spray: false,
            forgets_for: Metres::ZERO,
            stopped_until: Time::default(),
            broken_until: Time::default(),
            jam: Jam::default(),
            is_start_drawn: false,
            fills_first: false,
            in_yard_since: None,
            out_since: None,
            quirks,
            rng,
        })
    }

    pub fn is_at_rest(&self) -> bool {
        self.current.is_none() && self.ahead.is_empty()
    }

    /// Whether it is in its yard, waiting for a route or for the time to leave.
    pub fn is_parked(&self) -> bool {
        self.current.is_none()
            && self.vehicle_state.node == self.home
            && !self.tank.is_filling()
            && self.ahead.front().is_none_or(|next| next.waits && !next.refills)
    }

    /// Whether it is in its yard with nothing to do, and the driver would set out at once.
    pub fn is_standing_by(&self) -> bool {
        self.is_at_rest() && self.is_parked() && !self.is_start_drawn
    }

    pub fn is_broken_down(&self, now: Time) -> bool {
        now < self.broken_until
    }

    /// How long it has been out of its yard.
    pub fn out_for(&self, now: Time) -> Seconds {
        self.out_since.map_or(Seconds::ZERO, |since| now - since)
    }

    pub fn moment(&self, time: Time) -> Moment {
        Moment { time, odometer: self.truth.distance }
    }

    /// Returns the link that the truck is on and when it entered it, if that link is no part of its route.
    /// In the yard no street is wrong, because a truck may cross it as it likes.
    pub fn wrong_street(&self, world: &World) -> Option<(LinkId, Moment)> {
        let current = self.current.filter(|current| current.step.is_improvised && !self.is_in_yard(world))?;
        let link = current.step.arc.link();
        (!self.links_shown.contains(&link)).then_some((link, current.entered))
    }

    fn speed(&self, step: Move, times: &TravelTimes, now: Time) -> Kmh {
        let pace = if step.spray { self.habits.spray_pace } else { self.habits.drive_pace };
        if now < self.jam.ends { self.jam.speed } else { times.speed(step.arc.link(), step.spray) * pace }
    }

    pub fn motion(&self, now: Time, Problem { network, times, .. }: &Problem) -> Option<Motion> {
        let Some(Progress { step, offset, .. }) = self.current else {
            let (arc, offset) = match self.vehicle_state.arrived_by {
                Some(arc) => (arc, network.length(arc)),
                None => (*network.leaving(self.vehicle_state.node).first()?, Metres::ZERO),
            };
            return Some(Motion { arc, offset, speed: Kmh::ZERO, is_spraying: false });
        };
        let is_moving = now >= self.stopped_until;
        let speed = if is_moving { self.speed(step, times, now) } else { Kmh::ZERO };
        let is_spraying = step.spray && self.tank.level > Litres::ZERO && self.forgets_for == Metres::ZERO;
        Some(Motion { arc: step.arc, offset, speed, is_spraying })
    }

    pub fn is_in_yard(&self, world: &World) -> bool {
        self.distance_to(self.home, world) <= YARD
    }

    /// The distance to a junction, as the crow flies.
    fn distance_to(&self, junction: NodeId, world: &World) -> Metres {
        let map = &world.district.map;
        let place = match self.current {
            Some(current) => map.pose(current.step.arc, current.offset).0,
            None => map.point_of(self.vehicle_state.node),
        };
        place.distance_to(map.point_of(junction))
    }

    /// Drives to the next step, or home, by the shortest way, as a navigation app would have it.
    fn find_way_to_route(&mut self, world: &World) {
        let vehicle_state =
            self.current.map_or(self.vehicle_state, |current| world.district.network().after(current.step.arc));
        let next = self.ahead.front();
        let goal = next.map_or(Goal::Depot(self.home), |next| Goal::Enter(next.arc));
        let planned = next.map_or(Time::default(), |next| next.planned);
        match world.router.for_access(&Access::of_kind(self.kind)).pathfinder().path(vehicle_state, goal) {
            Some(way) => way.into_iter().rev().for_each(|arc| self.ahead.push_front(Move::improvised(arc, planned))),
            None => self.ahead.clear(),
        }
    }

    pub fn drive(&mut self, mut clock: Time, until: Time, world: &World) {
        if self.is_by_its_water_point(world) {
            self.lingered += until - clock;
        }
        while clock < until {
            if let Some(ends) = self.hours.paused_until(clock).filter(|_| !self.is_at_rest()) {
                self.stopped_until = self.stopped_until.max(ends);
            }
            clock = clock.max(self.stopped_until.min(until));
            self.tank.let_time_pass(clock);
            let Some(current) = self.current.or_else(|| self.enter_next(&mut clock, until, world)) else { break };
            let has_just_entered = self.current.replace(current).is_none();
            if has_just_entered && self.stopped_until > clock {
                continue;
            }

            let speed = self.speed(current.step, &world.district.problem.times, clock);
            let length = current.turns_at.unwrap_or(world.district.network().length(current.step.arc));
            let distance = speed.distance_in(until - clock).min(length - current.offset);
            let wet = if current.step.spray { self.spray(current, distance, clock, world) } else { Metres::ZERO };
            let progress = Progress { offset: current.offset + distance, wet: current.wet + wet, ..current };
            self.truth.distance += distance;
            self.current = Some(progress);
            if progress.offset + ROUNDING < length {
                self.maybe_stop(speed.time_for(distance), until);
                break;
            }
            clock = clock + speed.time_for(distance);
            self.finish_move(progress, clock, world);
        }
        self.is_start_drawn &= until < self.stopped_until || !self.ahead.is_empty();
        self.in_yard_since = self.is_in_yard(world).then(|| self.in_yard_since.unwrap_or(until));
        self.out_since = self.in_yard_since.is_none().then(|| self.out_since.unwrap_or(until));
        self.tank.let_time_pass(until);
        self.fill_up_in_the_yard(until);
    }

    /// Moves `clock` on to when the truck can enter the next link, and enters it if that is before `until`.
    fn enter_next(&mut self, clock: &mut Time, until: Time, world: &World) -> Option<Progress> {
        let is_sent_to_refill = *clock < until && std::mem::take(&mut self.ahead.front_mut()?.refills);
        if is_sent_to_refill {
            if self.maybe_refill(true, *clock, world) {
                return None;
            }
            self.truth.own_choices.push(self.moment(*clock));
        }
        let next = self.ahead.front()?;
        if next.waits {
            *clock = clock.max(next.planned);
        }
        if let Some(full) = self.end_of_refill_in_the_yard() {
            *clock = clock.max(full);
        }
        if *clock < until && self.is_parked() && self.is_late_to_start(*clock) {
            return None;
        }

        let mut step = self.ahead.pop_front_if(|_| *clock < until)?;
        self.fill_up_in_the_yard(*clock);
        self.fills_first &= step.is_improvised;
        let sets_out = std::mem::take(&mut self.is_start_drawn);
        let sets_out_late = sets_out && *clock > step.planned + Seconds(1.0) && *clock <= self.stopped_until;
        if sets_out_late || step.is_improvised || self.was_improvising {
            self.truth.own_choices.push(self.moment(*clock));
        }
        let is_asked_for = step.spray && !step.is_improvised;
        step.spray &= !self.rng.random_bool(self.quirks.shirking);
        if !step.waits
            && let Some(wait) = self.time_to_turn(step.arc, world)
        {
            self.stopped_until = self.stopped_until.max(*clock + wait);
        }
        let turns_at = self.plan_mistakes(step, world.district.network());
        Some(Progress { is_asked_for, turns_at, ..self.begin(step, *clock) })
    }

    fn begin(&self, step: Move, now: Time) -> Progress {
        let has_no_water = step.spray && self.tank.level <= Litres::ZERO;
        Progress {
            step,
            entered: self.moment(now),
            offset: Metres::ZERO,
            wet: Metres::ZERO,
            has_no_water,
            is_asked_for: false,
            turns_at: None,
        }
    }

    /// Decides once for each trip whether the driver lets it wait.
    fn is_late_to_start(&mut self, now: Time) -> bool {
        let was_drawn = std::mem::replace(&mut self.is_start_drawn, true);
        let is_late = !was_drawn && self.rng.random_bool(self.quirks.late_starts);
        if is_late {
            self.stopped_until = now + Seconds(self.rng.random_range(120.0..2400.0));
        }
        is_late
    }

    /// The map has the mean wait at a junction. A driver finds it clear, or has to stand for longer.
    fn time_to_turn(&mut self, into: ArcId, world: &World) -> Option<Seconds> {
        let Problem { network, times, .. } = &world.district.problem;
        let turns_round = network.turns_round(self.vehicle_state.arrived_by?, into);
        let delay = times.delay(self.vehicle_state.node);
        let has_to_wait = delay > Seconds::ZERO && self.rng.random_bool(0.4);
        let waiting = has_to_wait.then(|| delay * self.rng.random_range(1.0..4.0));
        let turning = turns_round.then(|| self.time_to_turn_round(world)).flatten();
        waiting.into_iter().chain(turning).reduce(|one, other| one + other)
    }

    fn time_to_turn_round(&mut self, world: &World) -> Option<Seconds> {
        let usual = world.district.problem.times.u_turn;
        (usual > Seconds::ZERO).then(|| usual * self.rng.random_range(0.7..1.3))
    }

    fn maybe_stop(&mut self, driven_for: Seconds, now: Time) {
        if happens(self.quirks.breakdowns, driven_for, &mut self.rng) {
            self.broken_until = now + Seconds(self.rng.random_range(900.0..2400.0));
            self.stopped_until = self.broken_until;
            self.truth.out_of_touch.push(now..self.broken_until);
        } else if happens(self.quirks.lunches, driven_for, &mut self.rng) {
            self.stopped_until = now + Seconds(self.rng.random_range(600.0..3600.0));
        } else if happens(self.quirks.jams, driven_for, &mut self.rng) {
            let speed = Kmh(self.rng.random_range(0.5..4.0));
            self.jam = Jam { speed, ends: now + Seconds(self.rng.random_range(300.0..1500.0)) };
        } else if happens(self.quirks.stops, driven_for, &mut self.rng) {
            self.stopped_until = now + Seconds(self.rng.random_range(10.0..90.0));
        }
    }

    fn finish_move(&mut self, progress: Progress, now: Time, world: &World) {
        let Progress { step, entered, offset, wet, has_no_water, is_asked_for, turns_at } = progress;
        self.truth.passes.push(Pass {
            arc: step.arc,
            entered: entered.time,
            left: now,
            was_asked_for: is_asked_for,
            wet,
            is_sprayed: wet > Metres::ZERO && wet + ROUNDING >= offset && turns_at.is_none(),
            had_no_water: has_no_water,
        });
        if turns_at.is_some() {
            return self.turn_back(progress, now, world);
        }
        self.vehicle_state = world.district.network().after(step.arc);
        self.current = None;
        self.was_improvising = step.is_improvised;

        let Some(next) = self.ahead.front().copied() else {
            let overtime = self.hours.ends.map_or(Seconds::ZERO, |ends| now - ends);
            self.truth.overtime = self.truth.overtime.max(overtime);
            return;
        };
        let stops_here = next.refills || self.maybe_refill(false, now, world) || next.waits;
        if !stops_here && happens(self.quirks.detours, now - entered.time, &mut self.rng) {
            self.take_wrong_turn(step.arc, next.arc, now, world);
        } else if !stops_here {
            self.maybe_leave_out_a_street(now, world);
        }
    }

    /// Turns into another street than `planned`, and takes up the route again a few steps later.
    fn take_wrong_turn(&mut self, from: ArcId, planned: ArcId, now: Time, world: &World) {
        let district = &world.district;
        let is_another =
            |&arc: &ArcId| arc != planned && arc != from.reversed() && district.is_on_round_trip(self.kind, arc);
        let Some(arc) = district.network().onward(self.vehicle_state).filter(is_another).choose(&mut self.rng) else {
            return;
        };
        self.truth.own_choices.push(self.moment(now));
        self.current = Some(self.begin(Move::improvised(arc, now), now));
        let next_refill = self.ahead.iter().position(|step| step.refills).unwrap_or(self.ahead.len());
        self.ahead.drain(..self.rng.random_range(0..6).min(next_refill - 1));
        self.find_way_to_route(world);
    }
}
