//! Leads a truck back from a street that its driver has found blocked.
//!
//! Routes turn round only at junctions, and keep to the signs. A truck that stands before a blockage may be able to do
//! neither. So it is committed to going back, as far as the first junction from which the planner has a way home.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::Truck;
use crate::fleet::{Context, Leg, Time, WayOut};
use crate::network::routing::Goal;
use crate::network::{Access, ArcId, Network, VehicleState};
use crate::units::Metres;

/// Nobody is asked to go back further than this against the signs. The truck then counts as stranded.
const LONGEST_WAY_BACK: Metres = Metres(1000.0);

/// The steps to commit a truck to, in place of those that would lead to `usual_end`; `None` if those will do.
pub(super) fn legs(truck: &Truck, usual_end: VehicleState, context: &Context, now: Time) -> Option<Vec<Leg>> {
    let (spot, _) = truck.tracker.whereabouts()?;
    let ahead = if truck.course().progress().is_some() { truck.course().legs_left() } else { &[] };
    let part = ahead.first().and_then(|here| here.way_out);
    let reported = || context.blockages.iter().filter(|blockage| blockage.truck == truck.id);
    let faces_a_blockage = reported().any(|it| it.forward.map(|forward| it.link.arc(forward)) == Some(spot.arc));
    let is_shut_in = || reported().next().is_some() && !has_a_way_home(truck, usual_end, context);

    let (part_of_this_step, back) = if part == Some(WayOut::Back) {
        (part, ahead[1..].iter().take_while(|leg| leg.way_out == part).map(|leg| leg.arc).collect())
    } else if faces_a_blockage || is_shut_in() {
        (Some(WayOut::Abandoned), way_back(truck, spot.arc, context)?)
    } else if part == Some(WayOut::Abandoned) {
        // The street is open again before the truck has turned round.
        (None, Vec::new())
    } else {
        return None;
    };

    // The steps behind the truck stay in its route until their spraying is judged.
    let open = truck.course().open_legs();
    let behind = if ahead.is_empty() { &[] } else { &open[..open.len().saturating_sub(ahead.len())] };
    let problem = &context.district.problem;
    let entered = now - problem.times.driving.time_for(spot.offset.max(Metres::ZERO));
    let here = Leg::driving(problem, [spot.arc], entered).map(|leg| Leg { way_out: part_of_this_step, ..leg });
    let back = Leg::driving(problem, back, now).map(|leg| Leg { way_out: Some(WayOut::Back), ..leg });
    Some(behind.iter().map(|leg| Leg { way_out: None, refill: None, ..*leg }).chain(here).chain(back).collect())
}

/// Where a truck stands after `arc`. One that has reversed out of a one-way street may go on in any direction.
pub(super) fn state_after(arc: ArcId, network: &Network) -> VehicleState {
    if network.is_legal(arc) { network.after(arc) } else { VehicleState::parked(network.head(arc)) }
}

fn has_a_way_home(truck: &Truck, from: VehicleState, context: &Context) -> bool {
    let access = Access::of_kind(truck.kind(&context.district));
    context.router.for_access(&access).pathfinder().path(from, Goal::Depot(truck.home(&context.district))).is_some()
}

/// The shortest way back from `here` along the roads by which a truck can have come.
fn way_back(truck: &Truck, here: ArcId, context: &Context) -> Option<Vec<ArcId>> {
    let network = context.district.network();
    let kind = truck.kind(&context.district);
    let mut seen = BTreeSet::from([here.link()]);
    let mut ways = BinaryHeap::from([Reverse((0_u32, vec![here.reversed()]))]);
    while let Some(Reverse((metres, way))) = ways.pop() {
        let last = *way.last()?;
        if has_a_way_home(truck, state_after(last, network), context) {
            return Some(way);
        }
        for &came_by in network.entering(network.head(last)) {
            let length = Metres(metres.into()) + network.length(came_by);
            let can_be_driven = context.router.is_open(came_by) && network.admits(kind, came_by.link());
            if can_be_driven && length <= LONGEST_WAY_BACK && seen.insert(came_by.link()) {
                ways.push(Reverse((length.0 as u32, [&way[..], &[came_by.reversed()]].concat())));
            }
        }
    }
    None
}
