//! The part of a route that a re-plan must leave alone, and the joining of a new route to it.

use super::{Duty, FormerRoute, HASTE, Sent, Truck, YARD};
use crate::fleet::tracking::Spot;
use crate::fleet::{Cause, District, Leg, Policy, Time};
use crate::network::routing::Router;
use crate::network::{ArcId, Stance, turn_between};
use crate::planner;
use crate::units::{Litres, Metres, Seconds};

const MOST_GUESSED_STEPS: usize = 30;

#[derive(Clone, Debug)]
pub(in crate::fleet) struct Commitment {
    /// What the truck will drive whatever the new plan says, with today's times.
    pub legs: Vec<Leg>,
    /// The step of the route in force that the first of `legs` is; `None` if they are no part of it.
    continues_from: Option<usize>,
    pub stance: Stance,
    pub ready: Time,
    pub water: Litres,
}

impl Commitment {
    /// Those of its steps whose spraying is not judged yet.
    pub fn open_legs(&self, truck: &Truck) -> &[Leg] {
        let judged = self.continues_from.map_or(0, |first| truck.judged.saturating_sub(first));
        self.legs.get(judged..).unwrap_or_default()
    }

    /// What the route in force has after the commitment.
    pub fn rest_of<'a>(&self, truck: &'a Truck) -> &'a [Leg] {
        match self.continues_from {
            Some(first) => &truck.route.legs()[first + self.legs.len()..],
            None => truck.open_legs(),
        }
    }

    /// Whether driving `rest` next is just what the truck is doing anyway.
    pub fn is_unchanged_by(&self, truck: &Truck, rest: &[Leg], router: &Router) -> bool {
        let sprays = |legs: &[Leg]| legs.iter().filter(|leg| leg.spray).map(|leg| leg.arc).collect::<Vec<_>>();
        let old = self.rest_of(truck);
        let is_on_course = self.continues_from.is_some() || !truck.is_driving();
        is_on_course && sprays(old) == sprays(rest) && old.iter().all(|leg| router.is_open(leg.arc))
    }

    /// Whether the truck has not yet passed the point from which it was planned.
    pub fn holds(&self, truck: &Truck) -> bool {
        match (self.continues_from, truck.whereabouts()) {
            (Some(first), _) => truck.progress().is_some_and(|(step, _)| step < first + self.legs.len()),
            (None, Some((spot, _))) if !self.legs.is_empty() => self.legs.iter().any(|leg| leg.arc == spot.arc),
            (None, _) => true,
        }
    }

    /// The truck as the planner is to see it, with times counted from `now`.
    pub fn as_listed(&self, truck: &Truck, now: Time) -> planner::Truck {
        let has_begun = truck.is_driving() && !self.legs.is_empty();
        planner::Truck {
            tank: Some(truck.tank.size),
            spare: !truck.is_in_balance,
            start: Some(self.stance),
            ready: self.ready - now,
            worked: if has_begun { (self.ready - truck.set_out).max(Seconds(1.0)) } else { Seconds::ZERO },
            water: Some(self.water),
            current: self.rest_of(truck).iter().filter(|leg| leg.spray).map(|leg| leg.arc).collect(),
            ..planner::Truck::parked(truck.id.clone(), truck.depot)
        }
    }
}

impl Truck {
    /// Commits the truck up to a junction that it cannot pass before a route sent at `sent` is in
    /// its driver's hands.
    pub fn commit(
        &self,
        sent: Time,
        now: Time,
        (district, policy): (&District, &Policy),
        router: &Router,
    ) -> Commitment {
        let taken_up = sent + policy.delivery;
        let home = self.station.unwrap_or(Stance::parked(district.problem.depots[self.depot].node));
        let parked = |ready: Time, water| Commitment {
            legs: Vec::new(),
            continues_from: None,
            stance: home,
            ready: ready.max(sent),
            water,
        };
        let Some((spot, seen)) = self.whereabouts().filter(|&(spot, _)| {
            self.is_driving() || self.distance_from_depot(district.map.pose(spot.arc, spot.offset).0, district) > YARD
        }) else {
            return match self.duty {
                Duty::Refilling { until } => parked(until, self.tank.size),
                _ => parked(sent, self.tank.level()),
            };
        };
        let departure = self.route.legs().first().map(|leg| leg.enter).filter(|_| self.is_driving());
        if let Some(departure) = departure.filter(|&time| time > taken_up && spot.step == Some(0) && spot.offset < YARD)
        {
            return parked(departure, self.tank.level());
        }
        // A truck may have driven on since it was seen, but one that is long unheard of is not reckoned on.
        let horizon = (taken_up - seen.max(now - policy.silent_after)) * HASTE;
        let tank = self.tank(district);
        let (legs, continues_from, tank) = match self.progress() {
            Some((step, offset)) => {
                let legs = self.committed_legs(step, offset, horizon, router);
                let first = self.judged.min(step);
                let tank = tank.after(&legs[step - first..], offset, district);
                (legs, Some(first), tank)
            }
            None => (
                guess_ahead(
                    spot,
                    seen.max(now - policy.delivery),
                    horizon.min(policy.delivery * 3.0),
                    district,
                    router,
                ),
                None,
                tank,
            ),
        };
        let (stance, ready) =
            legs.last().map_or((home, sent), |last| (district.network().after(last.arc), last.exit().max(now)));
        let mut commitment = Commitment { legs, continues_from, stance, ready, water: Litres::ZERO };
        commitment.water = tank.budget(commitment.rest_of(self), district);
        commitment
    }

    /// From the first step that is not judged yet.
    fn committed_legs(&self, step: usize, offset: Metres, horizon: Seconds, router: &Router) -> Vec<Leg> {
        let (legs, delay) = (self.route.legs(), self.delay());
        // The fix may have put the truck some way behind where it is.
        let reach = legs[step].time_at(offset + self.matcher.noise() * 2.0).min(legs[step].exit() + horizon) + horizon;
        let ahead = legs[step + 1..].iter().take_while(|leg| leg.enter < reach && router.is_open(leg.arc)).count();
        legs[self.judged.min(step)..=step + ahead].iter().map(|leg| Leg { enter: leg.enter + delay, ..*leg }).collect()
    }

    /// Makes the commitment and `rest` the truck's route, under a new version.
    pub fn reroute(&mut self, commitment: &Commitment, rest: &[Leg], causes: &[Cause], district: &District, now: Time) {
        let kept = commitment.legs.len();
        let progress = self.progress();
        let route = [&commitment.legs, rest].concat().into();
        let former = std::mem::replace(&mut self.route, route);
        // Later changes matter less to a backlog than the route that the truck had when last heard.
        if self.former_route.as_ref().is_none_or(|former| self.last_heard > Some(former.replaced)) {
            self.former_route = Some(FormerRoute { route: former, progress, replaced: now });
        }
        let first_step = match (commitment.continues_from, self.route.legs().first()) {
            (Some(first), _) => {
                let renumber = |step: usize| step.checked_sub(first).filter(|&step| step < kept);
                let here = progress.and_then(|(step, _)| renumber(step)).unwrap_or(kept - 1);
                self.matcher.change_route(|spot| renumber(spot.step?), here);
                self.judged = self.judged.saturating_sub(first).min(kept);
                here
            }
            (None, Some(leg)) if kept == 0 => {
                let spot = Spot { arc: leg.arc, offset: Metres::ZERO, step: Some(0) };
                self.matcher.assume(spot, district.map.pose(leg.arc, Metres::ZERO).0, leg.enter);
                self.judged = 0;
                0
            }
            (None, _) => {
                self.matcher.change_route(|spot| commitment.legs.iter().position(|leg| leg.arc == spot.arc), 0);
                self.judged = 0;
                self.whereabouts().and_then(|(spot, _)| spot.step).unwrap_or(0)
            }
        };
        self.take_up_duty(commitment, now);
        // Versions follow the clock, so that they go on rising even if all stored state is lost.
        let version = (self.sent.version + 1).max((now.0 * 1000.0) as u64);
        self.sent = Sent { version, first_step, causes: causes.to_vec(), time: now };
    }

    fn take_up_duty(&mut self, commitment: &Commitment, now: Time) {
        (self.astray_since, self.near_home_since) = (None, None);
        if commitment.legs.is_empty() && matches!(self.duty, Duty::Refilling { .. }) {
            // Its route starts when the refill ends.
            self.tank.refill();
        }
        match self.route.legs().first() {
            None if commitment.ready > now => self.duty = Duty::Refilling { until: commitment.ready },
            None => self.duty = Duty::Parked,
            Some(first) if !self.is_driving() || commitment.legs.is_empty() => {
                (self.duty, self.set_out) = (Duty::Driving, first.enter.max(now))
            }
            Some(_) => {}
        }
    }
}

/// Off its route, a truck is taken to drive as straight on as it may.
fn guess_ahead(spot: Spot, seen: Time, horizon: Seconds, district: &District, router: &Router) -> Vec<Leg> {
    let (map, network, speed) = (&district.map, district.network(), district.problem.rules.drive_speed);
    let straight_on = |&from: &ArcId| {
        let bend = |to: &ArcId| turn_between(map.pose(from, network.length(from)).1, map.pose(*to, Metres::ZERO).1);
        let onward = network
            .onward(network.after(from))
            .filter(|&to| to != from.reversed() && router.is_open(to) && district.is_on_round_trip(to));
        onward.min_by(|a, b| bend(a).total_cmp(&bend(b)))
    };
    let arcs = std::iter::successors(Some(spot.arc), straight_on).take(MOST_GUESSED_STEPS);
    let legs = Leg::driving(&district.problem, arcs, seen - speed.time_for(spot.offset));
    legs.enumerate().take_while(|(index, leg)| *index == 0 || leg.enter < seen + horizon).map(|(_, leg)| leg).collect()
}
