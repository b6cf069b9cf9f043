//! Which trucks take part in a plan, and which passes they will make whatever that plan says.

use super::Fleet;
use crate::fleet::ledger::Ledger;
use crate::fleet::roster::Roster;
use crate::fleet::truck::{Availability, Commitment, Truck, Workload};
use crate::fleet::{Context, Effect, Leg, Notice, Pass, Time};
use crate::network::routing::Goal;

/// The trucks that are given work: those that can do anything or, with none such, those that may yet.
pub(super) fn commit_trucks(fleet: &mut Fleet, sent: Time, now: Time) -> Vec<(usize, Commitment)> {
    let Fleet { roster, context, effects, .. } = fleet;
    let mut commitments = Vec::new();
    for (index, truck) in roster.iter_mut().enumerate() {
        if matches!(
            truck.availability(),
            Availability::OffShift
                | Availability::Held(_)
                | Availability::BrokenDown
                | Availability::TakenOut
                | Availability::Unlisted { .. }
        ) {
            continue;
        }
        let commitment = Commitment::new(truck, sent, context, now);
        if !has_a_way_home(truck, &commitment, context, now) {
            effects.extend(
                (!truck.availability().is_stranded()).then(|| Effect::Notice(Notice::Stranded(truck.id.clone()))),
            );
            truck.set_availability(Availability::Stranded, now);
            continue;
        }
        if truck.availability().is_stranded() {
            truck.set_availability(Availability::Working, now);
        }
        commitments.push((index, commitment));
    }
    let is_able = |(index, _): &(usize, Commitment)| roster[*index].availability().workload(now) == Workload::Anything;
    if commitments.iter().any(is_able) {
        commitments.retain(is_able);
    }
    commitments
}

/// Whether the planner will find one. It keeps a truck out of every ban that it might meet, which the route in force
/// need not do.
fn has_a_way_home(truck: &Truck, commitment: &Commitment, context: &Context, now: Time) -> bool {
    let access = commitment.access(truck, context, now);
    let is_held_back = |leg: &Leg| context.district.network().is_banned_for(&access, leg.arc.link());
    let is_clear_of_bans = access.bans.is_empty() || !commitment.rest_of(truck).iter().any(is_held_back);
    let home = Goal::Depot(truck.home(&context.district));
    commitment.is_on_course && is_clear_of_bans
        || context.router.for_access(&access).pathfinder().path(commitment.vehicle_state, home).is_some()
}

/// Takes the trucks whose place is in doubt out of `commitments`, and returns their passes. If that would leave none,
/// those stay that are most likely on their routes.
pub(super) fn set_aside_doubtful(
    commitments: &mut Vec<(usize, Commitment)>,
    fleet: &mut Fleet,
    now: Time,
) -> Vec<Pass> {
    let are_all_in_doubt = commitments.iter().all(|(index, _)| fleet.roster[*index].placing().is_in_doubt(now));
    let is_set_aside = |(index, _): &mut (usize, Commitment)| {
        let truck = &fleet.roster[*index];
        if are_all_in_doubt { truck.placing().is_unknown(now) } else { truck.placing().is_in_doubt(now) }
    };
    let doubtful: Vec<usize> = commitments.extract_if(.., is_set_aside).map(|(index, _)| index).collect();
    for index in fleet.roster.indices() {
        let is_planned = commitments.iter().any(|(planned, _)| *planned == index);
        fleet.roster[index].is_owed_a_plan &= !is_planned && fleet.roster[index].trip.is_some();
    }
    let mut passes = Vec::new();
    for index in doubtful {
        fleet.roster[index].is_owed_a_plan = true;
        passes.extend(fleet.ledger.served_along(fleet.roster[index].course().open_legs()));
    }
    passes
}

/// The passes that are not the planner's to place: those that trucks are committed to, and the
/// routine ones of trucks that are waited for.
pub(super) fn passes_taken(
    commitments: &[(usize, Commitment)],
    roster: &Roster,
    ledger: &Ledger,
    context: &Context,
    now: Time,
) -> Vec<Pass> {
    let committed =
        commitments.iter().flat_map(|(index, commitment)| ledger.served_along(commitment.open_legs(&roster[*index])));
    let is_waited_for = |&index: &usize| {
        let truck = &roster[index];
        truck.availability().workload(now) == Workload::Routine
            && commitments.iter().all(|(other, _)| *other != index)
            && truck.is_route_legal(context)
    };
    let held = roster
        .indices()
        .filter(is_waited_for)
        .flat_map(|index| ledger.served_along(roster[index].course().open_legs()));
    let is_routine = |&pass: &Pass| ledger.due(pass).is_some_and(|due| due.aim(pass, &context.district).is_none());
    committed.chain(held.filter(is_routine)).collect()
}
