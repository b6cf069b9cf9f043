//! Checks a finished plan against where the trucks are now, and sends the routes that changed.

use super::Dispatcher;
use super::planning::{Need, Running};
use crate::fleet::ledger::{Due, Pass};
use crate::fleet::truck::Truck;
use crate::fleet::{Cause, Effect, Leg, Replan, Time, Verdict};
use crate::network::routing::Goal;
use crate::planner::{self, Figures, Solved};

/// After this many repairs a plan is sent as it is; the matcher will notice a truck that misses it.
const MOST_REPAIRS: u32 = 3;
/// The share of the deadline that a repair may take. It mends the starts of a finished plan.
const REPAIR_SHARE: f64 = 0.08;

impl Dispatcher {
    /// The answer to [`Effect::Plan`]; `None` if the planner failed.
    pub fn handle_plan(&mut self, solved: Option<&Solved>, now: Time) {
        let Some(solved) = solved else {
            self.go_without_plan(now);
            return self.plan_soon(Cause::Leftovers, now);
        };
        let Some((mut running, need)) = self.running.take().zip(self.state.in_hand.take()) else { return };
        if running.problem.trucks.is_empty() {
            self.enlist(solved, &mut running, &need);
        }
        let tails: Vec<Vec<Leg>> =
            (0..running.commitments.len()).map(|route| self.legs_of(solved, route, &running)).collect();
        let changes = running.commitments.iter().zip(&tails).filter(|((index, commitment), tail)| {
            let truck = &self.state.trucks[*index];
            truck.absence.is_none() && !commitment.is_unchanged_by(truck, tail, &self.router)
        });
        let changes: Vec<_> = changes.collect();
        let is_overtaken = changes.iter().any(|((index, commitment), _)| !commitment.holds(&self.state.trucks[*index]));
        if running.is_superseded || is_overtaken && need.repairs < MOST_REPAIRS {
            return self.plan_again_from(solved, need, running.is_superseded, now);
        }

        let mut rerouted = Vec::new();
        for ((index, commitment), tail) in changes {
            let truck = &mut self.state.trucks[*index];
            truck.reroute(commitment, tail, &need.causes, &self.district, now);
            self.effects.push(Effect::Route(truck.order(&self.district)));
            rerouted.push(truck.id.clone());
        }
        self.state.ledger.due.values_mut().for_each(|due| due.obstacle = None);
        for entry in &solved.plan.unserved {
            let due = self.state.ledger.due.get_mut(&Pass { link: entry.link, direction: entry.direction });
            due.into_iter().for_each(|due| due.obstacle = Some((&entry.reason).into()));
        }
        let lacks_trucks =
            |due: &Due| matches!(due.obstacle, Some(Verdict::NoWater | Verdict::NoTruck | Verdict::ExceedsTank));
        if running.has_left_out_spares && self.state.ledger.due.values().any(lacks_trucks) {
            self.plan_afresh(Cause::Leftovers, now);
            self.state.need.iter_mut().for_each(|need| need.calls_on_spares = true);
        }
        self.conclude(need, rerouted, Some(solved), now);
    }

    /// The planner has chosen the trucks, which become the fleet.
    fn enlist(&mut self, solved: &Solved, running: &mut Running, need: &Need) {
        for route in &solved.plan.routes {
            let mut truck =
                Truck::new(&planner::Truck::parked(route.truck.clone(), route.depot), &self.district, running.began);
            truck.is_in_balance = need.causes.contains(&Cause::Cycle);
            let commitment = truck.commit(running.began, running.began, (&self.district, &self.policy), &self.router);
            running.commitments.push((self.state.trucks.len(), commitment));
            self.state.trucks.push(truck);
        }
        // They were planned to leave at time zero, and cannot before they have their routes.
        running.began =
            running.began.max(need.deadline.min(self.state.need.as_ref().map_or(need.deadline, |next| next.since)));
    }

    fn legs_of(&self, solved: &Solved, route: usize, running: &Running) -> Vec<Leg> {
        let steps = solved.plan.routes[route].steps.iter().zip(&solved.audit.timetables[route]);
        let legs = steps.map(|(&step, passage)| {
            let urgent = passage.serves.is_some_and(|id| running.problem.demands[id].latest.is_some());
            Leg { urgent, ..Leg::new(&running.problem, step, running.began + passage.start) }
        });
        legs.collect()
    }

    /// Keeps an unsent plan as the start of the next search.
    fn plan_again_from(&mut self, solved: &Solved, mut need: Need, is_superseded: bool, now: Time) {
        let streets =
            |route: &planner::Route| route.steps.iter().filter(|step| step.spray).map(|step| step.arc).collect();
        need.draft = solved.plan.routes.iter().map(|route| (route.truck.clone(), streets(route))).collect();
        need.repairs += u32::from(!is_superseded);
        let mut need = need.merge(self.state.need.take());
        need.deadline = need.deadline.max(now + self.policy.replan_deadline * REPAIR_SHARE);
        self.state.need = Some(need);
    }

    /// No truck can be given work: the routes in force stay, and the rest waits.
    pub(super) fn go_without_plan(&mut self, now: Time) {
        self.running = None;
        for due in self.state.ledger.due.values_mut() {
            due.obstacle = due.obstacle.or(Some(Verdict::NoTruck));
        }
        if let Some(need) = self.state.in_hand.take() {
            self.conclude(need, Vec::new(), None, now);
        }
    }

    fn conclude(&mut self, need: Need, mut rerouted: Vec<String>, solved: Option<&Solved>, now: Time) {
        rerouted.extend(self.send_home_the_absent(&need.causes, now));
        self.review_alerts(now);
        let replan = Replan {
            number: self.state.plans_requested,
            causes: need.causes,
            requested: need.since,
            deadline: need.deadline,
            finished: now,
            rerouted,
            moved: solved.map_or(0, |solved| solved.audit.reassigned),
            unserved: solved.map_or(self.state.ledger.due.len(), |solved| solved.audit.unserved),
            figures: solved.map_or_else(Figures::default, |solved| solved.audit.figures),
        };
        self.state.last_replan = Some(replan.clone());
        self.effects.push(Effect::Replanned(replan));
    }

    /// Their streets are others' now. They keep the way that they are committed to, with the spray off.
    fn send_home_the_absent(&mut self, causes: &[Cause], now: Time) -> Vec<String> {
        let (problem, mut sent) = (&self.district.problem, Vec::new());
        let has_to_change = |truck: &&mut Truck| {
            let is_blocked = truck.legs_ahead().iter().any(|leg| !self.router.is_open(leg.arc));
            truck.absence.is_some() && (is_blocked || truck.open_legs().iter().any(|leg| leg.spray))
        };
        for truck in self.state.trucks.iter_mut().filter(has_to_change) {
            let mut commitment = truck.commit(now, now, (&self.district, &self.policy), &self.router);
            commitment.legs.iter_mut().for_each(|leg| (leg.spray, leg.urgent) = (false, false));
            let way = self.router.pathfinder().path(commitment.stance, Goal::Depot(problem.depots[truck.depot].node));
            let tail: Vec<Leg> = Leg::driving(problem, way.unwrap_or_default(), commitment.ready).collect();
            truck.reroute(&commitment, &tail, causes, &self.district, now);
            self.effects.push(Effect::Route(truck.order(&self.district)));
            sent.push(truck.id.clone());
        }
        sent
    }
}
