//! Adaptive large neighbourhood search (paper, section 4.2).

mod cooling;
mod destroy;
mod exchange;
mod paper;
mod portfolio;
mod pricing;
mod repair;
mod roulette;
mod selection;
mod sweep;
mod team;
mod tuned;

pub(super) use self::team::anneal;
use super::budget::Budget;
use super::construction::Start;
use super::model::Model;
use super::solution::Layout;
use super::{Algorithm, Settings};

impl Algorithm {
    /// Returns the number of iterations on one thread beyond which more time would not give a better plan.
    pub(super) fn ample_iterations(self, tasks: usize) -> u64 {
        let tasks = tasks as u64;
        match self {
            Self::Tuned => 500 * tasks * tasks * (tasks / 8).max(1),
            Self::Paper | Self::Classic => paper::MOST_ITERATIONS * tasks.min(1),
        }
    }
}

/// Returns the best plan and the number of iterations that it took.
pub(super) fn improve(model: &Model, start: Start, settings: &Settings, budget: Budget) -> (Layout, u64) {
    match settings.algorithm {
        Algorithm::Tuned => {
            let (best, iterations) = anneal(model, start, settings, budget);
            (best.layout, iterations)
        }
        Algorithm::Paper | Algorithm::Classic => paper::run(model, start, settings, budget),
    }
}
