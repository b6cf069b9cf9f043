//! The effects that are in every lap. No one lap tells them apart, so they share a Kalman filter, which keeps
//! track of how an error in one would be made up for by the others.

use serde::{Deserialize, Serialize};

use super::belief::Residual;
use super::effects::Common;
use crate::fleet::Time;

const COUNT: usize = Common::ALL.len();

/// For each effect, its weight in a lap.
pub(super) type Weights = [f64; COUNT];

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct CommonEffects {
    means: [f64; COUNT],
    /// What evidence has taken away from the priors' covariance.
    explained: [[f64; COUNT]; COUNT],
    updated: Time,
}

impl CommonEffects {
    pub fn mean(&self, effect: Common) -> f64 {
        self.means[effect as usize]
    }

    /// Lets the effects fade back toward their priors, for the time since the last update.
    pub fn age(&mut self, now: Time) {
        let kept = Common::ALL.map(|effect| effect.prior().kept_after(now - self.updated));
        for (row, (mean, explained)) in self.means.iter_mut().zip(&mut self.explained).enumerate() {
            *mean *= kept[row];
            for (entry, kept_of_column) in explained.iter_mut().zip(kept) {
                *entry *= kept[row] * kept_of_column;
            }
        }
        self.updated = self.updated.max(now);
    }

    /// The covariance of each effect with their weighted sum.
    fn covariances(&self, weights: &Weights) -> Weights {
        Common::ALL.map(|effect| {
            effect.prior().variance() * weights[effect as usize] - dot(&self.explained[effect as usize], weights)
        })
    }

    /// Returns the variance of the weighted sum of the effects.
    pub fn variance(&self, weights: &Weights) -> f64 {
        dot(&self.covariances(weights), weights).max(0.0)
    }

    /// Makes the Kalman update for a lap in which the effects have these weights.
    pub fn correct(&mut self, weights: &Weights, residual: Residual) {
        let covariances = self.covariances(weights);
        for ((mean, explained), own) in self.means.iter_mut().zip(&mut self.explained).zip(covariances) {
            *mean += own * residual.size / residual.variance;
            for (entry, other) in explained.iter_mut().zip(covariances) {
                *entry += own * other / residual.variance;
            }
        }
    }
}

fn dot(one: &Weights, other: &Weights) -> f64 {
    one.iter().zip(other).map(|(one, other)| one * other).sum()
}
