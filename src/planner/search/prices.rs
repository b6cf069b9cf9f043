//! What the search pays for breaking a rule.
//!
//! Good plans use all of their water, their hours and the balance limit, so the way from one to the
//! next leads through plans that are not valid. The search may go there, at a price.

use super::balance::Band;
use crate::planner::model::{Load, Model, StopId, Task, VehicleId, metres, seconds};
use crate::planner::solution::Summary;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Prices {
    /// The price in metres of a unit of [`Load`] beyond a tank. It is infinite where no tank may be overdrawn.
    pub overload: f64,
    /// The price in metres of a second of overtime. It is infinite where no truck may be late.
    pub overtime: f64,
    /// The metres that a unit of load sprays. This sets the scale of the price of overload.
    metres_per_load: f64,
    /// The metres that a truck drives in a second. This sets the scale of the price of overtime.
    metres_per_second: f64,
    pub band: Option<Band>,
}

impl Prices {
    pub fn new(model: &Model) -> Self {
        let length: f64 = model.tasks.iter().map(|task| metres(task.length)).sum();
        let load: f64 = model.tasks.iter().map(|task| task.load as f64).sum();
        let metres_per_load = length.max(1.0) / load.max(1.0);
        let metres_per_second = model.clock.usual_speed;
        Self {
            overload: 2.0 * metres_per_load,
            overtime: metres_per_second,
            metres_per_load,
            metres_per_second,
            band: Band::new(model),
        }
    }

    /// Raises the prices until a route that runs over gains about nothing by taking on one more of `unserved`.
    pub fn break_even_with(&mut self, model: &Model, unserved: &[StopId]) {
        let sum = |of: fn(&Task) -> f64| unserved.iter().map(|&task| of(&model.tasks[task])).sum::<f64>();
        let prize = sum(|task| task.prize);
        self.overload = self.overload.max(prize / sum(|task| task.load as f64).max(1.0));
        self.overtime = self.overtime.max(prize / sum(|task| seconds(task.spray_time)).max(1.0));
    }

    /// Returns prices at which no tank may be overdrawn and no truck may be late.
    pub fn strict(self) -> Self {
        Self { overload: f64::INFINITY, overtime: f64::INFINITY, ..self }
    }

    pub fn scale_overload(&mut self, factor: f64) {
        self.overload = (self.overload * factor).clamp(1e-2 * self.metres_per_load, 1e6 * self.metres_per_load);
    }

    pub fn scale_overtime(&mut self, factor: f64) {
        self.overtime = (self.overtime * factor).clamp(1e-2 * self.metres_per_second, 1e6 * self.metres_per_second);
    }

    /// Returns the price of a change in overload. No change costs nothing, even at an infinite price.
    #[inline]
    pub fn of_overload(&self, overload: Load) -> f64 {
        if overload == 0 { 0.0 } else { overload as f64 * self.overload }
    }

    /// Returns the price of a change in overtime. No change costs nothing, even at an infinite price.
    #[inline]
    pub fn of_overtime(&self, overtime: f64) -> f64 {
        if overtime == 0.0 { 0.0 } else { overtime * self.overtime }
    }

    #[inline]
    pub fn imbalance(&self, model: &Model, vehicle: VehicleId, route: &Summary) -> f64 {
        let Some(band) = &self.band else { return 0.0 };
        route.balanced_time(model, vehicle).map_or(0.0, |time| band.cost(time))
    }

    /// What a route pays for how long it takes.
    #[inline]
    pub fn of_duration(&self, model: &Model, vehicle: VehicleId, route: &Summary) -> f64 {
        self.of_overtime(route.overtime(model, vehicle)) + self.imbalance(model, vehicle, route)
    }

    /// The part of a route's price that no insertion can lower.
    #[inline]
    pub fn lower_bound_of(&self, model: &Model, vehicle: VehicleId, route: &Summary) -> f64 {
        route.objective_without_waiting(model, vehicle)
            + self.of_overload(route.overload)
            + self.of_overtime(route.overtime(model, vehicle))
    }

    #[inline]
    pub fn route(&self, model: &Model, vehicle: VehicleId, route: &Summary) -> f64 {
        self.lower_bound_of(model, vehicle, route)
            + route.price_of_waiting(model)
            + self.imbalance(model, vehicle, route)
    }
}
