//! Steers the price of each rule so that the search keeps it part of the time.

use crate::planner::search::{Aim, Search};
use crate::planner::solution::Summary;

/// Iterations between two reviews.
pub(super) const PHASE: u64 = 128;
/// The share of the time for which the prices are to keep the plan within each rule, at first and at the end.
const VALID_SHARES: [f64; 2] = [0.3, 0.55];
/// How far the logarithms of the prices of overload, overtime and imbalance can move in a whole search.
/// In a short one, each phase must move them more, or they would never get to where plans are valid.
const TRAVELS: [f64; 3] = [120.0, 120.0, 300.0];
/// While streets are being selected, how many streets' worth each route runs over at first.
const FIRST_EXCESS: f64 = 6.0;
/// A route runs over by no more than one street for each so many that it has.
const STREETS_FOR_ONE_OVER: u32 = 10;
/// From this share of the search on, it is to keep within its limits like any other.
const LAST_EXCESS_AT: f64 = 0.9;

#[derive(Default)]
pub(super) struct Pricing {
    /// The share of the search that was done at the last review.
    reviewed: f64,
    /// For how many iterations of this phase each rule was kept.
    kept: [u32; 3],
    /// And for how many the first two were kept together.
    valid: u32,
    /// The overload and the overtime that count as keeping their rules.
    tolerated: Option<(f64, f64)>,
}

impl Pricing {
    #[inline]
    pub fn observe(&mut self, search: &Search) {
        let (overload, overtime) = match self.tolerated {
            None => (search.is_overloaded(), search.has_overtime()),
            Some((overload, overtime)) => {
                let excess = search.excess();
                (excess.0 > overload, excess.1 > overtime)
            }
        };
        for (kept, is_broken) in self.kept.iter_mut().zip([overload, overtime, search.is_out_of_band()]) {
            *kept += u32::from(!is_broken);
        }
        self.valid += u32::from(!overload && !overtime);
    }

    pub fn review(&mut self, search: &mut Search, progress: f64) {
        let (kept, valid) = (std::mem::take(&mut self.kept), std::mem::take(&mut self.valid));
        let elapsed = progress - std::mem::replace(&mut self.reviewed, progress);
        let steps = TRAVELS.map(|travel| (travel * elapsed).clamp(0.04, 2.0).exp());
        let share = VALID_SHARES[0] + (VALID_SHARES[1] - VALID_SHARES[0]) * progress.powi(4);
        // A refill more or less trades overload for overtime. Were each price to fall whenever its own rule
        // is kept, the two could be broken in turn for ever.
        let factor = |rule: usize, reward: u32| {
            let (broken, reward) = (1.0 - f64::from(kept[rule]) / PHASE as f64, f64::from(reward) / PHASE as f64);
            steps[rule].powf(share * broken - (1.0 - share) * reward)
        };
        let is_selecting = search.scope.aim == Aim::Selection;
        search.prices.scale_overload(factor(0, valid));
        search.prices.scale_overtime(factor(1, valid));
        if let Some(band) = &mut search.prices.band {
            if is_selecting { band.demote() } else { band.scale_price(factor(2, kept[2]), progress) }
        }
        let may_run_over = is_selecting && search.shortfall().worth == 0 && progress < LAST_EXCESS_AT;
        self.tolerated = may_run_over.then(|| tolerated(search, FIRST_EXCESS * (1.0 - progress / LAST_EXCESS_AT)));
    }
}

/// A route that is just within its limit cannot give up a street without losing its whole prize, nor
/// take one on. One that runs over pays for the excess about what the streets bring in, and trades freely.
fn tolerated(search: &Search, streets: f64) -> (f64, f64) {
    let model = search.model;
    let routes = search.scope.vehicles.iter().map(|&vehicle| (vehicle, search.solution.route(vehicle)));
    let per_street = |(load, time): (f64, f64), (vehicle, route): (_, &Summary)| {
        let share = streets.min(f64::from(route.tasks) / f64::from(STREETS_FOR_ONE_OVER)) / f64::from(route.tasks);
        (load + route.load as f64 * share, time + route.duration(model, vehicle) * share)
    };
    // A shorter route that ran over would only keep one street too many to the end, and never trade it.
    let (load, time) = routes.filter(|(_, route)| route.tasks >= STREETS_FOR_ONE_OVER).fold((0.0, 0.0), per_street);
    (if model.has_refills() { 0.0 } else { load }, time)
}
