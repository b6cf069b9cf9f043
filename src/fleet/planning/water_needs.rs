//! How much water a plan has to place, which decides how many trucks it needs.

use super::Fleet;
use super::briefing::Terms;
use crate::fleet::truck::{Commitment, Truck};
use crate::units::Litres;

/// The water that a plan's streets take.
pub(super) struct WaterNeeds {
    total: Litres,
    /// What each street takes that needs more than some tank has without its reserve.
    large_streets: Vec<Litres>,
    /// The share of a tank that plans may use.
    pub usable: f64,
    pub can_refill: bool,
}

impl WaterNeeds {
    pub fn of(terms: &Terms, Fleet { roster, ledger, context, .. }: &Fleet) -> Self {
        let usable = 1.0 - context.policy.water_reserve;
        let smallest_tank = roster.iter().map(|truck| truck.tank.size).fold(terms.rules.tank, Litres::min);
        let can_refill = !context.water_points.in_use.is_empty();
        let mut needs = Self { total: Litres::ZERO, large_streets: Vec::new(), usable, can_refill };
        for (pass, due) in ledger.all_due().filter(|&(pass, due)| terms.includes(pass, due)) {
            let water = context.district.water_for_pass(pass);
            needs.total += water * f64::from(terms.passes_to_place(pass, due, &context.district));
            if water > smallest_tank * usable {
                needs.large_streets.push(water);
            }
        }
        needs
    }

    /// Whether trucks that start with this much can spray them all.
    pub fn are_met_by(&self, supply: Litres) -> bool {
        self.can_refill || supply >= self.total
    }

    /// The largest that `water` covers only with the reserve of a tank of this size. The reserve must not put a street
    /// that a full tank can spray out of reach for good.
    pub fn only_just_fitting(&self, size: Litres, water: Litres) -> Option<Litres> {
        self.large_streets
            .iter()
            .copied()
            .filter(|&need| need > size * self.usable && need <= water)
            .reduce(Litres::max)
    }

    /// Whether the truck could spray, and has nothing to.
    pub fn is_idle(&self, truck: &Truck, commitment: &Commitment) -> bool {
        (self.can_refill || commitment.water > Litres::ZERO) && !truck.course().open_legs().iter().any(|leg| leg.spray)
    }
}
