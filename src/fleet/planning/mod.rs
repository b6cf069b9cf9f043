//! Decides when to plan, and sees each plan through from its request to its routes.
//!
//! An alert takes three calls. The steps are those of "The life of an alert" in `docs/algorithm.md`.
//!
//! - [`Planning::want`] notes it in the *pending* [`Trigger`], which says what a plan is wanted for and by when.
//! - [`Planning::start`] is step 2. It commits the trucks, tells the planner what has changed, and asks it for a plan.
//!   That is the [`Search`] *under way*.
//! - [`Planning::finish`] is step 8. It takes the answer and sends the new routes. If they cannot be sent, they become a
//!   [`Draft`], and the trigger is pending again.
//!
//! Two things can happen in between. News may come, and [`Search::impact_of`] says what that does to the search. And the
//! search may be a cycle's long one, which only a new cycle or the end of a hold cuts short. Other news that cannot wait
//! *pauses* it, and has a plan of its own.
//!
//! Plans are also wanted without any news, when the fleet no longer fits the [`Premises`] of the last one.

mod adoption;
mod areas;
mod briefing;
mod committing;
mod draft;
mod input;
mod news;
mod premises;
mod relief;
mod search;
mod stored;
mod trigger;
mod water_needs;

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use self::adoption::{NewRoute, Proposal, count_moved};
use self::areas::{Areas, Occasion};
pub(super) use self::briefing::Briefing;
use self::briefing::Terms;
use self::draft::Draft;
use self::input::{Extent, PlanInput};
use self::news::News;
use self::premises::Premises;
use self::relief::relieve_others;
use self::search::{Impact, Search};
use self::trigger::Trigger;
use super::ledger::Ledger;
use super::roster::Roster;
use super::truck::{Availability, Truck};
use super::{Cause, Context, Effect, PlanRequest, Policy, Replan, Time, Verdict};
use crate::planner::{Answer, Figures, Solved};
use crate::units::Seconds;

/// A plan that its trucks have overtaken this often is sent as it is; the matcher will notice a truck that misses it.
const MOST_TIMES_OVERTAKEN: u32 = 3;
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

/// What a plan has changed. Where no plan could be made, that is nothing.
#[derive(Default)]
struct Adopted<'a> {
    rerouted: Vec<usize>,
    /// The number of passes that have gone to another truck.
    moved: usize,
    solved: Option<&'a Solved>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "stored::StoredPlanning")]
pub(super) struct Planning {
    /// What the next plan is wanted for.
    pending: Option<Trigger>,
    under_way: Option<Search>,
    /// A cycle's long search, while the one under way has paused it.
    #[serde(skip_serializing_if = "Option::is_none")]
    paused: Option<Search>,
    premises: Premises,
    #[serde(skip)]
    next_survey: Time,
    /// How many plans have been asked for.
    requested: u64,
    /// The number of the last search for a whole cycle's routes.
    pub cycle_plan: u64,
    pub areas: Areas,
    pub last: Option<Replan>,
}

/// The first call: a plan is wanted.
impl Planning {
    /// The work or the means have changed, and the search under way, if any, does not know.
    pub fn want(&mut self, cause: Cause, policy: &Policy, effects: &mut Vec<Effect>, now: Time) {
        let allowed = if cause.starts_work() { policy.plan_deadline } else { policy.replan_deadline };
        if let Some(search) = &mut self.under_way {
            let impact = search.impact_of(&cause, allowed, now);
            search.is_outdated |= matches!(impact, Impact::Replaces | Impact::Outdates);
            if matches!(impact, Impact::Hurries | Impact::Replaces) {
                effects.push(Effect::Hurry);
            }
        }
        if cause.is_of_holds() {
            self.forget_earlier_holds();
        }
        self.pending = Trigger::merge_all([self.pending.take(), Some(Trigger::new(cause, now + allowed, now))]);
    }

    /// A route must not say both that the fleet is held and that it is not.
    fn forget_earlier_holds(&mut self) {
        let searches = self.under_way.iter_mut().chain(&mut self.paused);
        for trigger in searches.map(|search| &mut search.trigger).chain(&mut self.pending) {
            trigger.causes.retain(|cause| !cause.is_of_holds());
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
        let [paused, under_way] = [self.paused.take(), self.under_way.take()].map(|lost| Some(lost?.trigger));
        self.pending = Trigger::merge_all([paused, under_way, self.pending.take()]);
        if let Some(trigger) = &mut self.pending {
            trigger.deadline = now + policy.replan_deadline;
            trigger.draft = Draft::default();
        }
    }

    pub fn is_busy(&self) -> bool {
        self.pending.is_some() || self.under_way.is_some()
    }

    pub fn is_making_a_cycle(&self) -> bool {
        let searches = self.under_way.iter().chain(&self.paused);
        searches.map(|search| &search.trigger).chain(&self.pending).any(Trigger::is_cycle)
    }

    pub fn is_searching(&self) -> bool {
        self.under_way.is_some()
    }

    /// The alerts that are still to have their first plan.
    pub fn alerts_awaiting(&self) -> BTreeSet<&str> {
        let triggers = self.pending.iter().chain(self.under_way.iter().map(|search| &search.trigger));
        triggers.flat_map(|trigger| &trigger.causes).filter_map(Cause::alert).collect()
    }
}

/// The second call: the planner is asked.
impl Planning {
    /// Whether a plan is wanted, and need not wait for the search under way.
    pub fn is_due(&self) -> bool {
        let Some(pending) = &self.pending else { return false };
        self.under_way.as_ref().is_none_or(|search| search.is_long && pending.is_pressing() && !pending.is_cycle())
    }

    /// Asks for the plan that is wanted, unless there is no truck to plan for.
    pub fn start(&mut self, fleet: &mut Fleet, now: Time) {
        let Some(mut trigger) = self.pending.take() else { return };
        if let Some(long_search) = self.under_way.take() {
            self.paused = Some(Search { is_outdated: true, ..long_search });
        }
        let is_long = trigger.needs_long_search();
        if is_long {
            self.pending = trigger.split_off_alerts();
            trigger.deadline = now + fleet.context.policy.plan_deadline;
        }

        let extent = if self.paused.is_some() { Extent::AlertsAndRoutes } else { Extent::AllThatIsDue };
        let (input, mut terms) = PlanInput::new(&trigger, extent, fleet, now);
        let occasion = if is_long { self.hand_out_areas(&mut terms, fleet) } else { None };
        self.premises.take(fleet.roster, fleet.context, now);
        self.requested += 1;
        if input.commitments.is_empty() && !input.chooses_trucks {
            self.go_without_plan(&input, trigger, fleet, now);
            self.under_way = self.paused.take();
            return;
        }

        self.ask_the_planner(&trigger, terms, fleet, now);
        // What is left after a hold has the long search too, but it is no cycle's list.
        let is_whole_cycle = is_long && trigger.causes.contains(&Cause::Cycle);
        if is_whole_cycle {
            self.cycle_plan = self.requested;
        }
        let occasion = occasion.filter(|_| is_whole_cycle);
        self.under_way = Some(Search { trigger, input, is_long, occasion, is_outdated: false });
    }

    /// Returns `None` if the fleet keeps no areas.
    fn hand_out_areas(&self, terms: &mut Terms, fleet: &Fleet) -> Option<Occasion> {
        let occasion = fleet.context.policy.keeps_areas.then(|| Occasion::of(terms, fleet))?;
        self.areas.hand_out(occasion, terms, fleet);
        Some(occasion)
    }

    fn ask_the_planner(&self, trigger: &Trigger, terms: Terms, fleet: &mut Fleet, now: Time) {
        let news = News::of(trigger, fleet.roster, fleet.ledger);
        let request = PlanRequest {
            #[cfg(test)]
            expected_demands: briefing::all_demands(&terms, &news, fleet.ledger, fleet.context, now),
            deadline: trigger.deadline,
            number: self.requested,
            causes: trigger.causes.clone(),
            is_long: trigger.needs_long_search(),
        };
        let changes = fleet.briefing.work_changes(terms, &news, fleet.ledger, fleet.context, now);
        fleet.effects.extend([Effect::Tell(changes), Effect::Plan(request)]);
    }

    /// No truck can be given work, so all of it waits.
    fn go_without_plan(&mut self, input: &PlanInput, trigger: Trigger, fleet: &mut Fleet, now: Time) {
        let is_after_hours = fleet.roster.iter().any(|truck| truck.availability() == Availability::OffShift);
        for (_, due) in fleet.ledger.chosen_mut(|pass, due| due.is_possible() && !input.kept_out.contains(&pass)) {
            due.obstacle = Some(if is_after_hours { Verdict::NoTime } else { Verdict::NoTruck });
        }
        self.conclude(input, trigger, Adopted::default(), fleet, now);
    }
}

/// The third call: the answer is sent, or becomes the draft of another try.
impl Planning {
    /// Takes the answer to [`Effect::Plan`]; `None` if the planner failed.
    pub fn finish(&mut self, answer: Option<&Answer>, fleet: &mut Fleet, now: Time) {
        let Some(mut search) = self.under_way.take() else { return };
        self.under_way = self.paused.take();
        if search.is_long {
            // Should its routes need a re-plan before they are sent, that has a time of its own.
            search.trigger.deadline = search.trigger.deadline.max(now + fleet.context.policy.replan_deadline);
        }
        match answer {
            Some(answer) => self.adopt(answer, search, fleet, now),
            // Streets that are left in no route for no reason bring another try.
            None => self.conclude(&search.input, search.trigger, Adopted::default(), fleet, now),
        }
    }

    /// There are three reasons not to send an answer, and each leads to another try.
    fn adopt(&mut self, answer: &Answer, search: Search, fleet: &mut Fleet, now: Time) {
        let mut trigger = search.trigger;
        let mut proposal = Proposal::new(search.input, answer);

        // The first is that it takes all trucks to be in their yards, and the fleet has some that may be anywhere.
        if proposal.input().chooses_trucks && !proposal.enlist(&mut trigger, fleet, now) {
            return self.try_again(trigger);
        }
        if let Some(occasion) = search.occasion {
            self.areas.remember(occasion, proposal.routes(&trigger, fleet.roster), &fleet.context.district);
        }

        // The second is that its search did not know of some news, or did not have the trucks that it needs.
        let has_called_for_help = proposal.call_for_help(&mut trigger, fleet);
        if search.is_outdated || has_called_for_help {
            trigger.draft = Draft::to_search_again(proposal.routes(&trigger, fleet.roster));
            return self.try_again(trigger);
        }
        self.premises.is_review_owed |= trigger.puts_off_review();
        self.premises.owed_a_search.extend(proposal.trucks_owed_a_search());

        // The third is that trucks have driven past the start of their new routes.
        let new_routes = proposal.new_routes(fleet.roster, now);
        let overtaken_by = proposal.overtaken_by(&new_routes, &trigger, fleet.roster, now);
        if !overtaken_by.is_empty() && trigger.times_overtaken < MOST_TIMES_OVERTAKEN {
            let routes = proposal.routes(&trigger, fleet.roster);
            trigger.draft = Draft::to_mend(routes, trigger.causes.clone(), overtaken_by);
            trigger.times_overtaken += 1;
            return self.try_again(trigger);
        }

        self.send(&proposal, &new_routes, trigger, fleet, now);
    }

    fn try_again(&mut self, trigger: Trigger) {
        self.pending = Trigger::merge_all([Some(trigger), self.pending.take()]);
    }

    fn send(&mut self, proposal: &Proposal, new_routes: &[NewRoute], trigger: Trigger, fleet: &mut Fleet, now: Time) {
        let moved = count_moved(new_routes, fleet);
        for NewRoute { truck, commitment, rest } in new_routes {
            commitment.reroute(&mut fleet.roster[*truck], rest, &trigger.causes, fleet.context, now);
        }
        proposal.explain(fleet.ledger, fleet.roster, fleet.context);
        let rerouted = new_routes.iter().map(|new| new.truck).collect();
        let adopted = Adopted { rerouted, moved, solved: Some(proposal.solved()) };
        self.conclude(proposal.input(), trigger, adopted, fleet, now);
    }

    /// Every plan ends here, with or without new routes.
    fn conclude(&mut self, input: &PlanInput, trigger: Trigger, adopted: Adopted, fleet: &mut Fleet, now: Time) {
        let Adopted { mut rerouted, moved, solved } = adopted;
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
