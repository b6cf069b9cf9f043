//! A town's problem file, as its people edit it from week to week.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::RngExt;
use rand::seq::IteratorRandom;

use super::Rng;
use crate::network::{Link, LinkId, LonLat, Network, Node, NodeId, Turn};
use crate::planner::{Demand, Direction, Problem};
use crate::units::Metres;

/// The map after a refresh: some links are cut in two by a new side street, and all are in another
/// order. The first piece keeps the id. Also returns the pieces of each link that was cut.
pub(super) fn refreshed(problem: &Problem, rng: &mut Rng) -> (Problem, BTreeMap<String, [String; 2]>) {
    let old = &problem.network;
    let chosen = LinkId::all(old.links().len()).sample(rng, 8);
    let mut nodes = old.nodes().to_vec();
    let mut links = Vec::new();
    let mut cuts = BTreeMap::new();
    for (id, link) in LinkId::all(old.links().len()).rev().zip(old.links().iter().rev()) {
        if !chosen.contains(&id) {
            links.push(link.clone());
            continue;
        }
        let [from, to] = [link.from, link.to].map(|node| old.node(node).place.unwrap());
        let middle = LonLat { lon: from.lon.midpoint(to.lon), lat: from.lat.midpoint(to.lat) };
        let end = LonLat { lon: middle.lon + (to.lat - from.lat) * 0.2, lat: middle.lat - (to.lon - from.lon) * 0.2 };
        let [junction, dead_end] = [("m", middle), ("e", end)].map(|(kind, place)| {
            nodes.push(Node { id: format!("{}{kind}", link.id), place: Some(place) });
            NodeId::new(nodes.len() - 1)
        });
        let second = format!("{}b", link.id);
        let length = link.length / 2.0;
        links.push(Link { to: junction, length, ..link.clone() });
        links.push(Link { id: second.clone(), from: junction, length, ..link.clone() });
        links.push(Link::plain(format!("{}s", link.id), junction, dead_end, middle.distance_to(end).max(Metres(1.0))));
        cuts.insert(link.id.clone(), [link.id.clone(), second]);
    }
    let network = Network::new(nodes, links, []);
    let pieces = |link: LinkId| {
        let id = &old.link(link).id;
        let ids = cuts.get(id).map_or(std::slice::from_ref(id), |pieces| &pieces[..]);
        ids.iter().map(|id| network.find_link(id).unwrap()).collect::<Vec<_>>()
    };
    let piece_at = |link, via| {
        pieces(link)
            .into_iter()
            .find(|&piece| [network.link(piece).from, network.link(piece).to].contains(&via))
            .unwrap()
    };
    let banned: Vec<Turn> = old
        .banned_turns()
        .map(|Turn { from, via, to }| Turn { from: piece_at(from, via), via, to: piece_at(to, via) })
        .collect();
    let demands = problem
        .demands
        .iter()
        .flat_map(|demand| pieces(demand.link).into_iter().map(|link| Demand { link, ..demand.clone() }));
    let demands = demands.collect();
    (Problem { demands, network: Arc::new(network.with_banned_turns(banned)), ..problem.clone() }, cuts)
}

/// Returns the problem with other listed streets, sides, closures and trucks, on the same map.
pub(super) fn edited(problem: &Problem, rng: &mut Rng) -> Problem {
    let mut edited = problem.clone();
    let network = &problem.network;
    let kept = [1.0, 0.9, 0.3][rng.random_range(0..3)];
    edited.demands.clear();
    for &Demand { link, .. } in &problem.demands {
        let is_both_sides = !network.link(link).oneway && rng.random_bool(0.1);
        let sides: &[_] = if is_both_sides { &[Direction::Forward, Direction::Backward] } else { &[Direction::Either] };
        if rng.random_bool(kept) {
            edited.demands.extend(sides.iter().map(|&side| Demand::routine(link, side)));
        }
    }
    let closures = rng.random_range(0..3);
    edited.closed = LinkId::all(network.links().len()).sample(rng, closures);
    if rng.random_bool(0.4) {
        edited.trucks.remove(rng.random_range(0..edited.trucks.len()));
    }
    edited
}
