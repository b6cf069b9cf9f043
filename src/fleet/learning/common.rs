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

    /// With no news, they fade back to their priors.
    pub fn age(&mut self, now: Time) {
        let kept = Common::ALL.map(|effect| effect.prior().kept_after(now - self.updated));
        for (row, (mean, explained)) in self.means.iter_mut().zip(&mut self.explained).enumerate() {
            *mean *= kept[row];
            explained.iter_mut().zip(kept).for_each(|(entry, column)| *entry *= kept[row] * column);
        }
        self.updated = self.updated.max(now);
    }

    /// The covariance of each effect with their weighted sum.
    fn covariances(&self, weights: &Weights) -> Weights {
        Common::ALL.map(|effect| {
            effect.prior().variance() * weights[effect as usize] - dot(&self.explained[effect as usize], weights)
        })
    }

    /// That of their weighted sum.
    pub fn variance(&self, weights: &Weights) -> f64 {
        dot(&self.covariances(weights), weights).max(0.0)
    }

    pub fn correct(&mut self, weights: &Weights, residual: Residual) {
        let covariances = self.covariances(weights);
        for ((mean, explained), own) in self.means.iter_mut().zip(&mut self.explained).zip(covariances) {
            *mean += own * residual.size / residual.variance;
            explained.iter_mut().zip(covariances).for_each(|(entry, other)| *entry += own * other / residual.variance);
        }
    }
}

fn dot(one: &Weights, other: &Weights) -> f64 {
    one.iter().zip(other).map(|(one, other)| one * other).sum()
}
