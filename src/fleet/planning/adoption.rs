//! Checks a finished plan against where the trucks are now, and makes it theirs.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Fleet;
use super::input::PlanInput;
use super::trigger::Trigger;
use crate::fleet::ledger::{Due, Ledger};
use crate::fleet::roster::Roster;
use crate::fleet::truck::{Commitment, HASTE, Truck, Workload};
use crate::fleet::{Context, Leg, Pass, Refill, Time, Verdict};
use crate::planner::{self, Answer, Problem, Reason, Sequence, Solved};
use crate::units::{Litres, Seconds};

/// A finished plan, before it is sent.
pub(super) struct Proposal<'a> {
    input: PlanInput,
    problem: &'a Problem,
    solved: &'a Solved,
}

/// What a plan has for a truck whose route it changes.
pub(super) struct NewRoute<'a> {
    /// Its position in the roster.
    pub truck: usize,
    pub commitment: &'a Commitment,
    /// What follows the committed part.
    pub rest: Vec<Leg>,
}

impl<'a> Proposal<'a> {
    pub fn new(input: PlanInput, answer: &'a Answer) -> Self {
        Self { input, problem: &answer.problem, solved: &answer.solved }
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
            trigger.draft.routes.push((roster[index].id.clone(), self.sequence_of(number)));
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
        let mut escalates = false;
        for (pass, start) in self.pessimistic_starts(fleet.roster, fleet.context) {
            let is_too_late = |due: &Due| !due.is_escalated && due.deadline().is_some_and(|deadline| start > deadline);
            if let Some(due) = fleet.ledger.due_mut(pass).filter(|due| is_too_late(due)) {
                due.is_escalated = true;
                escalates = true;
            }
        }
        // A plan is made again only once for this, so that a storm of late streets cannot hold it back.
        let is_first_time = escalates && !std::mem::replace(&mut trigger.has_escalated, true);
        needs_spares || is_first_time
    }

    /// By when each urgent street is very likely to be begun.
    fn pessimistic_starts(&self, roster: &Roster, context: &Context) -> FxHashMap<Pass, Time> {
        let PlanInput { began, commitments, .. } = &self.input;
        let problem = self.problem;
        let mut starts: FxHashMap<Pass, Time> = FxHashMap::default();
        for ((index, _), timetable) in commitments.iter().zip(&self.solved.audit.timetables) {
            let served =
                timetable.passages.iter().filter_map(|passage| Some((&problem.demands[passage.serves?], passage)));
            for (demand, passage) in served.filter(|(demand, _)| demand.latest.is_some()) {
                let start = roster[*index].schedule().very_likely_by(*began + passage.start, context, *began);
                let of_its_last_pass = starts.entry(demand.into()).or_insert(start);
                *of_its_last_pass = start.max(*of_its_last_pass);
            }
        }
        starts
    }

    /// Each truck's streets, for a later search to start from. Trucks that the planner chose have theirs from
    /// [`Proposal::enlist`].
    pub fn routes(&self, trigger: &Trigger, roster: &Roster) -> Vec<(String, Sequence)> {
        if self.input.chooses_trucks {
            return trigger.draft.routes.clone();
        }
        let mut sequences = (0..self.solved.plan.routes.len()).map(|route| self.sequence_of(route)).collect_vec();
        self.suit_trucks_sent_meanwhile(&mut sequences, roster);
        self.solved.plan.routes.iter().map(|route| route.truck.clone()).zip(sequences).collect()
    }

    /// An alert may have sent a truck out that this plan took to be in its yard. Of the routes of the trucks that are
    /// like it, it gets the one with most of the streets that it was sent to. Otherwise it might have to cross the town
    /// after the alert, or go home while a second truck sets out.
    fn suit_trucks_sent_meanwhile(&self, sequences: &mut [Sequence], roster: &Roster) {
        let listed = &self.problem.trucks;
        let was_in_yard = |&route: &usize| !listed[route].is_under_way() && listed[route].current.is_empty();
        let mut free = (0..listed.len()).filter(was_in_yard).collect_vec();
        let has_own_water_points = self.problem.water_points.iter().any(|point| point.trucks.is_some());
        if free.is_empty() || self.problem.has_pinned_streets() || has_own_water_points {
            return;
        }
        for route in free.clone() {
            let legs = roster[self.input.commitments[route].0].course().open_legs();
            let sent_to: FxHashSet<_> = legs.iter().filter(|leg| leg.spray).map(|leg| leg.arc.link()).collect();
            if sent_to.is_empty() {
                continue;
            }
            let fit = |&other: &usize| {
                let streets = &sequences[other].streets;
                let in_common = streets.iter().filter(|arc| sent_to.contains(&arc.link())).count();
                (in_common, !streets.is_empty(), other == route)
            };
            let truck_of = |route: usize| &roster[self.input.commitments[route].0];
            let is_like = |other: usize| {
                truck_of(route).tank.size == truck_of(other).tank.size && have_one_shift(&listed[route], &listed[other])
            };
            let alike = free.iter().copied().filter(|&other| is_like(other));
            if let Some(best) = alike.max_by_key(fit) {
                sequences.swap(route, best);
            }
            free.retain(|&other| other != route);
        }
    }

    pub fn new_routes(&self, roster: &Roster, now: Time) -> Vec<NewRoute<'_>> {
        let is_changed = |(route, (index, commitment)): &(usize, &(usize, Commitment))| {
            let truck = &roster[*index];
            truck.availability().workload(now) > Workload::Nothing
                && !commitment.is_unchanged_by(truck, &self.sequence_of(*route))
        };
        let changed = self.input.commitments.iter().enumerate().filter(is_changed);
        changed
            .map(|(route, (index, commitment))| NewRoute { truck: *index, commitment, rest: self.legs_of(route) })
            .collect()
    }

    /// Its water points are the district's, and not the problem's.
    fn sequence_of(&self, route: usize) -> Sequence {
        let mut sequence = self.solved.plan.routes[route].sequence();
        sequence.refills.iter_mut().for_each(|refill| refill.water_point = self.input.water_points[refill.water_point]);
        sequence
    }

    fn legs_of(&self, route: usize) -> Vec<Leg> {
        let PlanInput { began, water_points, .. } = &self.input;
        let problem = self.problem;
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
    pub fn explain(&self, ledger: &mut Ledger, roster: &Roster, context: &Context) {
        let district = &context.district;
        let largest = roster.owned().map(|truck| truck.tank.size).reduce(Litres::max);
        let unserved = self.solved.plan.unserved.iter();
        let reasons: FxHashMap<Pass, Verdict> = unserved
            .map(|entry| (Pass { link: entry.link, direction: entry.direction }, (&entry.reason).into()))
            .collect();
        let urgent = self.problem.demands.iter().filter(|demand| demand.latest.is_some());
        let with_window: FxHashSet<Pass> = urgent.map(Pass::from).collect();
        let unseen: FxHashSet<Pass> =
            self.solved.not_searched.iter().flat_map(|&route| self.passes_of(route)).collect();
        let is_concerned = |pass: Pass, due: &Due| {
            let is_noted = due.was_reviewed() || due.missed_by.is_some();
            (is_noted || reasons.contains_key(&pass) || with_window.contains(&pass))
                && !self.input.kept_out.contains(&pass)
        };
        for (pass, due) in ledger.chosen_mut(is_concerned) {
            // The planner saw only the trucks that can work now.
            let fits = || Some(district.water_for_pass(pass)) <= largest;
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
        self.solved.audit.timetables[route].demands().map(|id| Pass::from(&self.problem.demands[id]))
    }

    /// The trucks with late streets that a longer or a wider search might still help.
    pub fn trucks_owed_a_search(&self) -> impl Iterator<Item = String> {
        let Solved { plan, not_searched, broken_off, .. } = self.solved;
        not_searched.iter().chain(broken_off).map(|&route| plan.routes[route].truck.clone())
    }

    /// The trucks that cannot be sent their new routes, because they have passed the junction from which they were planned,
    /// or their place has come into doubt.
    pub fn overtaken_by(&self, new_routes: &[NewRoute], trigger: &Trigger, roster: &Roster, now: Time) -> Vec<String> {
        // Among many trucks, some place is nearly always in doubt. So a plan that was made again is sent to a truck
        // that is most likely on its route.
        let has_a_sure_truck =
            self.input.commitments.iter().any(|(index, _)| !roster[*index].placing().is_in_doubt(now));
        let avoids_all_doubt = trigger.times_overtaken == 0 && has_a_sure_truck;
        let has_overtaken = |(truck, commitment): &(&Truck, &Commitment)| {
            let placing = truck.placing();
            let is_in_doubt = if avoids_all_doubt { placing.is_in_doubt(now) } else { placing.is_unknown(now) };
            !commitment.holds(truck) || is_in_doubt
        };
        let changed = new_routes.iter().map(|new| (&roster[new.truck], new.commitment));
        changed.filter(has_overtaken).map(|(truck, _)| truck.id.clone()).collect()
    }

    pub fn input(&self) -> &PlanInput {
        &self.input
    }

    pub fn solved(&self) -> &Solved {
        self.solved
    }
}

/// Whether two parked trucks of one kind work from the same depot, in the same hours and in the same role. A small difference in
/// their learnt pace or thirst does not count, because the plan that follows makes up for it.
fn have_one_shift(one: &planner::Truck, other: &planner::Truck) -> bool {
    one.depot == other.depot
        && one.kind == other.kind
        && one.spray_width == other.spray_width
        && one.ready == other.ready
        && one.until == other.until
        && one.pauses == other.pauses
        && one.spare == other.spare
}

/// How many passes these new routes take from one of their trucks and give to another.
pub(super) fn count_moved(new_routes: &[NewRoute], Fleet { roster, ledger, .. }: &Fleet) -> usize {
    let before = new_routes
        .iter()
        .flat_map(|new| ledger.served_along(new.commitment.rest_of(&roster[new.truck])).map(|pass| (pass, new.truck)));
    let holdings: FxHashSet<(Pass, usize)> = before.collect();
    let held: FxHashSet<Pass> = holdings.iter().map(|&(pass, _)| pass).collect();
    let taken_over = |new: &NewRoute| {
        let was_anothers = |pass: &Pass| held.contains(pass) && !holdings.contains(&(*pass, new.truck));
        ledger.served_along(&new.rest).filter(was_anothers).count()
    };
    new_routes.iter().map(taken_over).sum()
}
