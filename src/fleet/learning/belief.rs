//! One number that is learnt: a Kalman filter with a single state.

use serde::{Deserialize, Serialize};

use crate::fleet::Time;
use crate::fleet::redating::redate;
use crate::units::Seconds;

/// How far a number may lie from zero before anything is known of it, and how long what is known lasts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prior {
    pub deviation: f64,
    pub memory: Seconds,
}

impl Prior {
    /// The share of what was known that still holds after `elapsed`.
    pub fn kept_after(self, elapsed: Seconds) -> f64 {
        (-elapsed.0.max(0.0) / self.memory.0).exp()
    }

    pub fn variance(self) -> f64 {
        self.deviation * self.deviation
    }
}

/// The estimate of one number.
///
/// A fleet stores thousands, so the stored form has no names and no needless digits.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(from = "(f32, f32, u32)", into = "(f32, f32, u32)")]
pub(super) struct Belief {
    pub mean: f64,
    /// The share of the prior's variance that evidence has taken away.
    pub certainty: f64,
    updated: Time,
}

impl From<(f32, f32, u32)> for Belief {
    fn from((mean, certainty, minutes): (f32, f32, u32)) -> Self {
        Self { mean: mean.into(), certainty: certainty.into(), updated: redate(Time(f64::from(minutes) * 60.0)) }
    }
}

impl From<Belief> for (f32, f32, u32) {
    fn from(belief: Belief) -> Self {
        (belief.mean as f32, belief.certainty as f32, (belief.updated.0 / 60.0) as u32)
    }
}

impl Belief {
    /// Returns the belief as it stands at `now`. With no new observations, it fades back to the prior.
    pub fn at(self, now: Time, prior: Prior) -> Self {
        let kept = prior.kept_after(now - self.updated);
        Self { mean: self.mean * kept, certainty: self.certainty * kept * kept, updated: now.max(self.updated) }
    }

    pub fn variance(self, prior: Prior) -> f64 {
        (1.0 - self.certainty) * prior.variance()
    }

    /// Returns the belief after a Kalman update, for an observation that includes `weight` times this number.
    pub fn corrected(self, prior: Prior, weight: f64, residual: Residual) -> Self {
        let gain = self.variance(prior) * weight / residual.variance;
        let certainty = 1.0 - (1.0 - self.certainty) * (1.0 - gain * weight);
        Self { mean: self.mean + gain * residual.size, certainty, ..self }
    }
}

/// By how much an observation differs from what was expected, and the variance that this was expected to have.
#[derive(Clone, Copy, Debug)]
pub(super) struct Residual {
    pub size: f64,
    pub variance: f64,
}

impl Residual {
    /// A residual is clipped to this many standard deviations, which limits the effect of an outlier.
    const MOST_DEVIATIONS: f64 = 3.0;

    pub fn new(size: f64, variance: f64) -> Self {
        let most = Self::MOST_DEVIATIONS * variance.sqrt();
        Self { size: size.max(-most).min(most), variance }
    }
}
