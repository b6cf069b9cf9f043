//! Checks a finished plan against where the trucks are now, and makes it theirs.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Fleet;
use super::input::PlanInput;
use super::trigger::Trigger;
use crate::fleet::ledger::Ledger;
use crate::fleet::roster::Roster;
use crate::fleet::truck::{Commitment, HASTE, Workload};
use crate::fleet::{Context, Leg, Pass, Refill, Time, Verdict};
use crate::network::routing::Goal;
use crate::planner::{Reason, Sequence, Solved};
use crate::units::{Litres, Seconds};

/// A finished plan, before it is sent.
pub(super) struct Proposal<'a> {
    input: PlanInput,
    solved: &'a Solved,
}

impl<'a> Proposal<'a> {
    pub fn new(input: PlanInput, solved: &'a Solved) -> Self {
        Self { input, solved }
    }

    /// Adds the trucks that the planner chose and the fleet lacks. Returns whether the plan is
    /// theirs as it is; it is not if the fleet had trucks already, which may be anywhere.
    pub fn enlist(&mut self, trigger: &mut Trigger, fleet: &mut Fleet, now: Time) -> bool {
        let (routes, Fleet { roster, ledger, context, .. }) = (&self.solved.plan.routes, fleet);
        let mut owned = roster.owned().map(|truck| (truck.depot, truck.id.clone())).collect_vec();
        let is_whole_fleet = owned.is_empty();
        let mut lacking = routes.len().saturating_sub(owned.len());
        for (number, route) in routes.iter().enumerate() {
            // A truck of another depot will do if the fleet has enough trucks.
            let at_its_depot = owned.iter().position(|(depot, _)| *depot == route.depot);
            let position = at_its_depot.or((lacking == 0 && !owned.is_empty()).then_some(0));
            let index = match position.and_then(|position| roster.find(&owned.remove(position).1).ok()) {
                Some(index) => index,
                None => {
                    lacking = lacking.saturating_sub(1);
                    let index = roster.enlist(route.depot, &context.district);
                    roster[index].is_in_balance = false;
                    roster[index].follow_hours(&ledger.record.current, context, now);
                    self.input.commitments.push((index, Commitment::new(&roster[index], now, context, now)));
                    index
                }
            };
            roster[index].is_in_balance |= trigger.is_cycle();
            trigger.draft.push((roster[index].id.clone(), self.sequence_of(number)));
        }
        // They were planned to leave at time zero, and cannot before they have their routes.
        (self.input.began, trigger.has_enlisted) = (now, !routes.is_empty());
        is_whole_fleet
    }

    /// Calls on more trucks if the plan has shown that it needs them. Returns whether it did.
    pub fn call_for_help(&self, trigger: &mut Trigger, fleet: &mut Fleet) -> bool {
        let lacks_trucks = |reason: &Reason| {
            matches!(reason, Reason::NoWater | Reason::NoTime | Reason::NoTruck | Reason::ExceedsTank)
        };
        let needs_spares =
            self.input.has_left_out_spares && self.solved.plan.unserved.iter().any(|entry| lacks_trucks(&entry.reason));
        trigger.calls_on_spares |= needs_spares;
        if !self.input.has_idle_trucks {
            return needs_spares;
        }
        let starts = self.latest_starts(fleet.roster, fleet.context);
        let mut escalates = false;
        for (pass, due) in fleet.ledger.all_due_mut().filter(|(_, due)| !due.is_escalated) {
            due.is_escalated =
                due.deadline().is_some_and(|deadline| starts.get(&pass).is_some_and(|&start| start > deadline));
            escalates |= due.is_escalated;
        }
        // A plan is made again only once for this, so that a storm of late streets cannot hold it back.
        let is_first_time = escalates && !std::mem::replace(&mut trigger.has_escalated, true);
        needs_spares || is_first_time
    }

    /// By when each urgent street is very likely to be begun.
    fn latest_starts(&self, roster: &Roster, context: &Context) -> FxHashMap<Pass, Time> {
        let (PlanInput { problem, began, commitments, .. }, mut starts) = (&self.input, FxHashMap::default());
        for ((index, _), timetable) in commitments.iter().zip(&self.solved.audit.timetables) {
            let served =
                timetable.passages.iter().filter_map(|passage| Some((&problem.demands[passage.serves?], passage)));
            for (demand, passage) in served.filter(|(demand, _)| demand.latest.is_some()) {
                starts.insert(
                    demand.into(),
                    roster[*index].schedule().very_likely_by(*began + passage.start, context, *began),
                );
            }
        }
        starts
    }

    /// Each truck's streets, for the next search to start from.
    pub fn draft(&self) -> Vec<(String, Sequence)> {
        let routes = self.solved.plan.routes.iter().enumerate();
        routes.map(|(number, route)| (route.truck.clone(), self.sequence_of(number))).collect()
    }

    /// The trucks whose routes it changes, each with its commitment and what follows that.
    pub fn changes(&self, Fleet { roster, .. }: &Fleet, now: Time) -> Vec<(usize, &Commitment, Vec<Leg>)> {
        let is_changed = |(route, (index, commitment)): &(usize, &(usize, Commitment))| {
            let truck = &roster[*index];
            truck.availability().workload(now) > Workload::Nothing
                && !commitment.is_unchanged_by(truck, &self.sequence_of(*route))
        };
        let changed = self.input.commitments.iter().enumerate().filter(is_changed);
        changed.map(|(route, (index, commitment))| (*index, commitment, self.legs_of(route))).collect()
    }

    /// Its water points are the district's, and not the problem's.
    fn sequence_of(&self, route: usize) -> Sequence {
        let mut sequence = self.solved.plan.routes[route].sequence();
        sequence.refills.iter_mut().for_each(|refill| refill.water_point = self.input.water_points[refill.water_point]);
        sequence
    }

    fn legs_of(&self, route: usize) -> Vec<Leg> {
        let PlanInput { problem, began, water_points, .. } = &self.input;
        let (route, timetable) = (&self.solved.plan.routes[route], &self.solved.audit.timetables[route]);
        let legs = route.steps.iter().zip(&timetable.passages).map(|(&step, passage)| {
            let (leg, demand) =
                (Leg::new(problem, step, *began + passage.start), passage.serves.map(|id| &problem.demands[id]));
            // A driver who is ahead of the plan must not begin a street before its hours either.
            let may_be_early =
                demand.and_then(|demand| demand.earliest).is_some_and(|opens| passage.start < opens * HASTE);
            Leg {
                urgent: demand.is_some_and(|demand| demand.latest.is_some()),
                duration: passage.duration,
                turn: passage.turn,
                wait: Some(passage.wait).filter(|&wait| wait >= Seconds(1.0) || may_be_early),
                ..leg
            }
        });
        let mut legs = legs.collect_vec();
        for planned in &route.refills {
            let takes = problem.water_points[planned.water_point].fill_time;
            let refill = Some(Refill { water_point: water_points[planned.water_point], takes, is_done: false });
            match legs.get_mut(planned.after_steps) {
                Some(leg) => leg.refill = refill,
                None => legs.last_mut().into_iter().for_each(|last| last.last_refill = refill),
            }
        }
        legs
    }

    /// Notes for each street why it has no truck, if it has none.
    pub fn explain(&self, ledger: &mut Ledger, roster: &Roster, context: &Context, now: Time) {
        let district = &context.district;
        let largest = roster.owned().map(|truck| truck.tank.size).reduce(Litres::max);
        let unserved = self.solved.plan.unserved.iter();
        let reasons: FxHashMap<Pass, Verdict> = unserved
            .map(|entry| (Pass { link: entry.link, direction: entry.direction }, (&entry.reason).into()))
            .collect();
        let urgent = self.input.problem.demands.iter().filter(|demand| demand.latest.is_some());
        let with_window: FxHashSet<Pass> = urgent.map(Pass::from).collect();
        let unseen: FxHashSet<Pass> = self.solved.passed_over.iter().flat_map(|&route| self.passes_of(route)).collect();
        for (pass, due) in ledger.all_due_mut().filter(|(pass, _)| !self.input.kept_out.contains(pass)) {
            // The planner saw only the trucks that can work now.
            let fits = || Some(district.problem.water_for(&due.demand(pass, district, now))) <= largest;
            let reason = reasons
                .get(&pass)
                .map(|&why| if why == Verdict::ExceedsTank && fits() { Verdict::NoTruck } else { why });
            due.obstacle = reason;
            due.missed_by = None;
            due.is_window_planned = with_window.contains(&pass) && (due.is_window_planned || !unseen.contains(&pass));
        }
    }

    /// The passes in the route that the plan has for one of its trucks.
    fn passes_of(&self, route: usize) -> impl Iterator<Item = Pass> {
        self.solved.audit.timetables[route].demands().map(|id| Pass::from(&self.input.problem.demands[id]))
    }

    /// The trucks with late streets that a longer or a wider search might still help.
    pub fn trucks_owed_a_search(&self) -> impl Iterator<Item = String> {
        let Solved { plan, passed_over, broken_off, .. } = self.solved;
        passed_over.iter().chain(broken_off).map(|&route| plan.routes[route].truck.clone())
    }

    /// Whether any of its trucks has a place that is not in doubt.
    pub fn has_a_sure_truck(&self, roster: &Roster, now: Time) -> bool {
        self.input.commitments.iter().any(|(index, _)| !roster[*index].placing().is_in_doubt(now))
    }

    pub fn into_input(self) -> PlanInput {
        self.input
    }
}

/// Takes from the trucks that had no part in a plan what it gave to others. One that has nothing left
/// is sent home. Returns those whose routes have changed.
pub(super) fn relieve_others(
    input: &PlanInput,
    trigger: &Trigger,
    roster: &mut Roster,
    ledger: &Ledger,
    context: &Context,
    now: Time,
) -> Vec<usize> {
    let is_planned =
        |index: usize| input.includes(index) && roster[index].availability().workload(now) > Workload::Nothing;
    let (planned, others): (Vec<usize>, Vec<usize>) =
        roster.indices().filter(|&index| roster[index].trip.is_some()).partition(|&index| is_planned(index));
    if others.is_empty() {
        return others;
    }
    let legs = planned.into_iter().flat_map(|index| roster[index].course().open_legs());
    let taken: FxHashSet<Pass> = legs.filter(|leg| leg.spray).filter_map(|leg| ledger.served_by(leg.arc)).collect();
    let relieve = |&index: &usize| {
        let truck = &mut roster[index];
        let is_in_doubt = truck.placing().is_in_doubt(now);
        let may_work_fully = truck.availability().workload(now) == Workload::Anything;
        let (may_work, is_legal) = (
            truck.availability().workload(now) > Workload::Nothing,
            truck.course().is_route_legal(truck.home(&context.district), context),
        );
        // A route that the truck has left cannot be sent again.
        let can_keep =
            may_work && is_legal && (truck.course().progress().is_some() || truck.tracker.has_yet_to_leave());
        let keeps =
            |leg: &Leg| may_work && is_legal && ledger.served_by(leg.arc).is_some_and(|pass| !taken.contains(&pass));
        let (kept, lost): (Vec<Leg>, Vec<Leg>) =
            truck.course().legs_left().iter().filter(|leg| leg.spray).partition(|leg| keeps(leg));
        // A street that it has just finished is not one that it loses.
        let loses_any =
            lost.iter().any(|leg| leg.arc != truck.course().legs_left()[0].arc || ledger.served_by(leg.arc).is_some());
        let is_owed = !is_in_doubt && std::mem::take(&mut truck.is_owed_a_plan) && !may_work_fully;
        let is_renewed =
            is_owed || truck.course().has_fallen_back() || trigger.causes.iter().any(|cause| cause.renews_routes());
        if is_in_doubt && may_work_fully {
            truck.is_owed_a_plan = true;
            return false;
        }
        if !loses_any && !is_renewed && (is_legal || truck.availability().is_stranded() && lost.is_empty()) {
            return false;
        }
        if is_in_doubt {
            // Any route may miss it now. Only a hold cannot wait, and for that its old way is sent with the spray off.
            truck.is_owed_a_plan = true;
            let must_stop_spraying = context.hold.is_some() && loses_any;
            if !must_stop_spraying || truck.terminal.behind_since().is_some() || truck.course().progress().is_none() {
                return false;
            }
            truck.reissue(keeps, &trigger.causes, &context.district, now);
        } else if kept.is_empty() || !can_keep {
            let mut commitment = Commitment::new(truck, now, context, now);
            // A truck that is sent home from work finishes a street whose end it is about to reach, because no fix
            // could tell that from shutting off a few metres short. Only a hold stops the spray at once.
            let finishes_its_street = !may_work && context.hold.is_none();
            let finished = if finishes_its_street { commitment.legs.len().saturating_sub(1) } else { 0 };
            for (step, leg) in commitment.legs.iter_mut().enumerate() {
                *leg = Leg { spray: leg.spray && step < finished, ..leg.without_work() };
            }
            let way =
                context.router.pathfinder().path(commitment.vehicle_state, Goal::Depot(truck.home(&context.district)));
            let rest = Leg::driving(&context.district.problem, way.unwrap_or_default(), commitment.ready);
            let rest = rest
                .map(|leg| Leg { enter: truck.shift.after(commitment.ready, leg.enter - commitment.ready), ..leg })
                .collect_vec();
            commitment.reroute(truck, &rest, &trigger.causes, context, now);
            truck.retime(context);
        } else {
            truck.reissue(keeps, &trigger.causes, &context.district, now);
            // It now drives through streets that it does not spray, and deserves a better way once it is back.
            truck.trip.iter_mut().for_each(|trip| trip.is_outdated = true);
        }
        true
    };
    others.into_iter().filter(relieve).collect()
}
