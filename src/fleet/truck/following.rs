//! What a truck's fixes mean: streets sprayed, streets missed, a detour, the return to the depot.

use super::{Duty, HASTE, Truck, YARD};
use crate::fleet::itinerary::Itinerary;
use crate::fleet::proof::{LONGEST_GAP, Spraying, Witness};
use crate::fleet::tracking::{Admitted, BadFix, Fix, Movement, Roads};
use crate::fleet::{District, Leg, Notice, Policy, Position, Time};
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
                self.follow(fix, district, roads, findings);
            }
        }
        if self.backlog.is_full() {
            self.read_backlog(position.received, district, roads, findings);
        }
        Ok(())
    }

    fn follow(&mut self, fix: Fix, district: &District, roads: &mut Roads, findings: &mut Findings) {
        let is_in_yard = self.distance_from_depot(fix.point, district) <= YARD;
        let is_waiting = self.is_driving() && fix.time + ARRIVING < self.set_out && self.matcher.latest().is_none();
        let was_in_yard = std::mem::replace(&mut self.was_in_yard, is_in_yard);
        // A parked truck reports seldom, so any wild fix is within its reach. It takes two to move it.
        if (is_waiting || !self.is_driving()) && was_in_yard && !is_in_yard || is_waiting && is_in_yard {
            return;
        }
        let (previous, progress) = (self.matcher.last_known(), self.progress());
        let (mut settled, none) = (Vec::new(), Itinerary::default());
        let route = if self.is_driving() { &self.route } else { &none };
        self.matcher.observe(fix, roads, route, &mut settled);
        self.take_in(&settled, district, findings);
        match self.duty {
            Duty::Parked => self.tank.account(&[], fix.water, district),
            Duty::Driving => {
                previous.into_iter().for_each(|previous| self.charge_for_gap((previous, progress), fix, district))
            }
            Duty::Refilling { .. } => {}
        }
        self.watch_course(fix.received, district);
    }

    /// What a truck did while it was not heard proves nothing, but the tank must reckon with it.
    fn charge_for_gap(&mut self, (previous, progress): (Fix, Option<(usize, Metres)>), fix: Fix, district: &District) {
        let gap = fix.time - previous.time;
        let has_stood = fix.point.distance_to(previous.point) <= self.matcher.noise() * 4.0;
        if gap <= LONGEST_GAP || has_stood || fix.water.is_some() {
            return;
        }
        let former = self.former_route.as_ref().filter(|former| former.replaced > previous.received);
        let (route, from) = former.map_or((&self.route, progress), |former| (&former.route, former.progress));
        let (first, offset) = from.unwrap_or((0, Metres::ZERO));
        let Some(legs) = route.legs().get(first..).filter(|legs| !legs.is_empty()) else { return };
        self.tank = match self.progress().filter(|&(last, _)| former.is_none() && last >= first) {
            Some((last, reached)) => {
                let driven = Leg { length: reached, ..legs[last - first] };
                self.tank.after(&[&legs[..last - first], &[driven]].concat(), offset, district)
            }
            None => {
                let farthest = legs[0].time_at(offset) + gap * HASTE;
                self.tank.after(&legs[..legs.partition_point(|leg| leg.enter < farthest)], offset, district)
            }
        };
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
                    && self.distance_from_depot(district.map.pose(spot.arc, spot.offset).0, district) <= NEAR_HOME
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
        let former = self.former_route.as_ref().filter(|former| began < former.replaced).map(|former| &former.route);
        let mut witness = Witness::default();
        for movement in self.backlog.replay(roads, former.unwrap_or(&self.route)) {
            findings.sprayings.extend(witness.weigh(&movement, &district.problem, self.matcher.noise()));
        }
    }
}
