//! Decides when to plan, and turns the fleet as it is into a problem.
//!
//! One search runs at a time, and every cause keeps its own deadline. News that comes in the first
//! half of a search cuts it short and joins it; news that comes later waits for the next search,
//! which then still has half of its time.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::Dispatcher;
use crate::fleet::ledger::{Ledger, Pass};
use crate::fleet::truck::{Absence, Commitment, Findings};
use crate::fleet::{Cause, Effect, Leg, Notice, PlanRequest, Time, Verdict};
use crate::network::ArcId;
use crate::network::routing::Goal;
use crate::planner::{Problem, Rules};
use crate::units::{Litres, Seconds};

/// A missed street waits this long for a backlog that proves it sprayed, and for others to join it.
const PATIENCE: Seconds = Seconds(45.0);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Need {
    pub causes: Vec<Cause>,
    pub since: Time,
    pub not_before: Time,
    pub deadline: Time,
    /// Whether the other trucks have proved to be short of water.
    pub calls_on_spares: bool,
    /// How often a finished plan was overtaken by its trucks.
    pub repairs: u32,
    /// A plan that was never sent, to start from: each truck's streets, in order.
    #[serde(skip)]
    pub draft: Vec<(String, Vec<ArcId>)>,
}

impl Need {
    pub fn merge(mut self, other: Option<Self>) -> Self {
        let Some(other) = other else { return self };
        let new_causes: Vec<Cause> = other.causes.into_iter().filter(|cause| !self.causes.contains(cause)).collect();
        self.causes.extend(new_causes);
        Self {
            since: self.since.min(other.since),
            not_before: self.not_before.min(other.not_before),
            deadline: self.deadline.min(other.deadline),
            calls_on_spares: self.calls_on_spares || other.calls_on_spares,
            repairs: self.repairs.max(other.repairs),
            draft: if self.draft.is_empty() { other.draft } else { self.draft },
            causes: self.causes,
        }
    }
}

pub(super) struct Running {
    pub problem: Arc<Problem>,
    /// The problem's time zero.
    pub began: Time,
    /// For each of the problem's trucks, its position in the fleet and its commitment.
    pub commitments: Vec<(usize, Commitment)>,
    pub has_left_out_spares: bool,
    /// Whether news has come that the plan must take in before it is sent.
    pub is_superseded: bool,
}

impl Dispatcher {
    fn add_need(&mut self, cause: Cause, not_before: Time, deadline: Time) {
        let need = Need {
            causes: vec![cause],
            since: not_before,
            not_before,
            deadline,
            calls_on_spares: false,
            repairs: 0,
            draft: Vec::new(),
        };
        self.state.need = Some(match self.state.need.take() {
            Some(earlier) => earlier.merge(Some(need)),
            None => need,
        });
    }

    pub(super) fn plan_by(&mut self, cause: Cause, deadline: Time, now: Time) {
        self.add_need(cause, now, deadline);
    }

    pub(super) fn plan_soon(&mut self, cause: Cause, now: Time) {
        self.add_need(cause, now + PATIENCE, now + PATIENCE + self.policy.replan_deadline);
    }

    /// For news that the search under way, if any, does not know.
    pub(super) fn plan_afresh(&mut self, cause: Cause, now: Time) {
        let allowed = self.policy.replan_deadline;
        let voids_the_plan = matches!(cause, Cause::Closed(_));
        self.plan_by(cause, now + allowed, now);
        if let Some((running, need)) = self.running.as_mut().zip(self.state.in_hand.as_ref())
            && (voids_the_plan || need.deadline - now > allowed / 2.0)
            && !std::mem::replace(&mut running.is_superseded, true)
        {
            self.effects.push(Effect::Hurry);
        }
    }

    /// Whether a street that a truck could serve is in no route.
    pub(super) fn has_leftovers(&self) -> bool {
        let working = self.state.trucks.iter().filter(|truck| truck.absence.is_none());
        let assigned = self.passes_of(working.flat_map(|truck| truck.open_legs()));
        self.state.ledger.due.iter().any(|(pass, due)| {
            let is_possible = matches!(due.obstacle, None | Some(Verdict::NoWater | Verdict::NoTruck));
            is_possible && !due.is_given_up() && !assigned.contains(pass)
        })
    }

    fn passes_of<'a>(&self, legs: impl Iterator<Item = &'a Leg>) -> FxHashSet<Pass> {
        legs.filter(|leg| leg.spray).filter_map(|leg| self.state.ledger.served_by(leg.arc)).collect()
    }

    pub(super) fn start_plan_if_due(&mut self, now: Time) {
        let is_idle = self.running.is_none();
        let Some(mut need) = self.state.need.take_if(|need| is_idle && need.not_before <= now) else { return };
        if need.causes.iter().all(|cause| matches!(cause, Cause::Missed(_) | Cause::Leftovers)) {
            if !self.has_leftovers() {
                return;
            }
            // Nobody is waiting for this plan, so its time starts now.
            (need.since, need.deadline) = (now, now + self.policy.replan_deadline);
        }
        let mut commitments = self.commit_trucks(&need, now);
        let mut problem = self.work_left(&commitments, now);
        let demand: Litres = problem.demands.iter().map(|demand| problem.water_for(demand)).sum();
        let is_regular = |(index, _): &(usize, Commitment)| {
            !self.state.trucks[*index].is_spare || self.state.trucks[*index].is_driving()
        };
        let supply: Litres =
            commitments.iter().filter(|entry| is_regular(entry)).map(|(_, commitment)| commitment.water).sum();
        let available = commitments.len();
        if supply >= demand && !need.calls_on_spares && commitments.iter().any(is_regular) {
            commitments.retain(is_regular);
        }
        for (index, commitment) in &commitments {
            let mut truck = commitment.as_listed(&self.state.trucks[*index], now);
            if let Some((_, streets)) = need.draft.iter().find(|(id, _)| *id == truck.id) {
                truck.current.clone_from(streets);
            }
            problem.trucks.push(truck);
        }

        self.state.plans_requested += 1;
        let (problem, has_left_out_spares) = (Arc::new(problem), commitments.len() < available);
        let request = PlanRequest {
            problem: problem.clone(),
            router: self.router.clone(),
            deadline: need.deadline,
            number: self.state.plans_requested,
            causes: need.causes.clone(),
        };
        // A problem that lists no trucks would have the planner make some up.
        let has_nobody = commitments.is_empty() && !self.state.trucks.is_empty();
        self.running = Some(Running { problem, began: now, commitments, has_left_out_spares, is_superseded: false });
        self.state.in_hand = Some(need);
        if has_nobody {
            self.go_without_plan(now);
        } else {
            self.effects.push(Effect::Plan(request));
        }
    }

    /// The trucks that can be given work.
    fn commit_trucks(&mut self, need: &Need, now: Time) -> Vec<(usize, Commitment)> {
        let (router, mut commitments) = (self.router.clone(), Vec::new());
        let mut pathfinder = None;
        for index in 0..self.state.trucks.len() {
            let mut findings = Findings::default();
            self.state.trucks[index].settle_if_astray(&self.district, &mut findings);
            self.take_in(index, findings, now);
            let truck = &mut self.state.trucks[index];
            if matches!(truck.absence, Some(Absence::Silent | Absence::TakenOut)) {
                continue;
            }
            let commitment = truck.commit(need.deadline.max(now), now, (&self.district, &self.policy), &router);
            let home = Goal::Depot(self.district.problem.depots[truck.depot].node);
            let is_sure = truck.progress().is_some() && self.state.closed.is_empty() && truck.absence.is_none();
            if is_sure || pathfinder.get_or_insert_with(|| router.pathfinder()).path(commitment.stance, home).is_some()
            {
                truck.absence = None;
                commitments.push((index, commitment));
            } else if truck.absence.replace(Absence::Stranded).is_none() {
                self.effects.push(Effect::Notice(Notice::Stranded(truck.id.clone())));
            }
        }
        commitments
    }

    /// All that is due and that no truck is committed to, as a problem with no trucks yet.
    fn work_left(&self, commitments: &[(usize, Commitment)], now: Time) -> Problem {
        let committed = self.passes_of(
            commitments.iter().flat_map(|(index, commitment)| commitment.open_legs(&self.state.trucks[*index])),
        );
        let left = self.state.ledger.due.iter().filter(|(pass, due)| !committed.contains(pass) && !due.is_given_up());
        let base = &self.district.problem;
        Problem {
            network: base.network.clone(),
            depots: base.depots.clone(),
            demands: left.map(|(&pass, due)| Ledger::demand(pass, due, now)).collect(),
            trucks: Vec::new(),
            rules: Rules { reassign: base.rules.reassign.max(self.policy.least_reassign), ..base.rules.clone() },
            closed: self.state.closed.iter().copied().collect(),
        }
    }
}
