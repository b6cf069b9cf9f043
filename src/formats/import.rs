//! Turns a map into a problem: finds the depots' junctions and decides what is due.

use std::fmt;
use std::sync::Arc;

use itertools::Itertools;

use super::Flaw;
use super::osm::{Ignored, Streets};
use crate::network::{LinkId, LonLat, Network, NodeId};
use crate::planner::{Demand, Depot, Direction, Problem, Rules};
use crate::units::Metres;

/// A depot is looked for this much farther than the nearest junction, which may be cut off.
const DEPOT_SLACK: Metres = Metres(300.0);
const FARTHEST_DEPOT: Metres = Metres(2000.0);
const JUNCTIONS_TRIED: usize = 24;
const STREETS_NAMED: usize = 10;

pub(crate) struct Import {
    pub problem: Problem,
    chose_depot: bool,
    /// Streets that would be due, were they on a round trip from a depot.
    unreachable: Vec<LinkId>,
    unsprayable: usize,
    restrictions_applied: usize,
    ignored: Ignored,
}

pub(crate) fn import(streets: Streets, depots: &[LonLat]) -> Result<Import, Flaw> {
    let nodes: Vec<NodeId> = match depots {
        [] => central_junction(&streets.network).into_iter().collect(),
        places => places.iter().map(|&place| junction_near(&streets.network, place)).try_collect()?,
    };
    let network = Arc::new(streets.network);
    let usable = network.arcs_on_round_trips(nodes.iter().copied());
    let sprayable = LinkId::all(network.links().len()).filter(|&link| !network.link(link).no_spray);
    let (due, unreachable): (Vec<_>, Vec<_>) =
        sprayable.partition(|&link| network.arcs_of(link).any(|arc| usable[arc]));
    Ok(Import {
        chose_depot: depots.is_empty(),
        unsprayable: network.links().len() - due.len() - unreachable.len(),
        unreachable,
        restrictions_applied: streets.restrictions_applied,
        ignored: streets.ignored,
        problem: Problem {
            network,
            depots: (1..).zip(nodes).map(|(number, node)| Depot { id: format!("d{number}"), node }).collect(),
            demands: due.into_iter().map(|link| Demand::routine(link, Direction::Either)).collect(),
            trucks: Vec::new(),
            rules: Rules::practical(),
            closed: Vec::new(),
        },
    })
}

/// Nearest first, leaving out those on motorways and in tunnels.
fn junctions_around(network: &Network, place: LonLat) -> Vec<(Metres, NodeId)> {
    let on_the_surface = |&node: &NodeId| network.leaving(node).iter().any(|arc| !network.link(arc.link()).no_spray);
    let any = !NodeId::all(network.nodes().len()).any(|node| on_the_surface(&node));
    let nodes = NodeId::all(network.nodes().len()).filter(|node| any || on_the_surface(node));
    let measured = nodes.filter_map(|node| Some((network.node(node).place?.distance_to(place), node)));
    measured.sorted_by(|a, b| a.0.0.total_cmp(&b.0.0)).collect()
}

/// The first of `junctions` from which at least half as much can be served as from the best.
fn well_connected(network: &Network, junctions: impl Iterator<Item = NodeId>) -> Option<NodeId> {
    let (mut covered, mut tried) = (vec![false; network.arc_bound()], Vec::new());
    for node in junctions {
        if network.leaving(node).iter().any(|&arc| covered[arc]) {
            continue;
        }
        let usable = network.arcs_on_round_trips([node]);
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

fn central_junction(network: &Network) -> Option<NodeId> {
    let places = network.nodes().iter().filter_map(|node| node.place).collect_vec();
    let median = |of: fn(&LonLat) -> f64| places.iter().map(of).sorted_by(f64::total_cmp).nth(places.len() / 2);
    let mut junctions = junctions_around(network, LonLat { lon: median(|p| p.lon)?, lat: median(|p| p.lat)? });
    junctions.sort_by_key(|&(_, node)| network.leaving(node).len() + network.entering(node).len() < 5);
    well_connected(network, junctions.into_iter().map(|(_, node)| node))
}

fn junction_near(network: &Network, place: LonLat) -> Result<NodeId, Flaw> {
    let junctions = junctions_around(network, place);
    let nearest = junctions.first().map_or(Metres(f64::INFINITY), |&(distance, _)| distance);
    let close = junctions
        .into_iter()
        .take_while(|&(distance, _)| nearest <= FARTHEST_DEPOT && distance <= nearest + DEPOT_SLACK);
    well_connected(network, close.map(|(_, node)| node)).ok_or_else(|| {
        let remedy = "give the longitude first, and a place on the map";
        Flaw::at(
            format_args!("--depot {},{}", place.lon, place.lat),
            format_args!("the nearest junction is {:.1} km away; {remedy}", nearest.km()),
        )
    })
}

impl fmt::Display for Import {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (problem, network) = (&self.problem, &self.problem.network);
        let km = |links: &mut dyn Iterator<Item = LinkId>| {
            links.map(|link| network.link(link).length).sum::<Metres>().km() + 0.0
        };
        let (links, oneway) = (network.links().len(), network.links().iter().filter(|link| link.oneway).count());
        let total = km(&mut LinkId::all(links));
        writeln!(out, "Network: {links} links ({oneway} one-way), {total:.1} km, {} junctions", network.nodes().len())?;
        let banned = network.banned_turns().count();
        writeln!(out, "Turns: {banned} banned, by {} restrictions and by barriers", self.restrictions_applied)?;
        for depot in &problem.depots {
            let node = network.node(depot.node);
            let place = node.place.map(|place| format!(" at {},{}", place.lon, place.lat)).unwrap_or_default();
            let chosen =
                if self.chose_depot { ", a central junction picked because no --depot LON,LAT was given" } else { "" };
            writeln!(out, "Depot {}: node {}{place}{chosen}", depot.id, node.id)?;
        }
        let due = km(&mut problem.demands.iter().map(|demand| demand.link));
        let water = problem.water_along(Metres(due * 1000.0));
        writeln!(out, "Due: {} streets, {due:.1} km, {:.0} l of water", problem.demands.len(), water.0)?;
        writeln!(out, "Not due: {} links of motorway or tunnel, which may be driven", self.unsprayable)?;
        let cut_off = km(&mut self.unreachable.iter().copied());
        writeln!(
            out,
            "Cannot be reached from a depot and left again: {} streets, {cut_off:.1} km",
            self.unreachable.len()
        )?;
        let longest =
            self.unreachable.iter().map(|&link| network.link(link)).sorted_by(|a, b| b.length.0.total_cmp(&a.length.0));
        for link in longest.take(if out.alternate() { usize::MAX } else { STREETS_NAMED }) {
            writeln!(
                out,
                "  {} {}, {}",
                link.id,
                link.name.as_deref().unwrap_or("(no name)").escape_debug(),
                link.length
            )?;
        }
        if !out.alternate() && self.unreachable.len() > STREETS_NAMED {
            writeln!(out, "  and {} shorter ones; --verbose names them all", self.unreachable.len() - STREETS_NAMED)?;
        }
        self.ignored.iter().try_for_each(|(what, count)| writeln!(out, "Ignored: {count} {what}"))
    }
}
