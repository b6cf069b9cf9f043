//! What the search pays for breaking a rule.
//!
//! Good plans have full tanks and use all of the balance limit, so the way from one to the next
//! leads through plans that are not valid. The search may go there, at a price.

use super::balance::Band;
use crate::planner::model::{Load, Model, VehicleId, metres};
use crate::planner::solution::Summary;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Prices {
    /// Metres per unit of [`Load`]; infinite where no tank may be overdrawn.
    pub overload: f64,
    /// The metres that a unit of load sprays.
    par: f64,
    pub band: Option<Band>,
}

impl Prices {
    pub fn new(model: &Model) -> Self {
        let length: f64 = model.tasks.iter().map(|task| metres(task.length)).sum();
        let load: f64 = model.tasks.iter().map(|task| task.load as f64).sum();
        let par = length.max(1.0) / load.max(1.0);
        Self { overload: 2.0 * par, par, band: Band::new(model) }
    }

    pub fn scale_overload(&mut self, factor: f64) {
        self.overload = (self.overload * factor).clamp(1e-2 * self.par, 1e6 * self.par);
    }

    #[inline]
    pub fn of_overload(&self, overload: Load) -> f64 {
        if overload > 0 { overload as f64 * self.overload } else { 0.0 }
    }

    #[inline]
    pub fn imbalance(&self, model: &Model, vehicle: VehicleId, route: &Summary) -> f64 {
        let Some(band) = &self.band else { return 0.0 };
        route.balanced_time(model, vehicle).map_or(0.0, |time| band.cost(time))
    }

    /// The part of a route's price that no insertion can lower.
    #[inline]
    pub fn without_balance(&self, model: &Model, vehicle: VehicleId, route: &Summary) -> f64 {
        route.objective(model, vehicle) + self.of_overload(route.overload(model, vehicle))
    }

    #[inline]
    pub fn route(&self, model: &Model, vehicle: VehicleId, route: &Summary) -> f64 {
        self.without_balance(model, vehicle, route) + self.imbalance(model, vehicle, route)
    }
}
