//! Which trucks of a large fleet a re-plan is put to. The others keep their routes, and the planner never sees them.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::Fleet;
use super::need::Need;
use crate::fleet::ledger::Due;
use crate::fleet::truck::{Commitment, Truck};
use crate::fleet::{Cause, Pass};
use crate::network::Point;

/// Trucks near the trouble join those that it concerns: this many at least, and more while the routes together have
/// less than this share of [`crate::fleet::Policy::largest_replan`].
const FEWEST_HELPERS: usize = 3;
const MOST_HELPERS: usize = 10;
const USUAL_SHARE: f64 = 0.3;
/// How many trucks with nothing to spray join, of the regular ones and of the spares.
const IDLE_TRUCKS: usize = 3;
/// The places that the trucks' distances are measured to.
const MOST_SPOTS: usize = 40;

/// Takes out of `commitments` the trucks that have nothing to do with `need`. Returns the passes that are not to be
/// planned either: theirs, and the farthest of those that earlier plans had no truck for. `taken` are placed already.
pub(super) fn narrow(
    commitments: &mut Vec<(usize, Commitment)>,
    taken: &FxHashSet<Pass>,
    need: &Need,
    fleet: &Fleet,
) -> FxHashSet<Pass> {
    let Fleet { roster, ledger, context, .. } = fleet;
    if !applies(need, fleet) {
        return FxHashSet::default();
    }
    let (map, largest) = (&context.district.map, context.policy.largest_replan);
    let place_of = |pass: Pass| map.point_of(map.network.link(pass.link).from);
    let in_routes: FxHashSet<Pass> =
        commitments.iter().flat_map(|&(index, _)| passes_of(&roster[index], fleet)).collect();
    // What was closed or cut off may not be any more.
    let has_opened = need.causes.iter().any(|cause| matches!(cause, Cause::Opened(_) | Cause::StreetOpened(_)));
    let may_be_served = |pass: Pass, due: &Due| {
        let is_open = || context.router.is_open(pass.link.arc(true)) && context.district.is_reachable(pass);
        due.is_possible() || has_opened && !due.is_given_up() && is_open()
    };
    let (leftovers, mut unplaced): (Vec<_>, Vec<_>) = (ledger.all_due())
        .filter(|(pass, due)| may_be_served(*pass, due) && !in_routes.contains(pass) && !taken.contains(pass))
        .partition(|(_, due)| due.is_possible() && due.obstacle.is_some() && due.deadline().is_none());
    if unplaced.len() > largest {
        return FxHashSet::default();
    }
    // A truck that has come free may help with any alert.
    let has_free_truck = need.causes.contains(&Cause::Leftovers);
    let is_alerted = |due: &Due| {
        let mut alerts = need.causes.iter().filter_map(Cause::alert);
        has_free_truck && due.deadline().is_some() || alerts.any(|alert| due.is_claimed_by(alert))
    };
    unplaced.extend(ledger.all_due().filter(|(_, due)| is_alerted(due)));
    let wanted: FxHashSet<Pass> = unplaced.iter().map(|&(pass, _)| pass).collect();

    let is_concerned = |(index, commitment): &(usize, Commitment)| {
        let truck = &roster[*index];
        let mut streets = commitment.rest_of(truck).iter().filter(|leg| leg.spray).map(|leg| ledger.served_by(leg.arc));
        need.causes.iter().any(|cause| cause.subject() == truck.id)
            || streets.any(|pass| pass.is_none_or(|pass| wanted.contains(&pass)))
            || !commitment.still_does(truck, context)
    };
    let (mut chosen, others): (Vec<_>, Vec<_>) = std::mem::take(commitments).into_iter().partition(is_concerned);
    let position = |(_, commitment): &(usize, Commitment)| map.point_of(commitment.stance.node);
    let mut spots = unplaced.iter().map(|&(pass, _)| place_of(pass)).collect_vec();
    if spots.is_empty() {
        spots.extend(chosen.iter().map(position).chain(leftovers.iter().map(|&(pass, _)| place_of(pass))));
    }

    let streets_of = |(index, commitment): &(usize, Commitment)| {
        commitment.rest_of(&roster[*index]).iter().filter(|leg| leg.spray).count()
    };
    let mut streets = wanted.len() + chosen.iter().map(streets_of).sum::<usize>();
    let (mut helpers, mut idle, mut kept_out) = (0, [0, 0], FxHashSet::default());
    for entry in nearest_first(others, position, &spots) {
        let (own, kind) = (streets_of(&entry), usize::from(roster[entry.0].is_spare));
        let has_room = helpers < MOST_HELPERS && (streets + own) as f64 <= USUAL_SHARE * largest as f64;
        if own == 0 && idle[kind] < IDLE_TRUCKS {
            idle[kind] += 1;
        } else if own > 0 && !spots.is_empty() && (helpers < FEWEST_HELPERS || has_room) {
            (helpers, streets) = (helpers + 1, streets + own);
        } else {
            kept_out.extend(passes_of(&roster[entry.0], fleet));
            continue;
        }
        chosen.push(entry);
    }
    let places = chosen.iter().map(position).collect_vec();
    let leftovers = nearest_first(leftovers, |&(pass, _)| place_of(pass), &places);
    kept_out.extend(leftovers.skip((USUAL_SHARE * largest as f64) as usize).map(|(pass, _)| pass));
    chosen.sort_by_key(|&(index, _)| index);
    *commitments = chosen;
    kept_out
}

/// Whether the fleet is too large to be planned whole for `need`, and need not be.
pub(super) fn applies(need: &Need, Fleet { ledger, context, .. }: &Fleet) -> bool {
    ledger.all_due().len() > context.policy.largest_replan
        && !need.causes.iter().any(|cause| cause.renews_routes() || *cause == Cause::Files)
}

pub(super) fn passes_of(truck: &Truck, fleet: &Fleet) -> impl Iterator<Item = Pass> {
    truck.open_legs().iter().filter(|leg| leg.spray).filter_map(|leg| fleet.ledger.served_by(leg.arc))
}

/// The nearest to each of `spots` come first, then the second nearest, and so on, so that no spot goes without.
fn nearest_first<T>(items: Vec<T>, place: impl Fn(&T) -> Point, spots: &[Point]) -> impl Iterator<Item = T> {
    let (places, mut ranks) = (items.iter().map(place).collect_vec(), vec![usize::MAX; items.len()]);
    for spot in spots.iter().step_by(spots.len().div_ceil(MOST_SPOTS).max(1)) {
        let order = (0..places.len()).sorted_by_cached_key(|&item| places[item].distance_to(*spot).0 as u64);
        order.enumerate().for_each(|(rank, item)| ranks[item] = ranks[item].min(rank));
    }
    items.into_iter().zip(ranks).sorted_by_key(|&(_, rank)| rank).map(|(item, _)| item)
}
