//! Picks one of several things in proportion to their weights (equation 21).

use rand::RngExt;

use crate::planner::search::Rng;

/// Returns the position of the weight that is drawn, or 0 if no weight is positive.
#[inline]
pub(super) fn spin(weights: impl Iterator<Item = f64> + Clone, rng: &mut Rng) -> usize {
    let (mut ball, mut last) = (rng.random::<f64>() * weights.clone().sum::<f64>(), 0);
    for (index, weight) in weights.enumerate().filter(|&(_, weight)| weight > 0.0) {
        (ball, last) = (ball - weight, index);
        if ball < 0.0 {
            break;
        }
    }
    last
}
