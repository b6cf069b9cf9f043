//! Turns a map and a city's own lists into a problem.

mod depots;
mod hydrant_list;
mod scoring;
mod shifts;
mod street_list;
mod summary;
mod truck_list;
mod water_points;

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
pub(crate) use scoring::{Scoring, Selection, Weights};
use water_points::Hydrant;
pub(crate) use water_points::Source as WaterSource;

use super::osm::{Ignored, Streets};
use super::{Flaw, InputError, text};
use crate::network::{Link, LinkId, LonLat, StreetMap};
use crate::planner::{Demand, Depot, Direction, FleetSize, Problem, Rules, WaterPoint};
use crate::units::{Metres, Seconds};

/// Without a price, a route would stop at every hydrant that saves it a metre.
const REFILL_COST: Metres = Metres(500.0);
/// Working times cannot be evened out more finely than by a few refills.
const IMBALANCE_WITH_REFILLS: Seconds = Seconds(2700.0);

#[derive(Clone, Copy, Default)]
pub(crate) struct Lists<'a> {
    pub depots: &'a [LonLat],
    pub streets: Option<&'a Path>,
    pub trucks: Option<&'a Path>,
    pub scoring: Scoring,
    pub water_points: Option<WaterSource<'a>>,
    /// For water points that do not have their own.
    pub fill_time: Option<Seconds>,
}

pub(crate) struct Import {
    pub problem: Problem,
    chose_depot: bool,
    /// Links that would be due, were they on a round trip from a depot.
    unreachable: Vec<Link>,
    /// What the user should know about the street list, and about the water points.
    remarks: Vec<String>,
    water_remarks: Vec<String>,
    /// The hydrants that no truck can get to, each with the cause.
    out_of_reach: Vec<String>,
    /// By the map, and not by the cuts for water points.
    banned_turns: usize,
    restrictions_applied: usize,
    has_signals: bool,
    ignored: Ignored,
}

pub(crate) fn import(streets: Streets, lists: Lists) -> Result<Import, InputError> {
    let network = Arc::new(streets.network);
    let mut depots = Vec::new();
    for (number, place) in (1..).zip(lists.depots) {
        let flag = format!("--depot {},{}", place.lon, place.lat);
        depots.push(Depot {
            id: format!("d{number}"),
            node: depots::junction_near(&network, *place).map_err(|cause| Flaw::at(flag, cause))?,
        });
    }
    let mut chose_depot = false;
    let mut central = || {
        chose_depot = true;
        depots::central_junction(&network).ok_or_else(|| Flaw::new("the map has no junction for a depot"))
    };
    let (trucks, starts_at) = match lists.trucks {
        Some(path) => text::read_with(path, |text| truck_list::parse(text, &network, &mut depots, &mut central))?,
        None => (Vec::new(), None),
    };
    if depots.is_empty() {
        depots.push(Depot { id: "d1".into(), node: central()? });
    }
    let mut problem =
        Problem { trucks, starts_at, times: streets.times, ..Problem::new(network, depots, Rules::practical()) };

    let (network, mut remarks) = (problem.network.clone(), Vec::new());
    let usable = network.arcs_on_round_trips(problem.depots_in_use());
    let is_reachable =
        |demand: &Demand| network.arcs_of(demand.link).any(|arc| usable[arc] && demand.direction.admits(arc));
    let wanted: Vec<Demand> = match lists.streets {
        Some(path) => text::read_with(path, |text| {
            let map = StreetMap::new(network.clone()).map_err(Flaw::new)?;
            let entries = street_list::parse(text, &map, &mut remarks)?;
            lists.scoring.select(entries, &problem, is_reachable, &mut remarks)
        })?,
        None => {
            let sprayable = LinkId::all(network.links().len()).filter(|&link| !network.link(link).no_spray);
            sprayable.map(|link| Demand::routine(link, Direction::Either)).collect()
        }
    };
    let (due, unreachable): (Vec<_>, Vec<_>) = wanted.into_iter().partition(is_reachable);
    let unreachable = unreachable.into_iter().map(|demand| demand.link).dedup().map(|link| network.link(link).clone());
    problem.demands = due;
    let mut import = Import {
        problem,
        chose_depot,
        unreachable: unreachable.collect(),
        remarks,
        water_remarks: Vec::new(),
        out_of_reach: Vec::new(),
        banned_turns: network.banned_turns().count(),
        restrictions_applied: streets.restrictions_applied,
        has_signals: streets.has_signals,
        ignored: streets.ignored,
    };
    if let Some(source) = lists.water_points {
        import.add_water_points(source, streets.hydrants, lists.fill_time.unwrap_or(WaterPoint::USUAL_FILL_TIME))?;
    }
    suit_rules_to_shifts(&mut import.problem);
    Ok(import)
}

impl Import {
    fn add_water_points(
        &mut self,
        source: WaterSource,
        on_map: Vec<(i64, LonLat)>,
        fill_time: Seconds,
    ) -> Result<(), InputError> {
        let problem = &mut self.problem;
        match source {
            WaterSource::Depots => problem.water_points = water_points::at_depots(problem, fill_time),
            WaterSource::Map if on_map.is_empty() => {
                let cause = "the map has no node tagged `emergency=fire_hydrant`; give a file of hydrants, or `depots`";
                return Err(Flaw::at("--water-points osm", cause).into());
            }
            WaterSource::Map => {
                let hydrants =
                    on_map.into_iter().map(|(id, place)| Hydrant { id: id.to_string(), place, fill_time: None });
                let added = water_points::add(problem, hydrants.collect(), fill_time);
                self.out_of_reach = added.map_err(|flaw| Flaw::at("--water-points osm", flaw))?;
            }
            WaterSource::File(path) => {
                self.out_of_reach = text::read_with(path, |text| {
                    water_points::add(problem, hydrant_list::parse(text, &mut self.water_remarks)?, fill_time)
                })?;
            }
        }
        Ok(())
    }
}

fn suit_rules_to_shifts(problem: &mut Problem) {
    let lengths =
        problem.trucks.iter().filter(|truck| !truck.spare).map(|truck| Some(truck.until? - truck.ready)).collect_vec();
    let rules = &mut problem.rules;
    if !problem.water_points.is_empty() {
        (rules.refill_cost, rules.max_imbalance) = (REFILL_COST, Some(IMBALANCE_WITH_REFILLS));
        // The fewest trucks that finish in time would be one, if it may take for ever.
        if lengths.contains(&None) {
            rules.fleet = FleetSize::All;
        }
    }
    let spread = lengths.into_iter().flatten().minmax().into_option().map(|(shortest, longest)| longest - shortest);
    rules.max_imbalance = rules.max_imbalance.filter(|&limit| spread.is_none_or(|spread| spread <= limit));
}
