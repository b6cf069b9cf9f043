//! What an import found, for the person who ran it.

use std::fmt;

use itertools::Itertools;

use super::Import;
use crate::network::LinkId;
use crate::units::{Litres, Metres};

const STREETS_NAMED: usize = 10;

/// The alternate form names every street that cannot be reached.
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
            writeln!(out, "Depot {}: node {}{place}{chosen}", depot.id.escape_debug(), node.id)?;
        }
        if !problem.trucks.is_empty() {
            let water: Litres = problem.trucks.iter().map(|truck| problem.tank_of(truck)).sum();
            writeln!(out, "Trucks: {}, with {:.0} l of water", problem.trucks.len(), water.0)?;
        }
        let due = km(&mut problem.demands.iter().map(|demand| demand.link));
        let water: Litres = problem.demands.iter().map(|demand| problem.water_for(demand)).sum();
        writeln!(out, "Due: {} streets, {due:.1} km, {:.0} l of water", problem.demands.len(), water.0 + 0.0)?;
        let no_spray = network.links().iter().filter(|link| link.no_spray).count();
        writeln!(out, "Motorways and tunnels, which may be driven but are not due by default: {no_spray} links")?;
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
        self.ignored.iter().try_for_each(|(what, count)| writeln!(out, "Ignored: {count} {what}"))?;
        self.remarks.iter().try_for_each(|remark| writeln!(out, "Streets: {remark}"))
    }
}
