//! The driver takes up a new route: finds the truck on it, or else a way to it.

use std::collections::VecDeque;

use super::Driver;
use crate::fleet::Time;
use crate::network::{Network, VehicleState};
use crate::simulator::World;
use crate::simulator::route::{Hours, Move, moves};
use crate::simulator::truth::{Fit, Handover};
use crate::units::Seconds;
use crate::wire::v1;

/// A driver looks for the truck among this many steps at the start of a route.
const STEPS_COMPARED: usize = 80;
/// A route that begins later than this leaves the driver time for the hose.
const TIME_TO_FILL: Seconds = Seconds(120.0);

impl Driver {
    /// `sent` is when the worker let go of the route.
    pub fn receive(&mut self, route: &v1::Route, sent: Time, world: &World, now: Time) {
        self.truth.versions_gone_down += usize::from(route.version < self.version);
        if route.version <= self.version {
            return;
        }
        self.version = route.version;
        self.hours = Hours::of(route);
        let network = world.district.network();
        let mut moves = moves(route, world);
        self.links_shown = moves.iter().map(|step| step.arc.link()).collect();
        let is_legal = moves.len() == route.steps.len() && is_drivable(&moves, network);

        // Anywhere in the yard, a driver can take up a route that starts at the depot.
        let starts_at_home = moves.front().is_none_or(|first| network.tail(first.arc) == self.home);
        let starts_in_this_yard = starts_at_home && self.is_in_yard(world);
        let is_for_later = moves.front().is_none_or(|first| first.planned > now);
        let is_next_trip = starts_in_this_yard && self.current.is_some() && is_for_later;
        let has_joined = !is_next_trip && self.join(&moves, world, now);

        self.fills_first |= moves.front().is_some_and(|first| first.planned > now + TIME_TO_FILL);
        if !has_joined {
            if starts_in_this_yard {
                moves.front_mut().into_iter().for_each(|first| first.waits = true);
            } else {
                let overdue = moves.iter().take_while(|step| step.planned < now).count();
                moves.drain(..overdue.min(moves.len().saturating_sub(1)));
            }
            self.ahead = moves;
            self.find_way_to_route(world);
            self.was_improvising = true;
        }
        let fit = match (is_legal, has_joined || starts_in_this_yard) {
            (false, _) => Fit::Illegal,
            (true, false) => Fit::Elsewhere,
            (true, true) => Fit::Followable,
        };
        let on = self.current.map(|current| (current.step.arc.link(), current.entered));
        let first_missed = self.first_missed.take();
        self.truth.handovers.push(Handover { version: route.version, sent, arrived: now, first_missed, on, fit });
    }

    /// A route that was sent at this time has not reached the terminal.
    pub fn miss(&mut self, route: &v1::Route, sent: Time) {
        if route.version > self.version {
            self.first_missed.get_or_insert(sent);
        }
    }

    /// Finds the truck on the new route, and goes on from there. Returns whether the truck is on it.
    fn join(&mut self, moves: &VecDeque<Move>, world: &World, now: Time) -> bool {
        let candidates = moves.iter().take(self.steps_that_may_be_behind(moves, now) + 1).enumerate();
        let Some(current) = &mut self.current else { return self.join_at_junction(moves, world, now) };

        // A street may be on a route twice, and its time tells which of the two is meant.
        let speed = world.district.problem.times.speed(current.step.arc.link(), current.step.spray);
        let entered = now - speed.time_for(current.offset) - self.hours.paused_between(current.entered.time, now);
        let off_by = |step: &Move| (step.planned - entered).abs().0;
        let on_it = candidates.filter(|(_, step)| step.arc == current.step.arc);
        let Some((here, step)) = on_it.min_by(|(_, a), (_, b)| off_by(a).total_cmp(&off_by(b))) else { return false };
        current.step.spray &= step.spray;
        current.is_asked_for &= step.spray;
        current.step.is_improvised = false;
        self.ahead = moves.range(here + 1..).copied().collect();
        true
    }

    fn join_at_junction(&mut self, moves: &VecDeque<Move>, world: &World, now: Time) -> bool {
        if moves.is_empty() {
            let is_home = self.vehicle_state.node == self.home || self.is_at_rest();
            self.ahead.clear();
            return is_home;
        }
        let network = world.district.network();
        let candidates = || moves.iter().take(self.steps_that_may_be_behind(moves, now) + 1);
        let arrived =
            candidates().position(|step| Some(step.arc) == self.vehicle_state.arrived_by && step.planned < now);
        let leaves_here = || candidates().position(|step| network.tail(step.arc) == self.vehicle_state.node);
        let Some(start) = arrived.map(|index| index + 1).or_else(leaves_here) else { return false };

        // A driver who has stopped on the way goes on when that is done, whatever the route's times are.
        let is_under_way = self.stopped_until > now && self.ahead.front().is_some_and(|next| !next.waits);
        self.ahead = moves.range(start..).copied().collect();
        self.ahead.front_mut().into_iter().for_each(|first| first.waits |= !is_under_way);
        self.was_improvising = false;
        true
    }

    /// A truck cannot join a route beyond a street that the route still wants sprayed, unless it has just been there.
    fn steps_that_may_be_behind(&self, moves: &VecDeque<Move>, now: Time) -> usize {
        let recent = || self.truth.passes.iter().rev().take(STEPS_COMPARED);
        let is_still_wanted = |step: &Move| step.spray && step.planned > now;
        let may_be_behind = |step: &&Move| !is_still_wanted(step) || recent().any(|pass| pass.arc == step.arc);
        moves.iter().take(STEPS_COMPARED).take_while(may_be_behind).count()
    }
}

fn is_drivable(moves: &VecDeque<Move>, network: &Network) -> bool {
    let Some(first) = moves.front() else { return true };
    let go_on =
        |at: VehicleState, to: &Move| network.onward(at).any(|arc| arc == to.arc).then(|| network.advance(at, to.arc));
    moves.iter().skip(1).try_fold(network.after(first.arc), go_on).is_some()
}
