//! Which of two valid plans is the better.

use super::Search;
use super::balance::Spread;
use crate::planner::FleetSize;
use crate::planner::model::Worth;
use crate::planner::solution::Layout;

/// The rank of a plan. Ranks are compared field by field, and the lower is the better.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Rank {
    /// The worth of the urgent tasks that are left out.
    pub shortfall: Worth,
    pub incomplete: bool,
    /// The number of trucks that set out, if the fewest are asked for. Neither this nor the balance is a reason to
    /// leave more streets dry, so an incomplete plan has 0 here and is never `unbalanced`.
    pub trucks: usize,
    pub unbalanced: bool,
    /// The objective, with the price of what is left out and of too wide a spread.
    pub cost: f64,
    pub objective: f64,
}

impl Rank {
    /// A rank that is worse than that of any plan.
    pub const NONE: Self = Self {
        shortfall: Worth::MAX,
        incomplete: true,
        trucks: usize::MAX,
        unbalanced: true,
        cost: f64::INFINITY,
        objective: f64::INFINITY,
    };
}

/// The best valid plan so far.
#[derive(Clone, Debug)]
pub(crate) struct Incumbent {
    pub rank: Rank,
    pub layout: Layout,
}

impl Incumbent {
    /// Takes over the plan of `other` if that ranks better.
    pub fn challenge(&mut self, other: &Self) {
        if other.rank < self.rank {
            self.clone_from(other);
        }
    }
}

impl Search<'_> {
    #[inline]
    pub(super) fn consider_as_best(&mut self) -> bool {
        /// A gain of fewer metres than this is only rounding in the running total.
        const SMALLEST_GAIN: f64 = 1e-4;
        let shortfall = self.tally.shortfall;
        let incomplete = self.tally.shortfall.tasks > 0;
        let counts_trucks = self.model.problem.rules.fleet == FleetSize::Fewest && !incomplete;
        let mut rank = Rank {
            shortfall: shortfall.worth,
            incomplete,
            trucks: if counts_trucks { self.solution.setting_out() } else { 0 },
            unbalanced: false,
            cost: self.tally.objective + if incomplete { shortfall.price } else { 0.0 } + SMALLEST_GAIN,
            objective: self.tally.objective,
        };
        if !self.is_valid() || rank >= self.best.rank {
            return false;
        }
        if let Some(band) = self.prices.band {
            // A part cannot see the whole spread, but parts that all keep to one band are balanced.
            let spread = Spread::of(self);
            let is_too_wide = if self.scope.is_whole { !band.admits(spread) } else { self.is_out_of_band() };
            rank.unbalanced = is_too_wide && !incomplete;
            rank.cost += match (is_too_wide, incomplete) {
                (false, _) => 0.0,
                (true, false) => band.price_of_imbalance(spread),
                (true, true) => band.price_of_excess(spread),
            };
        }
        let is_best = rank < self.best.rank;
        if is_best {
            self.best.rank = Rank { cost: rank.cost - SMALLEST_GAIN, ..rank };
            self.solution.save_into(&mut self.best.layout);
        }
        is_best
    }
}
