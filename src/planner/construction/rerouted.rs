//! Which trucks a plan gives new routes.

use super::plan_in_force::{self, Directions};
use crate::planner::model::{Model, StopId, VehicleId};
use crate::planner::search::{Offer, Search};
use crate::planner::solution::Layout;

/// Streets that are put in one by one are several times as late as the search then makes them. So the first plan has to
/// gain this many times the price of a new route before it calls on another truck.
const FIRST_PLAN_FACTOR: f64 = 8.0;

/// For each vehicle, whether it gets a new route.
#[derive(Clone)]
pub(in crate::planner) struct Rerouted(Vec<bool>);

impl Rerouted {
    /// Those that `layout` changes, and those whose routes cannot stay or are not worth keeping.
    pub fn by(model: &Model, layout: &Layout) -> Self {
        let old = plan_in_force::layout(model, Directions::Free);
        let is_rerouted = |id: VehicleId| {
            let vehicle = &model.vehicles[id];
            vehicle.reroute == 0.0
                || old.tasks(model, id).count() < vehicle.truck.current.len()
                || !old.calls(model, id).eq(layout.calls(model, id))
        };
        Self(model.vehicle_ids().map(is_rerouted).collect())
    }

    /// Puts `task` where it costs least, counting the price of one more new route.
    pub fn insert(&mut self, search: &mut Search, task: StopId) {
        let model = search.model;
        let price =
            |(id, offer): &(VehicleId, Offer)| offer.price + FIRST_PLAN_FACTOR * self.price_of_adding(model, *id);
        let offers = offers(search, task, model.vehicle_ids());
        if let Some((vehicle, offer)) = offers.into_iter().min_by(|a, b| price(a).total_cmp(&price(b))) {
            search.accept(task, offer);
            self.0[vehicle] = true;
        }
    }

    pub fn has(&self, vehicle: VehicleId) -> bool {
        self.0[vehicle]
    }

    pub fn price_of_adding(&self, model: &Model, vehicle: VehicleId) -> f64 {
        if self.0[vehicle] { 0.0 } else { model.vehicles[vehicle].reroute }
    }

    pub fn with(mut self, vehicles: impl IntoIterator<Item = VehicleId>) -> Self {
        vehicles.into_iter().for_each(|vehicle| self.0[vehicle] = true);
        self
    }

    pub fn those(&self, are_rerouted: bool) -> impl Iterator<Item = VehicleId> {
        VehicleId::all(self.0.len()).filter(move |&vehicle| self.0[vehicle] == are_rerouted)
    }
}

/// The best offer of each of `vehicles` that has one.
pub(in crate::planner) fn offers(
    search: &mut Search,
    task: StopId,
    vehicles: impl Iterator<Item = VehicleId>,
) -> Vec<(VehicleId, Offer)> {
    vehicles.filter_map(|vehicle| Some((vehicle, search.best_offer_among(task, [vehicle])?))).collect()
}
