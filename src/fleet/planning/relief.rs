//! What becomes of the trucks on the road that had no part in a plan, such as one that has stalled or is taken out.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Fleet;
use super::input::PlanInput;
use crate::fleet::ledger::Ledger;
use crate::fleet::truck::{Commitment, Truck, Workload};
use crate::fleet::{Cause, Context, Leg, Pass, Time};
use crate::network::Access;
use crate::network::routing::Goal;

/// Takes from those trucks what the plan gave to others. One that has nothing left is sent home. Returns those whose
/// routes have changed.
pub(super) fn relieve_others(input: &PlanInput, causes: &[Cause], fleet: &mut Fleet, now: Time) -> Vec<usize> {
    let Fleet { roster, ledger, context, .. } = fleet;
    let is_planned =
        |&index: &usize| input.includes(index) && roster[index].availability().workload(now) > Workload::Nothing;
    let on_a_trip = roster.indices().filter(|&index| roster[index].trip.is_some());
    let (planned, others): (Vec<usize>, Vec<usize>) = on_a_trip.partition(is_planned);
    if others.is_empty() {
        return others;
    }
    let mut taken = FxHashMap::default();
    for pass in planned.into_iter().flat_map(|index| ledger.served_along(roster[index].course().open_legs())) {
        *taken.entry(pass).or_default() += 1;
    }
    let relief = Relief { taken, causes, ledger, context, now };
    others.into_iter().filter(|&index| relief.relieve(&mut roster[index])).collect()
}

struct Relief<'a> {
    /// How many passes the plan's own trucks have over each street.
    taken: FxHashMap<Pass, usize>,
    causes: &'a [Cause],
    ledger: &'a Ledger,
    context: &'a Context,
    now: Time,
}

impl Relief<'_> {
    /// Returns whether the truck has a new route.
    fn relieve(&self, truck: &mut Truck) -> bool {
        let workload = truck.availability().workload(self.now);
        let is_in_doubt = truck.placing().is_in_doubt(self.now);
        if is_in_doubt && workload == Workload::Anything {
            truck.is_owed_a_plan = true;
            return false;
        }
        let is_legal = truck.is_route_legal(self.context) && !truck.is_heading_into_a_ban(self.context, self.now);
        let may_go_on = is_legal && workload > Workload::Nothing;
        let keeps = |leg: &Leg| may_go_on && self.is_left_to_it(leg);
        let streets = truck.course().legs_left().iter().filter(|leg| leg.spray);
        let (kept, lost): (Vec<Leg>, Vec<Leg>) = streets.partition(|leg| keeps(leg));
        let loses_work = lost.iter().any(|leg| !self.is_just_finished(leg, truck));

        // No plan is made for a truck that cannot work fully, so what it is owed is settled here.
        let is_owed = !is_in_doubt && std::mem::take(&mut truck.is_owed_a_plan) && workload < Workload::Anything;
        let needs_a_route = is_owed || truck.course().has_fallen_back() || self.causes.iter().any(Cause::renews_routes);
        let has_no_better_way = truck.availability().is_stranded() && lost.is_empty();
        if !loses_work && !needs_a_route && (is_legal || has_no_better_way) {
            return false;
        }

        if is_in_doubt {
            // Any new way may miss it now. Only a hold cannot wait, and for that its old way is sent with the spray off.
            truck.is_owed_a_plan = true;
            let must_stop_spraying = self.context.hold.is_some() && loses_work;
            let can_take_it_up = truck.terminal.behind_since().is_none() && truck.course().progress().is_some();
            if must_stop_spraying && can_take_it_up {
                truck.reissue(keeps, self.causes, &self.context.district, self.now);
            }
            return must_stop_spraying && can_take_it_up;
        }
        // A route that the truck has left cannot be sent again.
        let is_on_its_route = truck.course().progress().is_some() || truck.tracker.has_yet_to_leave();
        if kept.is_empty() || !is_on_its_route {
            self.send_home(truck);
        } else {
            truck.reissue(keeps, self.causes, &self.context.district, self.now);
            // It now drives through streets that it does not spray, and deserves a better way once it is back.
            truck.trip.iter_mut().for_each(|trip| trip.is_outdated = true);
        }
        true
    }

    /// Whether the street is still due, and the planned trucks do not have all of its passes.
    fn is_left_to_it(&self, leg: &Leg) -> bool {
        let Some((pass, due)) = self.ledger.served_by(leg.arc).and_then(|pass| Some((pass, self.ledger.due(pass)?)))
        else {
            return false;
        };
        self.taken.get(&pass).copied().unwrap_or(0) < usize::from(due.passes_left(pass, &self.context.district))
    }

    fn is_just_finished(&self, leg: &Leg, truck: &Truck) -> bool {
        let is_on_it = truck.course().legs_left().first().is_some_and(|here| here.arc == leg.arc);
        is_on_it && (leg.is_credited || self.ledger.served_by(leg.arc).is_none())
    }

    fn send_home(&self, truck: &mut Truck) {
        let Self { context, now, .. } = *self;
        let mut commitment = Commitment::new(truck, now, context, now);
        // A truck that is sent home from work finishes a street whose end it is about to reach, because no fix could
        // tell that from shutting off a few metres short. Only a hold stops the spray at once.
        let finishes_its_street = truck.availability().workload(now) == Workload::Nothing && context.hold.is_none();
        let finished = if finishes_its_street { commitment.legs.len().saturating_sub(1) } else { 0 };
        for (step, leg) in commitment.legs.iter_mut().enumerate() {
            *leg = Leg { spray: leg.spray && step < finished, ..leg.without_work() };
        }
        let home = Goal::Depot(truck.home(&context.district));
        let way_with =
            |access: &Access| context.router.for_access(access).pathfinder().path(commitment.vehicle_state, home);
        let access = commitment.access(truck, context, now);
        // A truck that a ban has closed in has to drive through some of it, and takes the shortest way home.
        let way = way_with(&access).or_else(|| way_with(&Access::of_kind(access.kind))).unwrap_or_default();
        let with_pauses =
            |leg: Leg| Leg { enter: truck.shift.after(commitment.ready, leg.enter - commitment.ready), ..leg };
        let rest = Leg::driving(&context.district.problem, way, commitment.ready).map(with_pauses).collect_vec();
        commitment.reroute(truck, &rest, self.causes, context, now);
        truck.retime(context);
    }
}
