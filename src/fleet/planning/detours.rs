//! Leads a truck round a closed street that it was only to drive through. No search is needed for that, which matters
//! in a large fleet: a road by the depot is in every route.

use itertools::Itertools;

use super::Fleet;
use super::need::Need;
use crate::fleet::truck::{Commitment, Truck, Workload};
use crate::fleet::{Context, Effect, Leg, Time};
use crate::network::routing::{Goal, Pathfinder};

/// How many links before and after a closed one may change. A longer stretch finds a better way, and takes longer to.
const STRETCH: usize = 25;

pub(super) fn send(need: &mut Need, Fleet { roster, context, effects, .. }: &mut Fleet, now: Time) {
    let mut pathfinder = context.router.pathfinder();
    let is_concerned = |truck: &&mut Truck| {
        truck.availability().workload(now) > Workload::Nothing
            && !truck.is_place_in_doubt(now)
            && truck.open_legs().iter().any(|leg| !context.router.is_open(leg.arc))
    };
    for truck in roster.iter_mut().filter(is_concerned) {
        let commitment = Commitment::new(truck, now, context, now);
        if let Some(rest) = around_closures(truck, &commitment, context, &mut pathfinder) {
            commitment.reroute(truck, &rest, &need.causes, context, now);
            truck.retime(context);
            effects.push(Effect::Route(truck.order(context)));
            need.detoured.push(truck.id.clone());
        }
    }
}

/// What is to follow the commitment. `None` if the route needs no detour, or needs more than that.
fn around_closures(
    truck: &Truck,
    commitment: &Commitment,
    context: &Context,
    pathfinder: &mut Pathfinder,
) -> Option<Vec<Leg>> {
    let (district, home) = (&context.district, truck.home(&context.district));
    let first_closed = |legs: &[Leg]| legs.iter().position(|leg| !context.router.is_open(leg.arc));
    let is_mere_drive = |leg: &&Leg| !leg.spray && leg.refill.is_none() && leg.last_refill.is_none();
    let rest = commitment.rest_of(truck);
    let mut legs = first_closed(rest).filter(|_| commitment.joins_route()).map(|_| rest.to_vec())?;
    while let Some(closed) = first_closed(&legs) {
        let from = closed - legs[..closed].iter().rev().take(STRETCH).take_while(is_mere_drive).count();
        let to = Some(closed + legs[closed..].iter().take(STRETCH).take_while(is_mere_drive).count())
            .filter(|&to| to > closed)?;
        let stance = legs[..from].iter().fold(commitment.stance, |at, leg| district.network().advance(at, leg.arc));
        let way = pathfinder.path(stance, legs.get(to).map_or(Goal::Depot(home), |leg| Goal::Enter(leg.arc)))?;
        let detour = Leg::driving(&district.problem, way, legs[from].enter).collect_vec();
        legs.splice(from..to, detour);
    }
    context.leads_home(commitment.stance, &legs, home).then_some(legs)
}
