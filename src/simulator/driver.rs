//! A truck and its driver, who follows the route that the terminal shows.

use std::collections::VecDeque;

use rand::RngExt;
use rand::seq::IteratorRandom;

use super::quirks::happens;
use super::truth::{Pass, Truth};
use super::{Quirks, Rng, World};
use crate::fleet::Time;
use crate::formats::wire::v1;
use crate::network::routing::Goal;
use crate::network::{ArcId, Stance};
use crate::planner::Problem;
use crate::units::{Kmh, Litres, Metres, Seconds};

/// A route may begin this far ahead of the truck, where a noisy fix put it.
const LOOK_AHEAD: Metres = Metres(120.0);
const STEPS_COMPARED: usize = 80;
const EXCUSE: Seconds = Seconds(120.0);
/// A longer pause between two steps' times is a wait, not rounding.
const WAIT: Seconds = Seconds(60.0);

#[derive(Clone, Copy, Debug)]
struct Move {
    arc: ArcId,
    spray: bool,
    planned: Time,
    /// Whether the driver has to wait for the planned time.
    waits: bool,
    /// Whether it is the driver's own idea.
    is_improvised: bool,
}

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
    pub water: Litres,
    tank: Litres,
    stance: Stance,
    current: Option<Progress>,
    ahead: VecDeque<Move>,
    stopped_until: Time,
    broken_until: Time,
    at_depot_since: Option<Time>,
    /// Nobody can know where a driver will be who has just strayed or been out of touch.
    excused_until: Time,
    quirks: Quirks,
    rng: Rng,
}

impl Driver {
    /// `None` for a route with no step on the map.
    pub fn new(route: &v1::Route, world: &World, quirks: Quirks, rng: Rng) -> Option<Self> {
        let problem = &world.district.problem;
        let listed = problem.trucks.iter().find(|truck| truck.id == route.truck);
        Some(Self {
            truth: Truth::default(),
            version: 0,
            water: listed.map_or(problem.rules.tank, |truck| problem.water_in(truck)),
            tank: listed.map_or(problem.rules.tank, |truck| problem.tank_of(truck)),
            stance: Stance::parked(problem.network.tail(moves(route, world).front()?.arc)),
            current: None,
            ahead: VecDeque::new(),
            stopped_until: Time::default(),
            broken_until: Time::default(),
            at_depot_since: None,
            excused_until: Time::default(),
            quirks,
            rng,
        })
    }

    pub fn is_at_rest(&self) -> bool {
        self.current.is_none() && self.ahead.is_empty()
    }

    pub fn is_broken_down(&self, now: Time) -> bool {
        now < self.broken_until
    }

    pub fn excuse(&mut self, until: Time) {
        self.excused_until = self.excused_until.max(until + EXCUSE);
    }

    /// The arc, the offset along it, the speed, and whether the spray is on.
    pub fn state(&self, now: Time, Problem { network, rules, .. }: &Problem) -> Option<(ArcId, Metres, Kmh, bool)> {
        let Some(Progress { step, offset, .. }) = self.current else {
            let arrived = self.stance.arrived_by.map(|arc| (arc, network.length(arc)));
            let (arc, offset) = arrived.or(self.ahead.front().map(|next| (next.arc, Metres::ZERO)))?;
            return Some((arc, offset, Kmh::ZERO, false));
        };
        let is_moving = now >= self.stopped_until;
        let speed = if is_moving { rules.speed(step.spray) * (1.0 + self.quirks.pace) } else { Kmh::ZERO };
        Some((step.arc, offset, speed, step.spray && self.water > Litres::ZERO))
    }

    pub fn receive(&mut self, route: &v1::Route, world: &World, now: Time) {
        self.truth.versions_gone_down += usize::from(route.version < self.version);
        if route.version <= self.version {
            return;
        }
        self.version = route.version;
        self.truth.routes += 1;
        let (mut moves, network) = (moves(route, world), world.district.network());
        let is_drivable = moves.len() == route.steps.len()
            && moves
                .iter()
                .zip(moves.iter().skip(1))
                .all(|(from, to)| network.onward(network.after(from.arc)).any(|arc| arc == to.arc));
        if self.current.is_some_and(|current| current.step.is_improvised) {
            self.excuse(now);
        }
        let fits = self.switch_to(&mut moves, world, now);
        self.truth.unfollowable += usize::from(!is_drivable || !fits && now > self.excused_until);
        if !fits {
            self.excuse(now);
            let behind = moves.iter().take_while(|step| step.planned < now).count();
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
            self.ahead = moves.range(start.unwrap_or(0)..).copied().collect();
            self.ahead.front_mut().into_iter().for_each(|first| first.waits = true);
            return start.is_some() || moves.is_empty();
        };
        // The last few metres to the depot, from which the new route starts.
        if self.ahead.is_empty()
            && moves
                .front()
                .is_some_and(|first| network.tail(first.arc) == network.head(current.step.arc) && first.planned > now)
        {
            self.ahead = moves.clone();
            self.ahead[0].waits = true;
            return true;
        }
        let speed = world.district.problem.rules.drive_speed;
        let entered = now - world.district.problem.rules.speed(current.step.spray).time_for(current.offset);
        let on_it = moves.iter().take(STEPS_COMPARED).enumerate().filter(|(_, step)| step.arc == current.step.arc);
        let on_it = on_it.map(|(index, step)| ((step.planned - entered).abs(), 0, index + 1));
        let mut distance = network.length(current.step.arc) - current.offset;
        let soon = self.ahead.iter().enumerate().map_while(|(kept, step)| {
            let reached = Some(distance).filter(|&distance| distance <= LOOK_AHEAD)?;
            distance += network.length(step.arc);
            let first = moves.front().filter(|first| first.arc == step.arc);
            Some(first.map(|first| ((first.planned - (now + speed.time_for(reached))).abs(), kept, 0)))
        });
        let Some((_, kept, skipped)) = on_it.chain(soon.flatten()).min_by(|a, b| a.0.0.total_cmp(&b.0.0)) else {
            return false;
        };
        if skipped > 0 {
            current.step.spray &= moves[skipped - 1].spray;
        }
        self.ahead.truncate(kept);
        self.ahead.extend(moves.range(skipped..));
        true
    }

    /// Drives to the next step by the shortest way, as a navigation app would have it.
    fn find_way_to_route(&mut self, world: &World) {
        let stance = self.current.map_or(self.stance, |current| world.district.network().after(current.step.arc));
        let Some(next) = self.ahead.front().copied() else { return };
        match world.router.pathfinder().path(stance, Goal::Enter(next.arc)) {
            Some(way) => way.into_iter().rev().for_each(|arc| {
                self.ahead.push_front(Move { arc, is_improvised: true, spray: false, waits: false, ..next })
            }),
            None => self.ahead.clear(),
        }
    }

    pub fn drive(&mut self, mut clock: Time, until: Time, world: &World) {
        let rules = &world.district.problem.rules;
        while clock < until {
            clock = clock.max(self.stopped_until.min(until));
            let Some(current) = self.current.or_else(|| self.enter_next(&mut clock, until, world)) else { break };
            let (speed, length) = (
                rules.speed(current.step.spray) * (1.0 + self.quirks.pace),
                world.district.network().length(current.step.arc),
            );
            let distance = speed.distance_in(until - clock).min(length - current.offset);
            let mut progress = Progress { offset: current.offset + distance, ..current };
            if current.step.spray {
                let wanted = world.district.water_for(current.step.arc, distance) * (1.0 + self.quirks.thirst);
                let used = wanted.min(self.water);
                progress.sprayed += if used < wanted { distance * (used.0 / wanted.0) } else { distance };
                self.water -= used;
                // A truck that uses more than it should is not the plan's fault.
                self.truth.overdrawn += if self.quirks.thirst == 0.0 { wanted - used } else { Litres::ZERO };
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
        if self.at_depot_since.is_some_and(|since| until - since >= world.refill * 0.9) {
            self.water = self.tank;
        }
    }

    fn enter_next(&mut self, clock: &mut Time, until: Time, world: &World) -> Option<Progress> {
        let next = self.ahead.front()?;
        *clock = if next.waits { clock.max(next.planned) } else { *clock };
        let mut step = self.ahead.pop_front_if(|_| *clock < until)?;
        if self.at_depot_since.take().is_some_and(|since| *clock - since >= world.refill * 0.9) {
            self.water = self.tank;
        }
        step.spray &= !self.rng.random_bool(self.quirks.shirking);
        Some(Progress { step, entered: *clock, offset: Metres::ZERO, sprayed: Metres::ZERO })
    }

    fn maybe_stop(&mut self, driven_for: Seconds, now: Time) {
        if happens(self.quirks.breakdowns, driven_for, &mut self.rng) {
            self.broken_until = now + Seconds(self.rng.random_range(900.0..2400.0));
            self.stopped_until = self.broken_until;
            self.excuse(self.broken_until);
        } else if happens(self.quirks.stops, driven_for, &mut self.rng) {
            self.stopped_until = now + Seconds(self.rng.random_range(10.0..90.0));
        }
    }

    fn finish_move(&mut self, Progress { step, entered, offset, sprayed }: Progress, now: Time, world: &World) {
        let (district, network) = (&world.district, world.district.network());
        self.truth.passes.push(Pass {
            arc: step.arc,
            entered,
            is_sprayed: step.spray && sprayed >= offset * 0.9 - Metres(1e-3),
        });
        (self.stance, self.current) = (network.after(step.arc), None);
        if step.is_improvised {
            self.excuse(now);
        }
        if self.ahead.front().is_none_or(|next| next.waits) {
            self.at_depot_since =
                district.problem.depots.iter().any(|depot| depot.node == self.stance.node).then_some(now);
        } else if happens(self.quirks.detours, now - entered, &mut self.rng) {
            let is_another =
                |&arc: &ArcId| arc != self.ahead[0].arc && arc != step.arc.reversed() && district.is_on_round_trip(arc);
            let Some(arc) = network.onward(self.stance).filter(is_another).choose(&mut self.rng) else { return };
            let wrong_turn = Move { arc, spray: false, planned: now, waits: false, is_improvised: true };
            self.current =
                Some(Progress { step: wrong_turn, entered: now, offset: Metres::ZERO, sprayed: Metres::ZERO });
            self.ahead.drain(..self.rng.random_range(0..6).min(self.ahead.len() - 1));
            self.find_way_to_route(world);
        }
    }
}

/// The steps of a route that are on the map.
fn moves(route: &v1::Route, world: &World) -> VecDeque<Move> {
    let (network, rules) = (world.district.network(), &world.district.problem.rules);
    let mut due: Option<Time> = None;
    let read = |step: &v1::Step| {
        let arc = network.find_link(&step.link)?.arc(step.forward);
        let planned = step.time.map(Time::from).or(due)?;
        let waits = due
            .replace(planned + rules.speed(step.spray).time_for(network.length(arc)))
            .is_some_and(|due| planned - due > WAIT);
        Some(Move { arc, spray: step.spray, planned, waits, is_improvised: false })
    };
    route.steps.iter().filter_map(read).collect()
}
