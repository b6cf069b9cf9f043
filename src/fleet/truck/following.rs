//! What a truck's fixes mean: streets sprayed, streets missed, a detour, the return to the depot.

use super::{Duty, Truck};
use crate::fleet::itinerary::Itinerary;
use crate::fleet::proof::{Spraying, Witness};
use crate::fleet::tracking::{Admitted, BadFix, Movement, Roads};
use crate::fleet::{District, Notice, Policy, Position, Time};
use crate::network::ArcId;
use crate::units::{Metres, Seconds};

/// A truck this near the end of its route for this long has arrived.
const NEAR_HOME: Metres = Metres(45.0);
const ARRIVING: Seconds = Seconds(30.0);
/// Off the route for a shorter time than this may be noise, or a way round a parked van.
const ASTRAY: Seconds = Seconds(25.0);

/// What following a truck has brought to light.
#[derive(Default)]
pub(in crate::fleet) struct Findings {
    pub sprayings: Vec<Spraying>,
    /// The steps with the spray on that the truck has left behind, and when.
    pub passed: Vec<(ArcId, Time)>,
    pub notices: Vec<Notice>,
}

impl Truck {
    pub fn observe(
        &mut self,
        position: &Position,
        district: &District,
        roads: &mut Roads,
        findings: &mut Findings,
    ) -> Result<(), BadFix> {
        findings
            .notices
            .extend(self.shift_watch.observe(position.place, position.datum, roads.map).map(Notice::Shifted));
        let had_rolled_over = self.gate.has_rolled_over;
        let admitted = self.gate.admit(position, roads.map)?;
        if self.gate.has_rolled_over && !had_rolled_over {
            findings.notices.push(Notice::WeekRollover(self.id.clone()));
        }
        self.last_heard = Some(position.received);
        match admitted {
            Admitted::Late(fix) => self.backlog.push(fix),
            Admitted::Live(fix) => {
                self.version_held = position.route_version.or(self.version_held);
                let (mut settled, none) = (Vec::new(), Itinerary::default());
                let route = if self.is_driving() { &self.route } else { &none };
                self.matcher.observe(fix, roads, route, &mut settled);
                self.take_in(&settled, district, findings);
                if self.duty == Duty::Parked {
                    self.tank.account(&[], fix.water, district);
                }
                self.watch_course(position.received, district);
            }
        }
        if self.backlog.is_full() {
            self.read_backlog(position.received, district, roads, findings);
        }
        Ok(())
    }

    fn take_in(&mut self, settled: &[Movement], district: &District, findings: &mut Findings) {
        for movement in settled {
            let sprayings = self.witness.weigh(movement, &district.problem, self.matcher.noise());
            if self.is_driving() {
                self.tank.account(&sprayings, movement.to.water, district);
                self.judge_up_to(movement.spot.step.unwrap_or(0), movement.to.time, findings);
            }
            findings.sprayings.extend(sprayings);
        }
    }

    fn judge_up_to(&mut self, step: usize, when: Time, findings: &mut Findings) {
        let behind = self.route.legs().get(self.judged..step).unwrap_or_default();
        findings.passed.extend(behind.iter().filter(|leg| leg.spray).map(|leg| (leg.arc, when)));
        self.judged = self.judged.max(step);
    }

    fn watch_course(&mut self, now: Time, district: &District) {
        let Some((spot, _)) = self.whereabouts().filter(|_| self.is_driving()) else { return };
        let is_near_home = match self.progress() {
            Some((step, offset)) => self.route.length() - self.route.distance(step, offset) <= NEAR_HOME,
            None => {
                !self.open_legs().iter().skip(1).any(|leg| leg.spray)
                    && self.distance_from_depot(spot, district) <= NEAR_HOME
            }
        };
        self.near_home_since = is_near_home.then(|| self.near_home_since.unwrap_or(now));
        self.astray_since = (spot.step.is_none() && !is_near_home).then(|| self.astray_since.unwrap_or(now));
    }

    pub fn has_left_its_route(&self, now: Time) -> bool {
        // It takes a second fix to be sure, however long ago the first was.
        self.astray_since.zip(self.last_heard).is_some_and(|(since, heard)| heard > since && now - since >= ASTRAY)
    }

    /// Lets time pass without a fix.
    pub fn wait_until(
        &mut self,
        now: Time,
        (district, policy): (&District, &Policy),
        roads: &mut Roads,
        findings: &mut Findings,
    ) {
        self.read_backlog(now, district, roads, findings);
        let mut settled = Vec::new();
        let has_arrived = self.near_home_since.is_some_and(|since| now - since >= ARRIVING);
        if has_arrived {
            self.matcher.finish(&self.route, &mut settled);
        } else {
            self.matcher.settle_by(now, &mut settled);
        }
        self.take_in(&settled, district, findings);
        if has_arrived {
            self.judge_up_to(self.route.legs().len(), now, findings);
            self.matcher.change_route(|_| None, 0);
            (self.near_home_since, self.station, self.is_in_balance) = (None, None, false);
            self.duty = Duty::Refilling { until: now + policy.refill };
            findings.notices.push(Notice::Returned(self.id.clone()));
        }
        if matches!(self.duty, Duty::Refilling { until } if until <= now) {
            self.duty = Duty::Parked;
            self.tank.refill();
        }
    }

    /// A truck that is off its route is planned from scratch, so its past must be closed first.
    pub fn settle_if_astray(&mut self, district: &District, findings: &mut Findings) {
        if self.progress().is_none() {
            let mut settled = Vec::new();
            self.matcher.settle_all(&mut settled);
            self.take_in(&settled, district, findings);
        }
    }

    fn read_backlog(&mut self, now: Time, district: &District, roads: &mut Roads, findings: &mut Findings) {
        let Some(began) = self.backlog.ready(now) else { return };
        let former = self.former_route.as_ref().filter(|(_, replaced)| began < *replaced).map(|(route, _)| route);
        let mut witness = Witness::default();
        for movement in self.backlog.replay(roads, former.unwrap_or(&self.route)) {
            // The live fixes have charged the tank for the gap, as far as the route in force has it.
            let sprayings = witness.weigh(&movement, &district.problem, self.matcher.noise());
            if former.is_some() && movement.to.water.is_none() && self.duty == Duty::Driving {
                self.tank.account(&sprayings, None, district);
            }
            findings.sprayings.extend(sprayings);
        }
    }
}
