//! What an import found, for the person who ran it.

use std::fmt;

use itertools::Itertools;

use super::Import;
use super::map::TruckSize;
use crate::formats::remarks::write_some;
use crate::network::{Link, LinkId};
use crate::planner::{Demand, FleetSize, Problem};
use crate::units::{Litres, Metres};

const MOST_NAMED: usize = 10;

/// The alternate form names every link and hydrant that cannot be reached, every tag and every remark.
impl fmt::Display for Import {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let problem = &self.problem;
        let network = &problem.network;
        // Adding zero turns the negative zero of an empty sum into a plain one.
        let km = |links: &mut dyn Iterator<Item = LinkId>| {
            links.map(|link| network.link(link).length).sum::<Metres>().km() + 0.0
        };
        let links = network.links().len();
        let oneway = network.links().iter().filter(|link| link.oneway).count();
        let total = km(&mut LinkId::all(links));
        writeln!(out, "Network: {links} links ({oneway} one-way), {total:.1} km, {} junctions", network.nodes().len())?;
        let Self { banned_turns, banned_paths, mid_street_turns, restrictions_applied, .. } = self;
        writeln!(
            out,
            "Turns: {banned_turns} banned, and {banned_paths} paths, by {restrictions_applied} restrictions and by barriers; {mid_street_turns} more in mid-street"
        )?;
        self.write_sizes(out)?;
        self.write_times(out)?;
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
            self.truck_remarks.titled("Trucks").fmt(out)?;
            self.write_shifts(out)?;
        }
        let due: Metres = problem.demands.iter().map(|demand| problem.length_of_passes(demand)).sum();
        let passes: usize = problem.demands.iter().map(|demand| usize::from(demand.count)).sum();
        let water: Litres = problem.demands.iter().map(|demand| problem.water_for_passes(demand)).sum();
        writeln!(out, "Due: {:.1} km in {passes} passes over links, {:.0} l of water", due.km(), water.0)?;
        self.write_areas(water, out)?;
        self.write_bans(out)?;
        let pinned = km(&mut problem.demands.iter().filter(|due| due.trucks.is_some()).map(|due| due.link));
        if problem.has_pinned_streets() {
            writeln!(out, "Pinned to trucks: {pinned:.1} km")?;
        }
        self.area_remarks.titled("Areas").fmt(out)?;
        let scheduled = km(&mut problem.demands.iter().filter(|due| !due.schedules.is_empty()).map(|due| due.link));
        if scheduled > 0.0 {
            let most = problem.schedules().map(|schedule| schedule.passes).max().unwrap_or_default();
            writeln!(
                out,
                "Programme: {scheduled:.1} km of that by a schedule, with up to {most} a day; `dynamix week` shows each cycle"
            )?;
        }
        for name in problem.programmes() {
            let has_it = |due: &&Demand| due.schedules.iter().any(|schedule| schedule.programme == Some(name));
            let length = km(&mut problem.demands.iter().filter(has_it).map(|due| due.link));
            writeln!(out, "Programme {name}: {length:.1} km get more passes while a dispatcher has it switched on")?;
        }
        let no_spray = network.links().iter().filter(|link| link.no_spray).count();
        writeln!(out, "Motorways and tunnels, which may be driven but are not due by default: {no_spray} links")?;
        let links = if self.unreachable.len() == 1 { "link" } else { "links" };
        let cut_off = self.unreachable.iter().map(|link| link.length).sum::<Metres>().km() + 0.0;
        writeln!(
            out,
            "Cannot be reached from a depot and left again: {cut_off:.1} km in {} {links}",
            self.unreachable.len()
        )?;
        let longest = self.unreachable.iter().sorted_by(|a, b| b.length.0.total_cmp(&a.length.0));
        let named = |link: &Link| {
            format!("{} {}, {}", link.id, link.name.as_deref().unwrap_or("(no name)").escape_debug(), link.length)
        };
        write_some(out, longest.map(named), MOST_NAMED, "shorter ones")?;
        self.findings.fmt(out)?;
        self.street_remarks.titled("Streets").fmt(out)?;
        self.write_water_points(out)
    }
}

impl Import {
    fn write_sizes(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Problem { network, trucks, .. } = &self.problem;
        let largest = self.fleet.sizes.iter().copied().fold(self.fleet.heaviest(), TruckSize::max);
        let up_to = if self.fleet.sizes.len() > 1 { "up to " } else { "" };
        writeln!(
            out,
            "Truck size: {up_to}{largest}; what --weight and the like or --trucks do not state follows from the tank"
        )?;
        for kind in trucks.iter().filter_map(|truck| truck.kind.as_ref()).unique() {
            let members =
                trucks.iter().filter(|truck| truck.kind.as_ref() == Some(kind)).map(|truck| &truck.id).collect_vec();
            let more = if members.len() > MOST_NAMED { " and more" } else { "" };
            let closed: Metres =
                network.links().iter().filter(|link| link.closed_to.contains(kind)).map(|link| link.length).sum();
            let members = members.iter().take(MOST_NAMED).join(", ");
            writeln!(out, "Kind {kind}: {members}{more}; {:.1} km of the network are closed to it", closed.km())?;
        }
        Ok(())
    }

    fn write_areas(&self, water: Litres, out: &mut fmt::Formatter) -> fmt::Result {
        let problem = &self.problem;
        let Some((sources, area)) = self.width_sources.as_ref().zip(problem.area_due()) else { return Ok(()) };
        writeln!(out, "Area: {area:.0} m², which get {:.3} l/m² on average", water.0 / area)?;
        writeln!(out, "Widths: {sources}")?;
        if !self.knows_spray_width {
            return writeln!(
                out,
                "Passes: each street gets one, however wide it is, because no --spray-width is given"
            );
        }
        let wide = problem.demands.iter().filter(|demand| demand.count > 1);
        let length: Metres = wide.map(|demand| problem.network.link(demand.link).length).sum();
        let most = problem.demands.iter().map(|demand| demand.count).max().unwrap_or(1);
        writeln!(out, "Passes: {:.1} km are wider than the spray, and no street needs more than {most}", length.km())?;
        if let Some((truck, length)) = super::passes::without_a_stand_in(problem) {
            let remedy = "to avoid that, give it the `spray_width_m` of another truck";
            let km = length.km();
            writeln!(
                out,
                "Warning: only truck {truck} has the spray for {km:.1} km, which stay dry while it is out; {remedy}"
            )?;
        }
        match problem.trucks.iter().filter(|truck| truck.spray_width.is_none()).count() {
            0 => Ok(()),
            count => {
                writeln!(out, "Warning: {count} of the trucks have no `spray_width_m`, and are taken to cover any pass")
            }
        }
    }

    fn write_bans(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let problem = &self.problem;
        let with_bans = problem.network.links().iter().filter(|link| !link.bans.is_empty());
        let length: Metres = with_bans.map(|link| link.length).sum();
        if problem.rules.bans.is_empty() {
            return Ok(());
        }
        writeln!(
            out,
            "Bans: {:.1} km are closed at certain hours or dates; the worker needs a `time_zone` for them",
            length.km()
        )?;
        if problem.starts_at.is_none() {
            writeln!(
                out,
                "Bans: the trucks have no hours, so `solve` keeps each ban all day unless it is given --day"
            )?;
        }
        if self.banned > Metres::ZERO {
            let cause = match problem.starts_at {
                Some(_) => "a ban holds there or on the way through all the shifts",
                None => {
                    "they lie under or behind a ban; to have them sprayed, give the trucks a `shift`, or list the streets"
                }
            };
            writeln!(out, "Bans: {:.1} km are not due, because {cause}", self.banned.km())?;
        }
        Ok(())
    }

    fn write_times(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Problem { network, times, .. } = &self.problem;
        let speeds = LinkId::all(network.links().len()).map(|link| times.speed(link, false).0);
        let (slowest, fastest) = speeds.minmax().into_option().unwrap_or_default();
        let speeds = if slowest == fastest { format!("{slowest}") } else { format!("{slowest} to {fastest}") };
        let u_turn = times.u_turn;
        let hairpins = network.sharp_turns().count();
        writeln!(
            out,
            "Times: driving at {speeds} km/h; {u_turn} for a U-turn, as for {hairpins} turns round a hairpin"
        )?;
        if !self.has_signals {
            writeln!(out, "Times: the map shows no traffic signals, so some wait is allowed for at every crossroads")?;
        }
        Ok(())
    }

    fn write_shifts(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let problem = &self.problem;
        let rules = &problem.rules;
        if let Some(time_zero) = problem.starts_at {
            let ends = problem.trucks.iter().filter(|truck| truck.until.is_some()).count();
            writeln!(out, "Shifts: {ends} with an end; time zero is {}", time_zero.strftime("%H:%M"))?;
        }
        if rules.max_imbalance.is_none() {
            writeln!(out, "Shifts: they differ in length, so working times are not evened out")?;
        }
        if rules.fleet == FleetSize::All {
            writeln!(out, "Shifts: not every truck has a `shift_end`, so all share the work, however long it takes")?;
        }
        Ok(())
    }

    fn write_water_points(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let points = &self.problem.water_points;
        if let Some((quickest, slowest)) = points.iter().map(|point| point.fill_time.minutes()).minmax().into_option() {
            let time =
                if quickest == slowest { format!("{quickest:.0}") } else { format!("{quickest:.0} to {slowest:.0}") };
            writeln!(out, "Water points: {}, where a refill takes {time} min", points.len())?;
        }
        fmt::Display::fmt(&self.water_remarks.titled("Water points"), out)?;
        if !self.out_of_reach.is_empty() {
            writeln!(out, "Water points that cannot be reached: {}", self.out_of_reach.len())?;
        }
        write_some(out, self.out_of_reach.iter(), MOST_NAMED, "more")?;
        if !self.without_water.is_empty() {
            let trucks = self.without_water.iter().take(MOST_NAMED).join(", ");
            writeln!(
                out,
                "Warning: these trucks can reach no water point that is theirs, and have one tankful: {trucks}"
            )?;
        }
        if !points.is_empty() && self.problem.trucks.is_empty() {
            writeln!(
                out,
                "Warning: with no --trucks, one truck is planned to do it all; list the trucks and their shifts"
            )?;
        }
        self.problem.water_shortage().map_or(Ok(()), |shortage| writeln!(out, "Warning: {shortage}"))
    }
}
