//! Where trucks refill, and whether the water reaches if they cannot.

use std::sync::Arc;

use derive_more::Display;

use super::{Depot, Problem};
use crate::network::{LonLat, Network, NodeId};
use crate::units::{Litres, Seconds};

/// Where a truck can fill its tank.
#[derive(Clone, Debug)]
pub(crate) struct WaterPoint {
    pub id: String,
    pub node: NodeId,
    pub fill_time: Seconds,
    /// The place of the hydrant itself, which stands beside the street.
    pub place: Option<LonLat>,
    /// The ids of the only trucks that can use it, if not all can.
    pub trucks: Option<Arc<[String]>>,
}

impl WaterPoint {
    /// The time that a refill takes where none is given.
    pub const USUAL_FILL_TIME: Seconds = Seconds(900.0);

    /// Returns a water point at a junction, which every truck can use.
    pub fn at(node: NodeId, id: String, fill_time: Seconds) -> Self {
        Self { id, node, fill_time, place: None, trucks: None }
    }

    pub fn at_depots(depots: &[Depot], fill_time: Seconds) -> Vec<Self> {
        depots.iter().map(|depot| Self::at(depot.node, depot.id.clone(), fill_time)).collect()
    }

    pub fn is_open_to(&self, truck: &str) -> bool {
        self.trucks.as_ref().is_none_or(|trucks| trucks.iter().any(|id| id == truck))
    }

    /// Returns the place at which to show the water point: its own, or else that of its junction.
    pub fn place_on(&self, network: &Network) -> Option<LonLat> {
        self.place.or(network.node(self.node).place)
    }
}

/// The listed trucks carry less than the demands take, and have nowhere to refill.
#[derive(Clone, Copy, Debug, Display)]
#[display(
    "the streets take {:.0} l and the trucks carry {:.0} l, so one tankful each leaves streets dry; say where they refill with `dynamix import --water-points FILE|depots|osm`",
    needed.0,
    carried.0
)]
pub(crate) struct WaterShortage {
    needed: Litres,
    carried: Litres,
}

impl Problem {
    pub(crate) fn water_shortage(&self) -> Option<WaterShortage> {
        let needed: Litres = self.demands.iter().map(|demand| self.water_for_passes(demand)).sum();
        let carried: Litres = self.trucks.iter().map(|truck| self.water_in(truck)).sum();
        (self.water_points.is_empty() && !self.trucks.is_empty() && needed > carried)
            .then_some(WaterShortage { needed, carried })
    }

    /// Makes each depot a water point if trucks are listed and there is no other. The worker uses this to have its
    /// trucks refill between trips.
    pub(crate) fn fill_at_depots_if_nowhere_else(&mut self, fill_time: Seconds) {
        if self.water_points.is_empty() && !self.trucks.is_empty() {
            self.water_points = WaterPoint::at_depots(&self.depots, fill_time);
        }
    }
}
