//! What stays the same for a fleet from day to day: its streets and its standing demands.

use crate::network::{ArcId, Groups, LinkId, Network, StreetMap, UnplacedNode};
use crate::planner::{Demand, Direction, Problem};
use crate::units::{Litres, Metres};

#[derive(Debug)]
pub(crate) struct District {
    /// Its demands are what each cycle sprays.
    pub problem: Problem,
    pub map: StreetMap,
    standing: Groups<Demand>,
    on_round_trip: Vec<bool>,
}

impl District {
    pub fn new(problem: Problem) -> Result<Self, UnplacedNode> {
        let network = &problem.network;
        let has_trucks =
            |depot| problem.trucks.is_empty() || problem.trucks.iter().any(|truck| truck.depot.index() == depot);
        let depots = problem.depots.iter().enumerate().filter(|&(index, _)| has_trucks(index));
        Ok(Self {
            map: StreetMap::new(network.clone())?,
            standing: Groups::by_key(
                network.links().len(),
                problem.demands.iter().map(|due| (due.link.index(), due.clone())),
            ),
            on_round_trip: network.arcs_on_round_trips(depots.map(|(_, depot)| depot.node)),
            problem,
        })
    }

    pub fn network(&self) -> &Network {
        &self.problem.network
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
