//! What is to be planned: the paper's model (section 3), in both of its stages.

mod demand;
mod programmes;
mod rules;
mod sequence;
mod truck;
mod water;

use std::sync::Arc;

use itertools::Itertools;

pub(crate) use self::demand::{Demand, Direction};
pub(crate) use self::rules::{FleetSize, Rules};
pub(crate) use self::sequence::{Refill, Sequence};
pub(crate) use self::truck::Truck;
pub(crate) use self::water::WaterPoint;
use crate::network::routing::{Router, TurnRules};
use crate::network::{Access, Hand, Kind, LinkId, Network, NodeId, TravelTimes};
use crate::units::index_type;

index_type!(
    /// A position in [`Problem::depots`].
    DepotId
);
index_type!(
    /// A position in [`Problem::demands`].
    DemandId
);
index_type!(
    /// A position in [`Problem::water_points`].
    WaterPointId
);

/// Streets, depots, what is due on the streets, and the trucks that are to spray it.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) network: Arc<Network>,
    pub(crate) depots: Vec<Depot>,
    /// Where trucks can refill. If there is no such place, a route is one tankful.
    pub(crate) water_points: Vec<WaterPoint>,
    pub(crate) demands: Vec<Demand>,
    /// When empty, the planner decides how many trucks leave each depot.
    pub(crate) trucks: Vec<Truck>,
    pub(crate) rules: Rules,
    pub(crate) times: TravelTimes,
    /// Streets that may be neither driven nor sprayed.
    pub(crate) closed: Vec<LinkId>,
    /// The local time of day that time zero stands for, if any. The planner has no use for it.
    pub(crate) starts_at: Option<jiff::civil::Time>,
    /// The side of the road that traffic keeps to. The planner has no use for it.
    pub(crate) keeps_to: Hand,
}

#[derive(Clone, Debug)]
pub(crate) struct Depot {
    pub id: String,
    pub node: NodeId,
}

impl Problem {
    /// Returns a problem with nothing due and no trucks listed.
    pub(crate) fn new(network: Arc<Network>, depots: Vec<Depot>, rules: Rules) -> Self {
        Self {
            network,
            depots,
            water_points: Vec::new(),
            demands: Vec::new(),
            trucks: Vec::new(),
            rules,
            times: TravelTimes::default(),
            closed: Vec::new(),
            starts_at: None,
            keeps_to: Hand::Right,
        }
    }

    /// Returns a router for this problem. It also serves any other problem with the same streets, depots, closures and
    /// U-turn price, provided that the other's turns take time only if this one's take time or have a price.
    pub(crate) fn router(&self) -> Router {
        let depots: Vec<NodeId> = self.depots.iter().map(|depot| depot.node).collect();
        let turns = TurnRules { u_turn: self.rules.u_turn, take_time: self.times.has_timed_turns() };
        Router::new(self.network.clone(), turns, &depots, &self.closed)
    }

    /// The junctions of the depots that have a truck, or may send one.
    pub(crate) fn depots_in_use(&self) -> impl Iterator<Item = NodeId> {
        let is_used = |&depot: &DepotId| self.trucks.is_empty() || self.trucks.iter().any(|truck| truck.depot == depot);
        DepotId::all(self.depots.len()).filter(is_used).map(|depot| self.depots[depot].node)
    }

    /// The different accesses of its trucks.
    pub(crate) fn accesses(&self) -> Vec<Access> {
        self.trucks_or_one_per_depot().iter().map(|truck| self.access_of(truck)).unique().collect()
    }

    /// For each kind of truck, marks the arcs that it can drive on a round trip from its depots, when no ban is in
    /// force.
    pub(crate) fn round_trips_by_kind(&self) -> Vec<(Kind, Vec<bool>)> {
        let trucks = self.trucks_or_one_per_depot();
        let kind_of = |truck: &Truck| self.network.kind(truck.kind.as_deref());
        let round_trips = |kind| {
            let depots = trucks.iter().filter(|truck| kind_of(truck) == kind).map(|truck| self.home_of(truck)).unique();
            (kind, self.network.arcs_on_round_trips(depots, |link| self.network.admits(kind, link)))
        };
        trucks.iter().map(kind_of).unique().map(round_trips).collect()
    }

    /// Whether it goes beyond the paper's model, in which a route is one tankful and has no end in time.
    pub(crate) fn has_shifts(&self) -> bool {
        !self.water_points.is_empty()
            || self.rules.until.is_some()
            || self.trucks.iter().any(|truck| truck.until.is_some())
    }
}
