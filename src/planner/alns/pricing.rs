//! Steers the price of each rule so that the search keeps it part of the time.

use crate::planner::search::{Aim, Excess, Search};

/// The prices are reviewed once in this many iterations.
pub(super) const PHASE: u64 = 128;
/// At first, the prices aim to keep the plan within each rule for this share of the iterations.
const FIRST_VALID_SHARE: f64 = 0.3;
/// At the end of the search, the prices aim at this share.
const LAST_VALID_SHARE: f64 = 0.55;
/// The logarithm of the price of overload, or of overtime, can move about this far in a whole search. In a short search
/// each phase must move it more, or it would never get to where plans are valid.
const LIMIT_PRICE_TRAVEL: f64 = 120.0;
/// The logarithm of the price of imbalance can move about this far in a whole search.
const BALANCE_PRICE_TRAVEL: f64 = 300.0;
/// While streets are being selected, each route may at first run over its limits by this many streets.
const FIRST_EXCESS: f64 = 6.0;
/// A route may run over by at most one street for every so many streets that it has.
const STREETS_FOR_ONE_OVER: u32 = 10;
/// From this share of the search on, no route may run over, even while streets are being selected.
const LAST_EXCESS_AT: f64 = 0.9;

/// For how many iterations of a phase the plan has kept each rule.
#[derive(Default)]
struct RulesKept {
    tanks: u32,
    hours: u32,
    tanks_and_hours: u32,
    balance: u32,
}

#[derive(Default)]
pub(super) struct Pricing {
    /// The share of the search that was done at the last review.
    reviewed: f64,
    kept: RulesKept,
    /// The overload and the overtime that still count as keeping their rules.
    tolerated: Option<Excess>,
}

impl Pricing {
    /// Counts which rules the plan keeps after an iteration.
    #[inline]
    pub fn observe(&mut self, search: &Search) {
        let (overload, overtime) = match self.tolerated {
            None => (search.is_overloaded(), search.has_overtime()),
            Some(tolerated) => {
                let excess = search.excess();
                (excess.overload > tolerated.overload, excess.overtime > tolerated.overtime)
            }
        };
        self.kept.tanks += u32::from(!overload);
        self.kept.hours += u32::from(!overtime);
        self.kept.tanks_and_hours += u32::from(!overload && !overtime);
        self.kept.balance += u32::from(!search.is_out_of_band());
    }

    /// Ends a phase. The price of a rule rises if the rule was broken too often, and falls if it was kept too often.
    pub fn review(&mut self, search: &mut Search, progress: f64) {
        let kept = std::mem::take(&mut self.kept);
        let elapsed = progress - std::mem::replace(&mut self.reviewed, progress);
        let share = FIRST_VALID_SHARE + (LAST_VALID_SHARE - FIRST_VALID_SHARE) * progress.powi(4);
        let factor = |travel: f64, times_kept: u32, times_rewarded: u32| {
            let step = (travel * elapsed).clamp(0.04, 2.0).exp();
            let broken = 1.0 - f64::from(times_kept) / PHASE as f64;
            let reward = f64::from(times_rewarded) / PHASE as f64;
            step.powf(share * broken - (1.0 - share) * reward)
        };
        let is_selecting = search.scope.aim == Aim::Selection;
        // A refill more or less trades overload for overtime. Were each price to fall whenever its own rule
        // is kept, the two could be broken in turn for ever. So they fall only while both rules are kept.
        search.prices.scale_overload(factor(LIMIT_PRICE_TRAVEL, kept.tanks, kept.tanks_and_hours));
        search.prices.scale_overtime(factor(LIMIT_PRICE_TRAVEL, kept.hours, kept.tanks_and_hours));
        if let Some(band) = &mut search.prices.band {
            if is_selecting {
                band.set_price_for_selection();
            } else {
                band.scale_price(factor(BALANCE_PRICE_TRAVEL, kept.balance, kept.balance), progress);
            }
        }
        let may_run_over = is_selecting && search.shortfall().worth == 0 && progress < LAST_EXCESS_AT;
        self.tolerated = may_run_over.then(|| tolerated(search, FIRST_EXCESS * (1.0 - progress / LAST_EXCESS_AT)));
    }
}

/// Returns the overload and the overtime of all routes together, if each runs over by this many `streets`.
///
/// A route that is just within its limit cannot give up a street without losing its whole prize, nor
/// take one on. One that runs over pays for the excess about what the streets bring in, and trades freely.
fn tolerated(search: &Search, streets: f64) -> Excess {
    let model = search.model;
    let mut excess = Excess::default();
    for &vehicle in &search.scope.vehicles {
        let route = search.solution.route(vehicle);
        // A short route that ran over would only keep one street too many to the end, and never trade it.
        if route.tasks < STREETS_FOR_ONE_OVER {
            continue;
        }
        let tasks = f64::from(route.tasks);
        let share = streets.min(tasks / f64::from(STREETS_FOR_ONE_OVER)) / tasks;
        excess.overload += route.load as f64 * share;
        excess.overtime += route.duration(model, vehicle) * share;
    }
    if model.has_refills() {
        excess.overload = 0.0;
    }
    excess
}
