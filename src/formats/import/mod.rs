//! Turns a map and a city's own lists into a problem.

mod depots;
mod scoring;
mod street_list;
mod summary;
mod truck_list;

use std::path::Path;
use std::sync::Arc;

pub(crate) use scoring::{Scoring, Selection, Weights};

use super::osm::{Ignored, Streets};
use super::{Flaw, InputError, text};
use crate::network::{LinkId, LonLat, StreetMap};
use crate::planner::{Demand, Depot, Direction, Problem, Rules};

#[derive(Clone, Copy, Default)]
pub(crate) struct Lists<'a> {
    pub depots: &'a [LonLat],
    pub streets: Option<&'a Path>,
    pub trucks: Option<&'a Path>,
    pub scoring: Scoring,
}

pub(crate) struct Import {
    pub problem: Problem,
    chose_depot: bool,
    /// Streets that would be due, were they on a round trip from a depot.
    unreachable: Vec<LinkId>,
    /// What the user should know about the lists.
    remarks: Vec<String>,
    restrictions_applied: usize,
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
    let trucks = match lists.trucks {
        Some(path) => text::read_with(path, |text| truck_list::parse(text, &network, &mut depots, &mut central))?,
        None => Vec::new(),
    };
    if depots.is_empty() {
        depots.push(Depot { id: "d1".into(), node: central()? });
    }
    let mut problem =
        Problem { network, depots, demands: Vec::new(), trucks, rules: Rules::practical(), closed: Vec::new() };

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
    let mut unreachable: Vec<LinkId> = unreachable.into_iter().map(|demand| demand.link).collect();
    unreachable.dedup();
    problem.demands = due;
    Ok(Import {
        problem,
        chose_depot,
        unreachable,
        remarks,
        restrictions_applied: streets.restrictions_applied,
        ignored: streets.ignored,
    })
}
