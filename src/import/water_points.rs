//! Puts each hydrant where a truck can stop for it.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::ListFile;
use crate::formats::json::rounded;
use crate::formats::{Flaw, bounds};
use crate::network::cutting::{self, Cut};
use crate::network::{Kind, LinkId, LonLat, NodeId, StreetMap};
use crate::planner::{Demand, Problem, Truck, WaterPoint};
use crate::units::{Litres, Metres, Seconds};

/// How far from the middle of a street a hydrant may stand: half a wide street, and two lengths of hose.
const HOSE: Metres = Metres(40.0);
/// A hydrant shares a junction or another hydrant's stop that is this near along the street. If there is none, the
/// street is cut to make a stop.
const SAME_STOP: Metres = Metres(25.0);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Source<'a> {
    Depots,
    /// The hydrants that the map itself has.
    Map,
    File(ListFile<'a>),
}

pub(super) struct Hydrant {
    pub id: String,
    pub place: LonLat,
    pub fill_time: Option<Seconds>,
    pub trucks: Option<Arc<[String]>>,
}

/// Where a truck stands to fill from a hydrant.
struct Stop {
    hydrant: Hydrant,
    link: LinkId,
    /// The distance from the start of the link, before the link is cut.
    offset: Metres,
}

/// Makes the hydrants the problem's water points, and cuts streets where they need a stop. Returns the hydrants that no
/// truck can get to, each with the cause. It is an error if that is all of them.
pub(super) fn add(problem: &mut Problem, hydrants: Vec<Hydrant>, fill_time: Seconds) -> Result<Vec<String>, Flaw> {
    let map = StreetMap::new(problem.network.clone()).map_err(Flaw::new)?;
    let usable = super::usable_by_some(&problem.round_trips_by_kind());
    let mut cuts = BTreeMap::<LinkId, Vec<Metres>>::new();
    let mut stops = Vec::new();
    let mut out_of_reach = Vec::new();
    for hydrant in hydrants {
        match stop_for(hydrant.place, &map, &usable) {
            Ok((link, offset)) => {
                let known = [Metres::ZERO, map.network.link(link).length]
                    .into_iter()
                    .chain(cuts.get(&link).into_iter().flatten().copied());
                let nearest = known.min_by(|&a, &b| (a - offset).abs().0.total_cmp(&(b - offset).abs().0));
                let shared = nearest.filter(|&stop| (stop - offset).abs() <= SAME_STOP);
                if shared.is_none() {
                    cuts.entry(link).or_default().push(offset);
                }
                stops.push(Stop { hydrant, link, offset: shared.unwrap_or(offset) });
            }
            Err(cause) => out_of_reach.push(format!("{}: {cause}", hydrant.id.escape_debug())),
        }
    }
    if stops.is_empty() {
        return Err(Flaw::new(format_args!(
            "no truck can get to any of them. {}",
            out_of_reach.iter().take(3).join(". ")
        )));
    }
    cuts.values_mut().for_each(|offsets| offsets.sort_by(|a, b| a.0.total_cmp(&b.0)));
    let cut = cutting::cut(&map, &cuts);
    let point = |Stop { hydrant, link, offset }| {
        let cuts_before = cuts.get(&link).map_or(0, |offsets| offsets.partition_point(|&cut| cut < offset));
        let piece = cut.network.link(cut.pieces[link][cuts_before]);
        let place = LonLat { lon: rounded(hydrant.place.lon, 7), lat: rounded(hydrant.place.lat, 7) };
        let node = if offset == Metres::ZERO { piece.from } else { piece.to };
        let fill_time = hydrant.fill_time.unwrap_or(fill_time);
        WaterPoint { id: hydrant.id, node, fill_time, place: Some(place), trucks: hydrant.trucks }
    };
    problem.water_points = stops.into_iter().map(point).collect();
    problem.demands = problem.demands.iter().flat_map(|demand| in_pieces(demand, &map, &cut)).collect();
    problem.times = problem.times.in_pieces(&cut.pieces);
    problem.network = Arc::new(cut.network);
    Ok(out_of_reach)
}

/// The ids of the trucks that can reach no water point that is open to them.
pub(super) fn trucks_without_any(problem: &Problem) -> Vec<String> {
    let network = &problem.network;
    let round_trips = problem.round_trips_by_kind();
    let reached_by = |(kind, arcs): &(Kind, Vec<bool>)| {
        let arcs = LinkId::all(network.links().len()).flat_map(|link| network.arcs_of(link)).filter(|&arc| arcs[arc]);
        (*kind, arcs.map(|arc| network.tail(arc)).collect::<FxHashSet<NodeId>>())
    };
    let junctions: FxHashMap<Kind, _> = round_trips.iter().map(reached_by).collect();
    let has_none = |truck: &&Truck| {
        let reached = junctions.get(&network.kind(truck.kind.as_deref()));
        let mut own = problem.water_points.iter().filter(|point| point.is_open_to(&truck.id));
        !own.any(|point| reached.is_some_and(|junctions| junctions.contains(&point.node)))
    };
    problem.trucks.iter().filter(has_none).map(|truck| truck.id.clone()).collect()
}

/// The nearest point of a street on which a truck can stand, and from which it gets home. A street that all trucks
/// may always use goes before a nearer one that they may not.
fn stop_for(place: LonLat, map: &StreetMap, usable: &[bool]) -> Result<(LinkId, Metres), String> {
    let point = map.projection.project(place);
    let feet = map.near(point, HOSE);
    let can_stop =
        |link: LinkId| !map.network.link(link).no_spray && map.network.arcs_of(link).any(|arc| usable[arc.index()]);
    let stops = feet.iter().filter(|foot| can_stop(foot.link));
    match stops.min_by_key(|foot| !map.network.is_open_to_all(foot.link)) {
        Some(foot) => Ok((foot.link, Metres(rounded(foot.offset.0, 1)))),
        None if !feet.is_empty() => Err("its street is a motorway, a tunnel, or on no round trip from a depot".into()),
        None if !map.is_near(place) => Err(bounds::why_off_the_map(place, map)),
        None => {
            Err(format!("it is {} from the nearest street, and a hose reaches {HOSE}", map.distance_to_street(point)))
        }
    }
}

/// Splits a demand into one for each piece of its link, and shares out its water by length.
fn in_pieces(demand: &Demand, map: &StreetMap, cut: &Cut) -> Vec<Demand> {
    let whole = map.network.link(demand.link).length;
    let piece = |&link: &LinkId| {
        let share = cut.network.link(link).length.0 / whole.0;
        Demand { link, water: demand.water.map(|water| Litres(rounded(water.0 * share, 2))), ..demand.clone() }
    };
    cut.pieces[demand.link].iter().map(piece).collect()
}
