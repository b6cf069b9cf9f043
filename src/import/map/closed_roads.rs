//! Where the roads that no truck may use meet the others. They are no part of the network, but a driver sees them.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::extract::{Extract, Way};
use super::rules::Flow;
use crate::network::{ClosedRoad, LonLat, Projection};
use crate::units::Metres;

/// A road's direction is taken towards its first point that is this far off, for lines often kink in a junction.
const LOOK: Metres = Metres(10.0);

/// By the id of the node that they are at.
pub(super) type Mouths = FxHashMap<i64, Vec<ClosedRoad>>;

/// The mouths that the `closed` ways have at each node that `is_on_a_link`.
pub(super) fn mouths<'a>(
    extract: &Extract,
    closed: impl Iterator<Item = &'a Way>,
    is_on_a_link: impl Fn(i64) -> bool,
) -> Mouths {
    let mut mouths = Mouths::default();
    for Way { road, nodes } in closed {
        for (position, &node) in nodes.iter().enumerate().filter(|&(_, &node)| is_on_a_link(node)) {
            let Some(&place) = extract.places.get(&node) else { continue };
            let on_the_map = |node: &i64| extract.places.get(node).copied();
            let onwards = bearing(place, nodes[position + 1..].iter().map_while(on_the_map));
            let backwards = bearing(place, nodes[..position].iter().rev().map_while(on_the_map));
            for (bearing, inward) in [(onwards, Flow::AgainstTheWay), (backwards, Flow::AlongTheWay)] {
                let mouth = bearing.map(|bearing| ClosedRoad { place, bearing, only_comes_in: road.flow == inward });
                mouths.entry(node).or_default().extend(mouth);
            }
        }
    }
    mouths
}

/// In whole degrees, or `None` if the road does not go on to this side.
fn bearing(from: LonLat, beyond: impl Iterator<Item = LonLat>) -> Option<f64> {
    let towards = beyond.find_or_last(|place| place.distance_to(from) >= LOOK)?;
    let projection = Projection::around(from);
    Some(projection.project(from).bearing_to(projection.project(towards)).round().rem_euclid(360.0))
}
