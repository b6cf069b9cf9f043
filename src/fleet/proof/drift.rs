//! The part of a tracker's error that lasts from one fix to the next.
//!
//! A receiver's error drifts over about a minute, and a truck keeps to its lane. So ten fixes that all lie nearer to
//! the next road say little more than one of them does. Each fix's distance from its street is therefore predicted from
//! that of the fix before, and only the surprise counts. This is a first-order autoregression, learnt for each tracker.

use serde::{Deserialize, Serialize};

use crate::network::{ArcId, Point, StreetMap};
use crate::units::{Metres, Seconds};

/// The drifting part of an error fades to about a third in this time.
const FADES_IN: Seconds = Seconds(60.0);
/// No more than this share of an error is taken to drift, because a truck does not follow the map's bends exactly.
const LARGEST_SHARE: f64 = 0.9;
/// A tracker is taken not to drift until its fixes show that it does. That assumption counts as this many fixes.
const WEIGHT_OF_NO_DRIFT: f64 = 2.0;
/// The share is learnt from about this many of the latest fixes.
const REMEMBERED_FIXES: f64 = 200.0;
/// A fix that lies farther off than this many deviations of the noise teaches no more than one at that distance.
const LARGEST_LESSON: f64 = 3.0;

/// How far a fix lies beside a street.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Aside {
    /// This is negative if the fix lies to the left.
    to_the_right: Metres,
    /// The street's bearing at that place, in degrees.
    bearing: f64,
}

impl Aside {
    pub fn of(point: Point, arc: ArcId, offset: Metres, map: &StreetMap) -> Self {
        let (foot, bearing) = map.pose(arc, offset);
        let angle = (foot.bearing_to(point) - bearing).to_radians();
        Self { to_the_right: foot.distance_to(point) * angle.sin(), bearing }
    }

    pub fn distance(self) -> Metres {
        self.to_the_right.abs()
    }

    /// The share of this error that is still there at a later fix, if all of it drifts. After a right-angled turn it
    /// lies along the street, and says nothing of the next fix's distance from it.
    fn share_left_at(self, later: Self, elapsed: Seconds) -> f64 {
        (-elapsed.0 / FADES_IN.0).exp() * (later.bearing - self.bearing).to_radians().cos()
    }
}

/// The sums of a regression of each fix's error on the one before, in squares of the noise.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Drift {
    products: f64,
    squares: f64,
}

impl Drift {
    /// The share of this tracker's error that drifts. The rest is new with each fix.
    fn share(self) -> f64 {
        (self.products / (self.squares + WEIGHT_OF_NO_DRIFT)).clamp(0.0, LARGEST_SHARE)
    }

    /// The cost of a fix's lying `now` beside its street, when the fix `elapsed` earlier lay `before` beside its own.
    pub fn cost(self, before: Aside, now: Aside, elapsed: Seconds, noise: Metres) -> f64 {
        let correlation = self.share() * before.share_left_at(now, elapsed);
        let surprise = now.to_the_right - before.to_the_right * correlation;
        0.5 * (surprise.0 / noise.0).powi(2) / (1.0 - correlation.powi(2))
    }

    pub fn learn(&mut self, before: Aside, now: Aside, elapsed: Seconds, noise: Metres) {
        let in_deviations = |aside: Aside| (aside.to_the_right.0 / noise.0).clamp(-LARGEST_LESSON, LARGEST_LESSON);
        let expected = in_deviations(before) * before.share_left_at(now, elapsed);
        let kept = 1.0 - 1.0 / REMEMBERED_FIXES;
        self.products = self.products * kept + expected * in_deviations(now);
        self.squares = self.squares * kept + expected.powi(2);
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    const INTERVAL: Seconds = Seconds(5.0);
    const NOISE: Metres = Metres(6.0);

    /// What is learnt from a straight drive on which each error keeps this share of the one before.
    fn learnt(correlation: f64) -> Drift {
        let mut rng = rand::rngs::Xoshiro256PlusPlus::seed_from_u64(1);
        let mut drift = Drift::default();
        let mut before = beside(0.0);
        for _ in 0..600 {
            let jolt = NOISE.0 * rng.sample::<f64, _>(rand_distr::StandardNormal);
            let now = beside(before.to_the_right.0 * correlation + jolt * (1.0 - correlation.powi(2)).sqrt());
            drift.learn(before, now, INTERVAL, NOISE);
            before = now;
        }
        drift
    }

    fn beside(metres: f64) -> Aside {
        Aside { to_the_right: Metres(metres), bearing: 0.0 }
    }

    #[test]
    fn a_steady_error_counts_at_each_fix_only_if_the_tracker_does_not_drift() {
        let cost = |drift: Drift| drift.cost(beside(12.0), beside(12.0), INTERVAL, NOISE);
        assert!(cost(learnt(0.0)) > 1.6);
        assert!(cost(learnt(0.92)) < 0.3);
    }

    #[test]
    fn a_sudden_error_counts_for_more_if_the_tracker_drifts() {
        let cost = |drift: Drift| drift.cost(beside(0.0), beside(12.0), INTERVAL, NOISE);
        assert!(cost(learnt(0.92)) > 2.0 * cost(learnt(0.0)));
    }
}
