//! What the passing of time shows: a cycle is due, a truck is silent, astray, dry or late.

use super::Dispatcher;
use crate::fleet::tracking::Roads;
use crate::fleet::truck::{Absence, Findings, Truck};
use crate::fleet::{Cause, Leg, Time};
use crate::units::Seconds;

/// A delay must have grown by this much since the route was made to be worth another plan.
const NOTICEABLE_DELAY: Seconds = Seconds(120.0);
/// A truck's own trouble starts a plan at most this often.
const TROUBLE_EVERY: Seconds = Seconds(60.0);
const LATENESS_EVERY: Seconds = Seconds(300.0);

impl Dispatcher {
    pub fn tick(&mut self, now: Time) {
        if self.state.next_cycle.is_some_and(|start| start <= now) {
            self.state.next_cycle = self.policy.timetable.as_ref().and_then(|timetable| timetable.next_after(now));
            self.start_cycle(now);
        }
        let last_heard = self.state.trucks.iter().filter_map(|truck| truck.last_heard).reduce(Time::max);
        for index in 0..self.state.trucks.len() {
            let mut findings = Findings::default();
            let mut roads = Roads { map: &self.district.map, frontier: &mut self.frontier };
            let truck = &mut self.state.trucks[index];
            let was_driving = truck.is_driving();
            truck.wait_until(now, (&self.district, &self.policy), &mut roads, &mut findings);
            let has_returned = was_driving && !truck.is_driving();
            self.take_in(index, findings, now);

            let truck = &self.state.trucks[index];
            if has_returned && self.has_leftovers() {
                self.plan_soon(Cause::Leftovers, now);
            } else if self.is_silent(truck, last_heard, now) {
                self.withdraw(index, Absence::Silent, now);
            } else if let Some(cause) = self.trouble(truck, now) {
                self.plan_by(cause, now + self.policy.replan_deadline, now);
            }
        }
        self.review_alerts(now);
    }

    /// When no truck at all is heard, the fault is in the feed, and the routes in force are the best
    /// that there is.
    fn is_silent(&self, truck: &Truck, anyone_last_heard: Option<Time>, now: Time) -> bool {
        let since = truck.last_heard.map_or(truck.set_out, |heard| heard.max(truck.set_out));
        let limit = self.policy.silent_after;
        truck.is_driving() && truck.absence.is_none() && now - since > limit && anyone_last_heard > Some(since + limit)
    }

    fn trouble(&self, truck: &Truck, now: Time) -> Option<Cause> {
        let since_last_plan =
            self.state.last_replan.as_ref().map_or(Seconds(f64::INFINITY), |plan| now - plan.finished);
        let is_excused = matches!(truck.absence, Some(Absence::Silent | Absence::TakenOut));
        if !truck.is_driving() || is_excused || self.running.is_some() {
            return None;
        }
        let has_waited = |pause: Seconds| since_last_plan >= pause;
        let cause = if truck.absence == Some(Absence::Stranded) {
            has_waited(LATENESS_EVERY).then_some(Cause::OffRoute as fn(String) -> Cause)
        } else if truck.has_left_its_route(now) && has_waited(TROUBLE_EVERY / 4.0) {
            Some(Cause::OffRoute as _)
        } else if has_waited(TROUBLE_EVERY) && truck.is_short_of_water(&self.district) {
            Some(Cause::LowWater as _)
        } else {
            (has_waited(TROUBLE_EVERY) && now - truck.sent.time >= TROUBLE_EVERY && self.will_be_late(truck, now))
                .then_some(Cause::Late as _)
        };
        cause.map(|cause| cause(truck.id.clone()))
    }

    /// Whether a delay that the last plan did not know of makes the truck miss a window.
    fn will_be_late(&self, truck: &Truck, now: Time) -> bool {
        let (ledger, delay) = (&self.state.ledger, truck.delay());
        let ahead = truck.legs_ahead();
        let misses_window = |leg: &Leg| {
            let latest = ledger.served_by(leg.arc).and_then(|pass| ledger.due.get(&pass)?.latest);
            latest.is_some_and(|latest| leg.enter + delay > latest)
        };
        let was_just_weighed = self.state.last_replan.as_ref().is_some_and(|plan| {
            now - plan.finished < LATENESS_EVERY && plan.causes.iter().any(|cause| matches!(cause, Cause::Late(_)))
        });
        delay > NOTICEABLE_DELAY && !was_just_weighed && ahead.iter().filter(|leg| leg.spray).any(misses_window)
    }
}
