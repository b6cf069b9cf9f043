//! Which of two valid plans is the better.

use super::Search;
use super::balance::Spread;
use crate::planner::FleetSize;
use crate::planner::model::Worth;
use crate::planner::solution::Layout;

/// Lower is better, field by field.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Rank {
    /// The worth of the tasks that are left out.
    pub shortfall: Worth,
    /// Counted only where the fewest trucks are asked for.
    pub trucks: usize,
    pub unbalanced: bool,
    /// The objective, and for an unbalanced plan the price of its spread.
    pub cost: f64,
    pub objective: f64,
}

impl Rank {
    /// Worse than that of any plan.
    pub const NONE: Self = Self {
        shortfall: Worth::MAX,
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
    pub fn challenge(&mut self, other: &Self) {
        if other.rank < self.rank {
            self.clone_from(other);
        }
    }
}

impl Search<'_> {
    #[inline]
    pub(super) fn consider_as_best(&mut self) -> bool {
        /// Less than this is rounding in the running total.
        const SMALLEST_GAIN: f64 = 1e-4;
        let counts_trucks = self.model.problem.rules.fleet == FleetSize::Fewest;
        let mut rank = Rank {
            shortfall: self.tally.shortfall,
            trucks: if counts_trucks { self.solution.setting_out() } else { 0 },
            unbalanced: false,
            cost: self.tally.objective + SMALLEST_GAIN,
            objective: self.tally.objective,
        };
        if self.is_overloaded() || rank >= self.best.rank {
            return false;
        }
        if let Some(band) = self.prices.band {
            // A part cannot see the whole spread, but parts that all keep to one band are balanced.
            let spread = Spread::of(self);
            rank.unbalanced = if self.scope.is_whole { !band.admits(spread) } else { self.is_out_of_band() };
            rank.cost += if rank.unbalanced { band.price_of_missing(spread) } else { 0.0 };
        }
        let is_best = rank < self.best.rank;
        if is_best {
            self.best.rank = Rank { cost: rank.cost - SMALLEST_GAIN, ..rank };
            self.solution.save_into(&mut self.best.layout);
        }
        is_best
    }
}
