//! Finds the junction at which a depot is.

use itertools::Itertools;

use crate::import::map::BoundingBox;
use crate::network::{LonLat, Network, NodeId};
use crate::units::Metres;

/// A depot's junction is looked for this much farther away than the nearest one, because the nearest may be cut off.
const DEPOT_SLACK: Metres = Metres(300.0);
/// A depot that is farther than this from every junction is refused.
const FARTHEST_DEPOT: Metres = Metres(2000.0);
/// The round trips of at most this many junctions are compared.
const JUNCTIONS_TRIED: usize = 24;

/// Returns the junctions with their distances from `place`, the nearest first. Those on motorways and in tunnels are
/// left out, unless the map has no others.
fn junctions_around(network: &Network, place: LonLat) -> Vec<(Metres, NodeId)> {
    let on_the_surface = |&node: &NodeId| network.leaving(node).iter().any(|arc| !network.link(arc.link()).no_spray);
    let has_no_others = !NodeId::all(network.nodes().len()).any(|node| on_the_surface(&node));
    let nodes = NodeId::all(network.nodes().len()).filter(|node| has_no_others || on_the_surface(node));
    let measured = nodes.filter_map(|node| Some((network.node(node).place?.distance_to(place), node)));
    measured.sorted_by(|a, b| a.0.0.total_cmp(&b.0.0)).collect()
}

/// Returns the first of `junctions` whose round trips reach at least half as many arcs as those of the best one tried.
/// Only roads that are open to all trucks count.
fn well_connected(network: &Network, junctions: impl Iterator<Item = NodeId>) -> Option<NodeId> {
    let mut covered = vec![false; network.arc_bound()];
    let mut tried = Vec::new();
    for node in junctions {
        if network.leaving(node).iter().any(|&arc| covered[arc]) {
            continue;
        }
        let usable = network.arcs_on_round_trips([node], |link| network.is_open_to_all(link));
        let count = usable.iter().filter(|&&usable| usable).count();
        covered.iter_mut().zip(usable).for_each(|(covered, usable)| *covered |= usable);
        tried.push((node, count));
        if count > network.links().len() || tried.len() == JUNCTIONS_TRIED {
            break;
        }
    }
    let most = tried.iter().map(|&(_, count)| count).max()?;
    tried.into_iter().find(|&(_, count)| 2 * count >= most).map(|(node, _)| node)
}

/// Picks a well-connected junction near the middle of the map or of `bbox`, for a fleet that has no depot.
pub(super) fn central_junction(network: &Network, bbox: Option<BoundingBox>) -> Option<NodeId> {
    let places = network.nodes().iter().filter_map(|node| node.place);
    let places = places.filter(|&place| bbox.is_none_or(|bbox| bbox.contains(place))).collect_vec();
    let places = if places.is_empty() { bbox.iter().map(|bbox| bbox.south_west).collect() } else { places };
    let median = |of: fn(&LonLat) -> f64| places.iter().map(of).sorted_by(f64::total_cmp).nth(places.len() / 2);
    let mut junctions = junctions_around(network, LonLat { lon: median(|p| p.lon)?, lat: median(|p| p.lat)? });
    // Real junctions go first: a node in the middle of a two-way street has only four arcs.
    junctions.sort_by_key(|&(_, node)| network.leaving(node).len() + network.entering(node).len() < 5);
    well_connected(network, junctions.into_iter().map(|(_, node)| node))
}

/// Finds a well-connected junction for a depot at `place`.
pub(super) fn junction_near(network: &Network, place: LonLat) -> Result<NodeId, String> {
    let junctions = junctions_around(network, place);
    let nearest = junctions.first().map_or(Metres(f64::INFINITY), |&(distance, _)| distance);
    let close = junctions
        .into_iter()
        .take_while(|&(distance, _)| nearest <= FARTHEST_DEPOT && distance <= nearest + DEPOT_SLACK);
    well_connected(network, close.map(|(_, node)| node)).ok_or_else(|| {
        let LonLat { lon, lat } = place;
        let swapped = LonLat::checked(lat, lon).and_then(|swapped| junctions_around(network, swapped).first().copied());
        match swapped.filter(|&(distance, _)| distance <= FARTHEST_DEPOT) {
            Some(_) => format!("longitude {lon} and latitude {lat} look swapped; exchange them"),
            None => format!("the nearest junction is {:.1} km away; give a place on the map", nearest.km()),
        }
    })
}
