//! Decides when to plan, and sees each plan through from its request to its routes.
//!
//! Every cause keeps its own deadline. News that comes during a re-plan waits for the next one, unless that re-plan has
//! only just begun, or the news makes it unfit to be sent. An alert does not wait long: the re-plan under way is sent with
//! the best routes that it has so far.
//!
//! A cycle's long search is never cut short. News that cannot wait pauses it, and is answered with the routes that the
//! trucks have so far. When the long search is done, a re-plan fits its routes to what has happened meanwhile.
//!
//! A [`Trigger`] says what a plan is wanted for. It is `pending` until [`Planning::start`] asks the planner, and then
//! `under_way` until [`Planning::finish`] has the answer. An answer that cannot be sent becomes the *draft* that the next
//! plan starts from. The [`Premises`] are what the last plan took the trucks to be, and a break of them wants a new one.
//! A late street is *reviewed* once a plan has done what it could for it, and starts no further search.

mod adoption;
mod areas;
mod briefing;
mod input;
mod news;
mod premises;
mod relief;
mod trigger;

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use self::adoption::{Proposal, count_moved};
use self::areas::{Areas, Occasion};
pub(super) use self::briefing::Briefing;
use self::input::{Extent, PlanInput};
use self::news::News;
use self::premises::Premises;
use self::relief::relieve_others;
use self::trigger::Trigger;
use super::ledger::Ledger;
use super::roster::Roster;
use super::truck::{Availability, Truck};
use super::{Cause, Context, Effect, PlanRequest, Policy, Replan, Time, Verdict};
use crate::planner::{Answer, Figures, Solved};
use crate::units::Seconds;

/// A plan that its trucks have overtaken this often is sent as it is; the matcher will notice a truck that misses it.
const MOST_TIMES_OVERTAKEN: u32 = 3;
/// News joins a re-plan that still has this share of its time left. Alerts that come together are thus ranked together.
const JOINS_UNTIL: f64 = 0.9;
/// Routes, tanks and times are compared with the plan this often.
const SURVEY_EVERY: Seconds = Seconds(5.0);

/// What planning reads and changes of the rest of the fleet.
pub(super) struct Fleet<'a> {
    pub roster: &'a mut Roster,
    pub ledger: &'a mut Ledger,
    pub briefing: &'a mut Briefing,
    pub context: &'a Context,
    pub effects: &'a mut Vec<Effect>,
}

#[derive(Clone, Debug)]
struct Search {
    input: PlanInput,
    is_long: bool,
    /// This is set if its routes are to be remembered as the drivers' areas.
    occasion: Option<Occasion>,
    /// Whether news has come that the plan must take in before it is sent.
    is_superseded: bool,
}

/// What a plan has changed. Where no plan could be made, that is nothing.
#[derive(Default)]
struct Adopted<'a> {
    rerouted: Vec<usize>,
    /// The number of passes that have gone to another truck.
    moved: usize,
    solved: Option<&'a Solved>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Planning {
    /// What the next plan is wanted for.
    pending: Option<Trigger>,
    /// The same for the plan that is being made.
    under_way: Option<Trigger>,
    #[serde(skip)]
    search: Option<Search>,
    /// The same two for a cycle's long search, while the plan under way has paused it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    paused: Option<Trigger>,
    #[serde(skip)]
    paused_search: Option<Search>,
    premises: Premises,
    #[serde(skip)]
    next_survey: Time,
    requested: u64,
    /// The number of the last search for a whole cycle's routes.
    #[serde(default)]
    pub cycle_plan: u64,
    #[serde(default)]
    pub areas: Areas,
    pub last: Option<Replan>,
}

impl Planning {
    pub fn is_busy(&self) -> bool {
        self.pending.is_some() || self.under_way.is_some()
    }

    pub fn is_searching(&self) -> bool {
        self.search.is_some()
    }

    pub fn is_due(&self) -> bool {
        let Some(pending) = &self.pending else { return false };
        self.search.is_none() || self.is_in_long_search() && pending.is_pressing() && !pending.is_cycle()
    }

    fn is_in_long_search(&self) -> bool {
        self.search.as_ref().is_some_and(|search| search.is_long)
    }

    /// The alerts that are still to have their first plan.
    pub fn alerts_awaiting(&self) -> BTreeSet<&str> {
        self.pending
            .iter()
            .chain(&self.under_way)
            .flat_map(|trigger| &trigger.causes)
            .filter_map(Cause::alert)
            .collect()
    }

    /// The work or the means have changed, and the search under way, if any, does not know.
    pub fn want(&mut self, cause: Cause, policy: &Policy, effects: &mut Vec<Effect>, now: Time) {
        let allowed = if cause.starts_work() { policy.plan_deadline } else { policy.replan_deadline };
        let is_long = self.is_in_long_search();
        let is_early = self.under_way.as_ref().is_some_and(|trigger| trigger.deadline - now > allowed * JOINS_UNTIL);
        let ends_the_search = cause.starts_work() || !is_long && (cause.voids_plans() || is_early);
        let hurries_the_search = ends_the_search || !is_long && cause.alert().is_some();
        // A route must not say both that the fleet is held and that it is not.
        let is_of_holds = |cause: &Cause| matches!(cause, Cause::Held(_) | Cause::Resumed);
        for earlier in self.pending.iter_mut().chain(&mut self.under_way).chain(&mut self.paused) {
            earlier.causes.retain(|earlier| !(is_of_holds(&cause) && is_of_holds(earlier)));
        }
        let trigger = Trigger::new(cause, now + allowed, now);
        self.pending = Some(match self.pending.take() {
            Some(earlier) => earlier.merge(Some(trigger)),
            None => trigger,
        });
        if let Some(search) = &mut self.search {
            search.is_superseded |= ends_the_search || is_long;
            effects.extend(hurries_the_search.then_some(Effect::Hurry));
        }
    }

    /// Wants a plan if the fleet is no longer as the last one assumed.
    pub fn compare(&mut self, fleet: &mut Fleet, now: Time) {
        let mut causes = self.premises.changed_workloads(fleet.roster, fleet.context, now);
        let is_at_rest =
            |truck: &Truck| truck.trip.is_none() && !truck.terminal.is_out_on_a_spent_route(&truck.tracker);
        if fleet.ledger.all_due().len() == 0 && fleet.roster.iter().all(is_at_rest) {
            return;
        }
        if self.pending.as_ref().is_some_and(Trigger::is_cycle) {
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
        self.paused_search = None;
        let lost = [self.paused.take(), self.under_way.take(), self.pending.take()];
        self.pending = lost.into_iter().flatten().reduce(|first, second| first.merge(Some(second)));
        if let Some(trigger) = &mut self.pending {
            trigger.deadline = now + policy.replan_deadline;
            trigger.draft.clear();
            trigger.searched_for.clear();
        }
    }

    /// Asks for the plan that is wanted, unless there is no truck to plan for.
    pub fn start(&mut self, fleet: &mut Fleet, now: Time) {
        let Some(mut trigger) = self.pending.take() else { return };
        if let Some(long_search) = self.search.take() {
            self.paused_search = Some(Search { is_superseded: true, ..long_search });
            self.paused = self.under_way.take();
        }
        let is_long = trigger.needs_long_search();
        if is_long {
            self.pending = trigger.split_off_alerts();
            trigger.deadline = now + fleet.context.policy.plan_deadline;
        }
        let extent = if self.paused_search.is_some() { Extent::AlertsAndRoutes } else { Extent::AllThatIsDue };
        let (input, mut terms) = PlanInput::new(&trigger, extent, fleet, now);
        let occasion = (is_long && fleet.context.policy.keeps_areas).then(|| Occasion::of(&terms, fleet));
        occasion.into_iter().for_each(|occasion| self.areas.hand_out(occasion, &mut terms, fleet));
        // What is left after a hold is no cycle's list.
        let is_whole_cycle = is_long && trigger.causes.contains(&Cause::Cycle);
        let occasion = occasion.filter(|_| is_whole_cycle);
        self.premises.take(fleet.roster, fleet.context, now);
        self.requested += 1;
        if input.commitments.is_empty() && !input.chooses_trucks {
            self.go_without_plan(&input, trigger, fleet, now);
            return self.resume_long_search();
        }
        let news = News::of(&trigger, fleet.roster, fleet.ledger);
        #[cfg(test)]
        let expected_demands = briefing::all_demands(&terms, &news, fleet.ledger, fleet.context, now);
        let changes = fleet.briefing.work_changes(terms, &news, fleet.ledger, fleet.context, now);
        fleet.effects.push(Effect::Tell(changes));
        fleet.effects.push(Effect::Plan(PlanRequest {
            #[cfg(test)]
            expected_demands,
            deadline: trigger.deadline,
            number: self.requested,
            causes: trigger.causes.clone(),
            is_long,
        }));
        if is_whole_cycle {
            self.cycle_plan = self.requested;
        }
        self.search = Some(Search { input, is_long, occasion, is_superseded: false });
        self.under_way = Some(trigger);
    }

    fn resume_long_search(&mut self) {
        if self.paused_search.is_some() {
            self.search = self.paused_search.take();
            self.under_way = self.paused.take();
        }
    }

    /// Takes the answer to [`Effect::Plan`]; `None` if the planner failed.
    pub fn finish(&mut self, answer: Option<&Answer>, fleet: &mut Fleet, now: Time) {
        if let Some((search, trigger)) = self.search.take().zip(self.under_way.take()) {
            self.adopt(answer, search, trigger, fleet, now);
            self.resume_long_search();
        }
    }

    fn adopt(&mut self, answer: Option<&Answer>, search: Search, mut trigger: Trigger, fleet: &mut Fleet, now: Time) {
        if search.is_long {
            // Should its routes need a re-plan before they are sent, that has a time of its own.
            trigger.deadline = trigger.deadline.max(now + fleet.context.policy.replan_deadline);
        }
        let Some(answer) = answer else {
            // Streets that are left in no route for no reason bring another try.
            return self.conclude(&search.input, trigger, Adopted::default(), fleet, now);
        };
        let chooses_trucks = search.input.chooses_trucks;
        let mut proposal = Proposal::new(search.input, answer);
        if chooses_trucks && !proposal.enlist(&mut trigger, fleet, now) {
            return self.plan_again(trigger);
        }
        if let Some(occasion) = search.occasion {
            let routes = if chooses_trucks { trigger.draft.clone() } else { proposal.draft(fleet.roster) };
            self.areas.remember(occasion, routes, &fleet.context.district);
        }

        // A plan is made again if news has superseded it, if it needs more trucks, or if its trucks have moved on.
        let wants_help = proposal.call_for_help(&mut trigger, fleet);
        let changes = proposal.changes(fleet, now);
        trigger.overtaken_by = proposal.overtaken_by(&changes, &trigger, fleet.roster, now);
        let is_overtaken = !trigger.overtaken_by.is_empty();
        let has_had_its_search = !search.is_superseded && !wants_help;
        if has_had_its_search {
            self.premises.is_review_owed |= trigger.puts_off_review();
            self.premises.owed_a_search.extend(proposal.trucks_owed_a_search());
        }
        if !has_had_its_search || is_overtaken && trigger.times_overtaken < MOST_TIMES_OVERTAKEN {
            if !chooses_trucks {
                trigger.draft = proposal.draft(fleet.roster);
                trigger.searched_for = if has_had_its_search { trigger.causes.clone() } else { Vec::new() };
            }
            trigger.times_overtaken += u32::from(is_overtaken && !search.is_superseded);
            return self.plan_again(trigger);
        }

        let moved = count_moved(&changes, fleet);
        let mut rerouted = Vec::new();
        for (index, commitment, rest) in changes {
            commitment.reroute(&mut fleet.roster[index], &rest, &trigger.causes, fleet.context, now);
            rerouted.push(index);
        }
        proposal.explain(fleet.ledger, fleet.roster, fleet.context);
        self.conclude(
            &proposal.into_input(),
            trigger,
            Adopted { rerouted, moved, solved: Some(&answer.solved) },
            fleet,
            now,
        );
    }

    fn plan_again(&mut self, trigger: Trigger) {
        self.pending = Some(trigger.merge(self.pending.take()));
    }

    /// No truck can be given work, so all of it waits.
    fn go_without_plan(&mut self, input: &PlanInput, trigger: Trigger, fleet: &mut Fleet, now: Time) {
        let is_after_hours = fleet.roster.iter().any(|truck| truck.availability() == Availability::OffShift);
        for (_, due) in fleet.ledger.chosen_mut(|pass, due| due.is_possible() && !input.kept_out.contains(&pass)) {
            due.obstacle = Some(if is_after_hours { Verdict::NoTime } else { Verdict::NoTruck });
        }
        self.conclude(input, trigger, Adopted::default(), fleet, now);
    }

    fn conclude(
        &mut self,
        input: &PlanInput,
        trigger: Trigger,
        Adopted { mut rerouted, moved, solved }: Adopted,
        fleet: &mut Fleet,
        now: Time,
    ) {
        rerouted.extend(relieve_others(input, &trigger.causes, fleet, now));
        for truck in rerouted.iter().map(|&index| &fleet.roster[index]) {
            self.premises.note_route(truck, fleet.context, now);
            fleet.effects.push(Effect::Route(truck.order(fleet.context)));
        }
        let replan = Replan {
            number: self.requested,
            causes: trigger.causes,
            requested: trigger.since,
            deadline: trigger.deadline,
            finished: now,
            rerouted: rerouted.into_iter().map(|index| fleet.roster[index].id.clone()).collect(),
            moved,
            unserved: solved.map_or(fleet.ledger.all_due().len(), |solved| solved.audit.unserved),
            figures: solved.map_or_else(Figures::default, |solved| solved.audit.figures),
        };
        self.last = Some(replan.clone());
        fleet.effects.push(Effect::Replanned(replan));
    }
}
