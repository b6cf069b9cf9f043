//! A truck and its driver, who follows the route that the terminal shows.

use std::collections::VecDeque;

use rand::RngExt;
use rand::seq::IteratorRandom;

use super::quirks::{Habits, happens};
use super::route::{Hours, Move, moves};
use super::tank::Tank;
use super::truth::{Pass, Truth};
use super::{Quirks, Rng, World};
use crate::fleet::Time;
use crate::network::routing::Goal;
use crate::network::{ArcId, NodeId, Stance, TravelTimes};
use crate::planner::Problem;
use crate::units::{Kmh, Litres, Metres, Seconds};
use crate::wire::v1;

const STEPS_COMPARED: usize = 80;
const EXCUSE: Seconds = Seconds(120.0);
/// A driver this near the depot finds the way to a route that starts there, and fills up during a long stop.
const YARD: Metres = Metres(190.0);
/// With this share of the tank left, a driver who is in touch with the dispatcher may think a refill needless.
const SPARE_WATER: f64 = 0.1;

/// The move under way.
#[derive(Clone, Copy, Debug)]
struct Progress {
    step: Move,
    entered: Time,
    offset: Metres,
    sprayed: Metres,
}

pub(super) struct Driver {
    pub truth: Truth,
    pub version: u64,
    /// Whether a route was lost on its way to the terminal.
    pub has_missed_a_route: bool,
    /// Whether the driver has left out a refill since last taking up a route.
    has_skipped_a_refill: bool,
    pub tank: Tank,
    /// How long a refill takes in its yard, if there is water.
    refill_at_home: Option<Seconds>,
    hours: Hours,
    home: NodeId,
    stance: Stance,
    current: Option<Progress>,
    ahead: VecDeque<Move>,
    stopped_until: Time,
    broken_until: Time,
    /// The speed of the jam that it is in, and when that ends.
    jam: (Kmh, Time),
    /// Whether it has been decided how late the next trip starts.
    is_start_drawn: bool,
    /// Whether the next trip was planned to follow a refill, which the driver then sees through.
    fills_first: bool,
    in_yard_since: Option<Time>,
    /// Nobody can know where a driver will be who has just strayed or been out of touch.
    excused_until: Time,
    quirks: Quirks,
    habits: Habits,
    rng: Rng,
}

impl Driver {
    /// `None` for a route with no step on the map.
    pub fn new(route: &v1::Route, world: &World, (quirks, habits): (Quirks, Habits), rng: Rng) -> Option<Self> {
        let problem = &world.district.problem;
        let listed = problem.trucks.iter().find(|truck| truck.id == route.truck);
        let home = problem.depots.iter().find(|depot| depot.id == route.depot)?.node;
        let size = listed.map_or(problem.rules.tank, |truck| problem.tank_of(truck));
        Some(Self {
            truth: Truth::default(),
            version: 0,
            has_missed_a_route: false,
            has_skipped_a_refill: false,
            tank: Tank::new(size, listed.map_or(size, |truck| problem.water_in(truck))),
            refill_at_home: world.refill_at_home(home),
            hours: Hours::default(),
            home,
            jam: Default::default(),
            is_start_drawn: false,
            fills_first: false,
            habits,
            stance: Stance::parked(problem.network.tail(moves(route, world).front()?.arc)),
            current: None,
            ahead: VecDeque::new(),
            stopped_until: Time::default(),
            broken_until: Time::default(),
            in_yard_since: None,
            // Its first fix may be a wild one.
            excused_until: route.issued.map(Time::from).unwrap_or_default() + EXCUSE / 4.0,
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
            && self.stance.node == self.home
            && !self.tank.is_filling()
            && self.ahead.front().is_none_or(|next| next.waits && !next.refills)
    }

    #[cfg(test)]
    pub fn is_standing_by(&self) -> bool {
        self.is_at_rest() && self.is_parked() && self.tank.level == self.tank.size && !self.is_start_drawn
    }

    #[cfg(test)]
    pub fn next_arcs(&self) -> impl Iterator<Item = ArcId> {
        self.current.iter().map(|current| &current.step).chain(&self.ahead).map(|step| step.arc)
    }

    fn speed(&self, step: Move, times: &TravelTimes, now: Time) -> Kmh {
        let pace = if step.spray { self.habits.spray_pace } else { self.habits.drive_pace };
        if now < self.jam.1 { self.jam.0 } else { times.speed(step.arc.link(), step.spray) * pace }
    }

    pub fn is_broken_down(&self, now: Time) -> bool {
        now < self.broken_until
    }

    pub fn excuse(&mut self, until: Time) {
        // It is movement that shows where a truck is, and not the passing of time.
        self.excused_until = self.excused_until.max(until.max(self.stopped_until).max(self.jam.1) + EXCUSE);
    }

    pub fn excuse_briefly(&mut self, until: Time) {
        self.excused_until = self.excused_until.max(until);
    }

    /// The arc, the offset along it, the speed, and whether the spray is on.
    pub fn state(&self, now: Time, Problem { network, times, .. }: &Problem) -> Option<(ArcId, Metres, Kmh, bool)> {
        let Some(Progress { step, offset, .. }) = self.current else {
            let arrived = self.stance.arrived_by.map(|arc| (arc, network.length(arc)));
            let (arc, offset) =
                arrived.or(network.leaving(self.stance.node).first().map(|&arc| (arc, Metres::ZERO)))?;
            return Some((arc, offset, Kmh::ZERO, false));
        };
        let is_moving = now >= self.stopped_until;
        let speed = if is_moving { self.speed(step, times, now) } else { Kmh::ZERO };
        Some((step.arc, offset, speed, step.spray && self.tank.level > Litres::ZERO))
    }

    pub fn receive(&mut self, route: &v1::Route, world: &World, now: Time) {
        self.truth.versions_gone_down += usize::from(route.version < self.version);
        if route.version <= self.version {
            return;
        }
        (self.version, self.hours, self.has_skipped_a_refill) = (route.version, Hours::of(route), false);
        self.truth.routes += 1;
        let (mut moves, network) = (moves(route, world), world.district.network());
        let go_on = |at, to: &Move| network.onward(at).any(|arc| arc == to.arc).then(|| network.advance(at, to.arc));
        let is_drivable = moves.len() == route.steps.len()
            && moves
                .front()
                .is_none_or(|first| moves.iter().skip(1).try_fold(network.after(first.arc), go_on).is_some());
        let is_stale = route.issued.is_some_and(|issued| now - Time::from(issued) > EXCUSE / 2.0);
        let is_closed = |current: Progress| {
            route.cause.contains(&format!("link {} was closed", network.link(current.step.arc.link()).id))
        };
        if self.current.is_some_and(is_closed)
            || std::mem::take(&mut self.has_missed_a_route)
            || is_stale
            || self.current.is_some_and(|current| current.step.is_improvised)
        {
            self.excuse(now);
        }
        let starts_at_home = moves.front().is_none_or(|first| network.tail(first.arc) == self.home);
        let is_next_trip = starts_at_home && self.current.is_some() && self.is_in_yard(world);
        let is_for_later = is_next_trip && moves.front().is_none_or(|first| first.planned > now);
        let fits = !is_for_later && self.switch_to(&mut moves, world, now);
        if !fits && is_next_trip {
            moves.front_mut().into_iter().for_each(|first| first.waits = true);
            self.excuse(now);
        }
        self.fills_first |=
            route.steps.first().and_then(|first| first.time).is_some_and(|time| Time::from(time) > now + EXCUSE);
        self.truth.unfollowable += usize::from(!is_drivable || !fits && now > self.excused_until);
        if !fits {
            self.excuse(now);
            let behind = moves.iter().take_while(|step| step.planned < now && !is_next_trip).count();
            moves.drain(..behind.min(moves.len().saturating_sub(1)));
            self.ahead = moves;
            self.find_way_to_route(world);
        }
    }

    /// Finds the truck on the new route. A street may be on it twice; its time tells which is meant.
    fn switch_to(&mut self, moves: &mut VecDeque<Move>, world: &World, now: Time) -> bool {
        let network = world.district.network();
        let Some(current) = &mut self.current else {
            let is_here = |step: &Move| network.tail(step.arc) == self.stance.node;
            let starts = moves.iter().take(STEPS_COMPARED).enumerate().filter(|(_, step)| is_here(step));
            let arrived = moves
                .iter()
                .take(STEPS_COMPARED)
                .position(|step| Some(step.arc) == self.stance.arrived_by && step.planned < now);
            let start = arrived.map(|index| index + 1).or(starts.map(|(index, _)| index).next());
            // A driver who has stopped on the way goes on when that is done, whatever the route's times are.
            let is_under_way = self.stopped_until > now && self.ahead.front().is_some_and(|next| !next.waits);
            self.ahead = moves.range(start.unwrap_or(0)..).copied().collect();
            self.ahead.front_mut().into_iter().for_each(|first| first.waits |= !is_under_way);
            return start.is_some() || moves.is_empty();
        };
        let entered = now
            - world.district.problem.times.speed(current.step.arc.link(), current.step.spray).time_for(current.offset);
        let entered = entered - self.hours.paused_between(current.entered, now);
        let on_it = moves.iter().take(STEPS_COMPARED).enumerate().filter(|(_, step)| step.arc == current.step.arc);
        let off_by = |step: &Move| (step.planned - entered).abs().0;
        let Some((here, step)) = on_it.min_by(|(_, a), (_, b)| off_by(a).total_cmp(&off_by(b))) else { return false };
        current.step.spray &= step.spray;
        self.ahead = moves.range(here + 1..).copied().collect();
        true
    }

    fn is_in_yard(&self, world: &World) -> bool {
        let map = &world.district.map;
        let place =
            self.current.map_or(map.point_of(self.stance.node), |current| map.pose(current.step.arc, current.offset).0);
        place.distance_to(map.point_of(self.home)) <= YARD
    }

    /// Drives to the next step, or home, by the shortest way, as a navigation app would have it.
    fn find_way_to_route(&mut self, world: &World) {
        let stance = self.current.map_or(self.stance, |current| world.district.network().after(current.step.arc));
        let (goal, planned) = self
            .ahead
            .front()
            .map_or((Goal::Depot(self.home), Time::default()), |next| (Goal::Enter(next.arc), next.planned));
        match world.router.pathfinder().path(stance, goal) {
            Some(way) => way.into_iter().rev().for_each(|arc| self.ahead.push_front(Move::improvised(arc, planned))),
            None => self.ahead.clear(),
        }
    }

    pub fn drive(&mut self, mut clock: Time, until: Time, world: &World) {
        let times = &world.district.problem.times;
        while clock < until {
            if let Some(ends) = self.hours.paused_until(clock).filter(|_| !self.is_at_rest()) {
                self.stopped_until = self.stopped_until.max(ends);
            }
            clock = clock.max(self.stopped_until.min(until));
            self.tank.let_time_pass(clock);
            let Some(current) = self.current.or_else(|| self.enter_next(&mut clock, until, world)) else { break };
            if self.current.replace(current).is_none() && self.stopped_until > clock {
                continue;
            }
            let (speed, length) =
                (self.speed(current.step, times, clock), world.district.network().length(current.step.arc));
            let distance = speed.distance_in(until - clock).min(length - current.offset);
            let mut progress = Progress { offset: current.offset + distance, ..current };
            if current.step.spray {
                let wanted = world.district.water_for(current.step.arc, distance) * self.habits.water_rate;
                let used = wanted.min(self.tank.level);
                progress.sprayed += if used < wanted { distance * (used.0 / wanted.0) } else { distance };
                self.tank.level -= used;
                // A gauge shows that a thirsty truck is running dry, but may do so only on its last street.
                let is_warned = self.habits.has_gauge && self.habits.water_rate > 1.0;
                // Nothing can help a driver who passes a refill and then gets no new route.
                let is_beyond_help = self.has_skipped_a_refill && self.has_missed_a_route;
                self.truth.overdrawn += if is_warned || is_beyond_help { Litres::ZERO } else { wanted - used };
            }
            self.truth.distance += distance;
            self.current = Some(progress);
            if progress.offset + Metres(1e-6) < length {
                self.maybe_stop(speed.time_for(distance), until);
                break;
            }
            clock = clock + speed.time_for(distance);
            self.finish_move(progress, clock, world);
        }
        self.is_start_drawn &= until < self.stopped_until || !self.ahead.is_empty();
        self.in_yard_since = self.is_in_yard(world).then(|| self.in_yard_since.unwrap_or(until));
        self.tank.let_time_pass(until);
        self.fill_up_in_the_yard(until);
    }

    fn fill_up_in_the_yard(&mut self, now: Time) {
        if self.in_yard_since.zip(self.refill_at_home).is_some_and(|(since, takes)| now - since >= takes * 0.9) {
            self.tank.level = self.tank.size;
        }
    }

    /// Stops at the water point here if the route says so and the driver agrees, or if the driver has a
    /// mind to. Returns whether it does.
    fn maybe_refill(&mut self, is_planned: bool, now: Time, world: &World) -> bool {
        let Some(point) = world.water_point_at(self.stance.node) else { return false };
        let stops = match (is_planned, self.tank.share()) {
            (true, share) => {
                share < 0.97
                    && (share < SPARE_WATER
                        || now < self.excused_until
                        || !self.rng.random_bool(self.quirks.out_of_turn))
            }
            (false, share) => share < 0.6 && self.rng.random_bool(self.quirks.out_of_turn / 3.0),
        };
        if stops {
            let takes = point.fill_time * (1.0 + self.quirks.pace * self.rng.random_range(-0.5..1.0));
            self.stopped_until = self.tank.begin_filling(now, takes);
            self.truth.refills += 1;
        }
        if stops != is_planned && self.tank.share() < 0.97 {
            self.truth.out_of_turn += 1;
            self.has_skipped_a_refill |= is_planned;
            self.excuse(now);
        }
        stops
    }

    fn enter_next(&mut self, clock: &mut Time, until: Time, world: &World) -> Option<Progress> {
        if *clock < until
            && std::mem::take(&mut self.ahead.front_mut()?.refills)
            && self.maybe_refill(true, *clock, world)
        {
            return None;
        }
        let next = self.ahead.front()?;
        *clock = if next.waits { clock.max(next.planned) } else { *clock };
        if let Some((since, takes)) = self.in_yard_since.zip(self.refill_at_home)
            && self.fills_first
            && self.is_parked()
            && self.tank.level < self.tank.size
        {
            *clock = clock.max(since + takes * 0.91);
        }
        if *clock < until
            && self.is_parked()
            && !std::mem::replace(&mut self.is_start_drawn, true)
            && self.rng.random_bool(self.quirks.late_starts)
        {
            self.stopped_until = *clock + Seconds(self.rng.random_range(120.0..2400.0));
            return None;
        }
        let mut step = self.ahead.pop_front_if(|_| *clock < until)?;
        self.fill_up_in_the_yard(*clock);
        self.fills_first &= step.is_improvised;
        if std::mem::take(&mut self.is_start_drawn)
            && (*clock - step.planned > EXCUSE / 4.0 || *clock - self.stopped_until < EXCUSE / 4.0)
        {
            // A new route may be on its way to a truck that was still in the yard.
            self.excuse(*clock - EXCUSE / 2.0);
        }
        step.spray &= !self.rng.random_bool(self.quirks.shirking);
        if !step.waits {
            self.stopped_until = self
                .stopped_until
                .max(self.time_to_turn(step.arc, world).map_or(Time::default(), |wait| *clock + wait));
        }
        Some(Progress { step, entered: *clock, offset: Metres::ZERO, sprayed: Metres::ZERO })
    }

    /// The map has the mean wait at a junction. A driver finds it clear, or has to stand for longer.
    fn time_to_turn(&mut self, into: ArcId, world: &World) -> Option<Seconds> {
        let (Problem { network, times, .. }, from) = (&world.district.problem, self.stance.arrived_by?);
        let (delay, round) = (times.delay(self.stance.node), network.turns_round(from, into));
        let waiting =
            (delay > Seconds::ZERO && self.rng.random_bool(0.4)).then(|| delay * self.rng.random_range(1.0..4.0));
        let turning = (round && times.u_turn > Seconds::ZERO).then(|| times.u_turn * self.rng.random_range(0.7..1.3));
        waiting.into_iter().chain(turning).reduce(|one, other| one + other)
    }

    fn maybe_stop(&mut self, driven_for: Seconds, now: Time) {
        if happens(self.quirks.breakdowns, driven_for, &mut self.rng) {
            self.broken_until = now + Seconds(self.rng.random_range(900.0..2400.0));
            self.stopped_until = self.broken_until;
            self.excuse(self.broken_until);
        } else if happens(self.quirks.lunches, driven_for, &mut self.rng) {
            self.stopped_until = now + Seconds(self.rng.random_range(600.0..3600.0));
        } else if happens(self.quirks.jams, driven_for, &mut self.rng) {
            self.jam = (Kmh(self.rng.random_range(0.5..4.0)), now + Seconds(self.rng.random_range(300.0..1500.0)));
        } else if happens(self.quirks.stops, driven_for, &mut self.rng) {
            self.stopped_until = now + Seconds(self.rng.random_range(10.0..90.0));
        }
        if now < self.excused_until && now < self.stopped_until.max(self.jam.1) {
            self.excuse(now);
        }
    }

    fn finish_move(&mut self, Progress { step, entered, offset, sprayed }: Progress, now: Time, world: &World) {
        let (district, network) = (&world.district, world.district.network());
        self.truth.passes.push(Pass {
            arc: step.arc,
            entered,
            left: now,
            is_sprayed: step.spray && sprayed >= offset * 0.9 - Metres(1e-3),
        });
        (self.stance, self.current) = (network.after(step.arc), None);
        if step.is_improvised {
            self.excuse(now);
        }
        match self.ahead.front().copied() {
            None => {
                self.truth.overtime = self.hours.ends.map_or(Seconds::ZERO, |ends| now - ends).max(self.truth.overtime)
            }
            Some(next) if next.refills || self.maybe_refill(false, now, world) => return,
            Some(_) => {}
        }
        if self.ahead.front().is_some_and(|next| !next.waits)
            && happens(self.quirks.detours, now - entered, &mut self.rng)
        {
            let is_another =
                |&arc: &ArcId| arc != self.ahead[0].arc && arc != step.arc.reversed() && district.is_on_round_trip(arc);
            let Some(arc) = network.onward(self.stance).filter(is_another).choose(&mut self.rng) else { return };
            let wrong_turn = Move::improvised(arc, now);
            self.current =
                Some(Progress { step: wrong_turn, entered: now, offset: Metres::ZERO, sprayed: Metres::ZERO });
            let next_refill = self.ahead.iter().position(|step| step.refills).unwrap_or(self.ahead.len());
            self.ahead.drain(..self.rng.random_range(0..6).min(next_refill - 1));
            self.find_way_to_route(world);
        }
    }
}
