//! Pairs of operators and their adaptive weights (paper, section 4.2.1).

use itertools::iproduct;

use crate::planner::alns::destroy::{farthest_depot, non_adjacent, random, time_related, worst};
use crate::planner::alns::repair::ranking::RepairOptions;
use crate::planner::alns::repair::{greedy, regret, time_window};
use crate::planner::alns::roulette;
use crate::planner::search::{Rng, Search};

/// The bounds of a pair's weight (a_min and a_max in table 1).
const LEAST_WEIGHT: f64 = 1.0;
const MOST_WEIGHT: f64 = 3.0;
/// The share of its weight that a pair keeps from one phase to the next (tau). The scores are so small that with a much
/// lower share, no weight would ever leave the lower bound.
const MEMORY: f64 = 0.998;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Destroy {
    Random,
    Worst,
    NonAdjacent,
    FarthestDepot,
    TimeRelated,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Repair {
    Greedy,
    NoiseGreedy,
    Regret,
    NoiseRegret,
    TimeWindow,
}

impl Destroy {
    const ALL: [Self; 5] = [Self::Random, Self::Worst, Self::NonAdjacent, Self::FarthestDepot, Self::TimeRelated];

    pub fn apply(self, search: &mut Search, count: usize) {
        match self {
            Self::Random => random::remove(search, count),
            Self::Worst => worst::remove(search, count),
            Self::NonAdjacent => non_adjacent::remove(search, count),
            Self::FarthestDepot => farthest_depot::remove(search, count),
            Self::TimeRelated => time_related::remove(search, count),
        }
    }
}

impl Repair {
    const ALL: [Self; 5] = [Self::Greedy, Self::NoiseGreedy, Self::Regret, Self::NoiseRegret, Self::TimeWindow];

    pub fn is_noisy(self) -> bool {
        matches!(self, Self::NoiseGreedy | Self::NoiseRegret)
    }

    pub fn apply(self, search: &mut Search, options: RepairOptions) {
        match self {
            Self::Greedy | Self::NoiseGreedy => greedy::repair(search, options),
            Self::Regret | Self::NoiseRegret => regret::repair(search, options),
            Self::TimeWindow => time_window::repair(search, options),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Pair {
    pub destroy: Destroy,
    pub repair: Repair,
}

impl Pair {
    /// Whether the pair always does the same to a given plan, so that trying it twice is a waste.
    pub fn is_deterministic(self) -> bool {
        self.destroy != Destroy::Random && matches!(self.repair, Repair::Greedy | Repair::Regret)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Score {
    Accepted,
    Better,
    NewBest,
}

impl Score {
    /// Returns the reward for this outcome (sco 1 to 3 in table 1).
    fn points(self) -> f64 {
        match self {
            Self::Accepted => 0.0,
            Self::Better => 0.02,
            Self::NewBest => 0.05,
        }
    }
}

struct Entry {
    pair: Pair,
    weight: f64,
    points: f64,
    uses: u32,
}

pub(super) struct Weights(Vec<Entry>);

impl Default for Weights {
    fn default() -> Self {
        let entry =
            |(destroy, repair)| Entry { pair: Pair { destroy, repair }, weight: LEAST_WEIGHT, points: 0.0, uses: 0 };
        Self(iproduct!(Destroy::ALL, Repair::ALL).map(entry).collect())
    }
}

impl Weights {
    /// Draws one of the `allowed` pairs, in proportion to their weights (equation 21).
    pub fn spin(&self, allowed: impl Fn(Pair) -> bool, rng: &mut Rng) -> Pair {
        let weights = self.0.iter().map(|entry| if allowed(entry.pair) { entry.weight } else { 0.0 });
        self.0[roulette::spin(weights, rng)].pair
    }

    /// Counts one use of a pair. `score` is `None` if its plan was rejected.
    pub fn record(&mut self, pair: Pair, score: Option<Score>) {
        for entry in self.0.iter_mut().filter(|entry| entry.pair == pair) {
            entry.points += score.map_or(0.0, Score::points);
            entry.uses += 1;
        }
    }

    /// Updates each weight with the mean score of its pair in the phase that has ended (equation 22).
    pub fn end_phase(&mut self) {
        for entry in &mut self.0 {
            let points = std::mem::take(&mut entry.points);
            let uses = std::mem::take(&mut entry.uses);
            let earned = points / f64::from(uses.max(1));
            entry.weight = (MEMORY * entry.weight + earned).clamp(LEAST_WEIGHT, MOST_WEIGHT);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_follow_equation_22_within_their_bounds() {
        let mut weights = Weights::default();
        let pair = weights.0[0].pair;
        [Some(Score::NewBest), Some(Score::Better), Some(Score::Accepted), None]
            .into_iter()
            .for_each(|score| weights.record(pair, score));
        weights.end_phase();
        assert!((weights.0[0].weight - (MEMORY + 0.07 / 4.0)).abs() < 1e-12);
        assert_eq!(weights.0[1].weight, LEAST_WEIGHT);
        for _ in 0..100 {
            weights.record(pair, Some(Score::NewBest));
            weights.end_phase();
        }
        assert_eq!(weights.0[0].weight, MOST_WEIGHT);
    }
}
