//! Decides when to plan, and sees each plan through from its request to its routes.
//!
//! One search runs at a time, and every cause keeps its own deadline. News that comes in the first
//! half of a search cuts it short and joins it; news that comes later waits for the next search,
//! which then still has half of its time.

mod adoption;
mod detours;
mod focus;
mod input;
mod need;
mod premises;

use std::collections::BTreeSet;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use self::adoption::{Proposal, relieve_others};
use self::input::PlanInput;
use self::need::Need;
use self::premises::Premises;
use super::ledger::Ledger;
use super::roster::Roster;
use super::truck::{Availability, Truck};
use super::{Cause, Context, Effect, PlanRequest, Policy, Replan, Time, Verdict};
use crate::network::LinkId;
use crate::planner::{Figures, Solved};
use crate::units::Seconds;

/// After this many repairs a plan is sent as it is; the matcher will notice a truck that misses it.
const MOST_REPAIRS: u32 = 3;
/// The share of the deadline that a repair may take. It mends the starts of a finished plan.
const REPAIR_SHARE: f64 = 0.08;
/// The share of the time that a search gets if its result may call for a second, with more trucks.
const FIRST_SHARE: f64 = 0.6;
/// Routes, tanks and times are compared with the plan this often.
const SURVEY_EVERY: Seconds = Seconds(5.0);

/// What planning reads and changes of the rest of the fleet.
pub(super) struct Fleet<'a> {
    pub roster: &'a mut Roster,
    pub ledger: &'a mut Ledger,
    pub context: &'a Context,
    pub effects: &'a mut Vec<Effect>,
}

#[derive(Clone, Debug)]
struct Search {
    input: PlanInput,
    /// Whether news has come that the plan must take in before it is sent.
    is_superseded: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Planning {
    /// What the next plan is wanted for.
    pending: Option<Need>,
    /// The same for the plan that is being made.
    under_way: Option<Need>,
    #[serde(skip)]
    search: Option<Search>,
    premises: Premises,
    #[serde(skip)]
    next_survey: Time,
    requested: u64,
    pub last: Option<Replan>,
}

impl Planning {
    pub fn is_busy(&self) -> bool {
        self.pending.is_some() || self.under_way.is_some()
    }

    pub fn is_due(&self) -> bool {
        self.pending.is_some() && self.search.is_none()
    }

    /// The alerts that are still to have their first plan.
    pub fn alerts_awaiting(&self) -> BTreeSet<&str> {
        self.pending.iter().chain(&self.under_way).flat_map(|need| &need.causes).filter_map(Cause::alert).collect()
    }

    /// The work or the means have changed, and the search under way, if any, does not know.
    pub fn want(&mut self, cause: Cause, policy: &Policy, effects: &mut Vec<Effect>, now: Time) {
        let allowed = if cause.starts_work() { policy.plan_deadline } else { policy.replan_deadline };
        let voids_the_plan = cause.voids_plans();
        // A route must not say both that the fleet is held and that it is not.
        let is_of_holds = |cause: &Cause| matches!(cause, Cause::Held(_) | Cause::Resumed);
        for earlier in self.pending.iter_mut().chain(&mut self.under_way).filter(|_| is_of_holds(&cause)) {
            earlier.causes.retain(|cause| !is_of_holds(cause));
        }
        let need = Need::new(cause, now + allowed, now);
        self.pending = Some(match self.pending.take() {
            Some(earlier) => earlier.merge(Some(need)),
            None => need,
        });
        if let Some((search, need)) = self.search.as_mut().zip(self.under_way.as_ref())
            && (voids_the_plan || need.deadline - now > allowed / 2.0)
            && !std::mem::replace(&mut search.is_superseded, true)
        {
            effects.push(Effect::Hurry);
        }
    }

    /// Wants a plan if the fleet is no longer as the last one assumed.
    pub fn compare(&mut self, fleet: &mut Fleet, now: Time) {
        let mut causes = self.premises.changed_workloads(fleet.roster, fleet.context, now);
        let is_at_rest = |truck: &Truck| truck.trip.is_none() && !truck.is_out_on_a_spent_route();
        if fleet.ledger.all_due().len() == 0 && fleet.roster.iter().all(is_at_rest) {
            return;
        }
        if self.pending.as_ref().is_some_and(Need::is_cycle) {
            // The cycle's plan takes the trucks as they are, and keeps its longer time.
            return;
        }
        if !self.is_busy() && now >= self.next_survey {
            self.next_survey = now + SURVEY_EVERY;
            causes.extend(self.premises.broken(fleet.roster, fleet.ledger, fleet.context, now));
        }
        causes.into_iter().for_each(|cause| self.want(cause, &fleet.context.policy, fleet.effects, now));
    }

    /// The search that was under way is lost, or was never begun, and what it was for has its time anew.
    pub fn restart(&mut self, policy: &Policy, now: Time) {
        self.search = None;
        self.pending = [self.under_way.take(), self.pending.take()]
            .into_iter()
            .flatten()
            .reduce(|first, second| first.merge(Some(second)));
        if let Some(need) = &mut self.pending {
            let has_time = need.is_cycle() && need.causes.iter().all(|cause| cause.alert().is_none());
            need.deadline = now + if has_time { policy.plan_deadline } else { policy.replan_deadline };
            need.draft.clear();
        }
    }

    /// Asks for the plan that is wanted, unless there is no truck to plan for.
    pub fn start(&mut self, fleet: &mut Fleet, closed: Vec<LinkId>, now: Time) {
        let Some(mut need) = self.pending.take() else { return };
        if focus::applies(&need, fleet) && !closed.is_empty() {
            detours::send(&mut need, fleet, now);
        }
        let input = PlanInput::new(&need, fleet, closed, now);
        self.premises.take(fleet.roster, fleet.context, now);
        self.requested += 1;
        if input.commitments.is_empty() && !input.chooses_trucks {
            return self.go_without_plan(&input, need, fleet, now);
        }
        let has_alerts = fleet.ledger.all_due().any(|(_, due)| due.deadline().is_some() && !due.is_escalated);
        let may_need_more =
            input.has_idle_trucks && has_alerts || input.chooses_trucks && fleet.roster.owned().next().is_some();
        let share =
            if may_need_more && !std::mem::replace(&mut need.has_tried_fewer, true) { FIRST_SHARE } else { 1.0 };
        fleet.effects.push(Effect::Plan(PlanRequest {
            problem: input.problem.clone(),
            router: fleet.context.router.clone(),
            deadline: now + (need.deadline - now) * share,
            number: self.requested,
            causes: need.causes.clone(),
        }));
        (self.search, self.under_way) = (Some(Search { input, is_superseded: false }), Some(need));
    }

    /// Takes the answer to [`Effect::Plan`]; `None` if the planner failed.
    pub fn finish(&mut self, solved: Option<&Solved>, fleet: &mut Fleet, now: Time) {
        let Some((search, mut need)) = self.search.take().zip(self.under_way.take()) else { return };
        let Some(solved) = solved else {
            // Streets that are left in no route for no reason bring another try.
            return self.conclude(&search.input, need, (Vec::new(), None), fleet, now);
        };
        let (chooses_trucks, mut proposal) = (search.input.chooses_trucks, Proposal::new(search.input, solved));
        if chooses_trucks && !proposal.enlist(&mut need, fleet, now) {
            return self.plan_again(need, fleet, now);
        }
        let wants_help = proposal.call_for_help(&mut need, fleet);
        if need.is_optional() && !search.is_superseded && !wants_help && !proposal.is_worth_sending(fleet, now) {
            return self.conclude(&proposal.into_input(), need, (Vec::new(), Some(solved)), fleet, now);
        }
        let changes = proposal.changes(fleet, now);
        let can_do_without = proposal.has_a_sure_truck(fleet.roster, now);
        let is_overtaken = changes.iter().any(|(index, commitment, _)| {
            let truck = &fleet.roster[*index];
            let is_in_doubt = if can_do_without { truck.is_place_in_doubt(now) } else { truck.is_place_unknown(now) };
            !commitment.holds(truck) || is_in_doubt
        });
        if search.is_superseded || wants_help || is_overtaken && need.repairs < MOST_REPAIRS {
            need.draft = if chooses_trucks { need.draft } else { proposal.draft() };
            need.repairs += u32::from(is_overtaken && !search.is_superseded);
            return self.plan_again(need, fleet, now);
        }
        let mut rerouted = Vec::new();
        for (index, commitment, rest) in changes {
            commitment.reroute(&mut fleet.roster[index], &rest, &need.causes, fleet.context, now);
            rerouted.push(index);
        }
        proposal.explain(fleet.ledger, fleet.roster, fleet.context, now);
        self.conclude(&proposal.into_input(), need, (rerouted, Some(solved)), fleet, now);
    }

    fn plan_again(&mut self, need: Need, fleet: &Fleet, now: Time) {
        let mut need = need.merge(self.pending.take());
        need.deadline = need.deadline.max(now + fleet.context.policy.replan_deadline * REPAIR_SHARE);
        self.pending = Some(need);
    }

    /// No truck can be given work, so all of it waits.
    fn go_without_plan(&mut self, input: &PlanInput, need: Need, fleet: &mut Fleet, now: Time) {
        let is_after_hours = fleet.roster.iter().any(|truck| truck.availability() == Availability::OffShift);
        for (_, due) in
            fleet.ledger.all_due_mut().filter(|(pass, due)| due.is_possible() && !input.kept_out.contains(pass))
        {
            due.obstacle = Some(if is_after_hours { Verdict::NoTime } else { Verdict::NoTruck });
        }
        self.conclude(input, need, (Vec::new(), None), fleet, now);
    }

    fn conclude(
        &mut self,
        input: &PlanInput,
        need: Need,
        (mut rerouted, solved): (Vec<usize>, Option<&Solved>),
        fleet: &mut Fleet,
        now: Time,
    ) {
        rerouted.extend(relieve_others(input, &need, fleet.roster, fleet.ledger, fleet.context, now));
        for truck in rerouted.iter().map(|&index| &fleet.roster[index]) {
            self.premises.note_route(truck, fleet.context, now);
            fleet.effects.push(Effect::Route(truck.order(fleet.context)));
        }
        let moved = solved.filter(|_| !rerouted.is_empty()).map_or(0, |solved| solved.audit.reassigned);
        let replan = Replan {
            number: self.requested,
            causes: need.causes,
            requested: need.since,
            deadline: need.deadline,
            finished: now,
            rerouted: rerouted
                .into_iter()
                .map(|index| fleet.roster[index].id.clone())
                .chain(need.detoured)
                .unique()
                .collect(),
            moved,
            unserved: solved.map_or(fleet.ledger.all_due().len(), |solved| solved.audit.unserved),
            figures: solved.map_or_else(Figures::default, |solved| solved.audit.figures),
        };
        self.last = Some(replan.clone());
        fleet.effects.push(Effect::Replanned(replan));
    }
}
