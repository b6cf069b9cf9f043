//! The terms of one plan: which trucks it has, how far each is committed, and which passes it may place.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::Fleet;
use super::briefing::Terms;
use super::committing::{commit_trucks, passes_taken, set_aside_doubtful};
use super::trigger::Trigger;
use super::water_needs::WaterNeeds;
use crate::fleet::itinerary::sequence_of;
use crate::fleet::ledger::Due;
use crate::fleet::truck::{Commitment, Truck, Workload};
use crate::fleet::{Cause, Context, Pass, Time};
use crate::planner::{self, FleetSize, Pauses, Rules, WaterPointId};
use crate::units::{Metres, Seconds};

/// A truck or two can take on this much spraying. More than that is shared out under the balance rule.
const LITTLE_WORK: Seconds = Seconds(900.0);

/// Which of the due passes a plan is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    AllThatIsDue,
    /// While a cycle's routes are being searched for, its streets are left to that search.
    AlertsAndRoutes,
}

#[derive(Clone, Debug)]
pub(super) struct PlanInput {
    /// The problem's time zero.
    pub began: Time,
    /// For each of the problem's water points, its position in the district's.
    pub water_points: Vec<WaterPointId>,
    /// For each of the problem's trucks, its position in the roster and its commitment.
    pub commitments: Vec<(usize, Commitment)>,
    /// The passes that are due and were not put to the planner.
    pub kept_out: FxHashSet<Pass>,
    /// Whether the planner is to choose the trucks, for a fleet with no list.
    pub chooses_trucks: bool,
    pub has_left_out_spares: bool,
    /// Whether a truck with water has nothing to do, and is not to be sent merely to save time.
    pub has_idle_trucks: bool,
}

impl PlanInput {
    pub fn new(trigger: &Trigger, extent: Extent, fleet: &mut Fleet, now: Time) -> (Self, Terms) {
        let mut commitments = commit_trucks(fleet, trigger.deadline.max(now), now);
        let of_doubtful = set_aside_doubtful(&mut commitments, fleet, now);
        let mut terms = Terms::new(rules_for(trigger, fleet.context, now), relieved_trucks(fleet, now));
        terms.set_aside =
            fleet.roster.iter().filter(|truck| truck.is_owed_a_plan).map(|truck| truck.id.clone()).collect();
        let kept_out = withhold_passes(&mut terms, &commitments, of_doubtful, extent, fleet, now);
        let Fleet { roster, context, .. } = &*fleet;
        let water = WaterNeeds::of(&terms, fleet);

        let chooses_trucks = must_choose_trucks(&water, trigger, fleet);
        let available = if chooses_trucks { 0 } else { commitments.len() };
        commitments.truncate(available);
        let has_idle_trucks = commitments.iter().any(|(index, commitment)| water.is_idle(&roster[*index], commitment));
        if chooses_trucks {
            set_rules_for_new_trucks(&mut terms.rules, &water, fleet, now);
        } else {
            add_trucks(&mut terms, &mut commitments, &water, trigger, fleet, now);
            // Working times drift apart on any day, and evening them out would move streets among all the trucks.
            if extent == Extent::AlertsAndRoutes || !shares_work_anew(&terms, trigger, fleet, now) {
                terms.rules.max_imbalance = None;
            }
        }
        let input = Self {
            began: now,
            water_points: context.water_points.in_use.clone(),
            has_left_out_spares: commitments.len() < available,
            commitments,
            kept_out,
            chooses_trucks,
            has_idle_trucks,
        };
        (input, terms)
    }

    pub fn includes(&self, truck: usize) -> bool {
        self.commitments.iter().any(|(index, _)| *index == truck)
    }
}

/// The trucks that are out, and whose pinned streets the others may take over.
fn relieved_trucks(Fleet { roster, context, .. }: &Fleet, now: Time) -> BTreeSet<String> {
    let is_out =
        |truck: &&Truck| context.policy.takes_over_pinned && truck.availability().workload(now) < Workload::Routine;
    roster.iter().filter(is_out).map(|truck| truck.id.clone()).collect()
}

/// Keeps from the planner what is not its to place. Returns those of these passes that still await a plan.
fn withhold_passes(
    terms: &mut Terms,
    commitments: &[(usize, Commitment)],
    mut of_doubtful: Vec<Pass>,
    extent: Extent,
    Fleet { roster, ledger, context, .. }: &Fleet,
    now: Time,
) -> FxHashSet<Pass> {
    // A closed street is put to the planner in any case, so that the plan gives the reason why it is left.
    of_doubtful.retain(|pass| context.router.is_open(pass.link.arc(true)));
    let taken = passes_taken(commitments, roster, ledger, context, now);
    terms.withhold(taken.into_iter().chain(of_doubtful.iter().copied()), ledger, &context.district);
    let mut kept_out: FxHashSet<Pass> = of_doubtful.into_iter().filter(|pass| terms.withheld.contains(pass)).collect();
    if extent == Extent::AlertsAndRoutes {
        let in_routes = roster.iter().flat_map(|truck| ledger.served_along(truck.course().open_legs()));
        let in_routes: FxHashSet<Pass> = in_routes.collect();
        let others = ledger.all_due().filter(|(pass, due)| !due.has_alerts() && !in_routes.contains(pass));
        kept_out.extend(others.map(|(pass, _)| pass));
        terms.withheld.extend(&kept_out);
    }
    kept_out
}

fn rules_for(trigger: &Trigger, context: &Context, now: Time) -> Rules {
    let (rules, policy) = (&context.district.problem.rules, &context.policy);
    let renews_routes = trigger.causes.iter().any(Cause::renews_routes) && trigger.draft.is_empty();
    Rules {
        reassign: rules.reassign.max(policy.least_reassign),
        reroute: if renews_routes { Metres::ZERO } else { rules.reroute.max(policy.least_reroute) },
        end_full: rules.end_full && !context.water_points.in_use.is_empty(),
        bans: context.bans.counted_from(now),
        // Each truck has its own.
        until: None,
        pauses: Pauses::default(),
        ..rules.clone()
    }
}

/// Whether the fleet has no list of trucks, and lacks some.
fn must_choose_trucks(water: &WaterNeeds, trigger: &Trigger, Fleet { roster, context, .. }: &Fleet) -> bool {
    let capacity = roster.owned().map(|truck| truck.tank.size * water.usable).sum();
    let lacks_trucks = roster.owned().next().is_none() || trigger.is_cycle() && !water.are_met_by(capacity);
    context.district.problem.trucks.is_empty() && lacks_trucks && !trigger.has_enlisted && context.hold.is_none()
}

fn set_rules_for_new_trucks(rules: &mut Rules, water: &WaterNeeds, Fleet { ledger, context, .. }: &Fleet, now: Time) {
    let shift = context.shift_of(None, &ledger.record.current, now);
    rules.tank = water.only_just_fitting(rules.tank, rules.tank).unwrap_or(rules.tank * water.usable);
    rules.until = shift.ends.map(|ends| ends - context.policy.home_margin - now);
    rules.pauses = shift.pauses_from(now);
}

/// Takes the spares out of `commitments` while the others can do the work.
fn add_trucks(
    terms: &mut Terms,
    commitments: &mut Vec<(usize, Commitment)>,
    water: &WaterNeeds,
    trigger: &Trigger,
    Fleet { roster, ledger, context, .. }: &Fleet,
    now: Time,
) {
    let is_escalated = ledger.all_due().any(|(_, due)| due.is_escalated);
    let is_regular = |(index, _): &(usize, Commitment)| !roster[*index].is_spare || roster[*index].trip.is_some();
    let supply = commitments.iter().filter(|entry| is_regular(entry)).map(|(_, commitment)| commitment.water).sum();
    if is_escalated {
        // A cycle keeps its rule, and has the spares to send.
        if !trigger.needs_long_search() {
            terms.rules.fleet = FleetSize::Free;
        }
    } else if water.are_met_by(supply) && !trigger.calls_on_spares && commitments.iter().any(is_regular) {
        commitments.retain(is_regular);
    }
    for (index, commitment) in commitments.iter() {
        let mut listed = for_the_planner(&roster[*index], commitment, water, trigger, context, now);
        // A truck that is sent for one alert is not to be given a whole share of the work for that.
        listed.spare |= is_escalated && water.is_idle(&roster[*index], commitment) && !trigger.is_cycle();
        terms.trucks.push(listed);
    }
}

/// Whether much routine work is in no route, or a truck that can work again has nothing to do.
fn shares_work_anew(terms: &Terms, trigger: &Trigger, Fleet { ledger, context, .. }: &Fleet, now: Time) -> bool {
    let network = context.district.network();
    let mut is_held = vec![false; network.links().len()];
    terms.trucks.iter().flat_map(|truck| &truck.current).for_each(|arc| is_held[arc.link()] = true);
    let is_new = |&(pass, due): &(Pass, &Due)| !is_held[pass.link] && due.is_possible() && terms.includes(pass, due);
    let new_demands = ledger.all_due().filter(is_new).map(|(pass, due)| due.demand(pass, &context.district, now));
    let new_work: Seconds = new_demands
        .filter(|demand| demand.urgency().is_none())
        .map(|demand| demand.spray_time.unwrap_or_else(|| context.estimate.times.along(network, demand.link, true)))
        .sum();
    let mut available = trigger.causes.iter().filter_map(Cause::available_truck);
    let is_idle = |id: &str| terms.trucks.iter().any(|truck| truck.id == id && truck.current.is_empty());
    terms.rules.reroute == Metres::ZERO && trigger.causes.iter().any(Cause::renews_routes)
        || new_work > LITTLE_WORK
        || available.any(is_idle)
}

fn for_the_planner(
    truck: &Truck,
    commitment: &Commitment,
    water: &WaterNeeds,
    trigger: &Trigger,
    context: &Context,
    now: Time,
) -> planner::Truck {
    let (mut listed, tank) = (commitment.as_listed(truck, context, now), truck.supply(&context.district).tank());
    if let Some(street) = water.only_just_fitting(tank.size, tank.expected().level()) {
        listed.water = Some(street.max(commitment.water));
    }
    if let Some(street) = water.only_just_fitting(tank.size, tank.size).filter(|_| water.can_refill) {
        listed.tank = Some(listed.tank.map_or(street, |usable| usable.max(street)));
    }
    if let Some(draft) = trigger.draft.route_of(&truck.id) {
        listed.current.clone_from(&draft.streets);
        listed.current_refills = context.water_points.for_the_planner(&draft.refills);
    }
    let is_as_in_force = trigger.draft.is_empty() || listed.current == sequence_of(commitment.rest_of(truck)).streets;
    let is_outdated = trigger.news().any(|cause| cause.outdates_route_of(&truck.id));
    // The draft of a cycle has had the long search, so it is kept like a route in force.
    let is_draft_of_a_cycle = trigger.is_cycle() && !trigger.draft.is_empty();
    // So is any other that has had its search, or one truck's surprise would have all the routes searched again.
    let is_searched = !is_as_in_force && trigger.draft.is_settled_for(&truck.id);
    let keeps_route = is_draft_of_a_cycle
        || is_searched && !is_outdated
        || is_as_in_force && !is_outdated && commitment.still_does(truck, context);
    planner::Truck { reroute: (!keeps_route).then_some(Metres::ZERO), ..listed }
}
