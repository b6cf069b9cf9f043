//! Writes a problem file.

use std::io::{self, Write};

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::{
    ClosedRoadRecord, DemandRecord, DepotRecord, LinkRecord, NodeRecord, PathRecord, ProblemFile, RefillRecord,
    RulesRecord, ScheduleRecord, TruckRecord, TurnRecord, VERSION, VisitRecord, WaterPointRecord, pause_records,
};
use crate::formats::json;
use crate::network::{ClosedRoad, LinkId, NodeId, Turn};
use crate::planner::{Problem, Refill};

pub(crate) fn write(problem: &Problem, out: impl Write) -> io::Result<()> {
    let Problem { network, times, .. } = problem;
    let node = |id: NodeId| network.node(id).id.clone();
    let link = |id: LinkId| network.link(id).id.clone();
    let nodes = NodeId::all(network.nodes().len()).zip(network.nodes()).map(|(id, node)| NodeRecord {
        id: node.id.clone(),
        lon: node.place.map(|place| place.lon),
        lat: node.place.map(|place| place.lat),
        delay_s: times.delay(id),
    });
    let nodes = nodes.filter(|node| node.lon.is_some() || node.delay_s.0 > 0.0);
    let closed_road = |&ClosedRoad { place, bearing, only_comes_in }: &ClosedRoad| ClosedRoadRecord {
        lon: place.lon,
        lat: place.lat,
        bearing,
        only_comes_in,
    };
    let links = LinkId::all(network.links().len()).zip(network.links()).map(|(id, link)| LinkRecord {
        id: link.id.clone(),
        from: node(link.from),
        to: node(link.to),
        length_m: link.length,
        oneway: link.oneway,
        no_spray: link.no_spray,
        toll_m: link.toll,
        closed_to: link.closed_to.clone(),
        bans: crate::planner::Ban::on_link(&problem.rules.bans, id, network).map(|ban| ban.id.clone()).collect(),
        drive_kmh: times.own_speeds(id).driving,
        name: link.name.clone(),
        other_names: link.other_names.clone(),
        class: link.class,
        odd_side: link.odd_side,
        osm_way: link.osm_way,
        shape: link.shape.iter().map(|place| [place.lon, place.lat]).collect(),
        form: link.looks.form,
        closed_roads: link.looks.closed_roads.iter().map(closed_road).collect(),
        mini_roundabouts: link.looks.mini_roundabouts.iter().map(|place| [place.lon, place.lat]).collect(),
    });
    let turn = |turn: Turn| TurnRecord { from: link(turn.from), via: node(turn.via), to: link(turn.to) };
    let path = |links: &Vec<LinkId>| PathRecord { links: links.iter().copied().map(link).collect() };
    let file = ProblemFile {
        banned_turns: network.banned_turns().sorted().map(turn).collect(),
        banned_paths: network.banned_paths().iter().map(path).collect(),
        sharp_turns: network.sharp_turns().sorted().map(turn).collect(),
        links: links.collect(),
        nodes: nodes.collect(),
        ..file_without_streets(problem)
    };
    json::write(&file, out)
}

pub(super) fn file_without_streets(problem: &Problem) -> ProblemFile {
    let Problem { network, times, .. } = problem;
    let node = |id: NodeId| network.node(id).id.clone();
    let link = |id: LinkId| network.link(id).id.clone();
    // A re-plan may lack a truck that a street is pinned to, and a file may name no truck that it does not list.
    let listed: FxHashSet<&String> = problem.trucks.iter().map(|truck| &truck.id).collect();
    let only_listed = |ids: &[String]| ids.iter().filter(|id| listed.contains(id)).cloned().collect();
    let demands = problem.demands.iter().map(|demand| DemandRecord {
        link: link(demand.link),
        direction: demand.direction,
        count: Some(demand.count.into()).filter(|&count| count != 1),
        width_m: demand.width,
        water_l: demand.water,
        earliest_s: demand.earliest,
        latest_s: demand.latest,
        lateness_weight: demand.lateness_weight,
        reviewed: demand.is_reviewed,
        severity: demand.severity,
        priority: Some(demand.priority).filter(|&priority| priority != 1.0),
        spray_s: demand.spray_time.or(times.own_speeds(demand.link).spraying.map(|_| problem.time_to_spray(demand))),
        schedules: demand.schedules.iter().map(ScheduleRecord::new).collect(),
        every_cycle: demand.is_in_every_cycle,
        no_spray_hours: demand.no_spray_hours.iter().map(super::ban::SpellRecord::new).collect(),
        trucks: demand.trucks.as_deref().map(only_listed),
    });
    let water_points = problem.water_points.iter().map(|point| WaterPointRecord {
        id: point.id.clone(),
        node: node(point.node),
        fill_s: point.fill_time,
        lon: point.place.map(|place| place.lon),
        lat: point.place.map(|place| place.lat),
        trucks: point.trucks.as_deref().map(only_listed),
    });
    let refill = |refill: &Refill| RefillRecord {
        after_steps: refill.after_steps,
        water_point: problem.water_points[refill.water_point].id.clone(),
    };
    let trucks = problem.trucks.iter().map(|truck| TruckRecord {
        id: truck.id.clone(),
        depot: problem.depots[truck.depot].id.clone(),
        plate: truck.plate.clone(),
        device: truck.device.clone(),
        kind: truck.kind.clone(),
        spray_width_m: truck.spray_width,
        tank_l: truck.tank,
        time_factor: Some(truck.time_factor).filter(|&factor| factor != 1.0),
        spare: truck.spare,
        node: truck.start.map(|start| node(start.node)),
        arrived_by: truck.start.and_then(|start| start.arrived_by).map(|arc| link(arc.link())),
        ready_s: truck.ready,
        worked_s: truck.worked,
        until_s: truck.until,
        days_off: super::schedule::write_days_off(&truck.days_off),
        pauses: truck.pauses.as_ref().map(pause_records),
        current_refills: truck.current_refills.iter().map(refill).collect(),
        reroute_m: truck.reroute,
        water_l: truck.water,
        current: truck
            .current
            .iter()
            .map(|arc| VisitRecord { link: link(arc.link()), forward: arc.is_forward() })
            .collect(),
    });
    ProblemFile {
        version: VERSION,
        rules: RulesRecord::new(&problem.rules, times, problem.starts_at),
        depots: problem
            .depots
            .iter()
            .map(|depot| DepotRecord { id: depot.id.clone(), node: node(depot.node) })
            .collect(),
        starts_at: problem.starts_at,
        keeps_to: problem.keeps_to,
        water_points: water_points.collect(),
        trucks: trucks.collect(),
        demands: demands.collect(),
        closed_links: problem.closed.iter().copied().map(link).collect(),
        banned_turns: Vec::new(),
        banned_paths: Vec::new(),
        sharp_turns: Vec::new(),
        links: Vec::new(),
        nodes: Vec::new(),
    }
}
