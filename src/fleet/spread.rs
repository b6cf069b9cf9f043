//! How far real times fall from those expected, and the margin that a promise therefore needs.

use serde::{Deserialize, Serialize};

use crate::units::Seconds;

/// Errors are added up over this long before they are squared, for one queue delays several laps running.
const SPAN: Seconds = Seconds(300.0);
/// Each span counts this much less than the next.
const FADING: f64 = 0.98;
/// Until it is measured, ten minutes of work are taken to vary by a minute, on the evidence of three spans.
const USUAL: f64 = 6.0;
const USUAL_WEIGHT: Seconds = Seconds(900.0);
/// One time in twenty, a normal error is more deviations late than this.
const DEVIATIONS: f64 = 1.65;
/// Over this long, an error in the pace itself adds as much variance as chance does.
const DRIFT: Seconds = Seconds(1800.0);

/// One truck's errors in the span under way.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Errors {
    sum: Seconds,
    over: Seconds,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Spread {
    squares: f64,
    over: Seconds,
}

impl Spread {
    pub fn add(&mut self, errors: &mut Errors, expected: Seconds, took: Seconds) {
        (errors.sum, errors.over) = (errors.sum + (took - expected), errors.over + expected);
        if errors.over >= SPAN {
            let Errors { sum, over } = std::mem::take(errors);
            (self.squares, self.over) = (self.squares * FADING + sum.0 * sum.0, self.over * FADING + over);
        }
    }

    /// How much later than expected a truck very likely is not, after this much work.
    pub fn margin(self, ahead: Seconds) -> Seconds {
        let (ahead, rate) = (ahead.0.max(0.0), (self.squares + USUAL * USUAL_WEIGHT.0) / (self.over + USUAL_WEIGHT).0);
        Seconds(DEVIATIONS * (rate * ahead * (1.0 + ahead / DRIFT.0)).sqrt())
    }
}
