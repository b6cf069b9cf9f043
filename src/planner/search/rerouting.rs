//! Which routes in force a re-plan takes up.
//!
//! The price of a new route is part of the objective ([`crate::planner::solution::Summary::objective`]). The search
//! looks only at changes that have to do with the trouble, so an alert is no occasion to polish the rest of the fleet.

use super::Search;
use crate::planner::model::{StopId, VehicleId};
use crate::planner::solution::Summary;

impl Search<'_> {
    /// Whether a change may begin on this route: it is free to change, or its trouble costs more than a new route
    /// would.
    #[inline]
    pub fn may_pay_to_change(&self, vehicle: VehicleId) -> bool {
        let price = self.solution.price_of_changing(vehicle);
        price == 0.0 || self.trouble(vehicle, self.solution.route(vehicle)) > price
    }

    /// Whether each route that the change under way takes up has a reason to change. `cost` is that of the whole
    /// change.
    ///
    /// The heat lets the search wander among routes that change anyway, but one more route has to be a real gain. It
    /// has to trade a street of the new alert, serve more streets, or lessen the trouble by its price.
    #[inline]
    pub fn has_cause_to_reroute(&self, cost: f64) -> bool {
        if !self.model.is_replan {
            return true;
        }
        let touched = self.solution.touched();
        let has_cause = |(vehicle, old): &(VehicleId, Summary)| {
            let new = self.solution.route(*vehicle);
            let price = self.model.vehicles[*vehicle].reroute;
            if old.is_rerouted() || !new.is_rerouted() || price == 0.0 {
                return true;
            }
            let relief =
                |(id, old): &(VehicleId, Summary)| self.trouble(*id, old) - self.trouble(*id, self.solution.route(*id));
            let serves_more = self.recalled.tasks > 0;
            cost < 0.0
                && (new.windows != old.windows && self.has_news(*vehicle)
                    || serves_more
                    || touched.iter().map(relief).sum::<f64>() > price)
        };
        touched.iter().all(has_cause)
    }

    /// Whether a vehicle has an urgent street that is not reviewed, or has one in the plan in force.
    fn has_news(&self, vehicle: VehicleId) -> bool {
        let model = self.model;
        let is_its_own = |task: StopId| {
            let held_by_it = model.tasks[task].is_held() && !model.tasks[task].is_reassigned_to(vehicle);
            held_by_it || self.solution.vehicle_of(task) == Some(vehicle)
        };
        model.windowed.iter().any(|&task| !model.tasks[task].is_reviewed && is_its_own(task))
    }

    /// What a route pays for lateness and for being out of balance. An overdrawn tank or shift is no trouble of this
    /// kind, because the search starts from a valid plan, and only passes through those.
    fn trouble(&self, vehicle: VehicleId, route: &Summary) -> f64 {
        route.lateness + self.prices.imbalance(self.model, vehicle, route)
    }
}
