//! What stays the same for a fleet from day to day: its streets and its standing demands.

use std::collections::BTreeMap;

use super::SensorSite;
use crate::network::{ArcId, Groups, LinkId, Network, StreetMap, UnplacedNode};
use crate::planner::{Demand, Direction, Problem, Truck};
use crate::units::{Litres, Metres};

#[derive(Debug)]
pub(crate) struct District {
    /// Its demands are what each cycle sprays.
    pub problem: Problem,
    pub map: StreetMap,
    pub sensors: BTreeMap<String, SensorSite>,
    standing: Groups<Demand>,
    on_round_trip: Vec<bool>,
}

impl District {
    pub fn new(problem: Problem) -> Result<Self, UnplacedNode> {
        let network = &problem.network;
        Ok(Self {
            map: StreetMap::new(network.clone())?,
            standing: Groups::by_key(
                network.links().len(),
                problem.demands.iter().map(|due| (due.link.index(), due.clone())),
            ),
            on_round_trip: network.arcs_on_round_trips(problem.depots_in_use()),
            sensors: BTreeMap::new(),
            problem,
        })
    }

    pub fn network(&self) -> &Network {
        &self.problem.network
    }

    /// The id of the truck that a foreign message means by `name`: its tracker's id, its plate, or
    /// its own id.
    pub fn truck_known_as<'a>(&'a self, name: &'a str) -> &'a str {
        let bare = |plate: &str| plate.replace(|letter: char| !letter.is_alphanumeric(), "").to_uppercase();
        let is_meant = |truck: &&Truck| {
            truck.device.as_deref() == Some(name) || truck.plate.as_deref().map(bare) == Some(bare(name))
        };
        self.problem.trucks.iter().find(is_meant).map_or(name, |truck| &truck.id)
    }

    /// The passes that spray a street: those of a cycle, or one in either direction.
    pub fn passes_over(&self, link: LinkId) -> Vec<Demand> {
        match &self.standing[link.index()] {
            [] => vec![Demand::routine(link, Direction::Either)],
            standing => standing.to_vec(),
        }
    }

    pub fn is_standing(&self, link: LinkId) -> bool {
        !self.standing[link.index()].is_empty()
    }

    pub fn is_on_round_trip(&self, arc: ArcId) -> bool {
        self.on_round_trip[arc]
    }

    pub fn is_reachable(&self, demand: &Demand) -> bool {
        self.network().arcs_of(demand.link).any(|arc| demand.direction.admits(arc) && self.on_round_trip[arc])
    }

    /// The water for spraying `length` of an arc.
    pub fn water_for(&self, arc: ArcId, length: Metres) -> Litres {
        let standing = self.standing[arc.link().index()].iter().find(|demand| demand.direction.admits(arc));
        match standing.and_then(|demand| demand.water) {
            Some(water) => water * (length.0 / self.network().length(arc).0.max(1e-9)),
            None => self.problem.water_along(length),
        }
    }
}
