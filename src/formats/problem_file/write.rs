//! Writes a problem file.

use std::io::{self, Write};

use itertools::Itertools;

use super::{
    DemandRecord, DepotRecord, LinkRecord, NodeRecord, ProblemFile, RefillRecord, TruckRecord, TurnRecord, VERSION,
    VisitRecord, WaterPointRecord, pause_records,
};
use crate::formats::json;
use crate::network::{LinkId, NodeId};
use crate::planner::{Problem, Refill};

pub(crate) fn write(problem: &Problem, out: impl Write) -> io::Result<()> {
    let network = &problem.network;
    let node = |id: NodeId| network.node(id).id.clone();
    let link = |id: LinkId| network.link(id).id.clone();
    let nodes = network
        .nodes()
        .iter()
        .filter_map(|node| node.place.map(|place| NodeRecord { id: node.id.clone(), lon: place.lon, lat: place.lat }));
    let links = network.links().iter().map(|link| LinkRecord {
        id: link.id.clone(),
        from: node(link.from),
        to: node(link.to),
        length_m: link.length,
        oneway: link.oneway,
        no_spray: link.no_spray,
        name: link.name.clone(),
        osm_way: link.osm_way,
        shape: link.shape.iter().map(|place| [place.lon, place.lat]).collect(),
    });
    let turns = network.banned_turns().sorted();
    let demands = problem.demands.iter().map(|demand| DemandRecord {
        link: link(demand.link),
        direction: demand.direction,
        water_l: demand.water,
        earliest_s: demand.earliest,
        latest_s: demand.latest,
        severity: demand.severity,
        priority: Some(demand.priority).filter(|&priority| priority != 1.0),
        spray_s: demand.spray_time,
    });
    let water_points = problem.water_points.iter().map(|point| WaterPointRecord {
        id: point.id.clone(),
        node: node(point.node),
        fill_s: point.fill_time,
        lon: point.place.map(|place| place.lon),
        lat: point.place.map(|place| place.lat),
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
        tank_l: truck.tank,
        spare: truck.spare,
        node: truck.start.map(|start| node(start.node)),
        arrived_by: truck.start.and_then(|start| start.arrived_by).map(|arc| link(arc.link())),
        ready_s: truck.ready,
        worked_s: truck.worked,
        until_s: truck.until,
        pauses: truck.pauses.as_ref().map(pause_records),
        current_refills: truck.current_refills.iter().map(refill).collect(),
        water_l: truck.water,
        current: truck
            .current
            .iter()
            .map(|arc| VisitRecord { link: link(arc.link()), forward: arc.is_forward() })
            .collect(),
    });
    let file = ProblemFile {
        version: VERSION,
        rules: (&problem.rules).into(),
        depots: problem
            .depots
            .iter()
            .map(|depot| DepotRecord { id: depot.id.clone(), node: node(depot.node) })
            .collect(),
        starts_at: problem.starts_at,
        water_points: water_points.collect(),
        trucks: trucks.collect(),
        demands: demands.collect(),
        closed_links: problem.closed.iter().copied().map(link).collect(),
        banned_turns: turns
            .map(|turn| TurnRecord { from: link(turn.from), via: node(turn.via), to: link(turn.to) })
            .collect(),
        links: links.collect(),
        nodes: nodes.collect(),
    };
    json::write(&file, out)
}
