//! How far real times fall from those expected, and the margin that a promise therefore needs.

use serde::{Deserialize, Serialize};

use crate::units::Seconds;

/// Errors are added up over this long before they are squared, for one queue delays several laps running.
const SPAN: Seconds = Seconds(300.0);
/// The weight of the earlier spans is multiplied by this whenever a new one is added.
const FADING: f64 = 0.98;
/// The variance, in squared seconds, that each second of work is taken to add before any is measured. With it, ten
/// minutes of work vary by a minute.
const PRIOR_VARIANCE_RATE: f64 = 6.0;
/// The prior weighs as much as this much measured work, which is three spans.
const PRIOR_WEIGHT: Seconds = Seconds(900.0);
/// A normally distributed error exceeds this many standard deviations one time in twenty.
const DEVIATIONS: f64 = 1.65;
/// Over this long, an error in the pace itself adds as much variance as chance does.
const DRIFT: Seconds = Seconds(1800.0);

/// One truck's errors in the span under way.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Errors {
    sum: Seconds,
    over: Seconds,
}

/// The fleet's squared errors and the working time over which they arose, both as fading sums.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Spread {
    squares: f64,
    over: Seconds,
}

impl Spread {
    pub fn add(&mut self, errors: &mut Errors, expected: Seconds, took: Seconds) {
        errors.sum += took - expected;
        errors.over += expected;
        if errors.over >= SPAN {
            let Errors { sum, over } = std::mem::take(errors);
            self.squares = self.squares * FADING + sum.0 * sum.0;
            self.over = self.over * FADING + over;
        }
    }

    /// Returns the delay that a truck is very unlikely to exceed after this much more work.
    pub fn margin(self, ahead: Seconds) -> Seconds {
        let ahead = ahead.0.max(0.0);
        let rate = (self.squares + PRIOR_VARIANCE_RATE * PRIOR_WEIGHT.0) / (self.over + PRIOR_WEIGHT).0;
        Seconds(DEVIATIONS * (rate * ahead * (1.0 + ahead / DRIFT.0)).sqrt())
    }
}
