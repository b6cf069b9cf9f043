//! Reads a problem file, and refuses one that contradicts itself.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::ban::SpellRecord;
use super::schedule::read_days_off;
use super::{
    ClosedRoadRecord, DemandRecord, LinkRecord, NodeRecord, PathRecord, PauseRecord, ProblemFile, RefillRecord,
    RulesRecord, ScheduleRecord, TruckRecord, TurnRecord, VERSION, WaterPointRecord,
};
use crate::calendar::Schedule;
use crate::formats::bounds::{self, check};
use crate::formats::{Flaw, json};
use crate::network::{
    BanId, ClosedRoad, Kind, Link, LinkId, LonLat, Looks, Network, Node, NodeId, TravelTimes, Turn, VehicleState,
};
use crate::planner::{
    Ban, Demand, Depot, DepotId, Direction, Pauses, Problem, Refill, Rules, Truck, WaterPoint, WaterPointId,
};

pub(crate) fn parse(text: &str) -> Result<Problem, Flaw> {
    let mut file: ProblemFile = json::parse(text, VERSION)?;
    json::check_version(file.version, VERSION)?;
    let mut names = Names::default();
    let mut times = travel_times(&file.rules).map_err(|cause| Flaw::at("rules", cause))?;
    if file.rules.bans.len() > bounds::MOST_BANS {
        return Err(Flaw::at(
            "rules.bans",
            format_args!("there are more than {}; let links share them", bounds::MOST_BANS),
        ));
    }
    let bans = read_each("rules.bans", std::mem::take(&mut file.rules.bans), |record| {
        declare(&mut names.bans, "ban", &record.id)?;
        record.read(file.starts_at).map_err(|cause| format!("ban {:?}: {cause}", record.id))
    })?;
    let mut nodes = read_each("nodes", file.nodes, |record| names.add_node(record, &mut times))?;
    let links = read_each("links", file.links, |record| names.add_link(record, &mut nodes, &mut times))?;
    let banned = read_each("banned_turns", file.banned_turns, |record| names.turn(&record, &links))?;
    let sharp = read_each("sharp_turns", file.sharp_turns, |record| names.turn(&record, &links))?;
    let paths = read_each("banned_paths", file.banned_paths, |record| names.path(&record, &links))?;
    let network = Arc::new(Network::new(nodes, links, banned).with_sharp_turns(sharp).with_banned_paths(paths));
    if network.kinds().len() > Kind::MOST {
        let cause = format!(
            "`closed_to` names {} kinds of truck, and there may be {}; join some",
            network.kinds().len(),
            Kind::MOST
        );
        return Err(Flaw::at("links", cause));
    }

    if file.depots.is_empty() {
        return Err(Flaw::at("depots", "there is no depot; give at least one, with `id` and `node`"));
    }
    let problem = Problem {
        depots: read_each("depots", file.depots, |record| {
            declare(&mut names.depots, "depot", &record.id)?;
            let node = names.node(&record.node)?;
            names.depot_nodes.push(node);
            Ok(Depot { node, id: record.id })
        })?,
        water_points: read_each("water_points", file.water_points, |record| names.add_water_point(record))?,
        starts_at: file.starts_at,
        keeps_to: file.keeps_to,
        trucks: read_each("trucks", file.trucks, |record| names.add_truck(record, &network))?,
        demands: read_each("demands", file.demands, |record| names.demand(&record))?,
        rules: rules(&file.rules, bans).map_err(|cause| Flaw::at("rules", cause))?,
        closed: read_each("closed_links", file.closed_links, |id| names.link(&id))?,
        network,
        times,
    };
    refuse_overlapping_demands(&problem)?;
    read_each("water_points", problem.water_points.iter().collect(), |point| {
        let look_up = |truck: &String| look_up(&names.trucks, "truck", truck).map(drop);
        let trucks = point.trucks.as_deref().unwrap_or_default();
        trucks.iter().try_for_each(look_up).map_err(|cause| format!("water point {:?}: {cause}", point.id))
    })?;
    if problem.rules.end_full && problem.water_points.is_empty() {
        return Err(Flaw::at("rules", "`end_full` asks for a last refill, and there are no `water_points`; list one"));
    }
    Ok(problem)
}

/// Reads each record of the list called `list`. An error names its record, as in `links[7]`.
fn read_each<R, T>(list: &str, records: Vec<R>, mut read: impl FnMut(R) -> Result<T, String>) -> Result<Vec<T>, Flaw> {
    let located = |(index, record)| read(record).map_err(|cause| Flaw::at(format_args!("{list}[{index}]"), cause));
    records.into_iter().enumerate().map(located).collect()
}

/// The position of each record in its list, by its id.
type Ids = FxHashMap<String, u32>;

fn declare(ids: &mut Ids, kind: &str, id: &str) -> Result<u32, String> {
    let index = ids.len() as u32;
    match ids.insert(id.to_owned(), index) {
        Some(_) => Err(format!("there are two {kind}s with the id {id:?}; give each its own")),
        None => Ok(index),
    }
}

fn look_up(ids: &Ids, kind: &str, id: &str) -> Result<u32, String> {
    ids.get(id).copied().ok_or_else(|| format!("there is no {kind} {id:?}; correct the id, or add the {kind}"))
}

/// The ids that the file has declared so far, which later records refer to.
#[derive(Default)]
struct Names {
    nodes: Ids,
    links: Ids,
    depots: Ids,
    water_points: Ids,
    trucks: Ids,
    bans: Ids,
    depot_nodes: Vec<NodeId>,
}

impl Names {
    fn node(&self, id: &str) -> Result<NodeId, String> {
        look_up(&self.nodes, "node", id).map(NodeId)
    }

    fn link(&self, id: &str) -> Result<LinkId, String> {
        look_up(&self.links, "link", id).map(LinkId)
    }

    fn add_node(&mut self, record: NodeRecord, times: &mut TravelTimes) -> Result<Node, String> {
        let with_id = |cause| format!("node {:?}: {cause}", record.id);
        let node = NodeId(declare(&mut self.nodes, "node", &record.id)?);
        check("delay_s", record.delay_s.0, bounds::TASK_TIME).map_err(with_id)?;
        times.set_delay(node, record.delay_s);
        Ok(Node { place: place(record.lon, record.lat).map_err(with_id)?, id: record.id })
    }

    /// Reads a link. A node that the link names and `nodes` lacks is added to them, so a file need not list its nodes.
    fn add_link(&mut self, record: LinkRecord, nodes: &mut Vec<Node>, times: &mut TravelTimes) -> Result<Link, String> {
        let with_id = |cause| format!("link {:?}: {cause}", record.id);
        let link = LinkId(declare(&mut self.links, "link", &record.id)?);
        check("drive_kmh", record.drive_kmh.map(|speed| speed.0), bounds::SPEED).map_err(with_id)?;
        times.set_driving(link, record.drive_kmh);
        check("length_m", record.length_m.0, bounds::LENGTH).map_err(with_id)?;
        check("toll_m", record.toll_m.0, bounds::LENGTH).map_err(with_id)?;
        let shape = places(&record.shape).map_err(with_id)?;
        let looks = looks(&record).map_err(with_id)?;
        let ban = |id: &String| look_up(&self.bans, "ban", id).map(BanId);
        let bans = record.bans.iter().map(ban).collect::<Result<_, _>>().map_err(with_id)?;
        let [from, to] = [record.from, record.to].map(|id| {
            NodeId(*self.nodes.entry(id).or_insert_with_key(|id| {
                nodes.push(Node { id: id.clone(), place: None });
                nodes.len() as u32 - 1
            }))
        });
        Ok(Link {
            id: record.id,
            from,
            to,
            length: record.length_m,
            oneway: record.oneway,
            no_spray: record.no_spray,
            toll: record.toll_m,
            closed_to: record.closed_to,
            bans,
            name: record.name,
            other_names: record.other_names,
            class: record.class,
            odd_side: record.odd_side,
            osm_way: record.osm_way,
            shape,
            looks,
        })
    }

    fn turn(&self, record: &TurnRecord, links: &[Link]) -> Result<Turn, String> {
        let turn = Turn { from: self.link(&record.from)?, via: self.node(&record.via)?, to: self.link(&record.to)? };
        for link in [turn.from, turn.to].map(|id| &links[id.index()]) {
            if link.from != turn.via && link.to != turn.via {
                return Err(format!(
                    "link {:?} does not touch node {:?}; `via` is where the two links meet",
                    link.id, record.via
                ));
            }
        }
        Ok(turn)
    }

    fn path(&self, record: &PathRecord, links: &[Link]) -> Result<Vec<LinkId>, String> {
        if !bounds::PATH_LINKS.contains(&record.links.len()) {
            let count = record.links.len();
            let most = bounds::PATH_LINKS.end();
            return Err(format!("it has {count} links; give from 3 to {most}, and a single turn in `banned_turns`"));
        }
        let path: Vec<LinkId> = record.links.iter().map(|id| self.link(id)).collect::<Result<_, _>>()?;
        let meet = |one: &Link, next: &Link| [one.from, one.to].iter().any(|end| [next.from, next.to].contains(end));
        match path.iter().map(|&id| &links[id.index()]).tuple_windows().find(|(one, next)| !meet(one, next)) {
            Some((one, next)) => {
                Err(format!("links {:?} and {:?} do not meet; list them in driving order", one.id, next.id))
            }
            None => Ok(path),
        }
    }

    fn add_water_point(&mut self, record: WaterPointRecord) -> Result<WaterPoint, String> {
        let with_id = |cause| format!("water point {:?}: {cause}", record.id);
        declare(&mut self.water_points, "water point", &record.id)?;
        check("fill_s", record.fill_s.0, bounds::TASK_TIME).map_err(with_id)?;
        let place = place(record.lon, record.lat).map_err(with_id)?;
        let node = self.node(&record.node).map_err(with_id)?;
        Ok(WaterPoint { id: record.id, node, fill_time: record.fill_s, place, trucks: record.trucks.map(Arc::from) })
    }

    fn demand(&self, record: &DemandRecord) -> Result<Demand, String> {
        let link = self.link(&record.link)?;
        let with_id = |cause| format!("link {:?}: {cause}", record.link);
        check("water_l", record.water_l.map(|water| water.0), bounds::WATER).map_err(with_id)?;
        check("count", record.count.map(f64::from), 1.0..=f64::from(Demand::MOST_PASSES)).map_err(with_id)?;
        check("width_m", record.width_m.map(|width| width.0), bounds::WIDTH).map_err(with_id)?;
        check("earliest_s", record.earliest_s.map(|time| time.0), bounds::MOMENT).map_err(with_id)?;
        check("latest_s", record.latest_s.map(|time| time.0), bounds::MOMENT).map_err(with_id)?;
        check("lateness_weight", record.lateness_weight, bounds::PRICE).map_err(with_id)?;
        check("severity", record.severity, bounds::SEVERITY).map_err(with_id)?;
        check("priority", record.priority, bounds::PRIORITY).map_err(with_id)?;
        check("spray_s", record.spray_s.map(|time| time.0), bounds::TASK_TIME).map_err(with_id)?;
        // A window that has closed before time zero is merely overdue.
        if record
            .earliest_s
            .zip(record.latest_s)
            .is_some_and(|(earliest, latest)| earliest > latest && earliest.0 > 0.0)
        {
            return Err(with_id("the window closes before it opens; swap `earliest_s` and `latest_s`".into()));
        }
        let DemandRecord { direction, water_l: water, earliest_s: earliest, latest_s: latest, severity, .. } = *record;
        // `abs` turns a negative zero into a plain one, which it would otherwise be sorted below.
        let priority = record.priority.unwrap_or(1.0).abs();
        let spray_time = record.spray_s;
        let schedules = record.schedules.iter().map(ScheduleRecord::read).collect::<Result<_, _>>().map_err(with_id)?;
        if record.no_spray_hours.len() > Schedule::MOST_PERIODS {
            return Err(with_id(format!("`no_spray_hours` may have {} periods at most", Schedule::MOST_PERIODS)));
        }
        let no_spray_hours = record.no_spray_hours.iter().map(SpellRecord::read).collect::<Result<_, _>>();
        for truck in record.trucks.iter().flatten() {
            look_up(&self.trucks, "truck", truck).map_err(with_id)?;
        }
        Ok(Demand {
            count: record.count.map_or(1, |count| count as u8),
            width: record.width_m,
            trucks: record.trucks.as_deref().map(Arc::from),
            water,
            earliest,
            latest,
            lateness_weight: record.lateness_weight,
            is_reviewed: record.reviewed,
            severity,
            priority,
            spray_time,
            schedules,
            is_in_every_cycle: record.every_cycle,
            no_spray_hours: no_spray_hours.map_err(with_id)?,
            ..Demand::routine(link, direction)
        })
    }

    fn add_truck(&mut self, record: TruckRecord, network: &Network) -> Result<Truck, String> {
        declare(&mut self.trucks, "truck", &record.id)?;
        self.truck(&record, network).map_err(|cause| format!("truck {:?}: {cause}", record.id))
    }

    fn truck(&self, record: &TruckRecord, network: &Network) -> Result<Truck, String> {
        check("tank_l", record.tank_l.map(|water| water.0), bounds::TANK)?;
        check("water_l", record.water_l.map(|water| water.0), bounds::WATER)?;
        check("spray_width_m", record.spray_width_m.map(|width| width.0), bounds::WIDTH)?;
        check("time_factor", record.time_factor, bounds::TIME_FACTOR)?;
        check("ready_s", record.ready_s.0, bounds::MOMENT)?;
        check("worked_s", record.worked_s.0, bounds::SPAN)?;
        check("until_s", record.until_s.map(|time| time.0), bounds::MOMENT)?;
        check("reroute_m", record.reroute_m.map(|price| price.0), bounds::PRICE)?;
        let refill = |refill: &RefillRecord| {
            if refill.after_steps > record.current.len() {
                return Err(format!("a refill comes after step {} of `current`, which has fewer", refill.after_steps));
            }
            let water_point = WaterPointId(look_up(&self.water_points, "water point", &refill.water_point)?);
            Ok(Refill { after_steps: refill.after_steps, water_point })
        };
        let depot = DepotId(look_up(&self.depots, "depot", &record.depot)?);
        let node = record.node.as_deref().map_or(Ok(self.depot_nodes[depot]), |id| self.node(id))?;
        let arrival = |id: &str| {
            let link = self.link(id)?;
            let arc = [link.arc(true), link.arc(false)].into_iter().find(|&arc| network.head(arc) == node);
            arc.ok_or_else(|| format!("link {id:?} does not touch its node; correct `arrived_by` or `node`"))
        };
        let arrived_by = record.arrived_by.as_deref().map(arrival).transpose()?;
        let states_its_start = record.node.is_some() || arrived_by.is_some();
        let current = record.current.iter().map(|visit| Ok(self.link(&visit.link)?.arc(visit.forward)));
        Ok(Truck {
            id: record.id.clone(),
            depot,
            plate: record.plate.clone(),
            device: record.device.clone(),
            kind: record.kind.clone(),
            spray_width: record.spray_width_m,
            tank: record.tank_l,
            time_factor: record.time_factor.unwrap_or(1.0),
            spare: record.spare,
            start: states_its_start.then_some(VehicleState { node, arrived_by, midway: None }),
            ready: record.ready_s,
            worked: record.worked_s,
            until: record.until_s,
            days_off: read_days_off(&record.days_off)?,
            pauses: record.pauses.as_deref().map(pauses).transpose()?,
            current_refills: record.current_refills.iter().map(refill).collect::<Result<_, String>>()?,
            reroute: record.reroute_m,
            water: record.water_l,
            current: current.collect::<Result<_, String>>()?,
        })
    }
}

fn places(points: &[[f64; 2]]) -> Result<Vec<LonLat>, String> {
    points.iter().map(|&[lon, lat]| bounds::place(lon, lat)).collect()
}

fn looks(record: &LinkRecord) -> Result<Looks, String> {
    if record.closed_roads.len().max(record.mini_roundabouts.len()) > Looks::MOST_PLACES {
        return Err(format!("`closed_roads` and `mini_roundabouts` may each have {} entries", Looks::MOST_PLACES));
    }
    let closed_road = |&ClosedRoadRecord { lon, lat, bearing, only_comes_in }: &ClosedRoadRecord| {
        if !(0.0..=360.0).contains(&bearing) {
            return Err(format!("the `bearing` of a closed road is {bearing}; give it in degrees from 0 to 360"));
        }
        Ok(ClosedRoad { place: bounds::place(lon, lat)?, bearing, only_comes_in })
    };
    let closed_roads = record.closed_roads.iter().map(closed_road).collect::<Result<_, _>>()?;
    Ok(Looks { form: record.form, closed_roads, mini_roundabouts: places(&record.mini_roundabouts)? })
}

fn place(lon: Option<f64>, lat: Option<f64>) -> Result<Option<LonLat>, String> {
    match (lon, lat) {
        (Some(lon), Some(lat)) => bounds::place(lon, lat).map(Some),
        (None, None) => Ok(None),
        _ => Err("give both `lon` and `lat`, or neither".into()),
    }
}

fn travel_times(record: &RulesRecord) -> Result<TravelTimes, String> {
    check("spray_kmh", record.spray_kmh.0, bounds::SPEED)?;
    check("drive_kmh", record.drive_kmh.0, bounds::SPEED)?;
    check("u_turn_s", record.u_turn_s.0, bounds::TASK_TIME)?;
    let mut times = TravelTimes::uniform(record.spray_kmh, record.drive_kmh);
    times.u_turn = record.u_turn_s;
    Ok(times)
}

fn rules(record: &RulesRecord, bans: Vec<Ban>) -> Result<Rules, String> {
    check("tank_l", record.tank_l.0, bounds::TANK)?;
    check("litres_per_m", record.litres_per_m, bounds::WATER_RATE)?;
    check("max_imbalance_s", record.max_imbalance_s.map(|time| time.0), bounds::SPAN)?;
    check("lateness_weight", record.lateness_weight, bounds::PRICE)?;
    check("u_turn_m", record.u_turn_m.0, bounds::LENGTH)?;
    check("reassign_m", record.reassign_m.0, bounds::PRICE)?;
    check("switch_m", record.switch_m.0, bounds::LENGTH)?;
    check("overlap_m", record.overlap_m.0, bounds::PRICE)?;
    check("reroute_m", record.reroute_m.0, bounds::PRICE)?;
    check("truck_cost_m", record.truck_cost_m.0, bounds::PRICE)?;
    check("refill_m", record.refill_m.0, bounds::PRICE)?;
    check("until_s", record.until_s.map(|time| time.0), bounds::MOMENT)?;
    check("missed_m", record.missed_m, bounds::PRIORITY)?;
    check("wait_m", record.wait_m.map(|price| price.0), bounds::PRICE)?;
    Ok(Rules {
        wait: record.wait_m,
        bans,
        tank: record.tank_l,
        litres_per_m: record.litres_per_m,
        max_imbalance: record.max_imbalance_s,
        lateness_weight: record.lateness_weight,
        u_turn: record.u_turn_m,
        reassign: record.reassign_m,
        switch: record.switch_m,
        overlap: record.overlap_m,
        reroute: record.reroute_m,
        truck_cost: record.truck_cost_m,
        fleet: record.fleet,
        refill_cost: record.refill_m,
        end_full: record.end_full,
        until: record.until_s,
        pauses: pauses(&record.pauses)?,
        missed_weight: record.missed_m,
    })
}

fn pauses(records: &[PauseRecord]) -> Result<Pauses, String> {
    for PauseRecord { from_s: from, to_s: to } in records {
        check("from_s", from.0, bounds::MOMENT).and(check("to_s", to.0, bounds::MOMENT))?;
        if to < from {
            return Err(format!("the pause from {from} to {to} ends before it begins; swap `from_s` and `to_s`"));
        }
    }
    let in_order = records.iter().sorted_by(|a, b| a.from_s.0.total_cmp(&b.from_s.0));
    if let Some((one, other)) = in_order.tuple_windows().find(|(one, other)| other.from_s < one.to_s) {
        return Err(format!("the pauses that begin at {} and at {} overlap; make them one", one.from_s, other.from_s));
    }
    Ok(records.iter().map(|pause| pause.from_s..pause.to_s).collect())
}

/// Refuses two demands that one step could serve. A step of a plan names only a link and a direction, so these must be
/// enough to tell which demand it serves.
fn refuse_overlapping_demands(problem: &Problem) -> Result<(), Flaw> {
    let mut seen: FxHashMap<LinkId, Vec<(usize, Direction)>> = FxHashMap::default();
    for (index, demand) in problem.demands.iter().enumerate() {
        let earlier = seen.entry(demand.link).or_default();
        let overlaps =
            |other: Direction| other == demand.direction || [other, demand.direction].contains(&Direction::Either);
        if let Some((rival, _)) = earlier.iter().find(|&&(_, other)| overlaps(other)) {
            let id = &problem.network.link(demand.link).id;
            let remedy = "list it once, or once `forward` and once `backward` for both sides";
            return Err(Flaw::at(
                format_args!("demands[{index}]"),
                format_args!("link {id:?} is already due by demands[{rival}]; {remedy}"),
            ));
        }
        earlier.push((index, demand.direction));
    }
    Ok(())
}
