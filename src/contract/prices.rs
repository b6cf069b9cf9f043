//! What a period costs at the user's prices, in whatever currency those are.

use serde::Serialize;

use super::Totals;
use crate::formats::json::rounded;

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Prices {
    pub per_km: f64,
    pub per_m3: f64,
    pub per_refill: f64,
    pub per_truck_hour: f64,
    pub per_truck_day: f64,
}

#[derive(Clone, Copy, Serialize)]
pub(crate) struct Cost {
    pub total: f64,
    pub driving: f64,
    pub water: f64,
    pub refills: f64,
    pub truck_hours: f64,
    pub truck_days: f64,
}

impl Prices {
    /// `None` if no price is given.
    pub fn cost_of(&self, totals: &Totals) -> Option<Cost> {
        let driving = rounded(self.per_km * totals.driven_m / 1000.0, 2);
        let water = rounded(self.per_m3 * totals.water_l / 1000.0, 2);
        let refills = rounded(self.per_refill * totals.refills as f64, 2);
        let truck_hours = rounded(self.per_truck_hour * totals.truck_hours, 2);
        let truck_days = rounded(self.per_truck_day * totals.truck_days as f64, 2);
        let total = rounded(driving + water + refills + truck_hours + truck_days, 2);
        (*self != Self::default()).then_some(Cost { total, driving, water, refills, truck_hours, truck_days })
    }
}
